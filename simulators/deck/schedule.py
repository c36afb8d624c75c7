"""A deck's SCHEDULE section: what happens on which day."""

import datetime
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from simulators.deck.block import Block, Record, item, to_float
from simulators.deck.model import DeckError
from simulators.deck.text import CONTROLS, DeckText

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_OTHER_MONTHS = {"JLY": "JUL", "MAI": "MAY", "OKT": "OCT", "DES": "DEC"}
_DEFAULT_START = datetime.datetime(1983, 1, 1)


@dataclass(frozen=True)
class Event:
    """The keywords between two time steps."""

    day: float  # from the deck's START
    blocks: list[Block] = field(default_factory=list)

    def has(self, *keywords: str) -> bool:
        return any(block.keyword in keywords for block in self.blocks)


def start_of(deck: DeckText) -> datetime.datetime:
    block = deck.find("START")
    return _date(block.records[0], block) if block else _DEFAULT_START


def read_events(deck: DeckText) -> list[Event]:
    """One event for day 0 and one after each time step, up to the controls include if any."""
    blocks = deck.before(CONTROLS)[len(deck.before("SCHEDULE")) + 1 :]
    return events_from(blocks, start_of(deck), 0.0)


def events_from(blocks: Iterable[Block], start: datetime.datetime, first: float) -> list[Event]:
    events = [Event(first)]
    for block in blocks:
        if block.keyword not in ("TSTEP", "DATES"):
            events[-1].blocks.append(block)
            continue
        for day in _days(block, start, events[-1].day):
            if not events[-1].day <= day < math.inf:
                raise block.error(f"{block.keyword} goes back in time. Put the steps in order.")
            if day > events[-1].day:
                events.append(Event(day))
    return events


def _days(block: Block, start: datetime.datetime, day: float) -> Iterator[float]:
    if block.keyword == "DATES":
        for record in block.records:
            yield (_date(record, block) - start) / datetime.timedelta(days=1)
    else:
        for step in block.records[0]:
            day += to_float(step, block)
            yield day


def _date(record: Record, block: Block) -> datetime.datetime:
    day, month, year, time = ((item(record, k) or "").strip().upper() for k in (1, 2, 3, 4))
    try:
        number = MONTHS.index(_OTHER_MONTHS.get(month, month)) + 1
        clock = zip(time.split(":") if time else (), (3600, 60, 1), strict=False)
        seconds = sum(float(part) * unit for part, unit in clock)
        return datetime.datetime(int(year), number, int(day)) + datetime.timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        written = " ".join(value or "1*" for value in record[:4])
        raise block.error(
            f"{written!r} in {block.keyword} is not a date. Write it as 1 JAN 2030."
        ) from None


def history_end(events: list[Event]) -> float:
    """The day of the first forecast control after the last observed one. 0 without a history."""
    observed = [k for k, event in enumerate(events[:-1]) if event.has("WCONHIST", "WCONINJH")]
    if not observed:
        return 0.0
    forecast = (e for e in events[observed[-1] + 1 :] if e.has("WCONPROD", "WCONINJE"))
    return next(forecast, events[-1]).day


def first_day(deck: DeckText, events: list[Event], start: datetime.date) -> float:
    """The day of the deck's own clock on which the controlled periods begin."""
    if deck.find(CONTROLS):
        return events[-1].day
    begins = start_of(deck).date()
    if start < begins:
        raise DeckError(
            f"schedule.start is {start}, but {deck.sources[0]} starts on {begins}. "
            "Give that date or a later one, or leave the key out."
        )
    return float((start - begins).days)
