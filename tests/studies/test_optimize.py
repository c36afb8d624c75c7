import tempfile
from dataclasses import replace

import numpy as np
import pytest
from runs.rig import ensemble, same_history, tiny_case

from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.group import group
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate
from simulators.model import SimulationError

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.mark.parametrize("method", ["auto", "ccfr", "paper"])
def test_the_number_of_workers_changes_nothing(method):
    one, five = (optimize(tiny_case(), method=method, budget=150, workers=n) for n in (1, 5))
    assert one.npv > one.initial_npv
    assert same_history(one, five)
    assert np.array_equal(one.plan, five.plan)


def test_the_run_counts_every_simulation_and_reports_its_best(spy):
    case = ensemble(tiny_case(budget=100, grouping="response"))
    run = optimize(case)

    assert run.simulations == len(spy.calls) == pytest.approx(99, abs=2)
    assert run.grouping_simulations == 3 * run.history.phase.count("grouping") > 0
    assert run.history.npv[0] == run.initial_npv == simulate(case).npv
    assert run.history.best_npv[-1] == run.npv == simulate(case, run.plan).npv
    assert run.stop_reason == "budget"


def test_without_a_folder_nothing_is_left(tmp_path, monkeypatch):
    case = tiny_case()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert optimize(case).folder is None
    assert not list(tmp_path.iterdir())


def test_a_budget_that_ends_in_grouping_says_so_and_keeps_the_best_seen():
    run = optimize(tiny_case(method="paper", budget=20))
    assert (run.stop_reason, run.simulations, run.grouping_simulations) == (
        "budget_in_grouping",
        20,
        19,
    )
    assert run.npv == np.nanmax(run.history.npv)
    assert any("ended during grouping" in note for note in run.notes)


@pytest.mark.parametrize("method", ["auto", "ccfr", "paper"])
def test_an_initial_plan_outside_the_limits_is_shown_but_not_returned(method):
    case = replace(tiny_case(), caps=(Cap("injection", (0, 1, 2, 3), (50.0, 50.0)),))
    run = optimize(case, method=method)

    assert np.array_equal(run.initial.plan, case.initial_plan)
    assert np.all(run.plan[:4].sum(axis=0) <= 50.0 + 1e-9)
    assert any("initial plan breaks" in note for note in run.notes)


def test_a_plan_whose_adjoint_fails_still_counts(spy):
    def fail(plan, realization):
        if "gradient" in spy.calls[-1] and len(spy.calls) % 3 == 0:
            raise SimulationError("the adjoint did not converge")

    spy.before = fail
    run = optimize(tiny_case(), workers=1)
    assert len(spy.calls) > run.simulations == 40
    assert not run.failures
    assert run.gain > 0


@pytest.mark.usefixtures("no_gradients")
@pytest.mark.parametrize("method", ["auto", "ccfr", "paper"])
def test_failures_are_recorded_with_their_logs_and_the_run_goes_on(spy, tmp_path, method):
    def fail(plan, realization):
        if len(spy.calls) % 7 == 0:
            raise SimulationError("diverged", "step 12 did not converge")

    spy.before = fail
    run = optimize(tiny_case(), method=method, out=tmp_path / "run", workers=1)

    assert [failure.simulation for failure in run.failures] == [7, 14, 21, 28, 35]
    assert np.isnan(run.history.npv[6::7]).all()
    assert run.npv == pytest.approx(np.nanmax(run.history.npv), rel=1e-3)
    assert "step 12" in (run.folder / run.failures[0].log).read_text()
    assert load_run(run.folder).failures == run.failures


def test_a_model_that_fails_from_the_start_stops_at_once_and_is_tried_again(spy, tmp_path):
    def fail(plan, realization):
        raise SimulationError("no licence", "the whole log")

    working, spy.before = spy.before, fail
    with pytest.raises(SimulationError, match=r"no licence\nThe log is .*simulation-1.log"):
        optimize(tiny_case(), out=tmp_path / "run")
    assert len(spy.calls) == 1
    with pytest.raises(SimulationError, match="no licence"):
        group(tiny_case(), grouping="tspdg", workers=1)
    assert len(spy.calls) < 10

    spy.before = working
    assert not resume(tmp_path / "run").failures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "`budget` must be a whole number from 1"),
        ({"budget": 2}, "Give at least 3, and 15 or more"),
        ({"budget": 10.5}, "whole number"),
        ({"seed": -1}, "`seed` must be"),
        ({"noise": float("nan")}, "noise is a fraction"),
        ({"method": "best"}, "Use auto, ccfr or paper"),
        ({"group_optimizer": "de"}, "Use sansde or cmaes"),
        ({"grouping": "tspgd"}, "neither a method nor a file"),
        ({"simulator": "eclipse"}, "Use builtin or flow"),
        ({"verify": "builtin"}, "on flow only"),
        ({"verify": "flow", "simulator": "flow"}, "on Flow already"),
        ({"workers": 0}, "from 1 to"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        optimize(ensemble(tiny_case()), out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_a_case_with_every_target_fixed_is_refused():
    case = tiny_case()
    with pytest.raises(InputError, match="nothing to optimize"):
        optimize(replace(case, lower=case.initial_plan, upper=case.initial_plan))
