"""The transport step: water and oil follow the flow, cell by cell from upstream to downstream.

In that order a cell's inflow is known, which leaves one equation in its own saturation S:

    staying·S + early·f(old S) + late·f(S) = the water that it had and received,

where f is water's share of the flow. The cell passes on exactly what it cannot hold, so both
phases are conserved however loosely the pressure was solved. Each wave of cells takes three short
loops in place of one long one, so that the processor works on several cells at a time.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.compartments import Rock
from simulators.waterflood.flow_order import FlowField
from simulators.waterflood.fluids import NODES, Fluids
from simulators.waterflood.jit import ONE, inlined, kernel
from simulators.waterflood.state import State
from simulators.waterflood.vectors import total


class Streams(NamedTuple):
    interval: Indices  # of the fluid table that holds each solution in the wave
    produced: Floats  # reservoir volume per day through a cell's wells
    # The surface volume that one unit of a cell's outflow carries over the step:
    water: Floats
    oil: Floats
    fraction: Floats  # water's share of the outflow, as a mean over the step
    # The equations of the wave in hand, in reservoir volumes:
    staying: Floats
    early: Floats
    late: Floats
    rest: Floats  # the right-hand side, less the known term


def allocate(rock: Rock) -> Streams:
    cells = len(rock.pore_volume)
    return Streams(np.zeros(cells, np.uint32), *np.zeros((8, cells)))


@kernel
def advance(
    streams: Streams,
    flow: FlowField,
    waves: int,
    state: State,
    fluids: Fluids,
    width: int,
) -> float:
    """Move the fluids, leaving the producers' share in their cells.

    Returns the mean square change of the water fraction, weighted by each cell's outflow.
    """
    change = 0.0
    for wave in range(waves):
        cells = flow.order[flow.wave_start[wave] : flow.wave_start[wave + 1]]
        _receive(cells, streams, flow, state, fluids, np.uint64(width))
        _locate(len(cells), streams, fluids)
        change += _pass_on(cells, streams, flow, state, fluids)

    for c in range(len(state.water)):
        state.water[c] -= flow.outflow[c] * streams.water[c]
        state.oil[c] -= flow.outflow[c] * streams.oil[c]
    moved = total(flow.outflow) + total(streams.produced)
    return change / moved if moved > 0 else 0.0


@inlined
def _receive(
    cells: Indices,
    streams: Streams,
    flow: FlowField,
    state: State,
    fluids: Fluids,
    width: np.uint64,
) -> None:
    for n in range(len(cells)):
        c = np.uint64(cells[n])
        water, oil = state.water[c], state.oil[c]
        for neighbour, inflow in (
            (c + ONE, max(-flow.east[c], 0.0)),
            (c - ONE, max(flow.east[c - ONE], 0.0)),
            (c + width, max(-flow.north[c], 0.0)),
            (c - width, max(flow.north[c - width], 0.0)),
        ):
            water += inflow * streams.water[neighbour]
            oil += inflow * streams.oil[neighbour]
        state.water[c], state.oil[c] = water, oil
        water_volume = water * state.water_factor[c]
        volume = water_volume + oil * state.oil_factor[c]
        leaving = max(volume - state.pore_volume[c], 0.0)
        staying = max(volume - leaving, 0.5 * state.pore_volume[c])
        # Half leaves early (second order in time), or as much as keeps S from overshooting.
        early = min(0.5 * leaving, staying / fluids.steepest)
        streams.staying[n], streams.early[n], streams.late[n] = staying, early, leaving - early
        # A producer may have overdrawn a small cell. That debt is in the mix that it took.
        owed = min(volume - 0.5 * state.pore_volume[c], 0.0)
        streams.rest[n] = water_volume - (early + owed) * state.fraction[c]


@inlined
def _locate(count: int, streams: Streams, fluids: Fluids) -> None:
    """Bisect the table, without branches."""
    for n in range(count):
        streams.interval[n] = 0
    stride = np.uint64(NODES // 2)
    while stride > 0:
        for n in range(count):
            k = np.uint64(streams.interval[n]) + stride
            water = streams.staying[n] * fluids.saturation[k] + streams.late[n] * fluids.fraction[k]
            streams.interval[n] += stride * np.uint64(water <= streams.rest[n])
        stride >>= ONE


@inlined
def _pass_on(
    cells: Indices, streams: Streams, flow: FlowField, state: State, fluids: Fluids
) -> float:
    s, f, mobility = fluids.saturation, fluids.fraction, fluids.mobility
    change = 0.0
    for n in range(len(cells)):
        c, k = cells[n], np.uint64(streams.interval[n])
        staying, early, late = streams.staying[n], streams.early[n], streams.late[n]
        ds, df = s[k + ONE] - s[k], f[k + ONE] - f[k]
        along = (streams.rest[n] - staying * s[k] - late * f[k]) / (staying * ds + late * df)
        before, after = state.fraction[c], max(f[k] + along * df, 0.0)
        state.saturation[c] = s[k] + along * ds
        state.mobility[c] = mobility[k] + along * (mobility[k + ONE] - mobility[k])
        state.fraction[c] = after

        leaving, water = early + late, early * before + late * after
        planned = flow.outflow[c] + streams.produced[c]
        share = 1.0 / planned if planned > 0 else 0.0
        streams.water[c] = share * water / state.water_factor[c]
        streams.oil[c] = share * (leaving - water) / state.oil_factor[c]
        streams.fraction[c] = min(water / leaving, 1.0) if leaving > 0 else after
        change += planned * (after - before) ** 2
    return change
