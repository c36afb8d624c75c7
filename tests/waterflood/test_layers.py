"""Gravity, capillarity and crossflow, against analytic solutions and a plain implementation."""

from dataclasses import replace

import numpy as np
import pytest
from waterflood import layers, plain
from waterflood.floods import well
from waterflood.layers import GRAVITY, HEIGHT, TOP, layered, random_layers

from simulators.model import METRIC, SimulationError
from simulators.waterflood import Waterflood, stepping
from simulators.waterflood.attempts import until_sound
from simulators.waterflood.compartments import split
from simulators.waterflood.fluids import tabulate
from simulators.waterflood.solver.blocks import make_blocks, outline_of
from simulators.waterflood.time_steps import Tolerances

BUOYANCY = GRAVITY * (layers.WATER_DENSITY - layers.OIL_DENSITY)  # bar/m
SHUT = [well("producer", 0, 0)]  # a compartment with no well is not simulated


def left_alone(model, tolerances=None):
    return Waterflood(model, tolerances=tolerances).run(np.zeros((1, 1)))


def water_on_oil(count, days, **options):
    model = layered(np.full((count, 1, 1), 500.0), SHUT, (days,), vertical=1, **options)
    return model.with_cells(water_saturation=np.repeat([0.8, 0.2], count // 2))


def with_completion(model, number, status="shut", **changes):
    bores = list(model.built.bores)
    (setting,) = bores[number].settings
    setting = replace(setting, status=status, completion=replace(setting.completion, **changes))
    bores[number] = replace(bores[number], settings=(setting,))
    return model.changed(bores=tuple(bores))


def simulated(model, targets):
    """The largest compartment, and all that the simulator holds of it on the last day."""
    reservoir = model.reservoir()
    fluids = tabulate(reservoir.pvt, reservoir.curves)
    compartment = max(split(model, reservoir, fluids), key=lambda c: len(c.cells))
    blocks, own = make_blocks(outline_of(compartment)), targets[compartment.well_numbers]

    def simulate(_, tolerances):
        problem = stepping.pose(compartment, blocks, fluids, own, tolerances)
        return stepping.simulate(problem, model.schedule)

    return compartment, until_sound(simulate, Tolerances(), len(compartment.cells))


def test_water_sinks_through_oil_at_the_greatest_counter_current_flux():
    """So it is at the first contact, until the waves come back from the column's ends."""
    days, height, s = 125.0, 0.1, np.linspace(0, 1, 1001)
    water, oil = 0.6 * s**2 / layers.WATER_VISCOSITY, 0.9 * (1 - s) ** 2 / layers.OIL_VISCOSITY
    flux = METRIC.darcy * 500 * BUOYANCY * np.max(water * oil / (water + oil))
    model = water_on_oil(800, days, height=height)
    sw = left_alone(model, Tolerances().refined(2)).cell_saturation[:, 0, 0]
    assert (sw[0], sw[-1]) == pytest.approx((0.8, 0.2), abs=0.02)
    assert 0.2 * height * np.sum(sw[400:] - 0.2) == pytest.approx(flux * days, rel=0.02)


def test_a_closed_column_ends_with_its_oil_on_its_water():
    sw = left_alone(water_on_oil(10, 3e4)).cell_saturation[:, 0, 0]
    assert sw == pytest.approx(np.repeat([0.2, 0.8], 5), abs=0.01)
    assert sw.mean() == pytest.approx(0.5, abs=1e-4)


def test_a_closed_column_ends_with_capillarity_balancing_gravity():
    model = water_on_oil(10, 1e4, capillary=2.0)
    sw, (curves,) = left_alone(model).cell_saturation[:, 0, 0], model.built.curves
    capillary = np.interp(sw, curves.sw, curves.capillary_pressure)
    assert -np.diff(capillary) == pytest.approx(BUOYANCY * HEIGHT, rel=0.01)


@pytest.mark.parametrize("capillary", [0.0, 0.5])
def test_a_faulted_reservoir_at_rest_stays_at_rest(capillary):
    k = np.random.default_rng(0).lognormal(5, 1, (6, 5, 8))
    model = layered(k, SHUT, (1e4,), dip=1.5, throw=2, capillary=capillary, compressibility=1e-7)
    depth, (curves,), contact = model.built.cells.depth, model.built.curves, TOP + 30.2
    # The pressure is the oil's, and below the contact that follows the water's.
    pressure = 200 + GRAVITY * layers.OIL_DENSITY * (depth - TOP)
    pressure += BUOYANCY * np.maximum(depth - contact, 0)
    sw = np.where(depth > contact, 0.8, 0.2)
    if capillary:
        sw = np.interp(BUOYANCY * (depth - contact), -curves.capillary_pressure, curves.sw)
    model = model.with_cells(pressure=pressure, water_saturation=sw)
    compartment, work = simulated(model, np.zeros((1, 1)))
    assert work.state.saturation[compartment.slot] == pytest.approx(sw, abs=1e-4)
    assert work.state.pressure[compartment.slot] == pytest.approx(pressure, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_each_phase_is_conserved_in_layers(seed):
    model, targets = random_layers(seed)
    compartment, work = simulated(model, targets)
    cells, compressibility = model.built.cells, model.built.pvt[0].rock_compressibility

    def in_place(pressure, sw):
        x = compressibility * (pressure - 200)
        liquid = cells.pore_volume[compartment.cells] * (1 + x + x**2 / 2) ** 2
        return np.array([liquid @ sw, liquid @ (1 - sw)])

    first = in_place(cells.pressure[compartment.cells], cells.water_saturation[compartment.cells])
    oil, water_produced, water_injected = work.report.series[:3].sum(axis=(1, 2))
    expected, state = first + np.array([water_injected - water_produced, -oil]), work.state
    assert [state.water.sum(), state.oil.sum()] == pytest.approx(expected, rel=1e-10)
    held = in_place(state.pressure[compartment.slot], state.saturation[compartment.slot])
    assert held == pytest.approx(expected, abs=2e-3 * first.sum())


@pytest.mark.parametrize("crossflow", [True, False])
def test_a_stopped_well_lets_one_layer_feed_another_only_with_crossflow(crossflow):
    model = layered(np.full((2, 3, 3), 100.0), SHUT, vertical=0, crossflow=crossflow)
    model = with_completion(model, 0, "stopped")
    cells = model.built.cells
    first = cells.pressure + 40 * cells.k
    compartment, work = simulated(model.with_cells(pressure=first), np.full((1, 1), np.nan))
    expected = cells.pressure + 20 if crossflow else first
    assert work.state.pressure[compartment.slot] == pytest.approx(expected, abs=0.1)
    assert not work.report.series[:3].any()


@pytest.mark.parametrize(("seed", "capillary"), [(0, 0.0), (1, 0.4), (2, 0.4)])
def test_a_faulted_flood_matches_the_plain_implementation(seed, capillary):
    k = np.random.default_rng(seed).lognormal(5.5, 0.5, (4, 3, 6))
    k[1, 1, 1:3] = 0
    wells = [well("injector", 0, 0, "bhp"), *(well("producer", 5, j, "bhp") for j in (0, 2))]
    model = layered(k, wells, (1500,), dip=-1.5, throw=1, capillary=capillary, compressibility=1e-8)
    for w in (1, 2):
        own = model.built.bores[w].settings[0].completion
        cell, factor = own.cell[w : w + 1], own.factor[w : w + 1]
        depth = model.built.cells.depth[cell[0]]
        model = with_completion(model, w, cell=cell, factor=factor, reference_depth=depth)
    bhp = np.array([206.0, 197.0, 198.0])
    oil, sw = plain.layered_flood(model, bhp)
    assert np.ptp(model.built.to_grid(sw)[[0, 3], :, 3].mean(axis=1)) > 0.05, "water has slumped"
    for tolerances, error in ((None, 0.015), (Tolerances().refined(6), 0.003)):
        production = Waterflood(model, tolerances=tolerances).run(bhp[:, None])
        assert production.oil.sum(axis=1) == pytest.approx(oil, rel=error)
        assert production.cell_saturation[k > 0] == pytest.approx(sw, abs=3 * error)


@pytest.mark.parametrize("height", [1.0, 0.3])
def test_thin_layers_get_steps_that_are_short_enough(height):
    rng = np.random.default_rng(0)
    k = rng.lognormal(6, 0.6, (12, 1, 1)) * rng.lognormal(0, 0.3, (12, 6, 6))
    wells = [well("injector", 0, 0), well("producer", 5, 5, "bhp")]
    model = layered(k, wells, (3650,), vertical=0.3, height=height, side=100)
    targets = np.array([[model.built.cells.pore_volume.sum() / 3650], [190]])
    finer = Waterflood(model, tolerances=Tolerances().refined(10)).run(targets)
    assert Waterflood(model).run(targets).oil.sum() == pytest.approx(finer.oil.sum(), rel=0.0075)


@pytest.mark.parametrize("seed", [2, 3, 5, 8, 32, 48, 61, 75, 170, 238])
def test_extreme_layers_converge_to_what_shorter_steps_give(seed):
    model, targets = random_layers(seed, extreme=True)
    finer = Waterflood(model, tolerances=Tolerances().refined(3)).run(targets)
    assert Waterflood(model).run(targets).oil.sum() == pytest.approx(finer.oil.sum(), rel=0.03)


def test_steps_are_shortened_until_no_cell_gives_more_than_it_holds():
    sw = left_alone(water_on_oil(10, 3e5)).cell_saturation[:, 0, 0]
    assert sw == pytest.approx(np.repeat([0.2, 0.8], 5), abs=0.01)


def test_an_overshoot_that_no_step_cures_is_an_error():
    with pytest.raises(SimulationError, match="gravity or capillarity acts too fast"):
        left_alone(water_on_oil(10, 1e8))


def test_a_slight_overshoot_that_outlasts_very_short_steps_is_no_error():
    model, targets = random_layers(156, extreme=True)
    cells = model.built.cells
    in_place = np.sum(cells.pore_volume * (1 - cells.water_saturation))
    assert 0 < Waterflood(model).run(targets).oil.sum() < in_place
