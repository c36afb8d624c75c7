"""A table's columns of dates. Whether day or month comes first is settled by all of them."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache

from reservoir_opt.readers.numerals import is_number
from reservoir_opt.readers.rows import Row

_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
_DAYS = (
    *("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"),
    *("%d%b%Y", "%d%b%y"),
)
_SPANS = {"%Y %m": 1, "%m %Y": 1, "%b %Y": 1, "%B %Y": 1, "%b %y": 1, "%Y": 12}  # in months
_QUARTER = re.compile(r"(?i)q([1-4]) ?(\d{4})|(\d{4}) ?q([1-4])")
# Five digits are the years 1927 to 2173. Fewer would be a year, and more a date such as 20300131.
_SERIAL = re.compile(r"(\d{5})([.,]\d*)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_SHORT_YEAR = re.compile(r"\d\d?([/.])\d\d?\1\d\d")
_NO_DATE = ("0", "00:00:00", "00/01/1900", "1/0/1900", "1899-12-30")  # a spreadsheet's zero
_OPEN_ENDED = {
    "start": ("existing", "unknown"),
    "end": ("present", "ongoing", "current", "open", "never", "unknown"),
}
_FARTHEST_START = 20  # years ahead. A year of two digits beyond that is of the last century
_DECIMAL_YEAR = re.compile(r"(\d{4})[.,](?:(0+)|(?!0[1-9]$|1[012]$)\d+)")  # 2030.05 is a month
_EARLIEST_YEAR, _LATEST_YEAR = 1850, 2200  # beyond these, a bare number is days or a depth


def read_dates(rows: Sequence[Row], key: str) -> list[datetime.date]:
    """A date in every row."""
    dates = optional_dates(rows, key)[0]
    if None in dates:
        raise rows[dates.index(None)].error(f"{key} is empty. Write a date such as 2030-01-31.")
    return [date for date in dates if date]


def optional_dates(
    rows: Sequence[Row],
    *keys: str,
    past: datetime.date = datetime.date.min,
    months_likely: bool = False,
) -> list[list[datetime.date | None]]:
    """`[key][row]`, with None for an empty cell. Up to `past`, the exact date does not matter.

    Under the key `end`, a month, quarter or year stands for its end; elsewhere for its first day.
    """
    present = filter(rows[0].has_column, keys)
    cells = [(row, key) for key in present for row in rows if _has_date(row, key)]
    day_first = [_date_in(row, key, "%d %m", past) for row, key in cells]
    month_first = [_date_in(row, key, "%m %d", past) for row, key in cells]
    readings = list(zip(cells, day_first, month_first, strict=True))
    if None not in day_first and all("." in r.text(k) for (r, k), a, b in readings if a != b):
        month_first = day_first  # 01.02.2030 is always 1 February
    whole = [dates for dates in (day_first, month_first) if None not in dates]
    for (row, key), one, other in readings:
        if not (one or other):
            counted = key in _OPEN_ENDED and is_number(row.text(key))
            raise row.error(
                f'"{row.text(key)}" is not a date. Write dates as 2030-01-31.'
                + f' If "{row.header(key)}" counts days or is a depth, add (days) or (m) to it.'
                * counted
            )
    monthly = [d for d in whole if all(x and x.day == 1 for x in d)] if months_likely else []
    if monthly and len({date.year for date in monthly[0] if date}) > 1:
        whole = monthly[:1]  # the other reading is the first days of every January
    settled = len(whole) == 1 or month_first is day_first
    found = {}
    for k, ((row, key), one, other) in enumerate(readings):
        if not settled and one != other and max(one or past, other or past) > past:
            raise row.error(
                f'"{row.text(key)}" has no certain day and month. Write dates as 2030-01-31.'
            )
        found[row.line, key] = whole[0][k] if whole else one or other
    return [[found.get((row.line, key)) for row in rows] for key in keys]


def months_after(date: datetime.date, months: int) -> datetime.date:
    """The first day of the month that is so many after the date's."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return datetime.date.max if year > datetime.MAXYEAR else datetime.date(year, month + 1, 1)


def _has_date(row: Row, key: str) -> bool:
    worded = row.text(key).casefold() in (*_NO_DATE, *_OPEN_ENDED.get(key, ()))
    return not (worded or row.is_empty(key) or row.is_null(key))


def _date_in(row: Row, key: str, order: str, past: datetime.date) -> datetime.date | None:
    date = _parsed(row.text(key), order, key == "end")
    far = date and key == "start" and 2000 < past.year + _FARTHEST_START < date.year
    if date and far and not re.search(r"\d{4}", row.text(key)):
        return date.replace(year=date.year - 100)
    return date


@lru_cache(4096)
def _parsed(text: str, order: str, at_end: bool) -> datetime.date | None:
    if serial := _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + datetime.timedelta(days=int(serial[1]))
    if decimal := _DECIMAL_YEAR.fullmatch(text):
        return _parsed(decimal[1], order, at_end) if decimal[2] else None
    text = _TIME.sub("", text)
    words = " ".join(re.findall(r"\w+", text))
    words = re.sub(r"(?i)\b(jly|sept)\b", lambda m: "jul" if len(m[0]) == 3 else "sep", words)
    if (q := _QUARTER.fullmatch(words)) and int(q[2] or q[3]) >= _EARLIEST_YEAR:
        first = datetime.date(int(q[2] or q[3]), 1, 1)
        return months_after(first, 3 * (int(q[1] or q[4]) - 1 + at_end))
    year = "%y" if _SHORT_YEAR.fullmatch(text) else "%Y"
    for form in (*_DAYS, *_SPANS, "%Y%m%d", f"{order} {year}"):
        try:
            date = datetime.datetime.strptime(words, form).date()
        except ValueError:
            continue
        if date.year >= _EARLIEST_YEAR and (form != "%Y" or date.year <= _LATEST_YEAR):
            return months_after(date, _SPANS[form]) if at_end and form in _SPANS else date
    return None
