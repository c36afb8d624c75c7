"""What an engineer would do anyway, over which a run states its gain."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from reservoir_opt.runs.run import History

Name = Literal["initial", "deck", "uniform", "reactive"]

TITLES: dict[Name, str] = {
    "initial": "the initial plan",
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


def gathered(history: "History", others: Iterable[Baseline] = ()) -> tuple[Baseline, ...]:
    """The best of each kind, from a run's own plans and from those simulated beside it."""
    places: dict[Name, int | None] = {"initial": 0, "uniform": history.best_uniform}
    found = [*others, *(_at(history, k, name) for name, k in places.items() if k is not None)]
    best = {baseline.name: baseline for baseline in sorted(found, key=lambda b: b.merit)}
    return tuple(best[name] for name in TITLES if name in best)


def _at(history: "History", place: int, name: Name) -> Baseline:
    npv, objective = (float(np.take(v, place)) for v in (history.npv, history.objective_or_npv))
    return Baseline(name, npv, objective, bool(history.allowed[place]))
