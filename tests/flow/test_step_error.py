"""The estimate of what Flow's long time steps hold back."""

from dataclasses import replace

import numpy as np
import pytest

from reservoir_opt import load_case, simulate, write_example
from reservoir_opt.results.cautions import plan_cautions
from simulators.flow.step_error import delayed_oil


def implicit_tanks(tanks, steps):
    """The oil of stirred tanks in series, for one pore volume of water in all."""
    oil, courant, produced = np.ones(tanks), tanks / steps, []
    for _ in range(steps):
        for k in range(tanks):
            oil[k] = (oil[k] + courant * (oil[k - 1] if k else 0.0)) / (1 + courant)
        produced.append(oil[-1] / steps)
    return np.array([produced])


@pytest.mark.parametrize("tanks", [1, 4])
def test_it_is_within_a_third_of_the_error_of_implicit_steps_on_tanks_in_series(tanks):
    oil, exact = implicit_tanks(tanks, 12), implicit_tanks(tanks, 6000).sum()
    delayed = delayed_oil(oil, np.full(oil.shape, 1 / 12))
    assert delayed.sum() == pytest.approx(exact - oil.sum(), rel=1 / 3)


def test_a_steady_cut_a_pause_and_a_shut_well_hold_nothing_back():
    liquid = np.array([[1.0, 3, 0, 9], [1, 3, 9, 27], [0, 0, 0, 0]])
    oil = liquid * [[0.3], [1], [1]]
    assert delayed_oil(oil, liquid) == pytest.approx(np.zeros(oil.shape), abs=1e-4)


@pytest.mark.flow
def test_yearly_steps_get_a_warning_with_what_monthly_ones_add(tmp_path):
    case = load_case(write_example("deck", tmp_path))
    yearly, monthly = (
        simulate(case.with_models([replace(case.model, schedule=schedule)]), workers=1)
        for schedule in (replace(case.schedule, report_step=days) for days in (366, 31))
    )
    assert yearly.productions[0].delayed_oil.sum() == pytest.approx(
        monthly.oil - yearly.oil, rel=0.25
    )
    said = ["schedule.report_step" in " ".join(plan_cautions(f)) for f in (yearly, monthly)]
    assert said == [True, False]
