"""Choosing the wells to control in a user's own deck."""

import datetime
import re

import numpy as np
import pytest

from reservoir_opt.case.examples import write_example
from reservoir_opt.case.load import load_case
from reservoir_opt.case.plans import read_plan
from reservoir_opt.errors import InputError


@pytest.fixture
def load(tmp_path):
    path = write_example("deck", tmp_path)
    text = path.read_text()

    def edited(old="", new="", also=("", "")):
        assert old in text
        path.write_text(text.replace(old, new, 1).replace(*also))
        return load_case(path)

    return edited


def names(case, kind):
    return [well.name for well in case.wells if well.kind == kind]


def controlled(case):
    return [well.name for well in case.wells if well.control != "deck"]


def test_a_table_chooses_all_of_its_type_or_those_named(load):
    case = load()
    assert controlled(case) == names(case, "injector")
    assert np.isnan(case.initial_plan[:, 0]).tolist() == [w.kind == "producer" for w in case.wells]
    assert "TERRACE.DATA" in {path.name for path in case.sources}
    last = controlled(case)[-1]
    assert controlled(load('control = "rate"', f'names = ["{last}"]')) == [last]
    assert controlled(load('control = "rate"', f'names = "*{last[-1]}"')) == [last]


def test_a_wells_table_overrides_a_decks_wells(load, tmp_path):
    (first, second, *_), producer = names(load(), "injector"), names(load(), "producer")[0]
    (tmp_path / "w.csv").write_text(
        f"name,control,lower,upper\n{first},deck\n{second},,,99\n{producer},bhp,150,200\n"
    )
    case = load("[wells.injectors]\n", '[wells]\nfile = "w.csv"\n[wells.injectors]\n')
    found = {w.name: (w.control, case.upper[k, 0]) for k, w in enumerate(case.wells)}
    assert found[first][0] == "deck"
    assert (found[second], found[producer]) == (("rate", 99), ("bhp", 200))


def test_a_plan_can_only_shut_a_well_that_the_deck_controls(load, tmp_path):
    case, path = load(), tmp_path / "plan.csv"
    producer = names(case, "producer")[0]
    row = [well.name for well in case.wells].index(producer)
    rows = "well,period,target\n" + "".join(
        f"{n},{p},9\n" for n in controlled(case) for p in (1, 2)
    )
    path.write_text(f"{rows}{producer},1,\n{producer},2,0\n")
    assert np.array_equal(read_plan(path, case)[row], [np.nan, 0], equal_nan=True)
    path.write_text(f"{rows}{producer},1,50\n")
    with pytest.raises(InputError, match="keeps the deck's controls"):
        read_plan(path, case)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", 'units = "field"', "the deck is in metric units"),
        ('control = "rate"', 'names = ["nobody"]', 'no well "nobody"'),
        ("[schedule]", "[initial]\npressure = 1\n[schedule]", r"Remove \[initial\]"),
        ("[schedule]", "[[realizations]]\nporosity = 0.1\n[schedule]", "cannot set porosity"),
        ("[schedule]", "[limits]\nliquid_production = 9\n[schedule]", "cannot be enforced"),
    ],
)
def test_what_a_deck_cannot_do_is_refused(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(old, new)


def test_a_well_that_the_deck_converts_keeps_the_decks_controls(load, tmp_path):
    deck = tmp_path / "TERRACE.DATA"
    conversion = "TSTEP\n100 /\nWCONINJE\n'PROD1' 'WATER' 'OPEN' 'RATE' 50 /\n/\nTSTEP\n2000 /\n"
    deck.write_text(deck.read_text().rpartition("INCLUDE")[0] + conversion)
    include, producers = 'controls_include = "CONTROLS.SCH"', "[wells.producers]\nbounds = [0, 9]\n"
    start = ("[schedule]", "[schedule]\nstart = 2030-01-01")
    case = load(include, producers, start)
    assert "PROD1" not in controlled(case)
    assert "PROD2" in controlled(case)
    assert any("PROD1 keeps the deck's controls" in warning for warning in case.warnings)
    with pytest.raises(InputError, match="PROD1 cannot be controlled"):
        load(include, producers + 'names = "PROD1"', start)


def test_dates_and_statuses_shut_a_decks_wells(load, tmp_path):
    first, (late, plugged, *_) = load(), names(load(), "producer")
    turn = first.schedule.start + datetime.timedelta(first.schedule.periods[0])
    injector = controlled(first)[0]
    rows = f"name,status,start\n{injector},,{turn}\n{late},,{turn}\n{plugged},P&A\nOLD-7,P&A\n"
    (tmp_path / "w.csv").write_text(rows)
    case = load("[wells.injectors]\n", '[wells]\nfile = "w.csv"\n[wells.injectors]\n')
    plan = dict(zip((well.name for well in case.wells), case.initial_plan, strict=True))
    assert np.array_equal([plan[late], plan[plugged]], [[0, np.nan], [0, 0]], equal_nan=True)
    assert plan[injector][0] == 0 < plan[injector][1]


def test_calendar_periods_begin_where_the_deck_hands_over(load, tmp_path):
    start = load().schedule.start
    periods = re.search(r"periods = .*", (tmp_path / "case.toml").read_text())[0]
    schedule = load(periods, f'every = "year"\nend = {start.year + 2}-01-01').schedule
    assert (schedule.start, len(schedule.periods)) == (start, 2)
    assert start + datetime.timedelta(schedule.periods[0]) == datetime.date(start.year + 1, 1, 1)


def test_a_water_cut_alone_leaves_the_producers_on_the_decks_controls(load):
    case = load("[schedule]", "[wells.producers]\nmax_water_cut = 0.9\n[schedule]")
    producers = {(w.control, w.max_water_cut) for w in case.wells if w.kind == "producer"}
    assert producers == {("deck", 0.9)}
