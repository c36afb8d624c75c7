"""Oil that holds gas, on the built-in simulator."""

import numpy as np
import pytest
from cells.decks import INJECTORS, LIVE_OIL, PRODUCERS, built_case, write_deck

from reservoir_opt import gradient, load_run, optimize, simulate

pytestmark = pytest.mark.flow

# Its bubble point is 120 bar, and the producers may go down to 100.
FIELD = LIVE_OIL | {
    "control": INJECTORS + PRODUCERS,
    "tables": "gas_price = 0.5\n",
}
DRAINING = {"I1": 0, "I2": 0, "P1": 15, "P2": 15}


def test_dissolved_gas_is_sold_as_on_flow(tmp_path):
    case = built_case(tmp_path, **FIELD | {"periods": "periods = [200, 300]\nreport_step = 4"})
    ours, flows = simulate(case), simulate(case, simulator="flow")
    assert ours.productions[0].gas.sum() == pytest.approx(60 * ours.oil)
    assert ours.npv == pytest.approx(flows.npv, rel=0.01)
    assert not ours.breaches()


def test_the_gradient_counts_the_gas(tmp_path):
    with_gas = gradient(built_case(tmp_path / "gas", **FIELD))
    dearer = write_deck(tmp_path / "oil", **FIELD | {"tables": ""})
    dearer.write_text(dearer.read_text().replace("oil_price = 400", "oil_price = 430"))
    assert with_gas == pytest.approx(gradient(dearer), abs=0.01 * np.abs(with_gas).max())


def test_a_plan_that_frees_gas_is_told_so_on_the_builtin_simulator_alone(tmp_path):
    case = built_case(tmp_path, **FIELD)
    (breach,) = simulate(case, DRAINING).breaches()
    assert "above the bubble point: -" in breach and "--simulator flow" in breach
    assert not simulate(case, DRAINING, simulator="flow").breaches()


def test_the_search_goes_down_to_the_bubble_point_and_flow_frees_no_gas(tmp_path):
    """Water is so dear that it would pay to drain the field."""
    path = write_deck(tmp_path, **FIELD)
    path.write_text(path.read_text().replace("injection_cost = 40", "injection_cost = 250"))
    optimize(path, simulator="builtin", budget=40, out=tmp_path / "run", verify="none", workers=1)
    best = load_run(tmp_path / "run").best
    assert 0 <= best.limits[0].value < 6
    flows = simulate(path, best.plan).productions[0]
    assert flows.gas.sum() == pytest.approx(60 * flows.oil.sum(), rel=1e-3)
    assert best.oil == pytest.approx(flows.oil.sum(), rel=0.02)
