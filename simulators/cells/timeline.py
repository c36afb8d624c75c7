"""The wells through the controlled periods, as the built-in simulator takes them.

The schedule that Flow would get for a plan decides, so a plan means the same on both.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields

import numpy as np

from simulators.cells.flow_files import events_of_periods, has_instant
from simulators.cells.grid import ActiveCells
from simulators.cells.restart_wells import RestartWells
from simulators.deck.block import Block, item, word
from simulators.deck.built import LeftOut
from simulators.deck.lexer import Lexer
from simulators.deck.template import SAME_DAY, Stage, Template
from simulators.deck.wells import WellState, WellTracker, as_number, status_in
from simulators.flow.cache import Arrays
from simulators.model import Well
from simulators.reservoir import Bore, Completion, Setting, Status

_NO_CONNECTION = Completion(np.empty(0, np.intp), np.empty(0), 0.0)
_MODES = ("", "ORAT", "WRAT", "LRAT", "RESV", "RATE", "BHP")
_OF_STATUS = ("WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELOPEN")


def schedule_left_out(template: Template) -> Iterator[LeftOut]:
    """What only the wells' states show, and no keyword by itself."""
    limited: set[str] = set()  # by a water cut, at any time so far
    for stage in steady_stages(template):
        for name, state in stage.wells.items():
            limited.update([name] * bool(_water_cut(state)))
            place = f"the controls of {name}"
            if state.is_open and state.kind == "injector" and not _injects_water(state):
                yield LeftOut(state.keyword, f"injection of {state.fluid.lower()}", place)
            elif state.is_open and state.mode not in _MODES:
                yield LeftOut(state.keyword, f"control mode {state.mode}", place)
            if name in limited and "E" in word(state.test, 3):
                yield LeftOut("WTEST", "tests of a well that its water cut has shut", place)
            if _water_cut(state) and state.stops and state.crossflow:
                yield LeftOut("WELSPECS", "crossflow in a well that its water cut stops", place)


def read_bores(
    template: Template,
    arrays: Arrays,
    active: ActiveCells,
    atmosphere: float,
    volume_factors: tuple[float, float],
) -> tuple[Bore, ...]:
    """`volume_factors`, of oil and water, turn observed rates into a reservoir rate."""
    events = events_of_periods(template)
    days = [event.day for event in events if has_instant(event)]
    instants = [RestartWells(arrays, active, number) for number in range(len(days))]
    timelines = [_Timeline(well, atmosphere, volume_factors) for well in template.wells]

    tracker = WellTracker()
    for event in (*template.history, events[0]):
        tracker.apply(event.blocks)
    if template.history:
        last = RestartWells(arrays, active, None)
        for timeline, name in zip(timelines, template.names, strict=True):
            before, after = last.get(name), instants[0].get(name)
            if before and after and after.shut:
                timeline.closed_in_history(tracker.wells[name], before.shut)

    earlier: Mapping[str, WellState] = dict(tracker.wells)
    for stage in steady_stages(template):
        day = float(template.days[stage.step] - template.first_day)
        restart = instants[int(np.searchsorted(days, day + SAME_DAY, side="right")) - 1]
        opened = _opened(tracker, stage.blocks)
        for timeline, name in zip(timelines, template.names, strict=True):
            if (state := stage.wells.get(name)) and (known := restart.get(name)):
                changed = name not in earlier or _controls(earlier[name]) != _controls(state)
                timeline.add(day, state, known.completion, name in opened, changed)
        earlier = stage.wells
    return tuple(timeline.bore() for timeline in timelines)


def steady_stages(template: Template) -> list[Stage]:
    """Under a plan that never changes, so that all changes are the deck's."""
    steady = [[math.nan if well.control == "deck" else 1.0] for well in template.wells]
    return template.stages(np.repeat(steady, len(template.schedule.periods), axis=1))


def _opened(tracker: WellTracker, blocks: Sequence[Block]) -> set[str]:
    """Apply the blocks, and give the wells that they open in so many words."""
    names: set[str] = set()
    # What the plan has written is still plain text.
    for block in Lexer("SCHEDULE").split("".join(block.text for block in blocks)):
        tracker.apply([block])
        if block.keyword in _OF_STATUS and not tracker.in_action:
            opening = (r for r in block.records if status_in(block.keyword, r) == "OPEN")
            names.update(name for record in opening for name in tracker.matching(item(record, 1)))
    return names


def _controls(state: WellState) -> object:
    return state.keyword, state.mode, state.status, {key: state.limit(key) for key in state.limits}


def _injects_water(state: WellState) -> bool:
    return state.fluid.startswith("WAT")


def _water_cut(state: WellState) -> float | None:
    """Flow holds no economic limit against observed rates. A workover counts as shutting."""
    if state.kind != "producer" or state.history or word(state.economic, 7, "NONE") == "NONE":
        return None
    return as_number(item(state.economic, 4)) or None


class _Timeline:
    """One well's settings, as they are gathered."""

    def __init__(self, well: Well, atmosphere: float, volume_factors: tuple[float, float]) -> None:
        self._well, self._atmosphere, self._volume_factors = well, atmosphere, volume_factors
        self._settings: list[Setting] = []
        self._completion = _NO_CONNECTION
        # Flow shut it in the history. That lasts until its controls change or, if it could not
        # flow, until it is tested.
        self._watered_out = self._given_up = False
        self._unconnected = False  # Flow shuts a well with no open connection, until it is opened

    def closed_in_history(self, state: WellState, before_last_step: bool) -> None:
        """A restart file shows a closure at a step's very end only after the next step."""
        self._watered_out = state.is_open and bool(_water_cut(state))
        self._given_up = state.is_open and before_last_step

    def add(
        self, day: float, state: WellState, completion: Completion, opened: bool, changed: bool
    ) -> None:
        if not _same(completion, self._completion):
            self._completion = completion
        self._watered_out &= not (opened or changed)
        self._given_up &= not (opened or changed or "P" in word(state.test, 3))
        self._unconnected = not len(completion.cell) or (self._unconnected and not opened)
        status, limits = self._status(state), self._limits(state)
        planned = self._well.control != "deck"  # a target would open it, whatever its status
        if planned and status == "stopped":
            limits["reservoir_rate"] = 0.0
        setting = Setting(
            day,
            state.kind,
            status,
            _NO_CONNECTION if planned and status == "shut" else self._completion,
            self._bhp_limit(state),
            efficiency=state.efficiency,
            max_water_cut=_water_cut(state),
            reopens=(opened or changed) and state.is_open,
            **limits,
        )
        last = self._settings[-1] if self._settings else None
        if not (last and _goes_on(last, setting)):
            self._settings.append(setting)

    def bore(self) -> Bore:
        return Bore(self._well.name, tuple(self._settings))

    def _status(self, state: WellState) -> Status:
        closed = self._watered_out or self._given_up or self._unconnected or state.status == "SHUT"
        other_fluid = state.kind == "injector" and not _injects_water(state)
        if closed or other_fluid or not state.has_controls:
            return "shut"
        return "stopped" if state.status == "STOP" else "open"

    def _bhp_limit(self, state: WellState) -> float | None:
        limit = None if self._well.control == "bhp" else state.limit("BHP")
        return limit or (self._atmosphere if state.kind == "producer" else None)

    def _limits(self, state: WellState) -> dict[str, float]:
        """Without the one that the plan's target is."""
        names = {"RATE": "water_rate", "RESV": "reservoir_rate"}
        if state.kind == "producer":
            names |= {"ORAT": "oil_rate", "WRAT": "water_rate", "LRAT": "liquid_rate"}
        if self._well.control == "rate":
            names.pop(state.mode)
        limits = {
            ours: rate for key, ours in names.items() if (rate := state.limit(key)) is not None
        }
        if state.keyword == "WCONHIST" and state.mode == "RESV":
            observed = [  # WELTARG revises an observation
                limits.get(name, as_number(item(state.record, place)) or 0.0)
                for name, place in (("oil_rate", 4), ("water_rate", 5))
            ]
            limits["reservoir_rate"] = float(np.dot(observed, self._volume_factors))
        return limits


def _same(one: Completion, other: Completion) -> bool:
    return all(np.array_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))


def _goes_on(last: Setting, new: Setting) -> bool:
    """Each new setting costs the simulator a time step, so one that changes nothing is dropped."""
    names = (field.name for field in fields(last) if field.name not in ("day", "reopens"))
    unchanged = all(getattr(last, name) == getattr(new, name) for name in names)
    return unchanged and not (new.reopens and new.max_water_cut)
