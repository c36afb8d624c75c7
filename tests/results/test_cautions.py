from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from report.samples import as_deck, sample_case, sample_forecast, sample_run

from reservoir_opt import simulate
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.results import profiles
from reservoir_opt.results.cautions import plan_cautions
from reservoir_opt.runs.run import run_cautions

# The oil pays for the water until the cut, which rises from 0 to 80%, is a half.
EVEN_AT_HALF = {
    "oil_price": (100.0,),
    "water_production_cost": (100.0,),
    "water_injection_cost": (0.0,),
}


def cautions(case, **options):
    return " ".join(plan_cautions(sample_forecast(case, case.initial_plan, **options)))


def priced(case, **prices):
    return replace(case, economics=replace(case.economics, **prices))


def test_a_fall_of_over_a_tenth_is_depletion():
    case = sample_case(periods=(365.0,))
    assert cautions(case, fall=19.0) == ""
    assert "falls by 11%, from 200 to 178 bar on 2031-01-01. " in cautions(case, fall=22.0)


def test_one_compartment_is_not_hidden_by_the_others():
    falls = np.repeat([[0.0], [60.0], [0.0]], 13, axis=0)
    text = cautions(sample_case((3, 1), realizations=2), fall=falls)
    assert "falls by 30%" in text
    assert "around I2-1, on realization R0" in text


@pytest.mark.parametrize(("floor", "warned"), [(150.0, False), (100.0, True)])
def test_a_fall_to_the_users_own_floor_is_meant(floor, warned):
    case = sample_case(result_limits=(ResultLimit("pressure", True, (floor,)),))
    assert bool(cautions(case, fall=50.0)) == warned


def test_a_fall_after_the_economic_limit_is_none():
    """The field is abandoned after five of eight years, when the pressure is down by 15 bar."""
    case = priced(sample_case(periods=(2922.0,)), **EVEN_AT_HALF)
    assert "depletes" in cautions(case, fall=24.0)
    assert not cautions(priced(case, economic_limit=True), fall=24.0)


def test_a_deck_without_cells_counts_from_its_first_step():
    case = as_deck(sample_case(periods=(120.0,)), Path("FIELD.DATA"))
    assert "from 180 to 120 bar" in cautions(case, fall=80.0)


def test_without_a_reservoir_pressure_the_injectors_tell():
    forecast = sample_run().initial
    old = replace(forecast.productions[0], reservoir_pressure=None, reservoir_volume=None)
    assert not plan_cautions(replace(forecast, productions=(old,)))
    low = replace(forecast, productions=(replace(old, bhp=0.75 * old.bhp),))
    assert "injectors flow at as little as 150 bar, from 200" in plan_cautions(low)[0]


def test_losses_are_named_by_period_or_else_by_year():
    text = cautions(priced(sample_case(periods=(365.25,) * 8), **EVEN_AT_HALF))
    assert "loses money in periods 6–8" in text
    assert "Stopping on 2035-01-01" in text
    assert "in 2035, 2036, 2037:" in cautions(
        priced(sample_case(periods=(2922.0,)), **EVEN_AT_HALF)
    )
    assert not cautions(priced(sample_case(periods=(2922.0,)), economic_limit=True, **EVEN_AT_HALF))


@pytest.mark.parametrize(("stop", "warned"), [("budget", True), ("converged", False)])
def test_a_search_that_was_still_climbing_asks_for_more(stop, warned):
    assert any("--budget 800" in c for c in run_cautions(sample_run(stop_reason=stop))) == warned


def test_producing_without_injecting_is_told_in_the_terminal_and_in_json(case_file, cli, tmp_path):
    wells = simulate(case_file).case.wells
    rows = (f"{w.name},{p},{20 * (w.kind == 'producer')}\n" for w in wells for p in (1, 2))
    (tmp_path / "plan.csv").write_text("well,period,target\n" + "".join(rows))
    assert (
        "Warning          The plan depletes" in cli("simulate", case_file, "--plan", "plan.csv")[1]
    )
    assert (
        "depletes" in cli("simulate", case_file, "--plan", "plan.csv", "--json")[1]["warnings"][0]
    )


def test_a_reservoir_at_rest_keeps_the_pressure_of_day_0(case_file):
    at_rest = simulate(case_file, 0 * simulate(case_file).plan)
    assert profiles.well_pressures(at_rest) == pytest.approx(at_rest.case.model.initial_pressure)
