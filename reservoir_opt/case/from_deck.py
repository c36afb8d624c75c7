"""The decks of a case that runs the user's own Flow deck, one for each realization."""

import datetime
from dataclasses import replace

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.deck_history import deck_observations
from reservoir_opt.case.deck_warnings import deck_warnings
from reservoir_opt.case.flow_options import flow_options
from reservoir_opt.case.from_maps import Field
from reservoir_opt.case.schema import CaseSpec, RealizationSpec, ScheduleSpec
from reservoir_opt.case.timeline import check_schedule
from reservoir_opt.case.wells.controls import deck_wells, given_kinds
from reservoir_opt.readers.keyword_files import as_input_errors
from reservoir_opt.readers.maps.properties import KEYWORDS
from reservoir_opt.readers.size_limits import (
    MAX_ENSEMBLE_CELLS,
    MAX_REPORT_STEPS,
    MAX_WELL_STEPS,
    check_size,
)
from simulators.catalog import default_for, too_large
from simulators.cells.scope import fewest_active_cells
from simulators.deck.model import Deck
from simulators.deck.reading import DeckReading, read_deck
from simulators.flow.deck_map import on_the_map


@as_input_errors()
def deck_start(files: CaseFiles, spec: CaseSpec) -> datetime.date:
    """Where the deck hands over to the plan, which does not depend on the plan's periods."""
    one_day = spec.model_copy(update={"schedule": ScheduleSpec(periods=(1.0,))})
    first, *_ = spec.realizations or (RealizationSpec(),)
    return _read(CaseFiles(files.path), one_day, first).deck.schedule.start


@as_input_errors()
def deck_field(files: CaseFiles, spec: CaseSpec) -> Field:
    _refuse_grid_keys(files, spec)
    own, *others = spec.realizations or (RealizationSpec(),)
    reading = _read(files, spec, own)
    first = reading.deck
    _check_size(files, spec, reading)
    _warn_of_code_page(files, reading)
    if spec.units not in (None, first.units.name):
        raise files.error(
            f'units is "{spec.units}", but the deck is in {first.units.name} units. '
            "Change it, and give bounds and prices in the deck's units."
        )
    decks = [_read(files, spec, other).deck for other in others]
    for number, deck in enumerate(decks, 2):
        if _outline(deck) != _outline(first):
            raise files.error(
                f"realization {number} has other wells, units or dates than the first. "
                "Let realizations differ only in their geology."
            )
    options = flow_options(files, spec.simulator)
    first, notes = on_the_map(first, reading.text, options)
    given = given_kinds(files, spec.wells, first.wells, first.schedule) if first.guessed else {}
    kinds = {name: kind for name, kind in given.items() if name in first.guessed}
    wells = tuple(replace(well, kind=kinds.get(well.name, well.kind)) for well in first.wells)
    entries = deck_wells(
        files, spec.wells, wells, first.units, reading.uncontrollable, first.schedule
    )
    wells = tuple(entry.well for entry in entries)
    first = replace(first, wells=wells, guessed=tuple(n for n in first.guessed if n not in kinds))
    controls = reading.controls_file(wells)
    first = replace(first, convertible=reading.convertible(controls, wells))
    if controls.kept:
        files.used.extend(block.file for block in reading.text.replaced[:1] if block.file)
    files.warnings.extend([*notes, *deck_warnings(reading, first, controls, options)])
    models = [first, *(replace(deck, wells=wells) for deck in decks)]
    return Field(models, entries, reading.text.has_gas, observations=deck_observations(reading))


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
    files.used.extend(reading.text.sources)
    files.warnings.extend(reading.warnings)
    return reading


def _check_size(files: CaseFiles, spec: CaseSpec, reading: DeckReading) -> None:
    """Before the other realizations are read, and before Flow spends minutes on the map."""
    deck, count = reading.deck, len(spec.realizations)
    if reason := too_large(spec.simulator.name or default_for(deck), reading.text):
        raise files.error(reason)
    check_schedule(files, deck.schedule, len(deck.wells))
    days = sum(deck.schedule.periods)
    steps = sum(0 < event.day - reading.first_day <= days for event in reading.events)
    check_size(f"{deck.path}, within the periods", steps, MAX_REPORT_STEPS, "report steps")
    check_size(deck.path, steps * len(deck.wells), MAX_WELL_STEPS, "wells × report steps")
    if count > 1:
        cells = fewest_active_cells(reading.text, MAX_ENSEMBLE_CELLS // count)
        check_size(files.path, cells * count, MAX_ENSEMBLE_CELLS, "active cells × realizations")


def _warn_of_code_page(files: CaseFiles, reading: DeckReading) -> None:
    """A deck that is not Unicode is read as Western text, which matters only in a well's name."""
    name = next((well.name for well in reading.deck.wells if not well.name.isascii()), "")
    for path in reading.text.sources if name and max(name) <= "\xff" else ():
        if name.encode("latin-1") in path.read_bytes():
            files.warn(f'{path} is not UTF-8. If the name "{name}" looks wrong, save it as UTF-8.')


def _outline(deck: Deck) -> object:
    return deck.units, deck.schedule, [(well.name, well.kind) for well in deck.wells]


def _refuse_grid_keys(files: CaseFiles, spec: CaseSpec) -> None:
    for table in ("grid", "oil", "water", "relperm", "initial"):
        if getattr(spec, table) is not None:
            raise files.error(f"the deck describes the reservoir. Remove [{table}].")
    for key in (*KEYWORDS, "multipliers", "relperm", "rock_compressibility"):
        if any(getattr(realization, key) for realization in spec.realizations):
            raise files.error(
                f"a deck's realizations cannot set {key}. Replace the files that it includes, "
                'as in files = { "PERM.INC" = "2/PERM.INC" }.'
            )
