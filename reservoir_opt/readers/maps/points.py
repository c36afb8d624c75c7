"""Whether a list of points is the centres of a regular grid."""

import math

import numpy as np

from simulators.frame import Frame
from simulators.model import Floats, Ints

FARTHEST = 1e12  # no coordinate is so large, and sums of larger numbers may overflow
UNEVEN = 0.05  # of a cell: how far a point may lie from the regular grid's, as after rounding
LEAST_FILLED = 0.2  # of the rectangle. Scattered samples at whole coordinates fill far less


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
        if steps > len(x) or np.abs(cells - cells.round()).max() > UNEVEN:
            return None
        axes.append((int(steps) + 1, float(span / steps), float(lines[0]), cells.round()))
    (nx, dx, left, i), (ny, dy, bottom, j) = axes
    if len(x) < LEAST_FILLED * nx * ny:
        return None
    return Frame(nx, ny, dx, dy, (left - dx / 2, bottom - dy / 2)), i.astype(int), j.astype(int)


def frame_of_centres(nx: int, ny: int, i: Ints, j: Ints, x: Floats, y: Floats) -> Frame | None:
    """The grid, turned or mirrored, in which the cells `i`, `j` have these centres."""
    cells, centres = np.column_stack([i + 0.5, j + 0.5]), np.column_stack([x, y])
    if not np.abs(centres).max() < FARTHEST:
        return None
    steps = np.linalg.lstsq(cells - cells.mean(axis=0), centres - centres.mean(axis=0), None)[0]
    origin = centres.mean(axis=0) - cells.mean(axis=0) @ steps
    frame = frame_along(nx, ny, origin.round(5), *steps.round(7))
    off = np.abs(np.column_stack(frame.to_map(*cells.T)) - centres).max()
    return frame if off < UNEVEN * min(frame.dx, frame.dy) else None


def frame_along(nx: int, ny: int, origin: Floats, along_i: Floats, along_j: Floats) -> Frame:
    """From one cell's two sides. Rounded, to be rid of the arithmetic's last digits."""
    dx, dy = (float(f"{math.hypot(*side):.10g}") for side in (along_i, along_j))
    rotation = round(math.degrees(math.atan2(along_i[1], along_i[0])), 10)
    mirrored = bool(along_i[0] * along_j[1] < along_i[1] * along_j[0])
    return Frame(nx, ny, dx, dy, (float(origin[0]), float(origin[1])), rotation + 0.0, mirrored)
