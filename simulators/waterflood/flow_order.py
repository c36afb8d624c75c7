"""The flow through each face, and an order of the cells in which upstream comes first.

Flow runs from high pressure to low, so it has no loops and such an order always exists.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.compartments import Rock
from simulators.waterflood.jit import ONE, kernel

_BAND = 1024  # cells


class FlowField(NamedTuple):
    east: Floats  # reservoir volume per day through each face
    north: Floats
    outflow: Floats  # through all of a cell's faces
    order: Indices
    wave_start: Indices  # cuts `order` into waves, whose cells do not feed each other
    waiting: NDArray[np.uint8]  # upstream neighbours not yet in `order`
    downstream: NDArray[np.uint8]  # one bit for each neighbour


def allocate(rock: Rock) -> FlowField:
    cells = len(rock.pore_volume)
    return FlowField(
        *np.zeros((3, cells)), *np.zeros((2, cells), np.uint32), *np.zeros((2, cells), np.uint8)
    )


@kernel
def trace(flow: FlowField, rock: Rock, faces: Floats, pressure: Floats) -> int:
    """Fill `flow` from the faces' conductances. Returns the number of waves."""
    n, width = len(pressure), rock.width
    _flux(flow.east, faces[:n], pressure, 1)
    _flux(flow.north, faces[n:], pressure, width)

    east, west = flow.east[width:], flow.east[width - 1 :]
    north, south = flow.north[width:], flow.north
    outflow, waiting, downstream = (
        flow.outflow[width:],
        flow.waiting[width:],
        flow.downstream[width:],
    )
    for c in range(n - 2 * width):
        e, w, up, down = east[c], -west[c], north[c], -south[c]
        outflow[c] = max(e, 0.0) + max(w, 0.0) + max(up, 0.0) + max(down, 0.0)
        waiting[c] = 1 + (e < 0) + (w < 0) + (up < 0) + (down < 0)  # the 1 waits for its band
        downstream[c] = (e > 0) + 2 * (w > 0) + 4 * (up > 0) + 8 * (down > 0)
    return _sort(flow, rock)


@kernel
def _flux(out: Floats, faces: Floats, pressure: Floats, shift: int) -> None:
    far = pressure[shift:]
    for c in range(len(far)):
        out[c] = faces[c] * (pressure[c] - far[c])


@kernel
def _sort(flow: FlowField, rock: Rock) -> int:
    """Kahn's topological sort, without branches: their outcome here would be a coin toss.

    Cells are let in one band at a time, so that cells close in the order are close in memory.
    """
    order, waiting, width = flow.order, flow.waiting, np.uint64(rock.width)
    end = len(order) - rock.width
    done = found = np.uint64(0)
    waves = 0
    for band in range(rock.width, end, _BAND):
        for cell in range(np.uint64(band), np.uint64(min(band + _BAND, end))):
            waiting[cell] -= 1
            order[found] = cell
            found += np.uint64((waiting[cell] == 0) & (rock.pore_volume[cell] > 0))
        while done < found:
            wave_end = found
            for position in range(done, wave_end):
                c = np.uint64(order[position])
                bits = flow.downstream[c]
                for neighbour in (c + ONE, c - ONE, c + width, c - width):
                    feeds = bits & 1
                    waiting[neighbour] -= feeds
                    order[found] = neighbour
                    found += np.uint64(feeds & (waiting[neighbour] == 0))
                    bits >>= 1
            waves += 1
            flow.wave_start[waves] = done = wave_end
    return waves
