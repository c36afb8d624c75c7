"""Whose turn it is under CCFR: the more a search has gained of late, the more visits it gets."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.ccfr.cmaes import CMAES
from reservoir_opt.search.ccfr.sansde import SaNSDE

Rank = tuple[float, float]  # the violation, then the cost

SHORTEST_STAGNATION = 5  # generations


@dataclass(eq=False, kw_only=True)
class Contender:
    """Whatever competes for visits."""

    contribution: float = 0.0
    unchanged: int = 0  # generations in a row with the same mean and standard deviation

    def credit(self, before: Rank, after: Rank) -> None:
        """Count a visit's gain. A violation is a share of its limit, so also of the cost."""
        eased = before[0] - after[0]
        gain = eased * (abs(before[1]) or 1.0) if eased else before[1] - after[1]
        self.contribution = (self.contribution + (gain if math.isfinite(gain) else 0)) / 2


@dataclass(eq=False)
class GroupSearch(Contender):
    """One group's optimizer, and how it has done."""

    variables: Ints
    optimizer: SaNSDE | CMAES
    spread: Floats | None = None
    outside: Floats | None = None  # as it was when the members were last scored

    @property
    def stagnant(self) -> bool:
        return self.unchanged >= max(len(self.variables), SHORTEST_STAGNATION)

    def face(self, outside: Floats) -> bool:
        """Drop the members' costs if anything else that they depend on has changed, and say so."""
        changed = self.outside is None or not np.array_equal(outside, self.outside)
        if changed:
            self.optimizer.forget_costs()
        self.outside = outside
        return changed

    def count_generation(self) -> None:
        members = self.optimizer.members
        spread = np.array([members.mean(axis=0), members.std(axis=0)])
        same = self.spread is not None and np.array_equal(spread, self.spread)
        self.unchanged = self.unchanged + 1 if same else 0
        self.spread = spread


Visited = TypeVar("Visited", bound=Contender)


def cycle(contenders: Sequence[Visited], cost: Callable[[], float]) -> Iterator[Visited]:
    """Each in turn, then the one that contributes most, until all contribute alike."""
    sound = math.isfinite(cost())  # gains on a failed context say nothing
    for contender in contenders:
        contender.unchanged = 0
        yield contender
    while sound and not _level(contenders, cost()):
        yield max(contenders, key=lambda contender: contender.contribution)


def _level(contenders: Sequence[Contender], cost: float) -> bool:
    """Whether all contributions are equal, within the round-off of the cost.

    They only halve, so on exact equality a group at 0 would wait a thousand visits of each other.
    """
    contributions = [contender.contribution for contender in contenders]
    return max(contributions, default=0) - min(contributions, default=0) <= math.ulp(cost)
