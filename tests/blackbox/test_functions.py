import math
import re
from pathlib import Path

import numpy as np
import pytest
from grouping.structures import box

from reservoir_opt.blackbox.functions import FunctionObjective, decompose, minimize
from reservoir_opt.errors import InputError
from reservoir_opt.problem import BudgetExhausted

GROUPS = ((0, 1), (2,), (3, 4))


def function(x):
    return (x[0] + x[1] - 3) ** 2 + (x[0] - 1) ** 2 + (x[2] - 4) ** 2 + (x[3] * x[4] - 6) ** 2


@pytest.mark.parametrize("grouping", [None, "tspdg", "spdg", "rdg", "fii", "dg2"])
def test_decompose_finds_the_groups_and_counts_its_calls(grouping):
    calls = []
    found = decompose(
        lambda x: calls.append(x) or function(x),
        0,
        [10] * 5,
        coordinates=range(5),
        grouping=grouping,
    )
    assert (found.groups, found.evaluations, found.complete) == (GROUPS, len(calls), True)


@pytest.mark.parametrize("group_optimizer", ["sansde", "cmaes"])
def test_minimize_reports_the_best_point_that_it_saw(group_optimizer):
    best = minimize(function, [0] * 5, 10, budget=1500, group_optimizer=group_optimizer)
    assert best.x[:3] == pytest.approx([1, 2, 4], abs=0.02)
    assert best.value == function(best.x) == best.history[-1]
    assert best.history[0] == function(np.full(5, 5))
    assert (best.groups, best.stop_reason) == (GROUPS, "budget")
    assert best.evaluations == len(best.history) == 1500
    assert best.grouping_evaluations == decompose(function, [0] * 5, 10).evaluations


@pytest.mark.parametrize("grouping", ["spdg", "rdg", "fii", "dg2"])
def test_noise_joins_everything_until_it_is_declared(grouping):
    def noisy(x):
        return (1e5 + 1e3 * function(x)) * (1 + 1e-6 * math.sin(1e3 * x @ [1, 2, 3, 5, 7]))

    assert len(decompose(noisy, 0, [10] * 5, grouping=grouping).groups) == 1
    assert decompose(noisy, 0, [10] * 5, grouping=grouping, noise=4e-6).groups == GROUPS


def test_known_groups_cost_nothing_and_the_rest_is_separable():
    best = minimize(function, [0] * 5, 10, budget=50, grouping=np.array([[4, 3], [0, 1]]))
    assert (best.groups, best.grouping_evaluations) == (GROUPS, 0)


def test_a_budget_that_ends_in_grouping_still_gives_the_best_point():
    best = minimize(function, [0] * 5, 10, budget=4, start=[1, 2, 4, 2, 3])
    assert (best.value, best.evaluations, best.stop_reason) == (0, 4, "budget")
    assert "budget ended during grouping" in best.notes[0]


def test_equal_bounds_fix_a_variable():
    best = minimize(function, [0, 0, 0, 2, 0], [9, 9, 9, 2, 9], budget=1500)
    assert best.groups == ((0, 1), (2,), (3,), (4,))
    assert best.x[3:] == pytest.approx([2, 3], abs=0.05)
    fixed = minimize(function, [1] * 5, 1, budget=10)
    assert (fixed.x.tolist(), fixed.evaluations, fixed.stop_reason) == ([1] * 5, 1, "converged")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": 0}, "one bound for each variable"),
        ({"upper": [1, 2]}, r"shape \(5,\) and upper \(2,\)"),
        ({"upper": -1}, "Variable 0 has lower 0 above upper -1"),
        ({"upper": math.inf}, "upper holds NaN or infinity"),
        ({"upper": "ten"}, "upper is not an array of numbers"),
        ({"start": [1, 1, 11, 1, 1]}, r"start\[2\] is 11"),
        ({"start": [1]}, "Give 5 numbers"),
        ({"coordinates": np.zeros((2, 5))}, "a row of 1 to 3 numbers"),
        ({"budget": 0}, "budget is 0"),
        ({"seed": None}, "seed is None"),
        ({"noise": 5}, "noise is 5"),
        ({"population": 3}, "Use 4 or more"),
        ({"group_optimizer": "pso"}, "Use sansde or cmaes"),
        ({"grouping": "response"}, "For a function use spdg"),
        ({"grouping": [0, 1]}, "Give lists"),
        ({"grouping": [[1, 5]]}, "from 0 to 4"),
        ({"grouping": [[0, 1], [1, 2]]}, "variable 1 twice"),
        ({"function": lambda x: x}, "must return one number"),
        ({"function": lambda x: None}, "returned None"),
        ({"function": lambda x: math.nan}, "NaN or infinite at all"),
    ],
)
def test_bad_arguments_name_the_remedy(change, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"function": function, "lower": [0] * 5, "upper": 10, "budget": 30} | change)


def test_the_objective_counts_distinct_points_and_evaluates_those_that_fit():
    def spoiling(x):
        total = x.sum()
        x[:] = 99
        return total

    objective = FunctionObjective(spoiling, box(1), budget=3)
    outcomes = objective(np.array([[0.0], [-0.0], [-1.0]]))
    assert [outcome.cost for outcome in outcomes] == [0, 0, -1]
    with pytest.raises(BudgetExhausted):
        objective(np.array([[2.0], [3.0]]))
    assert objective.costs == [0, -1, 2]
    assert objective(np.array([[2.0]]))[0].cost == 2
    assert objective.best_point.tolist() == [0]  # −1 is out of bounds


def test_the_example_in_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, {})
