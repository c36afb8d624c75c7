"""An objective that charges for moving away from where the guide is known to be right."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.problem import Floats, Outcome, Problem, Query, Queryable


@dataclass(frozen=True, eq=False)
class Cautious:
    """A `Queryable` whose cost is higher by `charges @ (x − centre)²`."""

    objective: Queryable
    problem: Problem
    centre: Floats
    charges: Floats  # [variable]

    def __call__(self, points: Floats) -> list[Outcome]:
        return self.ask(points, [Query()] * len(points))

    def ask(self, points: Floats, queries: Sequence[Query]) -> list[Outcome]:
        outcomes = self.objective.ask(points, queries)
        return [self._charged(o, x - self.centre) for x, o in zip(points, outcomes, strict=True)]

    def _charged(self, outcome: Outcome, move: Floats) -> Outcome:
        if outcome.parts is None:
            return outcome
        problem, slopes = self.problem, outcome.gradient
        parts = np.bincount(problem.site_of, self.charges * move**2, problem.site_count)
        return replace(
            outcome,
            cost=outcome.cost + float(parts.sum()),
            parts=outcome.parts + parts,
            gradient=None if slopes is None else slopes + 2 * self.charges * move,
            members=tuple(self._charged(member, move) for member in outcome.members),
        )

    @property
    def simulations(self) -> int:
        return self.objective.simulations

    @property
    def used(self) -> int:
        return self.objective.used

    @property
    def remaining(self) -> int:
        return self.objective.remaining
