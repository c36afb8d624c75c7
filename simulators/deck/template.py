"""A deck that lacks only the plan."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from simulators.deck.actions import Influences, influences
from simulators.deck.block import Block
from simulators.deck.controls import array, table
from simulators.deck.plan_writer import PlanWriter
from simulators.deck.schedule import MONTHS, Event
from simulators.deck.wells import WellState, WellTracker
from simulators.model import Floats, Schedule, Well

SAME_DAY = 1e-3  # days closer than this are one moment, since a shorter step upsets Flow
PLAN_HEADING = "-- The plan for"  # how an exported schedule begins
_VECTORS = ("WOPT", "WWPT", "WWIT", "WBHP", "WVPT", "WVIT")
_AUDIT_VECTORS = ("WOPR", "WWPR", "WWIR", "WEFFG", "WMCTL")


@dataclass(frozen=True)
class Stage:
    """A moment at which the plan or the deck may change something."""

    step: int  # in `Template.days`
    period: int
    blocks: list[Block]  # the deck's keywords with the plan in them. On day 0, only the plan's
    wells: Mapping[str, WellState]  # as they run from here on, by their names in the deck
    closures: Mapping[str, Block]  # the deck's keywords that keep wells shut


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
    additions: Sequence[Block] = ()  # on day 0, after the deck's keywords: a scenario's new wells
    taken_over: Sequence[Block] = ()  # of those keywords, the ones from the file that we replace
    origin: datetime.datetime | None = None  # the START of a user's deck
    regions: tuple[int, ...] = ()  # each well's FIPNUM, if that numbers the compartments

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
        return [e for e in self.events[len(self.history) :] if e.day < end]

    def _step_at(self, day: float) -> int:
        return int(np.abs(self.days - day).argmin())

    @cached_property
    def influences(self) -> Influences:
        return influences([*self.history, *self._later], self.first_day + SAME_DAY)

    @cached_property
    def _deck_blocks(self) -> dict[int, list[Block]]:
        """By the step that they come before."""
        blocks: dict[int, list[Block]] = {}
        for event in self._later:
            blocks.setdefault(self._step_at(event.day), []).extend(event.blocks)
        return blocks

    @property
    def opening_blocks(self) -> list[Block]:
        """The keywords of day 0, which come before the plan's."""
        return [*self._deck_blocks.get(0, ()), *self.additions]

    @cached_property
    def _opening(self) -> WellTracker:
        tracker = WellTracker()
        for event in self.history:
            tracker.apply(event.blocks)
        tracker.apply(self.opening_blocks)
        return tracker

    def stages(self, targets: Floats) -> list[Stage]:
        writer = PlanWriter(self._opening, self.wells, self.names)
        starts = [self._step_at(self.first_day + day) for day in self.schedule.period_edges[:-1]]
        eventful = (step for step, blocks in self._deck_blocks.items() if blocks)
        stages = []
        for step in sorted({*starts, *eventful}):
            period = int(np.searchsorted(starts, step, side="right")) - 1
            own = self._deck_blocks.get(step, ()) if step else ()
            blocks = writer.write(own, targets[:, period].tolist())
            stages.append(Stage(step, period, blocks, writer.states, dict(writer.closures)))
        return stages

    def steady_stages(self) -> list[Stage]:
        """Under a plan in which every controlled well runs, and nothing changes."""
        steady = [[np.nan if well.control == "deck" else 1.0] for well in self.wells]
        return self.stages(np.repeat(steady, len(self.schedule.periods), axis=1))

    def deck(self, targets: Floats, before_last_step: str = "") -> list[Block]:
        blocks = list(self.head)
        days = [*(event.day for event in self.history), self.first_day]
        for k, event in enumerate(self.history):
            blocks += [*event.blocks, Block(self._time_steps(days[k : k + 2]))]
        return [*blocks, *self.periods(targets, before_last_step), Block("END\n")]

    def periods(
        self, targets: Floats, before_last_step: str = "", opening: bool = True
    ) -> Iterator[Block]:
        """The controlled periods. Without `opening`, the deck's keywords of day 0 are left out."""
        stages, days = self.stages(targets), self.days.tolist()
        ends = [*(stage.step for stage in stages[1:]), len(days) - 1]
        for k, (stage, end) in enumerate(zip(stages, ends, strict=True)):
            if k == 0 or stage.period != stages[k - 1].period:
                yield Block(self._heading(stage.period))
            if k == 0:
                yield from self._deck_blocks.get(0, ()) if opening else self.taken_over
                yield from self.additions
            yield from stage.blocks
            edges = days[stage.step : end + 1]
            if before_last_step and stage is stages[-1]:
                yield Block(self._time_steps(edges[:-1]) + before_last_step)
                edges = edges[-2:]
            yield Block(self._time_steps(edges))

    def _time_steps(self, edges: Sequence[float]) -> str:
        """Flow cuts each TSTEP to whole milliseconds, so fractions would miss the deck's dates."""
        text = ""
        steps: list[float] = []
        for begin, end in pairwise(edges):
            step = round(end - begin, 8)  # so that equal steps print as one repeat count
            if step % 1 and (date := self._date_on(end)):
                text += (array("TSTEP", steps) if steps else "") + table("DATES", [date])
                steps = []
            else:
                steps.append(step)
        return text + (array("TSTEP", steps) if steps else "")

    def _date_on(self, day: float) -> str | None:
        if self.origin is None:
            return None
        moment = self.origin + datetime.timedelta(seconds=round(day * 86_400))
        date = f"{moment.day} {MONTHS[moment.month - 1]} {moment.year}"
        return date if moment.time() == datetime.time() else None

    def _heading(self, period: int) -> str:
        date = self.schedule.date(self.schedule.period_edges[period])
        return f"\n-- Period {period + 1}: {self.schedule.periods[period]:g} days from {date}\n"


def summary_request(wells: Sequence[Well], has_gas: bool = False, audited: bool = False) -> str:
    vectors = [*_VECTORS, *_AUDIT_VECTORS * audited, *["WGPT"] * has_gas]
    vectors += ["WWCT"] * any(well.max_water_cut is not None for well in wells)
    return "FPR\n" + "FOIP\n" * audited + "".join(f"{vector}\n/\n" for vector in vectors)
