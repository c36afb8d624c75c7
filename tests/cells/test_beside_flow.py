"""Decks on the built-in simulator and on Flow at short steps. `--decks N` tries more."""

from dataclasses import replace

import numpy as np
import pytest
from cells.decks import CELLS, CONTROLS, FLUIDS, INJECTORS, PRODUCERS, WELLS, built_case
from cells.random_decks import RandomDeck, misses
from deck.small_decks import keyword, run, steps

from simulators import catalog
from simulators.flow.options import FlowOptions
from simulators.flow.process import STEADY_STEPS
from simulators.flow.simulator import Flow
from simulators.model import Restraint, SimulationError
from simulators.waterflood import Waterflood

pytestmark = pytest.mark.flow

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


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--decks")))


def assert_alike(model, targets, oil=0.01, may_misbehave=False):
    """Flow's own faults excuse only a deck beyond those that the suite always runs."""
    give_up = pytest.xfail if may_misbehave else pytest.fail
    ours = Waterflood(model).run(targets)
    try:
        flows = Flow(model, FlowOptions(arguments=STEADY_STEPS, time_limit=120)).run(targets)
    except SimulationError as error:
        if "time limit" not in error.cause:
            raise
        give_up("Flow's steps stall")
    injects = np.array([well.kind == "injector" for well in model.wells])
    if flows.water_produced[injects].sum() > 0.01 * flows.water_injected.sum():
        give_up("Flow lets an injector flow backwards")
    assert np.all(np.array(misses(ours, flows)) < [oil, oil, 2 * oil]), misses(ours, flows)
    flowing = (ours.bhp > 0) & (flows.bhp > 0)
    assert np.median(np.abs(ours.bhp[flowing] / flows.bhp[flowing] - 1)) < 0.005


def test_a_random_deck_gives_what_flow_gives(seed, tmp_path):
    deck = RandomDeck(seed)
    model = deck.model(tmp_path)
    assert catalog.refusal("builtin", model) is None
    model = catalog.with_cells(model, FlowOptions())
    assert_alike(model, deck.targets, oil=0.025, may_misbehave=seed >= 4)


@pytest.mark.parametrize("name", DECKS)
def test_a_deck_means_the_same_on_both(name, tmp_path):
    case = built_case(tmp_path, **{"periods": SHORT_STEPS} | DECKS[name])
    plan = DECKS[name].get("plan", {})
    own = zip(case.wells, case.initial_plan, strict=True)
    assert_alike(case.model, np.array([plan.get(well.name, row) for well, row in own]))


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
