"""From a user's deck to its nearest oil-water model. The built-in simulator needs that exact."""

from collections.abc import Iterator
from dataclasses import replace

from simulators.cells import aquifers, gas, gas_caps, grid, regions, scope, tables
from simulators.cells.end_points import read_end_points
from simulators.cells.flow_files import model_arrays
from simulators.cells.nearest_controls import NEAREST, with_nearest_controls
from simulators.cells.notes import listed
from simulators.cells.restart_wells import RestartWells
from simulators.cells.stages import events_of_periods
from simulators.cells.timeline import read_bores
from simulators.cells.well_fluids import WellFluids
from simulators.cells.well_scope import schedule_left_out, tables_left_out
from simulators.deck.built import BuiltDeck, LeftOut
from simulators.deck.model import Deck
from simulators.deck.private_copy import deck_template
from simulators.deck.template import Template
from simulators.deck.text import DeckText, read_text
from simulators.flow.cache import Arrays
from simulators.flow.options import FlowOptions
from simulators.model import ReservoirSummary, Spread, Well
from simulators.reservoir import Reservoir


def refusal(deck: Deck) -> str | None:
    """Until the deck is built, from its text alone: before Flow spends any time on the history."""
    if deck.built is None:
        text = read_text(deck.path, deck.controls_include, deck.files)
        cells = scope.fewest_active_cells(text)
        reason, left_out = scope.unlike(text), tuple(_in_text(deck_template(deck, text), text))
    else:
        cells = deck.built.summary.active_cells
        reason, left_out = deck.built.unlike, deck.built.left_out
    if left_out:
        return f"the built-in simulator does not model {listed(left_out)}. {scope.REMEDY}"
    if reason:
        return f"the built-in simulator cannot run this deck, since {reason}. {scope.REMEDY}"
    return scope.size_refusal(cells)


def build(deck: Deck, options: FlowOptions) -> Deck:
    """The deck with its nearest oil-water model, whatever that leaves out.

    Raises `SimulationError` if Flow is missing or fails, and `DeckError` if it has no such model.
    """
    text = read_text(deck.path, deck.controls_include, deck.files)
    template = deck_template(deck, text)
    tables.read_curves(text)  # a deck without them need not wait for Flow
    arrays = model_arrays(template, options)
    active = grid.ActiveCells(arrays)
    reservoir = _reservoir(deck, template, text, arrays, active)
    left_out = _each_once(
        *_free_gas(reservoir, text, arrays),
        *_in_text(template, text),
        *tables_left_out(template, arrays, active),
        *scope.arguments_left_out(options),
    )
    built = BuiltDeck(
        reservoir,
        grid.read_rock(arrays),
        _summary(deck, reservoir, arrays),
        left_out,
        scope.ties_wells(left_out),
        aquifer_cells=aquifers.numerical(arrays, active)[0],
        unlike=scope.unlike(text),
        history=arrays.get("HISTORY"),
    )
    try:
        built = _nearest(built, deck, template, text, arrays)
    except (ArithmeticError, LookupError, ValueError) as error:
        # Flow takes forms of its tables that we may not foresee. Its cells still serve a what-if.
        built = replace(built, unlike=f"its tables have a form that cannot be used ({error!r})")
    first = RestartWells(arrays, active, 0)
    return replace(deck, built=built, wells=tuple(_sized(well, first) for well in deck.wells))


def _reservoir(
    deck: Deck, template: Template, text: DeckText, arrays: Arrays, active: grid.ActiveCells
) -> Reservoir:
    """All that Flow's files and the deck's tables give as it is."""
    cells, curves = grid.read_cells(arrays, active), tables.read_curves(text)
    outside, depths = aquifers.numerical(arrays, active)
    cells.depth[outside] = depths
    cells, pvt = regions.with_regions(cells, text, deck.units, arrays, gas.is_free(cells, arrays))
    reservoir = Reservoir(
        shape=active.shape,
        cells=cells,
        connections=grid.read_connections(arrays, active),
        pvt=pvt,
        curves=curves,
        bores=(),
        end_points=read_end_points(text, deck.units, arrays, curves, cells.saturation_region),
        aquifers=tuple(aquifers.analytic(text, arrays, active, template.first_day)),
    )
    bores = read_bores(template, arrays, active, WellFluids(reservoir, text, deck.units, arrays))
    return replace(reservoir, bores=bores)


def _nearest(
    built: BuiltDeck, deck: Deck, template: Template, text: DeckText, arrays: Arrays
) -> BuiltDeck:
    if text.has_gas:
        built = gas_caps.with_gas(built, text, deck.units, arrays)
    reservoir = regions.with_compaction(built.reservoir, text)
    if any(entry.topic in NEAREST for entry in built.left_out):
        reservoir = with_nearest_controls(reservoir, template, deck.units)
    return replace(built, reservoir=reservoir)


def _in_text(template: Template, text: DeckText) -> Iterator[LeftOut]:
    events = [*template.history, *events_of_periods(template)]
    blocks = [*text.before("SCHEDULE"), *(block for event in events for block in event.blocks)]
    yield from scope.keywords_left_out(blocks)
    yield from schedule_left_out(template)


def _free_gas(reservoir: Reservoir, text: DeckText, arrays: Arrays) -> Iterator[LeftOut]:
    if (block := text.find("GAS")) and gas.is_free(reservoir.cells, arrays):
        yield scope.left_out(block, "free gas")


def _each_once(*entries: LeftOut) -> tuple[LeftOut, ...]:
    first: dict[tuple[str, str], LeftOut] = {}
    for entry in entries:
        first.setdefault((entry.keyword, entry.topic), entry)
    return tuple(first.values())


def _sized(well: Well, wells: RestartWells) -> Well:
    """A scenario's new well takes the usual radius and skin of the others."""
    known = wells.get(well.name)
    return replace(well, radius=known.radius, skin=known.skin) if known and known.radius else well


def _summary(deck: Deck, reservoir: Reservoir, arrays: Arrays) -> ReservoirSummary:
    cells = reservoir.cells
    faults = deck.plan_view.faults if deck.plan_view else None
    oil = cells.pore_volume * (1 - cells.water_saturation - arrays.get("SGAS", 0.0)).clip(min=0)
    for region, pvt in enumerate(reservoir.pvt):
        within = cells.pvt_region == region
        pressure = cells.pressure[within]
        growth = regions.pore_growth(pvt.rock_compressibility * (pressure - pvt.rock_pressure))
        oil[within] *= growth / tables.volume_factor(pvt.oil, pressure)
    return ReservoirSummary(
        cells=reservoir.shape[::-1],
        active_cells=len(cells.depth),
        compartments=int(reservoir.compartments().max()) + 1,
        cut_faces=0 if faults is None else len(faults),
        permeability=Spread.of(arrays["PERMX"]),
        porosity=Spread.of(arrays["PORO"]),
        pore_volume=float(arrays["PORV"].sum(dtype=float)),
        oil_in_place=float(oil.sum()),
    )
