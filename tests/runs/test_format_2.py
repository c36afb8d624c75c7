"""Two runs by version 0.2.0 on one deck, with a limit and levies. Never write `format-2` anew.

`guided` ran on Flow, and `builtin` on gradients. The folder that they name as their origin is made
up.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from reservoir_opt import load_case, load_run, read_plan, resume, simulate

# The NPV, the simulations, those of the guide, and the baselines.
STORED = {
    "guided": (40015257.24469661, 5, 394, ["initial", "reactive"]),
    "builtin": (37451487.337194875, 40, 0, ["initial", "uniform", "reactive"]),
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "stored")


@pytest.mark.parametrize("name", STORED)
@pytest.mark.parametrize("removed", ["run.h5", "journal.sqlite"])
def test_it_opens_whole_from_either_file(stored, name, removed):
    folder, (npv, *counts, baselines) = stored / name, STORED[name]
    (folder / removed).unlink()
    files = {path: path.read_bytes() for path in folder.iterdir()}
    run = load_run(folder)

    assert files == {path: path.read_bytes() for path in folder.iterdir()}
    assert run.npv == pytest.approx(npv, rel=1e-12)
    assert [run.simulations, run.guide_simulations] == counts
    assert [baseline.name for baseline in run.baselines] == baselines
    assert len(run.predictions) == (4 if name == "guided" else 0)
    assert [limit.kept for limit in run.best.limits] == [True]
    assert np.array_equal(read_plan(folder / "plan.csv", run.case), run.plan, equal_nan=True)
    case = load_case(stored / "case")
    assert (run.case.economics, run.case.result_limits) == (case.economics, case.result_limits)


def test_its_cells_give_its_npv_again(stored):
    run = load_run(stored / "builtin")
    assert simulate(run.case, run.plan).npv == pytest.approx(run.npv, rel=0.005)


@pytest.mark.parametrize("name", [pytest.param("guided", marks=pytest.mark.flow), "builtin"])
def test_it_resumes(stored, name, no_report):
    before = load_run(stored / name)
    run = resume(stored / name, budget=STORED[name][1] + 12, workers=1)

    tried, (npv, simulations, *_) = len(before.history.npv), STORED[name]
    assert np.array_equal(run.history.npv[:tried], before.history.npv)
    assert len(run.history.npv) > tried and simulations < run.simulations <= simulations + 12
    assert run.npv >= (1 - run.case.settings.simplicity) * npv
    assert simulate(run.case, run.plan).npv == pytest.approx(run.npv, rel=0.005)
    reopened = load_run(stored / name)
    assert (reopened.npv, reopened.budgets) == (run.npv, (*before.budgets, simulations + 12))
