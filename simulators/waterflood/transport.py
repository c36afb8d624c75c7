"""The transport step: water and oil follow the flow, cell by cell from high pressure to low.

In that order a cell's inflow is known, which leaves one equation in its own saturation. The cell
then passes on exactly what it cannot hold, so both phases are conserved however loosely the
pressure was solved.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.compartments import Rock
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.jit import kernel
from simulators.waterflood.state import State

_ONE = np.uint64(1)  # keeps indices unsigned


class Streams(NamedTuple):
    east: Floats  # reservoir volume per day through each face
    north: Floats
    outflow: Floats  # through all of a cell's faces
    produced: Floats  # through its wells
    # The surface volume that one unit of a cell's outflow carries over the step:
    water: Floats
    oil: Floats
    fraction: Floats  # water's share of the outflow, as a mean over the step
    waiting: NDArray[np.uint8]  # upstream neighbours not yet in `order`
    downstream: NDArray[np.uint8]  # one bit for each neighbour
    order: Indices


def allocate(rock: Rock) -> Streams:
    cells = len(rock.pore_volume)
    return Streams(
        *np.zeros((7, cells)), *np.zeros((2, cells), np.uint8), np.zeros(cells + 1, np.uint32)
    )


@kernel
def trace(streams: Streams, rock: Rock, faces: Floats, pressure: Floats) -> int:
    """Find the flow through each face and put the live cells in flow order. Returns their count."""
    n, width = len(pressure), rock.width
    _flux(streams.east, faces[:n], pressure, 1)
    _flux(streams.north, faces[n:], pressure, width)

    east, west = streams.east[width:], streams.east[width - 1 :]
    north, south = streams.north[width:], streams.north
    outflow, waiting = streams.outflow[width:], streams.waiting[width:]
    downstream = streams.downstream[width:]
    for c in range(n - 2 * width):
        e, w, no, so = east[c], -west[c], north[c], -south[c]
        outflow[c] = max(e, 0.0) + max(w, 0.0) + max(no, 0.0) + max(so, 0.0)
        waiting[c] = (e < 0) + (w < 0) + (no < 0) + (so < 0)
        downstream[c] = (e > 0) + 2 * (w > 0) + 4 * (no > 0) + 8 * (so > 0)

    # Kahn's topological sort, without branches: their outcome here is a coin toss.
    order, waiting, found = streams.order, streams.waiting, np.uint64(0)
    for c in range(n):
        order[found] = c
        found += np.uint64((waiting[c] == 0) & (rock.pore_volume[c] > 0))
    done, up = np.uint64(0), np.uint64(width)
    while done < found:
        cell = np.uint64(order[done])
        bits = streams.downstream[cell]
        for neighbour in (cell + _ONE, cell - _ONE, cell + up, cell - up):
            feeds = bits & 1
            waiting[neighbour] -= feeds
            order[found] = neighbour
            found += np.uint64(feeds & (waiting[neighbour] == 0))
            bits >>= 1
        done += _ONE
    return int(found)


@kernel
def advance(
    streams: Streams, state: State, fluids: Fluids, width: int, count: int, dt: float
) -> float:
    """Move the fluids, leaving the producers' share in their cells.

    Returns the mean square change of the water fraction, weighted by each cell's outflow.
    """
    up = np.uint64(width)
    nodes, fractions = fluids.saturation, fluids.fraction
    change = moved = 0.0
    for position in range(count):
        c = np.uint64(streams.order[position])
        water, oil = state.water[c], state.oil[c]
        for neighbour, flux in (
            (c + _ONE, -streams.east[c]),
            (c - _ONE, streams.east[c - _ONE]),
            (c + up, -streams.north[c]),
            (c - up, streams.north[c - up]),
        ):
            water += max(flux, 0.0) * streams.water[neighbour]
            oil += max(flux, 0.0) * streams.oil[neighbour]
        water_volume = water * state.water_factor[c]
        volume = water_volume + oil * state.oil_factor[c]
        leaving = max(volume - state.pore_volume[c], 0.0)
        staying = max(volume - leaving, 0.5 * state.pore_volume[c])

        # Half of the outflow leaves at the old fraction (second order in time), or as much
        # as keeps the saturation from overshooting.
        before = state.fraction[c]
        early = min(0.5 * leaving, staying / fluids.steepest)
        late = leaving - early
        # Solve staying·S + late·f(S) = rest, where f is linear between the nodes.
        rest = water_volume - early * before
        k = np.uint64(state.interval[c])
        while staying * nodes[k + _ONE] + late * fractions[k + _ONE] < rest and k + 2 < len(nodes):
            k += _ONE
        while staying * nodes[k] + late * fractions[k] > rest and k > 0:
            k -= _ONE
        ds, df = nodes[k + _ONE] - nodes[k], fractions[k + _ONE] - fractions[k]
        along = (rest - staying * nodes[k] - late * fractions[k]) / (staying * ds + late * df)
        after = fractions[k] + along * df
        state.interval[c] = k
        state.saturation[c] = nodes[k] + along * ds
        state.fraction[c] = after
        state.mobility[c] = fluids.mobility[k] + along * (
            fluids.mobility[k + _ONE] - fluids.mobility[k]
        )

        water_leaving = early * before + late * after
        planned = streams.outflow[c] + streams.produced[c]
        share = 1.0 / planned if planned > 0 else 0.0
        streams.water[c] = share * water_leaving / state.water_factor[c]
        streams.oil[c] = share * (leaving - water_leaving) / state.oil_factor[c]
        streams.fraction[c] = water_leaving / leaving if leaving > 0 else after
        state.water[c] = water - streams.outflow[c] * streams.water[c]
        state.oil[c] = oil - streams.outflow[c] * streams.oil[c]
        change += leaving * (after - before) ** 2
        moved += leaving
    return change / moved if moved > 0 else 0.0


@kernel
def _flux(out: Floats, faces: Floats, pressure: Floats, shift: int) -> None:
    far = pressure[shift:]
    for c in range(len(far)):
        out[c] = faces[c] * (pressure[c] - far[c])
