"""The wells table, well by well. A well may have several rows: along its path, or over time."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from reservoir_opt.case.timeline import period_in, spans_in
from reservoir_opt.case.wells.columns import ALONG_PATH, BY_STAGE, POSITION, read_wells_table
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.size_limits import MAX_TARGETS, MAX_WELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.model import Schedule

_ALWAYS = (-math.inf, math.inf, None)
_FAR_END = re.compile(r"(?i)\b(toe|bottom|bhl?|td|end)\b")
_When = tuple[float, float, int | None]


@dataclass(frozen=True)
class WellStage:
    """A status and bounds, and when they hold."""

    row: Row
    start: float  # days from the schedule's start, infinite where the row gives none
    end: float
    period: int | None  # from 0


@dataclass(frozen=True)
class ListedWell:
    row: Row  # what all its rows say together, with the position of the deepest
    stages: tuple[WellStage, ...]

    @property
    def rows(self) -> list[Row]:
        return [self.row, *(stage.row for stage in self.stages if stage.row is not self.row)]


def listed_wells(
    source: Source, schedule: Schedule, *, for_deck: bool = False, needs_types: bool = True
) -> list[ListedWell]:
    rows = read_wells_table(
        source, for_deck=for_deck, needs_types=needs_types, first_year=schedule.start.year
    )
    has_path = any(map(rows[0].has_column, ALONG_PATH))
    by_name: dict[str, list[tuple[Row, _When]]] = {}
    name = ""
    for row, when in zip(rows, _times(rows, schedule), strict=True):
        goes_on = not row.text("type") and not all(map(row.is_empty, ALONG_PATH))
        name = row.text("name") or (name if goes_on else "")
        if not name:
            raise row.error("the well has no name. Give it one, or remove the row.")
        if any(character < " " for character in name):
            raise row.error(f"the name {name[:40]!r} has a control character. Remove it.")
        by_name.setdefault(name, []).append((row, when))
    check_size(source, len(by_name), MAX_WELLS, "wells")
    check_size(source, len(by_name) * len(schedule.periods), MAX_TARGETS, "wells × periods")
    wells = [_well(name, own, has_path) for name, own in by_name.items()]
    deviated = [name for name, own in by_name.items() if len(own) > 1 and _moves(own)]
    if deviated and not for_deck:
        source.warn(
            f"{source}: a well flows in one cell, so of the several positions of {some(deviated)} "
            "the bottom-hole one is taken. For another, such as the middle of the completion, "
            "keep only that row. A negative skin can stand for a long completion."
        )
    return wells


def _times(rows: Sequence[Row], schedule: Schedule) -> list[_When]:
    times: list[_When] = []
    for row, (start, end) in zip(rows, spans_in(rows, schedule, schedule.start), strict=True):
        if end < start and start > 0:
            raise row.error("the end is before the start. Swap them.")
        times.append((start, end, None if row.is_empty("period") else period_in(row, schedule)))
    return times


def _well(name: str, own: list[tuple[Row, _When]], has_path: bool) -> ListedWell:
    first, when = own[0]
    if len(own) == 1:
        return ListedWell(first, (WellStage(first, *when),))
    timed = {when for _, when in own} - {_ALWAYS}
    by_time: dict[_When, list[Row]] = {}
    for row, when in own:
        # Along a path, the dates need only stand in one row.
        same = by_time.setdefault(min(timed) if has_path and len(timed) == 1 else when, [])
        if same and not has_path:
            raise row.error(
                f'the name "{name}" is repeated from {row.cite(same[0].line)}. Rename one or, if '
                "the rows follow one well's path or its periods, add a column md or period."
            )
        same.append(row)
    rows = [row for row, _ in own]
    placed = [row for row in rows if not all(map(row.is_empty, POSITION))] or rows
    alone = {*BY_STAGE, *ALONG_PATH, "start", "end", "period", *(POSITION if has_path else ())}
    base = _deepest(placed) if has_path else first
    return ListedWell(
        _merged(name, base, rows, set(first.layout.positions) - alone),
        tuple(
            WellStage(_merged(name, r[0], r, (*BY_STAGE, "symbol")), *when)
            for when, r in by_time.items()
        ),
    )


def _deepest(rows: list[Row]) -> Row:
    """Of equals, as along a horizontal well, the last. Depths may be negative, as elevations."""
    for key in ("md", "depth"):
        if depths := [(abs(d), row.line, row) for row in rows if (d := _depth(row, key))]:
            return max(depths)[2]
    return next((row for row in rows[::-1] if _FAR_END.search(row.text("point"))), rows[-1])


def _depth(row: Row, key: str) -> float | None:
    unitless = replace(row, layout=replace(row.layout, units={}))  # only their order matters
    return unitless.number(key, "m")


def _merged(name: str, base: Row, rows: list[Row], keys: Iterable[str]) -> Row:
    positions = base.layout.positions
    cells = [*base.cells, *[""] * (max(positions.values()) + 1 - len(base.cells))]
    for key in sorted(key for key in keys if key in positions):
        filled = [row for row in rows if not row.is_empty(key)]
        for row in filled:
            if row.text(key).casefold() != filled[0].text(key).casefold():
                raise row.error(
                    f'the name "{name}" is repeated from {row.cite(filled[0].line)}, with another '
                    f'"{row.header(key)}". Give a well one value, or each well its own name.'
                )
        if filled:
            cells[positions[key]] = filled[0].cells[positions[key]]
    return replace(base, cells=cells)


def _moves(own: list[tuple[Row, _When]]) -> bool:
    return len({tuple(map(row.text, POSITION)) for row, _ in own} - {("",) * len(POSITION)}) > 1
