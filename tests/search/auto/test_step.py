"""The constrained step and its parts, against optima known in closed form or by brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from search.auto.analytic import Bowls, search, sources

from reservoir_opt.problem import Limits, Outcome
from reservoir_opt.search.auto import notes
from reservoir_opt.search.auto.descent.curvature import Curvature
from reservoir_opt.search.auto.descent.switching import cheapest_openings
from reservoir_opt.search.auto.method import search_from
from reservoir_opt.search.auto.roles import FixedCosts
from reservoir_opt.search.auto.space import Space


@pytest.mark.parametrize("error", [0.7, 1.5, [0.7, 1.4, 1.0, 1.3, 0.8, 1.0]])
def test_a_rough_response_leads_to_the_true_optimum_and_its_price(error):
    best = np.array([60.0, 70, 80, 25, 30, 35])
    loads, error = np.full((1, 6), 1 / 180), np.array(error)
    bowls, trace = search(*sources(6, gradients=True), best, 60, loads=loads, error=error)
    assert bowls.best == pytest.approx(best - 20, abs=1.0)
    assert trace.margins / 180 == pytest.approx([40], rel=0.05)


def test_a_limit_on_change_is_shared_by_both_its_ends():
    problem, roles = sources(1, 3, gradients=True)
    limits = Limits(
        sparse.csr_array((0, 3)), np.empty(0), np.array([[0, 1], [1, 2]]), np.full(2, 10.0)
    )
    bowls, _ = search(replace(problem, limits=limits), roles, np.array([20.0, 80, 20]), 30)
    assert bowls.best == pytest.approx(np.array([110, 140, 110]) / 3, abs=0.05)


class Rented(Bowls):
    """Each open variable costs 400."""

    def _outcome(self, x, query, centres):
        outcome = super()._outcome(x, query, centres)
        parts = outcome.parts + 400.0 * (x > 0)
        return Outcome(parts.sum(), parts, achieved=x, gradient=outcome.gradient)


def test_a_site_that_does_not_earn_its_cost_of_being_open_is_closed():
    problem, roles = sources(4, gradients=True)
    bowls = Rented(problem, np.array([50.0, 40, 30, 8]), 40)  # the last earns 8² at best
    roles = replace(roles, fixed_costs=FixedCosts(np.full(1, 400.0), np.zeros(1)))
    x = search_from(problem, roles, bowls, seed=0, races=False)
    assert x == pytest.approx([50, 40, 30, 0], abs=0.5) and x[3] == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_openings_are_the_cheapest_of_all(seed):
    space = Space(*sources(2, 4))
    if_closed, if_open, switching = np.random.default_rng(seed).uniform(0, 1, (3, 8))
    if_closed[seed], switching[6] = np.inf, np.inf

    def cost(is_open):
        switches = space.follows & (is_open != np.roll(is_open, 1))
        return np.where(is_open, if_open, if_closed).sum() + switching[switches].sum()

    least = min(cost(np.array(choice)) for choice in itertools.product([False, True], repeat=8))
    assert cost(cheapest_openings(space, if_closed, if_open, switching)) == pytest.approx(least)


def test_each_group_learns_its_own_curvature_along_the_last_step():
    space, random = Space(*sources(4, 3), [(0, 2), (1, 3)]), np.random.default_rng(0)
    true, curvature = random.uniform(1, 2, 12), Curvature.first(space, np.ones(2))
    for step in random.normal(size=(5, 12)):
        curvature = curvature.learned(step, true * step)
    left, right = curvature.factors
    root = np.eye(12) + left.T @ right * (space.group_of == space.group_of[:, None])
    assert root.T @ curvature.assumed @ root @ step == pytest.approx(true * step)


@pytest.mark.parametrize(("budget", "is_said"), [(12, True), (80, False)])
def test_a_budget_without_room_for_another_start_is_named(budget, is_said):
    _, trace = search(*sources(5, 2, gradients=True), np.arange(10.0) + 30, budget)
    assert (notes.NO_RACE in trace.notes) == is_said
