"""Both methods on small simulated fields."""

from dataclasses import replace

import numpy as np
import pytest
from pattern_fields import pattern_case

from reservoir_opt.case.case import Case
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.load import load_run
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate


def field(patterns=(2, 1), **options):
    return pattern_case(patterns=patterns, pattern_cells=9, **options)


def injectors(case):
    return np.array([well.kind == "injector" for well in case.wells])


def uniform_npv(case, rate):
    """With production a little above injection."""
    rates = np.where(injectors(case), rate, 1.05 * rate * 4 / 9)
    return simulate(case, rates[:, None] * np.ones(case.lower.shape)).npv


def with_wells(case, change):
    model = replace(case.model, wells=tuple(map(change, case.wells)))
    return replace(case, realizations=(replace(case.realizations[0], model=model),))


def with_injection_cap(case, *rates):
    wells = tuple(np.flatnonzero(injectors(case)).tolist())
    return replace(case, caps=(Cap("water_injection", wells, rates),))


@pytest.fixture
def run(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("reservoir_opt.report.write.write_outputs", lambda *_: None)
    return lambda case, **options: optimize(
        case, out=tmp_path_factory.mktemp("run") / "run", **{"workers": 1} | options
    )


@pytest.mark.parametrize("gradient", ["adjoint", "estimated"])
@pytest.mark.parametrize("sealed", [True, False])
def test_auto_beats_every_uniform_plan_clearly(run, sealed, gradient, request):
    if gradient == "estimated":
        request.getfixturevalue("no_gradients")
    case = field(sealed=sealed)
    result = run(case, budget=200)
    assert len(result.groups) == (2 if sealed else 1)
    lead = 1.04 if gradient == "adjoint" else 1.02
    assert result.npv > lead * max(uniform_npv(case, rate) for rate in range(30, 70, 5))
    assert result.npv == simulate(case, result.plan).npv
    assert result.grouping_simulations <= 10
    assert not any("extended" in note for note in result.notes)
    assert any(f"{gradient} gradients" in note for note in result.notes)
    assert all(target == float(f"{target:.4g}") for target in result.plan.flat)


def test_a_few_simulations_give_a_good_uniform_plan(run):
    case = field()
    result = run(case, budget=5)
    assert result.npv > 0.95 * max(uniform_npv(case, rate) for rate in range(30, 70, 5))
    assert result.stop_reason == "budget"


def test_only_a_long_run_depends_on_the_seed_and_none_on_the_workers(run):
    settings = (0, 1), (0, 3), (1, 1)
    runs = [run(field((1, 1)), budget=250, seed=s, workers=w).history.npv for s, w in settings]
    assert np.array_equal(runs[0], runs[1])
    assert np.array_equal(runs[0][:80], runs[2][:80])
    assert not np.array_equal(runs[0], runs[2])


def test_an_extended_run_finds_the_groups_that_it_could_not_afford(run, monkeypatch):
    monkeypatch.setattr(Case, "compartments", lambda _: None)  # as on most decks
    first = run(field(), budget=15)
    extended = resume(first.folder, budget=120)
    assert (len(first.groups), len(extended.groups)) == (1, 2)
    assert np.array_equal(extended.history.npv[:15], first.history.npv)
    assert extended.npv > 1.03 * first.npv
    assert any(note.startswith("With the budget extended") for note in extended.notes)


def test_a_good_plan_is_improved_after_a_well_is_lost(run):
    case = field()
    plan = run(case, budget=200).plan.copy()
    lost = np.argmax(np.where(injectors(case), 0, plan[:, 0]))
    upper = case.upper.copy()
    plan[lost] = upper[lost] = 0
    result = run(replace(case, upper=upper, initial_plan=plan), budget=60)
    assert result.npv > 1.01 * result.initial_npv


def test_producers_on_bhp_control_over_several_periods(run):
    case = field((1, 1), periods=(600, 1200))
    case = with_wells(case, lambda w: w if w.kind == "injector" else replace(w, control="bhp"))
    lower, upper = (np.where(injectors(case)[:, None], b, p) for b, p in ((0, 200), (200, 248)))
    lower, upper = lower * np.ones((1, 2)), upper * np.ones((1, 2))
    case = replace(case, lower=lower, upper=upper, initial_plan=(lower + upper) / 2)
    assert run(case, budget=200).npv > 1.04 * run(case, budget=13).npv


def test_one_free_well_reaches_the_best_rate_of_a_scan(run):
    case = field((1, 1))
    fixed = np.where(injectors(case), 30.0, 200.0)[:, None]
    lower, upper = fixed.copy(), fixed.copy()
    lower[0], upper[0] = 0, 200
    case = replace(case, lower=lower, upper=upper, initial_plan=fixed)
    scan = [simulate(case, np.vstack([[rate], fixed[1:]])).npv for rate in range(0, 201, 10)]
    assert run(case, budget=40).npv >= 0.9999 * max(scan)


def test_wrong_groups_from_a_file_are_noticed(run, tmp_path):
    case = field((1, 1))
    rows = "".join(f"{well.name},{well.kind}\n" for well in case.wells)
    (tmp_path / "groups.csv").write_text("well,group\n" + rows)
    result = run(case, budget=200, grouping=tmp_path / "groups.csv")
    assert len(result.groups) == 1
    assert any("not to be independent" in note for note in result.notes)
    assert result.npv > 1.03 * uniform_npv(case, 45)


def test_a_binding_cap_beats_the_free_plan_scaled_down_and_a_loose_one_is_harmless(run):
    case = field()
    free = run(case, budget=120)
    total = free.plan[injectors(case)].sum()
    loose = run(with_injection_cap(case, 1.3 * total), budget=120)
    assert loose.npv == pytest.approx(free.npv, rel=0.01)
    tight = run(with_injection_cap(case, 0.6 * total), budget=120)
    assert tight.plan[injectors(case)].sum() <= 0.6 * total * (1 + 1e-12)
    assert tight.npv > simulate(case, 0.6 * free.plan).npv


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_both_methods_keep_caps_and_limits_on_change(run, method):
    case = with_injection_cap(field((1, 1), periods=(600, 600, 600)), 150.0, 60.0, 120.0)
    case = replace(case, max_change=np.full(len(case.wells), 15.0))
    result = run(case, budget=150, method=method)
    assert np.all(result.plan[injectors(case)].sum(axis=0) <= np.array([150, 60, 120]) + 1e-9)
    assert np.abs(np.diff(result.plan)).max() <= 15 + 1e-9
    searched = np.array(result.history.phase) == "search"
    assert searched.any()
    assert result.history.allowed[searched].all()


def test_many_periods_give_few_changes_round_targets_and_no_trickles(run):
    few, many = (run(field((1, 1), periods=(1800 / n,) * n), budget=150) for n in (3, 60))
    assert many.npv > 0.998 * few.npv
    assert many.changes < 40
    assert many.npv >= 0.999 * many.history.npv.max()
    assert (many.changes, many.npv) <= many.tradeoff[-1]
    assert all(target == float(f"{target:.3g}") for target in many.plan.flat)
    assert many.plan[many.plan > 0].min() > 2


def test_a_cap_is_worth_what_easing_it_earns(run):
    tight, eased = (run(with_injection_cap(field((1, 1)), cap), budget=150) for cap in (60.0, 66.0))
    (worth,) = tight.limit_worths
    assert (worth.name, worth.unit) == ("water_injection", "m³/day")
    assert worth.worth == pytest.approx((eased.npv - tight.npv) / 6, rel=0.25)
    assert load_run(tight.folder).limit_worths == (worth,)


def test_paper_says_when_the_budget_ends_in_grouping(run):
    result = run(field(), budget=20, method="paper")
    assert result.stop_reason == "budget_in_grouping"
    assert result.npv >= result.initial_npv
