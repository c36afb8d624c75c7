import math
from itertools import pairwise

import numpy as np
import pytest
from grouping.structures import Structure, box, in_order, linked

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.errors import InputError
from reservoir_opt.grouping.fii import fii
from reservoir_opt.grouping.interaction import Probe, round_off_test
from reservoir_opt.grouping.methods import find_groups
from reservoir_opt.grouping.rdg import rdg
from reservoir_opt.problem import Outcome, Problem

METHODS = ("tspdg", "spdg", "rdg", "fii", "dg2")


class Recording(FunctionObjective):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.batches = []

    def __call__(self, points):
        self.batches.append(points)
        return super().__call__(points)


def run(name, function, problem, budget=None):
    objective = Recording(function, problem, budget)
    return find_groups(name, problem, objective), objective


def cliques(count, size):
    blocks = np.arange(count * size).reshape(count, size)
    return blocks, lambda x: math.fsum((x[blocks].sum(axis=1) - 0.1) ** 2)


@pytest.mark.parametrize("name", ["spdg", "rdg", "fii", "dg2"])
def test_random_structures_are_recovered_exactly(name):
    for seed in range(30):
        truth = Structure(seed)
        found, _ = run(name, truth.function, box(truth.size))
        assert found.groups == in_order(truth.groups), seed
        assert found.complete
        assert not found.notes


@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize(
    ("dimensions", "helpful"), [(1, True), (2, True), (3, True), (2, False), (3, False)]
)
def test_tspdg_recovers_random_structures_whatever_the_topology(dimensions, helpful, lattice):
    for seed in range(30):
        truth = Structure(seed)
        problem = box(truth.size, truth.coordinates(dimensions, helpful, lattice))
        assert run("tspdg", truth.function, problem)[0].groups == in_order(truth.groups), seed


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_site_admitted_by_position_still_links_two_groups(dimensions):
    # Site 2 lies between 0 and 1, and is the only link to the distant site 3.
    positions = np.outer([0, 2, 1, 9], np.ones(dimensions))
    found, _ = run("tspdg", linked([(0, 1), (0, 2), (2, 3)], 4), box(4, positions))
    assert found.groups == ((0, 1, 2, 3),)


@pytest.mark.parametrize(("dimensions", "count"), [(1, 4), (2, 4 + 2 * 38), (3, 4 + 2 * 38)])
def test_surrounded_sites_are_free_on_a_line_and_cost_two_elsewhere(dimensions, count):
    positions = np.outer(np.arange(40), np.ones(dimensions))
    assert run("tspdg", cliques(1, 40)[1], box(40, positions))[1].used == count


@pytest.mark.parametrize("dimensions", [2, 3])
def test_topology_saves_evaluations(dimensions):
    cell = np.indices([5, 5] if dimensions == 2 else [3, 3, 3]).reshape(dimensions, -1).T
    corners = 6 * np.indices([3, 3, 1][:dimensions]).reshape(dimensions, -1).T
    blocks, function = cliques(len(corners), len(cell))
    problem = box(blocks.size, corners[:, None] + cell)
    found, with_topology = run("tspdg", function, problem)
    assert found.groups == in_order(blocks)
    assert with_topology.used < 0.85 * run("spdg", function, problem)[1].used


def test_misleading_topology_costs_little():
    blocks, function = cliques(10, 12)
    problem = box(blocks.size, np.random.default_rng(0).random((blocks.size, 2)))
    assert run("tspdg", function, problem)[1].used < 1.5 * run("spdg", function, problem)[1].used


@pytest.mark.parametrize(
    ("method", "function", "published"),
    [
        (rdg, lambda x: x @ x, 3008),  # CEC'2010 f1 and f19 in Table 3
        (rdg, lambda x: x.sum() ** 2, 6002),
        (fii, lambda x: x @ x, 3001),
        (fii, lambda x: x.sum() ** 2, 4001),
    ],
)
def test_baselines_ask_for_the_published_counts(method, function, published):
    objective = Recording(function, box(1000))
    method(box(1000), objective, [])
    assert sum(map(len, objective.batches)) == published


def test_dg2_evaluates_every_pair_once():
    assert run("dg2", cliques(4, 5)[1], box(20))[1].used == (20**2 + 20 + 2) / 2


@pytest.mark.parametrize("name", METHODS)
def test_a_sites_variables_move_together_and_empty_sites_are_left_out(name):
    site_of = np.array([0, 2, 3, 0, 2, 3])
    upper = np.full(6, 100.0)
    problem = Problem(0 * upper, upper, upper, site_of, 4, np.arange(8.0).reshape(4, 2))
    found, objective = run(name, linked([(0, 5), (1, 4)], 6), problem)
    assert found.groups == ((0, 3), (2,))
    points = np.vstack(objective.batches)
    assert all(map(problem.allows, points))
    assert name == "rdg" or np.array_equal(points[:, :3], points[:, 3:])


@pytest.mark.parametrize("name", METHODS)
def test_any_budget_leaves_each_site_in_one_group(name):
    blocks, function = cliques(3, 4)
    problem = box(12, np.c_[np.arange(12), np.zeros(12)])
    needed = run(name, function, problem)[1].used
    for budget in range(needed):
        found, objective = run(name, function, problem, budget)
        assert sorted(site for group in found.groups for site in group) == list(range(12))
        assert (found.complete, objective.used) == (False, budget)
        assert "budget ended" in found.notes[0]
    assert len(found.groups) >= 3  # the work done is kept
    assert run(name, function, problem, needed)[0].groups == in_order(blocks)


@pytest.mark.parametrize("name", METHODS)
def test_no_single_failure_splits_a_group(name):
    function = linked([*pairwise(range(4)), (4, 5)], 6)
    problem = box(6, np.c_[[0, 3, 1, 2, 5, 6], np.zeros(6)])
    for bad in np.unique(np.vstack(run(name, function, problem)[1].batches), axis=0):

        def failing(x, bad=bad):
            return math.nan if np.array_equal(x, bad) else function(x)

        found, _ = run(name, failing, problem)
        assert found.groups in [((0, 1, 2, 3), (4, 5)), ((0, 1, 2, 3, 4, 5),)]
        assert "failed" in found.notes[0]


@pytest.mark.parametrize("name", METHODS)
def test_a_function_undefined_at_its_lower_bounds_is_still_grouped(name):
    blocks, function = cliques(2, 3)
    found, _ = run(name, lambda x: function(x) if x.all() else math.inf, box(6, np.arange(6)))
    assert found.groups == in_order(blocks)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_threshold_is_midway_through_the_range_of_round_off(sign):
    # With costs of 1 and 100 variables, Eq. 13 gives 4 units of round-off and Eq. 14 gives 10.
    def verdict(units):
        costs = sign * np.array([1, 1, 1, 1 - units * 2.0**-53])
        return round_off_test(100)(Probe([0], *map(Outcome, costs)))

    assert [verdict(units) for units in (0, 6, 8)] == [False, False, True]


def test_unknown_methods_and_missing_coordinates_are_refused():
    with pytest.raises(InputError, match="Use one of tspdg, spdg"):
        run("tsdpg", sum, box(2))
    with pytest.raises(InputError, match="needs coordinates"):
        run("tspdg", sum, box(2))
