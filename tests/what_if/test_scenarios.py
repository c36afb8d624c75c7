"""Each kind of change against a simulation of the same thing set up another way."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.case.load import load_case
from reservoir_opt.errors import InputError
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import whatif


def only(case, scenario):
    (result,) = whatif(case, scenario).scenarios
    return result


def rewritten(case_file, folder, *, settings=(), well=None):
    """The case as a user would change it by hand."""
    shutil.copytree(case_file.parent, folder, dirs_exist_ok=True)
    text = case_file.read_text()
    for old, new in settings:
        assert old in text
        text = text.replace(old, new)
    (folder / "case.toml").write_text(text)
    if well:
        with (folder / "wells.csv").open("a") as table:
            table.write(f"{well}\n")
    return load_case(folder)


def targets(case):
    return {well.name: row for well, row in zip(case.wells, case.initial_plan, strict=True)}


edits = st.tuples(st.integers(0, 25), st.sampled_from([0, 20, 150]), st.integers(1, 3))


@given(st.lists(st.lists(edits, min_size=1, max_size=2), min_size=1, max_size=4))
def test_scenarios_that_share_simulations_equal_each_simulated_alone(case, scenarios):
    listed, plans = [], []
    for changes in scenarios:
        plans.append(case.initial_plan.copy())
        listed.append({"target": []})
        for k, value, period in changes:
            plans[-1][k, period - 1 :] = value
            change = {"well": case.wells[k].name, "value": value, "from_period": period}
            listed[-1]["target"].append(change)
    study = whatif(case, listed, workers=1)
    for result, plan in zip(study.scenarios, plans, strict=True):
        alone = simulate(case, plan, workers=1)
        assert result.npv == alone.npv
        assert result.held.oil_change == pytest.approx(alone.oil - study.base.oil, abs=1e-6)


def test_a_shut_in_equals_a_target_of_zero(case):
    base, shut = simulate(case), simulate(case, {"I01-1": [90, 0, 80]})
    effect = only(case, {"shut": {"well": "I01-1", "from_period": 2, "to_period": 2}}).held
    assert effect.npv == shut.npv
    assert effect.npv_change == shut.npv - base.npv
    assert effect.water_produced_change == pytest.approx(shut.water_produced - base.water_produced)
    assert effect.water_injected_change == pytest.approx(shut.water_injected - base.water_injected)
    changes = {name: shut.wells[name].npv - well.npv for name, well in base.wells.items()}
    largest = sorted(changes, key=lambda name: -abs(changes[name]))[:5]
    assert list(effect.most_affected.items()) == [(name, changes[name]) for name in largest]


def test_a_pattern_scales_its_wells_and_a_shut_in_wins(case):
    plan = {name: [135, 150, 120] for name in ("I02-1", "I02-2", "I02-3")} | {"I02-4": 0}
    scenario = {"shut": "I02-4", "target": {"well": "I02-*", "value": "+50%"}}
    assert only(case, scenario).npv == simulate(case, plan).npv


def test_a_bhp_limit_equals_that_limit_in_the_case(case, case_file, tmp_path):
    other = rewritten(case_file, tmp_path, settings=[("bhp_limit = 150.0", "bhp_limit = 245.0")])
    result = only(case, {"bhp_limit": {"well": "P*", "value": 245}})
    assert result.npv == simulate(other, targets(case)).npv
    assert result.held.oil_change != 0


def test_a_drilled_well_equals_one_more_row_less_its_discounted_cost(case, case_file, tmp_path):
    other = rewritten(case_file, tmp_path, well="X,producer,140,250")
    result = only(case, {"drill": {"x": 140, "y": 250, "cost": 1.21e6, "from_period": 3}})
    assert result.cost == pytest.approx(1e6)
    assert result.npv == pytest.approx(simulate(other, targets(case) | {"X": [0, 0, 30]}).npv - 1e6)
    assert result.notes == ("The new producer has the target 30 m³/day, the plan's median.",)


def test_a_conversion_produces_first_and_injects_later(case, case_file, tmp_path):
    old = next(well for well in case.wells if well.name == "P01-5")
    other = rewritten(case_file, tmp_path, well=f"X,injector,{old.x},{old.y}")
    plan = targets(case) | {"P01-5": [40, 0, 0], "X": [0, 70, 70]}
    result = only(case, {"convert": {"well": "P01-5", "target": 70, "from_period": 2}})
    assert result.npv == simulate(other, plan).npv


def test_prices_from_a_period_equal_a_price_list(case, case_file, tmp_path):
    settings = [("oil_price = 400.0", "oil_price = [400, 300, 300]"), ("= 30.0", "= [30, 5, 5]")]
    other = rewritten(case_file, tmp_path, settings=settings)
    prices = {"oil_price": "-25%", "water_injection_cost": 5, "from_period": 2}
    study = whatif(case, [{"prices": prices}, {"prices": prices, "shut": "I01-1"}])
    plans = targets(case), targets(case) | {"I01-1": 0}
    expected = [simulate(other, plan).npv for plan in plans]
    assert [scenario.npv for scenario in study.scenarios] == pytest.approx(expected, rel=1e-12)
    assert study.simulations == 2


def test_an_ensemble_gives_the_mean_and_each_realization(case):
    first = case.realizations[0]
    tight = replace(first.model.grid, permx=first.model.grid.permx / 30)
    second = replace(first, name="tight", weight=0.25, model=replace(first.model, grid=tight))
    ensemble = replace(case, realizations=(replace(first, weight=0.75), second))
    for scenario in ({"shut": "I01-1"}, {"drill": {"i": 3, "j": 5, "cost": 1e5}}):
        alone = [replace(case, realizations=(replace(r, weight=1),)) for r in (first, second)]
        changes = [only(one, scenario).held.npv_change for one in alone]
        effect = only(ensemble, scenario).held
        assert effect.realization_changes == pytest.approx(changes)
        assert effect.npv_change == pytest.approx(np.dot([0.75, 0.25], changes))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"shut": "P01-55"}, 'Did you mean "P01-5"?'),
        ({"shut": {"well": "P01-5", "from_period": 4}}, "there is no period 4"),
        ({"shut": {"well": "P01-5", "from_period": 3, "to_period": 2}}, "Swap them"),
        ({"name": "Nothing"}, "it changes nothing"),
        ({"shutt": "P01-5"}, "Did you mean shut?"),
        ({"target": {"well": "P01-5", "value": "20%"}}, "a percentage with its sign"),
        ({"target": {"well": "P01-5", "value": -20}}, "a target has no sign"),
        ({"target": {"well": "P01-5", "value": "-120%"}}, "-100% at most"),
        ({"target": {"well": "P01-5", "value": float("nan")}}, "neither a number nor"),
        ({"bhp_limit": {"well": "P01-5", "value": 0}}, "Give one above 0"),
        ({"convert": "I01-1"}, "is an injector already"),
        ({"convert": ["P01-1", "P01-?"]}, "P01-1 is converted twice"),
        ({"drill": {"x": 5000, "y": 10}}, "outside the grid: x is 5000"),
        ({"drill": {"i": 10, "j": 3}}, "cell (10, 3) is not reservoir"),
        ({"drill": {"x": 10, "j": 3}}, "either x and y, or i and j"),
        ({"drill": {"i": 2, "j": 3, "name": "P01-1"}}, "Choose another name"),
        ({"drill": {"i": 2, "j": 3, "control": "bhp"}}, "Give the new well its target"),
        ({"prices": {"gas_price": "+5%"}}, "no gas_price to scale"),
        ({"prices": {"gas_price": 3}}, "no gas phase"),
        ({"prices": {"discount_rate": "12%"}}, "as a fraction per year"),
        ({"prices": {"discount_rate": 10}}, "as a fraction"),
    ],
)
def test_a_bad_scenario_is_refused_before_anything_is_written(case, scenario, message, tmp_path):
    with pytest.raises(InputError, match=f"^scenario 2.*{re.escape(message)}"):
        whatif(case, [{"shut": "P01-1"}, scenario], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('format = 2\n[[scenario]]\nflood = "P01-1"', "has format 2"),
        ("format = 1", "has no scenario"),
        ('[[scenario]]\nname = "A"\nshut = "Q"', r"scenario 1 \(A\).* no well"),
    ],
)
def test_a_bad_file_is_named(case, text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        whatif(case, tmp_path / "s.toml")


def test_a_file_saved_by_notepad_reads_as_the_mapping(case, tmp_path):
    text = '[[scenario]]\r\nname = "Süd"\r\nshut = ["p01-1"]\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode("utf-16"))
    result = only(case, tmp_path / "s.toml")
    assert (result.name, result.npv) == ("Süd", only(case, {"shut": "P01-1"}).npv)


@pytest.mark.filterwarnings("error")
def test_numpy_numbers_serve_as_plain_ones(case):
    def scenario(whole, real):
        drill = {"i": whole(3), "j": whole(5), "from_period": whole(2)}
        return {"drill": drill, "target": {"well": "I01-1", "value": real(50)}}

    assert only(case, scenario(np.int64, np.float32)).npv == only(case, scenario(int, float)).npv


def test_drilling_in_the_cell_of_another_well_is_noted(case):
    well = case.wells[0]
    result = only(case, {"drill": {"x": well.x, "y": well.y, "target": 10}})
    assert result.notes == (f"NEW-1 is in the same cell as {well.name}.",)
