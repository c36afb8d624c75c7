from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from runs.rig import random_points, tiny_case

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.limits.targets import Cap


def fixing(case, targets):
    lower, upper, initial = case.lower.copy(), case.upper.copy(), case.initial_plan.copy()
    for place, target in targets.items():
        lower[place] = upper[place] = initial[place] = target
    return replace(case, lower=lower, upper=upper, initial_plan=initial)


def test_fixed_targets_are_no_variables_and_keep_their_values():
    controls = Controls(fixing(tiny_case(), {(0, 0): 7.0, (0, 1): np.nan, (1, 1): 9.0}))
    (x,) = random_points(controls.problem, 1)
    plan = controls.plan(x)

    assert [len(variables) for variables in controls.problem.variables_of[:3]] == [0, 1, 2]
    np.testing.assert_array_equal(plan[:2], [[7.0, np.nan], [x[0], 9.0]])
    assert np.array_equal(controls.vector(plan), x)


@given(st.integers(0, 10_000))
def test_the_problem_allows_the_plans_that_the_case_does(seed):
    case = replace(
        fixing(tiny_case(), {(0, 0): 30.0, (1, 1): 150.0}),
        caps=(Cap("injection", (0, 1, 2, 3), (400.0, 500.0)),),
        max_change=np.array([110.0] * 3 + [np.inf] * 23),
    )
    controls = Controls(case)
    for plan in np.random.default_rng(seed).uniform(0, 200, (10, 26, 2)):
        x = controls.vector(plan)
        assert controls.problem.allows(x) == (not case.limits.breaches(controls.plan(x)))


def test_a_forced_shut_in_is_exempt_from_the_limit_on_change():
    case = replace(fixing(tiny_case(), {(0, 1): 0.0}), max_change=np.full(26, 10.0))
    assert Controls(case).problem.upper[0] == 200.0
