"""A recorded history beside the simulated one, in `check`, in the report and in `init`."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from history.test_replay import HISTORY, NO_START, write_rates

import reservoir_opt as ro
from reservoir_opt.case.examples import write_example
from reservoir_opt.report import history_charts, time_charts
from reservoir_opt.results.cautions import plan_cautions
from reservoir_opt.results.history_match import HistoryMatch, history_match
from reservoir_opt.studies.inputs import as_case
from simulators.model import Production


@pytest.fixture
def mature(field):
    write_rates(field, injector=(0, 0, 50, 290), one=(20, 10, 0, 240), two=(15, 5, 0, ""))
    return field


def scaled(case, oil=1.0, water=1.0, bhp=1.0):
    seen = case.observations
    pressures = np.nan_to_num(seen.bhp) * bhp
    own = Production(seen.oil * oil, seen.water_produced * water, seen.water_injected, pressures)
    return HistoryMatch(case, seen, own)


def test_errors_are_those_put_in_and_the_worst_well_comes_first(mature):
    case = mature.load(add=HISTORY)
    assert scaled(case).warning is None
    match = scaled(case, oil=np.array([[1], [0.9], [1.4]]), bhp=1.02)
    assert [well.name for well in match.wells.values()] == ["P-2", "P-1", "007"]
    assert match.field.oil == pytest.approx((6 - 2) / 35)
    assert match.field.oil_by_span == pytest.approx((6 + 2) / 35)
    assert match.field.water_cut == pytest.approx(15 / 54 - 15 / 50)
    assert match.field.pressure == pytest.approx(0.02)
    assert "oil +11% in all" in match.warning and "wells are P-2, P-1" in match.warning


@pytest.mark.parametrize(
    "change", [{"water": 2.0}, {"bhp": 0.7}, {"oil": np.r_[[1] * 39, [1.2] * 9]}]
)
def test_each_kind_of_error_is_enough_for_a_warning(mature, change):
    assert "poorly" in scaled(mature.load(add=HISTORY), **change).warning


def test_what_is_not_recorded_is_neither_an_error_nor_a_dot(mature):
    match = scaled(mature.load(add=HISTORY))
    oil = match.observed.oil.copy()
    oil[1, 10:20] = np.nan
    match = replace(match, observed=replace(match.observed, oil=oil))
    assert match.field.oil == match.field.oil_by_span == 0
    assert np.isnan(history_charts.rates(match, "oil")[0]).nonzero()[0].tolist() == [*range(10, 20)]


def test_a_well_in_only_one_table_is_named(mature):
    table = mature.folder / "production.csv"
    table.write_text(table.read_text().replace("P-2", "P2"))
    warnings = " ".join(mature.load(add=HISTORY).warnings)
    assert "has P2, but the wells table does not, so 20.0%" in warnings
    assert "has P-2, but the production table does not" in warnings


def test_one_column_of_water_is_injection_in_an_injector(field):
    rows = "007,2029-11,,900\n007,2029-12,,930\nP-1,2029-11,50,7\nP-1,2029-12,40,8\n"
    field.write("production.csv", f"well,month,oil m3,water m3\n{rows}")
    seen = field.load(add=HISTORY).observations
    assert seen.water_injected.sum(axis=1).tolist() == [1830, 0, 0]
    assert seen.water_produced.sum(axis=1).tolist() == [0, 15, 0]


def test_check_gives_the_totals_and_draws_the_match(mature, cli):
    _, result, errors = cli("check", mature.edit(NO_START, add=HISTORY), "--json")
    history = result["history"]
    assert (history["end"], history["oil"]) == ("2030-01-01", pytest.approx(35 * 1461))
    assert Path(history["plot"]).read_bytes().startswith(b"\x89PNG")
    assert len(history["wells"]) == 3 and history["field"]["injection"] is not None
    assert "matches the history poorly" in errors


def test_a_stored_run_shows_its_past_without_the_table(mature):
    folder = mature.folder / "run"
    ro.optimize(mature.load(add=HISTORY), budget=4, workers=1, out=folder)
    (mature.folder / "production.csv").unlink()
    run = ro.load_run(folder)
    axes = time_charts.field_figures(run)["Oil produced"].axes[0]
    (dots,) = (line for line in axes.lines if line.get_linestyle() == "None")
    assert axes.get_xlim() == pytest.approx((-4, 3), abs=0.01)
    np.testing.assert_allclose(dots.get_ydata(), 35)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "matches the history poorly" in page[: page.index('id="changes"')]
    assert 'id="misfits"' in page
    series = json.loads(re.search(r'id="well-series">(.*?)</script>', page)[1])
    assert series["edges"][0] == pytest.approx(-4) and "seen_oil" in series["series"]


def test_init_takes_types_bounds_and_targets_from_the_table(mature, cli):
    table = mature.folder / "production.csv"
    table.write_text(table.read_text().replace("_volume", ""))
    mature.write("wells.csv", "name,i,j\n007,1,1\nP-1,4,2\nP-2,2,3\n")
    _, result, _ = cli("init", "production.csv", "wells.csv", "permx.csv", "--json")
    assert result["error"] is None and "history.values" in result["confirm"]
    case = ro.load_case("case.toml")
    assert [(well.kind, well.bhp_limit) for well in case.wells[:2]] == [
        ("injector", 290),
        ("producer", 240),
    ]
    np.testing.assert_allclose(case.initial_plan[:, 0], [50, 30, 20])
    assert case.upper[:, 0].tolist() == [62, 38, 38]
    assert str(case.schedule.start) == "2030-01-01"


@pytest.mark.flow
def test_a_deck_is_compared_with_its_own_records(tmp_path):
    path = write_example("deck", tmp_path)
    deck = tmp_path / "TERRACE.DATA"
    records = " 'PROD*' 'OPEN' 'ORAT' 3 0 0 /\n"
    wet = f"{records} PROD2 OPEN LRAT 1 4 0 3* 200 /\n/\nWEFAC\n PROD2 0.5 /\n"
    wet += "/\nWCONINJE\n INJ1 WATER OPEN RATE 2 /\n"
    deck.write_text(deck.read_text().replace(records, wet))
    checked = ro.check(path).history
    np.testing.assert_allclose(checked.observed.oil[:2].sum(axis=1), [3 * 365, 0.5 * 365])
    np.testing.assert_allclose(checked.simulated.oil[:2].sum(axis=1), [3 * 365, 2.5 * 365], 1e-3)
    assert np.isnan(checked.volumes("water_injected", slice(None))[0]).all()
    worst, *others = checked.wells.values()
    assert (worst.name, worst.water_cut) == ("PROD2", pytest.approx(-0.8, abs=0.01))
    assert worst.pressure > 0 and max(well.worst for well in others) < 0.01
    built = as_case(path, "builtin")
    np.testing.assert_allclose(history_match(built).simulated.oil, checked.simulated.oil, 1e-5)
    assert plan_cautions(ro.simulate(built))[0] == checked.warning
