"""`auto` on random fields with random limits: a quick form of scripts/benchmark_limits.py."""

from dataclasses import replace

import benchmark_search
import numpy as np
import pytest
from benchmark_limits import CLOSE, HARMLESS, measure
from random_fields import write_field

from reservoir_opt import load_case, optimize, simulate
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.runs.limit_worths import limit_worths
from reservoir_opt.search.auto.method import search_from
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.roles import well_roles

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.mark.parametrize("seed", [106, 114])
def test_no_peer_looser_limit_or_larger_budget_shows_it_up(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(benchmark_search, "CACHE", tmp_path / "cache")
    field = measure(seed, tmp_path, seeds=1, peers=["SLSQP"], budget=60, larger_budget=90)
    assert field.shortfall("auto") < CLOSE
    assert max(field.cost_of_easing, field.cost_of_larger_budget) < HARMLESS


def under_water_limit(folder, rate):
    """Producers on BHP control, whose water follows from what their neighbours inject."""
    write_field(folder, 115)
    case = load_case(folder)
    limit = ResultLimit("water_production", False, (rate,) * len(case.schedule.periods))
    return replace(case, result_limits=(limit,))


def test_a_limit_is_worth_what_optimizing_again_finds(tmp_path):
    run = optimize(under_water_limit(tmp_path, 120.0), budget=100, workers=1)
    (worth,) = run.limit_worths

    def again(rate):
        case = replace(under_water_limit(tmp_path, rate), initial_plan=run.plan)
        with Evaluator(as_case(case, budget=30), workers=1) as evaluator:
            search_from(evaluator.problem, well_roles(case), evaluator, seed=1, races=False)
        return evaluator.best_npvs[-1]

    assert worth.worth == pytest.approx((again(132.0) - again(108.0)) / 24, rel=0.4)


def test_a_worth_that_has_not_settled_or_is_nothing_is_left_out(tmp_path):
    best = optimize(under_water_limit(tmp_path, 120.0), budget=30, workers=1).best
    steady = np.zeros((3, best.case.limits_on_results.size))
    steady[:, -1] = [590.0, 600.0, 620.0]

    def worths(margins):
        return [w.worth for w in limit_worths(best, [[]] * 3, margins.tolist())]

    assert worths(steady) == pytest.approx([5.0])
    assert worths(steady * [[1], [1], [3]]) == worths(0 * steady) == []


def test_the_uniform_baseline_chokes_all_wells_alike_as_water_arrives(tmp_path):
    case = under_water_limit(tmp_path, 120.0)
    injects = np.array([[well.kind == "injector"] for well in case.wells])
    steady = (
        simulate(case, np.where(injects, share * case.initial_plan, case.initial_plan), workers=1)
        for share in np.linspace(0.1, 1.0, 19)
    )
    best_steady = max(forecast.npv for forecast in steady if not forecast.breaches())
    run = optimize(case, budget=30, workers=1)
    (uniform,) = (baseline for baseline in run.baselines if baseline.name == "uniform")
    assert uniform.keeps_limits
    assert 1.02 * best_steady < uniform.npv < run.npv
