"""Whether a list of points is the centres of a regular grid."""

import numpy as np

from simulators.frame import Frame
from simulators.model import Floats, Ints

FARTHEST = 1e12  # no coordinate is so large, and sums of larger numbers may overflow
_LEAST_FILLED = 0.2  # of the rectangle. Scattered samples at whole coordinates fill far less


def lattice(x: Floats, y: Floats) -> tuple[Frame, Ints, Ints] | None:
    """The grid, and each point's i and j in it."""
    axes = []
    for positions in (x, y):
        lines = np.unique(positions)
        if len(lines) < 2 or not np.abs(lines).max() < FARTHEST:
            return None
        span, gaps = lines[-1] - lines[0], np.diff(lines)
        steps = np.round(gaps / gaps.min()).sum()
        cells = (positions - lines[0]) * steps / span
        if steps > len(x) or np.abs(cells - cells.round()).max() > 0.05:
            return None
        axes.append((int(steps) + 1, float(span / steps), float(lines[0]), cells.round()))
    (nx, dx, left, i), (ny, dy, bottom, j) = axes
    if len(x) < _LEAST_FILLED * nx * ny:
        return None
    return Frame(nx, ny, dx, dy, (left - dx / 2, bottom - dy / 2)), i.astype(int), j.astype(int)
