"""What still counts of the included file whose place the plan takes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, takewhile

from simulators.deck.block import Block, Record, item, record_text
from simulators.deck.controls import table
from simulators.deck.model import DeckError
from simulators.deck.schedule import Event, events_from, start_of
from simulators.deck.template import PLAN_HEADING
from simulators.deck.text import DeckText
from simulators.deck.wells import CONTROL_RECORDS, LIMIT_CHANGES, WellTracker
from simulators.model import Well

_OF_CONTROL = (*CONTROL_RECORDS, *LIMIT_CHANGES, "WELOPEN")
_EXPECTED = ("", *_OF_CONTROL, "WTEST", "TSTEP", "DATES", "END")


class ControlsFile:
    """A well that has no other controls, from the plan or from the deck, keeps those in here."""

    def __init__(self, text: DeckText, events: list[Event], wells: Sequence[Well]) -> None:
        """`events` are the deck's, up to the INCLUDE."""
        self._blocks, self._before = text.replaced, events
        self._records: list[tuple[float, Block, Record]] = []  # each names one well
        self.opens: dict[str, bool] = {}  # of the wells that it controls: whether it ever does
        self.kept: set[str] = set()
        self._left_to_deck = [well.name for well in wells if well.control == "deck"]
        if self._blocks:
            with suppress(DeckError):  # it need not be sound
                own = takewhile(lambda block: block.keyword != "END", self._blocks)
                self._follow(events_from(own, start_of(text), events[-1].day))

    @property
    def is_a_plan(self) -> bool:
        """Whether we wrote it."""
        return bool(self._blocks) and self._blocks[0].text.startswith(PLAN_HEADING)

    def events(self) -> list[Event]:
        """The deck's, followed by the records that are kept."""
        events = [*self._before[:-1], Event(self._before[-1].day, list(self._before[-1].blocks))]
        kept = (entry for entry in self._records if entry[2][0] in self.kept)
        for (day, block), run in groupby(kept, key=lambda entry: entry[:2]):
            if day > events[-1].day:
                events.append(Event(day))
            text = table(block.keyword, [record_text(record) for *_, record in run])
            events[-1].blocks.append(replace(block, text=text, data_start=len(block.keyword) + 1))
        return events

    def lost(self) -> Iterator[str]:
        """What it holds that the plan does not stand in for."""
        if not self.is_a_plan:
            keywords = dict.fromkeys(block.keyword for block in self._blocks)
            yield from (k for k in keywords if k not in _EXPECTED and not k.startswith("RPT"))
        named = {record[0] for *_, record in self._records} - self.kept
        yield from (f"controls of {name}" for name in self._left_to_deck if name in named)

    def _follow(self, events: list[Event]) -> None:
        tracker = WellTracker()
        for event in self._before:
            tracker.apply(event.blocks)
        idle = {name for name, state in tracker.wells.items() if not state.has_controls}
        for event in events:
            for block in event.blocks:
                tracker.apply([block])
                if block.keyword in _OF_CONTROL and not tracker.in_action:
                    self._records += [
                        (event.day, block, (name, *record[1:]))
                        for record in block.records
                        for name in tracker.matching(item(record, 1))
                    ]
            for name in (name for name in idle if tracker.wells[name].has_controls):
                self.opens[name] = self.opens.get(name, False) or tracker.wells[name].is_open
        self.kept = self.opens.keys() & self._left_to_deck
