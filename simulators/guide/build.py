"""From a model to its guide."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simulators.cells import build as cells
from simulators.cells import notes, scope
from simulators.deck.built import BuiltDeck
from simulators.deck.model import Deck, DeckError
from simulators.deck.private_copy import deck_template
from simulators.deck.text import read_text
from simulators.flow.options import FlowOptions
from simulators.guide import cost, gas_caps
from simulators.guide.coarsen import coarsened
from simulators.guide.fit import fitted
from simulators.guide.model import GuideModel, NoGuide
from simulators.model import Model, Production, SimulationError
from simulators.reservoir import MOST_CELLS, Reservoir

_MOST_TRIES = 6  # to reach a cost


def build(
    model: Model,
    options: FlowOptions,
    most_cells: float,
    most_cost: float,
    simulate: Callable[[Model], Production] | None,
) -> GuideModel:
    """With `simulate`, blocks are fitted to what it gives for all the cells."""
    try:
        model, flow_seconds = _with_cells(model, options)
        built = model.built if isinstance(model, Deck) else None
        fine, reservoir, share = _sized(
            model, built, min(most_cells, MOST_CELLS), most_cost, flow_seconds
        )
    except (SimulationError, DeckError) as error:
        raise NoGuide(f"its cells could not be built: {error}") from None
    full = model.reservoir()
    assert full is not None
    left_out, count = notes.sentences(built) if built else (), len(full.cells.depth)
    if merged := len(reservoir.cells.depth) < len(fine.cells.depth):
        left_out += (f"Its {count:,} cells are merged into {len(reservoir.cells.depth):,}.",)
    guide = GuideModel(
        units=model.units,
        wells=model.wells,
        schedule=model.schedule,
        stand_in=reservoir,
        path=model.deck_path,
        labels=model.compartments(),
        left_out=left_out,
        full_cells=count,
        cost=share,
    )
    if not (merged and simulate):
        return guide
    best = fitted(reservoir, fine, lambda own: simulate(replace(guide, stand_in=own)))
    return replace(guide, stand_in=best)


def _with_cells(model: Model, options: FlowOptions) -> tuple[Model, float]:
    """And the seconds that Flow takes for it."""
    days, has_gas = model.schedule.report_edges, False
    if isinstance(model, Deck):
        text = read_text(model.path, model.controls_include, model.files)
        if model.built is None and not scope.unlike(text):
            model = cells.build(model, options)
        if model.built is None or model.built.unlike:
            raise NoGuide(model.built.unlike if model.built else scope.unlike(text))
        template, has_gas = deck_template(model, text), text.has_gas
        days = np.array([*(event.day for event in template.history), *template.days])
    reservoir = model.reservoir()
    assert reservoir is not None
    return model, cost.flow_seconds(len(reservoir.cells.depth), np.diff(days), has_gas)


def _sized(
    model: Model, built: BuiltDeck | None, most_cells: float, most_cost: float, flow_seconds: float
) -> tuple[Reservoir, Reservoir, float]:
    """The guide with all its cells and as coarsened, and what a gradient costs in Flow runs."""
    full, none = model.without_bubble_point().reservoir(), np.empty(0, np.intp)
    assert full is not None
    caps = built.caps if built else ()
    gone, alone = (built.cap_cells, built.aquifer_cells) if built else (none, none)
    fine, number = gas_caps.without(full, none if gone is None else gone)
    alone = none if alone is None else number[alone][number[alone] >= 0]
    wanted, last = most_cells, np.inf
    for _ in range(_MOST_TRIES):
        coarse, block = coarsened(fine, wanted, alone)
        place = np.where(number >= 0, block[number], -1)
        reservoir = gas_caps.with_tanks(coarse, caps, place)
        share = cost.gradient_seconds(model, reservoir) / flow_seconds
        count, fits = len(coarse.cells.depth), most_cells / len(reservoir.cells.depth)
        if (share <= most_cost and fits >= 1) or count >= last:
            break
        # Larger cells take longer steps too, so the cost falls faster than their count.
        wanted, last = count * min((most_cost / share) ** 0.8, fits, 0.95), count
    return gas_caps.with_tanks(fine, caps, number), reservoir, share
