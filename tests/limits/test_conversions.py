"""A well counts as what it is on each day."""

from dataclasses import replace

import numpy as np
import pytest
from cells.decks import CONTROLS, FLUIDS, write_deck
from economics.made_up import P1, forecast, made_up_case, series
from pattern_fields import write_pattern_case
from pytest import approx

from reservoir_opt import InputError, load_case, simulate, whatif
from reservoir_opt.evaluation.simulators import suited
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.results import profiles
from simulators.waterflood import Waterflood

TO_INJECTOR = "WCONINJE\nP2 WATER OPEN RATE 20 1* 300 /\n/\n"
TO_PRODUCER = "WCONPROD\nI2 OPEN LRAT 3* 40 1* 100 /\n/\n"
CONTROL = '[wells.injectors]\nnames = ["I1"]\nbounds = [0, 130]\ninitial = 90\nbhp_limit = 300\n'


def converting(folder, change, limits, **parts):
    """On day 110, which is in the middle of a report step."""
    parts = {"schedule": f"{CONTROLS}TSTEP\n110 /\n{change}TSTEP\n390 /\n"} | parts
    path = write_deck(folder, control=CONTROL, periods="periods = [200, 300]", **parts)
    path.write_text(f"{path.read_text()}\n{limits}\n")
    return path


def a_set(wells, limit):
    return f'[[limits.sets]]\nname = "east"\nwells = {wells}\n{limit}'


@pytest.mark.flow
@pytest.mark.parametrize("simulator", ["builtin", "flow"])
def test_the_water_of_a_former_injector_counts(tmp_path, simulator):
    limits = "[limits]\nwater_production = 500\n" + a_set(["I2"], "water_production = 5")
    result = simulate(converting(tmp_path, TO_PRODUCER, limits), simulator=simulator, workers=1)
    rates = profiles.well_rates(result, "water_produced")
    field, own = result.limits
    assert field.value == approx(rates.sum(axis=0).max())
    assert own.value == approx(rates[1].max())
    assert not own.kept


@pytest.mark.flow
@pytest.mark.parametrize("simulator", ["builtin", "flow"])
def test_one_well_produces_and_then_replaces_its_voidage_within_a_step(tmp_path, simulator):
    """Oil takes twice its surface volume, so surface volumes would split the step wrongly."""
    fluids = FLUIDS.replace("1.15", "2.01").replace("1.12", "2.0").replace("1.09", "1.99")
    limits = a_set(["P2"], "voidage_replacement = [0.5, 2]")
    path = converting(tmp_path, TO_INJECTOR, limits, fluids=fluids)
    path.write_text(path.read_text().replace("[200, 300]", "[200, 300]\nreport_step = 300"))
    result = simulate(path, simulator=simulator, workers=1)
    oil, out, into = (result.series(q) for q in ("oil", "water_produced", "water_injected"))
    injected, produced = 1.02 * into, 2.0 * oil + 1.02 * out
    assert result.limits[0].value == approx(injected[3, 0] / produced[3, 0], rel=0.01)
    field = injected.sum(axis=0) / produced.sum(axis=0)
    assert profiles.voidage_replacement(result) == approx(field, rel=0.01)


@pytest.mark.flow
def test_the_gradient_of_voidage_follows_a_conversion(tmp_path):
    change = "WCONINJE\nP2 WATER OPEN BHP 2* 260 /\n/\n"
    path = converting(tmp_path, change, "[limits]\nvoidage_replacement = [0, 1.1]")
    case = suited(replace(load_case(path), simulator="builtin"))
    limits, simulator, plan = case.limits_on_results, Waterflood(case.model), case.initial_plan
    _, slopes = simulator.gradient(plan, lambda p: limits.slopes(p, np.ones(limits.size)))
    step = np.zeros(plan.shape)
    step[0, 0] = 2.0
    up, down = (limits.margins(simulator.run(plan + s)).sum() for s in (step, -step))
    assert slopes[0, 0] == approx((up - down) / 4, rel=0.05)


def test_the_slopes_in_the_step_of_a_conversion_are_those_of_the_margin():
    case = made_up_case([10], limits=[ResultLimit("voidage_replacement", True, (0.9,))])
    limits = case.limits_on_results

    def converting_p1(oil, water):
        production = series([oil], injected=30)
        production.water_injected[P1] = water
        volume = 1.1 * production.water_injected + 2 * production.oil
        share = np.array([[1], [1.1 * water / volume[P1, 0]], [np.nan]])
        return replace(production, reservoir_volume=volume, injected_share=share)

    slopes = limits.slopes(converting_p1(25, 10), np.ones(1))
    at, by_oil, by_water = (
        limits.margins(converting_p1(*volumes))[0]
        for volumes in ((25, 10), (25.001, 10), (25, 10.001))
    )
    of_volume, of_water = slopes.reservoir_volume[P1, 0], slopes.water_injected[P1, 0]
    assert 2 * of_volume == approx((by_oil - at) / 0.001, rel=1e-3)
    assert 1.1 * of_volume + of_water == approx((by_water - at) / 0.001, rel=1e-3)


def test_an_older_run_tells_a_converted_well_by_its_water():
    case = made_up_case([20], 10, limits=[ResultLimit("voidage_replacement", True, (0.9,))])
    production = series([50, 0], reservoir_volume=[[0, 0], [60, 45], [0, 0]])
    production.water_injected[P1, 1] = 44
    assert forecast(case, production).limits[0].value == approx(0.75)


@pytest.mark.flow
def test_a_set_needs_a_well_that_is_of_the_right_type_at_some_time(tmp_path):
    limit = a_set(["I2"], "oil_production = 5")
    with pytest.raises(InputError, match="east has no producer"):
        load_case(converting(tmp_path, TO_INJECTOR, limit))
    action = f"ACTIONX\nA 1 /\nFOPT > 5000 /\n/\n{TO_PRODUCER}ENDACTIO\n"
    assert load_case(converting(tmp_path, action, limit)).result_limits


@pytest.mark.flow
def test_a_cap_cannot_hold_a_well_that_the_deck_converts_to_its_type(tmp_path):
    with pytest.raises(InputError, match="not on rate control: P2"):
        load_case(converting(tmp_path, TO_INJECTOR, a_set(["I1", "P2"], "water_injection = 99")))


@pytest.mark.flow
def test_a_scenario_converts_what_is_a_producer_by_then(tmp_path):
    path = converting(tmp_path, TO_INJECTOR + TO_PRODUCER, "")
    later = {"from_period": 2, "target": 20}
    study = whatif(path, {"convert": {"well": "I2", **later}}, simulator="builtin", workers=1)
    assert study.scenarios[0].held.most_affected["I2 inj"] < 0
    with pytest.raises(InputError, match="P2 is an injector already"):
        whatif(path, {"convert": {"well": "P2", **later}}, simulator="builtin", workers=1)


def test_a_well_that_a_scenario_converts_stays_in_its_sets(tmp_path):
    path = write_pattern_case(tmp_path, patterns=(2, 1), pattern_cells=9, periods=(365.25,))
    limits = "water_injection = 150\nvoidage_replacement = [0.9, 2]"
    path.write_text(f"{path.read_text()}\n{a_set(['?01-*'], limits)}\n")
    plan = {well.name: 30 if well.kind == "injector" else 20 for well in load_case(path).wells}
    scenarios = [{"convert": {"well": name, "target": 60}} for name in ("P01-5", "P02-5")]
    for scenario in scenarios:
        scenario["target"] = {"well": "P0?-1", "value": 40}
    inside, outside = whatif(path, scenarios, plan=plan, workers=1).scenarios
    assert "breaks the cap on water injection of east" in " ".join(inside.notes)
    assert not inside.held.breaches
    assert "the cap" not in " ".join(outside.notes)
    assert "least voidage replacement of east" in outside.held.breaches[0]
