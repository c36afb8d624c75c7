"""Users' decks: reading them, and running a private copy on the real Flow."""

import datetime
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from flow.fields import oil_by_day, run_by_hand

from reservoir_opt import simulate
from reservoir_opt.case.load import load_case
from simulators.deck.model import DeckError
from simulators.deck.reading import read_deck
from simulators.flow.simulator import Flow
from simulators.model import SimulationError

NAN = np.nan
CONTROLS = "INCLUDE\n 'CONTROLS.SCH' /\n"
PERMEABILITY = "INCLUDE\n 'include/PERMX.INC' /\n"
FORECAST = " 'PROD*' 'OPEN' 'BHP' 5* 190 /\n/\n"
PLAN = np.array([[NAN, NAN]] * 4 + [[100.0, 50.0]] * 3)


@pytest.fixture
def path(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "cases" / "deck", tmp_path / "my deck")
    return tmp_path / "my deck" / "TERRACE.DATA"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def read(path, **options):
    return read_deck(path, **{"periods": (60, 60), "controls_include": "CONTROLS.SCH"} | options)


def controlled(path, **options):
    deck = read(path, **options).deck
    wells = [replace(w, control="rate") if w.kind == "injector" else w for w in deck.wells]
    return replace(deck, wells=tuple(wells))


def test_wells_units_and_start_come_from_the_deck(path):
    reading = read(path)

    deck = reading.deck
    assert [(w.name, w.kind, w.i, w.j) for w in deck.wells[3:5]] == [
        ("PROD4", "producer", 14, 10),
        ("INJ1", "injector", 3, 5),
    ]
    assert (deck.units.name, deck.schedule.start) == ("metric", datetime.date(2030, 1, 1))
    assert [source.name for source in reading.text.sources] == ["TERRACE.DATA", "PERMX.INC"]
    assert not reading.warnings


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (PERMEABILITY, "include -- rock\n\n-- it's here / there\n include/PERMX.INC/ the end\n"),
        (PERMEABILITY, "INCLUDE\n '.\\include\\PERMX.INC'\n/\n"),
        (PERMEABILITY, "PATHS\n 'ROCK' 'include' /\n/\nINCLUDE\n '$ROCK/PERMX.INC' /\n"),
        ("Terrace\nDIMENS", "FIELD\nDIMENS"),
        ("METRIC\n", "SKIP\nFIELD\nINCLUDE\n 'gone' /\nENDSKIP\n"),
        ("SCHEDULE\n", "SCHEDULE ==========\n"),
        ("METRIC\n", "FIELD /\nMETRIC units/si\n"),
        (" 'INJ1'  'INJ' ", "SKIP\n 'GONE' 'INJ' 1 1 /\nENDSKIP\n 'INJ1' 'INJ' "),
        ("WELSPECS\n", "ACTIONX\n A /\n FPR > 9 /\n/\nENDACTION\nWELSPECS heads/groups\n"),
        ("END\n", "END\nINCLUDE\n 'gone' /\n"),
        (" 1 JUL 2029 /\n 1 JAN 2030 /\n/", " 1 'JLY' 2029 '12:00:00' /\n/\nTSTEP\n 2*9.0D1, 3.5/"),
        (" 'INJ1'  'INJ' ", " INJ1 1* "),
    ],
)
def test_other_spellings_read_the_same(path, old, new):
    clean = read(path).deck
    edit(path, old, new)

    deck = read(path).deck

    assert (deck.wells, deck.schedule, deck.units) == (clean.wells, clean.schedule, clean.units)
    assert [source.name for source in read(path).text.sources] == ["TERRACE.DATA", "PERMX.INC"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_read_the_same(path, encoding):
    clean = read(path).deck
    path.write_text("-- Forêt\n" + path.read_text(), encoding=encoding, newline="\r\n")

    assert read(path).deck.wells == clean.wells


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("include/PERMX.INC", "PERM.INC", r"TERRACE.DATA, line 32: INCLUDE names 'PERM.INC'"),
        ("include/PERMX.INC", "TERRACE.DATA", "includes itself"),
        (CONTROLS, "", "does not include 'CONTROLS.SCH'.*include/PERMX.INC"),
        (CONTROLS, CONTROLS * 2, "once, in the SCHEDULE"),
        (CONTROLS, "INCLUDE 'CONTROLS.SCH' /\n", "ignores data on the line of INCLUDE"),
        (CONTROLS, CONTROLS + "TSTEP\n 10\n", "TSTEP is not closed"),
        (CONTROLS, "TSTEP\n 9999999*1 /\n" + CONTROLS, "over 100,000 items"),
        ("495*40", "999999999*40", "line 23: a repeat count"),
        ("METRIC", "LAB", "LAB units"),
        ("1 JUL 2029", "31 JUN 2029", "'31 JUN 2029' in DATES is not a date"),
        ("1 JUL 2029", "1 JUL 2031", "back in time"),
        ("SCHEDULE", "", "no SCHEDULE section"),
        ("EQUIL", "RESTART\n 'BASE' 2 /\nEQUIL", "restarts from another run"),
        (
            " 'INJ1' ",
            " 'INJECTOR1' 'INJ' 1 2 /\n 'INJECTOR2' ",
            "INJECTOR1, INJECTOR2 cannot be told",
        ),
    ],
)
def test_a_faulty_deck_is_refused_with_the_cause(path, old, new, message):
    edit(path, old, new)

    with pytest.raises(DeckError, match=message):
        read(path)


def test_a_realization_file_that_the_deck_never_includes_is_refused(path):
    with pytest.raises(DeckError, match=r"does not include 'PERMX\.INC'"):
        read(path, files={"PERMX.INC": path.parent / "include/PERMX.INC"})


def test_a_start_that_contradicts_the_deck_is_refused(path):
    with pytest.raises(DeckError, match="includes the controls on 2030-01-01"):
        read(path, start=datetime.date(2031, 1, 1))
    edit(path, CONTROLS, "")
    with pytest.raises(DeckError, match="starts on 2029-01-01"):
        read(path, controls_include=None, start=datetime.date(2028, 1, 1))


def test_without_an_include_the_periods_begin_where_the_history_ends(path):
    edit(path, CONTROLS, "TSTEP\n 12*30 /\n")
    assert "begin on 2030-01-01" in read(path, controls_include=None).warnings[0]

    edit(path, "WCONHIST", "WCONPROD")
    assert read(path, controls_include=None).deck.schedule.start == datetime.date(2029, 1, 1)


def test_wells_that_neither_deck_nor_case_controls_are_said_to_stay_shut(path):
    assert not load_case(path.parent).warnings
    edit(path.with_name("case.toml"), 'control = "rate"', 'control = "rate"\nnames = ["INJ2"]')

    assert "no controls to INJ1, INJ3" in load_case(path.parent).warnings[0]


def test_keywords_after_the_include_are_said_to_have_no_effect(path):
    edit(path, CONTROLS, CONTROLS + "TSTEP\n 30 /\n")

    assert "have no effect" in read(path).warnings[0]


def test_types_follow_the_controls_and_gas_injectors_are_not_ours_to_control(path):
    lists = "WLIST\n '*NEW' NEW PROD1 /\n/\n"
    injection = "WCONINJE\n '*NEW' WATER OPEN RATE 9 /\n INJ2 GAS OPEN RATE 9 /\n/\n"
    action = "ACTIONX\n A /\n FOPR > 1 /\n/\nWCONINJE\n PROD2 WATER OPEN RATE 9 /\n/\nENDACTIO\n"
    edit(path, CONTROLS, lists + injection + action + CONTROLS)

    reading = read(path)

    assert [well.kind for well in reading.deck.wells[:2]] == ["injector", "producer"]
    assert reading.uncontrollable == {"INJ2": "it injects gas, not water"}


@pytest.mark.flow
def test_results_equal_flows_own_run_less_the_history_and_no_file_is_touched(path):
    before = {file: file.read_bytes() for file in path.parent.rglob("*.*")}

    production = Flow(controlled(path)).run(PLAN)

    assert {file: file.read_bytes() for file in path.parent.rglob("*.*")} == before
    period = "WCONINJE\n 'INJ*' WATER OPEN RATE {} /\n/\nTSTEP\n 2*30 /\n"
    path.with_name("CONTROLS.SCH").write_text(period.format(100) + period.format(50))
    oil = oil_by_day(path)
    assert oil[365] > 4000
    assert production.oil.sum() == pytest.approx(oil[485] - oil[365], rel=1e-4)


@pytest.mark.flow
def test_a_pickle_carries_the_realizations_files_whatever_output_the_deck_asks_for(path):
    other = path.parent / "tight.inc"
    other.write_text("PERMX\n 495*2 /\n")
    edit(path, "UNIFOUT", "FMTOUT\nNOSIM")
    edit(path, "SUMMARY\nFOPT\nFWPT\nFWIT\nFPR\n", "")
    flows = [Flow(controlled(path, files=files)) for files in ({}, {"./include/PERMX.INC": other})]
    pickles = [pickle.dumps(flow) for flow in flows]
    shutil.rmtree(path.parent)

    usual, tight = (pickle.loads(data).run(PLAN) for data in pickles)

    assert tight.bhp[4, -1] > usual.bhp[4, -1] + 100


@pytest.mark.flow
def test_the_decks_own_events_go_on_beside_the_plan(path):
    infill = "WELSPECS\n NEW INJ 8 9 1* WATER /\n/\nCOMPDAT\n NEW 2* 1 3 OPEN 2* 0.2 /\n/\n"
    targets = "WCONINJE\n 'INJ*' WATER OPEN RATE 999 /\n/\nWELTARG\n PROD1 BHP 170 /\n/\n"
    edit(path, CONTROLS, f"TSTEP\n 45 /\n{infill}{targets}TSTEP\n 999 /\n")
    edit(path, " 7 3 2 7 /", " 8 3 2 8 /")
    deck = controlled(path, controls_include=None, start=datetime.date(2030, 1, 1))

    production = Flow(deck).run(np.vstack([PLAN, [10, 20]]))

    assert production.bhp[0] == pytest.approx([190, 170, 170, 170])
    assert production.water_injected[4] == pytest.approx([3000, 3000, 1500, 1500], rel=1e-4)
    assert production.water_injected[7] == pytest.approx([0, 150, 600, 600], rel=1e-4)


@pytest.mark.flow
def test_zero_shuts_an_uncontrolled_well_and_nan_gives_it_back_to_the_deck(path):
    edit(path, FORECAST, FORECAST + "WELOPEN\n PROD3 SHUT /\n/\n")
    plan = PLAN.copy()
    plan[:3] = [[0, NAN], [NAN, 0], [0, NAN]]

    bhp = Flow(controlled(path)).run(plan).bhp

    assert bhp[:4, [0, -1]].tolist() == [[0, 190], [190, 0], [0, 0], [190, 190]]


@pytest.mark.flow
def test_a_controlled_well_keeps_the_decks_bhp_limit_unless_the_case_gives_one(path):
    deck = controlled(path)
    wells = list(deck.wells)
    wells[0] = replace(wells[0], control="rate")
    wells[1] = replace(wells[1], control="rate", bhp_limit=180.0)
    wells[2] = replace(wells[2], bhp_limit=185.0)
    plan = PLAN.copy()
    plan[:2] = 5000

    bhp = Flow(replace(deck, wells=tuple(wells))).run(plan).bhp

    assert bhp[:4, 0] == pytest.approx([190, 180, 185, 190])


@pytest.mark.flow
def test_a_deck_in_which_nothing_ever_flows_runs(path):
    edit(path, "WCONHIST\n 'PROD*' 'OPEN' 'ORAT' 3 0 0 /\n/\n", "")

    assert not Flow(controlled(path)).run(np.zeros((7, 2))).oil.any()


@pytest.mark.flow
def test_gas_is_read_from_a_three_phase_deck(path):
    live_oil = "PVTO\n 20 40 1.05 3\n 400 1.01 3.3 /\n 80 150 1.2 2\n 400 1.15 2.3 /\n/\n"
    gas = "PVDG\n 40 0.03 0.013\n 400 0.003 0.03 /\nSGOF\n 0 0 0.9 0\n 0.8 1 0 0 /\n"
    edit(path, "OIL\n", "OIL\nGAS\nDISGAS\n")
    edit(path, "PVCDO\n 230 1.12 1.5E-4 2.5 0 /\n", live_oil + gas)
    edit(path, " 2200 230 2300 0 /", " 2200 230 2300 0 1000 0 1 /\nRSVD\n 2000 50\n 2400 50 /")
    assert read(path).text.has_gas

    production = Flow(controlled(path)).run(PLAN)

    assert production.gas.sum() == pytest.approx(50 * production.oil.sum(), rel=1e-3)


@pytest.mark.flow
def test_flows_complaint_names_the_users_own_file_and_line(path):
    (path.parent / "include/PERMX.INC").write_text("-- rock\n\nPERMX\n 494*100 oops /\n")

    with pytest.raises(SimulationError, match=r"PERMX\.INC line 3.*oops"):
        Flow(controlled(path)).run(PLAN)


@pytest.mark.flow
def test_a_binary_grid_and_a_long_well_name_give_the_same_results(path):
    clean = controlled(path)
    expected = Flow(clean).run(PLAN)
    path.with_name("CONTROLS.SCH").touch()
    run_by_hand(path, "--enable-dry-run=true", "--output-dir=grid")
    text = path.read_text()
    edit(path, text[text.index("DX\n") : text.index("PORO\n")], "GDFILE\n grid/TERRACE.EGRID /\n")
    edit(path, "'PROD2'", "'PRODUCER_TWO'")

    deck = controlled(path)

    assert (deck.wells[1].name, deck.wells[1].x) == ("PRODUCER_TWO", clean.wells[1].x)
    assert Flow(deck).run(PLAN).oil == pytest.approx(expected.oil, rel=1e-3)


@pytest.mark.flow
def test_an_efficiency_factor_is_warned_of_and_told_from_a_bhp_limit(path):
    assert not load_case(path.parent).warnings
    edit(path, CONTROLS, f"WEFAC\n 'INJ1' 0.9 /\n/\n{CONTROLS}")
    (warning,) = load_case(path.parent).warnings
    assert "WEFAC can hold a well below its rate target" in warning
    forecast = simulate(path.parent, {"INJ1": 20.0, "INJ2": 1e5})
    status = dict(zip(forecast.wells, forecast.status[:, 0], strict=True))
    assert (status["INJ1"], status["INJ2"]) == ("below target", "at BHP limit")
