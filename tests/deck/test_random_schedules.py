"""What a plan means on any schedule, against the real Flow. `--schedules N` tries more."""

import numpy as np
import pytest
from deck.random_schedules import PERIODS, STEP, RandomSchedule
from deck.small_decks import HEAD, deck_model, plain_volumes, run, volumes

from simulators.deck.templates import template_of
from simulators.model import Restraint


def pytest_generate_tests(metafunc):
    metafunc.parametrize("seed", range(metafunc.config.getoption("--schedules")))


def alike(expected):
    """Every run of a schedule has the same report steps, so only rounding may differ."""
    return pytest.approx(expected, rel=1e-4, abs=0.05)


@pytest.mark.flow
def test_a_plan_means_the_same_to_us_and_to_flow(seed, tmp_path):
    schedule = RandomSchedule(seed)
    day, plan = schedule.first_day, np.array(schedule.other_plan())

    def deck(name, text):
        (tmp_path / name).write_text(HEAD + text)
        return tmp_path / name

    def model(path, periods=PERIODS):
        return deck_model(path, periods, schedule.controls, day)

    own = deck("OWN.DATA", schedule.text())
    unchanged = run(model(own), schedule.own_plan)
    assert volumes(unchanged) == alike(plain_volumes(own, day)), "the deck's own controls"

    production = run(model(own), plan)
    expected = volumes(production)
    halves = model(own, (STEP,) * 2 * len(PERIODS))
    assert volumes(run(halves, plan.repeat(2, axis=1))) == alike(expected), "periods cut in two"

    noisy = model(deck("NOISY.DATA", schedule.noisy_text()))
    assert volumes(run(noisy, plan)) == alike(expected), "comments and unrelated keywords"

    include = "".join(block.text for block in template_of(model(own)).periods(plan, opening=False))
    exported = deck("EXPORTED.DATA", "".join([*schedule.history, *schedule.opening, include]))
    assert plain_volumes(exported, day) == alike(expected), "the exported include"

    overridden = production.restraint == Restraint.OVERRIDDEN
    rates = (production.oil + production.water_produced + production.water_injected) / STEP
    targets = plan.repeat(2, axis=1)
    capped = (targets == 0) | (np.array(schedule.controls) == "rate")[:, None]
    assert overridden[capped & (rates > 1.01 * targets + 1e-3)].all(), "the audit"
    assert "ACTIONX" in schedule.text() or not overridden.any(), "a false alarm"
