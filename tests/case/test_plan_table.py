"""Plans by date and with statuses, and our own plans read back."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from case.field_files import BHP_PRODUCERS, PLAN, WELLS

from reservoir_opt import export_run, load_run, optimize, simulate
from reservoir_opt.case.plans import read_plan
from reservoir_opt.errors import InputError

OTHERS = "007,2030-01-01,150\nP-2,2020-01-01,70\n"


def read(field, text, *changes):
    warnings = []
    plan = read_plan(field.write("plan.csv", text), field.load(*changes), warnings.append)
    return plan.tolist(), warnings


@pytest.mark.parametrize(
    ("rows", "targets"),
    [
        ("P-1,2031-01-01,60\n", [0, 60]),
        ("P-1,2031-01-01,60\nP-1,2030-01-01,80\n", [80, 60]),
        ("P-1,47484,80\nP-1,47849.0,60\n", [80, 60]),
        ("P-1,2028,10\nP-1,2029,80\nP-1,Jan 2031,60\n", [80, 60]),
        ("P-1,2030-01-01,80\nP-1,2030-07-01,80\nP-1,2030-12-31,0\n", [80, 0]),
        ("P-1,2030-01-01,80,2030-12-31\n", [80, 0]),
        ("P-1,,80\n", [80, 80]),
    ],
)
def test_a_target_holds_from_its_date(field, rows, targets):
    plan, warnings = read(field, f"Well,Start date,Rate,End date\n{OTHERS}{rows}")
    assert (plan, warnings) == ([[150, 150], targets, [70, 70]], [])


def test_dates_may_be_a_workbooks_or_days(field):
    rows = [[name, datetime.datetime(2031, 1, 1), 9] for name in ("007", "P-1", "P-2")]
    field.workbook("plan.xlsx", Plan=[["Well", "Date", "Target"], *rows])
    assert read_plan(field.folder / "plan.xlsx", field.load()).tolist() == [[0, 9]] * 3
    assert read(field, "well,day,rate\n007,0,5\nP-1,365,6\nP-2,0,7\nP-2,365,8")[0] == [
        [5, 5],
        [0, 6],
        [7, 8],
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("P-1,2030-07-01,60\n", r"line 4: P-1 changes its target on 2030-07-01, inside period 1"),
        ("P-1,2030-01-01,60,2032-01-01\n", "inside period 2"),
        ("P-1,2030-01-01,60\nP-1,2030-01-01,70\n", "line 5: P-1 already has a target"),
        ("P-1,2030-01-01,60,2040\nP-1,2031-01-01,70\n", "line 5: P-1 already has a target"),
        ("P-1,2030-01-01,-999\n", "P-1 has -999"),
        ("", "no target for P-1"),
    ],
)
def test_dates_that_the_periods_cannot_keep_are_refused(field, rows, message):
    with pytest.raises(InputError, match=message):
        read(field, f"Well,Date,Rate,End date\n{OTHERS}{rows}")


def test_dates_that_have_no_effect_are_warned_of(field):
    assert "after the schedule ends" in read(field, f"Well,Date,Rate\n{OTHERS}P-1,2040,5\n")[1][0]
    beside = PLAN.replace("target", "target,date").replace("2,60", "2,60,2032-01-01")
    plan, (warning,) = read(field, beside)
    assert plan[1] == [80.5, 60]
    assert "line 5 are not those of the case's period 2" in warning


def test_a_status_shuts_a_well(field):
    text = PLAN.replace("target", "target,status").replace("2,60", "2,60,SHUT")
    assert read(field, text.replace("1,70", "1,,Shut-in")) == ([[150, 0], [80.5, 0], [0, 1]], [])


def test_either_edit_of_our_own_plan_counts(field):
    header = "well,target,delivered_rate,status\n007,150,120,at BHP limit\n"
    plan, (warning,) = read(field, header + "P-1,80,80,shut\nP-2,70,0.0,shut\n")
    assert [row[0] for row in plan] == [150, 0, 70]
    assert "the target counts" in warning


def test_a_gauge_target_of_0_still_shuts(field):
    text = "well,target,unit\n007,100,\nP-1,200,barg\nP-2,0,psig"
    assert [row[0] for row in read(field, text, BHP_PRODUCERS)[0]] == [100, 201.01325, 0]


def test_each_type_may_have_its_own_column_and_other_cells_are_warned_of(field):
    text = "well,Water injection rate,Liquid rate,BHP\n007,100,0,\nP-1,,60,120\nP-2,,70,\n"
    plan, (warning,) = read(field, text)
    assert [row[0] for row in plan] == [100, 60, 70]
    assert '"BHP" is not read for producers on rate control' in warning


def test_a_plan_may_leave_out_a_well_that_cannot_flow(field):
    field.write("wells.csv", WELLS.replace("x,y", "x,y,status").rstrip() + ",P&A\n")
    assert read(field, "well,rate\n007,5\nP-1,6")[0] == [[5, 5], [6, 6], [0, 0]]


def test_what_a_plan_leaves_unread_reaches_the_user(field):
    path = field.write("plan.csv", PLAN.replace("target", "target,uptime").replace("60", "60,0.9"))
    assert '"uptime" is not read' in simulate(field.load(), path, workers=1).case.warnings[0]
    with pytest.warns(UserWarning, match="uptime"):
        read_plan(path, field.load())


def test_our_own_plans_read_back_without_a_warning(field, tmp_path):
    case = field.load(("[365, 730]", "[0.5, 100.25, 730]"), ("[0, 200]", "[0, 9000]"))
    optimize(case, budget=12, workers=1, out=tmp_path / "new")
    for folder in (tmp_path / "new", Path(__file__).parents[1] / "runs/format-1/run"):
        run = load_run(folder)
        workbook = export_run(run, out=tmp_path / f"{folder.name}-export")["workbook"]
        for path in (folder / "plan.csv", workbook):
            assert np.array_equal(read_plan(path, run.case, pytest.fail), run.plan)


@pytest.mark.parametrize(
    ("header", "cells", "targets"),
    [
        ("Start (days),End (days)", "0,365", [5, 0]),
        ("Time (days)", "365", [0, 5]),
        ("Date", "01/02/2024", [5, 5]),
    ],
)
def test_other_ways_to_say_when(field, header, cells, targets):
    rows = "".join(f"{name},5,{cells}\n" for name in ("007", "P-1", "P-2"))
    assert read(field, f"well,rate,{header}\n{rows}") == ([targets] * 3, [])
