"""A well's cell and its map position, from whichever of them the user gives."""

import math
from itertools import pairwise

import numpy as np

from simulators.frame import Frame
from simulators.model import PlanView


class Misplaced(ValueError):
    """The message goes on from the well's name."""


def locate(
    frame: Frame, unit: str, x: float | None, y: float | None, i: int | None, j: int | None
) -> tuple[int, int, float, float]:
    """From `i` and `j` counted from 1, to `i` and `j` from 0, `x` and `y`."""
    _require_within(i, j, frame.nx, frame.ny)
    for key, position, index in (("x", x, i), ("y", y, j)):
        # Only on an upright grid does x stand in for i alone, and y for j.
        if position is None and (index is None or (None in (i, j) and not frame.upright)):
            raise Misplaced(f"has no {key}. Give each well x and y, or i and j.")
    centre = frame.to_map((i or 1) - 0.5, (j or 1) - 0.5)
    x, y = centre[0] if x is None else x, centre[1] if y is None else y
    # Rounded, so that a well on a cell's edge stays there under any origin or unit.
    along_i, along_j = (round(cells, 7) for cells in frame.to_cells(x, y))
    if not (0 <= along_i <= frame.nx and 0 <= along_j <= frame.ny):
        raise Misplaced(
            f"is outside the grid: {_beyond(frame, x, y, 0 <= along_i <= frame.nx)} {unit}. Move "
            "the well or, for map coordinates, set grid.origin to the grid's corner."
        )
    return _cell("i", i, along_i, frame.nx), _cell("j", j, along_j, frame.ny), x, y


def _beyond(frame: Frame, x: float, y: float, within_i: bool) -> str:
    if not frame.upright:
        corners = ", ".join(
            f"({east:.10g}, {north:.10g})" for east, north in frame.corners.round(2)
        )
        return f"it is at ({x:.10g}, {y:.10g}), and the grid's corners are {corners}"
    axis = int(within_i)
    low, high = frame.corners[::2, axis]
    return f"{'xy'[axis]} is {(x, y)[axis]:.10g}, and the grid spans {low:.10g} to {high:.10g}"


def _cell(key: str, index: int | None, along: float, count: int) -> int:
    if index is None:
        return min(math.floor(along), count - 1)
    if not index - 1 <= along <= index:
        raise Misplaced(
            f"has {key} = {index}, but its position lies in cell {math.floor(along) + 1}. "
            "Correct grid.origin, or keep only one pair of columns."
        )
    return index - 1


def locate_in_view(
    view: PlanView, x: float | None, y: float | None, i: int | None, j: int | None
) -> tuple[int, int, float, float]:
    """As `locate`, for columns of any shape and from one of the two pairs."""
    ny, nx = view.permeability.shape
    if i is not None and j is not None:
        _require_within(i, j, nx, ny)
        x, y = (float(centres[j - 1, i - 1]) for centres in view.centres)
        return i - 1, j - 1, x, y
    assert x is not None and y is not None
    east, north = view.x - x, view.y - y
    ring = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]
    turns = np.array(
        [east[a] * north[b] - east[b] * north[a] for a, b in pairwise(ring + ring[:1])]
    )
    holds = ((turns >= 0).all(axis=0) | (turns <= 0).all(axis=0)) & turns.any(axis=0)
    if not holds.any():
        left, right, bottom, top = view.extent
        raise Misplaced(
            f"is outside the grid, which lies within x = {left:.10g} to {right:.10g} and "
            f"y = {bottom:.10g} to {top:.10g}. Move it."
        )
    in_reservoir = holds & ~np.isnan(view.permeability)
    j, i = np.argwhere(in_reservoir if in_reservoir.any() else holds)[-1].tolist()
    return i, j, x, y


def _require_within(i: int | None, j: int | None, nx: int, ny: int) -> None:
    for key, index, count in (("i", i, nx), ("j", j, ny)):
        if index is not None and not 1 <= index <= count:
            raise Misplaced(f"is outside the grid: {key} is {index}. Give {key} from 1 to {count}.")
