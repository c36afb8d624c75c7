"""What a run states its gain over, and the figures that follow from its history."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from flow.small_deck import write_case
from runs.rig import tiny_case

from reservoir_opt import export_run, load_case, load_run, optimize, resume, simulate, write_example
from reservoir_opt.runs.run import History
from reservoir_opt.studies.baselines import break_even_water_cut

pytestmark = pytest.mark.usefixtures("no_report")


def by_name(run):
    return {baseline.name: baseline for baseline in run.baselines}


def test_both_methods_have_the_same_baselines_and_keep_them(tmp_path):
    auto = optimize(tiny_case(), workers=1)
    paper = optimize(tiny_case(method="paper", budget=5), out=tmp_path / "run", workers=1)
    assert auto.baselines == paper.baselines
    assert list(by_name(auto)) == ["initial", "uniform", "reactive"]
    assert (auto.simulations, paper.simulations) == (40, 5)
    assert auto.gain == auto.npv - max(b.npv for b in auto.baselines) > 0 > paper.gain
    assert load_run(tmp_path / "run" / "run.h5").baselines == paper.baselines
    again = resume(tmp_path / "run", budget=6, workers=1)
    assert again.baseline_simulations == paper.baseline_simulations


def test_a_run_that_ends_below_a_baseline_says_so_first(case_file, cli):
    flags = "--method", "paper", "--budget", 3, "--workers", 1, "--out", "run"
    assert cli("optimize", case_file, *flags)[1].splitlines()[1].startswith("Below a baseline")
    result = cli("resume", "run", "--json")[1]
    (best,) = (b for b in result["baselines"] if b["name"] == result["best_baseline"])
    assert result["gain"] == result["npv"] - best["npv"] < 0


def test_at_the_break_even_water_cut_a_barrel_of_liquid_earns_nothing():
    case = tiny_case()
    prices = {"oil_price": (300.0, 500.0), "days": (0.0, 365.0), "royalty": 0.25}
    costs = {"water_production_cost": (40.0, 40.0), "water_injection_cost": (30.0, 30.0)}
    cut = break_even_water_cut(replace(case, economics=replace(case.economics, **prices, **costs)))
    assert (1 - cut) * 400 * 0.75 - cut * 40 - 30 == pytest.approx(0, abs=1e-9)


@pytest.mark.flow
def test_on_flow_the_decks_forecast_comes_first_and_the_budget_limits_the_rest(tmp_path):
    case = load_case(write_case(tmp_path / "case"))
    case = replace(case, initial_plan=case.initial_plan / 2)
    run = optimize(case, budget=5, guide="none", workers=1)
    assert list(by_name(run)) == ["initial", "deck", "uniform"]
    assert (run.simulations, run.baseline_simulations, len(run.history.npv)) == (5, 1, 4)
    assert any("too small to add the baseline of reactive" in note for note in run.notes)
    own = simulate(run.case, {"INJ": 40}, workers=1)  # the rate in the deck
    assert by_name(run)["deck"].npv == pytest.approx(own.npv, rel=1e-4)


@pytest.mark.flow
def test_the_exported_plan_does_not_become_its_own_baseline(tmp_path):
    case = write_example("deck", tmp_path / "case")
    run = optimize(case, simulator="builtin", budget=5, out=tmp_path / "run", workers=1)
    shutil.copy(export_run(run)["schedule"], case.with_name("CONTROLS.SCH"))
    assert resume(run.folder, workers=1).baselines == run.baselines


def test_the_tradeoff_and_the_late_gain_follow_from_the_history():
    npv = np.array([5.0, 7, 9, 8, 20, 6, 10, 10.01])
    changes = np.array([0, 0, 4, 2, 1, 3, 9, 9])
    history = History(np.arange(1, 9), npv, npv < 20, ("search",) * 8, changes=changes)
    run = replace(optimize(tiny_case(budget=1), workers=1), history=history)
    assert run.tradeoff == ((0, 7), (2, 8), (4, 9), (9, 10.01))
    assert run.still_climbing
    assert not replace(run, history=replace(history, npv=np.minimum(npv, 9.01))).still_climbing
    assert not replace(run, stop_reason="converged").still_climbing
