"""Each well as a run will treat it: its type, who controls it, and its limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.readers.keyword_files import as_input_errors
from simulators.deck.block import word
from simulators.deck.controls import planned
from simulators.deck.model import Deck
from simulators.deck.reading import read_deck
from simulators.deck.wells import WellState, as_number
from simulators.model import Well

_ECONOMIC = ("ORAT", "GRAT", "WCT", "GOR", "WGR")  # the items of WECON


@dataclass(frozen=True)
class WellSetup:
    name: str
    type: str
    controlled_by: str  # "plan" or "deck"
    control: str | None  # "rate" or "bhp", or the deck's own mode; None if nothing runs the well
    x: float
    y: float
    lower: float | None = None  # the widest bounds in any period
    upper: float | None = None
    bhp_limit: float | None = None  # the case's, or else the deck's when the plan begins
    least_rate: float | None = None
    max_water_cut: float | None = None
    deck_status: str | None = None  # when the plan begins
    # Those that hold then, such as WRAT, with the target of a well that the deck controls.
    deck_limits: Mapping[str, float | str] = field(default_factory=dict)  # text names a UDQ
    shut: tuple[bool, ...] = ()  # by period: whether its status, dates or bounds keep it shut
    type_is_guess: bool = False  # only the preferred phase in a deck suggests it
    efficiency: float = 1.0  # the deck's WEFAC times its GEFAC, when the plan begins


def well_setups(case: Case) -> tuple[WellSetup, ...]:
    states = _deck_states(case)
    return tuple(_setup(case, k, states.get(well.name)) for k, well in enumerate(case.wells))


def _deck_states(case: Case) -> Mapping[str, WellState]:
    deck = case.model
    if not isinstance(deck, Deck):
        return {}
    with as_input_errors():
        reading = read_deck(
            deck.path,
            periods=deck.schedule.periods,
            start=deck.schedule.start,
            controls_include=deck.controls_include,
            files=deck.files,
        )
        return reading.states_with(reading.controls_file(deck.wells))


def _setup(case: Case, number: int, state: WellState | None) -> WellSetup:
    well = case.wells[number]
    ours = well.control != "deck"
    limits = _limits(well, state) if state else {}
    bhp = limits.get("BHP")
    if not isinstance(bhp, str) and (ours or (state and state.mode != "BHP")):
        limits.pop("BHP", None)
    own = None if well.control == "bhp" else well.bhp_limit
    # Bounds of 0 to 0 only say that the well is shut for a time.
    running = case.upper[number] > 0 if (case.upper[number] > 0).any() else slice(None)
    least = 0.0 if case.least_rate is None else float(case.least_rate[number])
    return WellSetup(
        name=well.name,
        type=well.kind,
        controlled_by="plan" if ours else "deck",
        control=well.control if ours else (state.mode or None) if state else None,
        x=well.x,
        y=well.y,
        lower=float(np.min(case.lower[number, running])) if ours else None,
        upper=float(np.max(case.upper[number])) if ours else None,
        bhp_limit=own or (bhp if isinstance(bhp, float) else None),
        least_rate=least or None,
        max_water_cut=well.max_water_cut,
        deck_status=state.status.lower() if state else None,
        deck_limits=limits,
        shut=tuple((case.upper[number] == 0).tolist()),
        type_is_guess=isinstance(case.model, Deck) and well.name in case.model.guessed,
        efficiency=state.efficiency if state else 1.0,
    )


def _limits(well: Well, state: WellState) -> dict[str, float | str]:
    """Without the one that a target sets."""
    ours = well.control != "deck"
    running = planned(state, well, 1.0 if ours else math.nan)
    # An economic limit does nothing to observed rates, and a ratio nothing without a workover.
    ratios = _ECONOMIC if word(state.economic, 7, "NONE") != "NONE" else _ECONOMIC[:2]
    economic = zip(() if running.history else ratios, state.economic[1:], strict=False)
    return {
        name: text if (value := running.limit(name)) is None or not math.isfinite(value) else value
        for name, text in running.limits.items()
        if not (ours and name == running.mode)
    } | {f"WECON {name}": value for name, text in economic if (value := as_number(text))}
