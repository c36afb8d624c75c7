"""From a model to its guide."""

from simulators.cells import build as cells
from simulators.deck.model import Deck, DeckError
from simulators.flow.options import FlowOptions
from simulators.guide.model import Guide, NoGuide
from simulators.model import Model, SimulationError


def build(model: Model, options: FlowOptions, most_cells: float, most_cost: float) -> Guide:
    left_out: tuple[str, ...] = ()
    if isinstance(model, Deck):
        try:
            model = model if model.built else cells.build(model, options)
        except (SimulationError, DeckError) as error:
            raise NoGuide(f"its cells could not be built: {error}") from None
        assert model.built is not None
        if model.built.left_out:
            left_out = (f"It leaves out {cells.listed(model.built.left_out)}.",)
    reservoir = model.reservoir()
    assert reservoir is not None
    return Guide(
        units=model.units,
        wells=model.wells,
        schedule=model.schedule,
        stand_in=reservoir,
        path=model.deck_path,
        labels=model.compartments(),
        left_out=left_out,
        full_cells=len(reservoir.cells.depth),
        cost=0.02,
    )
