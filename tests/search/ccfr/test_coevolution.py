import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from grouping.structures import box
from scipy import sparse

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.problem import BudgetExhausted, Limits
from reservoir_opt.search.ccfr.coevolution import Tuning, ccfr

both = pytest.mark.parametrize("optimizer", ["sansde", "cmaes"])
THREES = np.arange(12).reshape(4, 3)


def search(function, problem, groups, budget, **options):
    """The objective, and the distinct points that it saw."""
    points = []
    objective = FunctionObjective(lambda x: points.append(x) or function(x), problem, budget)
    with contextlib.suppress(BudgetExhausted):
        ccfr(problem, objective, groups, replace(Tuning("sansde", 10, 5, 1), **options))
    return objective, np.array(points)


def valleys(x, weights=1):
    return np.sum(weights * np.cumsum(x.reshape(4, 3) - 20, axis=1).T ** 2)


@both
def test_every_group_is_solved(optimizer):
    objective, _ = search(valleys, box(12), THREES, 4000, optimizer=optimizer)
    assert objective.best_point == pytest.approx(20, abs=0.5)


def test_a_visit_scores_ten_members_and_runs_five_generations_on_the_best_so_far():
    objective, points = search(valleys, box(12), THREES, 110)
    assert np.all(points[0] == 50)
    end = np.argmax(np.any(points[:, 3:] != 50, axis=1))
    assert 55 <= end <= 60  # the first member is the start, and a trial may repeat a point
    assert np.all(points[end:, :3] == points[np.argmin(objective.costs[:end]), :3])
    assert np.all(points[:, 6:] == 50)


@both
def test_the_group_that_gains_most_gets_most_evaluations(optimizer):
    weights = np.array([1, 1, 1e9, 1])
    _, points = search(lambda x: valleys(x, weights), box(12), THREES, 800, optimizer=optimizer)
    tried = [len(np.unique(points[:, group], axis=0)) for group in THREES]
    assert tried[2] > 4 * max(tried[:2] + tried[3:])


def test_lone_variables_are_packed_so_that_a_small_budget_reaches_them_all():
    _, points = search(lambda x: x @ x, box(100), np.arange(100)[:, None], 300)
    assert np.all(np.ptp(points, axis=0) > 0)


@both
def test_a_larger_budget_replays_the_smaller_one(optimizer):
    def points(budget, seed):
        return search(valleys, box(12), THREES, budget, optimizer=optimizer, seed=seed)[1]

    assert np.array_equal(points(333, seed=0), points(500, seed=0)[:333])
    assert not np.array_equal(points(50, seed=0), points(50, seed=1))


def capped(value):
    caps = sparse.csr_array(np.ones((1, 12)))
    limits = Limits(caps, np.array([value]), np.empty((0, 2), dtype=int), np.empty(0))
    return replace(box(12), limits=limits)


@both
def test_a_cap_across_groups_is_kept_by_every_candidate(optimizer):
    prices = np.tile([1, 2, 3], 4)
    objective, points = search(
        lambda x: -prices @ x, capped(300), THREES, 1500, optimizer=optimizer
    )
    assert points.sum(axis=1).max() <= 300 * (1 + 1e-12)
    assert objective.best_cost < -0.95 * 900


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "problem"),
    [(sum, box(2)), (lambda x: (x[0] - 7) ** 2, box(1)), (sum, capped(0))],
    ids=["corner", "one variable", "one allowed point"],
)
def test_a_search_with_nothing_new_to_try_ends(optimizer, function, problem):
    groups = [range(problem.site_count)]
    objective, _ = search(function, problem, groups, 20_000, optimizer=optimizer)
    assert objective.remaining > 0
    assert objective.best_cost < 1e-6


@both
def test_a_failed_start_is_left_behind(optimizer):
    def function(x):
        return math.nan if x[4] > 45 else valleys(x)

    objective, _ = search(function, box(12), THREES, 4000, optimizer=optimizer)
    assert objective.best_point == pytest.approx(20, abs=2)
