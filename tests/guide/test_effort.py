import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.search.guided.effort import Effort


@given(st.integers(2, 120), st.sampled_from([1, 2, 3, 10, 100]), st.booleans())
def test_the_rounds_spend_the_budget_and_end_on_all_realizations(plans, size, has_limits):
    spent = size
    while (effort := Effort(plans * size, spent, size)).plans:
        shape = effort.shape(has_limits)
        spent += shape.width * shape.sample
    assert (spent, shape.sample) == (plans * size, size)


def test_ten_runs_go_one_by_one_and_a_hundred_side_by_side():
    assert [Effort(budget, 1, 1).shape(False).width for budget in (10, 40, 100)] == [1, 4, 8]


def test_more_cores_shorten_only_a_budget_that_runs_plans_side_by_side():
    assert Effort(10, 0, 1).duration(64) == Effort(10, 0, 1).duration(1) == 17
    assert Effort(40, 0, 1).duration(64) == 40 / 4 + 28
    assert Effort(1, 0, 5).duration(4) > 0


@pytest.mark.parametrize("budget", [10, 3000])
@pytest.mark.parametrize("cost", [0.001, 0.01, 0.035])
def test_the_guides_work_stays_below_that_of_the_flow_runs_so_far(budget, cost):
    used = 0
    for spent in range(2, 10):
        used += Effort(budget, spent, 1).gradients(cost, used, 0, budget - spent, spent % 3 == 2)
        assert used * cost <= spent + 1
