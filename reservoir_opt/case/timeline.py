"""Periods by the calendar, and where a user's date falls among the periods."""

import datetime
import itertools
import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import ScheduleSpec
from reservoir_opt.readers.dates import months_after, optional_dates
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.size_limits import (
    MAX_PERIODS,
    MAX_TARGETS,
    MAX_WELL_STEPS,
    MAX_WELLS,
    check_size,
)
from reservoir_opt.readers.units import is_unit
from simulators.model import Schedule

DEFAULT_START = datetime.date(2030, 1, 1)  # fixed, so that a case means the same on any day
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_LONGEST_MONTH = 31.0  # days: with a shorter report step, some months would get two
SAME_DAY = 1.0  # days: 31 December and 1 January both name the turn of the year
_DRIFT = 0.01  # of a period: years of 365 days leave the calendar by 3 days in a decade


def by_calendar(files: CaseFiles, spec: ScheduleSpec, start: datetime.date) -> ScheduleSpec:
    """The same with `periods`, which turn on the first day of each month, quarter or year."""
    assert spec.every is not None
    assert spec.end is not None
    if spec.end <= start:
        raise files.error(f"schedule.end is {spec.end}. Give a date after the start on {start}.")
    step = _MONTHS[spec.every]
    months = 12 * (spec.end.year - start.year) + spec.end.month - start.month
    turns = (months_after(start, k) for k in range(1, months + 1))
    near = datetime.timedelta(days=SAME_DAY)  # which would be a period with targets of its own
    inside = [d for d in turns if (d.month - 1) % step == 0 and start + near < d < spec.end - near]
    check_size(f"{files.path}, schedule", len(inside) + 1, MAX_PERIODS, "periods")
    edges = itertools.pairwise([start, *inside, spec.end])
    periods = tuple(float((after - before).days) for before, after in edges)
    given = "report_step" in spec.model_fields_set
    report_step = spec.report_step if given else _LONGEST_MONTH
    return spec.model_copy(update={"periods": periods, "report_step": report_step})


def check_schedule(files: CaseFiles, schedule: Schedule, wells: int) -> None:
    check_size(files.path, wells, MAX_WELLS, "wells")
    check_size(files.path, wells * len(schedule.periods), MAX_TARGETS, "wells × periods")
    steps = sum(schedule.steps_per_period)
    check_size(files.path, wells * steps, MAX_WELL_STEPS, "wells × report steps")
    if sum(schedule.periods) >= (datetime.date.max - schedule.start).days:
        raise files.error("the schedule ends after the year 9999. Give its periods in days.")


def on_edge(schedule: Schedule, day: float) -> float:
    """The edge of a period that this day stands for, or else the day itself."""
    edges = schedule.period_edges
    if not edges[0] < day < edges[-1]:
        return day
    period = int(np.searchsorted(edges, day)) - 1
    nearest = float(min(edges[period : period + 2], key=lambda edge: abs(edge - day)))
    near = max(SAME_DAY, _DRIFT * schedule.periods[period])
    return nearest if abs(nearest - day) <= near else day


def period_in(row: Row, schedule: Schedule) -> int:
    """The row's `period`, counted from 0."""
    period, count = row.whole("period"), len(schedule.periods)
    if not 1 <= period <= count:
        raise row.error(f"there is no period {period}. The case's periods are 1 to {count}.")
    return period - 1


def spans_in(
    rows: Sequence[Row], schedule: Schedule, past: datetime.date = datetime.date.min
) -> list[tuple[float, float]]:
    """Each row's `start` and `end` in days, infinite where it has none. See `optional_dates`."""
    keys = ("start", "end")
    days = {k: [row.number(k, "days") for row in rows] for k in keys if _in_days(rows[0], k)}
    dated = [key for key in keys if key not in days]
    for key, dates in zip(dated, optional_dates(rows, *dated, past=past), strict=True):
        days[key] = [None if date is None else (date - schedule.start).days for date in dates]
    return [
        (-math.inf if start is None else start, math.inf if end is None else end)
        for start, end in zip(days["start"], days["end"], strict=True)
    ]


def _in_days(row: Row, key: str) -> bool:
    """`Start (days)` counts from the schedule's start, but `Start (year)` is the calendar's."""
    unit = row.layout.units.get(key, "")
    return is_unit(unit) and unit.casefold().startswith("d")
