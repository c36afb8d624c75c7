"""Grouping and minimizing any bounded Python function, by the paper's methods."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from reservoir_opt.blackbox.variables import Variables
from reservoir_opt.errors import InputError
from reservoir_opt.grouping.methods import find_groups
from reservoir_opt.problem import BudgetExhausted, Floats, Grouping, Outcome, Problem
from reservoir_opt.search.ccfr.coevolution import OptimizerName, Tuning, ccfr

Function = Callable[[Floats], float]
GroupingName = Literal["tspdg", "spdg", "rdg", "fii", "dg2"]


@dataclass(frozen=True)
class Decomposition:
    """What `decompose` found."""

    groups: tuple[tuple[int, ...], ...]  # of variables, from 0; a separable one stands alone
    evaluations: int  # distinct points
    complete: bool  # False if the budget ended first; the untested variables then form one group
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Minimum:
    """What `minimize` found."""

    x: Floats
    value: float
    groups: tuple[tuple[int, ...], ...]
    evaluations: int  # distinct points, grouping included
    grouping_evaluations: int
    history: Floats  # the least value so far, after each evaluation
    stop_reason: Literal["budget", "converged"]
    notes: tuple[str, ...]


def decompose(
    function: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    coordinates: ArrayLike | None = None,
    grouping: GroupingName | None = None,
    budget: int | None = None,
    noise: float | None = None,
    seed: int = 1,
) -> Decomposition:
    """Split the variables into groups whose effects on `function` add up.

    Args:
        function: takes a vector within the bounds and returns a number. NaN or infinity marks a
            failure. It is called once for each distinct point.
        lower, upper: a bound for each variable. One of the two may be a single number.
        coordinates: each variable's position, in one, two or three dimensions.
        grouping: by default "tspdg" with coordinates and "spdg" without.
        budget: the most evaluations to spend, by default no limit.
        noise: the function's relative error, such as 1e-6 from a solver, where it exceeds
            round-off. Smaller differences do not count as interactions.
        seed: matters to "rdg" only.
    """
    _check_counts(seed=seed, **({} if budget is None else {"budget": budget}))
    variables = Variables(lower, upper, None, coordinates)
    objective = FunctionObjective(lambda x: function(variables.whole(x)), variables.problem, budget)
    found = _find(grouping, variables.problem, objective, noise, seed)
    return Decomposition(variables.all_groups(found), objective.used, found.complete, found.notes)


def minimize(
    function: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    budget: int,
    start: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    grouping: GroupingName | Iterable[Sequence[int]] | None = None,
    group_optimizer: OptimizerName = "sansde",
    population: int = 10,
    generations: int = 5,
    noise: float | None = None,
    seed: int = 1,
) -> Minimum:
    """Group the variables as `decompose` does, then search one group at a time with CCFR.

    Args:
        budget: the most evaluations to spend, grouping included.
        start: the first point, by default the middle of the bounds. The result is never worse.
        grouping: a method, or known groups of variables. Those left out count as separable.
        group_optimizer: "sansde" or "cmaes".
        population: of SaNSDE in each group. CMA-ES sizes its own.
        generations: in one visit to a group.
        seed: the same seed gives the same result.
    """
    _check_counts(budget=budget, seed=seed, population=population, generations=generations)
    tuning = Tuning(group_optimizer, population, generations, seed)
    variables = Variables(lower, upper, start, coordinates)
    problem = variables.problem
    objective = FunctionObjective(lambda x: function(variables.whole(x)), problem, budget)
    objective(problem.start[None])
    if grouping is None or isinstance(grouping, str):
        found = _find(grouping, problem, objective, noise, seed)
    else:
        found = _known(grouping, problem)
    grouping_evaluations = objective.used - 1
    stop_reason: Literal["budget", "converged"] = "converged"
    try:
        ccfr(problem, objective, found.groups, tuning)
    except BudgetExhausted:
        stop_reason = "budget"
    if objective.best_point is None:
        raise InputError(
            f"The function was NaN or infinite at all {objective.used:,} points tried. "
            "Give a start where it is defined, or narrower bounds."
        )
    return Minimum(
        x=variables.whole(objective.best_point),
        value=objective.best_cost,
        groups=variables.all_groups(found),
        evaluations=objective.used,
        grouping_evaluations=grouping_evaluations,
        history=np.minimum.accumulate(objective.costs),
        stop_reason=stop_reason,
        notes=found.notes,
    )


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
        outcome = value if isinstance(value, Outcome) else Outcome(_number(value))
        if outcome.failed:
            outcome = Outcome(math.inf)
        self.costs.append(outcome.cost)
        if outcome.cost < self.best_cost and self._problem.allows(point):
            self.best_point, self.best_cost = point.copy(), outcome.cost
        return outcome


def _find(
    name: str | None, problem: Problem, objective: FunctionObjective, noise: float | None, seed: int
) -> Grouping:
    if noise is not None and not (isinstance(noise, Real) and 0 < noise < 1):
        raise InputError(f"noise is {noise!r}. Use a fraction between 0 and 1, such as 1e-6.")
    if name == "response":
        raise InputError("Grouping by response needs each well's results. For a function use spdg.")
    default = "spdg" if problem.coordinates is None else "tspdg"
    return find_groups(
        default if name is None else name, problem, objective, seed=seed, noise=noise
    )


def _known(groups: Iterable[Sequence[int]], problem: Problem) -> Grouping:
    known = []
    listed: set[int] = set()
    for group in groups:
        if not isinstance(group, Iterable):
            raise InputError(f"grouping holds {group!r}. Give lists, such as [[0, 1], [2, 3]].")
        known.append(members := tuple(group))
        for variable in members:
            if not isinstance(variable, Integral) or not 0 <= variable < problem.site_count:
                raise InputError(
                    f"grouping holds {variable!r}. Number the variables from 0 to "
                    f"{problem.site_count - 1}."
                )
            if variable in listed:
                raise InputError(f"grouping lists variable {variable} twice. Merge its groups.")
            listed.add(variable)
    rest = [(variable,) for variable in range(problem.site_count) if variable not in listed]
    return Grouping((*(tuple(map(int, group)) for group in known if group), *rest))


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        least = 0 if name == "seed" else 1
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name} is {count!r}. Use an integer from {least}.")


def _number(value: Any) -> float:
    try:
        return float(value if isinstance(value, float) else np.asarray(value).item())
    except (TypeError, ValueError):
        raise InputError(
            f"The function returned {value!r:.60}. It must return one number."
        ) from None
