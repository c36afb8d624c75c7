"""The simulator against analytic solutions and conservation laws."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from waterflood.floods import extreme_flood, flood, random_flood, well

from simulators.maps import Fluid
from simulators.model import FIELD, Schedule
from simulators.waterflood import Waterflood, stepping
from simulators.waterflood.compartments import split
from simulators.waterflood.fluids import tabulate
from simulators.waterflood.solver.blocks import make_blocks, outline_of
from simulators.waterflood.time_steps import Tolerances

CELL_PORE_VOLUME = 800.0
FINE = Tolerances().refined(5)


def run(model, targets, tolerances=None):
    targets = np.array(targets, dtype=float).reshape(len(model.wells), -1)
    return Waterflood(model, tolerances=tolerances).run(targets)


def growth(compressibility, rise):
    x = compressibility * rise
    return 1 + x + x**2 / 2


def liquid_rates(model, production):
    volume = production.oil + production.water_produced + production.water_injected
    return volume / np.diff(model.schedule.report_edges)


@pytest.mark.parametrize("oil_viscosity", [0.5, 3.0, 100.0])
@pytest.mark.parametrize(
    ("along_y", "tolerances", "error"),
    [(False, None, 0.02), (False, FINE, 0.005), (True, FINE, 0.005)],
)
def test_recovery_follows_buckley_leverett(oil_viscosity, along_y, tolerances, error):
    cells, injected = 600, 2.0  # pore volumes
    far = (0, cells - 1) if along_y else (cells - 1, 0)
    wells = [well("injector", 0, 0), well("producer", *far, "bhp")]
    model = flood(np.full((cells, 1) if along_y else (1, cells), 1e5), wells, compressibility=1e-3)
    model = replace(model, oil=Fluid(oil_viscosity, 1e-7, 1.0), water=Fluid(0.5, 1e-7, 1.0))
    pore_volume = cells * CELL_PORE_VOLUME
    production = run(model, [injected * pore_volume / 1825, 250], tolerances)

    # Welge's construction is this envelope: the mean saturation is min over S of S + t·(1 − f).
    s = np.linspace(0, 1, 4001)
    water, oil = 0.6 * s**2 / 0.5, 0.9 * (1 - s) ** 2 / oil_viscosity
    time = injected * model.schedule.report_edges[1:, None] / 1825
    exact = np.min(0.6 * s + time * oil / (water + oil), axis=1)
    recovery = np.cumsum(production.oil[1]) / pore_volume
    assert recovery == pytest.approx(exact, abs=error)


@pytest.mark.parametrize("seed", range(12))
def test_each_phase_is_conserved(seed):
    model, targets = random_flood(seed)
    reservoir = model.reservoir()
    fluids = tabulate(reservoir.pvt, reservoir.curves)
    compartment = max(split(model, reservoir, fluids), key=lambda c: len(c.well_numbers))
    mesh, blocks = compartment.mesh, make_blocks(outline_of(compartment))
    own = targets[compartment.well_numbers]
    work = stepping.simulate(
        stepping.pose(compartment, blocks, fluids, own, Tolerances()), model.schedule
    )
    state = work.state
    oil, water_produced, water_injected = work.report.series[:3].sum(axis=(1, 2))
    first = np.array([0.2 / 1.02, 0.8 / 1.1]) * mesh.pore_volume.sum()
    expected = first + np.array([water_injected - water_produced, -oil])
    assert [state.water.sum(), state.oil.sum()] == pytest.approx(expected, rel=1e-11)

    # The final pressure and saturation must hold those volumes too.
    rise = state.pressure - 250
    pores = mesh.pore_volume * growth(model.grid.rock_compressibility, rise)
    held = [
        np.sum(pores * share * growth(fluid.compressibility, rise)) / fluid.volume_factor
        for share, fluid in ((state.saturation, model.water), (1 - state.saturation, model.oil))
    ]
    assert held == pytest.approx(expected, abs=2e-3 * first.sum())


def test_a_five_spot_is_symmetric():
    corners = [well("producer", i, j, "bhp") for i in (0, 20) for j in (0, 20)]
    model = flood(np.full((21, 21), 200), [well("injector", 10, 10), *corners])
    production = run(model, [200, 200, 200, 200, 200], FINE)
    oil, saturation = production.oil[1:].sum(axis=1), production.water_saturation
    assert production.water_produced[1:].sum() > 0.2 * oil.sum()
    assert oil == pytest.approx(oil.mean(), rel=1e-4)
    for mirrored in (saturation.T, saturation[::-1], saturation[:, ::-1]):
        assert mirrored == pytest.approx(saturation, abs=5e-4)


def test_a_closed_tank_loses_pressure_as_its_material_balance_says():
    model = flood(np.full((9, 9), 1e5), [well("producer", 4, 4, bhp_limit=1)], periods=(365,))
    production = run(model, [2.0])
    rise = production.bhp[0] - 250
    pore_volume = 81 * CELL_PORE_VOLUME
    oil_space = pore_volume * (growth(4e-5, rise) - 0.2 / growth(4e-5, rise))
    produced = (0.8 * pore_volume - oil_space * growth(1e-4, rise)) / 1.1
    assert rise[-1] < -90
    assert produced == pytest.approx(np.cumsum(production.oil[0]), rel=3e-3)


def test_a_tank_at_fixed_bhp_declines_exponentially():
    model = flood([[0.05]], [well("producer", 0, 0, "bhp")], periods=(20,))
    model = replace(model, schedule=Schedule(model.schedule.start, (20,), report_step=2))
    radius = 0.14 * np.hypot(20, 20)
    productivity = 0.00852702 * 2 * np.pi * 0.05 * 10 / np.log(radius / 0.1) * 0.9 / 3
    storage = CELL_PORE_VOLUME * (4e-5 + 0.2 * 4e-5 + 0.8 * 1e-4)
    days = model.schedule.report_edges[1:]
    exact = 10 * storage / 1.1 * (1 - np.exp(-days * productivity / storage))
    assert np.cumsum(run(model, [240]).oil[0]) == pytest.approx(exact, rel=0.015)


def test_a_producer_falls_to_its_limit_and_returns_to_its_rate():
    wells = [well("injector", 0, 0, bhp_limit=350), well("producer", 8, 8, bhp_limit=150)]
    model = flood(np.full((9, 9), 300), wells, periods=(365, 365))
    production = run(model, [[0, 30], [5, 5]])
    rate, bhp = liquid_rates(model, production), production.bhp
    assert rate[1, 0] == pytest.approx(5) and bhp[1, 0] > 150
    assert rate[1, 11] < 0.05 and bhp[1, 11] == pytest.approx(150, abs=0.1)
    assert rate[1, 14:] == pytest.approx(5)
    # The injector, shut at first, fills the tank and ends at its own limit.
    assert not bhp[0, :12].any() and not rate[0, :12].any()
    assert rate[0, 12] == pytest.approx(30)
    assert bhp[0, -1] == pytest.approx(350) and rate[0, -1] == pytest.approx(5.4, rel=0.05)


def test_a_well_never_flows_backwards():
    wells = [well("injector", 0, 0, "bhp"), well("producer", 4, 4, "bhp")]
    production = run(flood(np.full((5, 5), 100), wells), [200, 300])
    assert not production.oil.any() and not production.water_injected.any()


def test_field_units_give_the_same_flood():
    model, targets = random_flood(3)
    feet, psi, barrels = 1 / 0.3048, 14.503774, 6.2898108
    grid = model.grid

    def per_psi(fluid):
        return replace(fluid, compressibility=fluid.compressibility / psi)

    in_field_units = replace(
        model,
        units=FIELD,
        grid=replace(
            grid,
            dx=grid.dx * feet,
            dy=grid.dy * feet,
            thickness=grid.thickness * feet,
            rock_compressibility=grid.rock_compressibility / psi,
        ),
        oil=per_psi(model.oil),
        water=per_psi(model.water),
        initial_pressure=250 * psi,
        wells=tuple(
            replace(w, radius=w.radius * feet, bhp_limit=w.bhp_limit * psi) for w in model.wells
        ),
    )
    scale = np.array([[barrels if w.control == "rate" else psi] for w in model.wells])
    expected = run(model, targets).oil.sum(axis=1) * barrels
    assert expected.sum() > 0
    assert run(in_field_units, targets * scale).oil.sum(axis=1) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_rough_fields_respect_targets_and_agree_with_shorter_steps(seed):
    model, targets = random_flood(seed)
    production, finer = run(model, targets), run(model, targets, FINE)
    assert min(production.oil.min(), production.water_produced.min()) >= 0
    on_rate = np.array([w.control == "rate" for w in model.wells])
    ceiling = np.repeat(targets, model.schedule.steps_per_period, axis=1)
    assert np.all(liquid_rates(model, production)[on_rate] <= ceiling[on_rate] * (1 + 1e-9))
    saturation = production.water_saturation[model.grid.active]
    assert saturation.min() > 0.19 and saturation.max() < 0.81
    error = np.abs((production.oil - finer.oil).sum(axis=1)).sum()
    assert error <= 0.02 * finer.oil.sum()


def test_a_flood_of_thousands_of_pore_volumes_yields_just_the_movable_oil():
    wells = [well("injector", 0, 0, bhp_limit=350), well("producer", 6, 6, bhp_limit=150)]
    k = np.random.default_rng(0).uniform(50, 400, (7, 7))
    model = flood(k, wells, periods=(365, 365), porosity=np.full((7, 7), 5e-6))
    movable = 49 * 4000 * 5e-6 * 0.6 / 1.1
    for targets in itertools.product([100, 200], repeat=4):
        assert run(model, targets).oil.sum() == pytest.approx(movable, rel=0.02)


@pytest.mark.parametrize("seed", [*range(16), 108, 112, 232])
def test_extreme_fields_converge_to_what_shorter_steps_give(seed):
    model, targets = extreme_flood(seed)
    production, finer = run(model, targets), run(model, targets, Tolerances().refined(3))
    assert production.oil.sum() == pytest.approx(finer.oil.sum(), rel=0.02)
    saturation = production.water_saturation[model.grid.active]
    assert saturation.min() > 0.19 and saturation.max() < 0.81
