"""A real Dask scheduler on loopback, with workers that are processes of their own."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from runs.rig import ensemble, same_history, tiny_case, wait_until

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation import cluster
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port=0", f"--scheduler-file={file}")
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, program, *words):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *words]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        self.processes.append(subprocess.Popen(command, cwd=self.folder))
        return self.processes[-1]

    def add_worker(self):
        scratch = f"--local-directory={self.folder}"
        return self.start("dask_worker", self.address, "--nthreads=1", "--no-nanny", scratch)


@pytest.fixture
def dask(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_with_one_of_two_workers_killed_midway_the_result_is_the_local_one(dask):
    from distributed import Client

    case = ensemble(tiny_case(budget=150))
    victim, _ = dask.add_worker(), dask.add_worker()
    with Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(2)

    def kill_midway(now):
        if now.simulations >= 75:
            victim.kill()

    remote, local = optimize(case, scheduler=dask.address, progress=kill_midway), optimize(case)
    assert victim.poll() is not None
    assert same_history(remote, local)
    assert np.array_equal(remote.plan, local.plan)


@pytest.mark.flow
def test_a_guided_ensemble_gives_the_local_result(dask):
    case = ensemble(tiny_case(budget=6), weights=(0.6, 0.4))
    dask.add_worker()
    remote, local = (optimize(case, simulator="flow", scheduler=s) for s in (dask.address, None))
    assert remote.guide_simulations > 0 and remote.predictions == local.predictions
    assert np.array_equal(remote.plan, local.plan)


@pytest.mark.flow
@pytest.mark.parametrize("simulator", ["flow", "builtin"])
def test_a_deck_runs_on_a_late_worker_that_cannot_see_its_files(dask, tmp_path, simulator):
    folder = shutil.copytree(Path(__file__).parents[2] / "cases" / "deck", tmp_path / "case")
    case = as_case(folder, simulator)
    local = simulate(case)
    with Workers(case, scheduler=dask.address) as workers:
        shutil.rmtree(folder)
        dask.add_worker()
        (remote,) = workers.forecasts([case.initial_plan])
    assert remote.npv == local.npv


def test_a_lost_scheduler_stops_the_run_without_failures(dask, tmp_path, no_report, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    dask.add_worker()

    def kill_midway(now):
        if now.simulations >= 10:
            dask.scheduler.kill()

    with pytest.raises(ConnectionError, match="scheduler was lost"):
        optimize(tiny_case(), out=tmp_path / "run", scheduler=dask.address, progress=kill_midway)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        resume(tmp_path / "run", scheduler=dask.address)
    assert same_history(resume(tmp_path / "run"), optimize(tiny_case()))


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("def release(): return '9.0 (abc)'", "version 9.0"),
        ("", "an older version"),
        ("import missing_dependency", "no working copy"),
    ],
)
def test_a_worker_with_other_code_is_refused(dask, tmp_path, source, found):
    package = tmp_path / "reservoir_opt"  # in the worker's own folder, so it hides ours
    (package / "evaluation").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "evaluation" / "cluster.py").write_text(source)
    dask.add_worker()
    with pytest.raises(OSError, match=f"has {found}.*Install the same on both"):
        simulate(tiny_case(), scheduler=dask.address)


def test_ctrl_c_ends_the_program_on_the_worker(dask, tmp_path, case_file):
    program, mark = tmp_path / "slow-flow", tmp_path / "pid"
    program.write_text(f"#!/bin/sh\necho $$ > {mark}\nexec sleep 300\n")
    program.chmod(0o755)
    case = f"ro.load_case({str(case_file)!r})"
    script = (
        "import dataclasses as d, signal, reservoir_opt as ro\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"case = {case}\n"
        f"case = d.replace(case, flow=d.replace(case.flow, program={str(program)!r}))\n"
        f"ro.optimize(case, simulator='flow', scheduler={dask.address!r})"
    )
    dask.add_worker()
    dask.processes.append(client := subprocess.Popen([sys.executable, "-c", script]))
    wait_until(lambda: mark.exists() and mark.read_text().strip())
    client.send_signal(signal.SIGINT)
    client.wait()
    wait_until(lambda: not psutil.pid_exists(int(mark.read_text())), seconds=20)
