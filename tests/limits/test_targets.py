"""Verdicts on limits, against a linear program and against the search's own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from runs.rig import tiny_case
from scipy.optimize import linprog

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.limits.targets import Cap
from reservoir_opt.search.constraints import repair, tidy


def limited_case(random):
    """Some targets are fixed, a few of them at 0."""
    case = tiny_case()
    lower, upper = np.zeros_like(case.lower), np.full_like(case.upper, 100.0)
    for well, period in zip(random.integers(3, size=3), random.integers(2, size=3), strict=True):
        lower[well, period] = upper[well, period] = random.choice([0.0, 30.0, 90.0, 130.0])
    cap = Cap("three wells", (0, 1, 2), tuple(random.uniform(50, 300, 2)))
    most = np.full(len(lower), 40.0)
    return replace(case, lower=lower, upper=upper, caps=(cap,), max_change=most)


def has_a_plan(case):
    sums = np.tile(np.eye(2), 3)
    moves = np.kron(np.eye(3), [1, -1])[(case.upper[:3] > 0).all(axis=1)]
    rows, most = np.vstack([sums, moves, -moves]), [*case.caps[0].rates, *[40] * 2 * len(moves)]
    bounds = np.column_stack([case.lower[:3].ravel(), case.upper[:3].ravel()])
    return linprog(np.zeros(6), rows, most, bounds=bounds).success


@pytest.mark.parametrize("seed", range(40))
def test_all_verdicts_agree(seed):
    random = np.random.default_rng(seed)
    case = limited_case(random)
    assert (case.limits.conflict() is None) == has_a_plan(case)
    if has_a_plan(case):
        controls = Controls(case)
        wild = random.uniform(0, 100, len(controls.problem.lower))
        for x in (wild, repair(controls.problem, wild)):
            assert controls.problem.allows(x) == (not case.limits.breaches(controls.plan(x)))


def stepped_case(random):
    """All limits are multiples of 10, so trying those finds a plan if there is one."""
    case = tiny_case()
    lower, upper = np.zeros_like(case.lower), np.full_like(case.upper, 50.0)
    lower[random.integers(3, size=2), random.integers(2, size=2)] = random.choice([10.0, 50.0], 2)
    upper[random.integers(3), random.integers(2)] = random.choice([0.0, 20.0, 40.0])
    wells = len(lower)
    return replace(
        case,
        lower=np.minimum(lower, upper),
        upper=upper,
        caps=(Cap("three wells", (0, 1, 2), tuple(10.0 * random.integers(2, 14, 2))),),
        max_change=random.choice([10.0, 30.0, np.inf], wells),
        least_rate=random.choice([0.0, 20.0, 30.0], wells) * (upper.min(axis=1) != 20),
    )


def has_a_stepped_plan(case):
    def choices(k):
        for pair in itertools.product(range(0, 51, 10), repeat=2):
            inside = (case.lower[k] <= pair).all() and (pair <= case.upper[k]).all()
            stable = all(rate == 0 or rate >= case.least_rate[k] for rate in pair)
            smooth = abs(pair[0] - pair[1]) <= case.max_change[k] or not case.upper[k].all()
            if inside and stable and smooth:
                yield pair

    a, b, c = (np.array(list(choices(k))).reshape(-1, 2) for k in range(3))
    return bool((a[:, None, None] + b[:, None] + c <= case.caps[0].rates).all(axis=-1).any())


@pytest.mark.parametrize("seed", range(60))
def test_least_rates_are_kept_with_caps_and_limits_on_change(seed):
    random = np.random.default_rng(seed)
    case = stepped_case(random)
    assert (case.limits.conflict() is None) == has_a_stepped_plan(case)
    if not has_a_stepped_plan(case):
        return
    controls = Controls(case)
    problem = controls.problem
    for wild in random.uniform(0, 50, (10, len(problem.lower))):
        assert problem.allows(wild) == (not case.limits.breaches(controls.plan(wild)))
        for x in (repair(problem, wild), tidy(problem, wild)):
            assert problem.allows(x)
            assert not case.limits.breaches(controls.plan(x))
            assert np.array_equal(repair(problem, x), x)


def test_a_trickle_goes_to_the_nearer_of_shut_and_the_least_rate():
    case = tiny_case()
    least = np.full(len(case.wells), 20.00004)
    problem = Controls(replace(case, lower=0 * case.lower, least_rate=least)).problem
    points = np.repeat([[9.0], [11.0], [25.0]], len(problem.lower), axis=1)
    assert tidy(problem, points)[:, 0].tolist() == [0, 20.00004, 25]
