"""Guided runs on the real Flow."""

from dataclasses import replace

import numpy as np
import pytest
from guide.test_nearest_model import LIVE, case_of

from reservoir_opt import load_case, optimize, simulate, write_example
from reservoir_opt.evaluation.simulators import with_cells
from reservoir_opt.limits.results import ResultLimit

pytestmark = [pytest.mark.flow, pytest.mark.usefixtures("no_report")]


def with_least_pressure(case, bar):
    return replace(case, result_limits=(ResultLimit("pressure", True, (bar, bar)),))


def with_most_water(case, rate):
    return replace(case, result_limits=(ResultLimit("water_production", False, (rate, rate)),))


@pytest.mark.parametrize(
    ("limited", "value", "eased"),
    [(with_most_water, 80.0, 85.0), (with_least_pressure, 204.0, 203.5)],
)
def test_flows_results_keep_a_limit_that_the_free_optimum_breaks(tmp_path, limited, value, eased):
    free = load_case(write_example("deck", tmp_path))
    case = limited(free, value)

    def on_builtin(case):
        return optimize(case, simulator="builtin", budget=150, workers=1, verify="none")

    unlimited = simulate(case, on_builtin(free).plan, workers=1)
    run = optimize(case, budget=10, workers=1)

    assert unlimited.breaches()
    again = simulate(case, run.plan, workers=1)
    assert not again.breaches() and again.npv == run.npv
    weekly = replace(case.model, schedule=replace(case.schedule, report_step=7))
    (closer,) = simulate(case.with_models([weekly]), run.plan, workers=1).productions
    if limited is with_most_water:
        days = np.diff(weekly.schedule.report_edges)
        assert np.max(closer.water_produced.sum(axis=0) / days) < 1.01 * value
    else:  # it starts below the limit, which first holds after a month
        assert closer.reservoir_pressure[:, 4:].min() > 0.999 * value
    assert run.initial_npv < 0.95 * unlimited.npv < run.npv < unlimited.npv
    # The built-in simulator is within 0.5% of Flow on this deck, so its optima give the slope.
    assert run.limit_worths or limited is with_least_pressure  # which is at a kink
    looser, tighter = (on_builtin(limited(free, v)).npv for v in (eased, 2 * value - eased))
    slope = (looser - tighter) / abs(2 * (eased - value))
    assert all(each.worth == pytest.approx(slope, rel=0.3) for each in run.limit_worths)


def test_the_bubble_point_does_not_bind_the_guide_of_a_deck_whose_cells_are_built(tmp_path):
    case = case_of(tmp_path, LIVE)
    built = with_cells(case)
    assert built.model.bubble_point
    first, second = (optimize(each, budget=2, workers=1) for each in (case, built))
    assert first.guide_simulations > 0 and first.predictions == second.predictions
