"""A run written by version 0.1.0 must open and resume for ever. Never write `format-1` anew.

It was optimized with a budget of 60 and one injected failure, then extended to 80 and verified.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from runs.rig import same_history

from reservoir_opt.case.load import load_case
from reservoir_opt.case.plans import read_plan
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.export import export_run, write_report
from reservoir_opt.studies.optimize import resume
from reservoir_opt.studies.simulate import simulate

NPV, INITIAL_NPV = 115256775.14200105, 91205539.08654924


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


@pytest.mark.parametrize("removed", ["run.h5", "journal.sqlite"])
def test_it_opens_whole_from_either_file(stored, removed):
    (stored / "run" / removed).unlink()
    files = {path: path.read_bytes() for path in (stored / "run").glob("*.*")}
    run = load_run(stored / "run")

    assert files == {path: path.read_bytes() for path in (stored / "run").glob("*.*")}
    assert (run.npv, run.initial_npv) == pytest.approx((NPV, INITIAL_NPV), rel=1e-12)
    assert run.history.best_npv[-1] == pytest.approx(NPV, rel=1e-12)
    assert (run.simulations, run.budgets, run.stop_reason) == (80, (60, 80), "budget")
    assert [len(names) for names in run.groups] == [13, 13]
    assert run.influence.shape == (26, 26)
    assert run.versions["reservoir-opt"] == "0.1.0"
    assert run.verification.npv == pytest.approx(NPV, rel=0.02)
    (failure,) = run.failures
    assert (failure.simulation, failure.realization) == (56, "tight")
    assert (run.folder / failure.log).exists()
    assert run.best.productions[1].oil.shape == (26, 6)
    assert np.array_equal(read_plan(stored / "run" / "plan.csv", run.case), run.plan)


def test_its_case_is_the_one_that_its_files_give(stored):
    run, case = load_run(stored / "run"), load_case(stored / "case")
    assert run.case.sources == case.sources
    assert (run.case.caps, run.case.economics) == (case.caps, case.economics)
    assert simulate(run.case, run.plan).npv == pytest.approx(simulate(case, run.plan).npv)


@pytest.mark.flow
def test_it_resumes(stored, spy):
    before = load_run(stored / "run")
    run = resume(stored / "run", budget=90)

    assert run.simulations in (89, 90)  # a plan takes two, and some steps run on one realization
    assert len(spy.calls) <= 10 + 2  # a new best plan is verified
    assert np.array_equal(run.history.npv[:40], before.history.npv, equal_nan=True)
    assert run.npv >= before.npv
    (stored / "run" / "run.h5").unlink()  # its journal now holds rows of both formats
    assert same_history(load_run(stored / "run"), run)
    assert (run.folder / "report.html").exists()


def test_it_gives_a_report_and_a_workbook_though_it_holds_no_pressure(stored):
    folder = stored / "run"
    assert "holds no reservoir pressure" in write_report(folder).read_text(encoding="utf-8")
    assert export_run(folder)["workbook"].exists()
