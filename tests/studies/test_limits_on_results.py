"""Runs under limits on results, and with CVaR, on the real simulator."""

import re
from dataclasses import replace

import numpy as np
import pytest
from runs.rig import ensemble, same_history, tiny_case

from reservoir_opt import InputError, load_case, load_run, optimize, resume, simulate
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.problem import Outcome, Problem, Watched

pytestmark = pytest.mark.usefixtures("no_report")

SIMULATORS = ["builtin", pytest.param("flow", marks=pytest.mark.flow)]


def peak(forecast, series="oil"):
    days = np.diff(forecast.case.schedule.report_edges)
    return max((getattr(p, series).sum(axis=0) / days).max() for p in forecast.productions)


def worst_moment(case):
    return simulate(capped(case, 1.0)).limits[0].extreme


def capped(case, rate, quantity="oil_production"):
    return replace(case, result_limits=(ResultLimit(quantity, False, (rate, rate)),))


def with_limits(case_file, text):
    case_file.write_text(f"{case_file.read_text()}\n[limits]\n{text}\n")
    return case_file


@pytest.fixture
def halves(tmp_path):
    """A file of groups, which spares the paper's method its grouping."""
    rows = (f"{well.name},{well.name[1:3]}\n" for well in tiny_case().wells)
    (tmp_path / "groups.csv").write_text("well,group\n" + "".join(rows))
    return tmp_path / "groups.csv"


@pytest.mark.parametrize("optimizer", ["sansde", "cmaes"])
def test_the_papers_method_finds_its_way_into_a_limit_that_chance_would_miss(optimizer, halves):
    case = tiny_case(method="paper", group_optimizer=optimizer, budget=400)
    limit = 0.5 * worst_moment(case)
    run = optimize(capped(case, limit), grouping=halves, workers=1)
    assert peak(simulate(case, run.plan)) <= limit
    history = run.history
    assert not history.allowed[:20].any()
    assert np.array_equal(history.allowed, history.violation == 0)
    assert run.npv == history.npv[history.allowed].max() == history.best_npv[-1]
    assert run.npv < history.npv.max()
    assert run.notes[0].startswith("The initial plan breaks the limit on the oil production")


def test_a_limit_holds_on_every_realization(tmp_path):
    case = ensemble(tiny_case(budget=60), (0.02, 0.98))
    limit = 0.7 * peak(simulate(case))
    seen = []
    run = optimize(capped(case, limit), out=tmp_path / "run", workers=1, progress=seen.append)
    assert peak(simulate(case, run.plan)) <= limit
    assert [now.best_npv for now in seen if now.simulations == 2] == [None]
    assert [now.best_npv for now in seen if now.phase != "report"][-1] == np.nanmax(
        run.history.allowed_objective
    )
    stored = load_run(tmp_path / "run" / "run.h5")
    assert stored.best.limits == run.best.limits
    assert np.array_equal(stored.history.violation, run.history.violation)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_limit_that_is_never_reached_changes_nothing(method, halves):
    case = tiny_case(method=method)
    free, limited = (optimize(c, grouping=halves, workers=1) for c in (case, capped(case, 1e5)))
    assert same_history(free, limited)
    assert np.array_equal(free.plan, limited.plan)


def test_with_no_plan_within_the_limits_the_run_fails_and_can_go_on(case_file, cli, spy, halves):
    limit = round(0.5 * worst_moment(load_case(case_file)))
    with_limits(case_file, f"oil_production = {limit}")
    flags = "--method", "paper", "--grouping", halves, "--out", "run", "--workers", 1
    status, out, err = cli("optimize", case_file, "--budget", 5, *flags)
    assert (status, out) == (2, "")
    assert "no plan keeps every limit, after 5 simulations" in err
    assert "The closest breaks the limit on the oil production of the field" in err
    assert f"against {limit} m³/day (" in err
    assert not (case_file.parents[1] / "run" / "plan.csv").exists()
    with pytest.raises(InputError, match="The closest breaks"):
        load_run("run")
    assert peak(resume("run", budget=400, workers=1).best) <= limit
    assert len(spy.calls) == 1 + 400


def test_simulate_warns_and_gives_its_figures(case_file, cli):
    with_limits(case_file, "oil_production = 10\nwater_production = 1e5")
    status, result, err = cli("simulate", case_file, "--json")
    assert status == 0
    assert "Warning: The plan breaks the limit on the oil production of the field" in err
    water, oil = result["limits"]
    assert (water["kept"], water["binds"], oil["kept"]) == (True, False, False)
    assert oil["value"] == pytest.approx(peak(simulate(case_file)))
    years = result["cash_flow"]
    assert [year["year"] for year in years] == [2030, 2031]
    assert sum(year["present_value"] for year in years) == pytest.approx(result["npv"])
    assert 0 < result["recovery_factor"] < 1
    assert "oil production of the field is broken" in cli("simulate", case_file)[1]


@pytest.mark.flow
def test_verifying_says_what_flow_breaks(case_file, cli, spy):
    """The built-in simulator is made to miss half of the oil."""
    limit = 0.75 * peak(simulate(case_file))
    with_limits(case_file, f"oil_production = {limit}")
    spy.after = lambda production: replace(production, oil=production.oil / 2, close_up=None)
    optimize(case_file, out="run", budget=1, workers=1)
    spy.after = lambda production: production
    status, out, _ = cli("resume", "run", "--verify", "flow", "--workers", 1)
    assert status == 0
    (breach,) = load_run("run").verification.breaches
    assert breach.startswith("On OPM Flow, the plan breaks the limit on the oil production")
    assert breach in out


def test_cvar_picks_the_plan_with_the_best_low_case(spy, halves):
    """The second realization is made to flood with water at high rates."""
    case = ensemble(tiny_case(method="paper", objective="cvar", budget=60), (0.8, 0.2))
    where = []
    spy.before = lambda plan, realization: where.append(realization)
    spy.after = lambda p: replace(p, water_produced=p.water_produced + 12 * where[-1] * p.oil)
    run = optimize(case, grouping=halves, workers=1)
    history = run.history
    assert run.best.objective == run.best.realization_npvs[1] == history.objective.max()
    assert history.best_npv[-1] == run.npv < history.npv.max()


def test_watched_ranks_by_violation_then_cost_and_failures_last():
    outcomes = [Outcome(1, violation=0.5), Outcome(np.inf), Outcome(9, violation=0.1)]
    outcomes += [Outcome(30), Outcome(0, violation=1e-6), Outcome(20)]
    problem = Problem(np.zeros(1), np.full(1, 9.0), np.zeros(1), np.zeros(1, int), 1)
    watched = Watched(problem, lambda points: [outcomes[int(points[0, 0])]])
    leaders = [watched(np.array([[k]])) and watched.point[0] for k in range(6)]
    assert leaders == [0, 0, 2, 3, 3, 5]


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_producing_without_injecting_breaks_the_pressure_and_voidage_of_that_pattern(
    case_file, simulator
):
    sets = "".join(
        f'[[limits.sets]]\nname = "{n}"\nwells = "?{n}-*"\nvoidage_replacement = [0.9, 1.1]\n'
        for n in ("01", "02")
    )
    case = load_case(with_limits(case_file, f"min_pressure = 200\n{sets}"))
    plan = {well.name: 45 if well.kind == "injector" else 20 for well in case.wells}
    assert not simulate(case, plan, simulator=simulator, workers=1).breaches()
    plan |= {name: [45, 0] for name in plan if name.startswith("I02")}
    pressure, voidage = simulate(case, plan, simulator=simulator, workers=1).breaches()
    assert re.search(r"least pressure of the field: .* on 2031-.*, around .02-", pressure)
    assert "least voidage replacement of 02: 0 against 0.9 (100% under) in period 2" in voidage
