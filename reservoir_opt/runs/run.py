"""An optimization run, finished or in progress."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.problem import Phase
from reservoir_opt.results.cautions import plan_cautions
from reservoir_opt.results.deck_check import DeckCheck
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.limit_worths import LimitWorth
from reservoir_opt.wording import percent_change
from simulators.model import Floats

StopReason = Literal[
    "budget", "budget_in_grouping", "converged", "guide_far_off", "interrupted", "running"
]
STOP_WORDS = {
    "budget": "the budget is spent",
    "budget_in_grouping": "the budget ended during grouping",
    "converged": "the search converged",
    "guide_far_off": "the guide found no more, but was far off",
    "interrupted": "interrupted",
    "running": "not yet",
}

Name = Literal["initial", "carry-on", "deck", "uniform", "reactive"]
TITLES: dict[Name, str] = {
    "initial": "the initial plan",
    "carry-on": "carrying on",
    "deck": "the deck's own forecast",
    "uniform": "the best uniform plan",
    "reactive": "reactive shut-in",
}

# A search is still climbing if the last quarter of its simulations gained more than this share.
_LATE, _CLIMBING = 0.75, 0.002


@dataclass(frozen=True, eq=False)
class History:
    """One entry for each distinct plan, in the order asked."""

    simulations: NDArray[np.int64]  # spent up to and including this plan
    npv: Floats  # NaN where a simulation failed
    allowed: NDArray[np.bool_]  # False for a plan whose targets or results break a limit
    phase: tuple[Phase, ...]
    objective: Floats | None = None  # the NPV, or its CVaR. None in older runs, which had no CVaR
    violation: Floats | None = None  # of the limits on results. Likewise
    changes: NDArray[np.int64] | None = None  # of target, between periods. None in older runs
    best_uniform: int | None = None  # its position, if uniform plans were tried
    chosen: int | None = None  # the position of the plan returned. None in older runs

    @property
    def objective_or_npv(self) -> Floats:
        return self.npv if self.objective is None else self.objective

    @property
    def allowed_objective(self) -> Floats:
        """NaN for a plan that failed or is not allowed."""
        return np.where(self.allowed, self.objective_or_npv, np.nan)

    @property
    def best_npv(self) -> Floats:
        """The NPV of the best allowed plan so far; NaN until there is one.

        It ends on the plan returned, though less simple ones may have earned slightly more.
        """
        best = np.fmax.accumulate(self.allowed_objective)
        leads = ~np.isnan(best) & (best != np.concatenate([[np.nan], best[:-1]]))
        leader = np.maximum.accumulate(np.where(leads, np.arange(len(best)), 0))
        if self.chosen is not None:
            leader[best > self.objective_or_npv[self.chosen]] = self.chosen
        return np.where(np.isnan(best), np.nan, self.npv[leader])


@dataclass(frozen=True)
class Baseline:
    """What an engineer would do anyway, over which a run states its gain."""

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


@dataclass(frozen=True)
class Prediction:
    """A plan's NPV as the guide predicted it before Flow ran it, and as Flow gave it."""

    simulations: int  # Flow's, up to and including this plan
    predicted_npv: float
    npv: float
    realizations: int = 1  # that Flow ran. The figures are means over these
    guide_oil: float | None = None  # of the guide unaided. None in older runs
    oil: float | None = None

    @property
    def oil_error(self) -> float | None:
        """The guide's own, as a share of Flow's oil."""
        if self.guide_oil is None or self.oil is None:
            return None
        return self.guide_oil / self.oil - 1 if self.oil else float(self.guide_oil > 0)


@dataclass(frozen=True, eq=False)
class Run:
    """What an optimization found: its best plan, its baselines, and how it got there."""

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
    baselines: tuple[Baseline, ...] = ()
    baseline_simulations: int = 0  # they count among `simulations` only where those are costly
    limit_worths: tuple[LimitWorth, ...] = ()  # from gradients: on Flow, the guide's estimates
    guide_simulations: int = 0  # outside the budget
    predictions: tuple[Prediction, ...] = ()  # the first is from before any correction
    deck_check: DeckCheck | None = None  # of a deck's run on the built-in simulator
    plan_file: str = "plan.csv"  # in `folder`. Another name if that file was open in a program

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

    @property
    def is_unfinished(self) -> bool:
        return self.stop_reason in ("running", "interrupted")

    @property
    def best_baseline(self) -> Baseline | None:
        """Of those that keep the limits."""
        kept = (baseline for baseline in self.baselines if baseline.keeps_limits)
        return max(kept, key=lambda baseline: baseline.objective, default=None)

    @property
    def gain(self) -> float | None:
        """Of the objective over the best baseline's. Below 0, that baseline is the better plan."""
        baseline = self.best_baseline
        return None if baseline is None else self.best.objective - baseline.objective

    @property
    def guide_accuracy(self) -> str | None:
        """How far off the guide was, in words."""
        errors = [error for p in self.predictions if (error := p.oil_error) is not None]
        if not errors:
            return None
        first, worst = (percent_change(1.0, 1 + e) for e in (errors[0], max(errors, key=abs)))
        return f"unaided, its oil was {first} off Flow's on the first plan, and {worst} at worst"

    @property
    def changes(self) -> int:
        """How often a well's target differs from its last."""
        return count_changes(self.plan)

    @property
    def tradeoff(self) -> tuple[tuple[int, float], ...]:
        """The changes and the NPV of each allowed plan that beats all those that are as simple."""
        history, front, best = self.history, [], -np.inf
        if history.changes is None:
            return ()
        objective = history.allowed_objective
        for k in np.lexsort((-objective, history.changes)):
            if objective[k] > best:
                best = objective[k]
                front.append((int(history.changes[k]), float(history.npv[k])))
        return tuple(front)

    @property
    def still_climbing(self) -> bool:
        """Whether the search had not begun, or gained so late that more budget is likely to pay."""
        history = self.history
        if self.stop_reason in ("converged", "guide_far_off"):
            return False
        best = np.fmax.accumulate(history.allowed_objective)
        earlier = best[history.simulations <= _LATE * history.simulations[-1]]
        settled = len(earlier) and best[-1] - earlier[-1] <= _CLIMBING * abs(best[-1])
        return not (settled and "search" in history.phase)


def run_cautions(run: Run) -> list[str]:
    cautions = plan_cautions(run.best)
    if run.deck_check:
        cautions += run.deck_check.findings
    if run.stop_reason == "guide_far_off":
        cautions.append(
            "The guide found no more to gain, but it was too far from Flow for that to show that "
            "no better plan exists. To go on with Flow alone, resume the run with "
            f"--budget {run.simulations + 50 * len(run.case.realizations)} or more."
        )
    if run.still_climbing and run.stop_reason == "budget":
        cautions.append(
            "The search was still climbing when its budget ended, so a better plan is likely. "
            f"Resume the run with --budget {2 * run.case.settings.budget} or more."
        )
    return cautions


def best_baselines(history: History, others: Iterable[Baseline] = ()) -> tuple[Baseline, ...]:
    """The best of each kind, from a run's own plans and from those simulated beside it."""
    found = list(others)
    places: dict[Name, int | None] = {"initial": 0, "uniform": history.best_uniform}
    for name, k in places.items():
        if k is not None:
            npv, objective = history.npv[k].item(), history.objective_or_npv[k].item()
            found.append(Baseline(name, npv, objective, bool(history.allowed[k])))
    best = {b.name: b for b in sorted(found, key=lambda b: b.merit)}
    return tuple(best[name] for name in TITLES if name in best)
