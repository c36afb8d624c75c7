"""A run on a deck by version 0.1.0, stopped by Ctrl-C after 2 of its 3 simulations.

Never write `format-1-deck` anew. The folder that it names as its origin is made up.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from reservoir_opt.errors import InputError
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.optimize import resume

NPV, INITIAL_NPV = 58841371.93210255, 55486061.57878262


@pytest.fixture
def folder(tmp_path):
    """Its name has the characters that mean something in SQLite's addresses."""
    return shutil.copytree(Path(__file__).with_name("format-1-deck"), tmp_path / "a #1 %20") / "run"


def contents(folder):
    """Without SQLite's index of its log, which every reader builds again."""
    return {p.name: p.read_bytes() for p in folder.iterdir() if not p.name.endswith("-shm")}


@pytest.mark.parametrize("removed", ["run.h5", "journal.sqlite"])
def test_it_opens_unchanged_from_either_file(folder, removed):
    (folder / removed).unlink()
    before = contents(folder)
    run = load_run(folder)

    assert contents(folder) == before
    assert (run.npv, run.initial_npv) == pytest.approx((NPV, INITIAL_NPV), rel=1e-12)
    assert (run.simulations, run.budgets, run.stop_reason) == (2, (3,), "interrupted")
    assert run.case.model.deck_path == folder.parent / "case" / "TERRACE.DATA"
    on_deck = [well.kind == "producer" for well in run.case.wells]
    assert np.isnan(run.plan).all(axis=1).tolist() == on_deck


def test_a_log_left_by_a_kill_is_read_but_not_merged(folder):
    with closing(sqlite3.connect(folder / "journal.sqlite", isolation_level=None)) as journal:
        journal.execute("PRAGMA journal_mode = WAL")
        journal.execute("UPDATE facts SET value = 'false' WHERE name = 'written'")
        journal.execute("UPDATE facts SET value = '[3, 7]' WHERE name = 'budgets'")
        killed = shutil.copytree(folder, folder.with_name("killed"))
    before = contents(killed)

    assert load_run(killed).budgets == (3, 7)
    assert contents(killed) == before


@pytest.mark.flow
def test_it_resumes(folder, spy, no_report):
    before = load_run(folder)
    run = resume(folder, workers=1)

    assert (run.simulations, run.stop_reason, len(spy.calls)) == (3, "budget", 1)
    assert np.array_equal(run.history.npv[:2], before.history.npv)
    assert load_run(folder).npv == run.npv >= before.npv


def test_a_refused_resume_keeps_the_budget(folder):
    with pytest.raises(InputError, match="workers"):
        resume(folder, budget=9, workers=0)
    (folder / "run.h5").unlink()
    assert load_run(folder).budgets == (3,)
