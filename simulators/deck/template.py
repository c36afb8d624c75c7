"""A deck that lacks only the plan."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simulators.deck.block import Block
from simulators.deck.controls import array, controls
from simulators.deck.schedule import Event, WellTracker
from simulators.model import Floats, Schedule, Well

SAME_DAY = 1e-3  # days closer than this are one moment, since a shorter step upsets Flow
VECTORS = ("WOPT", "WWPT", "WWIT", "WBHP")
GAS_VECTOR = "WGPT"


@dataclass(frozen=True, eq=False)
class Template:
    """It holds every file's contents, so it runs on a machine that has none of them."""

    head: list[Block]  # up to and including the SCHEDULE keyword
    events: list[Event]  # the deck's own, in the history and during the periods
    first_day: float  # of the controlled periods, from the deck's START
    wells: tuple[Well, ...]
    names: tuple[str, ...]  # the wells' names in the deck
    schedule: Schedule
    substeps: int = 1  # Flow's report steps in each of ours
    has_gas: bool = False
    placement: str = ""  # where an exported schedule belongs in the deck
    attachments: Mapping[str, bytes] = field(default_factory=dict)

    @cached_property
    def history(self) -> list[Event]:
        return [event for event in self.events if event.day < self.first_day - SAME_DAY]

    @cached_property
    def days(self) -> Floats:
        """The edges of Flow's report steps in the controlled periods: ours and the deck's."""
        edges = self.first_day + self.schedule.report_edges
        cuts = np.arange((len(edges) - 1) * self.substeps + 1) / self.substeps
        ours = np.interp(cuts, np.arange(len(edges)), edges)
        theirs = [event.day for event in self._later if np.abs(ours - event.day).min() > SAME_DAY]
        return np.sort(np.concatenate([ours, theirs]))

    @cached_property
    def report_rows(self) -> list[int]:
        """How many of Flow's report steps lie before each edge of ours."""
        edges = self.first_day + self.schedule.report_edges
        return [len(self.history) + self._step_at(day) for day in edges]

    @cached_property
    def _later(self) -> list[Event]:
        end = self.first_day + self.schedule.period_edges[-1] - SAME_DAY
        return [e for e in self.events[len(self.history) :] if e.day < end and e.blocks]

    def _step_at(self, day: float) -> int:
        return int(np.abs(self.days - day).argmin())

    def deck(self, targets: Floats, before_last_step: str = "") -> list[Block]:
        blocks = list(self.head)
        days = [*(event.day for event in self.history), self.first_day]
        for event, step in zip(self.history, np.diff(days), strict=True):
            blocks += [*event.blocks, Block(array("TSTEP", [step]))]
        return [*blocks, *self.periods(targets, before_last_step), Block("END\n")]

    def periods(
        self, targets: Floats, before_last_step: str = "", opening: bool = True
    ) -> Iterator[Block]:
        """The controlled periods. Without `opening`, the deck's keywords of day 0 are left out."""
        tracker = WellTracker()
        for event in self.history:
            tracker.apply(event.blocks)
        deck_blocks: dict[int, list[Block]] = {}
        for event in self._later:
            deck_blocks.setdefault(self._step_at(event.day), []).extend(event.blocks)
        starts = [self._step_at(self.first_day + day) for day in self.schedule.period_edges[:-1]]
        steps = np.diff(self.days)
        stops = sorted({*starts, *deck_blocks})
        shut = np.zeros(len(self.wells), dtype=bool)
        for stop, following in zip(stops, [*stops[1:], len(steps)], strict=True):
            period = int(np.searchsorted(starts, stop, side="right")) - 1
            if stop in starts:
                yield Block(self._heading(period))
            tracker.apply(deck_blocks.get(stop, ()))
            if stop or opening:
                yield from deck_blocks.get(stop, ())
            # After the deck's own keywords, which may have set other targets on our wells.
            yield Block(controls(self.wells, self.names, targets[:, period], shut, tracker.wells))
            shut = targets[:, period] == 0
            last = before_last_step if following == len(steps) else ""
            yield Block(_time_steps(steps[stop:following], last))

    def _heading(self, period: int) -> str:
        date = self.schedule.start + datetime.timedelta(days=self.schedule.period_edges[period])
        return f"\n-- Period {period + 1}: {self.schedule.periods[period]:g} days from {date}\n"


def summary_request(has_gas: bool) -> str:
    vectors = (*VECTORS, GAS_VECTOR) if has_gas else VECTORS
    return "".join(f"{vector}\n/\n" for vector in vectors)


def _time_steps(steps: Floats, before_last: str) -> str:
    steps = steps.round(8)  # so that equal steps print as one repeat count
    if not before_last:
        return array("TSTEP", steps)
    earlier = array("TSTEP", steps[:-1]) if len(steps) > 1 else ""
    return earlier + before_last + array("TSTEP", steps[-1:])
