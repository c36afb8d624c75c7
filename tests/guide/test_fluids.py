import numpy as np
import pytest

from simulators.cells import gas, gas_caps
from simulators.cells.lift import LiftTable, Stream, operating_bhp
from simulators.deck.lexer import Lexer
from simulators.reservoir import Liquid

PRESSURE = np.array([10.0, 200.0, 400.0])
IDEAL = gas.Gas(PRESSURE, 1 / PRESSURE, np.full(3, 0.02))
OIL = Liquid(800.0, PRESSURE[1:], np.array([1.2, 1.2]), np.array([2.0, 2.0]))


def test_gas_that_cannot_move_swells_the_oil_as_the_material_balance_says():
    saturated = gas.Saturated(PRESSURE / 2, PRESSURE, np.full(3, 1.2), np.full(3, 2.0))
    trapped = gas.GasCurves(np.array([0.0, 1.0]), np.zeros(2), np.ones(2))
    oil = gas.live_oil(OIL, saturated, IDEAL, trapped, 0.8)
    # With Rs = p/2 and Bg = 1/p, the oil in a unit of room follows 1.2 p dN/dp = 1 - 0.7 N.
    left = 1 / 0.7 + (1 / 1.2 - 1 / 0.7) * np.minimum(oil.pressure / 200, 1) ** (-0.7 / 1.2)
    assert oil.volume_factor == pytest.approx(1 / np.maximum(left, 0.25 / 1.2), rel=0.01)
    assert oil.viscosity * oil.volume_factor == pytest.approx(2.4)


def test_a_caps_tank_gives_up_the_oil_that_boyles_law_displaces_until_the_gas_breaks_through():
    tank = gas_caps.pushed_oil(OIL, IDEAL, 200.0, most=0.5)
    displaced = gas_caps._CAP_ROOM * (1 - 1.2 / tank.volume_factor)
    assert displaced == pytest.approx(np.minimum(200 / tank.pressure - 1, 0.5), abs=0.025)


def lift_table(text):
    return LiftTable(next(b for b in Lexer("SCHEDULE").split(text) if b.keyword))


def test_a_table_by_oil_rate_and_water_oil_ratio_is_read_as_one_by_liquid():
    table = lift_table(
        "VFPPROD\n1 2000 OIL WOR /\n10 110 /\n10 30 /\n0 2 /\n0 /\n0 /\n"
        "1 1 1 1 100 110 /\n1 2 1 1 140 150 /\n2 1 1 1 120 130 /\n2 2 1 1 160 170 /\n"
    )
    rates, bhp = table.curve(15.0, Stream(0.5, 0.0, 0.0))
    assert (rates.tolist(), bhp.tolist()) == ([20, 220], [125, 135])


def test_a_well_operates_where_its_inflow_meets_the_lift_curve_or_at_its_rate_limit():
    rates, bhp = np.array([0.0, 1000.0]), np.array([100.0, 200.0])
    assert operating_bhp(rates, bhp, 200, 0.3, np.inf) == pytest.approx(125, abs=0.6)
    assert operating_bhp(rates, bhp, 200, 0.3, 100) == pytest.approx(110)
    injector = lift_table("VFPINJ\n1 2000 WAT /\n0 1000 /\n50 /\n1 300 200 /\n")
    curve = injector.curve(50.0, Stream(1.0, 0.0, 0.0))
    assert operating_bhp(*curve, 200, -0.3, np.inf) == pytest.approx(275, abs=0.6)
