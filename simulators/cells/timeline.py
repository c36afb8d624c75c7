"""The wells through the controlled periods, as the built-in simulator takes them.

The schedule that Flow would get for a plan decides, so a plan means the same on both.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from simulators.cells.grid import ActiveCells
from simulators.cells.restart_wells import RestartWells
from simulators.cells.stages import events_of_periods, instants, steady_stages
from simulators.cells.well_fluids import WellFluids
from simulators.deck.block import Block, item, word
from simulators.deck.lexer import Lexer
from simulators.deck.template import SAME_DAY, Template
from simulators.deck.wells import WellState, WellTracker, as_number, status_in
from simulators.flow.cache import Arrays
from simulators.model import Well
from simulators.reservoir import Bore, Completion, Setting, Status

_NO_CONNECTION = Completion(np.empty(0, np.intp), np.empty(0), 0.0)
_OF_STATUS = ("WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELOPEN")


def read_bores(
    template: Template, arrays: Arrays, active: ActiveCells, fluids: WellFluids
) -> tuple[Bore, ...]:
    days = instants(template)
    restarts = [RestartWells(arrays, active, number) for number in range(len(days))]
    timelines = [_Timeline(well, fluids) for well in template.wells]

    tracker = WellTracker()
    for event in (*template.history, events_of_periods(template)[0]):
        tracker.apply(event.blocks)
    if template.history:
        last = RestartWells(arrays, active, None)
        for timeline, name in zip(timelines, template.names, strict=True):
            before, after = last.get(name), restarts[0].get(name)
            if before and after and after.shut:
                timeline.closed_in_history(tracker.wells[name], before.shut)

    earlier: Mapping[str, WellState] = dict(tracker.wells)
    for day, stage in steady_stages(template):
        restart = restarts[int(np.searchsorted(days, day + SAME_DAY, side="right")) - 1]
        opened = _opened(tracker, stage.blocks)
        for timeline, name in zip(timelines, template.names, strict=True):
            if (state := stage.wells.get(name)) and (known := restart.get(name)):
                changed = name not in earlier or _controls(earlier[name]) != _controls(state)
                timeline.add(day, state, known.completion, name in opened, changed)
        earlier = stage.wells
    return tuple(timeline.bore() for timeline in timelines)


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


class _Timeline:
    """One well's settings, as they are gathered."""

    def __init__(self, well: Well, fluids: WellFluids) -> None:
        self._well, self._fluids = well, fluids
        self._settings: list[Setting] = []
        self._completion = _NO_CONNECTION
        # Flow shut it in the history. That lasts until its controls change or, if it could not
        # flow, until it is tested.
        self._watered_out = self._given_up = False
        self._unconnected = False  # Flow shuts a well with no open connection, until it is opened

    def closed_in_history(self, state: WellState, before_last_step: bool) -> None:
        """A restart file shows a closure at a step's very end only after the next step."""
        self._watered_out = state.is_open and bool(state.water_cut)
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
            max_water_cut=state.water_cut,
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
        other_fluid = state.kind == "injector" and not state.injects_water
        if closed or other_fluid or not state.has_controls:
            return "shut"
        return "stopped" if state.status == "STOP" else "open"

    def _bhp_limit(self, state: WellState) -> float | None:
        limit = None if self._well.control == "bhp" else state.limit("BHP")
        return limit or (self._fluids.atmosphere if state.kind == "producer" else None)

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
        if state.kind == "injector" or not len(self._completion.cell):
            return limits
        cell = self._completion.cell[0]
        ratio = self._fluids.pvt(cell).dissolved_gas
        if state.keyword == "WCONHIST" and state.mode == "RESV":
            observed = [  # WELTARG revises an observation
                state.limit(key) if key in state.limits else as_number(item(state.record, place))
                for place, key in enumerate(("ORAT", "WRAT", "GRAT"), 4)
            ]
            limits["reservoir_rate"] = self._fluids.voidage(cell, [r or 0.0 for r in observed])
        if ratio and (gas := state.limit("GRAT")) is not None:
            limits["oil_rate"] = min(limits.get("oil_rate", math.inf), gas / ratio)
        return limits


def _same(one: Completion, other: Completion) -> bool:
    return all(np.array_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))


def _goes_on(last: Setting, new: Setting) -> bool:
    """Each new setting costs the simulator a time step, so one that changes nothing is dropped."""
    names = (field.name for field in fields(last) if field.name not in ("day", "reopens"))
    unchanged = all(getattr(last, name) == getattr(new, name) for name in names)
    return unchanged and not (new.reopens and new.max_water_cut)
