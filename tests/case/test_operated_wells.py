"""Least rates, water-cut limits, bounds by period and calendar periods."""

import datetime

import numpy as np
import pytest
from case.field_files import BHP_PRODUCERS, WELLS

from reservoir_opt import load_run, optimize, whatif
from reservoir_opt.case.plans import as_plan

PERIODS = "periods = [365, 730]"


def producers(lines):
    return "[wells.producers]", f"[wells.producers]\n{lines}"


def test_bounds_may_be_one_pair_for_each_period(field):
    pairs = ("bounds = [0, 100]", "bounds = [[0, 40], [20, 180]]")
    case = field.load(pairs, add="[limits]\nmax_rate_change = 30\nliquid_production = [20, 500]")
    assert (case.lower[1].tolist(), case.upper[1].tolist()) == ([0, 20], [40, 180])
    assert case.warnings == ()
    assert case.limits.breaches(case.initial_plan) == []
    assert field.load(pairs, producers("initial = 90")).initial_plan[1].tolist() == [40, 90]


@pytest.mark.parametrize(
    ("column", "rows", "upper"),
    [
        ("period", "50,1\nP-2,,,,70,2", [50, 70]),
        ("period", "70,2", [100, 70]),
        ("period", "50,\nP-2,,,,70,2", [50, 70]),
        ("start", "70,2031-01-01\nP-2,producer,150,250,50,2020-01-01", [50, 70]),
        ("start,end", "70,2031-01-01,\nP-2,,,,50,,2030-12-31", [50, 70]),
        ("start,status", "50,2030-01-01,open\nP-2,,,,,2031-01-01,shut", [50, 0]),
        ("period,status", "50,,\nP-2,,,,,1,shut", [0, 50]),
    ],
)
def test_a_well_may_have_a_row_for_each_period_or_date(field, column, rows, upper):
    field.write("wells.csv", WELLS.replace("x,y", f"x,y,upper,{column}").rstrip() + f",{rows}\n")
    case = field.load()
    assert (case.upper.tolist(), case.warnings) == ([[200, 200], [100, 100], upper], ())


def test_keys_and_columns_give_least_rates_and_water_cuts(field):
    text = WELLS.replace("x,y", "x,y,Min stable rate,Max water cut (%)").rstrip() + ",10,80\n"
    field.write("wells.csv", text)
    case = field.load(producers("least_rate = 60\nmax_water_cut = 0.95"))
    assert case.least_rate.tolist() == [0, 60, 10]
    assert [well.max_water_cut for well in case.wells] == [None, 0.95, 0.8]
    assert case.initial_plan[:, 0].tolist() == [100, 60, 50]
    assert case.limits.breaches(as_plan(case, {"P-1": [0, 59]})) == [
        "The plan runs P-1 below the least rate."
    ]


def test_wells_start_shut_where_a_cap_has_no_room_for_their_least_rates(field):
    case = field.load(producers("least_rate = 40"), add="[limits]\nliquid_production = 45")
    assert (case.initial_plan[1:, 0].tolist(), case.warnings) == ([45, 0], ())


def test_a_least_rate_beyond_the_largest_change_is_warned_of(field):
    case = field.load(producers("least_rate = 40"), add="[limits]\nmax_rate_change = 30")
    assert "either open or shut in all periods" in case.warnings[0]


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("limits", ["", "liquid_production = [70, 130]\nmax_rate_change = 50"])
def test_a_returned_plan_keeps_the_least_rates(field, tmp_path, method, limits):
    # Without a least rate, this little injection is best drawn at a trickle.
    changes = producers("least_rate = 45"), ("bounds = [0, 200]", "bounds = [0, 20]")
    case = field.load(*changes, add=f"[limits]\n{limits}")
    run = optimize(case, method=method, budget=80, workers=1, out=tmp_path / "run")
    rates = run.plan[1:]
    assert ((rates == 0) | (rates >= 45)).all()
    assert case.limits.breaches(run.plan) == []
    assert run.npv > run.initial_npv
    assert load_run(tmp_path / "run").case.least_rate.tolist() == [0, 45, 45]


def test_a_new_well_is_operated_like_its_peers(field, tmp_path):
    field.write("wells.csv", WELLS.replace("x,y", "x,y,status").rstrip() + ",P&A\n")
    case = field.load(producers("least_rate = 45\nmax_water_cut = 0.9"))
    drill = {"drill": {"type": "producer", "i": 2, "j": 2}}
    study = whatif(case, [drill], reoptimize=True, budget=4, workers=1, out=tmp_path / "study")
    new = load_run(study.scenarios[0].folder).case
    assert (new.least_rate[-1], new.wells[-1].max_water_cut) == (45, 0.9)
    assert new.upper[-1].tolist() == [100, 100]


@pytest.mark.parametrize(
    ("keys", "periods", "steps"),
    [
        ('start = 2031-01-01\nevery = "year"\nend = 2033-01-01', (365, 366), 24),
        ('start = 2030-12-31\nevery = "year"\nend = 2033-01-02', (366, 367), 24),
        ('start = 2032-01-01\nevery = "month"\nend = 2032-04-01', (31, 29, 31), 3),
        ('start = 2030-02-15\nevery = "Quarter"\nend = 2030-07-11', (45, 91, 10), 6),
        ('every = "year"\nend = 2030-03-01\nreport_step = 10', (59,), 6),
    ],
)
def test_periods_follow_the_calendar(field, keys, periods, steps):
    schedule = field.load((f"start = 2030-01-01\n{PERIODS}", keys)).schedule
    assert (schedule.periods, sum(schedule.steps_per_period)) == (periods, steps)


def test_calendar_periods_end_on_first_days(field):
    schedule = field.load((PERIODS, 'every = "month"\nend = 2070-01-01')).schedule
    days = [schedule.start + datetime.timedelta(day) for day in schedule.period_edges]
    assert ({day.day for day in days}, len(days)) == ({1}, 481)
    assert np.all(np.array(schedule.steps_per_period) == 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([(PERIODS, 'every = "year"')], "both every"),
        ([(PERIODS, f"{PERIODS}\nend = 2040-01-01")], "either periods, or every with end"),
        ([(PERIODS, 'every = "year"\nend = 2030-01-01')], "a date after the start"),
        ([(PERIODS, 'every = "month"\nend = 9999-01-01')], "periods is past the limit"),
        ([("[0, 100]", "[[0, 1], [0, 2], [0, 3]]")], "has 3 pairs"),
        ([("[0, 100]", "[[0, 1], [3, 2]]")], "bounds[2]: 3 is above 2"),
        ([producers("least_rate = 120")], "below its least rate of 120"),
        ([producers("least_rate = 20\ninitial = 5")], "starts at 5, below its least rate"),
        ([BHP_PRODUCERS, producers("least_rate = 20")], "use rate control"),
        ([producers("max_water_cut = 95")], "max_water_cut is 95"),
        ([("bhp_limit = 350", "max_water_cut = 0.9")], "belongs under [wells.producers]"),
        (
            [
                ("[0, 100]", "[[0, 10], [90, 100]]"),
                ("[schedule]", "[limits]\nmax_rate_change = 5\n[schedule]"),
            ],
            "no plan within the limit on the change",
        ),
    ],
)
def test_what_cannot_be_operated_is_refused(field, changes, message):
    assert message in field.refusal(*changes)
