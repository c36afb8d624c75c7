"""Exported files, run by the Flow program as a user would run them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from flow.fields import model, oil_by_day, well

from reservoir_opt.case.case import Case, Realization
from reservoir_opt.case.load import load_case
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.errors import InputError
from reservoir_opt.export.schedule import write_deck, write_schedule
from reservoir_opt.studies.simulate import simulate

NAMES = ["<b>A&B</b>", "=1+1", "O'Neil 1/2", "x\nEND"]
PLAN = np.array([[40.0, 20], [15, 0], [0, 20], [240, 230]])
DECK_PLAN = np.array([[np.nan, np.nan]] * 4 + [[100, 0], [0, 80], [50, 60]])


def built_in_case():
    wells = [well(NAMES[0], "injector", 0, 0), well(NAMES[1], "producer", 6, 0)]
    wells += [well(NAMES[2], "producer", 6, 4), well(NAMES[3], "producer", 0, 4, "bhp")]
    realization = Realization("1", 1.0, model(wells, periods=(300.0, 400.0)))
    economics = Economics((0.0,), (400.0,), (40.0,), (30.0,))
    return Case("odd\nnames", (realization,), 0 * PLAN, PLAN + 1, PLAN, economics)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "cases" / "deck", tmp_path / "deck")


@pytest.mark.flow
def test_the_complete_deck_gives_the_built_in_simulators_oil(tmp_path):
    case = built_in_case()

    write_deck(case, PLAN, tmp_path / "PLAN.DATA")

    assert oil_by_day(tmp_path / "PLAN.DATA")[700] == pytest.approx(simulate(case).oil, rel=0.01)


def test_odd_names_appear_only_in_comments_and_the_schedule_is_the_decks_own(tmp_path):
    write_deck(built_in_case(), PLAN, tmp_path / "deck")
    write_schedule(built_in_case(), PLAN, tmp_path / "schedule")

    deck, schedule = ((tmp_path / name).read_text() for name in ("deck", "schedule"))
    for name in [*NAMES[:3], "x END"]:
        (line,) = [line for line in deck.splitlines() if name in line]
        assert line.startswith("--")
        assert line in schedule
    assert deck.endswith(schedule[schedule.index("WCONINJE") :] + "END\n")
    assert "\nWELSPECS" not in schedule


@pytest.mark.flow
def test_the_schedule_takes_the_place_of_the_controls_include(folder):
    case = load_case(folder)

    write_schedule(case, DECK_PLAN, folder / "CONTROLS.SCH")

    oil = oil_by_day(folder / "TERRACE.DATA")
    assert oil[365 + 1826] - oil[365] == pytest.approx(simulate(case, DECK_PLAN).oil, rel=1e-4)


def test_a_users_deck_is_not_written_again_and_must_still_exist(folder):
    case = load_case(folder)

    (folder / "TERRACE.DATA").unlink()
    with pytest.raises(InputError, match=r"Cannot read .*TERRACE\.DATA"):
        write_schedule(case, DECK_PLAN, folder / "PLAN.SCH")
