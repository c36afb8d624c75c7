import pytest
from economics.made_up import YEAR, forecast, made_up_case, series
from pytest import approx

from reservoir_opt.case.case import Settings
from reservoir_opt.evaluation.valuation import Valuation


def ensemble(npvs, weights=None, **settings):
    weights = weights or [1 / len(npvs)] * len(npvs)
    case = made_up_case([YEAR], weights=weights, settings=Settings(**settings))
    return forecast(case, *(series([npv / 100]) for npv in npvs))


def test_p10_is_the_low_case_and_p90_the_high():
    result = ensemble([700, 100, 400, 1000, 200, 900, 300, 600, 500, 800])
    assert result.percentiles == approx({"P10": 150, "P50": 550, "P90": 950})


def test_the_npv_and_the_percentiles_follow_the_weights():
    result = ensemble([100, 500], [0.8, 0.2])
    assert result.npv == result.objective == approx(180)
    assert result.percentiles == approx({"P10": 100, "P50": 100, "P90": 500})


@pytest.mark.parametrize(
    ("share", "cvar", "weights"),
    [
        (0.05, 100, [0, 1, 0]),
        (0.2, 150, [0, 0.5, 0.5]),
        (0.5, 240, [0.2, 0.2, 0.6]),
        (1.0, 370, [0.6, 0.1, 0.3]),
    ],
)
def test_cvar_is_the_mean_of_the_worst_share(share, cvar, weights):
    result = ensemble([500, 100, 200], [0.6, 0.1, 0.3], objective="cvar", worst_share=share)
    assert (result.objective, result.npv) == approx((cvar, 370))
    valuation = Valuation(result.case)
    figures = [valuation.figures(result.plan, production) for production in result.productions]
    assert valuation.weights(figures) == approx(weights)
    outcome = valuation.outcome(result.plan.ravel(), figures)
    assert -outcome.cost == valuation.score(figures).objective == result.objective
    assert outcome.parts.sum() == approx(-cvar)


def test_a_well_that_shuts_passes_no_field_cost_to_another_groups_score():
    case = made_up_case([YEAR], field_cost_per_year=30.0)
    valuation = Valuation(case)

    def outcome(second_oil):
        figures = valuation.figures(case.initial_plan, series([1], second_oil=[second_oil]))
        return valuation.outcome(case.initial_plan.ravel(), [figures])

    assert outcome(0).parts == approx([10, -90, 10])
    assert outcome(2).parts == approx([10, -90, -190])
    assert (outcome(0).cost, outcome(2).cost) == approx((-70, -270))
