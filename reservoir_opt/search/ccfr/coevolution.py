"""Cooperative coevolution that gives more evaluations to the groups that gain more (CCFR)."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.problem import Floats, Ints, Objective, Problem
from reservoir_opt.search.ccfr.cmaes import CMAES
from reservoir_opt.search.ccfr.sansde import SMALLEST_POPULATION, SaNSDE
from reservoir_opt.search.ccfr.turns import GroupSearch, cycle
from reservoir_opt.search.constraints import repair

OptimizerName = Literal["sansde", "cmaes"]

PACK = 20  # variables: lone sites are searched together, or one pass would eat the budget


def ccfr(
    problem: Problem,
    objective: Objective,
    groups: Iterable[Sequence[int]],
    *,
    optimizer: OptimizerName = "sansde",
    population: int = 10,
    generations: int = 5,
    seed: int = 1,
) -> None:
    """Search from `problem.start` until `BudgetExhausted`, or until a cycle finds no new point.

    `population` is SaNSDE's. CMA-ES sizes its own by the group.
    """
    check_settings(optimizer, population, generations)
    context = _Context(problem, objective)
    packed = _pack(problem, groups)
    searches = []
    for variables, child in zip(
        packed, np.random.SeedSequence(seed).spawn(len(packed)), strict=True
    ):
        box = problem.lower[variables], problem.upper[variables], context.point[variables]
        if optimizer == "sansde":
            searches.append(GroupSearch(variables, SaNSDE(*box, seed=child, population=population)))
        else:
            searches.append(GroupSearch(variables, CMAES(*box, seed=child)))

    used = -1
    while objective.used > used:
        used = objective.used
        for search in cycle(searches, lambda: context.cost):
            context.visit(search, generations)


def check_settings(optimizer: str, population: int, generations: int) -> None:
    """Refuse what CCFR cannot run with."""
    if optimizer not in ("sansde", "cmaes"):
        raise InputError(f"There is no group optimizer {optimizer!r}. Use sansde or cmaes.")
    if population < SMALLEST_POPULATION:
        raise InputError(f"population is {population}. Use {SMALLEST_POPULATION} or more.")
    if generations < 1:
        raise InputError(f"generations is {generations}. Use 1 or more.")


class _Context:
    """The best whole point so far, into which each group's candidates are set."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self._problem = problem
        self._objective = objective
        self.point = repair(problem, problem.start)
        self.violation, self.cost = objective(self.point[None])[0].rank

    def visit(self, search: GroupSearch, generations: int) -> None:
        # A repair may move other groups, so the whole visit keeps the context that it began with.
        background, before = self.point, (self.violation, self.cost)
        search.face(np.delete(background, search.variables))
        if not search.optimizer.scored:
            self._step(search, background)
        for _ in range(generations):
            self._step(search, background)
            search.count_generation()
            if search.stagnant:
                search.contribution = 0.0
                return
        search.credit(before, (self.violation, self.cost))

    def _step(self, search: GroupSearch, background: Floats) -> None:
        candidates = search.optimizer.ask()
        points = np.tile(background, (len(candidates), 1))
        points[:, search.variables] = candidates
        if self._problem.limits is not None or self._problem.least is not None:
            points = np.array([repair(self._problem, point) for point in points])
        ranks = [outcome.rank for outcome in self._objective(points)]
        violations, costs = np.array(ranks).T
        search.optimizer.tell(costs, violations)
        if (best := min(ranks)) < (self.violation, self.cost):
            self.point, (self.violation, self.cost) = points[ranks.index(best)], best


def _pack(problem: Problem, groups: Iterable[Sequence[int]]) -> list[Ints]:
    """Each group's variables, with groups of one site put together."""
    packed: list[list[int]] = []
    lone: list[int] = []
    for group in groups:
        variables = [int(variable) for site in group for variable in problem.variables_of[site]]
        if len(group) > 1:
            packed.append(variables)
            continue
        if len(lone) + len(variables) > PACK:
            packed.append(lone)
            lone = []
        lone += variables
    return [np.array(variables) for variables in [*packed, lone] if variables]
