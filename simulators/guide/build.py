"""From a model to its guide."""

from typing import NamedTuple

import numpy as np

from simulators.cells import build as cells
from simulators.cells import notes, scope
from simulators.deck.model import Deck, DeckError
from simulators.deck.private_copy import deck_template
from simulators.deck.text import read_text
from simulators.flow.options import FlowOptions
from simulators.guide import cost
from simulators.guide.coarsen import coarsened
from simulators.guide.draft import Draft
from simulators.guide.model import GuideModel, NoGuide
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


def _of_maps(model: Model) -> _Source:
    reservoir = model.reservoir()
    assert reservoir is not None
    steps = np.diff(model.schedule.report_edges)
    return _Source(
        model, Draft.of(reservoir), cost.flow_seconds(len(reservoir.cells.depth), steps, False)
    )


def _of_deck(deck: Deck, options: FlowOptions) -> _Source:
    text = read_text(deck.path, deck.controls_include, deck.files)
    if deck.built is None and not scope.unlike(text):
        deck = cells.build(deck, options)
    if deck.built is None or deck.built.unlike:
        raise NoGuide(deck.built.unlike if deck.built else scope.unlike(text))
    template, reservoir = deck_template(deck, text), deck.built.reservoir
    steps = np.diff([*(event.day for event in template.history), *template.days])
    seconds = cost.flow_seconds(len(reservoir.cells.depth), steps, text.has_gas)
    draft = Draft.of_deck(deck.built, deck)
    return _Source(deck, draft, seconds, notes.sentences(deck.built), _gas_oil_ratio(reservoir))


def _gas_oil_ratio(reservoir: Reservoir) -> float:
    own = reservoir.cells
    ratios = np.array([pvt.dissolved_gas or 0.0 for pvt in reservoir.pvt])[own.pvt_region]
    return float(np.average(ratios, weights=own.pore_volume * (1 - own.water_saturation) + 1e-30))
