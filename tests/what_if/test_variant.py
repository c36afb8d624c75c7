from dataclasses import replace

import numpy as np
import pytest
from economics.made_up import made_up_case

from reservoir_opt.errors import InputError
from reservoir_opt.what_if.scenarios import Timed
from reservoir_opt.what_if.variant import Variant


def test_only_a_shut_in_that_no_search_could_choose_is_pinned():
    case = made_up_case([10, 10])
    case.lower[0] = 5
    plan = np.array([[0.0, 9], [0, 9], [9, 9]])
    assert Variant.unchanged(case, plan).pinned.nonzero() == ([0], [0])


def test_a_scenarios_shut_in_is_no_jump_but_the_plans_own_is():
    case = replace(made_up_case([10, 10]), max_change=np.full(3, 10.0))
    base = Variant.unchanged(case, np.array([[50.0, 0], [50, 50], [50, 50]]))
    variant = base.with_targets([1], slice(1, 2), 0.0).with_targets([2], slice(1, 2), 55.0)
    assert variant.breaches() == ["The plan moves I1 further between periods than the limit."]


def test_a_period_beyond_the_schedule_is_refused():
    variant = Variant.unchanged(made_up_case([10, 10]), np.ones((3, 2)))
    with pytest.raises(InputError, match=r"no period 3\. The case's periods are 1 to 2"):
        variant.periods(Timed(), 3)
