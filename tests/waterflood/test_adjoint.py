"""The adjoint against central differences of the simulator itself."""

from dataclasses import replace

import numpy as np
import pytest
from waterflood.floods import flood, random_flood, well
from waterflood.layers import layered, random_layers

from simulators.model import Weights
from simulators.waterflood import Waterflood, simulator, tape
from simulators.waterflood.adjoint import stepping as backward
from simulators.waterflood.time_steps import Tolerances

# No step is cut and no solve is loose, so that differences see no jumps.
SMOOTH = Tolerances(1e-4, 1e-4, throughput=1e9, rate_error=1e9, front_error=1e9).refined(2)
SERIES = ("oil", "water_produced", "water_injected", "reservoir_pressure", "reservoir_volume")


def money(model):
    discount = 0.9 ** (model.schedule.report_edges[1:] / 365)
    return Weights(400 * discount, -30 * discount, -15 * discount)


def figure(weights, production):
    return sum(np.sum(getattr(weights, name) * getattr(production, name)) for name in SERIES)


def nudges(model, targets):
    on_rate = np.array([[w.control == "rate"] for w in model.wells])
    return np.where(on_rate, 2e-3 * targets, 0.1 * (targets > 0))


def both_ways(model, targets, weights, tolerances=SMOOTH):
    """What a nudge to each open well's target changes, by the adjoint and by differences."""
    waterflood, steps = Waterflood(model, tolerances=tolerances), nudges(model, targets)
    differences = np.zeros(targets.shape)
    for place in zip(*np.nonzero(steps), strict=True):
        nudge = np.zeros(targets.shape)
        nudge[place] = steps[place]
        up, down = (figure(weights, waterflood.run(targets + sign * nudge)) for sign in (1, -1))
        differences[place] = (up - down) / 2
    return waterflood.gradient(targets, lambda _: weights)[1] * steps, differences


def error(slopes, differences):
    return np.linalg.norm(slopes - differences) / np.linalg.norm(differences)


@pytest.fixture
def pattern():
    k = np.random.default_rng(0).uniform(50, 400, (11, 11))
    wells = [
        well("injector", 0, 0, bhp_limit=350),
        well("injector", 10, 10, bhp_limit=350),
        well("producer", 0, 10, bhp_limit=150),
        well("producer", 10, 0, "bhp"),
    ]
    targets = np.array([[20.0, 30], [25, 15], [18, 22], [230, 240]])
    return flood(k, wells, periods=(900, 900)), targets


@pytest.mark.parametrize("seed", range(12))
def test_money_on_rough_fields_with_wells_at_their_limits(seed):
    model, targets = random_flood(seed)
    slopes, differences = both_ways(model, targets, money(model))
    # In dollars. Where every well is at its limit, both are 0 but for rounding.
    assert np.linalg.norm(slopes - differences) < 0.03 * np.linalg.norm(differences) + 1


@pytest.mark.parametrize("seed", [3, 4, 6, 7, 10, 11])
def test_money_on_rough_layers_with_faults_and_a_water_leg(seed):
    model, targets = random_layers(seed)
    assert error(*both_ways(model, targets, money(model))) < 0.02


LAYERS = {
    "gravity": {},
    "a dip and a fault": {"dip": 2, "throw": 2},
    "capillarity": {"capillary": 0.5, "dip": 1},
    "no crossflow": {"crossflow": False, "dip": 2, "throw": 1},
    "thin layers": {"height": 1, "side": 80},
    "oil rates": {"limits": {2: {"oil_rate": 20}, 3: {"oil_rate": 25}}},
    "water rates": {"limits": {2: {"water_rate": 5}, 3: {"water_rate": 10}}},
    "reservoir rates": {"limits": {0: {"reservoir_rate": 40}, 3: {"reservoir_rate": 25}}},
    "downtime": {"limits": {w: {"efficiency": 0.6 + 0.1 * w} for w in range(4)}},
}


def layered_pattern(limits=None, **options):
    """`limits` are a deck's, by well."""
    k = np.random.default_rng(0).lognormal(5, 0.5, (4, 5, 7))
    wells = [
        well("injector", 0, 0, bhp_limit=300),
        well("injector", 6, 4, "bhp"),
        well("producer", 1, 4, bhp_limit=100),
        well("producer", 5, 0, "bhp"),
    ]
    model = layered(k, wells, (700, 700), **options)
    bores = list(model.built.bores)
    for w, own in (limits or {}).items():
        bores[w] = replace(bores[w], settings=(replace(bores[w].settings[0], **own),))
    targets = np.array([[30.0, 45], [206, 208], [35, 25], [194, 195]])
    return model.changed(bores=tuple(bores)), targets


@pytest.mark.parametrize("name", LAYERS)
def test_money_in_layers(name):
    model, targets = layered_pattern(**LAYERS[name])
    assert error(*both_ways(model, targets, money(model))) < 0.015


def test_a_water_cut_that_depends_on_how_the_layers_share_the_rate():
    """The limit is crossed within a step. Between two steps, the day of shutting stands still."""
    model, targets = layered_pattern({2: {"max_water_cut": 0.45}})
    assert error(*both_ways(model, targets, money(model))) < 0.03


@pytest.mark.parametrize("series", SERIES)
def test_each_series_under_weights_that_change_with_every_report_step(pattern, series):
    model, targets = pattern
    shape = len(model.wells), len(model.schedule.report_edges) - 1
    weights = Weights(**{series: np.random.default_rng(1).random(shape) ** 4})
    assert error(*both_ways(model, targets, weights)) < 0.01


def test_a_well_that_is_always_at_its_bhp_limit_has_no_slope(pattern):
    model, targets = pattern
    targets[0] = 1e5
    slopes = Waterflood(model).gradient(targets, lambda _: money(model))[1]
    assert not slopes[0].any() and slopes[2:].all()


@pytest.mark.parametrize("shut", [(0, 0), (1, 1), (2, 0), (2, 1)])
def test_a_shut_well_has_the_slope_of_opening_it_a_little(pattern, shut):
    model, targets = pattern
    waterflood, weights = Waterflood(model, tolerances=SMOOTH), money(model)
    targets[shut] = 0
    closed, slopes = waterflood.gradient(targets, lambda _: weights)
    targets[shut] = 0.01
    gain = figure(weights, waterflood.run(targets)) - figure(weights, closed)
    assert slopes[shut] == pytest.approx(gain / 0.01, abs=0.02 * np.abs(slopes[:3]).max())


def test_the_day_on_which_a_water_cut_shuts_a_well_moves_with_the_plan(pattern):
    model, targets = pattern
    wells = list(model.wells)
    wells[2] = replace(wells[2], max_water_cut=0.5)
    model = replace(model, wells=tuple(wells))
    oil = Waterflood(model).run(targets).oil[2]
    assert oil[5] > 0 and oil[-5] == 0
    own_oil = Weights(oil=np.array([[0.0], [0], [1], [0]]))
    assert error(*both_ways(model, targets, own_oil)) < 0.1


def test_a_gradient_comes_with_the_very_results_of_a_run(pattern):
    model, targets = pattern
    waterflood = Waterflood(model, threads=2)
    waterflood.prepare()
    plain = waterflood.run(targets)
    later, slopes = waterflood.gradient(targets, lambda _: money(model))
    waterflood.prepare()
    fresh, fresh_slopes = waterflood.gradient(targets, lambda _: money(model))
    assert np.array_equal(slopes, fresh_slopes)
    for name in SERIES:
        assert np.array_equal(getattr(plain, name), getattr(later, name))
        assert np.array_equal(getattr(plain, name), getattr(fresh, name))


def test_a_short_tape_gives_the_same_bits(pattern, monkeypatch):
    model, targets = pattern
    waterflood = Waterflood(model, tolerances=Tolerances().refined(6))
    whole = waterflood.gradient(targets, lambda _: money(model))[1]
    waterflood.prepare()
    recordings, record = [], backward.record
    monkeypatch.setattr(simulator, "_TAPE_BYTES", 0)
    monkeypatch.setattr(
        backward, "record", lambda *a: recordings.append(record(*a)) or recordings[-1]
    )
    assert np.array_equal(waterflood.gradient(targets, lambda _: money(model))[1], whole)
    assert recordings[0].work.clock["taken"][0] > 2 * len(recordings[0].tape.steps)


@pytest.mark.parametrize("field", [random_flood, random_layers])
def test_the_usual_loose_solve_is_near_a_tight_one_on_most_rough_fields(field):
    errors = []
    for model, targets in map(field, range(12)):
        loose, tight = (
            Waterflood(model, tolerances=tolerances).gradient(targets, lambda _, m=model: money(m))
            for tolerances in (Tolerances(), Tolerances(adjoint=1e-4))
        )
        steps = nudges(model, targets)
        errors.append(np.linalg.norm((loose[1] - tight[1]) * steps))
        errors[-1] /= np.linalg.norm(tight[1] * steps) + 1
    assert 0 < np.median(errors) < 0.02


@pytest.mark.parametrize("seed", [124, 172, 180])
def test_a_loose_solve_does_not_swamp_the_slope_of_a_bhp_well_that_holds_the_pressure(seed):
    model, targets = random_flood(seed)
    assert error(*both_ways(model, targets, money(model), Tolerances())) < 0.1


def test_a_factor_that_is_too_large_for_the_tape_is_worked_out_again(monkeypatch):
    model, targets = layered_pattern()
    monkeypatch.setattr(tape, "_MOST_ENTRIES", 0)
    Waterflood(model).prepare()
    assert error(*both_ways(model, targets, money(model))) < 0.015


def test_a_used_tape_gives_the_same_bits_as_a_new_one(pattern):
    model, targets = pattern
    waterflood = Waterflood(model)
    tape.drop_spares()
    slopes = []
    for plan in (targets, targets * [[3], [3], [3], [1]], targets):
        waterflood.prepare()
        slopes.append(waterflood.gradient(plan, lambda _: money(model))[1])
    assert np.array_equal(slopes[0], slopes[2])


def test_spare_tapes_serve_again_until_one_of_another_size_is_needed():
    widths = tape.Widths(64, 2, 3, 10, 5)
    first = tape.borrow(8, widths)
    tape.give_back(first)
    assert tape.borrow(8, widths) is first
    assert tape.borrow(8, widths) is not first
    tape.give_back(first)
    assert len(tape.borrow(9, widths).steps) == 9
    assert tape.borrow(8, widths) is not first
