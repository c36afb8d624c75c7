"""Flow crashing, hanging, stopping early or outliving us, staged by scripts around the program."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from flow.fields import pair

from simulators.flow import process, watchdog
from simulators.flow.options import FlowOptions
from simulators.flow.process import overdue
from simulators.flow.simulator import Flow
from simulators.model import SimulationError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")

TARGETS = np.full((2, 2), 20.0)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def scripted(tmp_path, script, **options):
    program = tmp_path / "program"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    return Flow(pair(), FlowOptions(str(program), **options))


def hanging(tmp_path, launcher="", **options):
    """It hangs in a child process, as under mpirun."""
    child = f"sh -c 'echo $$ > {tmp_path}/pid; exec sleep 120'"
    return scripted(tmp_path, f"echo begun; {launcher} {child} & wait", **options)


def failure(flow):
    with pytest.raises(SimulationError) as caught:
        flow.run(TARGETS)
    return caught.value


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def child_started(tmp_path):
    return (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().endswith("\n")


def child_ended(tmp_path):
    try:
        return psutil.Process(int((tmp_path / "pid").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_missing_program_says_how_to_install_it():
    error = failure(Flow(pair(), FlowOptions("no-such-flow")))

    assert "apt-get install" in error.cause


def test_a_crash_gives_the_signal_and_the_log(tmp_path, scratch):
    error = failure(scripted(tmp_path, "echo last words; kill -KILL $$"))

    assert "signal" in error.cause
    assert "last words" in error.cause
    assert error.log == "last words\n"
    assert not list(scratch.iterdir())


def test_a_full_disk_is_not_held_against_the_plan(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=0))

    with pytest.raises(OSError, match="No space left"):
        scripted(tmp_path, "exit 1").run(TARGETS)


def test_status_0_without_results_is_a_failure(tmp_path):
    assert "no results" in failure(scripted(tmp_path, "true")).cause


def test_flow_gets_one_thread_and_the_users_arguments_replace_ours(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    flow = scripted(tmp_path, 'echo $OMP_NUM_THREADS "$@"', arguments=("--time-step-control=pid",))

    words = failure(flow).log.split()

    assert words[0] == "1"
    assert "--threads-per-process=1" in words
    assert [word for word in words if "time-step-control=" in word] == ["--time-step-control=pid"]


@pytest.mark.flow
def test_stopping_early_with_status_0_is_a_failure(tmp_path):
    script = """awk '/Period 2/ {exit} 1' CASE.DATA > cut; mv cut CASE.DATA; flow "$@" """

    assert "stopped early, on day 90 of 180" in failure(scripted(tmp_path, script)).cause


@pytest.mark.flow
def test_a_summary_cut_short_is_a_failure(tmp_path):
    script = 'flow "$@"; head -c 1001 CASE.UNSMRY > cut; mv cut CASE.UNSMRY'

    assert "End of simulation" in failure(scripted(tmp_path, script)).log


@pytest.mark.flow
def test_nan_is_a_failure(tmp_path):
    (tmp_path / "spoil.py").write_text(
        "import resfo\n"
        "arrays = [(key, array.copy()) for key, array in resfo.read('CASE.UNSMRY')]\n"
        "arrays[-1][1][1:] = float('nan')\n"
        "resfo.write('CASE.UNSMRY', arrays)\n"
    )
    flow = scripted(tmp_path, f'flow "$@"; {sys.executable} {tmp_path}/spoil.py')

    assert "NaN" in failure(flow).cause


@pytest.mark.flow
def test_an_unknown_argument_is_reported_in_flows_words():
    error = failure(Flow(pair(), FlowOptions(arguments=("--no-such-option=1",))))

    assert "nosuchoption" in error.cause.lower().replace("-", "")


@pytest.mark.flow
@pytest.mark.parametrize(
    "line",
    [
        "Well P will be shut because it cannot get converged.",
        "Problematic well(s) were shut: P (retrying timestep)",
    ],
)
def test_a_well_that_flow_gave_up_on_is_reported(tmp_path, line):
    production = scripted(tmp_path, f'echo "{line}"; flow "$@"').run(TARGETS)

    assert len(production.warnings) == 1
    assert "converge well P " in production.warnings[0]


@pytest.mark.parametrize("launcher", ["trap '' TERM;", "env -i timeout 100"])
def test_the_time_limit_ends_all_that_a_wrapper_started(tmp_path, scratch, monkeypatch, launcher):
    monkeypatch.setattr(watchdog, "_GRACE", 0.1)
    error = failure(hanging(tmp_path, launcher, time_limit=1.0))

    assert "time limit of 1 s" in error.cause
    assert "begun" in error.log
    assert eventually(lambda: child_ended(tmp_path))
    assert not list(scratch.iterdir())


def test_on_windows_too_flow_ends_with_its_wrapper(tmp_path, monkeypatch):
    monkeypatch.setattr(
        process, "sys", SimpleNamespace(platform="win32", executable=sys.executable)
    )
    monkeypatch.delattr(os, "killpg")

    assert "time limit" in failure(hanging(tmp_path, time_limit=1.0)).cause
    assert child_ended(tmp_path)


def test_a_wrapper_is_asked_to_end_so_that_it_can_cancel_its_job(tmp_path):
    failure(hanging(tmp_path, f"trap 'echo > {tmp_path}/cancelled' TERM;", time_limit=1.0))

    assert (tmp_path / "cancelled").exists()


def test_without_a_limit_only_a_hang_or_a_crawl_is_ended():
    assert not overdue(elapsed=7200, silent=600, limit=None, slowest=None)
    assert not overdue(elapsed=300, silent=20, limit=None, slowest=5)
    assert "hung" in overdue(elapsed=130, silent=120, limit=None, slowest=5)
    assert "not finished" in overdue(elapsed=2000, silent=0, limit=None, slowest=5)
    assert not overdue(elapsed=2000, silent=2000, limit=3000, slowest=5)


def test_closing_from_another_thread_ends_flow_and_starts_no_more(tmp_path):
    flow = hanging(tmp_path)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(failure, flow)
        assert eventually(lambda: child_started(tmp_path))

        flow.close()

        assert "cancelled" in running.result(timeout=30).cause
    assert eventually(lambda: child_ended(tmp_path))
    assert "cancelled" in failure(flow).cause


def test_flow_and_its_folder_do_not_outlive_a_killed_run(tmp_path, scratch):
    (tmp_path / "job").write_bytes(pickle.dumps((hanging(tmp_path, "timeout 100"), TARGETS)))
    code = f"import pickle; flow, plan = pickle.load(open('{tmp_path}/job', 'rb')); flow.run(plan)"
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment) as run:
        started = eventually(lambda: child_started(tmp_path))
        run.kill()

    assert started
    assert eventually(lambda: child_ended(tmp_path))
    assert eventually(lambda: not list(scratch.iterdir()))
