import threading
from dataclasses import replace

import numpy as np
import pytest
from runs.rig import ensemble, random_points, tiny_case

from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.limits.targets import Cap
from reservoir_opt.problem import BudgetExhausted
from reservoir_opt.studies.simulate import simulate
from simulators.model import SimulationError


def test_an_outcome_is_the_forecast_of_its_plan():
    case = ensemble(tiny_case())
    with Evaluator(case) as objective:
        (x,) = random_points(objective.problem, 1)
        (outcome,) = objective(x[None])
    forecast = simulate(case, objective.controls.plan(x))

    assert outcome.cost == -forecast.npv
    assert np.array_equal(outcome.parts, -forecast.well_npv)
    volumes = [forecast.series(q).sum(axis=1) for q in ("oil", "water_produced", "water_injected")]
    expected = np.column_stack([*volumes, forecast.series("bhp").mean(axis=1)])
    np.testing.assert_allclose(outcome.responses, expected, rtol=1e-12)


def test_achieved_is_the_target_itself_or_else_the_delivered_rate():
    with Evaluator(tiny_case()) as objective:
        x = objective.problem.start
        (outcome,) = objective(x[None])
    delivered = objective.controls.vector(simulate(tiny_case()).delivered)
    met = delivered > 0.999 * x

    assert 0 < met.sum() < len(x)
    assert np.array_equal(outcome.achieved[met], x[met])
    np.testing.assert_allclose(outcome.achieved[~met], delivered[~met], rtol=1e-12)


def test_a_repeated_plan_is_free_even_past_the_budget(spy):
    with Evaluator(tiny_case(budget=2)) as objective:
        zero, start = objective.problem.lower, objective.problem.start
        first = objective(np.array([start, zero, start, -zero]))
        again = objective(np.array([zero, start]))

    assert (objective.used, objective.remaining, len(spy.calls)) == (2, 0, 2)
    assert [o.cost for o in again] == [first[1].cost, first[0].cost]


def test_a_batch_past_the_budget_spends_whole_plans_only(spy):
    with Evaluator(ensemble(tiny_case(budget=11))) as objective, pytest.raises(BudgetExhausted):
        objective(random_points(objective.problem, 5))
    assert (objective.used, objective.simulations, len(spy.calls)) == (3, 9, 9)


def test_a_better_plan_outside_the_limits_never_wins():
    case = replace(tiny_case(), caps=(Cap("injection", (0, 1, 2, 3), (100.0, 100.0)),))
    with Evaluator(case) as objective:
        start = objective.problem.start
        large, small = objective(np.array([start, start / 5]))

    assert large.cost < small.cost
    assert np.array_equal(objective.best, start / 5)
    np.testing.assert_array_equal(objective.best_npvs, [np.nan, -small.cost])


def test_a_plan_that_fails_on_one_realization_never_wins(spy):
    def fail(plan, realization):
        if plan[0, 0] == 100 and realization == 2:
            raise SimulationError("diverged")

    spy.before = fail
    with Evaluator(ensemble(tiny_case())) as objective:
        start = objective.problem.start
        poor, failed = objective(np.array([start / 100, start]))

    assert failed.failed
    assert objective.best_npvs[-1] == -poor.cost


def test_results_that_are_not_numbers_are_a_failure(spy):
    spy.after = lambda production: replace(production, oil=production.oil * np.nan)
    with pytest.raises(SimulationError, match="not numbers"):
        simulate(tiny_case())


def test_two_workers_simulate_at_the_same_time_and_answer_in_order(spy):
    case = tiny_case()
    plans = [case.initial_plan * share for share in np.linspace(0.1, 1, 100)]
    with Workers(case, 1) as one:
        expected = [forecast.npv for forecast in one.forecasts(plans)]
    meeting = threading.Barrier(2, timeout=60)
    spy.before = lambda plan, realization: meeting.wait()
    with Workers(case, 2) as two:
        assert [forecast.npv for forecast in two.forecasts(plans)] == expected
