"""The days that each row of a production table stands for."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservoir_opt.readers.dates import optional_dates
from reservoir_opt.readers.rows import Layout, Row
from simulators.model import Ints

_EPOCH = datetime.date(1970, 1, 1)
_MONTH_IN_DIGITS = re.compile(r"((?:19|20)\d\d)M?(0[1-9]|1[0-2])")
_LAST_SHORT_YEAR = 2049  # of two digits. A later one is of the last century
_REGULAR = 0.8  # of the gaps between a table's dates are its step, if it has one
_MONTH_END = 25  # from this day on, a monthly table's date closes its month


@dataclass(frozen=True, eq=False)
class Spans:
    """By row, in days from 1970. In a table with no regular step, both are the row's date."""

    starts: Ints
    ends: Ints
    regular: bool = True


def date_of(day: float) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(day))


def month_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def days_of(texts: Sequence[str], lines: Sequence[int], place: str) -> tuple[Ints, Ints]:
    """Each date's first day and its end. They differ for a month, a quarter or a year."""
    layout = Layout(place, {"date": 0, "end": 0}, {}, None, ["date"], lambda _: None)
    firsts = dict(zip(reversed(texts), reversed(lines), strict=True))
    distinct = sorted(firsts, key=firsts.__getitem__)
    spelled = (f"{m[1]}-{m[2]}" if (m := _MONTH_IN_DIGITS.fullmatch(t)) else t for t in distinct)
    rows = [Row(firsts[t], [cell], layout) for t, cell in zip(distinct, spelled, strict=True)]
    found = {}
    dates = (optional_dates(rows, key, months_likely=True)[0] for key in ("date", "end"))
    for text, row, start, end in zip(distinct, rows, *dates, strict=True):
        if start is None or end is None:
            raise row.error("the date is empty. Fill it in, or remove the row.")
        if start.year > _LAST_SHORT_YEAR and not re.search(r"\d{4}", text):
            start, end = (date.replace(year=date.year - 100) for date in (start, end))
        found[text] = (start - _EPOCH).days, (end - _EPOCH).days
    starts, ends = np.array([found[text] for text in texts]).T
    return starts, ends


def between(starts: Ints, ends: Ints) -> Spans:
    """From a column of each. An end is the last day, unless the next row starts on it."""
    exclusive = np.isin(ends, starts).mean() > np.isin(ends + 1, starts).mean()
    return Spans(starts, ends + (not exclusive or bool((starts == ends).any())))


def spans_of(days: Ints, at_end: bool) -> Spans:
    """By the table's step. `at_end` is for dates that close their interval."""
    dates = np.unique(days)
    months = month_of(dates)
    of_month = dates - first_day(months) + 1
    gaps = np.diff(months)
    step = int(np.gcd.reduce(gaps)) if len(gaps) else 0
    closing = bool(of_month.min() >= _MONTH_END)
    if step and gaps.min() and (closing or np.ptp(of_month) == 0) and _is_usual(gaps, step):
        first = month_of(days) - (step - 1 if closing else step * at_end)
        shift = int(of_month[0] - 1) * (not closing and (at_end or step > 1))
        return Spans(first_day(first) + shift, first_day(first + step) + shift)
    alone = np.isin(months, months[np.flatnonzero(gaps == 0)], invert=True)
    monthly = alone & ((of_month == 1) | (of_month >= _MONTH_END))
    monthly[[0, -1]] &= monthly[[min(1, len(dates) - 1), max(-2, -len(dates))]]
    daily = dates[~monthly]
    if len(daily) > 1 and _is_usual(np.diff(daily), 1):  # older years may be kept by the month
        whole, month = np.isin(days, dates[monthly]), month_of(days)
        starts = np.where(whole, first_day(month), days - at_end)
        return Spans(starts, np.where(whole, first_day(month + 1), starts + 1))
    return Spans(days, days, regular=False)


def _is_usual(gaps: Ints, step: int) -> bool:
    return bool(np.mean(gaps == step) >= _REGULAR)


def to_neighbours(days: Ints, at_end: bool, first: int, last: int) -> tuple[Ints, Ints]:
    """One well's irregular dates, each up to the next or back to the one before.

    The open end reaches the table's `first` or `last` day, unless the well never went so long
    without a row.
    """
    if at_end:
        ends, starts = to_neighbours(-days[::-1], False, -last, -first)
        return -starts[::-1], -ends[::-1]
    gaps = np.diff(days)
    near = not len(gaps) or last - days[-1] <= 2 * gaps.max()
    return days, np.append(days[1:], last if near else days[-1] + int(np.median(gaps)))
