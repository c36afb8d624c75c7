import os
import shutil
import signal

import numpy as np
import pytest
from runs.rig import ensemble, random_points, same_history, tiny_case
from threadpoolctl import threadpool_info, threadpool_limits

from reservoir_opt.errors import InputError
from reservoir_opt.report.record import repeat_commands
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies import session
from reservoir_opt.studies.optimize import Interrupted, optimize, resume
from simulators.model import SimulationError

pytestmark = pytest.mark.usefixtures("no_report")


def interrupt_at(simulations):
    def progress(now):
        if now.phase != "report" and now.simulations >= simulations:
            raise KeyboardInterrupt

    return progress


def random_search(seed, starts=None):
    """A method of another version, which plans by what remains."""

    def run_method(case, problem, objective, trace, guided):
        if starts is not None:
            starts.append(problem.start)
        trace.phase("search")
        while True:
            objective(random_points(problem, 4, [seed, objective.used, objective.remaining]))

    return run_method


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_ctrl_c_leaves_the_best_plan_so_far_and_resuming_ends_the_same(tmp_path, method):
    case = ensemble(tiny_case(method=method, budget=390))
    with pytest.raises(Interrupted) as stop:
        optimize(case, out=tmp_path, progress=interrupt_at(60))
    so_far = load_run(tmp_path)
    assert (so_far.stop_reason, so_far.npv) == ("interrupted", stop.value.run.npv)
    assert (tmp_path / "plan.csv").exists()

    resumed, alone = resume(tmp_path), optimize(case)
    assert same_history(resumed, alone)
    assert (resumed.groups, resumed.notes) == (alone.groups, alone.notes)
    assert resumed.seconds > so_far.seconds


def test_sigterm_is_as_ctrl_c(spy, tmp_path):
    spy.before = lambda *_: len(spy.calls) == 10 and os.kill(os.getpid(), signal.SIGTERM)
    with pytest.raises(Interrupted):
        optimize(tiny_case(budget=5000), out=tmp_path, workers=1)
    assert load_run(tmp_path).stop_reason == "interrupted"
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_ctrl_c_before_the_first_result_gives_no_run(tmp_path):
    with pytest.raises(Interrupted) as stop:
        optimize(tiny_case(), out=tmp_path, progress=interrupt_at(0))
    assert stop.value.run is None
    assert resume(tmp_path).simulations == 40


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_an_extended_run_repeats_nothing_and_keeps_its_past(spy, tmp_path, method):
    runs = [optimize(tiny_case(method=method), out=tmp_path / "run")]
    runs += [resume(tmp_path / "run", budget=budget) for budget in (133, None, 200)]

    assert [run.simulations for run in runs] == [40, 133, 133, 200]
    assert load_run(tmp_path / "run").budgets == (40, 133, 200)
    assert len(spy.calls) == len(set(spy.calls)) == 200
    assert np.array_equal(runs[-1].history.npv[:40], runs[0].history.npv)
    assert runs[-1].npv > runs[0].npv
    assert (runs[-1].stop_reason, len(runs[-1].groups)) == ("budget", 2)
    assert not any("other plans" in note or "ended during" in note for note in runs[-1].notes)


def test_a_budget_can_be_lowered_but_not_below_what_is_spent(tmp_path):
    with pytest.raises(Interrupted):
        optimize(tiny_case(budget=500), out=tmp_path, progress=interrupt_at(20), workers=1)
    with pytest.raises(InputError, match="more than a budget of 10"):
        resume(tmp_path, budget=10)
    assert resume(tmp_path, budget=120).simulations == 120
    assert resume(tmp_path, budget=180).simulations == 180


def test_another_versions_method_keeps_the_old_results_and_replays_itself(
    spy, tmp_path, monkeypatch
):
    folder = tmp_path / "run"
    old = optimize(tiny_case(budget=100, simplicity=0.0), out=folder)
    starts = []
    monkeypatch.setattr(session, "run_method", random_search(1, starts))
    with pytest.raises(Interrupted):
        resume(folder, budget=140, progress=interrupt_at(120), workers=1)
    shutil.copytree(folder, tmp_path / "copy")
    new = resume(folder)

    assert new.simulations == len(spy.calls) == len(set(spy.calls)) == 140
    assert np.array_equal(new.history.npv[:100], old.history.npv)
    assert (new.npv, new.groups) == (old.npv, old.groups)
    assert any("other plans" in note for note in new.notes)
    assert np.array_equal(starts[-1], old.plan.ravel())

    monkeypatch.setattr(session, "run_method", random_search(2))
    third = resume(tmp_path / "copy")
    assert (third.simulations, third.npv) == (140, old.npv)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_todays_methods_take_over_from_another_and_replay(spy, tmp_path, monkeypatch, method):
    with monkeypatch.context() as patch:
        patch.setattr(session, "run_method", random_search(1))
        old = optimize(tiny_case(method=method), out=tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    alone = resume(tmp_path / "a", budget=250)
    with pytest.raises(Interrupted):
        resume(tmp_path / "b", budget=250, progress=interrupt_at(180))

    assert same_history(resume(tmp_path / "b"), alone)
    assert alone.simulations == 250
    assert alone.npv > old.npv


def test_a_run_extended_after_an_upgrade_names_both_versions(tmp_path, monkeypatch):
    old = optimize(tiny_case(), out=tmp_path).versions["reservoir-opt"]
    upgraded = {"reservoir-opt": "99.0"}
    monkeypatch.setattr("reservoir_opt.studies.optimize.package_versions", lambda: upgraded)
    assert resume(tmp_path).versions["reservoir-opt"] == old
    assert any(f"{old}, 99.0" in note for note in resume(tmp_path, budget=45).notes)


@pytest.mark.usefixtures("no_gradients")
def test_a_recorded_failure_is_not_run_again(spy, tmp_path):
    def fail(plan, realization):
        if len(spy.calls) == 30:
            raise SimulationError("diverged")

    spy.before = fail
    optimize(tiny_case(), out=tmp_path / "run", workers=1)
    assert len(resume(tmp_path / "run", budget=50).failures) == 1
    assert len(spy.calls) == 50


def test_the_method_runs_on_one_blas_thread():
    counts = set()

    def look(now):
        if now.phase == "search" and now.simulations == now.budget:
            counts.update(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas")

    with threadpool_limits(2):
        optimize(tiny_case(), progress=look)
    assert counts == {1}


def test_a_run_in_progress_can_be_read_but_not_taken(tmp_path):
    seen = []

    def look(now):
        if now.phase == "search" and now.simulations == 39:
            seen.append((load_run(tmp_path), now.best_npv))
            with pytest.raises(InputError, match="another process holds"):
                resume(tmp_path)
            with pytest.raises(InputError, match="another process holds"):
                optimize(tiny_case(), out=tmp_path, overwrite=True)

    finished = optimize(tiny_case(), out=tmp_path, progress=look)
    ((running, best_npv),) = seen
    assert (running.stop_reason, running.groups) == ("running", finished.groups)
    assert running.npv == running.history.best_npv[-1] >= 0.999 * best_npv


@pytest.mark.parametrize("name", ["case.toml", "permx.csv", "groups.csv"])
def test_changed_inputs_are_refused_from_any_directory(case_file, tmp_path, monkeypatch, name):
    monkeypatch.chdir(case_file.parent)
    case_file.with_name("groups.csv").write_text("well,group\n*01-*,a\n*02-*,b\n")
    optimize("case.toml", out="../run", grouping="groups.csv")
    monkeypatch.chdir(tmp_path)
    assert resume("run", budget=45).grouping_simulations == 0

    with case_file.with_name(name).open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match=f"{name} has changed"):
        resume("run", budget=50)
    case_file.with_name(name).unlink()
    assert resume("run", budget=50).simulations == 50


def test_a_run_moves_with_its_case_or_without(case_file, tmp_path):
    optimize(case_file, out=tmp_path / "run")
    for folder in ("case", "run"):
        shutil.copytree(tmp_path / folder, tmp_path / "copy" / folder)
    shutil.copytree(tmp_path / "run", tmp_path / "far" / "away" / "run")

    assert resume(tmp_path / "copy" / "run").case.path == tmp_path / "copy/case/case.toml"
    assert resume(tmp_path / "far" / "away" / "run").case.path == case_file
    shutil.rmtree(case_file.parent)
    assert resume(tmp_path / "run", budget=50).simulations == 50


@pytest.mark.parametrize("stop_at", [3, 22])
def test_a_lowered_budget_is_the_one_planned_for(case_file, tmp_path, no_report, stop_at):
    def stop(now):
        if now.phase != "report" and now.simulations >= stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(case_file, budget=3000, out=tmp_path / "run", workers=1, progress=stop)
    lowered, direct = resume(tmp_path / "run", budget=100), optimize(case_file, budget=100)

    assert lowered.simulations == 100
    (command,) = repeat_commands(lowered)
    assert command[command.index("--budget") + 1] == "100"
    if stop_at == 3:  # before the budget has shaped any plan
        assert same_history(lowered, direct)
    else:
        assert any("repeating the run may give another plan" in note for note in lowered.notes)
