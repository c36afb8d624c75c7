"""All groups at once, on costs in closed form."""

import contextlib
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from grouping.structures import box
from scipy import sparse

from reservoir_opt.problem import BudgetExhausted, Limits, Outcome, Silent
from reservoir_opt.search.ccfr.at_once import ccfr_at_once
from reservoir_opt.search.ccfr.coevolution import Tuning

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("optimizer", ["sansde", "cmaes"])
PAIRS = np.arange(12).reshape(6, 2)


class Search(Silent):
    """`parts` gives the cost by site, with NaN for a failure, and `excess` the violation."""

    def __init__(self, parts, problem, groups, *budgets, excess=np.zeros_like, **options):
        self.parts, self.excess, self.problem, self.budgets = parts, excess, problem, budgets
        self.seen, self.notes = {}, []
        with contextlib.suppress(BudgetExhausted):
            ccfr_at_once(
                problem, self, groups, replace(Tuning("sansde", 10, 5, 1), **options), self
            )
        self.points = np.array(list(self.seen))
        self.best = np.array(min(self.seen, key=lambda x: self.seen[x].rank))
        self.cost = self.seen[tuple(self.best)].cost

    def note(self, text):
        self.notes.append(text)

    @property
    def used(self):
        return len(self.seen)

    @property
    def remaining(self):
        return next((budget - self.used for budget in self.budgets if budget > self.used), 0)

    def __call__(self, points):
        for x in points:
            assert self.problem.allows(x)
            if tuple(x) not in self.seen:
                if not self.remaining:
                    raise BudgetExhausted
                parts, excess = self.parts(x), self.excess(x)
                outcome = Outcome(parts.sum(), parts, violation=excess.sum(), violations=excess)
                self.seen[tuple(x)] = Outcome(math.inf) if outcome.failed else outcome
        return [self.seen[tuple(x)] for x in points]


def valleys(x):
    return np.cumsum(x.reshape(-1, 2) - 20, axis=1).ravel() ** 2


def capped(value, size=12, **options):
    caps = sparse.csr_array(np.ones((1, size)))
    limits = Limits(caps, np.array([value]), np.empty((0, 2), dtype=int), np.empty(0))
    return box(size, limits=limits, **options)


@both
def test_thirty_groups_take_no_more_evaluations_than_one(optimizer):
    found = Search(valleys, box(60), np.arange(60).reshape(30, 2), 500, optimizer=optimizer)
    assert np.median(np.abs(found.best - 20)) < 0.05
    assert found.cost < 1e-3 * valleys(box(60).start).sum()
    assert not found.notes


@pytest.mark.parametrize("budget", [3, 7, 11, 12, 40])
def test_the_last_evaluation_puts_every_groups_best_together(budget):
    found = Search(valleys, box(12), PAIRS, budget)
    by_group = np.array([valleys(x).reshape(6, 2).sum(axis=1) for x in found.points])
    assert found.cost == pytest.approx(by_group.min(axis=0).sum())


@both
def test_an_extended_search_replays_its_past_and_the_seed_matters(optimizer):
    def points(*budgets, seed=0):
        return Search(valleys, box(12), PAIRS, *budgets, optimizer=optimizer, seed=seed).points

    assert np.array_equal(points(77), points(77, 200)[:77])
    assert not np.array_equal(points(20), points(20, seed=1))


@both
def test_groups_that_take_from_each_other_are_joined_while_the_rest_go_on(optimizer):
    def parts(x):
        """Each of the first two groups gains by a high value, and costs the other more."""
        costs = valleys(x)
        costs[[0, 2]] += 100 * (x[[2, 0]] - x[[0, 2]])
        return costs

    found = Search(parts, box(12), PAIRS, 2500, optimizer=optimizer)
    assert found.best == pytest.approx(20, abs=1)
    (note,) = found.notes
    assert "not to be independent" in note


@both
def test_a_shared_cap_goes_to_the_group_that_earns_most_by_it(optimizer):
    prices = np.repeat([1.0, 1.0, 3.0], 2)
    found = Search(lambda x: -prices * x, capped(150, 6), PAIRS[:3], 1500, optimizer=optimizer)
    assert found.cost < -0.97 * 450
    assert "cap" in found.notes[0]


def test_a_cap_that_the_best_points_stay_under_joins_nothing():
    found = Search(valleys, capped(1000), PAIRS, 500)
    assert found.best == pytest.approx(20, abs=1)
    assert not found.notes


def test_least_values_and_limits_on_change_are_kept_under_a_cap():
    problem = replace(
        capped(300, least=np.full(12, 30.0)), site_of=np.arange(12) // 2, site_count=6
    )
    problem = replace(problem, limits=replace(problem.limits, pairs=PAIRS, max_changes=np.ones(6)))
    found = Search(lambda x: -x[::2] * np.arange(6), problem, PAIRS[:3], 600)
    assert found.cost < 1.1 * found.seen[tuple(found.points[0])].cost < 0


@both
def test_a_shared_limit_on_results_is_reached_from_outside_and_used_up(optimizer):
    def excess(x):
        return np.full(6, max(x.sum() / 120 - 1, 0) / 6)

    found = Search(np.negative, box(6), PAIRS[:3], 1000, excess=excess, optimizer=optimizer)
    assert 118 < found.best.sum() <= 120
    assert found.notes


def test_a_limit_on_one_groups_results_holds_back_no_other():
    def excess(x):
        return np.where(np.arange(12) == 0, max(x[0] / 10 - 1, 0), 0.0)

    found = Search(np.negative, box(12), PAIRS, 400, excess=excess)
    assert found.best == pytest.approx([10] + [100] * 11, abs=0.5)
    assert not found.notes


@both
def test_groups_take_turns_where_nearly_every_joint_evaluation_fails(optimizer):
    def parts(x):
        return valleys(x) + (math.nan if x.max() > 55 else 0)

    found = Search(parts, box(12), PAIRS, 3000, optimizer=optimizer)
    assert found.cost < 0.25 * valleys(box(12).start).sum()


def test_a_stagnant_group_leaves_its_turns_to_one_that_still_gains():
    def parts(x):
        """Each group's cost falls on the other's site, and the first soon sits at its bound."""
        return np.array([np.sum(np.cumsum(x[1:] - 20) ** 2), x[0], 0, 0, 0, 0, 0])

    late = Search(parts, box(7), [[0], range(1, 7)], 1200).points[-400:]
    assert len(np.unique(late[:, 1:], axis=0)) > 3 * len(np.unique(late[:, 0]))


@both
@pytest.mark.parametrize("problem", [box(4), capped(0, 4)], ids=["corner", "one allowed point"])
def test_a_search_with_nothing_new_to_try_ends(optimizer, problem):
    found = Search(np.positive, problem, PAIRS[:2], 20_000, optimizer=optimizer)
    assert found.remaining > 0
    assert found.cost < 1e-6


@pytest.mark.parametrize("size", [7, 10])
def test_a_group_with_more_variables_than_a_visit_has_generations_stagnates_too(size):
    """The second point is the best, and each later one is worse than all before it."""
    costs = itertools.chain([0.0, -1.0], itertools.count(1.0))
    found = Search(lambda x: np.full(size, next(costs)), box(size), [range(size)], 600)
    one_start = 10 * (size + 2)
    assert 1.5 * one_start < found.used < 600  # it starts again, and then it ends


def test_a_site_without_variables_counts_for_the_nearest_group_in_its_compartment():
    places = np.array([[0.0], [10.0], [4.0], [9.0]])
    problem = replace(box(2), site_count=4, coordinates=places)
    assert problem.owners([[0], [3], [1]]).tolist() == [0, 1, 0, 1]
    sealed = replace(problem, compartments=np.array([0, 1, 1, 1]))
    assert sealed.owners([[0], [1]]).tolist() == [0, 1, 1, 1]
