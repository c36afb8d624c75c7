import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from reservoir_opt.problem import Limits, Problem
from reservoir_opt.search.constraints import repair, tidy


def limited(lower, upper, caps=(), cap_values=(), pairs=(), max_changes=()):
    lower, upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
    limits = Limits(
        sparse.csr_array(np.array(caps, dtype=float).reshape(-1, len(lower))),
        np.array(cap_values, dtype=float),
        np.array(pairs, dtype=np.intp).reshape(-1, 2),
        np.array(max_changes, dtype=float),
    )
    return Problem(lower, upper, lower, np.zeros(len(lower), dtype=np.intp), 1, limits=limits)


def test_an_exceeded_cap_scales_its_variables_and_leaves_the_rest():
    problem = limited([0, 0, 0], [100] * 3, caps=[[1, 1, 0]], cap_values=[60])
    assert repair(problem, np.array([80.0, 40.0, 90.0])).tolist() == [40, 20, 90]


def test_a_narrow_cap_is_met_before_the_wide_one_that_holds_it():
    problem = limited([0, 0], [100] * 2, caps=[[1, 1], [1, 0]], cap_values=[70, 10])
    assert repair(problem, np.array([100.0, 60.0])).tolist() == [10, 60]


def test_both_ends_of_a_large_change_give_way():
    problem = limited([0, 0], [100] * 2, pairs=[[0, 1]], max_changes=[20])
    assert repair(problem, np.array([100.0, 0.0])).tolist() == [60, 40]


def test_a_small_limit_on_large_values_survives_round_off():
    problem = limited([0] * 3, [5000] * 3, pairs=[[0, 1], [1, 2]], max_changes=[0.1, 0.1])
    assert problem.allows(repair(problem, np.array([4000.3, 4100.0, 4900.7])))


def test_tidy_values_are_short_and_bounds_stay_exact():
    problem = limited([0, 0, 395, 0], [200, 200, 400, 79.512345])
    x = np.array([43.51978, 1e-13, 397.123456, 80.0])
    assert tidy(problem, x).tolist() == [43.52, 0, 397.123, 79.512345]


def test_tidy_rounds_down_under_a_full_cap():
    problem = limited([0] * 3, [100] * 3, caps=[[1, 1, 1]], cap_values=[200])
    assert tidy(problem, np.full(3, 100.0)).tolist() == [66.66] * 3


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 5))
def test_any_point_is_brought_within_any_limits_that_can_be_met(seed, sites, periods):
    random = np.random.default_rng(seed)
    size = sites * periods
    inside = random.uniform(0, 100, size)  # the limits are drawn around it, often tightly
    lower = inside * random.choice([0, 0.5, 1], size)
    upper = inside + random.uniform(0.1, 100, size)
    caps = random.random((3, size)) < 0.5
    pairs = np.array([(v, v + 1) for v in range(size) if (v + 1) % periods], int).reshape(-1, 2)
    changes = np.abs(np.diff(inside[pairs]))[:, 0] * random.choice([1, 2], len(pairs))
    problem = limited(
        lower, upper, caps, caps @ inside * random.choice([1, 1.3], 3), pairs, changes
    )

    x = random.uniform(-50, 250, size)
    repaired = repair(problem, x)
    assert problem.allows(repaired)
    assert problem.allows(tidy(problem, x))
    assert np.array_equal(repair(problem, repaired), repaired)
