"""`--method ccfr` on the tiny field."""

from dataclasses import replace

import numpy as np
import pytest
from runs.rig import ensemble, same_history, tiny_case

from reservoir_opt import load_run, optimize, resume, simulate
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.studies.optimize import Interrupted

pytestmark = pytest.mark.usefixtures("no_report")


def uniform(run):
    return run.history.objective[run.history.best_uniform]


def test_it_finds_the_groups_and_beats_the_uniform_plan_and_the_papers_method(tmp_path):
    run = optimize(tiny_case(method="ccfr", budget=700), out=tmp_path, workers=1)
    paper = optimize(tiny_case(method="paper", budget=700), workers=1)
    assert run.groups == paper.groups and len(run.groups) == 2
    assert run.npv > 1.005 * max(uniform(run), paper.npv)
    assert run.npv == simulate(run.case, run.plan).npv
    assert not run.notes
    assert load_run(tmp_path).case.settings.method == "ccfr"


@pytest.mark.parametrize("budget", [1, 2, 5, 30])
def test_a_budget_too_small_for_grouping_goes_to_uniform_plans(tmp_path, budget):
    run = optimize(tiny_case(method="ccfr", budget=budget), out=tmp_path, workers=1)
    assert run.simulations == budget
    assert run.stop_reason == ("budget_in_grouping" if budget == 30 else "budget")
    longer = resume(tmp_path, budget=40, workers=1)
    assert uniform(longer) == uniform(optimize(longer.case, workers=1)) <= longer.npv
    assert not any("other plans" in note for note in longer.notes)


def test_a_search_that_is_extended_and_interrupted_replays_on_any_workers(tmp_path):
    def stop(now):
        if now.phase == "search" and now.simulations == 150:
            raise KeyboardInterrupt

    case = tiny_case(method="ccfr", grouping="response", budget=75)
    for name in "ab":
        optimize(case, out=tmp_path / name, workers=1)
    with pytest.raises(Interrupted):
        resume(tmp_path / "a", budget=200, progress=stop, workers=1)
    resumed, alone = (
        resume(tmp_path / "a", workers=1),
        resume(tmp_path / "b", budget=200, workers=3),
    )
    assert same_history(resumed, alone)
    assert not any("other plans" in note for note in resumed.notes)


@pytest.mark.parametrize("optimizer", ["sansde", "cmaes"])
def test_it_gains_under_every_kind_of_limit_on_an_ensemble(optimizer):
    case = tiny_case(method="ccfr", grouping="response", objective="cvar", budget=800)
    injectors = tuple(k for k, well in enumerate(case.wells) if well.kind == "injector")
    case = replace(
        ensemble(case, (0.5, 0.5)),
        caps=(Cap("water_injection", injectors, (400.0, 300.0)),),
        max_change=np.full(len(case.wells), 40.0),
        least_rate=np.full(len(case.wells), 5.0),
        result_limits=(ResultLimit("water_production", False, (150.0, 150.0)),),
    )
    run = optimize(case, group_optimizer=optimizer, workers=1)
    assert not simulate(case, run.plan).breaches()
    assert run.best.objective > uniform(run)
    assert any("take turns" in note for note in run.notes)


@pytest.mark.flow
def test_flows_noise_joins_no_groups():
    case = tiny_case(method="ccfr", grouping="response", population=4, generations=1, budget=34)
    run = optimize(case, simulator="flow", workers=1)
    assert len(run.groups) == 2
    assert run.history.phase.count("search") > 9
    assert run.npv >= uniform(run)
    assert not any("take turns" in note for note in run.notes)
