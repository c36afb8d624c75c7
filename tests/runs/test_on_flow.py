"""Runs on the real Flow."""

import shutil
import signal
import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from runs.rig import tiny_case, wait_until

from reservoir_opt.evaluation.simulators import with_cells
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate
from simulators.flow.options import FlowOptions
from simulators.model import SimulationError

pytestmark = [pytest.mark.flow, pytest.mark.usefixtures("no_report")]
DECK_CASE = Path(__file__).parents[2] / "cases" / "deck"


def test_verify_runs_two_plans_on_flow_once(spy, tmp_path):
    run = optimize(tiny_case(), out=tmp_path / "run", verify="flow")

    assert (run.simulations, len(spy.calls)) == (40, 42)
    assert run.verification.npv == pytest.approx(run.npv, rel=0.03)
    assert run.verification.initial_npv == pytest.approx(run.initial_npv, rel=0.03)
    assert run.verification.npv != run.npv
    assert resume(run.folder).verification == load_run(run.folder).verification == run.verification
    assert len(spy.calls) == 42
    assert "flow" in run.versions


def test_a_verification_that_fails_leaves_the_run(tmp_path):
    run = optimize(replace(tiny_case(), flow=FlowOptions("false")), verify="flow")
    assert run.verification is None
    assert any("could not verify the best plan" in note for note in run.notes)


def test_without_flow_verify_is_refused_before_the_search(spy):
    with pytest.raises(SimulationError, match="apt-get install"):
        optimize(replace(tiny_case(), flow=FlowOptions("no-such-flow")), verify="flow")
    assert not spy.calls


def test_a_deck_that_flow_refuses_stops_the_run_with_flows_message(spy, tmp_path):
    case = shutil.copytree(DECK_CASE, tmp_path / "case")
    toml = case / "case.toml"
    toml.write_text(
        toml.read_text().replace("deck =", 'arguments = ["--no-such-option=1"]\ndeck =')
    )
    with pytest.raises(SimulationError, match=r"(?i)no-?such-?option"):
        optimize(case, out=tmp_path / "run")
    assert len(spy.calls) == 1


def test_ctrl_c_ends_flow_and_no_finished_simulation_is_run_again(spy, tmp_path):
    folder = tmp_path / "run"
    words = ["optimize", DECK_CASE, "--budget", "5", "--workers", "1", "--out", folder]
    words += ["--guide", "none"]
    script = (
        "import signal; from reservoir_opt.cli.app import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); main()"
    )
    flows = []

    def is_midway():
        with suppress(psutil.Error):
            flows[:] = [p for p in psutil.Process(command.pid).children() if p.name() == "flow"]
        if not flows or not (folder / "journal.sqlite").exists():
            return False
        with closing(Journal(folder / "journal.sqlite")) as journal:
            return journal.count() >= 2

    with subprocess.Popen(
        [sys.executable, "-c", script, *words], stderr=subprocess.PIPE
    ) as command:
        wait_until(is_midway)
        command.send_signal(signal.SIGINT)
        errors = command.communicate()[1].decode()

    assert command.returncode == 1
    assert f"reservoir-opt resume {folder}" in errors
    assert not any(flow.is_running() for flow in flows)
    stopped = load_run(folder)
    assert (stopped.stop_reason, stopped.failures) == ("interrupted", ())

    run = resume(folder)
    assert len(spy.calls) == 4 - stopped.simulations  # the fifth is kept for a baseline
    assert simulate(DECK_CASE, folder / "plan.csv").npv == run.npv
    with closing(Journal(folder / "journal.sqlite")) as journal:
        assert sum(bool(journal.series(plan)) for plan in range(5)) <= 2


def test_a_decks_recovery_factor_comes_from_flows_oil_in_place_and_is_stored(tmp_path):
    run = optimize(DECK_CASE, out=tmp_path / "run", budget=1, workers=1)
    # The cells that Flow builds at the end of the history give it apart from the summary.
    in_place = with_cells(run.case, 1).model.summary().oil_in_place
    assert run.best.recovery_factor == pytest.approx(run.best.oil / in_place, rel=1e-3)
    assert load_run(run.folder).best.recovery_factor == run.best.recovery_factor
