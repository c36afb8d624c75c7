"""Guided runs, with a stand-in for Flow."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from guide.stand_in import has_note, on_flow, one_pattern, other_field
from runs.rig import ensemble, same_history, tiny_case

from reservoir_opt.case.case import Realization
from reservoir_opt.case.plans import count_changes
from reservoir_opt.cli.summaries import run_lines
from reservoir_opt.errors import InputError
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.optimize import Interrupted, optimize, resume
from reservoir_opt.studies.simulate import simulate
from simulators import catalog
from simulators.guide.model import NoGuide
from simulators.model import SimulationError


def optimum(case):
    """Of the field that the stand-in simulates, on its exact gradients."""
    members = [Realization(r.name, r.weight, other_field(r.model)) for r in case.realizations]
    case = replace(case, realizations=tuple(members))
    return optimize(case, simulator="builtin", budget=120 * len(members), workers=1).npv


def trickling(case):
    return replace(case, upper=case.upper / 100, initial_plan=case.upper / 200)


def stop_at(simulations, phase="search"):
    def progress(now):
        if now.simulations >= simulations and now.phase == phase:
            raise KeyboardInterrupt

    return progress


def test_ten_guided_runs_come_near_the_optimum_and_every_figure_is_flows(flow, tmp_path):
    case, seen = on_flow(tiny_case(), budget=10), []
    run = optimize(case, out=tmp_path, workers=1, progress=seen.append)

    assert run.simulations == len(flow.calls) <= 10
    assert run.npv == simulate(case, tmp_path / "plan.csv").npv
    unguided = optimize(case, guide="none", workers=1)
    assert run.npv - unguided.npv > 0.8 * (optimum(case) - unguided.npv) > 0
    assert (unguided.guide_simulations, unguided.predictions) == (0, ())
    assert {"initial", "uniform", "reactive"} <= {baseline.name for baseline in run.baselines}
    assert (list(map(len, run.groups)), run.grouping_simulations) == ([13, 13], 0)
    assert all(float(f"{target:.3g}") == target for target in run.plan.ravel())

    assert [p.npv for p in run.predictions] == pytest.approx(run.history.npv)
    first, *later = (abs(p.predicted_npv / p.npv - 1) for p in run.predictions)
    assert min(later[2:]) < first / 10
    stored = load_run(tmp_path / "run.h5")
    assert (stored.predictions, stored.guide_simulations) == (
        run.predictions,
        run.guide_simulations,
    )

    counts = [now.guide_simulations for now in seen]
    assert counts == sorted(counts) and counts[-1] == run.guide_simulations > 100
    assert {"guide", "search"} <= {now.phase for now in seen}
    assert {now.budget for now in seen} == {10}
    assert seen[-1].simulations == run.simulations  # with the baselines


def test_a_guided_plan_has_few_changes(flow):
    case = on_flow(budget=6)
    exact = replace(case, settings=replace(case.settings, simplicity=0.0))
    simple, best = (optimize(each, workers=1) for each in (case, exact))
    assert count_changes(simple.plan) < count_changes(best.plan)
    assert simple.npv > 0.99 * best.npv


def test_plans_run_side_by_side_and_repeat_for_any_number_of_workers(flow):
    seen = []
    one = optimize(on_flow(budget=20), workers=1, progress=seen.append)
    three = optimize(on_flow(budget=20), workers=3)
    assert same_history(one, three) and one.predictions == three.predictions
    assert "search search" in " ".join(now.phase for now in seen)


@pytest.mark.parametrize("phase", ["search", "guide"])
def test_a_resumed_run_repeats_neither_flow_nor_the_guides_rounds(flow, tmp_path, phase):
    whole = optimize(on_flow(budget=4), workers=1)
    calls, flow.calls = flow.calls, []
    with pytest.raises(Interrupted) as stop:
        optimize(on_flow(budget=4), out=tmp_path, workers=1, progress=stop_at(2, phase))
    seen = []
    run = resume(tmp_path, workers=2, progress=seen.append)

    assert flow.calls == calls and same_history(run, whole)
    assert (run.notes, run.guide_simulations) == (whole.notes, whole.guide_simulations)
    assert seen[0].guide_simulations == stop.value.run.guide_simulations > 0


def test_an_extended_run_catches_up_on_the_uniform_plan_and_gains(flow, tmp_path):
    first = optimize(on_flow(tiny_case(), budget=3), out=tmp_path, workers=1)
    run = resume(tmp_path, budget=10, workers=1)
    assert len(set(flow.calls)) >= run.simulations - run.baseline_simulations
    assert len(flow.calls) == run.simulations
    assert run.predictions[:3] == first.predictions and run.npv > first.npv
    assert ["uniform" in {b.name for b in r.baselines} for r in (first, run)] == [False, True]


@pytest.mark.parametrize("quantity", ["water_production", "pressure"])
def test_flows_results_keep_a_limit_that_the_guide_misjudges(flow, quantity):
    free = optimize(on_flow(budget=2), workers=1)
    (production,) = free.best.productions
    if quantity == "pressure":
        limit = ResultLimit(quantity, True, (1.2 * production.reservoir_pressure.min(),) * 2)
    else:
        days = np.diff(free.case.schedule.report_edges)
        peak = (production.water_produced.sum(axis=0) / days).max()
        limit = ResultLimit(quantity, False, (peak / 2,) * 2)
    case = replace(on_flow(budget=12), result_limits=(limit,))
    run = optimize(case, workers=1)

    assert not simulate(case, run.plan).breaches()
    assert run.npv > 0.97 * optimum(case)


def test_a_good_plan_that_breaks_a_limit_is_mended_and_not_lost(flow):
    """The limit is a small part of the initial plan's water, so the last plan within it is poor."""
    limit = ResultLimit("water_production", False, (15.0, 15.0))
    case = replace(on_flow(budget=10), result_limits=(limit,))
    run = optimize(case, workers=1)
    assert run.history.violation[2] > 0
    assert run.npv > 0.97 * optimum(case)


def with_injection_cap(case, rate):
    injectors = tuple(k for k, well in enumerate(case.wells) if well.kind == "injector")
    return replace(case, caps=(Cap("water_injection", injectors, (rate,) * 2),))


def test_a_cap_is_worth_what_easing_it_earns_on_flows_field(flow):
    case = on_flow(budget=4)
    (worth,) = optimize(with_injection_cap(case, 60), workers=1).limit_worths
    tight, eased = (optimum(with_injection_cap(case, rate)) for rate in (55, 65))
    assert worth.worth == pytest.approx((eased - tight) / 10, rel=0.05)


def test_an_ensembles_cap_is_priced_on_all_its_realizations(flow):
    case = on_flow(ensemble(one_pattern(), weights=(1 / 4,) * 4), budget=12)
    (worth,) = optimize(with_injection_cap(case, 60), workers=1).limit_worths
    last = Counter(guide for guide, ran in flow.guide_calls if ran == len(flow.calls))
    assert worth.worth > 0 and len(last) == 4 and len(set(last.values())) == 1


@pytest.mark.parametrize(
    ("cap", "budget", "stop_reason"), [(60, 8, "converged"), (250, 3, "budget")]
)
def test_worths_are_stored_and_the_same_after_a_stop(flow, tmp_path, cap, budget, stop_reason):
    case = with_injection_cap(on_flow(budget=budget), cap)
    whole = optimize(case, workers=1)
    assert whole.stop_reason == stop_reason

    def stop_in_pricing(now):
        if now.phase == "guide" and now.guide_simulations >= whole.guide_simulations - 5:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        optimize(case, out=tmp_path, workers=1, progress=stop_in_pricing)
    assert stop.value.run.limit_worths == () != whole.limit_worths
    for run in (resume(tmp_path, workers=1), load_run(tmp_path / "run.h5")):
        assert run.limit_worths == whole.limit_worths
        assert run.guide_simulations == whole.guide_simulations
    assert resume(tmp_path, budget=budget + 2, workers=1).limit_worths


def test_a_limit_that_is_far_off_costs_no_work_and_has_no_worth(flow):
    free = optimize(on_flow(budget=3), workers=1)
    limit = ResultLimit("water_production", False, (1e5, 1e5))
    run = optimize(replace(on_flow(budget=3), result_limits=(limit,)), workers=1)
    assert (run.limit_worths, run.guide_simulations) == ((), free.guide_simulations)


def punish(plan, production):
    """Whatever sets the wells apart costs oil, which no guide can foresee."""
    spread = min(np.ptp(plan[:4]) + np.ptp(plan[4:13]), 1.0)
    return replace(production, oil=production.oil * (1 - 0.5 * spread))


def test_a_guide_that_is_far_off_twice_leaves_most_of_the_budget_to_probes(flow, tmp_path):
    flow.distort = punish
    run = optimize(on_flow(budget=36), out=tmp_path, workers=1)
    assert has_note(run, "for 2 rounds in a row") and len(run.predictions) <= 2 + 2 * 3
    assert "start" not in run.history.phase[len(run.predictions) :], "no uniform plans"
    assert run.stop_reason == "budget"

    longer = resume(tmp_path, budget=100, workers=1)
    assert has_note(longer, "With the budget extended") and not has_note(longer, "On resuming")


def test_a_guide_that_keeps_mispredicting_is_left_for_the_search_without_one(flow):
    flow.distort = punish
    run = optimize(on_flow(budget=19), workers=1)
    assert has_note(run, "keeps mispredicting") and has_note(run, "goes on without the guide")
    assert len(run.predictions) < len(run.history.npv)
    assert run.npv >= 0.99 * optimize(on_flow(budget=19, guide="none"), workers=1).npv


def test_without_a_guide_the_run_is_the_unguided_one_and_says_why(flow, monkeypatch):
    def refuse(*_, **__):
        raise NoGuide("the deck has no water")

    monkeypatch.setattr(catalog, "guide_model", refuse)
    run = optimize(on_flow(budget=12), workers=1)
    assert "The search has no guide, since the deck has no water." in run.notes
    assert same_history(run, optimize(on_flow(budget=12, guide="none"), workers=1))


def failing_from(flow, runs):
    def fail(plan):
        if len(flow.calls) >= runs:
            raise SimulationError("The pressure did not converge.")

    return fail


def test_a_guide_whose_simulations_fail_does_not_end_the_run(flow):
    flow.on_guide = failing_from(flow, 2)
    run = optimize(on_flow(budget=8), workers=1)
    assert has_note(run, "The pressure did not converge.") and len(run.history.npv) > 5


def test_plans_that_the_guide_cannot_simulate_do_not_stop_its_search(flow):
    failed = []

    def fail_when_fast(plan):
        if plan.max() > 150:
            failed.append(plan)
            raise SimulationError("It took too many steps.")

    flow.on_guide = fail_when_fast
    run = optimize(on_flow(budget=4), workers=1)
    assert failed and not has_note(run, "without the guide") and not run.failures
    assert run.npv > 1.05 * run.initial_npv


@pytest.mark.parametrize(("share", "stop_reason"), [(0.95, "converged"), (0.8, "guide_far_off")])
def test_a_run_says_how_far_off_the_guide_was_and_converges_only_if_near(flow, share, stop_reason):
    """No water arrives, so both simulators give the same oil until it is distorted."""
    flow.distort = lambda _, production: replace(production, oil=share * production.oil)
    run = optimize(on_flow(trickling(one_pattern()), budget=12), workers=1)
    summary = " ".join(" ".join(run_lines(run)).split())
    assert run.predictions[0].oil_error == pytest.approx(1 / share - 1, abs=5e-3)
    assert f"its oil was {run.predictions[0].oil_error:+.1%} off" in summary
    assert run.stop_reason == stop_reason and ("converged" in summary) == (share > 0.9)


def test_beside_the_optimum_of_a_guide_that_is_far_off_flow_finds_what_it_cannot_see(flow):
    case = trickling(one_pattern())
    injects = np.array([well.kind == "injector" for well in case.wells])

    def worse_for_late_water(plan, production):
        late = plan[injects, -1].sum() / case.upper[injects, -1].sum()
        return replace(production, oil=(1 - 0.5 * late) * production.oil)

    flow.distort = worse_for_late_water
    lower = case.upper.copy()
    lower[injects, -1] = 0.0
    case = replace(case, lower=lower, initial_plan=case.upper)  # the guide's optimum
    run = optimize(on_flow(case, budget=4), workers=1)
    assert run.npv > 1.02 * run.initial_npv
    assert run.plan[injects, -1].sum() < 0.6 * case.upper[injects, -1].sum()


def test_a_plan_that_fails_on_flow_shortens_the_next_step(flow):
    def fail_third(plan, production):
        if len(flow.calls) == 3:
            raise SimulationError("Flow gave up.")
        return production

    flow.distort = fail_third
    run = optimize(on_flow(budget=10), workers=1)
    uniform, failed, following = (np.frombuffer(plan) for _, plan in flow.calls[1:4])
    assert len(run.failures) == 1 and run.npv > run.history.npv[:2].max()
    assert np.linalg.norm(following - uniform) < np.linalg.norm(failed - uniform)


def test_an_ensemble_is_corrected_on_a_few_realizations_and_judged_on_all(flow):
    case = ensemble(one_pattern(), weights=(0.4, 0.3, 0.3))
    run = optimize(on_flow(case, budget=12), workers=2)
    sizes = [prediction.realizations for prediction in run.predictions]
    assert sizes[0] == sizes[-1] == 3 and 1 in sizes and sum(sizes) == len(flow.calls) <= 12
    assert run.npv == simulate(run.case, run.plan).npv
    # Four plans leave the guide one short race, corrected by the initial plan alone, so it may
    # settle on a lesser optimum. Ten plans must come as near as they do on one realization.
    attainable = optimum(case) - run.initial_npv
    assert run.npv - run.initial_npv > 0.6 * attainable
    longer = optimize(on_flow(case, budget=30), workers=1)
    assert longer.npv - run.initial_npv > 0.8 * attainable


def test_realizations_take_turns_and_the_nearest_to_a_limit_goes_first(flow):
    # The wettest is last.
    members = ensemble(one_pattern(), weights=(1 / 3,) * 3).realizations[::-1]
    limit = ResultLimit("water_production", False, (100.0, 100.0))
    case = replace(one_pattern(), realizations=members, result_limits=(limit,))
    try:
        optimize(on_flow(case, budget=12), workers=1)
    except InputError as error:  # four plans may be too few for that
        assert "no plan keeps every limit" in str(error)
    rocks = [rock for rock, _ in flow.calls]
    assert rocks[3] == rocks[2] and set(rocks[3:6]) == set(rocks[:3])


def test_a_guide_that_fails_has_its_best_plan_run_on_all(flow):
    flow.on_guide = failing_from(flow, 4)
    run = optimize(on_flow(ensemble(one_pattern(), weights=(0.4, 0.3, 0.3)), budget=12), workers=1)
    assert [prediction.realizations for prediction in run.predictions] == [3, 1, 3]
    assert run.npv >= run.predictions[-1].npv * (1 - 1e-3) > run.initial_npv


def test_a_guide_with_no_more_to_give_has_its_best_plan_run_on_all(flow):
    """At such low rates no water arrives, so the best plan is plainly that with the highest."""
    case = trickling(ensemble(one_pattern(), weights=(0.5, 0.5)))
    run = optimize(on_flow(case, budget=8), workers=1)
    assert [prediction.realizations for prediction in run.predictions] == [2, 1, 2]
    assert has_note(run, "finds no more to gain") and run.plan[4:].mean() > 1.9


def test_the_key_and_the_flag(flow, cli, case_file):
    words = ("optimize", case_file, "--simulator", "flow", "--budget", 2, "--json")
    assert cli(*words)[1]["guide_simulations"] > 0
    assert cli(*words, "--guide", "none")[1]["guide_simulations"] == 0
    case_file.write_text(
        case_file.read_text().replace("[optimizer]", '[optimizer]\nguide = "None"')
    )
    assert cli(*words)[1]["guide_simulations"] == 0
    assert len(cli(*words, "--guide", "builtin")[1]["predictions"]) == 2
    with pytest.raises(InputError, match="Use builtin or none"):
        optimize(case_file, guide="flow")


def test_a_grouping_that_is_asked_for_runs_first(flow):
    run = optimize(on_flow(budget=14), grouping="response", workers=1)
    assert run.grouping_simulations > 0 and run.influence is not None
    assert run.guide_simulations > 0 and has_note(run, "leaving out --grouping")
