import io
import subprocess
import sys

import pytest

from reservoir_opt.cli import progress
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.runs.load import load_run
from reservoir_opt.wording import duration
from simulators.model import SimulationError

TOTALS = {"npv", "oil", "water_produced", "water_injected"}
RUN_KEYS = {
    *("npv", "initial_npv", "groups", "simulations"),
    *("grouping_simulations", "seconds", "stop_reason"),
}


def test_optimize_writes_a_whole_folder_whose_plan_simulates_to_its_npv(cli, case_file, tmp_path):
    status, run, errors = cli("optimize", case_file, "--json")
    folder = tmp_path / "runs" / "patterns"

    assert status == 0
    assert run.keys() >= RUN_KEYS
    assert "search: " in errors
    for name in ("plan.csv", "run.h5", "convergence.png", "field.png", "report.html"):
        assert (folder / name).stat().st_size > 1000

    _, again, _ = cli("simulate", case_file.parent, "--plan", folder / "plan.csv", "--json")
    assert again["npv"] == run["npv"]
    assert again.keys() >= TOTALS | {"wells", "seconds"}
    assert again["wells"]["P01-1"].keys() == TOTALS
    assert sum(well["oil"] for well in again["wells"].values()) == pytest.approx(again["oil"])


def test_the_summary_and_resume(cli, case_file, no_report):
    _, text, _ = cli("optimize", case_file, "--method", "paper", "--out", "run")
    for expected in ("with the initial plan", "At BHP limit", "ended during grouping", "plan.csv"):
        assert expected in text
    assert text.index("Below a baseline") < text.index("Try --method auto")

    status, run, _ = cli("resume", "run", "--budget", 130, "--json")
    assert (status, run["simulations"], run["stop_reason"]) == (0, 130, "budget")
    assert run.keys() >= RUN_KEYS

    status, _, errors = cli("optimize", case_file, "--out", "run")
    assert status == 2
    assert "--overwrite" in errors


def test_the_default_folder_never_replaces_a_run(cli, case_file, no_report, tmp_path):
    for seed in (1, 2):
        cli("optimize", case_file, "--seed", seed)
    names = ("patterns", "patterns-2")
    assert [load_run(tmp_path / "runs" / name).case.settings.seed for name in names] == [1, 2]


def test_repeats_are_siblings_with_successive_seeds(cli, case_file, no_report, tmp_path):
    _, result, _ = cli("optimize", case_file, "--repeats", 2, "--seed", 0, "--out", "set", "--json")
    runs = [load_run(tmp_path / "set" / f"seed-{seed}") for seed in (0, 1)]

    assert [run.case.settings.seed for run in runs] == [0, 1]
    assert [run["npv"] for run in result["runs"]] == [run.npv for run in runs]
    assert result["npv"] == max(run.npv for run in runs)


def test_group_finds_the_sealed_patterns_or_says_that_the_budget_ended(cli, case_file):
    _, found, _ = cli("group", case_file, "--grouping", "TSPDG", "--budget", 200, "--json")
    assert [{name[1:3] for name in names} for names in found["groups"]] == [{"01"}, {"02"}]
    assert found["complete"]
    assert 26 < found["simulations"] < 200

    _, text, _ = cli("group", case_file, "--grouping", "tspdg")
    assert "budget ended during grouping" in text


def test_a_failed_simulation_shows_its_cause_and_its_log(
    cli, case_file, spy, tmp_path, monkeypatch
):
    def fail(plan, realization):
        raise SimulationError("diverged", "the whole log")

    spy.before = fail
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    status, _, errors = cli("simulate", case_file)
    (log,) = tmp_path.glob("*.log")

    assert status == 1
    assert errors.endswith(f"diverged\nThe log is {log}\n")
    assert log.read_text() == "the whole log"


def test_simulate_imports_nothing_that_only_runs_need(case_file):
    script = (
        "import atexit, sys; from reservoir_opt.cli.app import main;"
        "atexit.register(lambda: print({'h5py', 'matplotlib', 'dask'} & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", script, "simulate", case_file]
    assert subprocess.check_output(command, text=True).endswith("set()\n")


def test_a_log_gets_a_line_for_each_phase_and_now_and_then(monkeypatch, capsys):
    with progress.progress_bar() as show:
        for second in range(25):
            monkeypatch.setattr(progress.time, "monotonic", lambda second=second: second)
            show(Progress("search" if second > 2 else "grouping", 2 * second, 100, 5e6))
    assert capsys.readouterr().err.splitlines() == [
        "grouping: 0/100 simulations, best 5.00 M$",
        "search: 6/100 simulations, best 5.00 M$, 47 s left",
        "search: 26/100 simulations, best 5.00 M$, 37 s left",
        "search: 46/100 simulations, best 5.00 M$, 27 s left",
    ]


def test_compiling_the_first_gradient_is_not_taken_for_the_pace(monkeypatch, capsys):
    with progress.progress_bar() as show:
        for second, done in ((0, 1), (60, 2), (70, 52)):
            monkeypatch.setattr(progress.time, "monotonic", lambda second=second: second)
            show(Progress("start", done, 100, 5e6))
    assert capsys.readouterr().err.splitlines()[1:] == [
        "start: 2/100 simulations, best 5.00 M$",
        "start: 52/100 simulations, best 5.00 M$, 10 s left",
    ]


def test_a_terminal_gets_a_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar() as show:
        show(Progress("grouping", 30, 100, 5e6))
    assert "30/100 simulations, best 5.00 M$" in terminal.getvalue()
    assert "\x1b[" in terminal.getvalue()


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--group-optimizer cmaes", "--group-optimizer has no effect"),
        ("--guide builtin", "--guide has no effect"),
        ("--simulator flow", "may take 3,000 Flow runs"),
        ("--simulator flow --budget 3000 --guide builtin", None),
        ("--method paper --group-optimizer cmaes", None),
        ("--method ccfr --group-optimizer cmaes", None),
        ("--method ccfr --simulator flow --guide builtin", "--guide has no effect"),
        ("--guide none", None),
    ],
)
def test_an_idle_flag_and_the_default_budget_on_flow_are_warned_of_before_the_run(
    cli, case_file, monkeypatch, flags, warning
):
    def fail(*_, **__):
        raise SimulationError("the run began")

    monkeypatch.setattr("reservoir_opt.studies.optimize.optimize", fail)
    case_file.write_text(case_file.read_text(encoding="utf-8").partition("[optimizer]")[0], "utf-8")
    _, _, errors = cli("optimize", case_file, *flags.split())
    assert "the run began" in errors
    assert warning in errors if warning else "Warning" not in errors


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.004, "0.004 s"), (0.0, "0.001 s"), (0.26, "0.3 s"), (0.99, "1 s"), (31.4, "31 s")],
)
def test_a_short_time_keeps_a_digit(seconds, text):
    assert duration(seconds) == text
