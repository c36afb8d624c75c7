"""Where a row of the wells table puts its well: where it meets the reservoir, if that is given."""

from collections.abc import Sequence

from reservoir_opt.case.grid.positions import Misplaced, locate
from reservoir_opt.readers.rows import Row
from simulators.frame import Frame

_BOTTOM, _TOP = ("bottom_x", "bottom_y"), ("x", "y")
_IN_DEGREES = (
    "Latitude and longitude are not read. Export the wells' x and y in the maps' projected "
    "coordinates, such as UTM."
)


def position_in(row: Row, frame: Frame, unit: str) -> tuple[int, int, float, float]:
    """The cell from 0, and the map position. Raises `Misplaced`."""
    i, j = (None if row.number(key) is None else row.whole(key) for key in "ij")
    pair = _TOP
    if not all(row.is_empty(key) or row.is_null(key) for key in _BOTTOM):
        pair = _BOTTOM
    elif any(map(row.is_null, _BOTTOM)):
        row.layout.warn(
            f"where the bottom-hole position is the null {row.text('bottom_x')}, "
            "the surface position is taken."
        )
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
    points = {(row.coordinate("x", unit), row.coordinate("y", unit)) for row in rows}
    known = [(x, y) for x, y in points if x is not None and y is not None and _may_be_degrees(x, y)]
    if 1 < len(known) == len(points) and all(max(v) - min(v) < 1 for v in zip(*known, strict=True)):
        raise rows[0].error(
            f"all wells lie within 1 {unit} of each other, so x and y seem to be in degrees. "
            + _IN_DEGREES
        )


def _may_be_degrees(x: float, y: float) -> bool:
    return max(abs(x), abs(y)) <= 180 and min(abs(x), abs(y)) <= 90
