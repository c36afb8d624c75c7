"""From a user's deck to its cells, or to the reason why the built-in simulator cannot run it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulators.cells import grid, scope, tables
from simulators.cells.flow_files import events_of_periods, model_arrays
from simulators.cells.restart_wells import RestartWells
from simulators.cells.timeline import read_bores, schedule_left_out
from simulators.deck.built import BuiltDeck, LeftOut
from simulators.deck.model import Deck
from simulators.deck.private_copy import deck_template
from simulators.deck.template import Template
from simulators.deck.text import DeckText, read_text
from simulators.flow.cache import Arrays
from simulators.flow.options import FlowOptions
from simulators.model import ReservoirSummary, Spread, Well
from simulators.reservoir import Cells, Pvt, Reservoir

_MOST_NAMED = 6  # in a refusal


def refusal(deck: Deck) -> str | None:
    """From the text alone, so before Flow spends any time on the history."""
    if deck.built is None:
        text = read_text(deck.path, deck.controls_include, deck.files)
        cells = scope.fewest_active_cells(text)
        left_out = _left_out(deck_template(deck, text), text)
    else:
        cells, left_out = deck.built.summary.active_cells, deck.built.left_out
    if left_out:
        return (
            f"the built-in simulator does not model the deck's {listed(left_out)}. {scope.REMEDY}"
        )
    return scope.size_refusal(cells)


def listed(left_out: Sequence[LeftOut]) -> str:
    """Each topic once, by its first keyword."""
    first: dict[str, LeftOut] = {}
    for entry in left_out:
        first.setdefault(entry.topic or entry.keyword, entry)
    named = list(map(str, first.values()))
    more = f", and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return ", ".join(named[:_MOST_NAMED]) + more


def build(deck: Deck, options: FlowOptions) -> Deck:
    """The deck with its nearest oil-water model, whatever that leaves out.

    Raises `SimulationError` if Flow is missing or fails, and `DeckError` if it has no such model.
    """
    text = read_text(deck.path, deck.controls_include, deck.files)
    template = deck_template(deck, text)
    curves = tables.read_curves(text)
    arrays = model_arrays(template, options)
    active = grid.ActiveCells(arrays)
    cells = grid.read_cells(arrays, active)
    pvt = tuple(
        tables.read_pvt(text, deck.units, region, _solution_gas(arrays, cells, region))
        for region in range(cells.pvt_region.max() + 1)
    )
    pvt = _with_flows_rock(pvt, cells, arrays)
    reservoir = Reservoir(
        shape=active.shape,
        cells=cells,
        connections=grid.read_connections(arrays, active),
        pvt=pvt,
        curves=curves,
        bores=read_bores(
            template, arrays, active, tables.atmosphere(deck.units), _volume_factors(cells, pvt)
        ),
    )
    left_out = (*_left_out(template, text), *scope.arguments_left_out(options))
    summary = _summary(deck, reservoir, arrays)
    built = BuiltDeck(
        reservoir, grid.read_rock(arrays), summary, left_out, scope.ties_wells(left_out)
    )
    built = replace(built, history=arrays.get("HISTORY"))
    first = RestartWells(arrays, active, 0)
    return replace(deck, built=built, wells=tuple(_sized(well, first) for well in deck.wells))


def _left_out(template: Template, text: DeckText) -> tuple[LeftOut, ...]:
    events = [*template.history, *events_of_periods(template)]
    blocks = [*text.before("SCHEDULE"), *(block for event in events for block in event.blocks)]
    first: dict[tuple[str, str], LeftOut] = {}
    for entry in (*scope.keywords_left_out(blocks), *schedule_left_out(template)):
        first.setdefault((entry.keyword, entry.topic), entry)
    return tuple(first.values())


def _sized(well: Well, wells: RestartWells) -> Well:
    """A scenario's new well takes the usual radius and skin of the others."""
    known = wells.get(well.name)
    return replace(well, radius=known.radius, skin=known.skin) if known and known.radius else well


def _solution_gas(arrays: Arrays, cells: Cells, region: int) -> float:
    """The mean in the region's oil."""
    if "RS" not in arrays:
        return 0.0
    oil = cells.pore_volume * (1 - cells.water_saturation) * (cells.pvt_region == region)
    return float(np.average(arrays["RS"], weights=oil if oil.any() else None))


def _with_flows_rock(pvt: tuple[Pvt, ...], cells: Cells, arrays: Arrays) -> tuple[Pvt, ...]:
    """Without ROCKOPTS, release 2022.10 gives every region the first ROCK record.

    Its oil in place shows whether this release does.
    """
    pressure, compressibility = pvt[0].rock_pressure, pvt[0].rock_compressibility
    first = tuple(
        replace(own, rock_pressure=pressure, rock_compressibility=compressibility) for own in pvt
    )
    if "FOIP" not in arrays:
        return pvt
    return min(pvt, first, key=lambda rock: abs(_oil_in_place(cells, rock) - arrays["FOIP"][0]))


def _volume_factors(cells: Cells, pvt: Sequence[Pvt]) -> tuple[float, float]:
    """Of oil and water in the first region, at the field's mean pressure."""
    pressure = np.atleast_1d(np.average(cells.pressure, weights=cells.pore_volume))
    oil, water = (tables.volume_factor(liquid, pressure) for liquid in (pvt[0].oil, pvt[0].water))
    return float(oil[0]), float(water[0])


def _summary(deck: Deck, reservoir: Reservoir, arrays: Arrays) -> ReservoirSummary:
    cells = reservoir.cells
    faults = deck.plan_view.faults if deck.plan_view else None
    return ReservoirSummary(
        cells=reservoir.shape[::-1],
        active_cells=len(cells.depth),
        compartments=int(reservoir.compartments().max()) + 1,
        cut_faces=0 if faults is None else len(faults),
        permeability=Spread.of(arrays["PERMX"]),
        porosity=Spread.of(arrays["PORO"]),
        pore_volume=float(arrays["PORV"].sum(dtype=float)),
        oil_in_place=_oil_in_place(cells, reservoir.pvt),
    )


def _oil_in_place(cells: Cells, regions: Sequence[Pvt]) -> float:
    oil = cells.pore_volume * (1 - cells.water_saturation)
    for region, pvt in enumerate(regions):
        within = cells.pvt_region == region
        pressure = cells.pressure[within]
        strain = pvt.rock_compressibility * (pressure - pvt.rock_pressure)
        oil[within] *= (1 + strain + strain**2 / 2) / tables.volume_factor(pvt.oil, pressure)
    return float(oil.sum())
