"""Response grouping and the noise test, on toy fields with known groups and on both simulators."""

import math
import zlib
from dataclasses import replace

import numpy as np
import pytest
from flow.fields import model, well
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.case.case import Case, Realization, Settings
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.grouping.methods import find_groups
from reservoir_opt.grouping.response import group_by_response
from reservoir_opt.problem import Outcome, Problem
from reservoir_opt.studies.group import group


def toy(labels, *, noise=0.0, reach=math.inf, fixed=(), fails=None, ceiling=1.0, budget=3000):
    """Wells in a row. Each feels the rates in its compartment, fading over `reach` spacings."""
    labels = np.array(labels)
    positions = np.arange(len(labels), dtype=float)
    coupling = (labels[:, None] == labels) * np.exp(-abs(positions[:, None] - positions) / reach)
    free = np.setdiff1d(np.arange(len(labels)), fixed)
    ones = np.ones(len(free))
    layout = np.column_stack([positions, positions % 2 / 2])
    problem = Problem(0 * ones, ones, ones / 2, free, len(labels), layout, None, noise > 0)

    def simulate(x):
        if fails and fails(x):
            return math.inf
        rates = np.full(len(labels), 0.5)
        rates[free] = np.minimum(x, ceiling)
        felt = 1 + (coupling * rates).sum(axis=1)
        jitter = np.random.default_rng(zlib.crc32(x.tobytes())).uniform(-1, 1, len(labels))
        volume = rates * felt * (1 + noise * jitter)
        responses = np.column_stack([volume, 0 * volume, 0 * volume, (rates > 0) * 100.0])
        return Outcome(-math.fsum(volume), -volume, responses)

    return problem, FunctionObjective(simulate, problem, budget)


def partition(labels):
    return tuple(sorted(tuple(np.flatnonzero(np.array(labels) == k)) for k in set(labels)))


LABELS = st.lists(st.integers(0, 5), min_size=2, max_size=25)


@given(LABELS, st.sampled_from([0.0, 1e-4]))
def test_response_finds_any_groups_for_one_evaluation_each(labels, noise):
    problem, objective = toy(labels, noise=noise, budget=49)

    assert group_by_response(problem, objective).groups == partition(labels)
    assert objective.used <= len(set(labels)) + 1


@given(LABELS, st.sampled_from(["spdg", "tspdg"]))
def test_single_pool_finds_any_groups_through_noise(labels, method):
    assert find_groups(method, *toy(labels, noise=1e-4)).groups == partition(labels)


def test_the_noise_is_measured_and_can_be_overridden():
    labels = [0, 1] * 6
    (note,) = find_groups("tspdg", *toy(labels, noise=1e-4)).notes

    assert 5e-5 < float(note.split("measured ")[1].split()[0]) <= 2e-4
    for method in ("tspdg", "response"):
        assert len(find_groups(method, *toy(labels, noise=1e-4), noise=1e-9).groups) == 1
        assert len(find_groups(method, *toy(labels, noise=1e-2), noise=0.03).groups) == 2


def test_an_interaction_that_shows_only_at_another_well_is_seen():
    def outcome(x):
        volumes = np.array([1.0, 1.0, 1.0 + x[0] * x[1]])
        return Outcome(-volumes.sum(), -volumes, np.column_stack([volumes, np.ones(3)]))

    problem = toy([0, 0, 0], noise=1e-4, fixed=[2])[0]

    assert find_groups("spdg", problem, FunctionObjective(outcome, problem)).groups == ((0, 1),)


def test_noise_in_a_plain_function_is_judged_by_its_cost():
    def cost(x):
        jitter = np.random.default_rng(zlib.crc32(x.tobytes())).normal()
        return (5 + x[0] * x[2] + x[1] * x[3]) * (1 + 1e-5 * jitter)

    problem = toy([0] * 4)[0]

    found = find_groups("spdg", problem, FunctionObjective(cost, problem), noise=1e-4)

    assert found.groups == ((0, 2), (1, 3))


def test_a_long_connected_field_is_one_group_though_no_probe_reaches_across_it():
    problem, objective = toy([0] * 100, noise=1e-4, reach=2.0)

    found = group_by_response(problem, objective)

    assert found.groups == (tuple(range(100)),)
    assert objective.used <= 15


def test_wells_without_variables_join_the_group_that_moves_them():
    found = group_by_response(*toy([0, 1, 0, 1, 2], fixed=[2, 3, 4]))

    assert found.groups == ((0, 2), (1, 3))


def test_wells_shut_at_the_start_or_on_a_plateau_are_placed():
    problem, objective = toy([0, 1, 0, 1], ceiling=0.3)

    found = group_by_response(replace(problem, start=np.array([0.0, 1, 0, 0])), objective)

    assert found.groups == ((0, 2), (1, 3))


def test_a_well_that_flows_only_near_its_upper_bound_is_placed():
    def outcome(x):
        late = max(0.0, x[0] - 0.8)
        volumes = np.array([late, x[1] + late, x[2]])
        return Outcome(-volumes.sum(), -volumes, np.column_stack([volumes, 1 + x]))

    problem = toy([0, 0, 1])[0]

    found = group_by_response(problem, FunctionObjective(outcome, problem, 100))

    assert found.groups == ((0, 1), (2,))


def test_a_failed_base_or_probe_is_replaced_by_another():
    def fails(x):
        return np.all(x == 0.5) or x[0] == 0

    assert group_by_response(*toy([0, 1, 0, 1], fails=fails)).groups == ((0, 2), (1, 3))


def test_wells_whose_probes_all_fail_are_not_taken_for_independent():
    found = group_by_response(*toy([0, 1, 2, 2], fails=lambda x: 0 in x[:2]))

    assert found.groups == ((0, 1), (2, 3))
    assert "failed" in found.notes[0]
    assert group_by_response(*toy([0, 1, 2], fails=lambda x: True)).groups == ((0, 1, 2),)


@pytest.mark.parametrize(("budget", "used"), [(50, 10), (25, 5), (3, 3), (2, 2)])
def test_probing_stops_at_its_share_and_leaves_the_rest_as_one_group(budget, used):
    problem, objective = toy(np.repeat(range(20), 2), budget=budget)

    found = group_by_response(problem, objective)

    assert (objective.used, found.complete) == (used, False)
    assert sorted(map(len, found.groups)) == [2] * (used - 1) + [42 - 2 * used]


def test_influence_covers_every_well_and_fades_with_distance():
    problem, objective = toy([0] * 5 + [1] * 5, reach=1.0)

    influence = group_by_response(problem, objective).influence.toarray()

    assert objective.used == 1 + 2 + 4
    assert np.array_equal(influence > 0, np.kron(np.eye(2), 1 - np.eye(5)) > 0)
    assert np.all(np.diff(influence[0, 1:5]) < 0)
    assert influence.max() <= 1


@pytest.mark.parametrize(
    ("simulator", "method"),
    [
        ("builtin", "response"),
        pytest.param("flow", "response", marks=pytest.mark.flow),
        pytest.param("flow", "tspdg", marks=pytest.mark.flow),
    ],
)
def test_a_sealing_fault_parts_the_wells(simulator, method):
    multx = np.ones((5, 7))
    multx[:, 3] = 0
    wells = [well("A", "injector", 0, 0), well("B", "producer", 3, 4)]
    wells += [well("C", "producer", 4, 4), well("D", "injector", 6, 0)]
    realization = Realization("1", 1.0, model(wells, periods=(150.0,), multx=multx))
    upper = np.array([[30.0], [50], [20], [45]])
    economics = Economics((0.0,), (400.0,), (40.0,), (30.0,))
    settings = Settings(grouping=method, budget=100)
    case = Case("fault", (realization,), 0 * upper, upper, upper / 2, economics, settings=settings)

    assert group(case, simulator=simulator).groups == (("A", "B"), ("C", "D"))


@pytest.mark.parametrize("method", ["response", "spdg"])
def test_responses_that_fade_into_the_noise_do_not_join_sealed_blocks(method):
    labels = [0] * 26 + [1] * 13
    problem, objective = toy(labels, noise=3e-4, reach=3.0)
    blind = find_groups("response", problem, objective)
    assert len(blind.groups) == 1  # no gap tells the noise

    found = find_groups(method, replace(problem, compartments=np.array(labels)), objective)
    assert all(len({labels[site] for site in group}) == 1 for group in found.groups)
    assert method != "response" or found.groups == partition(labels)
