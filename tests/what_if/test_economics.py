"""Scenarios under costs, levies and limits that tie the compartments together."""

from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import YEAR, forecast, made_up_case, series
from pytest import approx

from reservoir_opt import InputError, PriceTornado, WellWorth, simulate, whatif
from reservoir_opt.case.case import Settings
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.what_if.effects import Tally
from reservoir_opt.what_if.packing import PlanEdit, packs

TERMS = {
    "well_cost_per_year": 1e5,
    "field_cost_per_year": 1e6,
    "switch_cost": 3e4,
    "royalty": 0.1,
    "tax": 0.4,
}


def with_terms(case, **terms):
    return replace(case, economics=replace(case.economics, **terms))


def capped(case, share):
    days = np.diff(case.schedule.report_edges)
    peak = (simulate(case).series("oil").sum(axis=0) / days).max()
    limit = ResultLimit("oil_production", False, (share * peak,) * 3)
    return replace(case, result_limits=(limit,))


@pytest.mark.parametrize("term", ["field_cost_per_year", "tax", "economic_limit", "switch_cost"])
def test_scenarios_that_share_a_simulation_get_what_they_would_alone(case, term):
    """The last year just breaks even, so that one well decides its tax and the field's end."""
    last = simulate(case).period_cash[-1].net
    costly = with_terms(
        case, well_cost_per_year=last / len(case.wells), **{term: TERMS.get(term, True)}
    )
    study = whatif(costly, WellWorth(from_period=2), workers=1)
    assert study.simulations == 14
    for k, scenario in list(enumerate(study.scenarios))[::3]:
        plan = case.initial_plan.copy()
        plan[k, 1:] = 0
        assert scenario.npv == approx(simulate(costly, plan, workers=1).npv, rel=1e-12)


def test_the_fields_cost_does_not_make_distant_wells_look_affected(case):
    costly = with_terms(case, field_cost_per_year=1e8)
    free, borne = (whatif(c, {"shut": "P01-5"}).scenarios[0].held for c in (case, costly))
    assert borne.most_affected == approx(free.most_affected)


def test_an_effect_in_closed_form():
    settings = Settings(objective="cvar", worst_share=0.25)
    case = made_up_case([YEAR] * 3, weights=(0.75, 0.25), settings=settings)
    base = Tally.of(forecast(case, series([5, 5, 5], [1, 0, 0], [2, 0, 0]), series([1, 1, 1])))
    high = series([5, 5, 4], [1, 0, 4], [2, 0, 8], second_oil=[0, 1, 5])
    changed = Tally.of(forecast(case, high, series([1, 1, 1], second_oil=[0, 1, 0.4])))
    effect = changed.against(base, 200.0, ((YEAR, 225.0),))
    assert effect.realization_changes == approx((420 - 200, 140 - 200))
    assert (effect.npv, effect.npv_change, effect.cvar_change) == approx((1185 + 150, 150, -60))
    volumes = effect.oil_change, effect.water_produced_change, effect.water_injected_change
    assert volumes == approx((4.1, 3, 6))
    assert list(effect.most_affected) == ["P2", "P1", "I1"]
    assert list(effect.most_affected.values()) == approx([485, -105, -30])
    assert effect.payback_years == approx(1 + 125 / 250)
    assert changed.against(base, 200.0, ((0.0, 25.0), (YEAR, 200.0))).payback_years == approx(2.5)
    assert changed.against(base, 400.0, ((0.0, 400.0),)).payback_years is None


def test_a_well_that_hardly_moves_is_not_among_the_most_affected():
    case = made_up_case([YEAR])
    base = Tally.of(forecast(case, series([1])))
    changed = Tally.of(forecast(case, series([11], injected=[0.8], second_oil=[0.06])))
    assert changed.against(base, 0.0).most_affected == approx({"P1": 1000, "P2": 6})


def test_an_edit_of_two_compartments_waits_for_both(case):
    first, last = 0, len(case.wells) - 1
    edits = [PlanEdit(k, np.array(w), None) for k, w in enumerate([[first], [first, last], [last]])]
    packed = packs(edits, case.compartments())
    assert [[edit.scenario for edit in pack] for pack in packed] == [[0], [1], [2]]


def test_scenarios_are_ranked_by_their_gain(case):
    prices = [{"prices": {"oil_price": change}} for change in ("+5%", "-10%", "+20%", "-1%")]
    assert [scenario.number for scenario in whatif(case, prices).ranked] == [3, 1, 4, 2]


def test_a_new_well_pays_its_running_cost_and_its_drilling_but_no_switch(case):
    drill = {"i": 3, "j": 5, "target": 60, "from_period": 2}
    plain = whatif(case, {"drill": drill}).scenarios[0]
    costly = with_terms(case, well_cost_per_year=1e5, switch_cost=3e4)
    found = whatif(costly, {"drill": drill | {"cost": 1.1e5}}).scenarios[0]
    assert found.cost == approx(1e5)
    running = np.sum(1e5 / 12 * 1.1 ** -((np.arange(12, 36) + 0.5) / 12))
    assert found.held.npv_change == approx(plain.held.npv_change - running - 1e5)
    assert plain.held.payback_years is None


def test_the_tornado_swings_every_term(case):
    study = whatif(with_terms(case, **TERMS), PriceTornado(swing=10))
    npvs = {scenario.name: scenario.npv for scenario in study.scenarios}
    for key, value in TERMS.items():
        changed = with_terms(case, **TERMS | {key: 1.1 * value})
        assert npvs[f"{key} +10%"] == approx(replace(study.base, case=changed).npv, rel=1e-12)
    assert "tax is left out" in whatif(with_terms(case, tax=0.9), PriceTornado()).warnings[-1]


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ({"tax": 30}, "Give a fraction"),
        ({"royalty": "+10%"}, "no royalty to scale"),
        ({"switch_cost": -1}, "without a sign"),
        ({"tax": 0.3, "from_period": 2}, "one tax holds for all periods"),
    ],
)
def test_a_bad_term_is_refused(case, prices, message):
    with pytest.raises(InputError, match=message):
        whatif(case, {"prices": prices})


def test_only_the_scenario_that_breaks_a_limit_is_told_so(case):
    more = [{"well": "I01-*", "value": 200}, {"well": "P01-*", "value": 90}]
    study = whatif(capped(case, 1.05), [{"target": more}, {"shut": "P02-5"}])
    assert study.simulations == 2
    over, within = study.scenarios
    assert "breaks the limit on the oil production" in over.notes[-1]
    assert not within.notes and not study.warnings
    assert "breaks the limit" in whatif(capped(case, 0.9), {"shut": "P02-5"}).warnings[0]


def test_optimizing_again_keeps_the_limits_or_says_that_it_cannot(case):
    limited = capped(case, 1.05)
    drill = {"drill": {"i": 3, "j": 5, "target": 60}}
    forced = {"target": [{"well": "P*", "value": 150}, {"well": "I*", "value": 200}]}
    forced["target"][1]["well"] = "I01-*"
    study = whatif(limited, [drill, forced], reoptimize=True, budget=15, workers=1)
    assert not study.base_reoptimized.best.breaches()
    drilled, failed = study.scenarios
    assert drilled.reoptimized
    assert "no plan keeps every limit" in failed.error
