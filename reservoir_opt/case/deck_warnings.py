"""What a deck's text already shows about how it will take the plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from reservoir_opt.wording import some
from simulators.deck.actions import cited
from simulators.deck.controls_file import ControlsFile
from simulators.deck.model import Deck
from simulators.deck.private_copy import deck_template
from simulators.deck.reading import DeckReading
from simulators.deck.template import Template
from simulators.deck.text import DeckText
from simulators.deck.wells import RATES, WellState
from simulators.flow.options import FlowOptions
from simulators.flow.program import flow_version
from simulators.model import SimulationError

_SHOWN = 12  # well names in one warning
_READS_SKIPPED = "2022.10"  # the last release of Flow that is known to


def deck_warnings(
    reading: DeckReading, deck: Deck, file: ControlsFile, options: FlowOptions
) -> Iterator[str]:
    """`deck` is the reading's, with its wells as the case has them."""
    template = deck_template(deck, reading.text)
    if lost := list(file.lost()):
        yield (
            f"{reading.text.replaced[0].file}: the plan takes this file's place, so its "
            f"{some(lost, _SHOWN)} will have no effect. Move what should stay into the deck, "
            "before the INCLUDE."
        )
    yield from _skipped(reading.text, options)
    yield from _guessed_types(deck)
    yield from _opened_and_idle(reading, deck, file)
    yield from _limits(reading.text, template)
    yield from _rivals(template)


def _skipped(text: DeckText, options: FlowOptions) -> Iterator[str]:
    with suppress(SimulationError):  # there is no Flow to ask
        release = flow_version(options).get("flow", "")[:7] if text.skipped else ""
        if release and release <= _READS_SKIPPED:
            yield (
                f"{text.skipped[0]}: what SKIP hides is left out, as in Eclipse and a current "
                f"Flow. Flow {release} alone would read it, and so give other results."
            )


def _guessed_types(deck: Deck) -> Iterator[str]:
    known = {well.kind for well in deck.wells if well.name not in deck.guessed}
    for kind in ("injector", "producer"):
        names = [w.name for w in deck.wells if w.kind == kind and w.name in deck.guessed]
        # A waterflood needs injectors. Beside known producers alone, its water wells are those.
        if names and not (kind == "injector" and known == {"producer"}):
            yield (
                f"The type of {some(names, _SHOWN)} is a guess: {kind}, by the preferred phase in "
                "WELSPECS. Confirm or correct it in the column type of a wells table (wells.file)."
            )


def _opened_and_idle(reading: DeckReading, deck: Deck, file: ControlsFile) -> Iterator[str]:
    states, wells = reading.states, deck.wells
    opens: Mapping[str, bool] = {} if file.is_a_plan else file.opens
    # Where the deck runs some wells of a type, one that it gives no controls may be for gauges.
    run = {well.kind for well in wells if states[well.name].has_controls or well.name in opens}
    unrun = {w.name for w in wells if w.name in reading.deck.guessed and w.kind in run}
    unrun |= {name for name in opens if not opens[name]}
    ours = [well.name for well in wells if well.control != "deck"]
    if opened := [name for name in ours if _is_shut(states[name]) or name in unrun]:
        yield (
            f"The deck has {some(opened, _SHOWN)} shut, and a target above 0 opens a well. Leave "
            "an observation well out of `names`, or give it the control deck in a wells table."
        )
    others = [well.name for well in wells if well.control == "deck" and well.name not in file.kept]
    if idle := [name for name in others if not states[name].has_controls]:
        yield (
            f"The deck gives no controls to {some(idle, _SHOWN)}, so they stay shut. "
            "Control them in the case or in the deck."
        )


def _is_shut(state: WellState) -> bool:
    only_observed = state.mode in RATES and not state.rate and state.limit(state.mode) == 0
    return state.has_controls and (not state.is_open or only_observed)


def _limits(text: DeckText, template: Template) -> Iterator[str]:
    """From a plan in which every controlled well runs."""
    targets = np.array([[np.nan if well.control == "deck" else 1.0] for well in template.wells])
    unlimited: dict[str, None] = {}
    part_time: dict[str, None] = {}
    held: dict[str, dict[str, None]] = defaultdict(dict)
    for stage in template.stages(np.repeat(targets, len(template.schedule.periods), axis=1)):
        for well in (well for well in template.wells if well.name in stage.wells):
            name, state = well.name, stage.wells[well.name]
            on_rate = state.mode in RATES and not _is_shut(state)
            if on_rate and ("BHP" not in state.limits or state.limit("BHP") == 0):
                unlimited[name] = None
            if well.control == "deck":
                continue
            if well.control == "rate" and state.efficiency < 1:
                part_time[name] = None
            if name in stage.closures:
                held[f"{cited(stage.closures[name])} shuts"][name] = None
            for key in state.limits.keys() - {state.mode}:
                if state.limit(key) is None:
                    held[f"UDQ {state.limits[key]} sets a limit of"][name] = None
                elif key in RATES or (key == "THP" and state.limit(key)):
                    held[f"{key} limit holds for"][name] = None
    for well in template.wells:
        if well.control != "deck" and (cause := template.influences.cut_off.get(well.name)):
            held[f"{cause} shuts every connection of"][well.name] = None
    if unlimited and not text.find("FBHPDEF"):
        yield (
            f"Neither the deck nor the case gives a BHP limit to {some(list(unlimited), _SHOWN)}, "
            "so a rate target may be met at an impossible pressure. Set bhp_limit."
        ) + " One in the file that the plan replaces does not count." * bool(text.replaced)
    for cause, names in sorted(held.items()):
        yield f"The deck's {cause} {some(list(names), _SHOWN)}, whatever the plan's target."
    if part_time:
        factors = ", ".join(keyword for keyword in ("WEFAC", "GEFAC") if text.find(keyword))
        yield (
            f"The deck's {factors} can hold a well below its rate target, which is the rate while "
            f'on stream. The results mark {some(list(part_time), _SHOWN)} "below target".'
        )


def _rivals(template: Template) -> Iterator[str]:
    found = template.influences
    acting: dict[str, list[str]] = defaultdict(list)
    for name in (well.name for well in template.wells if well.control != "deck"):
        for cause in [*found.actions.get(name, ()), *found.rules.get(name, {}).values()]:
            acting[cause].append(name)
    for cause, names in acting.items():
        yield (
            f"The deck's {cause} acts on {some(names, _SHOWN)} and can override the plan. "
            "Each result says if it did."
        )
    for cause, culprit in found.fatal.items():
        yield f"The deck's {cause} {culprit}, so a simulation fails if it fires."
    if found.drilled_by_action:
        yield (
            f"Only an ACTIONX defines {some(found.drilled_by_action, _SHOWN)}, so their volumes "
            "are missing from the NPV. Define them with WELSPECS before the action."
        )
