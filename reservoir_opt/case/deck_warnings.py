"""What a deck's text already shows about how it will take the plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.wording import some
from simulators.deck.actions import cited
from simulators.deck.private_copy import deck_template
from simulators.deck.reading import DeckReading
from simulators.deck.template import SAME_DAY, Template
from simulators.deck.wells import RATES, WellState
from simulators.model import Well

_SHOWN = 12  # well names in one warning
_THROTTLES = ("WEFAC", "GEFAC", "WECON")


def deck_warnings(reading: DeckReading, wells: Sequence[Well], typed: set[str]) -> Iterator[str]:
    """`typed` are the wells whose type the case gives."""
    template = deck_template(replace(reading.deck, wells=tuple(wells)), reading.text)
    yield from _guessed_types(reading, wells, typed)
    yield from _opened_and_idle(reading, wells)
    yield from _limits(reading, template)
    yield from _rivals(template)
    end = reading.first_day + sum(template.schedule.periods) - SAME_DAY
    used = {block.keyword for e in reading.events if e.day < end for block in e.blocks}
    throttles = [keyword for keyword in _THROTTLES if keyword in used]
    if throttles and any(well.control == "rate" for well in wells):
        yield (
            f"The deck's {', '.join(throttles)} can hold a well below its rate target. "
            'The results mark such a well "below target".'
        )


def _guessed_types(reading: DeckReading, wells: Sequence[Well], typed: set[str]) -> Iterator[str]:
    guessed = set(reading.guessed) - typed
    known = {well.kind for well in wells if well.name not in guessed}
    for kind in ("injector", "producer"):
        names = [w.name for w in wells if w.kind == kind and w.name in guessed]
        # A waterflood needs injectors. Beside known producers alone, its water wells are those.
        if names and not (kind == "injector" and known == {"producer"}):
            yield (
                f"The type of {some(names, _SHOWN)} is a guess: {kind}, by the preferred phase in "
                "WELSPECS. Confirm or correct it in the column type of a wells table (wells.file)."
            )


def _opened_and_idle(reading: DeckReading, wells: Sequence[Well]) -> Iterator[str]:
    def is_shut(state: WellState) -> bool:
        only_observed = state.mode in RATES and not state.rate and state.limit(state.mode) == 0
        return state.has_controls and (not state.is_open or only_observed)

    states = reading.states
    ours = [well for well in wells if well.control != "deck"]
    # Where the deck runs some wells of a type, one that it gives no controls may be for gauges.
    run = {well.kind for well in wells if states[well.name].has_controls}
    unrun = {w.name for w in ours if w.name in reading.guessed and w.kind in run}
    if opened := [w.name for w in ours if is_shut(states[w.name]) or w.name in unrun]:
        yield (
            f"The deck has {some(opened, _SHOWN)} shut, and a target above 0 opens a well. Leave "
            "an observation well out of `names`, or give it the control deck in a wells table."
        )
    if idle := [w.name for w in wells if w.control == "deck" and not states[w.name].has_controls]:
        warning = (
            f"The deck gives no controls to {', '.join(idle)}, so they stay shut. "
            "Control them in the case or in the deck."
        )
        if any(block.keyword for block in reading.text.replaced):
            name = reading.deck.controls_include
            warning += f" The plan replaces {name}, which serves only to guess each well's type."
        yield warning


def _limits(reading: DeckReading, template: Template) -> Iterator[str]:
    """From a plan in which every controlled well runs."""
    controlled = [well for well in template.wells if well.control != "deck"]
    targets = np.array([[np.nan if well.control == "deck" else 1.0] for well in template.wells])
    unlimited: dict[str, None] = {}
    held: dict[str, dict[str, None]] = defaultdict(dict)
    for stage in template.stages(np.repeat(targets, len(template.schedule.periods), axis=1)):
        for name in (well.name for well in controlled if well.name in stage.wells):
            state = stage.wells[name]
            if name in stage.closures:
                held[f"{cited(stage.closures[name])} shuts"][name] = None
            elif state.limits.get("BHP") is None or state.limit("BHP") == 0:
                unlimited[name] = None
            for key in state.limits.keys() - {state.mode}:
                if state.limit(key) is None:
                    held[f"UDQ {state.limits[key]} sets a limit of"][name] = None
                elif key in RATES or (key == "THP" and state.limit(key)):
                    held[f"{key} limit holds for"][name] = None
    if unlimited and not reading.text.find("FBHPDEF"):
        yield (
            f"Neither the deck nor the case gives a BHP limit to {some(list(unlimited), _SHOWN)}, "
            "so a rate target may be met at an impossible pressure. Set bhp_limit."
        )
    for cause, names in sorted(held.items()):
        yield f"The deck's {cause} {some(list(names), _SHOWN)}, whatever the plan's target."


def _rivals(template: Template) -> Iterator[str]:
    found = template.influences
    acting: dict[str, list[str]] = defaultdict(list)
    for name in (well.name for well in template.wells if well.control != "deck"):
        for cause in [*found.actions.get(name, ()), *found.groups.get(name, {}).values()]:
            acting[cause].append(name)
    for cause, names in acting.items():
        yield (
            f"The deck's {cause} acts on {some(names, _SHOWN)} and can override the plan. "
            "Each result says if it did."
        )
    if found.drilled_by_action:
        yield (
            f"Only an ACTIONX defines {some(found.drilled_by_action, _SHOWN)}, so their volumes "
            "are missing from the NPV. Define them with WELSPECS before the action."
        )
