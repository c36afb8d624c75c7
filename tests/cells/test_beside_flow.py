"""Decks on the built-in simulator and on Flow at short steps. `--decks N` tries more."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cells.decks import (
    CELLS,
    CONTROLS,
    FLUIDS,
    INJECTORS,
    LIVE_OIL,
    PRODUCERS,
    SWOF,
    WELLS,
    built_case,
)
from cells.random_decks import RandomDeck, misses
from deck.small_decks import keyword, run, steps

from simulators import catalog
from simulators.flow.options import FlowOptions
from simulators.flow.process import STEADY_STEPS
from simulators.flow.simulator import Flow
from simulators.model import Restraint, SimulationError
from simulators.waterflood import Waterflood

pytestmark = pytest.mark.flow

STEADY = FlowOptions(arguments=STEADY_STEPS, time_limit=120)
CAUSES = re.compile("could not converge|let the injector|WECON closed")
SHORT_STEPS = "periods = [120, 120, 240]\nreport_step = 4"
AFTER_HISTORY = SHORT_STEPS + "\nstart = 2030-05-01"
HISTORY = keyword("WCONHIST", "'P*' OPEN ORAT 10 3") + keyword("WCONINJH", "'I*' WATER OPEN 15")
ON_BHP = keyword("WCONPROD", "'P*' OPEN BHP 5* 190")
WATERED_OUT = CONTROLS + keyword("WECON", "P2 2* 0.3 2* WELL") + steps(200) + keyword("WECON", "P2")
LATE_WELLS = WELLS.replace("'P*' 2*", "P2 2*")
CONNECTED_LATE = CONTROLS + steps(120) + CONTROLS + keyword("COMPDAT", "P1 2* 1 3 OPEN 2* 0.2")

DECKS = {
    "a pause in injection starves the deck's producers": {
        "schedule": ON_BHP,
        "plan": {"I1": [60, 0, 60], "I2": [60, 0, 60]},
    },
    "a steep PVDO": {
        "schedule": ON_BHP,
        "fluids": FLUIDS.replace("50 1.15 2.0\n200 1.12 2.3\n400 1.09 2.8", "20 1.5 1\n400 1.1 9"),
    },
    "a rate multiplied by 0": {
        "schedule": CONTROLS + steps(120) + keyword("WTMULT", "P1 LRAT 0.5", "P2 LRAT 0")
    },
    "an observation revised under reservoir-rate control": {
        "periods": AFTER_HISTORY,
        "schedule": HISTORY
        + steps(120)
        + keyword("WCONHIST", "'P*' OPEN RESV 30 20")
        + keyword("WELTARG", "P1 ORAT 50"),
    },
    "an observed injection rate under BHP control": {
        "periods": AFTER_HISTORY,
        "control": PRODUCERS,
        "schedule": HISTORY + steps(120) + keyword("WCONINJH", "'I*' WATER OPEN 60 260 6* BHP"),
    },
    "observed reservoir rates in a second PVT region": {
        "runspec": "TABDIMS\n1 2 /\n",
        "fluids": "DENSITY\n820 1030 1 /\n/\nPVCDO\n200 1.1 1e-4 2 0 /\n200 1.4 1e-4 2 0 /\n"
        "PVTW\n200 1.02 4e-5 0.5 /\n/\nROCK\n200 6e-5 /\n/\n",
        "regions": f"PVTNUM\n{CELLS}*2 /\n",
        "periods": SHORT_STEPS + "\nstart = 2030-01-01",
        "schedule": keyword("WCONHIST", "'P*' OPEN RESV 41.5 8"),
    },
    "a water-cut limit on observed rates": {
        "periods": SHORT_STEPS + "\nstart = 2030-01-01",
        "schedule": keyword("WCONHIST", "'P*' OPEN LRAT 60")
        + keyword("WECON", "P2 2* 0.5 2* WELL"),
    },
    "controls before the first connection": {"wells": LATE_WELLS, "schedule": CONNECTED_LATE},
    "the plan opens a well whose controls came before its first connection": {
        "control": PRODUCERS,
        "wells": LATE_WELLS,
        "schedule": CONNECTED_LATE,
    },
    "a watered-out well stays shut while others change": {
        "control": PRODUCERS,
        "schedule": WATERED_OUT.replace("LRAT 3* 60 1*", "RESV 4* 60"),
    },
    "a pause in the plan reopens a watered-out well": {
        "control": PRODUCERS,
        "schedule": WATERED_OUT,
        "plan": {"P2": [60, 0, 60]},
    },
    "the deck's water-cut limit holds beside a looser one of the case": {
        "control": PRODUCERS + "max_water_cut = 0.95\n",
        "schedule": CONTROLS + keyword("WECON", "P2 2* 0.6 2* WELL"),
    },
    "the deck reopens a watered-out well": {
        "control": PRODUCERS,
        "schedule": WATERED_OUT + keyword("WCONPROD", "P2 OPEN ORAT 9 4* 100"),
    },
}

FLANK = keyword("AQUANCON", "1 7 7 1 3 1 4 I+")
ROOM = "AQUDIMS\n2 30 2 36 1 30 /\n"
EQUIL = "EQUIL\n2010 200 2026 0 4* 0 /\n"
DRAINED = {"plan": {"I1": [10, 10, 10], "I2": [0, 0, 0]}}
AFTER_DRAINING = DRAINED | {
    "periods": AFTER_HISTORY,
    "schedule": keyword("WCONHIST", "'P*' OPEN LRAT 60") + steps("30*4") + CONTROLS,
}
SCALED = {"runspec": "ENDSCALE\n/\n"}
POINTS = "EQUALS\nSWL 0.1 /\nSWCR 0.25 /\nSOWCR 0.3 /\nSOWCR 0.1 1 7 1 4 1 2 /\nKRWR 0.2 /\n/\n"
DECKS |= {
    "two-point scaling": SCALED | {"curves": SWOF + POINTS},
    "three-point scaling": SCALED | {"curves": SWOF + POINTS + "SCALECRS\nYES /\n"},
    "a J-function": SCALED | {"grid": "JFUNC\nWATER 400 /\n"},
    "first saturations": {
        "curves": SWOF.replace("0.9 0.5", "0.9 90") + f"SWATINIT\n{CELLS}*0.3 /\n"
    },
    "a Fetkovich aquifer after a history": AFTER_DRAINING
    | {"runspec": ROOM, "solution": EQUIL + keyword("AQUFETP", "1 2030 1* 2e7 1e-4 9 1") + FLANK},
    "an endless aquifer after a history": AFTER_DRAINING
    | {
        "runspec": ROOM,
        "solution": EQUIL + keyword("AQUCT", "1 2030 1* 40 0.2 1e-4 200 20 90 1 1") + FLANK,
    },
    "an endless aquifer far past the end of its table": DRAINED
    | {
        "runspec": ROOM,
        "solution": EQUIL + keyword("AQUCT", "1 2030 1* 100 0.2 1e-4 20 20 90 1 1") + FLANK,
    },
    "a numerical aquifer": DRAINED
    | {
        "runspec": ROOM,
        "grid": keyword("AQUNUM", "1 7 4 4 2e4 4000 0.25 30 2100")
        + keyword("AQUCON", "1 7 7 1 3 1 4 I+"),
    },
    "a threshold pressure": {
        "runspec": "EQLOPTS\nTHPRES /\nEQLDIMS\n2 /\n",
        "regions": f"EQLNUM\n{CELLS // 2}*1 {CELLS // 2}*2 /\n",
        "solution": EQUIL + EQUIL[6:] + keyword("THPRES", "1 2 6"),
    },
    "a limit on dissolved gas": LIVE_OIL
    | {"schedule": CONTROLS + keyword("WCONPROD", "P1 OPEN GRAT 2* 1500 90 1* 140")},
    "observed reservoir rates with less gas and more than the oil holds": LIVE_OIL
    | {
        "periods": SHORT_STEPS + "\nstart = 2030-01-01",
        "control": '[wells.injectors]\ncontrol = "bhp"\nbounds = [203.0, 203.0]\n',
        "schedule": keyword("WCONHIST", "P1 OPEN RESV 54 8 0", "P2 OPEN RESV 40 8 5400"),
    },
    "dissolved gas that varies with depth": LIVE_OIL
    | {"solution": LIVE_OIL["solution"].replace("1900 60\n2100 60", "2000 70\n2030 45")},
}


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--decks")))


def assert_alike(ours, flows, oil=0.01):
    assert np.all(np.array(misses(ours, flows)) < [oil, oil, 2 * oil]), misses(ours, flows)
    flowing = (ours.bhp > 0) & (flows.bhp > 0)
    assert np.median(np.abs(ours.bhp[flowing] / flows.bhp[flowing] - 1)) < 0.005


def test_a_random_deck_gives_what_flow_gives(seed, tmp_path):
    deck = RandomDeck(seed)
    model = catalog.with_cells(deck.model(tmp_path), STEADY)
    assert catalog.refusal("builtin", model) is None
    give_up = pytest.xfail if seed >= 4 else pytest.fail  # no excuse for those that always run
    try:
        flows = Flow(model, STEADY).run(deck.targets)
    except SimulationError as error:
        if "time limit" not in error.cause:
            raise
        give_up("Flow's steps stall")
    ours = Waterflood(model).run(deck.targets)
    if max(misses(ours, flows)) > 0.01 and (cause := CAUSES.search(" ".join(flows.warnings))):
        give_up(f"a warning names the cause: {cause[0]}")
    assert_alike(ours, flows, oil=0.015)


@pytest.mark.parametrize("name", DECKS)
def test_a_deck_means_the_same_on_both(name, tmp_path):
    case = built_case(tmp_path, **{"periods": SHORT_STEPS} | DECKS[name])
    plan = DECKS[name].get("plan", {})
    own = zip(case.wells, case.initial_plan, strict=True)
    targets = np.array([plan.get(well.name, row) for well, row in own])
    assert_alike(Waterflood(case.model).run(targets), Flow(case.model, STEADY).run(targets))


@pytest.mark.parametrize("water_cut", [0.4, 0.7])
def test_max_water_cut_shuts_a_well_when_flows_wecon_does(water_cut, tmp_path):
    periods = "periods = [400, 400]\nreport_step = 2"
    case = built_case(tmp_path, control=INJECTORS + PRODUCERS, periods=periods)
    wells = (replace(w, max_water_cut=water_cut) if w.name[0] == "P" else w for w in case.wells)
    targets = np.array([[90.0, 120], [90, 80], [100, 120], [60, 70]])
    model = replace(case.model, wells=tuple(wells))
    ours, flows = Waterflood(model).run(targets), run(model, targets)
    assert ours.oil.sum() == pytest.approx(flows.oil.sum(), rel=0.01)
    days = [2 * np.count_nonzero(production.oil[2:], axis=1) for production in (ours, flows)]
    assert days[0] == pytest.approx(days[1], abs=4)
    assert (ours.restraint[2:, -1] == Restraint.WATER_CUT).all()


def test_the_state_that_flow_equilibrates_stays_at_rest(tmp_path):
    case = built_case(tmp_path, control=INJECTORS + PRODUCERS, periods="periods = [3650]")
    reservoir, production = case.model.reservoir(), Waterflood(case.model).run(np.zeros((4, 1)))
    first = reservoir.to_grid(reservoir.cells.water_saturation)
    assert len(np.unique(first.round(2))) > 10, "a transition zone"
    assert production.cell_saturation == pytest.approx(first, abs=1e-3)
    assert np.ptp(production.reservoir_pressure) < 0.01
