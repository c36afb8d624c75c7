"""What the wells of a model from maps did before day 0, and what a simulator makes of that."""

from dataclasses import dataclass

from simulators.model import Floats, Production


@dataclass(frozen=True, eq=False)
class Past:
    """Rates are `[well, interval]`, for the model's first wells. Any later ones are new."""

    days: Floats  # of each interval. The last ends on day 0
    produced: Floats  # oil and water
    injected: Floats
    highest_bhp: float  # at which an injector gives up its rate


@dataclass(frozen=True, eq=False)
class ReplayedPast:
    """The maps are those of day 0."""

    simulator: str
    production: Production  # its steps are the past's intervals
    pressure: Floats
    water_saturation: Floats
