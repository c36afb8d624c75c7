"""Margins, violations and verdicts, on series that are made up."""

from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import forecast, made_up_case, series
from pytest import approx

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap

# I1 and P1 share a compartment, and P2 has another.
PRESSURES = [[210, 200, 190, 195]] * 2 + [[240, 230, 220, 160]]


def limited(*limits, weights=(1.0,)):
    return made_up_case([20, 10], 10, weights, limits=limits)


def two_by_two(*limits):
    return made_up_case([20, 20], 10, limits=limits)


def outcome(case, *productions):
    valuation = Valuation(case)
    figures = [valuation.figures(case.initial_plan, production) for production in productions]
    return valuation.outcome(case.initial_plan.ravel(), figures)


def test_pressure_is_limited_in_each_compartment_and_its_wells_bear_the_violation():
    case = two_by_two(ResultLimit("pressure", True, (200, 200)))
    production = series([0] * 4, reservoir_pressure=PRESSURES)
    found = outcome(case, production)
    assert found.margins[0] == approx([0.05, 0, -0.05, -0.025, 0.2, 0.15, 0.1, -0.2])
    assert found.violations == approx([0.075 / 8, 0.075 / 8, 0.2 / 4])
    assert found.violation == approx(0.275 / 4)
    watched = [(place, list(wells)) for place, wells, _ in case.limits_on_results.each_track()]
    assert watched == [(slice(0, 4), [0, 1]), (slice(4, 8), [2])]
    assert forecast(case, production).breaches() == [
        "The plan breaks the limit on the least pressure of the field: "
        "160 against 200 bar (20% under) on 2030-02-10, around P2."
    ]


def test_a_set_watches_only_its_own_wells_with_each_periods_limit():
    case = two_by_two(ResultLimit("pressure", False, (210.5, 250), "west", (0, 1)))
    (check,) = forecast(case, series([0] * 4, reservoir_pressure=PRESSURES)).limits
    assert (check.name, check.verdict) == ("greatest pressure of west", "binds in period 1")
    assert check.figures == "210 against 210.5 bar on 2030-01-11"


def test_rates_are_limited_in_every_step_not_on_average():
    case = limited(
        ResultLimit("water_production", False, (4, 5)), ResultLimit("oil_production", False, (8, 8))
    )
    production = series([20, 20, 20], water=[10, 50, 25], injected=999, second_oil=[40, 0, 20])
    found = outcome(case, production)
    assert found.margins[0] == approx([0.75, -0.25, 0.5, 0.25, 0.75, 0.5])
    assert found.violations == approx([0, 0.25 / 6, 0.25 / 6])
    water, oil = forecast(case, production).limits
    assert (water.kept, water.binds, water.verdict) == (False, False, "is broken")
    assert water.figures == "5 against 4 m³/day (25% over) in the step to 2030-01-21"
    assert (oil.kept, oil.binds, oil.verdict, oil.value) == (True, False, "does not bind", 6)


def test_a_limit_of_zero_allows_nothing():
    case = limited(ResultLimit("oil_production", False, (4, 0)))
    assert outcome(case, series([1, 1, 0])).violation == 0
    assert outcome(case, series([1, 1, 10])).margins[0, -1] == approx(-0.25)
    assert "1 against 0 m³/day in" in forecast(case, series([1, 1, 10])).breaches()[0]


@pytest.mark.parametrize(("excess", "kept"), [(0, True), (1e-12, True), (1e-7, False)])
def test_only_round_off_is_forgiven(excess, kept):
    case = limited(ResultLimit("oil_production", False, (4, 4)))
    production = series([40 * (1 + excess), 0, 0])
    assert (outcome(case, production).violation == 0) is kept
    assert forecast(case, production).limits[0].kept is kept


@pytest.mark.parametrize(
    ("injected", "produced", "margins", "words"),
    [
        (100, 100, (0.4 / 1.8, 0.5 / 2.25), None),
        (60, 100, (-2 / 7, 130 / 185), "least voidage replacement of the field: 0.6 against 0.8 "),
        (150, 100, (14 / 23, -2 / 11), "1.5 against 1.25 (20% over) in period 1"),
        (10, 0, (2, -2), "nothing produced, against 1.25, in period 1"),
        (0, 0, (1, 1), None),
    ],
)
def test_voidage_replacement_is_a_ratio_over_each_period(injected, produced, margins, words):
    case = limited(
        ResultLimit("voidage_replacement", True, (0.8, 0.8)),
        ResultLimit("voidage_replacement", False, (1.25, 1.25)),
    )
    volumes = [[injected, 0, 10], [0, produced / 2, 10], [produced / 2, 0, 0]]
    production = series([0] * 3, reservoir_volume=volumes)
    assert outcome(case, production).margins[0, ::2] == approx(margins)
    breaches = forecast(case, production).breaches()
    assert words in breaches[0] if words else not breaches
    slopes = Valuation(case).weighing(0.0, 1.0)(production)
    assert np.isfinite(slopes.reservoir_volume).all()


def test_one_unlikely_realization_breaks_a_limit():
    case = limited(ResultLimit("oil_production", False, (4, 4)), weights=(0.99, 0.01))
    productions = series([10, 10, 10]), series([10, 10, 70])
    assert outcome(case, *productions).violation == approx(0.01 * 0.75 / 3)
    assert forecast(case, *productions).limits[0].reached == (False, True)
    assert forecast(case, *productions).breaches()[0].endswith("2030-01-31, on realization R1.")


def test_a_cap_on_targets_says_where_it_binds():
    case = replace(limited(), caps=(Cap("liquid", (1, 2), (2.02, 2.005)),))
    (check,) = forecast(case, series([0] * 3)).limits
    assert check.verdict == "binds in period 2"
    assert check.figures == "2 against 2.005 m³/day in period 2"
    closed = replace(case, caps=(Cap("liquid", (1, 2), (0, 5)),))
    assert not forecast(closed, series([0] * 3)).limits[0].kept


def test_a_limit_on_a_series_that_is_missing_is_never_taken_as_kept():
    with pytest.raises(InputError, match="gave no reservoir pressure"):
        outcome(limited(ResultLimit("pressure", True, (1, 1))), series([0] * 3))
