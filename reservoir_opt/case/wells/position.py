"""Where a row of the wells table puts its well: where it meets the reservoir, if that is given."""

from collections.abc import Sequence
from contextlib import suppress

from reservoir_opt.case.wells.locate import Misplaced, locate
from reservoir_opt.readers.rows import Row
from simulators.frame import Frame

_BOTTOM, _TOP = ("bottom_x", "bottom_y"), ("x", "y")
_IN_DEGREES = (
    "Latitude and longitude are not read. Export the wells' x and y in the maps' projected "
    "coordinates, such as UTM."
)


def position_keys(row: Row) -> tuple[str, str]:
    """The bottom hole's columns, unless they are empty or hold a null, or 0 and 0."""
    if any(map(row.is_nonzero, _BOTTOM)):
        return _BOTTOM
    if not all(map(row.is_empty, _BOTTOM)):
        if all(map(row.is_empty, (*_TOP, "i", "j"))):
            return _BOTTOM
        row.layout.warn(
            f"where the bottom-hole position is the null {row.text('bottom_x')}, "
            "the surface position is taken."
        )
    return _TOP


def position_in(row: Row, frame: Frame, unit: str) -> tuple[int, int, float, float]:
    """The cell from 0, and the map position. Raises `Misplaced`."""
    i, j = (None if row.number(key) is None else row.whole(key) for key in "ij")
    pair = position_keys(row)
    if pair is _BOTTOM and None not in (i, j):
        with suppress(Misplaced):
            return _located(row, pair, frame, unit, i, j)
        row.layout.warn(
            "where the bottom-hole position is not in the cell i, j, that cell is taken."
        )
        pair = _TOP
    return _located(row, pair, frame, unit, i, j)


def _located(
    row: Row, pair: tuple[str, str], frame: Frame, unit: str, i: int | None, j: int | None
) -> tuple[int, int, float, float]:
    x, y = (row.coordinate(key, unit) for key in pair)
    null = next((key for key in pair if row.is_null(key)), None)
    try:
        place = locate(frame, unit, x, y, i, j)
    except Misplaced as fault:
        if null:
            raise Misplaced(
                f'has {row.text(null)} as "{row.header(null)}", a null that stands for a missing '
                "value. Give its position, or remove the row."
            ) from None
        if x is None and i is None and not row.is_empty("latitude"):
            raise Misplaced(f"has no x and y. {_IN_DEGREES}") from None
        if x and y and _may_be_degrees(x, y) and max(map(abs, frame.origin)) > 180:
            raise Misplaced(f"{fault} If ({x:g}, {y:g}) is in degrees: {_IN_DEGREES}") from None
        raise
    if null:
        row.layout.warn(
            f'"{row.header(null)}" holds {row.text(null)}. It is read as a position, '
            "though it looks like a null."
        )
    return place


def refuse_degrees(rows: Sequence[Row], unit: str) -> None:
    """In degrees, a whole field lies within one unit, and would pass for wells in one cell."""
    for key in (*_TOP, *_BOTTOM):
        if (stated := rows[0].layout.units.get(key, "")).casefold().startswith(("deg", "°", "dd")):
            raise rows[0].error(f'the unit "{stated}" cannot be converted to {unit}. {_IN_DEGREES}')
    points = set()
    for row in rows:
        x, y = (row.coordinate(key, unit) for key in position_keys(row))
        if x is None or y is None or not _may_be_degrees(x, y):
            return
        points.add((x, y))
    if len(points) > 1 and all(max(v) - min(v) < 1 for v in zip(*points, strict=True)):
        raise rows[0].error(
            f"all wells lie within 1 {unit} of each other, so x and y seem to be in degrees. "
            + _IN_DEGREES
        )


def _may_be_degrees(x: float, y: float) -> bool:
    return max(abs(x), abs(y)) <= 180 and min(abs(x), abs(y)) <= 90
