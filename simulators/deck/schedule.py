"""A deck's SCHEDULE section: what happens on which day, and the state it leaves each well in."""

import datetime
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from simulators.deck.block import Block, Record, item, to_float
from simulators.deck.model import DeckError
from simulators.deck.text import CONTROLS, DeckText
from simulators.model import WellKind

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


@dataclass(frozen=True)
class WellState:
    i: int  # from 0
    j: int
    kind: WellKind
    fluid: str = "WATER"  # what it injects
    has_controls: bool = False  # until then, `kind` is a guess from the preferred phase
    status: str = "SHUT"
    bhp: str | None = None  # the deck's limit or target, as written
    lift: Record = ()  # THP limit, VFP table and, for a producer, lift quantity


def start_of(deck: DeckText) -> datetime.datetime:
    block = deck.find("START")
    return _date(block.records[0], block) if block else _DEFAULT_START


def read_events(deck: DeckText) -> list[Event]:
    """One event for day 0 and one after each time step, up to the controls include if any."""
    start = start_of(deck)
    events = [Event(0.0)]
    for block in deck.blocks[len(deck.before("SCHEDULE")) + 1 :]:
        if block.keyword == CONTROLS:
            break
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


class WellTracker:
    """Follows the deck's well keywords. What an ACTIONX may do is not known beforehand."""

    def __init__(self) -> None:
        self.wells: dict[str, WellState] = {}
        self._lists: dict[str, list[str]] = {}
        self._in_action = False

    def apply(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if block.keyword in ("ACTIONX", "ENDACTIO"):
                self._in_action = block.keyword == "ACTIONX"
            if self._in_action or not block.keyword.startswith(("WEL", "WCON", "WLIST")):
                continue
            for record in block.records:
                self._apply_record(block, record)

    def _apply_record(self, block: Block, record: Record) -> None:
        name = (item(record, 1) or "").strip()
        if block.keyword == "WLIST":
            self._edit_list(name, _word(record, 2), record[2:])
        elif block.keyword == "WELSPECS" and not self._matching(name):
            i, j = (int(to_float(item(record, k), block)) - 1 for k in (3, 4))
            injects = _word(record, 6).startswith("WAT")
            self.wells[name] = WellState(i, j, "injector" if injects else "producer")
        else:
            for well in self._matching(name):
                self.wells[well] = _changed(self.wells[well], block.keyword, record)

    def _matching(self, pattern: str) -> list[str]:
        if pattern in self.wells:
            return [pattern]
        if pattern.startswith("*") and len(pattern) > 1:
            lists = [
                names for key, names in self._lists.items() if fnmatchcase(key[1:], pattern[1:])
            ]
            return [name for names in lists for name in names]
        if "*" in pattern or "?" in pattern:
            return [name for name in self.wells if fnmatchcase(name, pattern.lstrip("\\"))]
        return []

    def _edit_list(self, name: str, action: str, patterns: Record) -> None:
        wells = [well for pattern in patterns for well in self._matching(pattern or "")]
        for other in list(self._lists) if action == "MOV" else [name]:
            self._lists[other] = [w for w in self._lists.get(other, []) if w not in wells]
        if action != "DEL":
            self._lists[name] = ([] if action == "NEW" else self._lists.get(name, [])) + wells


def _word(record: Record, number: int, default: str = "") -> str:
    return (item(record, number) or default).strip().upper()


def _changed(well: WellState, keyword: str, record: Record) -> WellState:
    if keyword in ("WCONPROD", "WCONHIST"):
        well = replace(well, kind="producer", status=_word(record, 2, "OPEN"), has_controls=True)
    if keyword in ("WCONINJE", "WCONINJH"):
        status, fluid = _word(record, 3, "OPEN"), _word(record, 2)
        well = replace(well, kind="injector", status=status, fluid=fluid, has_controls=True)
    match keyword:
        case "WCONPROD":
            return replace(well, bhp=item(record, 9), lift=record[9:12])
        case "WCONINJE":
            return replace(well, bhp=item(record, 7), lift=record[7:9])
        case "WCONHIST" | "WCONINJH":  # their pressures are observations, not limits
            return replace(well, bhp=None, lift=())
        case "WELTARG" if _word(record, 2) == "BHP":
            return replace(well, bhp=item(record, 3))
        case "WELOPEN" if not any(record[2:]):  # with more items it acts on connections
            return replace(well, status=_word(record, 2, "OPEN"))
    return well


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
