"""Who wins between a plan and a deck's schedule, and what the results say of it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from deck.small_decks import (
    HEAD,
    ON_RATE,
    USUAL,
    action,
    deck_model,
    keyword,
    plain_volumes,
    run,
    steps,
    volumes,
)
from flow.current_flow import current_flow

from reservoir_opt import check, export_run, optimize, simulate
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.export.plan_table import plan_rows
from reservoir_opt.export.schedule import write_schedule
from simulators.deck.templates import template_of
from simulators.flow.process import STEADY_STEPS

NAN = np.nan
RATES = ["rate"] * 4


def written(model, plan):
    """The keywords of the periods on one line, without the time steps."""
    blocks = template_of(model).periods(np.array(plan, dtype=float), opening=False)
    lines = (line for b in blocks if not b.text.startswith("TSTEP") for line in b.text.splitlines())
    return " ".join(line.strip() for line in lines if line.strip("/") and line[:2] != "--")


def statuses(forecast, well):
    return forecast.status[list(forecast.wells).index(well)].tolist()


def test_only_what_changes_is_written(deck):
    model = deck_model(deck(USUAL), (30,) * 4, RATES)
    own = [[90] * 4, *[[30] * 4] * 3]

    assert written(model, own) == ""
    assert written(model, [[90, 90, 0, 70], *own[1:]]) == (
        "WELOPEN 'I1' SHUT / WTEST 'P1' 1 P / 'P2' 1 P / 'P3' 1 P / "
        "WELTARG 'I1' WRAT 70 / WELOPEN 'I1' OPEN / WTEST 'I1' 1 P /"
    )


@pytest.mark.parametrize(
    ("own", "control", "expected"),
    [
        (
            keyword("WCONPROD", "P1 OPEN ORAT 20 5 3* 150 40 1"),
            "rate",
            "LRAT 1* 5 1* 55 1* 150 40 1",
        ),
        (keyword("WCONPROD", "P1 OPEN LRAT 3* 20 25 150"), "bhp", "BHP 4* 25 55"),
        (keyword("WCONPROD", "P1 OPEN BHP 20 4* 150"), "rate", "LRAT 20 2* 55 1* 150"),
        (keyword("WCONPROD", "P1 OPEN LRAT 3* WUQ 1* 150"), "rate", "LRAT 3* 55 1* 150"),
        (keyword("WCONHIST", "P1 OPEN ORAT 20 5 0 3* 170"), "rate", "LRAT 3* 55"),
        (
            keyword("WCONHIST", "P1 OPEN ORAT 20")
            + keyword("WELTARG", "'P*' BHP 160")
            + keyword("WCONHIST", "P1 OPEN ORAT 25"),
            "rate",
            "LRAT 3* 55 1* 160",
        ),
        (
            keyword("WCONPROD", "P1 OPEN ORAT 20 4* 100 40 1")
            + keyword("WELTARG", "P1 THP 70")
            + keyword("WTMULT", "P1 BHP 1.5"),
            "rate",
            "LRAT 3* 55 1* 150.0 70 1",
        ),
    ],
)
def test_a_target_replaces_the_decks_target_and_no_other_limit(deck, own, control, expected):
    model = deck_model(deck(own), (30,), ["deck", control, "deck", "deck"])

    assert f"WCONPROD 'P1' OPEN {expected} /" in written(model, [[NAN], [55], [NAN], [NAN]])


def test_the_decks_later_records_get_the_plans_target_and_keep_their_limits(deck):
    later = keyword("WCONPROD", "'P*' OPEN LRAT 3* 10 1* 160") + keyword("WTMULT", "P1 LRAT 2")
    model = deck_model(deck(USUAL + steps(9) + later), (30,), ["deck", "rate", "deck", "deck"])

    assert written(model, [[NAN], [30], [0], [NAN]]).endswith(
        "WCONPROD 'P1' OPEN LRAT 3* 30 1* 160 / 'P2' SHUT LRAT 3* 10 1* 160 / "
        "'P3' OPEN LRAT 3* 10 1* 160 /"
    )


@pytest.mark.flow
@pytest.mark.parametrize(
    ("own", "limit"),
    [
        (keyword("WCONINJE", "I1 WATER OPEN RATE 20") + steps(30), 240.0),
        (
            keyword("WCONINJH", "I1 WATER OPEN 1") + steps(9) + keyword("WELTARG", "I1 BHP 240"),
            None,
        ),
    ],
)
def test_a_first_bhp_limit_is_in_the_decks_units(deck, own, limit):
    path = deck(own, HEAD.replace("METRIC", "FIELD"))
    model = deck_model(path, (30,), ["rate", *["deck"] * 3], I1={"bhp_limit": limit})

    assert run(model, [[20], [NAN], [NAN], [NAN]]).bhp[0, -1] == pytest.approx(240, rel=1e-4)


@pytest.mark.flow
@pytest.mark.parametrize(
    "rules",
    [
        keyword("WECON", "P2 2* 0.1 2* WELL"),
        keyword("WELTARG", "P2 BHP 217")
        + keyword("WECON", "P2 20 4* WELL")
        + keyword("WTEST", "P2 20 E"),
        keyword("WCONPROD", "P1 OPEN LRAT 3* 30 1* 100 20 1") + keyword("WELTARG", "P1 THP 108"),
        action("A", "FPR < 9", keyword("WELOPEN", "P1 SHUT")).replace("ENDACTIO", "ENDACTION")
        + keyword("WELTARG", "P3 BHP 219"),
    ],
)
def test_the_decks_rules_hold_as_if_the_plan_had_been_typed_into_it(deck, rules):
    typed = plain_volumes(deck(USUAL.replace("RATE 90", "RATE 80") + rules + steps("8*30")))
    model = deck_model(deck(USUAL + rules + steps("8*30")), (60,) * 4, RATES)

    ours = volumes(run(model, [[80] * 4, *[[30] * 4] * 3]))

    assert ours == pytest.approx(typed, rel=1e-4, abs=0.05)
    assert ours[:2].sum() < 0.99 * 3 * 30 * 240  # the rule has acted


@pytest.mark.flow
def test_a_bhp_limit_from_the_history_holds_in_the_plan(deck):
    observed = keyword("WCONINJH", "I1 WATER OPEN 10")
    path = deck(observed + keyword("WELTARG", "I1 BHP 260") + steps(30) + observed + steps(30))
    model = deck_model(path, (30,), ["rate", *["deck"] * 3], day=60)

    assert run(model, [[200], [NAN], [NAN], [NAN]]).bhp[0, 0] == pytest.approx(260, rel=1e-4)


@pytest.mark.flow
def test_an_action_fires_on_the_decks_own_date_between_uneven_steps(deck):
    shut = action("A", "DAY = 15 AND /\n MNTH = FEB", keyword("WELOPEN", "P1 SHUT"))
    path = deck(USUAL + shut + keyword("DATES", "15 FEB 2031", "11 APR 2031"))

    production = run(deck_model(path, (100 / 3, 200 / 3), RATES), [[90] * 2, *[[30] * 2] * 3])

    assert volumes(production)[:2, 1].sum() == pytest.approx(45 * 30, rel=1e-4)


@pytest.mark.flow
def test_a_well_that_an_action_opens_is_not_reported_as_shut(case):
    loaded = case(USUAL + action("WAKE", "FOPT > 1500", keyword("WELOPEN", "I1 OPEN")))
    assert any("ACTIONX WAKE (T.DATA, line" in w and "on I1 " in w for w in loaded.warnings)

    forecast = simulate(loaded, {"I1": 0.0})

    assert forecast.water_injected > 1000
    assert [row[-1] for row in plan_rows(forecast)][:2] == ["overridden"] * 2
    (warning,) = forecast.warnings
    assert "ACTIONX WAKE" in warning
    assert re.search(r"ran I1 \(from 2031-01-[23]\d\), which the plan shuts", warning)


@pytest.mark.flow
def test_an_exported_plan_says_that_it_was_not_followed(case, tmp_path):
    loaded = case(USUAL + action("MORE", "FOPT > 1", keyword("WELTARG", "P1 LRAT 500")))

    files = export_run(optimize(loaded, budget=2, workers=1, out=tmp_path / "run"))

    assert "-- Warning: The plan was not followed: ACTIONX MORE" in files["schedule"].read_text()


@pytest.mark.flow
@pytest.mark.parametrize(
    ("later", "status", "words"),
    [
        (
            action("A", "FOPT > 1", keyword("WELTARG", "P1 LRAT 50")),
            "overridden",
            "above the target",
        ),
        (action("A", "FOPT > 1", keyword("WELTARG", "P1 LRAT 9")), "below target", "ACTIONX A"),
        (action("A", "FOPT > 1", keyword("WELTARG", "P1 BHP 218")), "below target", "ACTIONX A"),
        (action("A", "WOPR 'P1' > 1", keyword("WELOPEN", "'?' SHUT")), "below target", "closed P1"),
        (keyword("GCONPROD", "EAST LRAT 3* 20 RATE"), "below target", "GCONPROD (T.DATA, line"),
        (keyword("WELOPEN", "P1 SHUT"), "below target", "WELOPEN (T.DATA, line"),
        (keyword("WELOPEN", "P1 SHUT 0 0 0"), "below target", "WELOPEN (T.DATA, line"),
        (keyword("COMPDAT", "P1 4 4 1 1 SHUT 2* 0.2"), "below target", "COMPDAT (T.DATA, line"),
        (action("A", "FOPT > 1", keyword("WEFAC", "P1 0.5")), "below target", "ACTIONX A"),
        (
            action("A", "FOPT > 1", keyword("COMPDAT", "P1 4 4 1 1 SHUT 2* 0.2")),
            "below target",
            "ACTIONX A",
        ),
        (keyword("WELTARG", "P1 ORAT 9"), "below target", "ORAT limit"),
        (keyword("WECON", "P1 50 4* WELL"), "below target", "WECON closed P1"),
        (
            keyword("UDQ", "ASSIGN FUCAP 9") + keyword("WELTARG", "P1 ORAT FUCAP"),
            "below target",
            "UDQ FUCAP",
        ),
    ],
)
def test_what_takes_a_well_off_its_target_is_named_before_and_after(case, later, status, words):
    loaded = case(USUAL + steps(60) + later + steps(60))

    forecast = simulate(loaded)

    assert statuses(forecast, "P1") == ["open", status]
    assert statuses(forecast, "P3") == ["open", "open"]
    (warning,) = forecast.warnings
    assert words in warning
    assert "P1 (from 2031-0" in warning
    assert any("P1" in warning for warning in loaded.warnings)


@pytest.mark.flow
def test_a_well_on_bhp_control_that_a_group_holds_back_is_not_called_open(case):
    on_bhp = 'control = "bhp"\nbounds = [150, 210]\ninitial = 190'
    schedule = USUAL + keyword("GCONPROD", "WEST LRAT 3* 5 RATE")

    forecast = simulate(case(schedule, producers=on_bhp))

    assert [statuses(forecast, well)[1] for well in ("P1", "P3")] == ["open", "below target"]


@pytest.mark.flow
def test_a_dated_closure_holds_until_the_deck_opens_the_well_again(deck):
    shut, opened = (keyword("WELOPEN", f"P1 {status}") for status in ("SHUT", "OPEN"))
    path = deck(USUAL + steps(30) + shut + steps(90) + opened + steps(30))
    plan = [[90] * 5, [20, 25, 0, 35, 40], [30] * 5, [30] * 5]

    production = run(deck_model(path, (30,) * 5, RATES), plan)

    liquid = (production.oil + production.water_produced)[1]
    assert liquid == pytest.approx([600, 0, 0, 0, 1200], rel=1e-4)
    assert not production.bhp[1, 1:4].any()


@pytest.mark.flow
def test_a_well_flows_once_drilled_and_has_no_bhp_or_limit_status_before(case):
    head = keyword("WELSPECS", "I2 WATER 2 2 1* WATER")
    drilled = keyword("COMPDAT", "I2 2* 1 1 OPEN 2* 0.2")

    forecast = simulate(case(USUAL + steps(10) + head + steps(20) + drilled), {"I2": 10.0})

    assert forecast.series("water_injected")[4] == pytest.approx([0, 300, 300, 300], rel=1e-4)
    assert forecast.series("bhp")[4, 0] == 0
    assert statuses(forecast, "I2") == ["below target", "open"]


@pytest.mark.flow
def test_downtime_does_not_tell_the_search_that_a_target_is_out_of_reach(case):
    loaded = case(USUAL + keyword("WEFAC", "I1 0.8", "P1 0.5") + keyword("GEFAC", "WATER 0.9"))
    plan = np.array([[50.0, 50], [100, 100], [100, 100], [100, 100]])

    forecast = simulate(loaded, plan)

    short = Valuation(loaded).figures(plan, forecast.productions[0])["short_rate"]
    assert forecast.delivered[0] == pytest.approx(50 * 0.72, rel=1e-4)
    assert np.isinf(short[0]).all()
    assert short[1, 1] == pytest.approx(2 * forecast.delivered[1, 1], rel=1e-4)


@pytest.mark.flow
def test_small_rates_keep_their_digits_after_a_long_history(case):
    flood = keyword("WCONINJE", "I1 WATER OPEN RATE 4000 1* 9000")
    flood += keyword("WCONPROD", "'P*' OPEN BHP 5* 200")
    loaded = case(flood + steps(9131), start="start = 2056-01-01")

    forecast = simulate(loaded, np.array([[3.3] * 2, *[[1.0] * 2] * 3]))

    assert forecast.series("water_injected")[0] == pytest.approx(99, rel=1e-4)
    assert statuses(forecast, "I1") == ["open", "open"]


@pytest.mark.flow
@pytest.mark.parametrize("own", ["", "P2 1 4* NONE", "P2 2* 0.9 2* CON"])
def test_a_well_past_its_water_cut_stays_shut_whatever_follows(deck, own):
    schedule = USUAL + keyword("WTEST", "P2 10 E") + (keyword("WECON", own) if own else "")
    path = deck(schedule)
    model = deck_model(path, (30,) * 7, RATES, P2={"max_water_cut": 0.1})
    plan = np.array([[120] * 7, [30] * 7, [60, 60, 60, 50, 0, 40, 45], [30] * 7], dtype=float)

    production = run(model, plan)

    flows = production.oil[2] > 0
    assert flows[0]
    assert not flows[3:].any()
    assert not production.bhp[2, 3:].any()
    assert not production.warnings
    deck(schedule + "".join(b.text for b in template_of(model).periods(plan, opening=False)))
    assert plain_volumes(path) == pytest.approx(volumes(production), rel=1e-4)


def test_a_water_cut_joins_the_decks_other_economic_limits(deck):
    path = deck(USUAL + keyword("WECON", "'P*' 4 1* 0.95 2* WELL"))
    model = deck_model(path, (30,), RATES, P1={"max_water_cut": 0.8})

    assert "WECON 'P1' 4 1* 0.8 2* WELL /" in written(model, [[90], [30], [30], [30]])


@pytest.mark.flow
def test_a_well_with_no_other_controls_keeps_those_of_the_controls_file(case, tmp_path):
    later = keyword("WELTARG", "'P*' LRAT 20") + steps(30) + keyword("WELOPEN", "P2 SHUT")
    (tmp_path / "C.SCH").write_text(USUAL + steps(30) + later + steps("2*30"))
    only_p1 = ON_RATE + '\nnames = ["P1"]\nbhp_limit = 140'
    simulator = f'controls_include = "C.SCH"\narguments = {list(STEADY_STEPS)}'

    loaded = case("INCLUDE\n C.SCH /\n", simulator=simulator, producers=only_p1)
    forecast = simulate(loaded, {"I1": 60.0})

    ours = volumes(forecast.productions[0])
    assert ours.sum(axis=0) == pytest.approx([7200, 3600, 900 + 600, 900 + 1800], rel=1e-4)
    assert tmp_path / "C.SCH" in loaded.sources
    assert check(loaded).wells[2].deck_limits == {"LRAT": 30}
    write_schedule(loaded, forecast.plan, tmp_path / "C.SCH")
    assert plain_volumes(tmp_path / "T.DATA") == pytest.approx(ours, rel=1e-4)
    assert simulate(tmp_path, {"I1": 60.0}).npv == pytest.approx(forecast.npv, rel=1e-4)


@pytest.mark.flow
@pytest.mark.parametrize("control", ["rate", "deck"])
def test_an_injector_that_flow_lets_produce_is_warned_of(deck, control):
    path = deck(USUAL.replace("330", "215") + steps(60))  # the reservoir is at 220 bar
    model = deck_model(path, (60,), [control, *RATES[1:]])

    production = run(model, [[90 if control == "rate" else NAN], [2], [2], [2]])

    assert production.water_produced[0].sum() > 10
    (warning,) = production.warnings
    assert re.search(r"let the injector I1 \(from 2031-01-0\d\) produce", warning)


@pytest.mark.flow
def test_an_injector_that_the_deck_converts_may_produce(deck):
    path = deck(USUAL + steps(30) + keyword("WCONPROD", "I1 OPEN LRAT 3* 9 1* 140") + steps(30))

    production = run(deck_model(path, (60,), ["deck", *RATES[1:]]), [[NAN], [30], [30], [30]])

    assert volumes(production)[:2, 0].sum() == pytest.approx(270, rel=1e-3)
    assert not production.warnings


@pytest.mark.current_flow
def test_a_current_flow_follows_the_plan_and_is_audited(case, tmp_path):
    gas = "PVDG\n 20 0.06 0.012\n 500 0.003 0.03 /\nSGOF\n 0 0 0.9 0\n 0.75 1 0 0 /\n"
    oil = "PVDO\n 20 1.11 1.5\n 500 0.97 1.5 /\n"
    head = HEAD.replace("OIL\nWATER\n", "OIL\nWATER\nGAS\n").replace(
        "SWAT\n", "SGAS\n 16*0 /\nSWAT\n"
    )
    head = head.replace("PVCDO\n 220 1.05 3E-4 1.5 0 /\n", oil + gas)
    schedule = USUAL + action("A", "FOPT > 1", keyword("WELTARG", "P3 LRAT 50"))
    program = f'program = "{current_flow(tmp_path)}"'
    loaded = case(schedule, head, simulator=program)
    wells = [replace(w, max_water_cut=0.05) if w.name == "P2" else w for w in loaded.wells]
    loaded = loaded.with_wells(tuple(wells))

    forecast = simulate(loaded, {"I1": 150.0, "P1": [0.0, 20.0], "P2": [80.0, 70.0]})

    assert statuses(forecast, "P1") == ["shut", "open"]
    assert statuses(forecast, "P2")[1] == "watered out"
    assert statuses(forecast, "P3")[0] == "overridden"
