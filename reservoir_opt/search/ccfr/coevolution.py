"""Cooperative coevolution that gives more evaluations to the groups that gain more (CCFR)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.problem import Floats, Ints, Objective, Problem, Watched
from reservoir_opt.search.ccfr.cmaes import CMAES
from reservoir_opt.search.ccfr.sansde import SMALLEST_POPULATION, SaNSDE
from reservoir_opt.search.ccfr.turns import GroupSearch, cycle
from reservoir_opt.search.constraints import repair, started

OptimizerName = Literal["sansde", "cmaes"]

PACK = 20  # variables: lone sites are searched together, or one pass would eat the budget


@dataclass(frozen=True)
class Tuning:
    optimizer: OptimizerName
    population: int  # SaNSDE's. CMA-ES sizes its own by the group
    generations: int  # in one visit
    seed: int

    def __post_init__(self) -> None:
        if self.optimizer not in ("sansde", "cmaes"):
            raise InputError(f"group_optimizer is {self.optimizer!r}. Use sansde or cmaes.")
        if self.population < SMALLEST_POPULATION:
            raise InputError(f"population is {self.population}. Use {SMALLEST_POPULATION} or more.")


def ccfr(
    problem: Problem, objective: Objective, groups: Iterable[Sequence[int]], tuning: Tuning
) -> None:
    """Search from `problem.start` until `BudgetExhausted`, or until a cycle finds no new point."""
    context, seeds = started(problem, objective), np.random.SeedSequence(tuning.seed)
    searches = []
    for variables in _pack(problem, groups):
        box = problem.lower[variables], problem.upper[variables], context.point[variables]
        (seed,), size = seeds.spawn(1), tuning.population
        if tuning.optimizer == "sansde":
            searches.append(GroupSearch(variables, SaNSDE(*box, seed=seed, population=size)))
        else:
            searches.append(GroupSearch(variables, CMAES(*box, seed=seed)))

    used = -1
    while objective.used > used:
        used = objective.used
        for search in cycle(searches, lambda: context.outcome.cost):
            _visit(context, search, tuning.generations)


def _visit(context: Watched, search: GroupSearch, generations: int) -> None:
    """The context is the best whole point so far, into which the group's candidates are set."""
    # A repair may move other groups, so the whole visit keeps the context that it began with.
    background, before = context.point, context.outcome.rank
    search.face(np.delete(background, search.variables))
    if not search.optimizer.scored:
        _step(context, search, background)
    for _ in range(generations):
        _step(context, search, background)
        search.count_generation()
        if search.stagnant:
            search.contribution = 0.0
            return
    search.credit(before, context.outcome.rank)


def _step(context: Watched, search: GroupSearch, background: Floats) -> None:
    problem, candidates = context.problem, search.optimizer.ask()
    points = np.tile(background, (len(candidates), 1))
    points[:, search.variables] = candidates
    if problem.limits is not None or problem.least is not None:
        points = np.array([repair(problem, point) for point in points])
    violations, costs = np.array([outcome.rank for outcome in context(points)]).T
    search.optimizer.tell(costs, violations)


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
