"""Read a user's own deck: its units, its wells and the date on which our control begins."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simulators.deck.actions import influences
from simulators.deck.block import item, word
from simulators.deck.controls_file import ControlsFile
from simulators.deck.from_maps import summary_name
from simulators.deck.keywords import UNIT_SYSTEMS
from simulators.deck.model import Deck, DeckError
from simulators.deck.schedule import Event, first_day, history_end, read_events, start_of
from simulators.deck.template import SAME_DAY
from simulators.deck.text import CONTROLS, DeckText, read_text
from simulators.deck.wells import CONTROL_RECORDS, WellState, WellTracker
from simulators.model import FIELD, METRIC, Model, Schedule, Units, Well, WellKind

_CONVERTED = "the deck converts it during the controlled periods"
_HUGE_REPEAT = re.compile(r"\*(?<=\d{9}\*)")  # Flow would fill the memory before it complained


@dataclass(frozen=True, eq=False)
class DeckReading:
    deck: Deck  # every well keeps the deck's controls, and stands at its cell's numbers
    text: DeckText
    events: list[Event]
    first_day: float  # of the controlled periods, from the deck's START
    states: Mapping[str, WellState]  # each well as the deck first runs it in those periods
    uncontrollable: Mapping[str, str]  # well name → why
    warnings: tuple[str, ...]

    def controls_file(self, wells: Sequence[Well]) -> ControlsFile:
        return ControlsFile(self.text, self.events, wells)

    def states_with(self, file: ControlsFile) -> Mapping[str, WellState]:
        """`states`, with what the wells keep of that file."""
        end = self.first_day + sum(self.deck.schedule.periods)
        return _well_states(file.events(), self.first_day, end)[0] if file.kept else self.states

    def convertible(self, file: ControlsFile, wells: Sequence[Well]) -> tuple[str, ...]:
        """The wells that change type within the periods: on a date, or if an action fires."""
        events, reasons = self.events, self.uncontrollable
        if file.kept:
            events, end = file.events(), self.first_day + sum(self.deck.schedule.periods)
            reasons = _well_states(events, self.first_day, end)[1]
        acts = any(event.has("ACTIONX") for event in events)
        run_as = influences(events, self.first_day).run_as if acts else {}
        return tuple(
            well.name
            for well in wells
            if reasons.get(well.name) == _CONVERTED or run_as.get(well.name, set()) - {well.kind}
        )


def read_deck(
    path: Path,
    *,
    periods: tuple[float, ...],
    report_step: float = Schedule.report_step,
    start: datetime.date | None = None,
    controls_include: str | None = None,
    files: Mapping[str, Path] | None = None,
) -> DeckReading:
    """The periods begin at `controls_include`, or else on `start`, or else after the history."""
    files = dict(files or {})
    text = read_text(path, controls_include, files)
    _check_structure(text, path)
    units = _units(text)
    events = read_events(text)
    start, warnings = _start(text, events, start)
    begin = first_day(text, events, start)
    states, uncontrollable = _well_states(events, begin, begin + sum(periods))
    _check_names(list(states), path)
    fluids = _later_fluids(text, states)
    kinds: dict[str, WellKind] = {n: "injector" if f else "producer" for n, f in fluids.items()}
    for name, fluid in fluids.items():
        if fluid and not fluid.startswith("WAT"):
            uncontrollable[name] = f"it injects {fluid.lower()}, not water"
    wells = tuple(
        Well(name, kinds.get(name, s.kind), s.i, s.j, s.i + 0.5, s.j + 0.5, "deck")
        for name, s in states.items()
    )
    schedule = Schedule(start, periods, report_step)
    return DeckReading(
        deck=Deck(
            path=path,
            units=units,
            wells=wells,
            schedule=schedule,
            controls_include=controls_include,
            files=files,
            guessed=tuple(n for n, s in states.items() if not (s.has_controls or n in kinds)),
        ),
        text=text,
        events=events,
        first_day=begin,
        states=states,
        uncontrollable=uncontrollable,
        warnings=tuple(warnings),
    )


def own_forecast(model: Model) -> Deck | None:
    """The deck as the user has it, with every well on its controls. None if it has no forecast."""
    if not isinstance(model, Deck):
        return None
    try:
        text = read_text(model.path, None, model.files)
        events = read_events(text)
    except DeckError:  # as when the controls include does not exist
        return None
    if events[-1].day <= (model.schedule.start - start_of(text).date()).days + SAME_DAY:
        return None
    wells = (replace(w, control="deck", bhp_limit=None, max_water_cut=None) for w in model.wells)
    return replace(model, wells=tuple(wells), controls_include=None, built=None)


def _check_structure(text: DeckText, path: Path) -> None:
    for section in ("RUNSPEC", "SCHEDULE"):
        if not any(block.keyword == section for block in text.blocks):
            raise DeckError(f"{path} has no {section} section. Give the deck's main .DATA file.")
    for block in text.blocks:
        for match in _HUGE_REPEAT.finditer(block.text):
            if "--" not in block.text[block.text.rfind("\n", 0, match.start()) + 1 : match.start()]:
                line = block.line + block.text.count("\n", 0, match.start())
                raise replace(block, line=line).error(
                    "a repeat count of 100 million or more is past the limit. Check the number."
                )
    if restart := text.find("RESTART"):
        raise restart.error(
            "a deck that restarts from another run is not supported. Use the deck of the full "
            "history, and begin the periods after it with schedule.start or controls_include."
        )
    includes = [block for block in text.blocks if block.keyword == CONTROLS]
    if len(includes) > 1 or any(block.keyword == CONTROLS for block in text.before("SCHEDULE")):
        raise includes[-1].error("include the controls file once, in the SCHEDULE section.")


def _units(text: DeckText) -> Units:
    last_first = reversed(text.before("GRID"))  # of several, Flow takes the last
    block = next((block for block in last_first if block.keyword in UNIT_SYSTEMS), None)
    if block is None or block.keyword == "METRIC":
        return METRIC
    if block.keyword != "FIELD":
        raise block.error(f"{block.keyword} units are not supported. Use METRIC or FIELD.")
    return FIELD


def _start(
    text: DeckText, events: list[Event], given: datetime.date | None
) -> tuple[datetime.date, list[str]]:
    def date(day: float) -> datetime.date:
        return (start_of(text) + datetime.timedelta(days=day + SAME_DAY)).date()

    if include := text.find(CONTROLS):
        start = date(events[-1].day)
        if given not in (None, start):
            raise include.error(
                f"the deck includes the controls on {start}, but schedule.start is {given}. "
                "Leave that key out, or move the INCLUDE."
            )
        after = text.blocks[len(text.before(CONTROLS)) + 1 :]
        note = (
            f"{include.file}, line {include.line}: the simulation ends with the controlled "
            "periods, so the keywords after this INCLUDE have no effect."
        )
        return start, [note] if any(block.keyword for block in after) else []
    if given is not None or len(events) == 1:
        return given or date(0.0), []
    day = history_end(events)
    start, where = date(day), "where the deck's history ends" if day else "the deck's START"
    return start, [
        f"The controlled periods begin on {start}, {where}. Set schedule.start to confirm this "
        "date or to choose another."
    ]


def _well_states(
    events: list[Event], begin: float, end: float
) -> tuple[dict[str, WellState], dict[str, str]]:
    """Each well as it first runs in the controlled periods, and those that we cannot control."""
    tracker = WellTracker()
    states: dict[str, WellState] = {}
    uncontrollable: dict[str, str] = {}
    for event in (event for event in events if event.day < end - SAME_DAY):
        tracker.apply(event.blocks)
        if event.day <= begin + SAME_DAY:
            states, uncontrollable = {}, {}
        for name, state in tracker.wells.items():
            if name not in states or (state.has_controls and not states[name].has_controls):
                late = name in states  # it was shut for want of controls
                states[name] = replace(state, status="SHUT") if late else state
            if state.kind != states[name].kind:
                uncontrollable[name] = _CONVERTED
            elif state.kind == "injector" and not state.fluid.startswith("WAT"):
                uncontrollable.setdefault(name, f"it injects {state.fluid.lower()}, not water")
    return states, uncontrollable


def _check_names(names: list[str], path: Path) -> None:
    if not names:
        raise DeckError(
            f"{path} defines no well before the controlled periods end. "
            "Put WELSPECS and COMPDAT in its SCHEDULE section, before any controls_include."
        )
    short, count = Counter(map(summary_name, names)).most_common(1)[0]
    if count > 1:
        alike = ", ".join(name for name in names if summary_name(name) == short)
        raise DeckError(
            f"{path}: Flow's results keep 8 characters of a name, so the wells {alike} "
            "cannot be told apart. Shorten their names in the deck."
        )


def _later_fluids(text: DeckText, states: Mapping[str, WellState]) -> dict[str, str]:
    """What wells without controls inject, or "", by records that are not run or only may be."""
    fluids: dict[str, str] = {}
    unknown = {name for name, state in states.items() if not state.has_controls}
    tracker = WellTracker()
    for block in text.section("SCHEDULE") if unknown else ():
        for own in text.replaced if block.keyword == CONTROLS else [block]:
            if own.keyword in ("WELSPECS", "WLIST"):
                tracker.apply([own])
            for record in own.records if own.keyword in CONTROL_RECORDS else ():
                for name in unknown.intersection(tracker.matching(item(record, 1))):
                    fluids.setdefault(name, word(record, 2, "WATER") * ("INJ" in own.keyword))
    return fluids
