"""A case and its plan as a scenario leaves them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.case import Case
from reservoir_opt.economics.cash_flow import Outlays
from reservoir_opt.economics.timeline import discount
from reservoir_opt.errors import InputError
from reservoir_opt.what_if.scenarios import Timed
from simulators.model import Floats


@dataclass(frozen=True, eq=False)
class Variant:
    """The base case's wells keep their places. New wells follow them."""

    case: Case
    plan: Floats
    pinned: NDArray[np.bool_]  # [well, period]: targets that optimizing again must leave alone
    outlays: Outlays = ()  # for drilling and converting
    notes: tuple[str, ...] = ()

    @classmethod
    def unchanged(cls, case: Case, plan: Floats) -> Self:
        # A plan that shuts a well whose bounds do not reach 0 does so on purpose.
        return cls(case, plan, (plan == 0) & (case.lower != 0))

    @property
    def cost(self) -> float:
        """The outlays' present value."""
        rate = self.case.economics.discount_rate
        return float(sum(amount * discount(rate, np.array(day)) for day, amount in self.outlays))

    def with_targets(self, wells: list[int], periods: slice, targets: Floats | float) -> Self:
        plan, pinned = self.plan.copy(), self.pinned.copy()
        plan[wells, periods] = targets
        pinned[wells, periods] = True
        return replace(self, plan=plan, pinned=pinned)

    def periods(self, change: Timed, last: int | None = None) -> slice:
        count = self.plan.shape[1]
        if (latest := max(change.from_period, last or 0)) > count:
            known = f"The case's periods are 1 to {count}" if count > 1 else "The case has only one"
            raise InputError(
                f"there is no period {latest}. {known}; to have more, split schedule.periods."
            )
        return slice(change.from_period - 1, last)

    def breaches(self) -> list[str]:
        """Where the plan breaks bounds or limits. The scenario's own shut-ins break none."""
        upper = np.where(self.pinned & (self.plan == 0), 0.0, self.case.upper)
        return replace(self.case, upper=upper).limits.breaches(self.plan)

    def to_optimize(self) -> Case:
        """A case that no file holds: it starts from this plan, and keeps the pinned targets."""
        lower = np.where(self.pinned, self.plan, self.case.lower)
        upper = np.where(self.pinned, self.plan, self.case.upper)
        start = np.clip(self.plan, lower, upper)
        case = replace(self.case, lower=lower, upper=upper, initial_plan=start, path=None)
        if conflict := case.limits.conflict():
            raise InputError(f"its own targets leave no plan within {conflict}.")
        return case


def carried(plan: Floats, case: Case, idle: bool = False) -> Floats:
    """The plan of another variant, within this case's bounds and so with its pinned targets.

    Wells that the plan lacks keep their initial targets, or if `idle` flow as little as they may.
    """
    shared = min(len(plan), len(case.wells))
    targets = case.initial_plan.copy()
    if idle:
        backed_off = [[(w.kind, w.control) == ("producer", "bhp")] for w in case.wells]
        targets = np.where(backed_off & (case.lower > 0), case.upper, case.lower)
    targets[:shared] = plan[:shared]
    return np.where(case.lower < case.upper, np.clip(targets, case.lower, case.upper), case.lower)
