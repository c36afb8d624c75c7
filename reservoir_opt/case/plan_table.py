"""A plan as a table: each row gives a well's target in one period, from one date, or throughout."""

import datetime
import math
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.timeline import SAME_DAY, on_edge, period_in, spans_in
from reservoir_opt.case.wells.columns import CONTROL, END, NAME_SPELLINGS, PERIOD, START, control_in
from reservoir_opt.case.wells.status import STATUS, status_in
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column, in_any_order
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.size_limits import MAX_TABLE_ROWS
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.wording import some
from simulators.model import Floats, Schedule, Well

_COLUMNS = (
    Column("well", NAME_SPELLINGS, required=True, numeric=False),
    Column("period", f"{PERIOD.also}, step, control step, time step"),
    replace(START, also=f"{START.also}, from, date, dates, month, year", lenient=True),
    Column("day", "start day, from day, time"),
    replace(END, also=f"{END.also}, to"),
    Column("target", "value, setpoint, target value, control value", required=True),
    Column("rate", "rate target, target rate", instead_of="target"),
    Column(
        "liquid_rate",
        f"lrat, {in_any_order('liquid,liq', ',rate', ',target')}",
        instead_of="target",
    ),
    Column(
        "injection_rate",
        in_any_order("injection,inj,water injection,water inj", ",rate", ",target"),
        instead_of="target",
    ),
    Column("bhp", "bhp target, target bhp", instead_of="target"),
    CONTROL,
    Column("unit", "units, target unit", numeric=False),
    STATUS,
    Column("delivered_rate", numeric=False, ours=True, unread=""),
)
_TARGETS = ("target", "rate", "liquid_rate", "injection_rate", "bhp")
# What a run writes of a well that it was asked to open. They are results, not orders.
_OUTCOMES = ("at bhp limit", "below target", "no flow", "watered out", "overridden")


@dataclass(frozen=True)
class _Change:
    row: Row
    start: float  # days
    end: float
    target: float


def read_plan_table(source: Source, case: Case) -> Floats:
    """`[well, period]`, with NaN where the table gives no target."""
    rows = read_table(source, _COLUMNS, max(case.lower.size, MAX_TABLE_ROWS))
    names = WellNames(case.wells)
    wells = [names.index(row.text("well"), row.where) for row in rows]
    targets = [_target(row, case.wells[k], case) for k, row in zip(wells, rows, strict=True)]
    plan = np.full(case.lower.shape, np.nan)
    if rows[0].has_column("period") or not any(map(rows[0].has_column, ("start", "day", "end"))):
        _fill_by_period(plan, case, list(zip(wells, rows, targets, strict=True)))
        return plan
    changes: dict[int, list[_Change]] = {}
    # Dates before the start only put a well's rows in order.
    past = case.schedule.start if len(set(wells)) == len(wells) else datetime.date.min
    spans = _spans(rows, case.schedule, past)
    for k, row, span, target in zip(wells, rows, spans, targets, strict=True):
        changes.setdefault(k, []).append(_Change(row, *span, target))
    for k, own in changes.items():
        plan[k] = _by_date(case.wells[k], own, case.schedule)
    last = case.schedule.period_edges[-1]
    if late := [
        case.wells[k].name
        for k, own in changes.items()
        if any(c.start > last + SAME_DAY for c in own)
    ]:
        source.warn(
            f"{source}: some rows of {some(late)} begin after the schedule ends on "
            f"{case.schedule.date(last)}, and have no effect."
        )
    return plan


def _fill_by_period(plan: Floats, case: Case, entries: list[tuple[int, Row, float]]) -> None:
    lines = np.zeros(plan.shape, dtype=int)
    for k, row, target in entries:
        first = period_in(row, case.schedule) if row.has_column("period") else None
        periods = slice(None) if first is None else slice(first, first + 1)
        if earlier := lines[k, periods].max():
            raise row.error(
                f"{case.wells[k].name} already has a target for this period, in {row.cite(earlier)}"
                ". Give each well one row for each period."
            )
        plan[k, periods], lines[k, periods] = target, row.line
    _compare_dates([row for _, row, _ in entries], case.schedule)


def _compare_dates(rows: list[Row], schedule: Schedule) -> None:
    """Beside periods, dates only show whether the plan was made for another schedule."""
    if not rows[0].has_column("period"):
        return
    edges = schedule.period_edges
    try:
        spans = _spans(rows, schedule)
    except InputError:
        rows[0].layout.warn("the dates cannot be read with certainty. The periods count.")
        return
    for row, span in zip(rows, spans, strict=True):
        period = period_in(row, schedule)
        for day, edge in zip(span, edges[period : period + 2], strict=True):
            if math.isfinite(day) and abs(on_edge(schedule, day) - edge) > SAME_DAY:
                row.layout.warn(
                    f"the dates in {row.cite(row.line)} are not those of the case's period "
                    f"{period + 1}, {schedule.date(edges[period])} to "
                    f"{schedule.date(edges[period + 1])}. The periods count, not the dates."
                )
                return


def _spans(
    rows: list[Row], schedule: Schedule, past: datetime.date = datetime.date.min
) -> list[tuple[float, float]]:
    """A `day` stands in for a start."""
    spans = []
    for row, (start, end) in zip(rows, spans_in(rows, schedule, past), strict=True):
        day = row.number("day", "days") if start == -math.inf else None
        spans.append((start if day is None else day, end))
    return spans


def _by_date(well: Well, changes: list[_Change], schedule: Schedule) -> Floats:
    """A target holds until its end or the well's next row. At other times the well is off."""
    off = math.nan if well.control == "deck" else 0.0
    changes = sorted(changes, key=lambda change: change.start)
    steps: list[tuple[float, float, Row]] = []  # from which day, the target, and its row
    for change, following in zip(changes, [*changes[1:], None], strict=True):
        if change.end < change.start:
            raise change.row.error("the end is before the start. Swap them.")
        until = following.start if following else math.inf
        if following and (until == change.start or until + SAME_DAY < change.end < math.inf):
            raise following.row.error(
                f"{well.name} already has a target for this date, in "
                f"{change.row.cite(change.row.line)}. Give each well one row for each date."
            )
        steps.append((change.start, change.target, change.row))
        if change.end + SAME_DAY < until:
            steps.append((change.end, off, change.row))
    edges = schedule.period_edges
    targets, current, turned = np.full(len(edges) - 1, off), off, None
    for day, target, row in steps:
        if np.array_equal(target, current, equal_nan=True):
            continue
        edge = on_edge(schedule, day)
        period = int(np.searchsorted(edges, edge))
        if 0 < day < edges[-1] and (edges[period] != edge or edge == turned):
            inside = max(int(np.searchsorted(edges, day)) - 1, 0)
            raise row.error(
                f"{well.name} changes its target on {schedule.date(day)}, inside period "
                f"{inside + 1} ({schedule.date(edges[inside])} to "
                f"{schedule.date(edges[inside + 1])}). A well has one target in each period: "
                'move the date, or end a period on it, as with schedule.every = "month".'
            )
        if math.isfinite(day) and abs(edge - day) > SAME_DAY:
            row.layout.warn("some dates are moved by a few days, to the edge of a period.")
        targets[period:], current, turned = target, target, edge
    return targets


def _target(row: Row, well: Well, case: Case) -> float:
    if _is_shut(row):
        return 0.0
    if well.control == "deck":
        keys = ("target",) if row.has_column("target") else _TARGETS
        typed = "".join(row.text(key) for key in keys if not row.is_empty(key))
        if typed.strip("0.,"):
            raise row.error(
                f"{well.name} keeps the deck's controls. Leave its target empty, or shut it with 0."
            )
        return 0.0 if typed else np.nan
    if control_in(row) not in (None, well.control):
        raise row.error(
            f"{well.name} is on {row.text('control')} control here and on {well.control} control "
            "in the case. Change one of them."
        )
    own = "injection_rate" if well.kind == "injector" else "liquid_rate"
    fitting = ("target", "bhp") if well.control == "bhp" else ("target", "rate", own)
    filled = [key for key in _TARGETS if not row.is_empty(key)]
    column = next((key for key in fitting if key in filled), None)
    unit = case.units.of_target(well.control)
    if column and row.is_null(column):
        raise row.error(
            f"{well.name} has {row.text(column)}, a null. Give a target, or 0 to shut it."
        )
    target = row.target(column, unit, row.text("unit")) if column else None
    if target is None:
        wanted = "target" if row.has_column("target") else well.control
        raise row.error(f"{well.name} has no {wanted}. Give one, or 0 to shut the well.")
    if target < 0:
        raise row.error(f"{well.name} has the target {target:g}. Give all targets without a sign.")
    for key in filled:
        if row.is_nonzero(key) and row.text(key) != row.text(column or key):
            row.layout.warn(
                f'"{row.header(key)}" is not read for {well.kind}s on {well.control} control. '
                "A plan gives a well one target; its limits belong in the case."
            )
    return target


def _is_shut(row: Row) -> bool:
    text = row.text("status")
    if text.casefold() in _OUTCOMES:
        return False
    status = status_in(row)
    if status == "unknown":
        row.layout.warn(
            f'the status "{text[:40]}" is not known, and counts as open. Write open or shut.'
        )
    # Our own plan.csv, in which the user has since given a shut well a target.
    stale = row.text("delivered_rate") and not row.is_nonzero("delivered_rate")
    if status == "shut" and stale and row.is_nonzero("target"):
        row.layout.warn(
            'a row with the status "shut" and nothing delivered has a target. That status is '
            "taken for the earlier run's result, and the target counts. A target of 0 shuts a well."
        )
        return False
    return status == "shut"
