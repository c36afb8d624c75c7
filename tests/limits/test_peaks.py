"""The search keeps a limit within each report step, and not only as the step's mean."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import P1, forecast, made_up_case, random_series, series
from pytest import approx
from runs.rig import tiny_case

from reservoir_opt import load_run, optimize, simulate
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.results.cautions import plan_cautions
from simulators.model import CloseUp
from simulators.waterflood import Waterflood
from simulators.waterflood.close_up import WithCloseUp
from simulators.waterflood.time_steps import Tolerances

WATER = ResultLimit("water_production", False, (4,))


def close_up(water, pressure=(200,) * 4):
    """Of two steps of ten days, in halves."""
    rows = np.zeros((3, 3, 4))
    rows[1, P1], rows[2] = water, pressure
    return CloseUp(np.linspace(0, 20, 5), *rows)


def with_step(case, days, *limits):
    model = replace(case.model, schedule=replace(case.schedule, report_step=days))
    realizations = (replace(case.realizations[0], model=model),)
    return replace(case, realizations=realizations, result_limits=limits)


def highest(case, production, name):
    return (getattr(production, name).sum(axis=0) / np.diff(case.schedule.report_edges)).max()


def test_a_peak_within_a_step_is_a_breach_to_the_search_and_a_caution_to_the_user():
    case = made_up_case([20], 10, limits=[WATER])
    production = replace(series([9, 9], water=[20, 36]), close_up=close_up([8, 9, 14, 22]))
    assert case.limits_on_results.margins(production) == approx([0.5, -0.1])
    result = forecast(case, production)
    (check,) = result.limits
    assert (check.kept, check.binds, check.value, check.extreme) == (True, True, 3.6, 4.4)
    assert check.figures.endswith("at its worst moment 4.4 in the step to 2030-01-21")
    assert not result.breaches()
    assert "passes it within one: 4.4 against 4 m³/day (10% over)" in plan_cautions(result)[0]


def test_a_field_that_starts_below_its_least_pressure_has_one_step_to_reach_it():
    case = made_up_case([20], 10, limits=[ResultLimit("pressure", True, (200,))])
    production = series([9, 9], reservoir_pressure=[[202, 204]] * 3)
    production = replace(production, close_up=close_up(0, [180, 202, 190, 204]))
    assert case.limits_on_results.margins(production)[:2] == approx([0.01, -0.05])


@pytest.mark.parametrize(
    ("water", "peaks"),
    [
        ([10, 10, 20, 30], [1, 1, 2, 3.5]),
        ([30, 20, 10, 10], [3.5, 2, 1, 1]),
        ([10, 10, 10, 30], [1, 1, 1, 3]),  # a jump
    ],
)
def test_without_a_close_up_a_trend_goes_on_to_the_end_of_its_period(water, peaks):
    (tracks,) = made_up_case([40], 10, limits=[WATER]).limits_on_results.tracks
    assert tracks.peaks(series([9] * 4, water=water))[0] == approx(peaks)


@pytest.mark.parametrize("seed", range(5))
def test_the_slopes_of_a_trend(seed):
    limit = ResultLimit("water_production", False, (4, 4, 4))
    limits = made_up_case([30, 50, 20], 10, limits=[limit]).limits_on_results
    production, random = random_series(seed, 10), np.random.default_rng(seed)
    weights, step = random.random(10), 1e-6 * random.normal(size=(3, 10))
    moved = replace(production, water_produced=production.water_produced + step)
    change = weights @ (limits.margins(moved) - limits.margins(production))
    assert np.sum(limits.slopes(production, weights).water_produced * step) == approx(change, 1e-5)


@pytest.mark.parametrize("quantity", ["water_production", "oil_production", "pressure"])
def test_the_gradient_follows_the_peaks(quantity):
    case = with_step(tiny_case(), 200, ResultLimit(quantity, False, (300, 300)))
    valuation, simulator = Valuation(case), pickle.loads(pickle.dumps(WithCloseUp(case.model)))
    plan = np.array([[40, 44] if well.kind == "injector" else [19, 18] for well in case.wells])
    production, slopes = simulator.gradient(plan, valuation.weighing(0.0, 1.0))
    assert valuation.weighing(0.0, 1.0)(production).close_up
    step = 0.02 * np.random.default_rng(0).random(plan.shape)
    up, down = (valuation.limits.margins(simulator.run(plan + s)).sum() for s in (step, -step))
    assert np.sum(slopes * step) == approx((up - down) / 2, rel=0.03)


def test_a_limit_changes_no_other_result():
    case = tiny_case()
    limited = replace(case, result_limits=(ResultLimit("oil_production", False, (1, 1)),))
    free, held = simulate(case, workers=1), simulate(limited, workers=1)
    assert held.productions[0].close_up and not free.productions[0].close_up
    assert held.npv == free.npv


@pytest.mark.usefixtures("no_report")
def test_the_plan_returned_keeps_its_limit_with_short_steps(tmp_path):
    case = with_step(tiny_case(budget=60), 365)
    limit = 0.5 * highest(case, optimize(case, workers=1).best.productions[0], "water_produced")
    case = replace(case, result_limits=(ResultLimit("water_production", False, (limit, limit)),))
    run = optimize(case, out=tmp_path / "run", workers=1)
    short = with_step(case, 5)
    production = Waterflood(short.model, 1, Tolerances().refined(12)).run(run.plan)
    assert 0.8 * limit < highest(short, production, "water_produced") < 1.01 * limit
    again = simulate(case, tmp_path / "run" / "plan.csv", workers=1)
    assert again.npv == run.npv
    assert again.limits == run.best.limits == load_run(tmp_path / "run" / "run.h5").best.limits
