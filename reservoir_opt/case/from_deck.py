"""The decks of a case that runs the user's own Flow deck, one for each realization."""

from dataclasses import replace

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.from_maps import Field
from reservoir_opt.case.grid.maps import KEYWORDS
from reservoir_opt.case.schema import CaseSpec, RealizationSpec
from reservoir_opt.case.well_controls import deck_wells
from reservoir_opt.errors import InputError
from simulators.deck.model import Deck, DeckError
from simulators.deck.reading import DeckReading, read_deck


def deck_field(files: CaseFiles, spec: CaseSpec) -> Field:
    _refuse_grid_keys(files, spec)
    try:
        readings = [_read(files, spec, own) for own in spec.realizations or (RealizationSpec(),)]
    except DeckError as error:
        raise InputError(str(error)) from None
    first = readings[0].deck
    if spec.units not in (None, first.units.name):
        raise files.error(
            f'units is "{spec.units}", but the deck is in {first.units.name} units. '
            "Change it, and give bounds and prices in the deck's units."
        )
    for number, reading in enumerate(readings, 1):
        if _outline(reading.deck) != _outline(first):
            raise files.error(
                f"realization {number} has other wells, units or dates than the first. "
                "Let realizations differ only in their geology."
            )
    entries = deck_wells(files, spec.wells, first.wells, first.units, readings[0].uncontrollable)
    wells = tuple(entry.well for entry in entries)
    idle = [w.name for w in wells if w.control == "deck" and w.name in readings[0].without_controls]
    if idle:
        files.warn(
            f"The deck gives no controls to {', '.join(idle)}, so they stay shut. "
            "Control them in the case or in the deck."
        )
    if readings[0].throttles and any(well.control == "rate" for well in wells):
        files.warn(
            f"The deck's {', '.join(readings[0].throttles)} can hold a well below its rate target. "
            'The results mark such a well "below target".'
        )
    return Field([replace(r.deck, wells=wells) for r in readings], entries, readings[0].has_gas)


def _read(files: CaseFiles, spec: CaseSpec, realization: RealizationSpec) -> DeckReading:
    reading = read_deck(
        files.locate(files.need(spec.simulator.deck, "simulator.deck"), "simulator.deck").resolve(),
        periods=spec.schedule.periods,
        report_step=spec.schedule.report_step,
        start=spec.schedule.start,
        controls_include=spec.simulator.controls_include,
        files={
            included: files.locate(name, f'the file for "{included}"').resolve()
            for included, name in realization.files.items()
        },
    )
    files.used.extend(reading.sources)
    files.warnings.extend(reading.warnings)
    return reading


def _outline(deck: Deck) -> object:
    return deck.units, deck.schedule, [(well.name, well.kind) for well in deck.wells]


def _refuse_grid_keys(files: CaseFiles, spec: CaseSpec) -> None:
    for table in ("grid", "oil", "water", "relperm", "initial"):
        if getattr(spec, table) is not None:
            raise files.error(f"the deck describes the reservoir. Remove [{table}].")
    for key in KEYWORDS:
        if any(getattr(realization, key) for realization in spec.realizations):
            raise files.error(
                f"a deck's realizations cannot set {key}. Replace the files that it includes, "
                'as in files = { "PERM.INC" = "2/PERM.INC" }.'
            )
