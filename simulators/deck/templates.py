"""Any model as a deck that lacks only the plan."""

from simulators.deck.from_maps import model_template
from simulators.deck.model import Deck
from simulators.deck.private_copy import deck_template
from simulators.deck.template import Template
from simulators.maps import MapModel
from simulators.model import Model


def template_of(model: Model, refinement: int = 1) -> Template:
    """`refinement` divides the longest time step, but a user's deck keeps its own steps."""
    if isinstance(model, Deck):
        return deck_template(model)
    assert isinstance(model, MapModel)
    return model_template(model, refinement)
