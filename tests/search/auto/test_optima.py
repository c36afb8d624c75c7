"""Time, limits on results and ensembles, with and without gradients, against known optima."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from search.auto.analytic import Bowls, search, sources

from reservoir_opt.search.auto.method import search_from
from reservoir_opt.search.auto.roles import FixedCosts

both_ways = pytest.mark.parametrize("gradients", [True, False])


def centres(*shape):
    return np.random.default_rng(1).uniform(10, 60, shape)


def shortfall(x, centres, optimum):
    return 1 - x @ (2 * centres - x) / (optimum @ (2 * centres - optimum))


def test_a_gradient_finds_hundreds_of_targets_in_tens_of_evaluations():
    best = centres(480)
    bowls, _ = search(*sources(20, 24, gradients=True), best, 80)
    assert shortfall(bowls.best, best, best) < 1e-4


@both_ways
def test_more_periods_give_no_worse_a_point(gradients):
    def cost(periods):
        best = np.repeat(centres(12), periods // 3)
        bowls, _ = search(*sources(4, periods, gradients=gradients), best, 200)
        return np.mean((bowls.best - best) ** 2 - best**2)

    assert cost(120) == pytest.approx(cost(3), rel=2e-3 if gradients else 0.03)


@pytest.mark.parametrize(("gradients", "budget"), [(True, 120), (False, 600)])
@pytest.mark.parametrize("groups", [None, [(0, 1, 2), (3, 4, 5)]])
def test_a_limit_on_results_is_met_at_its_optimum(gradients, budget, groups):
    best = np.array([60.0, 70, 80, 25, 30, 35])
    setting = sources(6, gradients=gradients)
    bowls, trace = search(*setting, best, budget, loads=np.full((1, 6), 1 / 180), groups=groups)
    assert 179 < bowls.best.sum() <= 180
    assert shortfall(bowls.best, best, best - 20) < (1e-3 if gradients else 0.03)
    if gradients:  # each unit over 180 earns 2 × 20
        assert trace.margins / 180 == pytest.approx([40], rel=0.05)


def test_a_cap_is_worth_what_its_last_unit_earns():
    best = np.array([60.0, 20, 70, 20, 80, 20])
    bowls, trace = search(*sources(3, 2, cap=150.0, gradients=True), best, 100)
    assert bowls.best == pytest.approx([40, 20, 50, 20, 60, 20], abs=0.1)
    assert trace.caps == pytest.approx([40, 0], abs=0.5)


@both_ways
def test_an_ensemble_reaches_the_optimum_of_its_mean_in_few_whole_plans(gradients):
    each = centres(8) + np.random.default_rng(2).normal(0, 8, (20, 8))
    bowls, _ = search(*sources(8, gradients=gradients), each, 20 * (20 if gradients else 40))
    mean = each.mean(axis=0)
    assert shortfall(bowls.best, mean, mean) < (1e-4 if gradients else 1e-2)
    assert len(bowls.tried) <= (12 if gradients else 30)


@both_ways
def test_trickles_go_to_the_nearer_edge_of_their_gap(gradients):
    problem, roles = sources(4, gradients=gradients, least=np.array([0, 0, 20.0, 20.0]))
    bowls, _ = search(problem, roles, np.array([50, 0.4, 6, 15]), 200)
    assert bowls.best == pytest.approx([50, 0, 0, 20], abs=0.5)
    assert bowls.best[1] == 0


def test_a_search_from_a_point_keeps_within_narrow_bounds():
    problem, roles = sources(5, 12, gradients=True)
    near = replace(problem, lower=problem.start - 15, upper=problem.start + 15)
    point = search_from(near, roles, Bowls(near, centres(60), 25), seed=0, races=False)
    assert 35 <= point.min() < point.max() <= 65
    assert shortfall(point, centres(60), centres(60).clip(35, 65)) < 1e-3


def test_changes_are_removed_even_if_samples_have_taken_the_whole_descent():
    problem, roles = sources(3, 8, gradients=True, realizations=30)
    bowls = Bowls(problem, centres(30, 24), 18 * 30)
    point = search_from(
        problem, roles, bowls, seed=0, races=False, simplicity=0.05, for_simplifying=0.7
    )
    assert not np.diff(point.reshape(3, 8)).any()


class LateWindfall(Bowls):
    """The last few points gain 1%, as on a rough cost where a descent had stalled too soon."""

    def _outcome(self, x, query, centres):
        outcome, by = super()._outcome(x, query, centres), 1.01 if self.remaining < 5 else 1.0
        noise = 0.1 * np.sin(self.simulations + np.arange(len(x)))  # so no descent comes to rest
        slopes = outcome.gradient + noise if query.gradient else None
        return replace(outcome, cost=by * outcome.cost, parts=by * outcome.parts, gradient=slopes)


def test_a_budget_that_simplifying_leaves_over_brings_no_change_back():
    problem, roles = sources(3, 8, gradients=True)
    wavy = np.repeat([30.0, 50, 70], 8) + 0.5 * np.sin(np.arange(24))
    bowls = LateWindfall(problem, wavy, 40)
    point = search_from(
        problem, roles, bowls, seed=0, races=True, simplicity=0.001, for_simplifying=0.5
    )
    assert bowls.remaining == 0
    assert point == pytest.approx(wavy, abs=1.0)
    assert not np.diff(point.reshape(3, 8)).any()


@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 150), st.booleans(), st.sampled_from([1, 2, 7]))
def test_any_budget_and_limits_give_only_allowed_points(seed, plans, gradients, size):
    random = np.random.default_rng(seed)
    sites, periods = random.integers(1, 5), random.choice([1, 2, 5, 14])
    least = np.repeat(random.choice([0, 15.0], sites), periods)
    cap = random.choice([None, 10.0, 120.0])
    problem, roles = sources(sites, periods, cap=cap, gradients=gradients, least=least)
    costs = FixedCosts(*random.uniform(0, 200, (2, periods))) if random.random() < 0.3 else None
    roles = replace(roles, is_source=random.random(sites) < 0.5, fixed_costs=costs)
    loads = random.random((2, sites * periods)) / (20 * sites * periods)
    options = {
        "loads": loads if random.random() < 0.5 else None,
        "groups": [[site] for site in range(sites)] if random.random() < 0.5 else None,
        "simplicity": 0.001,
    }
    each = random.uniform(-20, 90, (size, sites * periods))
    bowls, _ = search(problem, roles, each, plans * size, **options)
    assert 0 < bowls.simulations <= plans * size
