"""A run as the other commands and the Python prompt receive it."""

import pytest
from runs.rig import tiny_case

from reservoir_opt.case.examples import write_example
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.studies.inputs import as_case, edit_warnings
from reservoir_opt.studies.optimize import optimize
from reservoir_opt.what_if import PriceTornado, whatif
from simulators.model import SimulationError

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def run(case_file, tmp_path):
    return optimize(case_file, budget=2, out=tmp_path / "runs" / "first")


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("simulate runs/first", "It is a run folder"),
        ("simulate case --plan runs/first", "Give the plan in it"),
        ("whatif runs --tornado", "holds runs but is not one"),
        ("report runs/first --out shown.html", "Give --out a folder"),
        ("export runs/first --out plan.xlsx", "Give --out a folder"),
    ],
)
def test_a_path_of_the_wrong_kind_is_named_as_such(run, cli, words, remedy):
    status, _, errors = cli(*words.split())
    assert status == 2
    assert remedy in errors


def test_files_edited_since_the_run_are_named(run, case_file, cli):
    assert whatif(run.folder, PriceTornado()).warnings == ()
    wells = case_file.with_name("wells.csv")
    wells.write_text(wells.read_text() + "\n")
    assert "Edited since the run: wells.csv" in whatif(run.folder, PriceTornado()).warnings[0]
    assert "Edited since the run: wells.csv" in cli("export", run.folder)[2]
    assert "--budget" not in cli("resume", run.folder, "--budget", 9)[2]


def test_an_edited_deck_is_said_to_be_read_anew(tmp_path):
    case = as_case(write_example("deck", tmp_path / "deck"))
    deck = case.model.path
    deck.write_text(deck.read_text() + "-- edited\n")
    assert "its deck is read as it is now" in edit_warnings(case)[0]


def test_a_run_whose_first_plan_failed_points_to_the_cause(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Workers, "simulate", lambda *job: SimulationError("No licence."))
    with pytest.raises(SimulationError):
        optimize(tiny_case(), out=tmp_path / "run")
    errors = cli("export", "run")[2]
    assert "its first plan failed" in errors
    assert "No licence." in (tmp_path / errors.split()[-1].rstrip(".")).read_text()


def test_results_show_as_one_line_at_the_prompt(run):
    for result in (run, run.case, whatif(run, PriceTornado())):
        assert len(repr(result).splitlines()) == 1
    assert f"npv={run.npv:.0f}" in repr(run)
