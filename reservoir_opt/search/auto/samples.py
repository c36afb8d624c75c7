"""A few realizations in place of all, for the many steps that need not be exact.

The search ends on the whole ensemble, so nothing stays fitted to a few.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.problem import Floats, Outcome, Query, Queryable, Watched

MINOR_SHARE = 0.1  # of a budget, for each of the lesser stages, such as simplifying
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


def sample_size(realizations: int, simulations: int, evaluations: int) -> int:
    """One that affords so many `evaluations`. 0 if that is over half, which saves too little."""
    size = max(simulations // evaluations, 1)
    return size if 2 * size <= realizations else 0


def sample(record: Watched, size: int, simulations: int) -> Watched:
    """An objective on about `size` realizations, with a budget of its own.

    They are spread by weight from the best point's lowest outcome to its highest. The one that
    comes nearest to a limit is always among them.
    """
    outcome = record.outcome
    assert outcome.weights is not None
    order = np.argsort([member.cost for member in outcome.members], kind="stable")
    places = np.searchsorted(np.cumsum(outcome.weights[order]), (np.arange(size) + 0.5) / size)
    chosen = order[places]
    if (
        outcome.margins is not None
        and (tightest := outcome.margins.min(axis=1).argmin()) not in chosen
    ):
        chosen[np.abs(places - np.flatnonzero(order == tightest)).argmin()] = tightest
    objective = _Sample(record, tuple(np.unique(chosen).tolist()), simulations)
    return Watched(replace(record.problem, realizations=1, start=record.point), objective)


def in_turn(weights: Floats, first: int, count: int) -> list[int]:
    """Realizations for `count` probes, each as often as it weighs. `first` varies the choice."""
    places = (np.arange(count) + first * _GOLDEN % 1) / count
    return (
        np.searchsorted(np.cumsum(weights) / weights.sum(), places)
        .clip(max=len(weights) - 1)
        .tolist()
    )


class _Sample(Queryable):
    def __init__(self, record: Watched, realizations: tuple[int, ...], simulations: int) -> None:
        self._record, self._realizations = record, realizations
        self._before, self._budget = record.simulations, simulations // len(realizations)

    def ask(self, points: Floats, queries: Sequence[Query]) -> list[Outcome]:
        some = self._realizations
        return self._record.ask(points, [replace(query, realizations=some) for query in queries])

    @property
    def simulations(self) -> int:
        return self._record.simulations - self._before

    @property
    def used(self) -> int:
        return self.simulations // len(self._realizations)

    @property
    def remaining(self) -> int:
        return self._budget - self.used
