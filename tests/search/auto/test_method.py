"""The default method on costs whose optimum is known in closed form."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.problem import BudgetExhausted, Grouping, Limits, Outcome, Problem
from reservoir_opt.search.auto.descent.estimate import GradientEstimate
from reservoir_opt.search.auto.method import auto_search
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.space import Space


class Notes:
    def __init__(self):
        self.texts, self.groups = [], None

    def phase(self, name):
        pass

    def note(self, text):
        self.texts.append(text)

    def grouped(self, grouping):
        self.groups = grouping.groups
        self.texts += grouping.notes


def sources(count, upper=100.0, cap=None):
    """Sites in a row, each a source with one rate."""
    limits = None
    if cap is not None:
        caps = sparse.csr_array(np.ones((1, count)))
        limits = Limits(caps, np.array([cap]), np.empty((0, 2), dtype=np.intp), np.empty(0))
    sites, every = np.arange(count), np.ones(count, dtype=bool)
    bounds = np.zeros(count), np.full(count, upper)
    problem = Problem(*bounds, bounds[1] / 2, sites, count, sites[:, None] * 1.0, limits)
    return problem, Roles(every, every, np.zeros((count, 1)), 0 * sites, np.ones(1))


def bowl(centres):
    """Each site's part is least, at −centre², where its rate is its centre."""
    return lambda x: x * (x - 2 * centres)


def search(parts, problem, roles, budget, groups=None, objective_type=FunctionObjective):
    def evaluate(x):
        assert problem.allows(x)
        return Outcome(math.fsum(parts(x)), parts(x), achieved=x)

    objective, notes = objective_type(evaluate, problem, budget), Notes()
    grouping = groups and Grouping(tuple(map(tuple, groups)))
    with suppress(BudgetExhausted):
        auto_search(problem, roles, objective, notes, find_groups=lambda _: grouping, seed=0)
    return objective, notes


def centres(count):
    return np.random.default_rng(1).uniform(10, 60, count)


def test_many_groups_take_no_more_evaluations_than_one():
    best = centres(120)
    objective, notes = search(
        bowl(best), *sources(120), 120, np.arange(120).reshape(-1, 3).tolist()
    )
    assert objective.used == 120
    assert objective.best_cost == pytest.approx(-best @ best, rel=2e-3)
    assert "all 40 groups at once" in notes.texts[0]


def test_groups_that_are_not_independent_are_joined_and_the_others_kept():
    best = centres(6)

    def parts(x):  # site 2 pays for site 1's rate, so that the joint optimum has 10 less
        return bowl(best)(x) + np.eye(6)[2] * 20 * x[1]

    objective, notes = search(parts, *sources(6), 500, [(0, 1), (2,), (3, 4, 5)])
    assert notes.groups == ((0, 1, 2), (3, 4, 5))
    assert any("not to be independent" in text for text in notes.texts)
    assert objective.best_point == pytest.approx(best - 10 * np.eye(6)[1], abs=1.5)


def test_noise_within_a_noisy_simulators_range_joins_nothing():
    best = centres(4)
    problem, roles = sources(4)

    def parts(x):
        signs = np.array([1, 1, -1, -1])  # so the groups are never at their best at one point
        return bowl(best)(x) * (1 + 4e-3 * np.sin(1e3 * x.sum()) * signs)

    groups = ((0, 1), (2, 3))
    assert search(parts, replace(problem, noisy=True), roles, 100, groups)[1].groups == groups
    assert search(parts, problem, roles, 100, groups)[1].groups == ((0, 1, 2, 3),)


def test_a_shared_cap_goes_to_the_groups_that_earn_most_with_it():
    best = np.array([60.0, 70, 80, 25, 30, 35])
    objective, _ = search(bowl(best), *sources(6, cap=180.0), 400, [(0, 1, 2), (3, 4, 5)])
    assert objective.best_point == pytest.approx(best - 20, abs=2.5)  # equal marginal gains


def test_a_cap_beyond_the_bounds_changes_nothing():
    groups = [(0, 1, 2), (3, 4, 5)]
    free, _ = search(bowl(centres(6)), *sources(6), 100, groups)
    capped, _ = search(bowl(centres(6)), *sources(6, cap=1e6), 100, groups)
    assert capped.costs == free.costs


def test_bounds_far_above_the_optimum_are_no_obstacle():
    best = centres(5)
    objective, _ = search(bowl(best), *sources(5, upper=1e5), 150)
    assert objective.best_cost == pytest.approx(-best @ best, rel=5e-3)


def test_failures_neither_win_nor_stop_the_search():
    best = centres(6)

    def parts(x):
        return bowl(best)(x) * (np.nan if round(100 * x.sum()) % 4 == 1 else 1.0)

    objective, _ = search(parts, *sources(6), 300, [(0, 1, 2), (3, 4, 5)])
    assert objective.costs.count(math.inf) > 30
    assert objective.best_cost == pytest.approx(-best @ best, rel=2e-3)


@pytest.mark.parametrize("groups", [None, [(0, 1), (2, 3)]])
def test_every_small_budget_is_spent_exactly(groups):
    for budget in range(1, 45):
        assert search(bowl(centres(4)), *sources(4), budget, groups)[0].used == budget


def test_the_search_ends_when_it_has_converged():
    objective, _ = search(lambda x: -x, *sources(1), 100_000)
    assert objective.best_point.tolist() == [100.0]
    assert objective.used < 500


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 3), st.integers(1, 120))
def test_any_mix_of_sites_and_limits_gives_only_allowed_points(seed, sites, periods, budget):
    random = np.random.default_rng(seed)
    free = random.random((sites, periods)) < 0.8
    free[0, 0] = True
    site_of, period_of = np.nonzero(free)
    size = len(site_of)
    lower = random.choice([0.0, 0.0, 20.0], sites)[site_of]
    upper = lower + random.choice([0.5, 100.0, 1e4], sites)[site_of]
    caps = random.random((2, size)) < 0.4
    room = random.choice([0, 0.1, 2], 2) * (caps @ (upper - lower))
    pairs = np.flatnonzero(np.diff(site_of) == 0)[:, None] + np.arange(2)
    changes = random.choice([0.0, 5.0, 1e6], len(pairs))
    limits = Limits(sparse.csr_array(caps * 1.0), caps @ lower + room, pairs, changes)
    positions = random.integers(3, size=(sites, 2)) * 1.0  # some coincide
    problem = Problem(lower, upper, upper, site_of, sites, positions, random.choice([limits, None]))
    on_rate = random.random(sites) < 0.8
    fixed = random.choice([0.0, 30.0], free.shape) * ~free * on_rate[:, None]
    roles = Roles(
        random.random(sites) < 0.5, on_rate, fixed, period_of, np.full(periods, 1 / periods)
    )
    label, best = random.integers(2, size=sites), random.uniform(-50, 100, size)
    groups = [group for k in (0, 1) if (group := np.flatnonzero(label == k).tolist())]

    def parts(x):
        return np.bincount(site_of, bowl(best)(x), sites)

    objective, notes = search(parts, problem, roles, budget, groups)
    assert objective.best_cost <= objective.costs[0]
    assert not any("not to be independent" in text for text in notes.texts)


def test_batches_keep_several_workers_busy():
    sizes = []

    class Counting(FunctionObjective):
        def __call__(self, points):
            sizes.append(len(points))
            return super().__call__(points)

    search(bowl(centres(12)), *sources(12), 400, [range(5), range(5, 12)], Counting)
    assert sum(size for size in sizes if size >= 4) > 2 / 3 * sum(sizes)


def test_neighbourhoods_give_a_truer_gradient_than_the_total_alone():
    problem, roles = sources(300)
    space = Space(problem, roles)
    random = np.random.default_rng(0)
    apart = np.abs(np.subtract.outer(np.arange(300), np.arange(300)))
    jacobian = random.normal(size=(300, 300)) * (apart <= 2)
    moves = random.normal(size=(16, 300))

    def cosine(space):
        found = GradientEstimate(space).update(moves, moves @ jacobian.T, np.ones(300))
        true = jacobian.sum(axis=0)
        return found @ true / np.linalg.norm(found) / np.linalg.norm(true)

    assert cosine(Space(replace(problem, coordinates=None), roles)) < 0.4
    assert cosine(space) > 0.85
