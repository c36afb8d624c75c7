"""Which plan a run returns: the simplest of those within `simplicity` of the best."""

import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.evaluation.record import Figures
from reservoir_opt.problem import IDLE
from simulators.model import Floats

Item = TypeVar("Item")

_ROUND_DIGITS = (2, 3)  # significant ones. Targets with more are not round


def idle_wells(plan: Floats, by_realization: Sequence[Figures | None]) -> int:
    """How many are at some time kept open for next to nothing, on every realization."""
    rates = [figures["short_rate"] for figures in by_realization if figures is not None]
    idle = np.all([rate < IDLE * plan for rate in rates], axis=0)
    return int(idle.any(axis=-1).sum()) if rates else 0


class _Rating(NamedTuple):
    """The lower the better, in this order."""

    changes: int  # and for each idle well, more than it takes to shut and reopen it
    digits: int
    cost: float

    def covers(self, other: "_Rating") -> bool:
        return self[:2] <= other[:2] and self.cost <= other.cost


class Shortlist(Generic[Item]):
    """The plans that may still be returned. The bar only rises, so one that drops out stays out.

    The choice follows from the plans tried alone, so a run that is cut short makes it too.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._simplifies = case.settings.method == "auto" and case.settings.simplicity > 0
        self._bar = -math.inf
        self._rated: list[tuple[_Rating, Item]] = []

    @property
    def items(self) -> list[Item]:
        return [item for _, item in self._rated]

    @property
    def choice(self) -> Item | None:
        return min(self._rated, key=lambda pair: pair[0])[1] if self._rated else None

    def add(
        self, item: Item, plan: Floats, objective: float, *, obvious: bool, idle: int = 0
    ) -> None:
        """Give only plans that keep every limit. The choice is never below an `obvious` one."""
        share = self._case.settings.simplicity if self._simplifies and not obvious else 0.0
        self._bar = max(self._bar, objective - share * abs(objective))
        if objective < self._bar:
            return
        form = (count_changes(plan) + 3 * idle, self._digits(plan)) if self._simplifies else (0, 0)
        new = _Rating(*form, -objective)
        if not any(rating.covers(new) for rating, _ in self._rated):
            self._rated = [*(pair for pair in self._rated if not new.covers(pair[0])), (new, item)]
        self._rated = [pair for pair in self._rated if -pair[0].cost >= self._bar]

    def _digits(self, plan: Floats) -> int:
        """Whole numbers are round, and so is any figure that the user gave as a limit."""
        case = self._case
        chosen = plan[(case.lower < plan) & (plan < case.upper) & (plan != case.limits.least)]
        chosen = chosen[chosen > 0]
        for digits in _ROUND_DIGITS:
            steps = chosen * 10.0 ** np.maximum(digits - 1 - np.floor(np.log10(chosen)), 0)
            if np.allclose(steps, np.round(steps), rtol=1e-12, atol=0):
                return digits
        return _ROUND_DIGITS[-1] + 1
