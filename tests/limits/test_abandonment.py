"""Limits end when the field is abandoned."""

from dataclasses import replace

import numpy as np
from economics.made_up import I1, P1, forecast, made_up_case, series
from pytest import approx, raises
from runs.rig import tiny_case

from reservoir_opt.errors import InputError
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.studies.optimize import optimize

LIMITS = (
    ResultLimit("water_production", False, (4, 4, 4)),
    ResultLimit("pressure", True, (200, 200, 200)),
    ResultLimit("voidage_replacement", True, (0.9, 0.9, 0.9)),
)


def watering_out(good_steps=3):
    """After so many of its six steps it loses money, and breaks every limit."""
    good = np.arange(6) < good_steps
    return series(
        np.where(good, 20, 1),
        water=np.where(good, 10, 90),
        injected=np.where(good, 30, 1),
        reservoir_pressure=[np.where(good, 220, 150)] * 3,
        reservoir_volume=[np.where(good, 30, 1), np.where(good, 30, 91), np.zeros(6)],
    )


def case_with(economic_limit=True, weights=(1.0,)):
    return made_up_case([20] * 3, 10, weights, limits=LIMITS, economic_limit=economic_limit)


def test_steps_after_abandonment_break_nothing_and_do_not_bind():
    assert len(forecast(case_with(False), watering_out()).breaches()) == 3
    checks = forecast(case_with(), watering_out()).limits
    assert [check.verdict for check in checks] == ["does not bind"] * 3
    assert [check.value for check in checks] == approx([1, 220, 1])
    assert case_with().limits_on_results.margins(watering_out()).min() > 0


def test_they_have_no_slopes():
    limits = case_with().limits_on_results
    slopes = limits.slopes(watering_out(), np.ones(limits.size))
    for own in slopes.water_produced[P1], slopes.reservoir_pressure[I1], slopes.reservoir_volume[0]:
        assert own[:3].all()
        assert not own[3:].any()


def test_each_realization_has_its_own_end():
    late = watering_out(5)
    late.water_produced[P1, 4] = 50
    (breach,) = forecast(case_with(weights=(0.5, 0.5)), watering_out(), late).breaches()
    assert "5 against 4 m³/day (25% over) in the step to 2030-02-20, on realization R1" in breach


def test_a_cap_ends_with_the_last_period_that_is_run():
    case = replace(case_with(), caps=(Cap("liquid", (1, 2), (5, 2, 1)),))
    ended, going = forecast(case, watering_out()), forecast(case, watering_out(5))
    assert ended.limits[-1].verdict == "binds in period 2"
    assert not case.limits.breaches(ended.plan, periods_run=ended.periods_run)
    assert going.limits[-1].verdict == "is broken"
    assert case.limits.breaches(going.plan, periods_run=going.periods_run)


def test_a_field_that_never_pays_is_held_to_its_first_step_but_to_no_cap():
    case = replace(case_with(), caps=(Cap("liquid", (1, 2), (1, 1, 1)),))
    checks = forecast(case, watering_out(0)).limits
    assert [check.verdict for check in checks] == ["is broken"] * 3 + ["does not bind"]
    assert [check.value for check in checks] == approx([9, 150, 1 / 91, None])


def test_losing_money_is_no_way_to_keep_an_impossible_limit():
    case = tiny_case()
    case = replace(
        case,
        economics=replace(case.economics, economic_limit=True),
        result_limits=(ResultLimit("pressure", True, (864.0, 864.0)),),
    )
    with raises(InputError, match="no plan keeps every limit"):
        optimize(case, budget=14, workers=1)
