"""Compartments, reuse, threads and failure."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from waterflood.floods import flood, well

from simulators.maps import label_compartments
from simulators.memo import Memo
from simulators.model import SimulationError
from simulators.waterflood import Waterflood
from simulators.waterflood.solving import Solver
from simulators.waterflood.time_steps import Tolerances, plan_steps

TARGETS = np.array([[30.0], [25.0], [20.0], [22.0]])


@pytest.fixture
def two_compartments():
    k = np.random.default_rng(0).uniform(50, 400, (9, 19))
    k[:, 9] = 0
    wells = [
        well("injector", 0, 0, bhp_limit=350),
        well("producer", 8, 8, bhp_limit=150),
        well("injector", 10, 0, bhp_limit=350),
        well("producer", 18, 8, bhp_limit=150),
    ]
    model = flood(k, wells)
    Waterflood(model).prepare()
    return model


@pytest.fixture
def solved(monkeypatch):
    """The wells of each compartment that gets solved."""
    calls, keep = [], Solver._keep

    def spy(self, *arguments):
        calls.append(self.compartment.well_numbers.tolist())
        return keep(self, *arguments)

    monkeypatch.setattr(Solver, "_keep", spy)
    return calls


def test_dead_cells_and_sealing_faults_cut_compartments_but_corners_do_not_join_them():
    k = np.array([[1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 1]])
    multx = np.ones((3, 4))
    multx[:, 0] = 0
    labels = label_compartments(flood(k, [], multx=multx).grid)
    assert labels.tolist() == [[0, 1, 1, -1], [0, 1, 1, -1], [-1, -1, -1, 2]]


def test_only_a_changed_compartment_is_solved_again(two_compartments, solved):
    waterflood = Waterflood(two_compartments)
    first = waterflood.run(TARGETS)
    second = waterflood.run(TARGETS * [[1], [1], [0.5], [1]])
    assert solved == [[0, 1], [2, 3], [2, 3]]
    assert np.array_equal(first.oil[:2], second.oil[:2])
    assert second.oil[3].sum() < first.oil[3].sum()


def test_a_changed_model_reuses_just_its_unchanged_compartments(two_compartments, solved):
    Waterflood(two_compartments).run(TARGETS)
    *others, last = two_compartments.wells
    Waterflood(replace(two_compartments, wells=(*others, replace(last, skin=3)))).run(TARGETS)
    assert solved[2:] == [[2, 3]]
    thinner_oil = replace(two_compartments.oil, viscosity=1)
    Waterflood(replace(two_compartments, oil=thinner_oil)).run(TARGETS)
    assert solved[3:] == [[0, 1], [2, 3]]


def test_results_are_bit_identical_for_any_threads_and_order(two_compartments):
    plans = list(TARGETS * np.random.default_rng(1).uniform(0, 2, (12, 4, 1)))
    alone = Waterflood(two_compartments)
    expected = []
    for plan in plans:
        alone.prepare()
        expected.append(alone.run(plan))
    alone.prepare()
    shared = pickle.loads(pickle.dumps(Waterflood(two_compartments, threads=3)))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(shared.run, plans[::-1]))[::-1]
    for got, want in zip(results, expected, strict=True):
        for quantity in ("oil", "water_produced", "water_injected", "bhp"):
            assert np.array_equal(getattr(got, quantity), getattr(want, quantity))


def test_code_just_compiled_and_code_from_the_cache_give_the_same_bits(tmp_path):
    script = (
        "from waterflood.floods import random_flood; from simulators.waterflood import Waterflood;"
        "model, targets = random_flood(3); print(Waterflood(model).run(targets).oil.tolist())"
    )
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[1])}
    command, environment = [sys.executable, "-c", script], os.environ | variables
    compiled = subprocess.check_output(command, env=environment)
    (code,) = tmp_path.rglob("*.nbc")
    written = code.stat().st_mtime_ns
    assert subprocess.check_output(command, env=environment) == compiled
    assert [path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")] == [written]


def test_two_wells_in_one_cell_add_up():
    k = np.full((7, 7), 100)
    injector, producer = well("injector", 0, 0, "bhp"), well("producer", 6, 6)
    one = Waterflood(flood(k, [injector, producer])).run(np.array([[300.0], [20.0]]))
    two = Waterflood(flood(k, [injector, producer, producer])).run(np.array([[300.0], [5], [15]]))
    assert two.oil[1:].sum(axis=1) == pytest.approx(one.oil.sum() * np.array([0.25, 0.75]))


def test_failure_to_converge_is_an_error(two_compartments):
    unreachable = Tolerances(imbalance=-1.0)
    with pytest.raises(SimulationError, match="did not converge at day"):
        Waterflood(two_compartments, tolerances=unreachable).run(TARGETS)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
def test_a_target_that_is_no_rate_is_refused(two_compartments, bad):
    with pytest.raises(ValueError, match="finite and not negative"):
        Waterflood(two_compartments).run(np.full((4, 1), bad))


def test_the_memo_drops_the_least_recently_used():
    memo = Memo(most_bytes=2)
    memo.put("a", 1, size=1)
    memo.put("b", 2, size=1)
    memo.get("a")
    memo.put("c", 3, size=1)
    assert [memo.get(key) for key in "abc"] == [1, None, 3]


def test_a_water_cut_limit_that_is_never_reached_changes_nothing(two_compartments):
    wells = tuple(replace(well, max_water_cut=0.999) for well in two_compartments.wells)
    limited = Waterflood(replace(two_compartments, wells=wells)).run(TARGETS)
    assert np.array_equal(limited.oil, Waterflood(two_compartments).run(TARGETS).oil)


def test_no_period_ends_with_a_long_step():
    steps = plan_steps((0.0, 1000.0, 4000.0), np.inf, Tolerances())
    days = np.diff(steps.edges)
    last = [days[steps.span == span][-1] for span in (0, 1)]
    assert max(last) < 0.6 * days.max()
    assert np.bincount(steps.span, days) == pytest.approx([1000, 3000])
