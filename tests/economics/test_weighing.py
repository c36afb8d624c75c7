"""The derivatives that an adjoint starts from, against central differences on the series."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import forecast, made_up_case, random_series
from economics.test_npv import EVERY_TERM

from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.limits.results import ResultLimit
from simulators.model import WEIGHED_SERIES

LIMITS = (
    ResultLimit("pressure", True, (200, 180)),
    ResultLimit("pressure", False, (220, 220), "east", (2,)),
    ResultLimit("water_production", False, (0.3, 0)),
    ResultLimit("oil_production", False, (0.1, 0.05), "west", (0, 1)),
    ResultLimit("voidage_replacement", True, (0.9, 0.9)),
    ResultLimit("voidage_replacement", False, (1.2, 1.2), "west", (0, 1)),
)


def assert_slopes(weighing, figure, production):
    found = pickle.loads(pickle.dumps(weighing))(production)
    for name in WEIGHED_SERIES:
        values = getattr(production, name)
        slopes = np.broadcast_to(getattr(found, name), values.shape)
        for place in np.ndindex(values.shape):
            step = np.zeros(values.shape)
            step[place] = 1e-4
            up, down = (figure(replace(production, **{name: values + s})) for s in (step, -step))
            assert slopes[place] == pytest.approx((up - down) / 2e-4, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("limit", [False, True])
def test_the_npv_with_every_term(limit):
    prices = {"days": (0, 450), "oil_price": (100, 80), "water_production_cost": (10, 12)}
    prices["water_injection_cost"] = (5, 6)
    case = made_up_case([500, 1300], 150, economic_limit=limit, **EVERY_TERM, **prices)
    production = random_series(1, 13)
    result = forecast(case, production)
    assert {cash.tax > 0 for cash in result.yearly_cash.values()} == {True, False}
    assert (result.abandonment != (None,)) == limit
    assert_slopes(Valuation(case).weighing(), lambda p: forecast(case, p).npv, production)


def test_the_npv_with_weighted_margins():
    case = made_up_case([250, 300], 100, limits=LIMITS)
    valuation = Valuation(case)
    multipliers = np.random.default_rng(0).uniform(0, 50, valuation.limits.size)

    def figure(production):
        margins = valuation.limits.margins(production)
        limits = multipliers @ margins
        return 0.01 * forecast(case, production).npv + limits

    assert_slopes(valuation.weighing(0.01, multipliers), figure, random_series(2, 6))
