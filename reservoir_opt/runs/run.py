"""An optimization run, finished or in progress."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.forecast import Forecast
from simulators.model import Floats

StopReason = Literal["budget", "budget_in_grouping", "converged", "interrupted", "running"]


@dataclass(frozen=True, eq=False)
class History:
    """One entry for each distinct plan, in the order asked."""

    simulations: NDArray[np.int64]  # spent up to and including this plan
    npv: Floats  # NaN where a simulation failed
    allowed: NDArray[np.bool_]  # False for a plan whose targets or results break a limit
    phase: tuple[str, ...]  # "start", "grouping" or "search"
    objective: Floats | None = None  # the NPV, or its CVaR. None in older runs, which had no CVaR
    violation: Floats | None = None  # of the limits on results. Likewise

    @property
    def allowed_objective(self) -> Floats:
        """NaN for a plan that failed or is not allowed."""
        return np.where(
            self.allowed, self.npv if self.objective is None else self.objective, np.nan
        )

    @property
    def best_npv(self) -> Floats:
        """The NPV of the best allowed plan so far; NaN until there is one."""
        best = np.fmax.accumulate(self.allowed_objective)
        leads = ~np.isnan(best) & (best != np.concatenate([[np.nan], best[:-1]]))
        leader = np.maximum.accumulate(np.where(leads, np.arange(len(best)), 0))
        return np.where(np.isnan(best), np.nan, self.npv[leader])


@dataclass(frozen=True)
class Failure:
    simulation: int  # from 1
    realization: str
    cause: str
    log: str | None  # path within the run folder


@dataclass(frozen=True)
class Verification:
    """The first and the best plan's NPV on a second simulator."""

    simulator: str
    initial_npv: float
    npv: float
    breaches: tuple[str, ...] = ()  # the limits on results that the best plan breaks there


@dataclass(frozen=True, eq=False)
class Run:
    case: Case  # with the settings and the simulator that the run used
    initial: Forecast
    best: Forecast
    groups: tuple[tuple[str, ...], ...]  # well names
    history: History
    simulations: int
    grouping_simulations: int
    seconds: float
    stop_reason: StopReason
    notes: tuple[str, ...] = ()  # what the method chose, and why
    influence: sparse.csr_array | None = None  # [changed well, responding well], from 0 to 1
    failures: tuple[Failure, ...] = ()
    verification: Verification | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    budgets: tuple[int, ...] = ()  # the first, then each that `resume` was given

    def __repr__(self) -> str:
        return (
            f"<Run of {self.case.name!r}: npv={self.npv:.0f}, initial_npv={self.initial_npv:.0f}, "
            f"simulations={self.simulations}, stop_reason={self.stop_reason!r}>"
        )

    @property
    def npv(self) -> float:
        return self.best.npv

    @property
    def initial_npv(self) -> float:
        return self.initial.npv

    @property
    def plan(self) -> Floats:
        return self.best.plan
