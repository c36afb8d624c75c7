"""On Windows a file that is open in Excel can be read, but not replaced or removed."""

import errno
import os
import time
from pathlib import Path

import numpy as np
import pytest
from runs.rig import tiny_case

from reservoir_opt import InputError, export_run, load_run, optimize, read_plan, resume, whatif

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def opened(monkeypatch):
    paths = []

    def guarded(call):
        def unless_open(*names, **options):
            if any(Path(name) in paths for name in names):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*names, **options)

        return unless_open

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return paths


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_a_run_ends_well_and_says_where_its_plan_is(opened, tmp_path, cli):
    first = optimize(tiny_case(budget=2), out=tmp_path)
    opened.append(tmp_path / "plan.csv")

    status, out, _ = cli("resume", tmp_path, "--budget", 20)

    run = load_run(tmp_path)
    assert status == 0 and run.npv > first.npv
    assert "Excel" in out and str(tmp_path / "plan-2.csv") in out
    assert np.array_equal(read_plan(tmp_path / "plan-2.csv", run.case), run.plan)
    opened.clear()
    assert not [note for note in resume(tmp_path).notes if "Excel" in note]
    assert np.array_equal(read_plan(tmp_path / "plan.csv", run.case), run.plan)


@pytest.mark.parametrize("name", ["plan.csv", "run.h5"])
def test_a_run_is_replaced_wholly_or_not_at_all(opened, tmp_path, name):
    optimize(tiny_case(budget=2), out=tmp_path)
    before = contents(tmp_path)
    opened.append(tmp_path / name)
    with pytest.raises(InputError, match=f"{name} is .*open in a program.*Close it"):
        optimize(tiny_case(), out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_an_export_never_mixes_two_plans(opened, tmp_path):
    files = export_run(optimize(tiny_case(budget=2)), out=tmp_path)
    before = contents(tmp_path)
    opened.append(files["workbook"])
    with pytest.raises(InputError, match=r"plan\.xlsx is .*open in a program"):
        export_run(optimize(tiny_case(budget=10)), out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_new_study_removes_only_the_old_ones_files_and_only_if_it_can(opened, tmp_path):
    runs, scenario = tmp_path / "reoptimized", {"prices": {"discount_rate": 0.1}}
    for name in ("scenario-1", "scenario-1 kept"):
        optimize(tiny_case(budget=2), out=runs / name)
    mine = [runs / "base/plan.csv", tmp_path / "failures/scenario-1-notes.log"]
    for path in (*mine, tmp_path / "whatif.csv"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("text")
    opened.append(tmp_path / "whatif.csv")
    with pytest.raises(InputError, match=r"whatif\.csv is .*open in a program"):
        whatif(tiny_case(), scenario, out=tmp_path, overwrite=True)
    assert load_run(runs / "scenario-1").simulations == 2

    opened.clear()
    whatif(tiny_case(), scenario, out=tmp_path, overwrite=True)
    assert not (runs / "scenario-1").exists()
    assert load_run(runs / "scenario-1 kept").simulations == 2
    assert all(path.read_text() == "text" for path in mine)
