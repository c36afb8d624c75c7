"""A table's column of dates. Whether day or month comes first is settled by the whole column."""

import datetime
import re
from collections.abc import Sequence

from reservoir_opt.readers.rows import Row

_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
_CERTAIN = (
    *("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
    *("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%Y", "%Y%m%d"),
)


def read_dates(rows: Sequence[Row], key: str) -> list[datetime.date]:
    day_first = [_parsed(row.text(key), "%d %m %Y") for row in rows]
    month_first = [_parsed(row.text(key), "%m %d %Y") for row in rows]
    if all("." in row.text(key) for row in rows) and None not in day_first:
        month_first = day_first  # 01.02.2030 is always 1 February
    whole = [dates for dates in (day_first, month_first) if None not in dates]
    for row, one, other in zip(rows, day_first, month_first, strict=True):
        if (one != other and len(whole) != 1) or not (one or other):
            fault = "has no certain day and month" if one or other else "is not a date"
            raise row.error(f'"{row.text(key)}" {fault}. Write dates as 2030-01-31.')
    return [date for date in whole[0] if date]


def _parsed(text: str, last_resort: str) -> datetime.date | None:
    words = " ".join(re.findall(r"\w+", _TIME.sub("", text)))
    for form in (*_CERTAIN, last_resort):
        try:
            return datetime.datetime.strptime(words, form).date()
        except ValueError:
            continue
    return None
