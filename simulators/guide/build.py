"""From a model to its guide."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulators.cells import build as cells
from simulators.cells import tables
from simulators.cells.flow_files import model_arrays
from simulators.deck.block import word
from simulators.deck.model import Deck, DeckError
from simulators.deck.private_copy import deck_template
from simulators.deck.text import DeckText, read_text
from simulators.flow.options import FlowOptions
from simulators.guide import cost, end_points, notes
from simulators.guide.aquifers import with_aquifers
from simulators.guide.coarsen import coarsened
from simulators.guide.draft import Draft
from simulators.guide.gas import with_gas
from simulators.guide.model import GuideModel, NoGuide
from simulators.guide.wells import with_nearest_controls
from simulators.model import Model, SimulationError
from simulators.reservoir import MOST_CELLS, Reservoir

_MOST_TRIES = 6  # to reach a cost


class _Source(NamedTuple):
    model: Model  # with its cells
    draft: Draft
    flow_seconds: float
    left_out: tuple[str, ...] = ()
    gas_oil_ratio: float = 0.0


def build(model: Model, options: FlowOptions, most_cells: float, most_cost: float) -> GuideModel:
    try:
        source = _of_deck(model, options) if isinstance(model, Deck) else _of_maps(model)
        reservoir, share = _sized(source, min(most_cells, MOST_CELLS), most_cost)
    except (SimulationError, DeckError) as error:
        raise NoGuide(f"its cells could not be built: {error}") from None
    except NoGuide:
        raise
    except (ArithmeticError, LookupError, ValueError) as error:
        # Flow takes forms of its tables that we may not foresee, and can search without a guide.
        raise NoGuide(f"its tables have a form that the guide cannot use ({error!r})") from error
    full = source.model.reservoir()
    assert full is not None
    left_out, count = source.left_out, len(full.cells.depth)
    if len(reservoir.cells.depth) < len(source.draft.reservoir.cells.depth):
        left_out += (f"Its {count:,} cells are merged into {len(reservoir.cells.depth):,}.",)
    return GuideModel(
        units=model.units,
        wells=model.wells,
        schedule=model.schedule,
        stand_in=reservoir,
        path=model.deck_path,
        labels=source.model.compartments(),
        left_out=left_out,
        full_cells=count,
        cost=share,
        gas_oil_ratio=source.gas_oil_ratio,
    )


def _sized(source: _Source, most_cells: float, most_cost: float) -> tuple[Reservoir, float]:
    last = np.inf
    for _ in range(_MOST_TRIES):
        reservoir = coarsened(source.draft, most_cells)
        share = cost.gradient_seconds(source.model, reservoir) / source.flow_seconds
        count = len(reservoir.cells.depth)
        if share <= most_cost or count >= last:
            break
        # Larger cells take longer steps too, so the cost falls faster than their count.
        most_cells, last = count * min((most_cost / share) ** 0.8, 0.95), count
    return reservoir, share


def _plain(reservoir: Reservoir) -> Draft:
    return Draft(
        reservoir, end_points.of_cells(reservoir, {}), np.zeros(len(reservoir.cells.depth), bool)
    )


def _of_maps(model: Model) -> _Source:
    reservoir = model.reservoir()
    assert reservoir is not None
    steps = np.diff(model.schedule.report_edges)
    return _Source(
        model, _plain(reservoir), cost.flow_seconds(len(reservoir.cells.depth), steps, False)
    )


def _of_deck(deck: Deck, options: FlowOptions) -> _Source:
    text = read_text(deck.path, deck.controls_include, deck.files)
    _require_oil_and_water(text)
    if deck.built is None:
        deck = cells.build(deck, options)
    assert deck.built is not None
    reservoir, left_out = deck.built.reservoir, deck.built.left_out
    template = deck_template(deck, text)
    steps = np.diff([*(event.day for event in template.history), *template.days])
    seconds = cost.flow_seconds(len(reservoir.cells.depth), steps, text.has_gas)
    if not left_out:
        return _Source(deck, _plain(reservoir), seconds)

    arrays, ratio = model_arrays(template, options), 0.0
    scaling = text.find("SCALECRS")
    draft = replace(
        _plain(reservoir),
        end_points=end_points.of_cells(reservoir, arrays),
        three_point=bool(scaling and word(scaling.records[0], 1).startswith("Y")),
    )
    draft = with_aquifers(draft, deck, text, arrays)
    if text.has_gas:
        draft, ratio = with_gas(draft, text, deck.units, arrays)
    reservoir = _with_compaction(draft.reservoir, text)  # after the gas, which resets the pores
    draft = replace(draft, reservoir=with_nearest_controls(reservoir, template, deck.units, ratio))
    return _Source(deck, draft, seconds, notes.sentences(left_out, draft), ratio)


def _with_compaction(reservoir: Reservoir, text: DeckText) -> Reservoir:
    """The first ROCKTAB table's slope at the mean pressure, as every rock's compressibility."""
    if (block := text.find("ROCKTAB")) is None:
        return reservoir
    rows, multipliers = tables.read_tables(block, 5 if text.find("RKTRMDIR") else 3)[0][:2]
    mean = float(np.average(reservoir.cells.pressure, weights=reservoir.cells.pore_volume))
    low, level, high = np.interp(mean * np.array([0.8, 1.0, 1.2]), rows, multipliers).tolist()
    slope = max((high - low) / (0.4 * mean * level), 0.0)
    pvt = tuple(
        replace(own, rock_pressure=mean, rock_compressibility=slope) for own in reservoir.pvt
    )
    own = replace(reservoir.cells, pore_volume=level * reservoir.cells.pore_volume)
    return replace(reservoir, cells=own, pvt=pvt)


def _require_oil_and_water(text: DeckText) -> None:
    phases = {block.keyword for block in text.before("GRID")}
    for phase in ("OIL", "WATER"):
        if phase not in phases:
            raise NoGuide(f"the deck has no {phase.lower()} phase")
    if "CO2STORE" in phases:
        raise NoGuide("the deck stores CO2 in brine, and has no oil")
