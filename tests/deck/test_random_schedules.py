"""What a plan means on any schedule, against the real Flow. `--schedules N` tries more."""

import re
from datetime import timedelta

import numpy as np
import pytest
from deck.random_schedules import PERIODS, STEP, RandomSchedule
from deck.small_decks import HEAD, START, deck_model, plain_volumes, run, volumes

from reservoir_opt.case.deck_warnings import deck_warnings
from simulators.deck.reading import read_deck
from simulators.deck.templates import template_of
from simulators.flow.options import FlowOptions
from simulators.model import Restraint

_ABORTS = 41  # Flow 2022.10 needs a second try with this schedule's plan


def pytest_generate_tests(metafunc):
    metafunc.parametrize(
        "seed", sorted({*range(metafunc.config.getoption("--schedules")), _ABORTS})
    )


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
    flags = re.findall(r"--[\w-]+=\d+", " ".join(production.warnings))  # that Flow needed
    assert plain_volumes(exported, day, flags) == alike(expected), "the exported include"

    overridden = production.restraint == Restraint.OVERRIDDEN
    rates = (production.oil + production.water_produced + production.water_injected) / STEP
    targets = plan.repeat(2, axis=1)
    capped = (targets == 0) | (np.array(schedule.controls) == "rate")[:, None]
    followed = capped & (production.restraint == Restraint.NONE)
    promised = (targets * production.on_stream)[followed]
    assert rates[followed] == pytest.approx(promised, rel=0.01, abs=1e-3), "called followed"
    assert overridden[capped & (rates > 1.01 * targets + 1e-3)].all(), "a breach not seen"
    assert "ACTIONX" in schedule.text() or not overridden.any(), "a false alarm"

    reading = read_deck(own, periods=PERIODS, start=START + timedelta(days=day))
    file = reading.controls_file(reading.deck.wells)
    foretold = " ".join(deck_warnings(reading, model(own), file, FlowOptions()))
    for well, restraints in zip(model(own).wells, production.restraint, strict=True):
        if well.control != "deck" and {Restraint.DECK, Restraint.OVERRIDDEN} & set(restraints):
            assert well.name in " ".join(production.warnings), "not said afterwards"
            assert well.name in foretold, "not said beforehand"
