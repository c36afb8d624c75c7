"""The limits on targets over several periods, against plans worked out by hand."""

from dataclasses import replace

import numpy as np
from economics.made_up import made_up_case

from reservoir_opt.limits.targets import Cap


def four_periods(**limits):
    return replace(made_up_case([10] * 4), **limits)


def test_each_breach_names_its_wells_and_period():
    case = four_periods(
        caps=(Cap("liquid", (1, 2), (200, 200, 50, 50)),), least_rate=np.full(3, 20)
    )
    case.lower[2] = 15
    plan = np.array([[30, 5, 30, 0], [30, 30, 30, 30], [30, 10, 25, 30]], dtype=float)
    assert case.limits.breaches(plan) == [
        "The plan is outside the bounds of P2.",
        "The plan runs I1 below the least rate.",
        "The plan breaks the cap on liquid in period 3: 55 against 50 m³/day.",
    ]


def test_the_lowest_plan_ramps_to_and_from_a_bound_and_skips_trickles():
    case = four_periods(max_change=np.full(3, 30.0), least_rate=np.array([0, 0, 25.0]))
    case.lower[[0, 1, 2], [0, 3, 1]] = 100, 100, 70
    assert case.limits.lowest().tolist() == [[100, 70, 40, 10], [10, 40, 70, 100], [40, 70, 40, 25]]


def test_a_fixed_target_may_lie_below_the_least_rate():
    case = four_periods(least_rate=np.full(3, 25.0))
    case.lower[0, 0] = case.upper[0, 0] = 5
    assert case.limits.lowest()[0].tolist() == [5, 0, 0, 0]
