"""Capillarity that is strong enough to couple the cells, and threshold pressures."""

from dataclasses import replace

import numpy as np
import pytest
from waterflood import layers
from waterflood.floods import well
from waterflood.layers import curves, layered, random_layers
from waterflood.test_adjoint import LAYERS, both_ways, error, layered_pattern, money
from waterflood.test_layers import BUOYANCY, SHUT, left_alone, simulated

from simulators.model import METRIC
from simulators.reservoir import Curves, EndPoints
from simulators.waterflood import Waterflood
from simulators.waterflood.time_steps import Tolerances


def with_capillarity(model, strength, spread=0.0):
    scale = np.random.default_rng(0).lognormal(0, spread, len(model.built.cells.k))
    return model.changed(curves=(curves(strength),), end_points=EndPoints(capillary_scale=scale))


def with_threshold(model, threshold, across):
    """On the faces between cells for which `across` differs."""
    faces = model.built.connections
    holds = threshold * (across[faces.first] != across[faces.second])
    return model.changed(connections=replace(faces, threshold=holds))


@pytest.mark.parametrize("strength", [2.0, 200.0])
def test_a_ripple_in_saturation_fades_as_diffusion_says(strength):
    count, side, s = 60, 1.0, np.array([0.0, 1.0])
    mobility = 1 / (2 * layers.WATER_VISCOSITY + 2 * layers.OIL_VISCOSITY)  # λw·λo / (λw + λo)
    diffusivity = METRIC.darcy * 100 * mobility * strength / 0.2
    days = (count * side / np.pi) ** 2 / diffusivity
    ripple = 0.02 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    model = layered(np.full((1, 1, count), 100.0), SHUT, (days,), side=side, compressibility=1e-8)
    model = model.changed(curves=(Curves(s, s, 1 - s, strength * (1 - s)),))
    compartment, work = simulated(model.with_cells(water_saturation=0.5 + ripple), np.zeros((1, 1)))
    assert compartment.rock.coupled and work.clock["taken"] < 40
    left = (work.state.saturation[compartment.slot] - 0.5) @ ripple / (ripple @ ripple)
    assert left == pytest.approx(np.exp(-1), rel=0.03)


@pytest.mark.parametrize("strength", [10.0, 1000.0])
def test_tight_rock_sucks_water_until_the_capillary_pressures_are_level(strength):
    model = layered(np.full((1, 2, 8), 200.0), SHUT, (2e4,), side=10, compressibility=1e-8)
    scale = np.where(model.built.cells.i < 4, 4.0, 1.0)
    model = model.changed(curves=(curves(strength),), end_points=EndPoints(capillary_scale=scale))
    sw = left_alone(model.with_cells(water_saturation=np.full(16, 0.575))).water_saturation
    # 4 × (0.8 − 0.65)² = (0.8 − 0.5)², and the two average 0.575.
    assert sw.ravel() == pytest.approx(np.where(scale > 1, 0.65, 0.5), abs=2e-3)


@pytest.mark.parametrize("seed", [1, 3, 7, 9, 16])
@pytest.mark.parametrize(("strength", "spread"), [(3, 0.7), (100, 0)])
def test_its_strength_limits_neither_the_step_nor_the_accuracy(seed, strength, spread):
    model, targets = random_layers(seed)
    without = simulated(with_capillarity(model, 0), targets)[1].clock["tried"]
    model = with_capillarity(model, strength, spread)
    assert simulated(model, targets)[1].clock["tried"] <= 1.2 * without
    finer = Waterflood(model, tolerances=Tolerances().refined(5)).run(targets)
    assert Waterflood(model).run(targets).oil.sum() == pytest.approx(finer.oil.sum(), rel=0.005)


def test_coupled_cells_conserve_each_phase():
    model, targets = random_layers(3)
    model = with_capillarity(model, 20, 0.5)
    first, last = (simulated(model, own)[1] for own in (0 * targets, targets))
    oil, water_produced, water_injected = last.report.series[:3].sum(axis=(1, 2))
    assert last.state.oil.sum() + oil == pytest.approx(first.state.oil.sum(), rel=1e-10)
    water = first.state.water.sum() + water_injected - water_produced
    assert last.state.water.sum() == pytest.approx(water, rel=1e-10)


@pytest.mark.parametrize("seed", [2, 3, 5, 8, 32, 61])
def test_extreme_layers_converge_under_it(seed):
    model, targets = random_layers(seed, extreme=True)
    model = with_capillarity(model, 5, 0.5)
    finer = Waterflood(model, tolerances=Tolerances().refined(3)).run(targets)
    assert Waterflood(model).run(targets).oil.sum() == pytest.approx(finer.oil.sum(), rel=0.03)


@pytest.mark.parametrize(
    ("name", "strength", "spread"),
    [
        ("gravity", 10, 0),
        ("a dip and a fault", 3, 0.5),
        ("thin layers", 30, 0.2),
        ("oil rates", 10, 0),
    ],
)
def test_money_has_the_slopes_of_its_differences(name, strength, spread):
    model, targets = layered_pattern(**LAYERS[name])
    model = with_capillarity(model, strength, spread)
    assert simulated(model, targets)[0].rock.coupled
    assert error(*both_ways(model, targets, money(model))) < 0.015


@pytest.mark.parametrize("bhp", [150.0, 190.0])
def test_a_sealed_block_drains_only_to_within_its_threshold(bhp):
    model = layered(np.full((1, 3, 6), 100.0), [well("producer", 0, 0, "bhp")])
    beyond = model.built.cells.i >= 3
    compartment, work = simulated(with_threshold(model, 20.0, beyond), np.array([[bhp]]))
    near = bhp + layers.GRAVITY * layers.OIL_DENSITY * layers.HEIGHT / 2
    expected = np.where(beyond, np.minimum(near + 20, model.built.cells.pressure), near)
    assert work.state.pressure[compartment.slot] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("share", "sinks"), [(0.45, True), (0.55, False)])
def test_water_sinks_only_if_its_weight_beats_the_threshold_of_both_phases(share, sinks):
    model = layered(np.full((2, 1, 1), 500.0), SHUT, (1e4,), vertical=1, compressibility=1e-8)
    model = with_threshold(model, share * BUOYANCY * layers.HEIGHT, model.built.cells.k)
    below = left_alone(model.with_cells(water_saturation=np.array([0.8, 0.2]))).cell_saturation[1]
    assert below > 0.5 if sinks else below == pytest.approx(0.2, abs=1e-4)


def test_money_across_a_threshold_has_the_slopes_of_its_differences():
    model, targets = layered_pattern(dip=1)
    model = with_threshold(model, 3.0, model.built.cells.j >= 2)
    assert error(*both_ways(model, targets, money(model))) < 0.015
