"""Each term of the NPV against its closed form."""

import datetime
import math
from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import P2, YEAR, forecast, made_up_case, random_series, series
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from runs.rig import tiny_case

from reservoir_opt import simulate
from reservoir_opt.economics.cash_flow import payback_years

EVERY_TERM = {
    "discount_rate": 0.1,
    "well_cost_per_year": 60.0,
    "field_cost_per_year": 200.0,
    "switch_cost": 7.0,
    "royalty": 0.125,
    "tax": 0.3,
}


def test_each_well_earns_its_oil_less_its_water():
    result = forecast(made_up_case([YEAR] * 2), series([3, 4], [5, 6], [7, 8], [1, 0]))
    assert result.well_npv.tolist() == [-75, 700 - 110, 100]
    assert result.npv == 615
    assert (result.oil, result.water_produced, result.water_injected) == (8, 11, 15)


def test_gas_counts_only_if_priced():
    production = series([1], gas=[[0], [50], [10]])
    unpriced = forecast(made_up_case([YEAR]), production)
    assert unpriced.npv == unpriced.period_cash[0].revenue == 100
    priced = forecast(made_up_case([YEAR], gas_price=(2.0,), royalty=0.25), production)
    assert priced.npv == approx(0.75 * 220)
    assert priced.yearly_cash[2030].revenue == approx(220)


def test_cash_is_discounted_from_the_middle_of_its_step():
    result = forecast(made_up_case([YEAR, 2 * YEAR], discount_rate=0.21), series([1, 2], [0, 5]))
    assert result.npv == approx(100 / 1.1 + 150 / 1.21**2, rel=1e-14)


def test_short_steps_give_the_continuous_annuity():
    case = made_up_case([10 * YEAR], step=YEAR / 100, discount_rate=0.1)
    result = forecast(case, series([0.01] * 1000))
    assert result.npv == approx(100 * (1 - 1.1**-10) / math.log(1.1), rel=1e-7)


def test_a_dated_price_counts_for_its_share_of_a_step():
    case = made_up_case(
        [100, 100, 100],
        days=(0.0, 125.0, 900.0),
        oil_price=(100, 200, 999),
        water_production_cost=(10, 30, 999),
        water_injection_cost=(4, 8, 999),
    )
    result = forecast(case, series([1, 2, 3], [0, 1, 0], [0, 0, 1]))
    assert result.npv == approx(100 + 2 * 175 + 3 * 200 - 25 - 8)


def test_the_last_price_holds_to_the_end():
    prices = {"water_production_cost": (0, 0), "water_injection_cost": (0, 0)}
    case = made_up_case([100, 100], days=(0.0, 50.0), oil_price=(100, 200), **prices)
    assert forecast(case, series([1, 1])).npv == approx(150 + 200)


def test_a_constant_price_is_taken_to_the_bit():
    case = made_up_case([1000], step=7, oil_price=(0.1,))
    assert set(case.accounts.prices.oil) == {0.1}


def test_a_well_costs_while_it_is_open():
    case = made_up_case([YEAR, YEAR / 2], well_cost_per_year=40.0, discount_rate=0.21)
    result = forecast(case, series([1, 1], injected=[2, 0]))
    assert result.well_npv == approx([-50 / 1.1, 60 / 1.1 + 80 / 1.21**1.25, 0])


def test_an_open_well_costs_though_nothing_flows():
    idle = series([0, 0], bhp=[[0, 0], [150, 0], [0, 0]])
    assert forecast(made_up_case([YEAR] * 2, well_cost_per_year=40.0), idle).npv == approx(-40)


def test_a_well_that_gives_only_water_is_open():
    case = made_up_case([YEAR], well_cost_per_year=40.0)
    assert forecast(case, series([0], [1])).npv == approx(-50)


def test_the_field_costs_while_any_well_is_open_and_those_bear_it():
    case = made_up_case([YEAR, YEAR / 2, YEAR], field_cost_per_year=40.0, discount_rate=0.21)
    result = forecast(case, series([1, 1, 0], second_oil=[1, 0, 0]))
    assert result.well_npv == approx([0, 80 / 1.1 + 80 / 1.21**1.25, 80 / 1.1])


@pytest.mark.parametrize(
    ("oil", "switches"), [([1, 1, 1], 0), ([0, 0, 0], 0), ([1, 0, 1], 2), ([0, 1, 1], 1)]
)
def test_each_shutting_and_reopening_costs(oil, switches):
    result = forecast(made_up_case([YEAR] * 3, switch_cost=7.0), series(oil))
    assert result.npv == 100 * sum(oil) - 7 * switches


def test_a_switch_is_paid_in_the_step_that_it_begins():
    case = made_up_case([YEAR] * 3, switch_cost=7.0, discount_rate=0.21)
    assert forecast(case, series([1, 0, 0])).npv == approx(100 / 1.1 - 7 / 1.1**3)


def test_a_new_well_opens_for_nothing_but_reopens_at_a_cost():
    case = made_up_case([YEAR] * 4, switch_cost=7.0)
    production = series([0, 1, 1, 1], second_oil=[0, 1, 0, 1])
    late = replace(case, economics=replace(case.economics, new_wells=(P2,)))
    for own in (late, replace(case, added_wells=1)):
        assert forecast(own, production).well_npv.tolist() == [0, 300 - 7, 200 - 14]


def test_royalty_is_a_share_of_revenue_not_of_profit():
    result = forecast(made_up_case([YEAR], royalty=0.125), series([8], [20], [4]))
    assert result.npv == approx(700 - 200 - 20)


def test_tax_takes_from_years_that_earn_and_refunds_nothing():
    case = made_up_case([365, 365], step=182.5, tax=0.3)
    result = forecast(case, series([5, 0, 1, 0], [0, 10, 0, 30]))
    assert result.npv == approx(0.7 * 400 - 200)
    assert [cash.tax for cash in result.yearly_cash.values()] == approx([120, 0])


def test_tax_is_on_the_field_after_royalty_and_fixed_costs():
    case = made_up_case([365], tax=0.5, royalty=0.1, field_cost_per_year=YEAR, discount_rate=0.1)
    result = forecast(case, series([10], injected=[7]))
    assert result.npv == approx(0.5 * (900 - 35 - 365) / 1.1 ** (182.5 / YEAR))


def test_a_step_across_new_year_is_taxed_in_both_years_by_its_days():
    case = made_up_case([265, 400, 65], tax=0.5)
    result = forecast(case, series([1, 4, 0], [0, 0, 100]))
    assert [cash.revenue for cash in result.yearly_cash.values()] == approx([200, 300])
    assert [cash.tax for cash in result.yearly_cash.values()] == approx([100, 0])
    assert result.npv == approx(100 + 300 - 1000)


def test_the_economic_limit_is_the_highest_peak_not_the_first_loss():
    case = made_up_case([365, 365, 366, 365, 365], economic_limit=True, discount_rate=0.5)
    result = forecast(case, series([5, 0, 2.1, 0, 1], [0, 20, 0, 30, 0]))
    assert [cash.net for cash in result.period_cash] == approx([500, -200, 210, 0, 0])
    assert [cash.revenue for cash in result.period_cash] == approx([500, 0, 210, 0, 0])
    years = np.array([182.5, 547.5, 913]) / YEAR
    assert result.npv == approx(np.dot([500, -200, 210], 1.5**-years))
    assert result.abandonment == (datetime.date(2033, 1, 1),)
    assert result.recovery_factor == approx(7.1 / case.model.summary().oil_in_place)


def test_losses_after_abandonment_save_no_tax():
    case = made_up_case([365], step=182.5, economic_limit=True, tax=0.3)
    result = forecast(case, series([1, 0], [0, 50]))
    assert (result.npv, result.yearly_cash[2030].tax) == approx((70, 30))


def test_a_field_that_only_loses_is_never_started_and_one_shut_in_is_not_abandoned():
    case = made_up_case([YEAR] * 2, economic_limit=True)
    losing = forecast(case, series([0, 0], [1, 1]))
    assert str(losing.period_cash[0].net) == "0.0"
    assert (losing.npv, losing.abandonment) == (0, (datetime.date(2030, 1, 1),))
    assert forecast(case, series([1, 0])).abandonment == (None,)


def test_a_year_lists_each_term():
    case = made_up_case([365], step=182.5, **EVERY_TERM | {"discount_rate": 0.0})
    year = forecast(case, series([10, 6], [2, 3], [4, 0])).yearly_cash[2030]
    wells, field = 60 * 1.5 * 365 / YEAR, 200 * 365 / YEAR
    cash = 1600 - 200 - 70 - wells - field - 7
    expected = 1600, 200, 70, wells, field, 7, 0.3 * cash, 0.7 * cash, 0.7 * cash
    assert tuple(vars(year).values()) == approx(expected)


def test_years_of_365_and_a_quarter_days_leave_no_sliver_of_a_year():
    assert list(forecast(made_up_case([2 * YEAR]), series([1])).yearly_cash) == [2030, 2031]
    assert list(forecast(made_up_case([732]), series([1])).yearly_cash) == [2030, 2031, 2032]


@given(st.integers(0, 1000), st.booleans())
def test_wells_years_periods_and_realizations_all_add_up_to_the_npv(seed, limit):
    case = made_up_case([500, 900], 100, (0.7, 0.3), economic_limit=limit, **EVERY_TERM)
    result = forecast(case, random_series(seed, 14), random_series(seed + 1, 14))
    npv = approx(result.npv, abs=1e-9)
    assert sum(well.npv for well in result.wells.values()) == npv
    assert sum(cash.present_value for cash in result.yearly_cash.values()) == npv
    assert sum(cash.present_value for cash in result.period_cash) == npv
    assert np.dot(result.realization_npvs, (0.7, 0.3)) == npv


@pytest.mark.parametrize(
    ("cash", "years"),
    [
        ([100, 100, 100], 0),
        ([-100, 400, 100], 1.25),
        ([100, -300, 400], 2.5),
        ([-100, 200, -200, 200], 3.5),
        ([-100, 100, 0], 2),
        ([100, 100, -300], None),
    ],
)
def test_payback_is_when_the_cumulative_cash_last_reaches_zero(cash, years):
    cash = np.array(cash)
    production = series(cash.clip(min=0) / 100, -cash.clip(max=0) / 10)
    result = forecast(made_up_case([YEAR] * len(cash), discount_rate=0.3), production)
    assert result.payback_years == approx(years)


@pytest.mark.parametrize(("day", "years"), [(0, 0.5), (YEAR, 0), (2 * YEAR, 0)])
def test_an_outlay_counts_from_its_day(day, years):
    edges, cash = YEAR * np.arange(4.0), np.array([100.0, 100.0, 100.0])
    assert payback_years(edges, cash, ((day, 50.0),)) == approx(years)
    assert payback_years(edges, cash, ((day, 250.0),)) == approx(2.5)


def test_the_break_even_price_covers_the_discounted_costs():
    case = made_up_case([YEAR] * 2, discount_rate=0.21, royalty=0.2)
    result = forecast(case, series([10, 5], [0, 30], [8, 0]))
    assert result.break_even_oil_price == approx((40 + 300 / 1.21) / (0.8 * (10 + 5 / 1.21)))
    assert forecast(case, series([0, 0], [1, 1])).break_even_oil_price is None


def test_the_break_even_price_keeps_the_forecasts_life():
    case = made_up_case([YEAR] * 3, economic_limit=True)
    assert forecast(case, series([10, 5, 1], [0, 30, 90])).break_even_oil_price == approx(20)


@given(st.integers(0, 1000))
def test_the_npv_is_zero_at_the_break_even_price(seed):
    case = made_up_case([365] * 6, None, (0.7, 0.3), **EVERY_TERM)
    productions = random_series(seed, 6), random_series(seed + 1, 6)
    price = forecast(case, *productions).break_even_oil_price
    at_that = replace(case, economics=replace(case.economics, oil_price=(price,)))
    assert forecast(at_that, *productions).npv == approx(0, abs=1e-6)


def test_the_recovery_factor_is_the_weighted_share_of_the_oil_in_place():
    case = made_up_case([YEAR], weights=(0.75, 0.25))
    result = forecast(case, series([4000], second_oil=[4000]), series([16000]))
    assert result.recovery_factor == approx(10000 / case.model.summary().oil_in_place)


def test_without_oil_in_place_there_is_no_recovery_factor(monkeypatch):
    case = made_up_case([YEAR])
    monkeypatch.setattr(type(case.model), "summary", lambda model: None)
    assert forecast(case, series([1])).recovery_factor is None


@pytest.mark.parametrize("simulator", ["builtin", pytest.param("flow", marks=pytest.mark.flow)])
def test_a_simulated_plan_pays_for_the_wells_that_it_opens(simulator):
    case = tiny_case()
    costs = {"well_cost_per_year": YEAR, "field_cost_per_year": 10 * YEAR, "switch_cost": 1.0}
    plan = case.initial_plan.copy()
    plan[:13, 0] = plan[20:, 1] = 0
    costly = replace(case, economics=replace(case.economics, **costs))
    first, second = simulate(costly, plan, simulator=simulator, workers=1).period_cash
    assert (first.well_cost, second.well_cost) == approx((13 * 365, 20 * 365))
    assert (first.field_cost, second.field_cost) == approx((3650, 3650))
    assert (first.switch_cost, second.switch_cost) == approx((0, 13 + 6))
