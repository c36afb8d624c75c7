"""Oil that holds gas: its margin above the bubble point, and the work that crossing it takes."""

from dataclasses import replace

import numpy as np
import pytest
from waterflood.floods import well
from waterflood.layers import OIL_DENSITY, layered
from waterflood.test_adjoint import SMOOTH, both_ways, error, layered_pattern, money
from waterflood.test_layers import simulated

from simulators.model import SimulationError, Weights
from simulators.reservoir import Liquid
from simulators.waterflood import Waterflood, stepping

PRESSURE, FACTOR = np.array([[50.0, 150, 180, 195, 300], [1.35, 1.28, 1.22, 1.15, 1.148]])


def live(model):
    """Below 195 bar, its oil swells 250 times as fast."""
    oil = Liquid(OIL_DENSITY, PRESSURE, FACTOR, np.array([6.0, 3.5, 2.5, 2.0, 2.0]))
    own = replace(model.built.pvt[0], oil=oil, dissolved_gas=90.0, bubble_point=195.0)
    return model.changed(pvt=(own,))


def test_a_tank_follows_its_oil_s_table_through_the_bubble_point():
    model = live(layered(np.full((1, 3, 3), 1e4), [well("producer", 0, 0)], compressibility=0))
    production, cells = Waterflood(model).run(np.array([[0.8]])), model.built.cells
    shrinkage = np.interp(cells.pressure[0], PRESSURE, 1 / FACTOR)
    left = shrinkage - production.oil[0].cumsum() / (0.8 * cells.pore_volume.sum())
    expected = np.interp(left, 1 / FACTOR, PRESSURE)
    assert production.reservoir_pressure[0] == pytest.approx(expected, abs=0.5)
    assert production.bubble_margin[0, -1] == pytest.approx(expected[-1] - 195, abs=0.05)
    assert production.gas == pytest.approx(90 * production.oil)


@pytest.mark.parametrize("boost", [1, 3, 10, 30])
def test_cells_that_cross_the_bubble_point_both_ways_take_few_steps(boost):
    model, _ = layered_pattern(dip=2, compressibility=1e-6)
    targets = np.array([[10.0 * boost, 60 * boost], [200, 260], [40 * boost, 5], [150, 190]])
    assert simulated(live(model), targets)[1].clock["tried"] < 150


def test_a_plan_that_needs_too_many_steps_fails_at_once(monkeypatch):
    model, targets = layered_pattern()
    plan, plans = stepping.plan_steps, []
    monkeypatch.setattr(
        stepping, "plan_steps", lambda *a: plans.append(a) or plan(*a)._replace(most=9)
    )
    with pytest.raises(SimulationError, match=r"gave up at day \d+.*after 9 time steps"):
        Waterflood(model).run(0.999 * targets)
    assert len(plans) == 1


def test_each_well_s_margin_is_that_of_the_cells_around_it():
    wells = [well("producer", 0, 0, "bhp"), well("injector", 5, 0, "bhp")]
    model, targets = live(layered(np.full((1, 1, 6), 100.0), wells)), np.array([[196.0], [230]])
    compartment, work = simulated(model, targets)
    above = work.state.pressure[compartment.slot] - 195
    assert Waterflood(model).run(targets).bubble_margin[:, -1] == pytest.approx(
        above[[0, 3]], abs=0.1
    )


def test_dead_oil_has_neither_gas_nor_a_margin():
    model, targets = layered_pattern()
    production = Waterflood(model).run(targets)
    assert production.gas is None and production.bubble_margin is None


@pytest.mark.parametrize("series", ["gas", "bubble_margin"])
def test_a_series_has_the_slopes_of_its_differences(series):
    model, targets = layered_pattern()
    model, targets = live(model), targets + np.array([[0], [20], [0], [20]])
    weights = np.random.default_rng(0).random((4, len(model.schedule.report_edges) - 1))
    waterflood, nudges = Waterflood(model, tolerances=SMOOTH), 0.1 * np.eye(8).reshape(8, 4, 2)
    slopes = waterflood.gradient(targets, lambda _: Weights(**{series: weights}))[1]
    up, down = (
        np.array([np.sum(weights * getattr(waterflood.run(plan), series)) for plan in plans])
        for plans in (targets + nudges, targets - nudges)
    )
    assert error(slopes.ravel(), (up - down) / 0.2) < 0.015


def test_money_below_the_bubble_point_has_the_slopes_of_its_differences():
    model, targets = layered_pattern()
    targets[[1, 3]] = [[196, 202], [170, 180]]
    assert error(*both_ways(live(model), targets, money(model))) < 0.02
