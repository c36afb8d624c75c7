"""Aquifers against the material balance of a tank."""

import numpy as np
import pytest
from scipy.linalg import expm
from waterflood import layers
from waterflood.floods import well
from waterflood.layers import GRAVITY, TOP, layered
from waterflood.test_adjoint import both_ways, error, layered_pattern, money

from simulators.reservoir import Aquifer, tank_influence
from simulators.waterflood import Waterflood, simulator
from simulators.waterflood.time_steps import Tolerances

RATE = 10.0
DAYS = np.append(0, np.geomspace(0.01, 4000, 200))
ENDLESS = DAYS, 0.3 * np.log1p(np.sqrt(DAYS))


def fed(model, cell, influence, **history):
    """The aquifer lies deeper than its cells, and at first is at rest with their mean."""
    cells, share = model.built.cells, np.full(len(cell), 1 / len(cell))
    head = GRAVITY * layers.WATER_DENSITY * (TOP + 100 - cells.depth[cell])
    level = {"depth": TOP + 100, "pressure": share @ (cells.pressure[cell] + head)} | history
    days, drop = influence
    return model.changed(aquifers=(Aquifer(cell=cell, share=share, days=days, drop=drop, **level),))


def tank(compressibility):
    wells = [well("producer", 0, 0)]
    return layered(np.full((1, 4, 4), 1e5), wells, compressibility=compressibility, side=400)


def fall(model):
    """Of the pressure under a steady rate, at the ends of the report steps."""
    production = Waterflood(model, tolerances=Tolerances().refined(3)).run(np.array([[RATE]]))
    return model.built.cells.pressure[0] - production.reservoir_pressure[0]


def test_fetkovich_s_aquifer_and_the_reservoir_are_two_tanks():
    model, productivity, storage = tank(5e-5), 1.0, 800.0
    own = 1e-4 * model.built.cells.pore_volume.sum()
    # The falls of both pressures, and a constant.
    change = [
        np.array([-productivity, productivity, RATE]) / own,
        np.array([productivity, -productivity, 0]) / storage,
        np.zeros(3),
    ]
    expected = [expm(np.array(change) * day)[0, 2] for day in model.schedule.report_edges[1:]]
    model = fed(model, np.arange(12, 16), tank_influence(productivity, storage))
    assert fall(model) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("age", [0.0, 500.0])
def test_under_a_steady_influx_the_pressure_follows_carter_and_tracy_s_table(age):
    model = fed(tank(1e-9), np.arange(12, 16), ENDLESS, age=age, influx=RATE * age)
    expected = RATE * np.interp(age + model.schedule.report_edges[1:], *ENDLESS)
    assert fall(model) == pytest.approx(expected, rel=0.01)


def test_an_aquifer_joins_the_blocks_that_it_touches():
    k = np.full((1, 1, 5), 100.0)
    k[0, 0, 2] = 0
    model = layered(k, [well("producer", 0, 0, "bhp"), well("injector", 4, 0)])
    model = fed(model, np.array([1, 2]), tank_influence(1.0, 20.0))
    production = Waterflood(model).run(np.array([[200.0], [0.5]]))
    liquid = production.oil + production.water_produced
    assert liquid[0, -1] == pytest.approx(production.water_injected[1, -1], rel=0.02)


def test_a_vast_cell_of_water_does_not_loosen_the_steps():
    model, targets = layered_pattern()
    cells = model.built.cells
    vast = np.arange(len(cells.k)) == len(cells.k) - 4
    model = model.with_cells(
        pore_volume=np.where(vast, 1e10, cells.pore_volume), water_saturation=0.2 + 0.6 * vast
    )
    finer = Waterflood(model, tolerances=Tolerances().refined(6)).run(
        5 * targets * [[1], [0.2], [1], [0.2]]
    )
    usual = Waterflood(model).run(5 * targets * [[1], [0.2], [1], [0.2]])
    assert usual.oil.sum() == pytest.approx(finer.oil.sum(), rel=0.005)


def test_a_short_tape_gives_the_same_bits_with_an_aquifer_and_coupled_cells(monkeypatch):
    model, targets = layered_pattern(capillary=10)
    model = fed(model, np.arange(7), ENDLESS)
    waterflood = Waterflood(model, tolerances=Tolerances().refined(5))
    whole = waterflood.gradient(targets, lambda _: money(model))[1]
    waterflood.prepare()
    monkeypatch.setattr(simulator, "_TAPE_BYTES", 0)
    assert np.array_equal(waterflood.gradient(targets, lambda _: money(model))[1], whole)


@pytest.mark.parametrize("capillary", [0, 10])
@pytest.mark.parametrize("influence", [tank_influence(5.0, 2000.0), ENDLESS])
def test_money_has_the_slopes_of_its_differences(influence, capillary):
    model, targets = layered_pattern(capillary=capillary)
    model = fed(model, np.flatnonzero(model.built.cells.k == 3), influence, pressure=218.0)
    assert error(*both_ways(model, targets, money(model))) < 0.015
