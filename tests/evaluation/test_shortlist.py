"""Which of the plans tried a run returns."""

import numpy as np
import pytest
from runs.rig import tiny_case

from reservoir_opt.evaluation.shortlist import Shortlist, idle_wells


def plan(changes, target=40.0):
    targets = np.full((26, 2), target)
    targets[:changes, 1] += 10
    return targets


def choice(offers, **settings):
    shortlist = Shortlist(tiny_case(**settings))
    for k, (targets, npv, obvious) in enumerate(offers):
        shortlist.add(k, targets, npv, obvious=obvious)
    return shortlist.choice


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, 2), ({"simplicity": 0.01}, 0), ({"simplicity": 0.0}, 1), ({"method": "paper"}, 1)],
)
def test_the_fewest_changes_within_the_share_win(settings, expected):
    offers = [(plan(0), 995, False), (plan(9), 1000, False), (plan(3), 999.2, False)]
    assert choice([*offers, (plan(5), 999.9, False)], **settings) == expected


def test_of_equally_many_changes_the_rounder_targets_win():
    assert choice([(plan(2, 41.37), 1000, False), (plan(2, 41.0), 999.5, False)]) == 1


def test_no_simplicity_goes_below_an_obvious_plan():
    assert choice([(plan(9), 1000, True), (plan(0), 999.9, False)]) == 0


def test_a_well_that_delivers_next_to_nothing_is_shut_at_the_price_of_a_change():
    shortlist, kept_open, shut = Shortlist(tiny_case()), plan(0), plan(0)
    rates = np.full(kept_open.shape, np.inf)
    rates[5, 1], shut[5, 1] = 0.3, 0.0
    idle = idle_wells(kept_open, [{"short_rate": rates}])
    shortlist.add("open", kept_open, 1000, obvious=False, idle=idle)
    shortlist.add("shut", shut, 999.9, obvious=False)
    assert (idle, shortlist.choice) == (1, "shut")
