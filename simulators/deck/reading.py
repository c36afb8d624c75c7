"""Read a user's own deck: its units, its wells and the date on which our control begins."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from simulators.deck.from_maps import summary_name
from simulators.deck.model import Deck, DeckError
from simulators.deck.plan_view import read_plan_view
from simulators.deck.schedule import Event, WellState, WellTracker, first_day, read_events, start_of
from simulators.deck.template import SAME_DAY
from simulators.deck.text import CONTROLS, DeckText, read_text
from simulators.model import FIELD, METRIC, PlanView, Schedule, Units, Well

_HUGE_REPEAT = re.compile(r"\*(?<=\d{9}\*)")  # Flow would fill the memory before it complained
_THROTTLE = re.compile(
    r"^[ \t]*([WG]EFAC|[WG]ECON|GCONPROD|GCONINJE|VFPPROD|VFPINJ)\b", re.MULTILINE | re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class DeckReading:
    deck: Deck  # every well keeps the deck's controls
    sources: tuple[Path, ...]
    has_gas: bool
    uncontrollable: Mapping[str, str]  # well name → why
    without_controls: tuple[str, ...]  # wells that stay shut unless the case controls them
    throttles: tuple[str, ...]  # its keywords that can hold a well below a rate target
    warnings: tuple[str, ...]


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
    try:
        view = read_plan_view(text)
    except DeckError as error:
        view = None
        warnings.append(f"{error} Maps show the wells by cell number, without the permeability.")
    wells = tuple(_well(name, state, view, path) for name, state in states.items())
    schedule = Schedule(start, periods, report_step)
    return DeckReading(
        deck=Deck(
            path=path,
            units=units,
            wells=wells,
            schedule=schedule,
            controls_include=controls_include,
            files=files,
            plan_view=view,
        ),
        sources=tuple(text.sources),
        has_gas=text.has_gas,
        uncontrollable=uncontrollable,
        without_controls=tuple(name for name, state in states.items() if not state.has_controls),
        throttles=_throttles(text),
        warnings=tuple(warnings),
    )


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
    systems = ("METRIC", "FIELD", "LAB", "PVT-M")
    block = next((b for b in text.before("GRID") if b.keyword in systems), None)
    if block is None or block.keyword == "METRIC":
        return METRIC
    if block.keyword != "FIELD":
        raise block.error(f"{block.keyword} units are not supported. Use METRIC or FIELD.")
    return FIELD


def _throttles(text: DeckText) -> tuple[str, ...]:
    schedule = text.blocks[len(text.before("SCHEDULE")) :]
    found = (keyword.upper() for block in schedule for keyword in _THROTTLE.findall(block.text))
    return tuple(dict.fromkeys(found))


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
        after = "".join(block.text for block in text.blocks[len(text.before(CONTROLS)) :])
        note = (
            f"{include.file}, line {include.line}: the simulation ends with the controlled "
            "periods, so the keywords after this INCLUDE have no effect."
        )
        return start, [note] if re.search(r"^\s*[A-Za-z]", after, re.MULTILINE) else []
    if given is not None or len(events) == 1:
        return given or date(0.0), []
    observed = [k for k, event in enumerate(events[:-1]) if event.has("WCONHIST", "WCONINJH")]
    if not observed:
        start, where = date(0.0), "the deck's START"
    else:
        forecast = (e for e in events[observed[-1] + 1 :] if e.has("WCONPROD", "WCONINJE"))
        start, where = date(next(forecast, events[-1]).day), "where the deck's history ends"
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
            if name not in states or not states[name].has_controls:
                states[name] = state
            if state.kind != states[name].kind:
                uncontrollable[name] = "the deck converts it during the controlled periods"
            elif state.kind == "injector" and not state.fluid.startswith("WAT"):
                uncontrollable[name] = f"it injects {state.fluid.lower()}, not water"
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


def _well(name: str, state: WellState, view: PlanView | None, path: Path) -> Well:
    i, j = state.i, state.j
    if view is None:
        return Well(name, state.kind, i, j, i + 0.5, j + 0.5, "deck")
    ny, nx = view.permeability.shape
    if not (0 <= i < nx and 0 <= j < ny):
        raise DeckError(
            f"{path}: WELSPECS puts well {name} in cell ({i + 1}, {j + 1}), outside the "
            f"{nx} × {ny} grid. Correct its position."
        )
    x, y = (float(corners[j : j + 2, i : i + 2].mean()) for corners in (view.x, view.y))
    return Well(name, state.kind, i, j, x, y, "deck")
