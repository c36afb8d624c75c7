"""The public gradient, against differences of whole simulations."""

import numpy as np
import pytest
from runs.rig import ensemble, tiny_case

from reservoir_opt import InputError, gradient, simulate


def test_it_predicts_the_change_in_an_ensembles_mean_npv():
    case = ensemble(tiny_case(), (0.7, 0.3))
    plan = 0.2 * case.initial_plan
    move = 0.02 * plan * np.random.default_rng(0).random(plan.shape)
    slopes = gradient(case, plan, workers=2)
    above, below = (simulate(case, plan + sign * move, workers=1).npv for sign in (1, -1))
    assert slopes.shape == plan.shape
    assert np.sum(slopes * move) == pytest.approx((above - below) / 2, rel=0.03)


def test_flow_has_none():
    with pytest.raises(InputError, match="OPM Flow gives no gradient"):
        gradient(tiny_case(), simulator="flow")
