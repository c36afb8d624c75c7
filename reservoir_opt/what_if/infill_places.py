"""Where the infill map tries a well: on a lattice or at the user's places, clear of other wells."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from reservoir_opt.case.case import Case
from reservoir_opt.case.wells.columns import (
    BOTTOM_X,
    BOTTOM_Y,
    CELL_I,
    CELL_J,
    NAME_SPELLINGS,
    X,
    Y,
)
from reservoir_opt.case.wells.position import position_keys, refuse_degrees
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import Flags
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.size_limits import check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.toml_file import validate
from reservoir_opt.what_if.new_wells import located, reservoir_columns, view_of
from reservoir_opt.what_if.scenarios import MAX_SCENARIOS, Scenario
from simulators.model import Floats, PlanView

Keys = dict[str, Any]  # of a table in a scenario file
LATTICE_POINTS = 100  # or one for each well, on a larger field
_CLEARANCE = 1 / 3  # of the wells' spacing. Under a half, since infill wells go midway between two


def usual_clearance(case: Case) -> float:
    """The spacing is that to the nearest neighbour, or less if the wells hug the field's edge."""
    columns = reservoir_columns(case)
    heads = np.unique([(well.x, well.y) for well in case.wells], axis=0)
    even = math.sqrt(columns.sum() * math.prod(_usual_cell(view_of(case), columns)) / len(heads))
    nearest = KDTree(heads).query(heads, k=[2])[0]
    return float(f"{_CLEARANCE * min(np.median(nearest), even):.2g}")


def distances_to_wells(case: Case, places: Floats) -> Floats:
    """On the map, to the nearest well's head or bore. `places` are `[..., x or y]`."""
    points = np.array([(well.x, well.y) for well in case.wells])
    if (bores := view_of(case).bores) is not None and len(bores):
        along = np.linspace(bores[:, 0], bores[:, 1], 9)
        points = np.vstack([points, along.reshape(-1, 2)])
    return KDTree(points).query(places)[0]


def open_ground(case: Case, clearance: float) -> Flags:
    """`[j, i]`: the reservoir's columns that have no well, and none within the clearance."""
    ground = reservoir_columns(case)
    for well in case.wells:
        ground[well.j, well.i] = False
    centres = np.stack(view_of(case).centres, axis=-1)
    ground[ground] = distances_to_wells(case, centres[ground]) >= clearance
    if not ground.any():
        raise InputError(
            f"Every reservoir cell has a well within {clearance:g} {case.units.length}. "
            "Give a smaller clearance, or the candidate locations."
        )
    return ground


def lattice(case: Case, free: Flags, spacing: float | None) -> list[tuple[float, float]]:
    """In each square of a lattice, the `free` column that is nearest its centre."""
    view, columns = view_of(case), reservoir_columns(case)
    dx, dy = _usual_cell(view, columns)
    j, i = np.nonzero(free)
    if spacing is None:
        spacing = math.sqrt(columns.sum() * dx * dy / max(LATTICE_POINTS, len(case.wells)))
    elif not 0 < spacing < math.inf:
        raise InputError(f"The spacing is {spacing:g}. Give a length above 0.")
    column, off_x = _squares(i, spacing / dx)
    row, off_y = _squares(j, spacing / dy)
    nearest_first = np.argsort(np.hypot(off_x * dx, off_y * dy), kind="stable")
    _, first = np.unique((row * free.shape[1] + column)[nearest_first], return_index=True)
    check_size(f"a spacing of {spacing:g}", len(first), MAX_SCENARIOS, "locations")
    chosen = nearest_first[first]
    x, y = (centres[j[chosen], i[chosen]] for centres in view.centres)
    return list(zip(x.tolist(), y.tolist(), strict=True))


def _usual_cell(view: PlanView, columns: np.ndarray) -> tuple[float, float]:
    """The median length along i and j. Rounded, so that a regular grid gives its own."""
    along_i = np.hypot(np.diff(view.x), np.diff(view.y))[:-1]
    along_j = np.hypot(np.diff(view.x, axis=0), np.diff(view.y, axis=0))[:, :-1]
    dx, dy = (round(float(np.median(lengths[columns])), 6) for lengths in (along_i, along_j))
    return dx, dy


def _squares(cells: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis, each cell's square and its distance in cells from that square's centre."""
    span = cells.max() - cells.min() + 1
    width = span / max(1, round(span / max(width, 1.0)))  # so that whole squares fill the span
    square, within = np.divmod(cells - cells.min() + 0.5, width)
    return square, within - width / 2


def read_candidates(source: Source, case: Case) -> list[Keys]:
    columns = (
        Column("name", f"{NAME_SPELLINGS}, location, candidate", numeric=False),
        *(X, Y, BOTTOM_X, BOTTOM_Y, CELL_I, CELL_J),
    )
    rows, places = read_table(source, columns, MAX_SCENARIOS), []
    refuse_degrees(rows, case.units.length)
    for row in rows:
        place: Keys
        if any(map(row.text, keys := position_keys(row))):
            place = {key[-1]: row.required(key, case.units.length) for key in keys}
        elif row.text("i") or row.text("j"):
            place = {key: row.whole(key) for key in "ij"}
        else:
            raise row.error("there is no location. Give the table columns x and y, or i and j.")
        place["name"] = row.text("name") or None
        (drill,) = validate({"drill": place}, Scenario, row.where).drill
        try:
            located(case, drill)
        except InputError as error:
            raise row.error(str(error)) from None
        places.append(place)
    return places
