"""Grouping and minimizing any bounded Python function."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reservoir_opt.problem import BudgetExhausted, Floats, Outcome, Problem


class FunctionObjective:
    """An `Objective` over a function of one point, which returns a cost or a whole `Outcome`."""

    def __init__(
        self, function: Callable[[Floats], Any], problem: Problem, budget: int | None = None
    ) -> None:
        self._function = function
        self._problem = problem
        self._budget = 2**62 if budget is None else budget
        self._seen: dict[bytes, Outcome] = {}
        self.costs: list[float] = []  # of every distinct point, in order
        self.best_point: Floats | None = None  # among allowed points
        self.best_cost = math.inf

    @property
    def used(self) -> int:
        return len(self.costs)

    @property
    def remaining(self) -> int:
        return self._budget - self.used

    def __call__(self, points: Floats) -> list[Outcome]:
        outcomes = []
        for point in np.ascontiguousarray(points + 0.0):  # adding 0 turns −0 into 0
            key = hashlib.sha256(point).digest()
            if key not in self._seen:
                self._seen[key] = self._evaluate(point)
            outcomes.append(self._seen[key])
        return outcomes

    def _evaluate(self, point: Floats) -> Outcome:
        if self.used >= self._budget:
            raise BudgetExhausted
        value = self._function(point.copy())
        outcome = value if isinstance(value, Outcome) else Outcome(float(value))
        if outcome.failed:
            outcome = Outcome(math.inf)
        self.costs.append(outcome.cost)
        if outcome.cost < self.best_cost and self._problem.allows(point):
            self.best_point, self.best_cost = point.copy(), outcome.cost
        return outcome
