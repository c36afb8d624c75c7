"""What an engineer would do anyway, over which a run states its gain."""

from dataclasses import dataclass
from typing import Literal

Name = Literal["initial", "carry-on", "deck", "uniform", "reactive"]

TITLES: dict[Name, str] = {
    "initial": "the initial plan",
    "carry-on": "carrying on",
    "deck": "the deck's own forecast",
    "uniform": "the best uniform plan",
    "reactive": "reactive shut-in",
}


@dataclass(frozen=True)
class Baseline:
    name: Name
    npv: float
    objective: float  # the NPV, or its CVaR
    keeps_limits: bool

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def merit(self) -> tuple[bool, float]:
        """The higher the better."""
        return self.keeps_limits, self.objective
