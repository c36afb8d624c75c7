"""A plan that starts where a production table ends."""

import datetime

import numpy as np
import pytest
from case.field_files import BHP_PRODUCERS

import reservoir_opt as ro
from reservoir_opt.readers.dates import months_after
from reservoir_opt.studies.inputs import as_case
from simulators.flow.process import Launcher

START = datetime.date(2026, 1, 1)
MONTHS = [(months_after(START, k + 1) - months_after(START, k)).days for k in range(48)]
HISTORY = '[history]\nfile = "production.csv"\n'
HEADER = "well,date,oil_volume,water_volume,injection_volume,bhp\n"
NO_START = ("start = 2030-01-01\n", "")
LARGER = ("[100.0, 100.0, 10.0]", "[25.0, 25.0, 10.0]")


def write_rates(field, months=48, **rates):
    """Each well's oil, water, injection and BHP, or a function that gives them by month."""
    rows = []
    for name, own in zip(("007", "P-1", "P-2"), rates.values(), strict=False):
        for k in range(months):
            *daily, bhp = own(k) if callable(own) else own
            volumes = ",".join(str(rate * MONTHS[k]) for rate in daily)
            rows.append(f"{name},{months_after(START, k):%Y-%m},{volumes},{bhp}\n")
    field.write("production.csv", HEADER + "".join(rows))


@pytest.fixture
def steady(field):
    write_rates(field, injector=(0, 0, 50, ""), one=(20, 10, 0, 240), two=(15, 5, 0, ""))
    return field


@pytest.mark.parametrize("producers", [BHP_PRODUCERS, ("", "")], ids=["bhp", "rate"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_future_is_that_of_one_unbroken_simulation(field, producers, seed):
    random = np.random.default_rng(seed)
    np.savetxt(field.folder / "permx.csv", random.lognormal(5, 0.7, (12, 16)), delimiter=",")
    periods = ("[365, 730]", str([*MONTHS, 365, 730]))
    whole = field.load(LARGER, producers, periods, ("2030-01-01", str(START)))
    levels = np.repeat(random.uniform(0.7, 1.3, (3, 5)), 10, axis=1)
    plan = levels * [[50], [30], [25]]
    if producers[0]:
        plan[1:] = 200 + 20 * levels[1:]
    plan[2, 14:17] = 0
    unbroken = ro.simulate(whole, plan)
    keys = ("oil", "water_produced", "water_injected")
    volumes = np.array([whole.schedule.sum_by_period(unbroken.series(key)) for key in keys])
    daily = volumes[..., :48] / MONTHS
    write_rates(field, **{f"w{w}": lambda k, w=w: (*daily[:, w, k], "") for w in range(3)})

    future = ro.simulate(field.load(LARGER, producers, add=HISTORY), plan[:, 48:])
    for key, expected in zip(keys, volumes[..., 48:].sum(axis=(1, 2)), strict=True):
        assert future.series(key).sum() == pytest.approx(expected, rel=0.005)
    assert future.oil < 0.6 * ro.simulate(field.load(LARGER, producers), plan[:, 48:]).oil


def test_the_plan_starts_where_the_table_ends_and_carries_on(steady):
    case = steady.load(NO_START, add=HISTORY)
    assert case.schedule.start == datetime.date(2030, 1, 1)
    np.testing.assert_allclose(case.initial_plan, [[50, 50], [30, 30], [20, 20]])
    assert not as_case(case).warnings
    capped = steady.load(add=HISTORY + "[limits]\nwater_injection = 40\n")
    np.testing.assert_allclose(capped.initial_plan[0], 40)


def test_wells_on_bhp_carry_on_at_their_pressure(steady):
    case = steady.load((BHP_PRODUCERS[0], 'control = "bhp"\nbounds = [150, 260]'), add=HISTORY)
    assert case.initial_plan[1:, 0].tolist() == [240, 205]


def test_a_well_that_was_shut_stays_shut(field):
    write_rates(
        field, injector=(0, 0, 30, ""), one=(20, 10, 0, ""), two=lambda k: (k < 9, 0, 0, "")
    )
    case = field.load(("bhp_limit = 150", "bhp_limit = 150\nleast_rate = 5"), add=HISTORY)
    assert case.initial_plan[2].tolist() == [0, 0]


def test_a_well_that_changed_type_is_replayed_as_both(field):
    def converted(month):
        return (2, 0, 0, "") if month < 12 else (1, 0, 25, "") if month == 12 else (0, 0, 50, "")

    write_rates(field, injector=converted, one=lambda k: (50 * (k > 12), 0, 0, ""))
    case = as_case(field.load(add=HISTORY))
    past = case.model.replay.production
    np.testing.assert_allclose(past.oil[0, 11:14], [2 * 31, 31, 0], rtol=1e-3)
    np.testing.assert_allclose(past.water_injected[0, 11:14], [0, 25 * 31, 50 * 28], rtol=1e-3)
    assert not any("could not" in warning for warning in case.warnings)


def test_rates_that_the_model_cannot_deliver_are_named(field):
    write_rates(
        field,
        injector=(0, 0, 50, ""),
        one=lambda k: (9e4 if k == 14 else 30, 0, 0, ""),
        two=(15, 5, 0, ""),
    )
    (warning,) = [w for w in as_case(field.load(add=HISTORY)).warnings if "could not" in w]
    assert "produce the recorded liquid" in warning
    assert "P-1 (" in warning and "between 2027-03-01 and" in warning


def test_the_plan_may_start_before_or_after_the_end(steady):
    def state(months, start):
        write_rates(steady, months, injector=(0, 0, 50, ""), one=(30, 20, 0, ""))
        case = as_case(steady.load(("2030-01-01", start), add=HISTORY))
        return case.model.state[1], " ".join(case.warnings)

    exact, _ = state(36, "2029-01-01")
    for months, told in ((48, "is left out"), (30, "for the 184 days between")):
        saturation, warnings = state(months, "2029-01-01")
        np.testing.assert_allclose(saturation, exact, atol=0.005)
        assert told in warnings
    assert "Leave the key out" in steady.refusal(("2030-01-01", "2020-01-01"), add=HISTORY)


def test_a_plan_may_leave_out_wells_whose_bounds_fix_them(field):
    plan = field.write("plan.csv", "well,period,target\n007,1,60\n007,2,70\n")
    fixed = field.load(("bounds = [0, 100]", "bounds = [30, 30]"))
    assert ro.read_plan(plan, fixed).tolist() == [[60, 70], [30, 30], [30, 30]]
    with pytest.raises(ro.InputError, match="no target for P-1"):
        ro.read_plan(plan, field.load())


@pytest.mark.usefixtures("no_report")
def test_a_run_stores_its_past_and_states_carrying_on(steady, tmp_path):
    own_start = ("bhp_limit = 350", "bhp_limit = 350\ninitial = 10")
    members = "[[realizations]]\n[[realizations]]\nporosity = 0.15\n"
    path = steady.edit(own_start, add=HISTORY + members)
    run = ro.optimize(path, budget=20, workers=1, out=tmp_path / "run")
    (carry_on,) = (b for b in run.baselines if b.name == "carry-on")
    assert carry_on.npv == pytest.approx(ro.simulate(path, [50, 30, 20]).npv)
    assert carry_on.npv != run.initial_npv

    stored = ro.load_run(tmp_path / "run").case
    first, second = (model.state[1] for model in stored.models)
    assert second.mean() > first.mean() > 0.2
    assert ro.simulate(stored, run.plan).npv == pytest.approx(run.npv)
    assert ro.resume(tmp_path / "run", budget=30, workers=1).npv >= run.npv


def test_new_and_converted_wells_start_from_the_same_past(steady, cli):
    steady.edit(add=HISTORY)
    changes = ("--drill", "250,50", "--convert", "P-2", "--well-target", 0.001)
    status, result, _ = cli("whatif", ".", *changes, "--workers", 1, "--json")
    assert status == 0
    base = ro.simulate(steady.folder).npv
    assert result["base_npv"] == pytest.approx(base)
    unchanged, converted = sorted(abs(s["npv_change"]) for s in result["scenarios"])
    assert unchanged < 0.01 * abs(base) < converted


@pytest.mark.flow
def test_flow_replays_once_and_agrees(steady, monkeypatch):
    launches, real = [], Launcher.run
    monkeypatch.setattr(Launcher, "run", lambda *given: launches.append(1) or real(*given))
    path = steady.edit(add=HISTORY)
    ours, flows = (ro.simulate(path, simulator=name, workers=1) for name in ("builtin", "flow"))
    assert flows.case.model.replay.simulator == "flow" and len(launches) == 2
    assert flows.oil == pytest.approx(ours.oil, rel=0.01)
    np.testing.assert_allclose(flows.case.model.state[0], ours.case.model.state[0], rtol=0.005)
    assert ro.simulate(path, simulator="flow", workers=1).npv == flows.npv
    assert len(launches) == 3
