"""Runs in child processes that die without warning, or find the disk full."""

import os
import random
import signal
import sys
import time
from dataclasses import replace

import pytest
from runs.rig import ensemble, forked, same_history, tiny_case, wait_until

from reservoir_opt import simulate
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation import workers
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.optimize import optimize, resume
from simulators.model import SimulationError

resource = pytest.importorskip("resource", reason="needs a POSIX system")
pytestmark = pytest.mark.usefixtures("no_report")
WORKERS = 2


def carry_on(case, folder):
    """As a user would: resume, and start afresh only if told that there is no run."""
    try:
        return resume(folder, workers=WORKERS)
    except InputError as error:
        assert "holds no run" in str(error) or "does not exist" in str(error)
        return optimize(case, out=folder, workers=WORKERS)


@pytest.fixture
def quick_flow(spy, monkeypatch):
    """A run on Flow keeps its journal in another way. Let the built-in simulator do its work."""
    spied = workers.open_simulators
    monkeypatch.setattr(
        workers, "open_simulators", lambda case, n: spied(replace(case, simulator="builtin"), n)
    )
    monkeypatch.setattr("reservoir_opt.studies.optimize.program_versions", lambda *_: {})


@pytest.mark.parametrize(
    ("method", "simulator"), [("auto", "builtin"), ("paper", "builtin"), ("auto", "flow")]
)
def test_killed_twenty_times_a_run_ends_the_same_and_repeats_only_what_ran(
    spy, quick_flow, tmp_path, method, simulator
):
    case = replace(tiny_case(method=method, budget=300, guide="none"), simulator=simulator)
    case, folder = ensemble(case) if simulator == "flow" else case, tmp_path / "killed"
    alone = optimize(case, out=tmp_path / "alone")
    wanted = set(spy.calls)
    spy.log.write_text("")
    chance = random.Random(method)
    for _ in range(20):
        goal = len(spy.calls) + chance.randrange(11)
        # A child that a busy machine lets run on must not finish before it is killed.
        spy.before = lambda *_, goal=goal: time.sleep(60 if len(spy.calls) > goal + 2 else 0.002)
        child = forked(lambda: carry_on(case, folder))
        wait_until(lambda goal=goal: len(spy.calls) >= goal)
        time.sleep(chance.uniform(0, 0.005))
        child.kill()
        child.join()
        assert child.exitcode == -signal.SIGKILL
    spy.before = lambda *_: None
    resumed = carry_on(case, folder)

    assert (folder / "plan.csv").read_bytes() == (alone.folder / "plan.csv").read_bytes()
    assert same_history(resumed, alone)
    assert set(spy.calls) == wanted
    assert len(spy.calls) <= 300 + 20 * WORKERS + 1  # and the best plan's series, if it was lost


def test_a_kill_before_any_operation_on_the_folder_loses_nothing(tmp_path):
    case = tiny_case(budget=12)
    expected = (optimize(case, out=tmp_path / "alone").folder / "plan.csv").read_bytes()

    def die_at(count, folder):
        def hook(event, arguments):
            nonlocal count
            touches = event in ("open", "os.mkdir", "os.rename", "sqlite3.connect")
            if touches and str(folder) in str(arguments[0]) and (count := count - 1) < 0:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(hook)
        optimize(case, out=folder)

    for count in range(100):
        folder = tmp_path / f"killed-{count}"
        child = forked(lambda count=count, folder=folder: die_at(count, folder))
        child.join()
        carry_on(case, folder)
        assert (folder / "plan.csv").read_bytes() == expected
        assert {path.name for path in folder.iterdir()} <= {
            ".lock",
            "journal.sqlite",
            "plan.csv",
            "run.h5",
        }
        if child.exitcode == 0:
            break
    assert 5 < count < 99


def test_a_killed_run_can_be_read(spy, tmp_path):
    spy.before = lambda *_: len(spy.calls) == 31 and os.kill(os.getpid(), signal.SIGKILL)
    forked(lambda: optimize(tiny_case(), out=tmp_path / "run", workers=1)).join()
    run = load_run(tmp_path / "run")
    assert (run.stop_reason, run.simulations) == ("interrupted", 30)
    spy.before = lambda *_: None
    assert run.initial_npv < run.npv == simulate(run.case, run.plan).npv


@pytest.mark.parametrize("kilobytes", [20, 300, 900])
def test_a_run_goes_on_after_the_disk_was_full(tmp_path, kilobytes):
    case = tiny_case(budget=150)

    def run_out_of_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * kilobytes,) * 2)
        with pytest.raises(OSError, match="journal"):
            optimize(case, out=tmp_path)

    child = forked(run_out_of_room)
    child.join()
    assert child.exitcode == 0
    assert same_history(carry_on(case, tmp_path), optimize(case))


def test_a_simulator_out_of_disk_stops_the_run_and_is_no_failure(spy, tmp_path):
    def fail(plan, realization):
        if len(spy.calls) == 20:
            raise SimulationError("Flow ended with status 1.", "write: No space left on device")

    spy.before = fail
    with pytest.raises(OSError, match="disk is full"):
        optimize(tiny_case(), out=tmp_path / "run", workers=1)
    assert same_history(resume(tmp_path / "run"), optimize(tiny_case()))
