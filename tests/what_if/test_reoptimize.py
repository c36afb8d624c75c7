import json
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from runs.rig import tiny_case

from reservoir_opt.cli.whatif_summary import study_lines
from reservoir_opt.errors import InputError
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import whatif
from simulators.model import SimulationError

BUDGET = 30


@pytest.fixture(scope="module")
def limited(case):
    """The initial plan injects all that the cap allows."""
    injectors = tuple(k for k, well in enumerate(case.wells) if well.kind == "injector")
    cap = Cap("water injection", injectors, (720, 800, 640))
    return replace(case, caps=(cap,), max_change=np.full(len(case.wells), 25.0))


def test_a_scenario_that_changes_nothing_gains_nothing_from_the_extra_search(case):
    study = whatif(case, {"prices": {"oil_price": "+0%"}}, reoptimize=True, budget=BUDGET)
    assert study.base_reoptimized.npv == optimize(case, budget=BUDGET).npv > study.base_npv
    assert study.scenarios[0].reoptimized.npv_change == 0
    assert study.simulations <= 1 + 2 * BUDGET


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_the_scenario_and_the_limits_hold_in_the_new_plan(limited, method):
    scenario = {
        "shut": {"well": "I01-1", "from_period": 2},
        "target": {"well": "P02-1", "value": 55},
        "convert": {"well": "P01-5", "target": 150, "from_period": 3, "cost": 1e5},
    }
    study = whatif(limited, scenario, reoptimize=True, budget=BUDGET, method=method)
    (result,) = study.scenarios
    plan = result.plan
    assert "breaks the cap on water injection in period 3" in " ".join(result.notes)
    assert plan["I01-1"][1:] == plan["P01-5 inj"][:2] == (0, 0)
    assert plan["P01-5"][2] == 0
    assert plan["P02-1"] == (55, 55, 55)
    injection = np.sum([row for name, row in plan.items() if "I" in name.upper()], axis=0)
    assert np.all(injection <= np.array([720, 800, 640]) + 1e-6)
    untouched = [row for name, row in plan.items() if name[:5] not in ("I01-1", "P01-5")]
    assert np.abs(np.diff(untouched)).max() <= 25 + 1e-6
    assert limited.limits.breaches(study.base_reoptimized.plan) == []


def test_a_target_beyond_the_cap_is_simulated_but_not_optimized(limited):
    scenario = {"target": {"well": "I01-*", "value": 200}}
    (result,) = whatif(limited, scenario, reoptimize=True, budget=2).scenarios
    assert result.held
    assert result.reoptimized is None
    assert "no plan within the cap on water injection" in result.error


def test_the_new_plan_is_saved_and_reads_back(case, tmp_path):
    scenario = {"drill": {"i": 3, "j": 5, "cost": 1e6}}
    study = whatif(case, scenario, reoptimize=True, budget=BUDGET, out=tmp_path)
    (result,) = study.scenarios
    assert result.reoptimized.npv >= result.held.npv
    again = simulate(load_run(result.folder).case, result.folder / "plan.csv")
    assert again.npv - 1e6 == result.reoptimized.npv

    whatif(case, scenario, out=tmp_path, overwrite=True)
    assert not result.folder.exists()


def test_a_shut_in_and_a_new_well_are_not_said_to_break_the_limit_on_change(limited):
    scenarios = [
        {"shut": {"well": "P01-1", "from_period": 2}},
        {"drill": {"i": 3, "j": 5, "from_period": 3, "target": 80}},
        {"target": {"well": "P01-1", "value": 1, "from_period": 2}},
    ]
    notes = [" ".join(result.notes) for result in whatif(limited, scenarios).scenarios]
    assert ["between periods" in text for text in notes] == [False, False, True]


def test_new_wells_join_the_groups_of_a_file(case, tmp_path):
    labels = case.compartments()
    names = [[w.name for w, k in zip(case.wells, labels, strict=True) if k == n] for n in (0, 1)]
    (tmp_path / "groups.json").write_text(json.dumps(names))
    grouped = as_case(case, grouping=tmp_path / "groups.json")
    producer = next(w for w in case.wells if w.kind == "producer" and w.name in names[1])
    scenarios = [{"drill": {"i": 2, "j": 4}}, {"convert": producer.name}]

    study = whatif(grouped, scenarios, reoptimize=True, budget=BUDGET, out=tmp_path / "study")

    drilled, converted = (resume(s.folder, budget=BUDGET + 5).groups for s in study.scenarios)
    assert drilled == ((*names[0], "NEW-1"), tuple(names[1]))
    assert converted == (tuple(names[0]), (*names[1], f"{producer.name} inj"))


@pytest.mark.parametrize(("value", "to_period"), [(1000, None), (5, 2)])
def test_targets_out_of_reach_of_the_change_limit_are_not_optimized(case, value, to_period):
    limited = replace(case, lower=case.lower + 35, max_change=np.full(len(case.wells), 25.0))
    change = {"well": case.wells[0].name, "value": value, "from_period": 2, "to_period": to_period}
    (result,) = whatif(limited, {"target": change}, reoptimize=True, budget=4).scenarios
    assert result.held and not result.reoptimized
    assert f"the limit on the change between periods, for {case.wells[0].name}" in result.error


@pytest.fixture
def weak_searches(monkeypatch):
    """The searches that a test names by their order stay where they start."""
    weak, begun = set(), []

    def search(case, **options):
        begun.append(case)
        if len(begun) - 1 in weak:
            options["budget"] = 1
        return optimize(case, **options)

    monkeypatch.setattr("reservoir_opt.studies.optimize.optimize", search)
    return weak, begun


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_new_well_that_may_stay_shut_loses_no_more_than_its_cost(case, weak_searches, method):
    weak, begun = weak_searches
    weak |= {1, 2}
    drill = {"i": 3, "j": 5, "cost": 1e6}
    study = whatif(case, {"drill": drill}, reoptimize=True, budget=BUDGET, method=method, workers=1)
    assert study.scenarios[0].reoptimized.npv_change >= -1.001e6
    assert len(begun) > 2 or method == "paper"


def test_a_new_well_starts_shut_if_only_that_keeps_the_limits(case, weak_searches):
    weak, begun = weak_searches
    weak |= {0, 1}
    most = simulate(_with_oil_limit(case, 1.0)).limits[0].extreme
    drill = {"drill": {"i": 3, "j": 5, "target": 80}}
    study = whatif(_with_oil_limit(case, 1.002 * most), drill, reoptimize=True, budget=2, workers=1)
    assert not begun[1].initial_plan[-1].any()
    assert study.scenarios[0].reoptimized.npv_change == pytest.approx(0, abs=1e-3 * study.base_npv)
    assert study.simulations >= 2 + 2 + 2  # held, searched, and the two starts


def _with_oil_limit(case, rate):
    return replace(case, result_limits=(ResultLimit("oil_production", False, (rate,) * 3),))


def test_shutting_a_well_gains_nothing_that_the_base_case_could_have(case, weak_searches, tmp_path):
    weak_searches[0].add(0)
    scenarios = [{"shut": "P01-1"}, {"shut": "I02-1"}]
    study = whatif(case, scenarios, reoptimize=True, budget=BUDGET, workers=1, out=tmp_path)
    base = study.base_reoptimized
    assert base.npv == load_run(base.folder).npv > study.base_npv
    for scenario, result in zip(scenarios, study.scenarios, strict=True):
        assert result.reoptimized.npv_change <= 0
        assert result.plan[scenario["shut"]] == (0, 0, 0)
        assert result.reoptimized.npv >= whatif(case, scenario, plan=base.plan).scenarios[0].npv


def test_searches_that_are_far_from_done_say_so(case):
    study = whatif(case, {"shut": "P01-1"}, reoptimize=True, budget=2, workers=1)
    assert "The base case's search was still climbing" in " ".join(study.warnings)
    assert "Its search was still climbing" in " ".join(study.scenarios[0].notes)


def test_taking_a_plan_over_is_not_reported_as_the_search(monkeypatch):
    budgets = iter([1, 4, 1, 1, 8, 1])

    def search(case, **options):
        """Only the first scenario's first search gains, and the other's second."""
        if case.settings.budget == 1:
            return optimize(case, **options)
        run = optimize(case, budget=next(budgets), **options)
        return replace(run, stop_reason="converged")

    monkeypatch.setattr("reservoir_opt.studies.optimize.optimize", search)
    scenarios = [{"prices": {"oil_price": change}} for change in ("+1%", "+2%")]
    study = whatif(tiny_case(), scenarios, reoptimize=True, budget=8, workers=1)
    assert study.base_reoptimized.npv > study.base_npv
    assert study.base_reoptimized.simulations == 1
    assert "with 8 simulations as for each" in " ".join(study_lines(study))
    assert "still climbing" not in " ".join([*study.warnings, *study.scenarios[0].notes])


@pytest.mark.parametrize("error", [None, InputError, SimulationError, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["base", "scenario-1"])
def test_only_a_second_search_that_finishes_replaces_the_first(monkeypatch, tmp_path, name, error):
    folder, runs = tmp_path / "reoptimized" / name, []

    def fail(now):
        raise error("It broke.")

    def search(case, **options):
        """The first search of `name` stays where it starts, so the other's plan is better."""
        if not options["out"].name.startswith(name):
            return optimize(case, **options)
        if runs and error:
            options["progress"] = fail
        runs.append(optimize(case, budget=1, **options))
        if len(runs) == 1:
            (folder / "mine.txt").touch()
        return runs[-1]

    monkeypatch.setattr("reservoir_opt.studies.optimize.optimize", search)
    scenario, study = {"prices": {"oil_price": "+1%"}}, None
    with pytest.raises(error) if error is KeyboardInterrupt else nullcontext():
        study = whatif(tiny_case(), scenario, reoptimize=True, budget=4, workers=1, out=tmp_path)

    assert len(runs) == (1 if error else 2)
    assert load_run(folder).npv == runs[-1].npv
    assert (folder / "mine.txt").exists()
    assert len(list(folder.parent.iterdir())) == (3 if error else 2)
    if study:
        (result,) = study.scenarios
        assert folder in (study.base_reoptimized.folder, result.folder)
        assert result.reoptimized and not result.error
        assert ("It broke." in " ".join([*study.warnings, *result.notes])) == bool(error)
    if not error:
        assert resume(folder, budget=2, workers=1).npv >= runs[-1].npv > runs[0].npv
