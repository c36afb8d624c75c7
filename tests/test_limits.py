"""Verdicts on limits, against a linear program and against the search's own."""

from dataclasses import replace

import numpy as np
import pytest
from runs.rig import tiny_case
from scipy.optimize import linprog

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.limits import Cap
from reservoir_opt.search.constraints import repair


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
