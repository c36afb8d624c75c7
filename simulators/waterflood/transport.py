"""The transport step: water and oil follow the flow, cell by cell from upstream to downstream.

In that order a cell's inflow is known, which leaves one equation in its own saturation S:

    staying·S + early·f(old S) + late·f(S) = the water that it had and received,

where f is water's share of the flow. Within a row of the table this is a quadratic. The cell passes
on exactly what it cannot hold, so both phases are conserved however loosely the pressure was
solved. Cells that wait for no other are taken in batches, by several short loops in place of one
long one, so that the processor works on many at a time.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.end_points import curves_at
from simulators.waterflood.flow_order import LOOSE, FlowField, across, cut_loops
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    PORES,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
    Fluids,
)
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Index, Indices, Single, Singles, lowest_bit

_BATCH = 128  # cells
_INTAKE = 2048  # slots that are let in at a time, so that cells close in order are close in memory
_CLOSE = 1e-7  # in saturation

# A batch's equations, in reservoir volumes. `_REST` is the right-hand side less the known term.
_STAYING, _EARLY, _LATE, _REST, _RATIO, _WATER, _OIL = range(7)


class Streams(NamedTuple):
    fraction: Singles  # water's share of each cell's outflow, as a mean over the step
    batch: Floats  # [term, place in the batch]
    row: Indices  # of the tables, that holds each solution in the batch


def allocate(mesh: Mesh) -> Streams:
    fraction = np.zeros(len(mesh.pore_volume), np.float32)
    return Streams(fraction, np.zeros((7, _BATCH)), np.zeros(_BATCH, np.uint32))


@kernel
def advance(
    streams: Streams,
    flow: FlowField,
    mesh: Mesh,
    rock: Rock,
    fluids: Fluids,
    state: State,
    flux: Singles,
    dt: float,
) -> None:
    """Move the fluids, leaving the bores' share in their cells."""
    apart()
    order, waiting = flow.order, flow.waiting
    columns = np.uint64(max(_INTAKE // mesh.layers, 64))
    done = found = live = admitted = path_length = np.uint64(0)
    unfinished = mesh.first
    while True:
        if done < found:
            count = min(found - done, np.uint64(_BATCH))
            _set_up(streams, order, done, count, rock, fluids, state)
            if len(rock.stretch):
                _iterate(streams, order, done, count, rock, fluids, state)
            else:
                _locate(streams, count, fluids)
                _solve(streams, count, fluids)
            _settle(streams, flow, done, count, state)
            found = _pass_on(streams, flow, done, count, found, mesh, state, flux)
            done += count
        elif admitted < mesh.plane:
            end = min(admitted + columns, mesh.plane)
            for layer in range(np.uint64(mesh.layers)):
                top = mesh.first + layer * mesh.plane
                for c in range(top + admitted, top + end):
                    is_live = mesh.pore_volume[c] > 0
                    waiting[c] -= 1
                    order[found] = c
                    found += np.uint64((waiting[c] == 0) & is_live)
                    live += np.uint64(is_live)
            admitted = end
        elif done < live and rock.buoyant:
            while waiting[unfinished] == 0:
                unfinished += ONE
            order[found], path_length = cut_loops(
                flow, mesh, rock, state, flux, dt, unfinished, path_length
            )
            found += ONE
        else:
            return


@inlined
def _set_up(
    streams: Streams,
    order: Indices,
    start: Index,
    count: Index,
    rock: Rock,
    fluids: Fluids,
    state: State,
) -> None:
    batch, values, region = streams.batch, state.properties, ~np.uint32(fluids.table_size - 1)
    for n in range(count):
        c = order[start + n]
        pores, water = values[PORES, c], state.water[c] / values[WATER_SHRINKAGE, c]
        volume = water + state.oil[c] / values[OIL_SHRINKAGE, c]
        leaving = max(volume - pores, 0.0)
        staying = max(volume - leaving, 0.5 * pores)
        # Half leaves early (second order in time), or as much as keeps S from overshooting.
        early = min(0.5 * leaving, staying * rock.gentlest[c])
        # A producer may have overdrawn a small cell. That debt is in the mix that it took.
        owed = min(volume - 0.5 * pores, 0.0)
        batch[_STAYING, n], batch[_EARLY, n], batch[_LATE, n] = staying, early, leaving - early
        batch[_REST, n] = water - (early + owed) * state.fraction[c]
        batch[_RATIO, n] = values[OIL_FLUIDITY, c] / values[WATER_FLUIDITY, c]
        streams.row[n] = state.row[c] & region


@inlined
def _locate(streams: Streams, count: Index, fluids: Fluids) -> None:
    """Bisect the table, without branches: their outcome here would be a coin toss."""
    batch, stride = streams.batch, np.uint64(fluids.table_size // 2)
    while stride > 0:
        for n in range(count):
            row = fluids.rows[streams.row[n] + stride]
            room = batch[_REST, n] - batch[_STAYING, n] * row.sw
            beyond = batch[_LATE, n] * row.krw <= room * (row.krw + batch[_RATIO, n] * row.kro)
            streams.row[n] += stride * np.uint64(beyond)
        stride >>= ONE


@inlined
def _solve(streams: Streams, count: Index, fluids: Fluids) -> None:
    """For f(S)."""
    batch = streams.batch
    for n in range(count):
        row, staying, late = fluids.rows[streams.row[n]], batch[_STAYING, n], batch[_LATE, n]
        ratio, room = batch[_RATIO, n], batch[_REST, n] - staying * row.sw
        total, slope = row.krw + ratio * row.kro, row.dkrw + ratio * row.dkro
        linear = staying * total + late * row.dkrw - room * slope
        constant = max(room * total - late * row.krw, 0.0)
        root = np.sqrt(max(linear * linear + 4.0 * staying * slope * constant, 0.0))
        along = min(2.0 * constant / max(linear + root, 1e-300), row.width)
        batch[_WATER, n] = min(
            max((row.krw + along * row.dkrw) / (total + along * slope), 0.0), 1.0
        )


@kernel
def _iterate(
    streams: Streams,
    order: Indices,
    start: Index,
    count: Index,
    rock: Rock,
    fluids: Fluids,
    state: State,
) -> None:
    """For f(S), where each cell has curves of its own: Newton's method, within a bracket."""
    batch = streams.batch
    for n in range(count):
        c, row = np.uint64(order[start + n]), np.uint64(streams.row[n])
        staying, late, rest = batch[_STAYING, n], batch[_LATE, n], batch[_REST, n]
        low, high, share = (rest - late) / staying, rest / staying, 0.0
        sw, last_miss = min(max(np.float64(state.saturation[c]), low), high), np.inf
        for _ in range(100):
            krw, kro, _, dkrw, dkro, _ = curves_at(fluids, rock.stretch, c, row, sw)
            inverse = 1.0 / (krw + batch[_RATIO, n] * kro + 1e-30)
            share = krw * inverse
            miss = staying * sw + late * share - rest
            if abs(miss) <= _CLOSE * staying:
                break
            low, high = (low, sw) if miss > 0 else (sw, high)
            slope = (dkrw - share * (dkrw + batch[_RATIO, n] * dkro)) * inverse
            sw -= miss / (staying + late * slope)
            if not (low <= sw <= high and abs(miss) < 0.7 * last_miss):
                sw = 0.5 * (low + high)
            last_miss = abs(miss)
        batch[_WATER, n] = share


@inlined
def _settle(streams: Streams, flow: FlowField, start: Index, count: Index, state: State) -> None:
    batch = streams.batch
    for n in range(count):
        c, after = flow.order[start + n], batch[_WATER, n]
        early, late = batch[_EARLY, n], batch[_LATE, n]
        state.saturation[c] = (batch[_REST, n] - late * after) / batch[_STAYING, n]
        state.row[c] = streams.row[n]
        leaving, water = early + late, early * state.fraction[c] + late * after
        streams.fraction[c] = (water + 1e-100 * after) / (leaving + 1e-100)
        # The surface volumes that one unit of its planned outflow carries over the step.
        share = 1.0 / (flow.outflow[c] + 1e-30)
        batch[_WATER, n] = share * water * state.properties[WATER_SHRINKAGE, c]
        batch[_OIL, n] = share * (leaving - water) * state.properties[OIL_SHRINKAGE, c]


@inlined
def _pass_on(
    streams: Streams,
    flow: FlowField,
    start: Index,
    count: Index,
    found: Index,
    mesh: Mesh,
    state: State,
    flux: Singles,
) -> Index:
    """Feed the cells downstream, and put those that wait no more in the order."""
    for n in range(count):
        c = np.uint64(flow.order[start + n])
        water, oil, passed = streams.batch[_WATER, n], streams.batch[_OIL, n], np.float64(0.0)
        outlets = np.uint64(flow.outlets[c])
        ways = outlets & ~LOOSE
        while ways:
            way = lowest_bit(ways)
            ways &= ways - ONE
            amount = abs(flux[c + flow.to_face[way]])
            found = _feed(flow, state, c + flow.to_neighbour[way], amount, water, oil, found)
            passed += amount
        if outlets & LOOSE:
            for entry in range(mesh.loose_start[c], mesh.loose_start[c + ONE]):
                _, neighbour, amount = across(mesh, flux, c, entry)
                if amount > 0:
                    found = _feed(flow, state, neighbour, amount, water, oil, found)
                    passed += amount
        state.water[c] -= passed * water
        state.oil[c] -= passed * oil
    return found


@inlined
def _feed(
    flow: FlowField, state: State, c: Index, amount: Single, water: float, oil: float, found: Index
) -> Index:
    state.water[c] += amount * water
    state.oil[c] += amount * oil
    left = flow.waiting[c] - np.uint32(1)
    flow.waiting[c], flow.order[found] = left, c
    return found + np.uint64(left == 0)
