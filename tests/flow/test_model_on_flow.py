"""A `Model` on the real Flow, against hand calculations."""

import math
import pickle
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from flow.fields import model, pair, well
from hypothesis import given
from hypothesis import strategies as st

from simulators.deck.from_maps import deck_names
from simulators.flow.simulator import Flow
from simulators.maps import Fluid, RelPerm
from simulators.model import FIELD, METRIC

ODD_NAMES = ["<b>A&B</b>", "=1+1", "O'Neil 1/2", "LONG_NAME_1", "LONG_NAME_2", "P*", "FIELD", "Å--"]


def run(field, targets):
    return Flow(field).run(np.array(targets, dtype=float))


def liquid(field, production):
    return field.schedule.sum_by_period(production.oil + production.water_produced)


@pytest.mark.flow
@pytest.mark.parametrize("units", [METRIC, FIELD])
@pytest.mark.parametrize("along_y", [False, True])
def test_steady_flow_through_a_row_of_unlike_cells_follows_darcy(units, along_y):
    k, h, ntg = np.array([[80.0, 200, 50, 120], [10, 4, 7, 12], [1, 0.5, 0.8, 0.9]])
    multiplier = np.array([1, 0.25, 1, 1])
    shape, far = ((4, 1), (0, 3)) if along_y else ((1, 4), (3, 0))
    along, across = ("y", "x") if along_y else ("x", "y")
    maps = {f"perm{along}": k, f"perm{across}": 4 * k, f"mult{along}": multiplier}
    maps |= {"thickness": h, "net_to_gross": ntg}
    wells = [
        well("I", "injector", 0, 0, "bhp", skin=2.0),
        well("P", "producer", *far, "bhp", radius=0.2, skin=-1.0),
    ]
    field = replace(
        model(wells, shape, **{key: values.reshape(shape) for key, values in maps.items()}),
        units=units,
        water=Fluid(0.5, 1e-7, 1.05),
        relperm=RelPerm(np.array([0.0, 1]), np.array([0.0, 1]), np.array([1.0, 0])),
        initial_water_saturation=np.ones(shape),
    )

    production = run(field, [[260, 260], [240, 240]])

    kh = k * h * ntg
    faces = np.sum((0.5 / kh[:-1] + 0.5 / kh[1:]) / multiplier[:-1])
    peaceman = 0.28 * 20 * math.sqrt(2 + 0.5) / (2**0.5 + 2**-0.5)
    skins = [math.log(peaceman / w.radius) + w.skin for w in wells]
    resistance = faces + skins[0] / (4 * math.pi * kh[0]) + skins[1] / (4 * math.pi * kh[3])
    rate = units.darcy * 20 / (0.5 * 1.05 * resistance)
    assert production.water_produced[1, -1] / 30 == pytest.approx(rate, rel=1e-3)


@pytest.mark.flow
def test_wells_shut_and_reopen_under_both_controls_and_may_share_a_cell():
    wells = [
        well("I", "injector", 0, 0),
        well("P", "producer", 6, 4),
        well("B", "producer", 6, 4, "bhp"),
    ]
    field = model(wells, periods=(30.0,) * 4)

    production = run(field, [[0, 20, 0, 30], [0, 10, 0, 5], [0, 240, 0, 235]])

    assert production.water_injected[0] == pytest.approx([0, 600, 0, 900], rel=1e-4)
    assert liquid(field, production)[1] == pytest.approx([0, 300, 0, 150], rel=1e-4)
    assert production.bhp[2] == pytest.approx([0, 240, 0, 235])
    assert list(production.oil[2] > 0) == [False, True, False, True]


@pytest.mark.flow
def test_a_producer_that_cannot_flow_starts_once_the_pressure_has_risen():
    field = model([well("I", "injector", 0, 0), well("P", "producer", 6, 4, "bhp")], periods=(300,))

    production = run(field, [[3], [330]])

    assert production.oil[1, [0, -1]] / 30 == pytest.approx([0, 3], rel=0.05)
    # Flow may shut it until it can flow, and a shut well has no BHP.
    bhp, flowing = production.bhp[1], production.oil[1] > 0
    assert bhp[flowing | (bhp > 0)] == pytest.approx(330)


@pytest.mark.flow
def test_the_all_shut_plan_gives_nothing_and_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    production = run(pair(), np.zeros((2, 2)))

    assert not np.any([production.oil, production.water_injected, production.bhp])
    assert not list(tmp_path.iterdir())


@pytest.mark.flow
def test_the_final_saturation_holds_the_water_that_stayed():
    active = np.ones((5, 7), dtype=bool)
    active[0, 3:] = False
    field = pair(active=active)

    production = run(field, [[40, 40], [40, 40]])

    saturation = production.water_saturation
    assert np.array_equal(np.isnan(saturation), ~active)
    stayed = production.water_injected.sum() - production.water_produced.sum()
    assert np.nansum(saturation - 0.2) * 20 * 20 * 10 * 0.2 == pytest.approx(stayed, rel=0.01)
    assert saturation[0, 0] == np.nanmax(saturation)


@pytest.mark.flow
def test_each_compartment_has_its_own_pressure_and_volumes_are_at_reservoir_conditions():
    active = np.ones((5, 7), dtype=bool)
    active[:, [3, 5]] = False
    field = model([well("I", "injector", 0, 0), well("P", "producer", 6, 4)], active=active)
    field = replace(field, oil=Fluid(3.0, 1e-4, 1.2))

    production = run(field, [[0.2, 0.2], [0.05, 0.05]])

    storage = np.array([15, 5]) * 800 * (4e-5 + 0.8 * 1e-4 + 0.2 * 4e-5)
    moved = 180 * np.array([0.2, 0.05 * 1.2])
    rise = production.reservoir_pressure[:, -1] - 250
    assert rise == pytest.approx([1, -1] * moved / storage, rel=0.03)
    assert production.reservoir_volume.sum(axis=1) == pytest.approx(moved, rel=0.01)


@pytest.mark.flow
def test_a_producer_past_its_water_cut_stays_shut_under_new_targets():
    wells = [well("I", "injector", 0, 0), well("P", "producer", 1, 0, max_water_cut=0.3)]
    field = model([*wells, well("Q", "producer", 6, 4, "bhp")], periods=(90.0, 30.0, 30.0, 30.0))

    production = run(field, [[40] * 4, [20, 25, 0, 15], [240] * 4])

    assert production.oil[1, 0] > 0
    assert not np.any([production.oil[1, 3:], production.bhp[1, 3:]])


@pytest.mark.flow
def test_curves_that_never_reach_zero_stay_constant_beyond_their_table():
    curves = RelPerm(np.array([0.3, 0.7]), np.array([0.05, 0.5]), np.array([0.6, 0.1]))

    production = run(replace(pair(), relperm=curves), [[1, 1], [1, 1]])

    water_to_oil = production.water_produced[1, 0] / production.oil[1, 0]
    assert water_to_oil == pytest.approx((0.05 / 0.5) / (0.6 / 3.0), rel=1e-3)


@pytest.mark.flow
def test_long_report_steps_do_not_coarsen_the_solution():
    field = pair(periods=(360.0,))
    yearly = replace(field, schedule=replace(field.schedule, report_step=360.0))

    fine, coarse = (run(each, [[60], [60]]) for each in (field, yearly))

    assert coarse.oil.shape == (2, 1)
    assert coarse.oil.sum() == pytest.approx(fine.oil.sum(), rel=1e-6)


@pytest.mark.flow
def test_odd_names_each_get_their_own_results_also_from_a_pickled_copy():
    wells = [well(name, "producer", k % 7, k // 7) for k, name in enumerate(ODD_NAMES)]
    field = model(wells, periods=(10.0,))
    rates = np.arange(1, len(wells) + 1)[:, None] / 10

    production = pickle.loads(pickle.dumps(Flow(field))).run(rates)

    assert liquid(field, production) == pytest.approx(10 * rates, rel=1e-4)


@given(st.lists(st.text("AW_1é'/ *-\n", min_size=1, max_size=11), unique=True, max_size=40))
def test_names_in_a_deck_are_short_plain_and_distinct(names):
    aliases = deck_names([well(name, "producer", 0, 0) for name in names])

    assert len(set(aliases)) == len(names)
    assert all(len(alias) <= 8 and set(alias) <= set("AWe_-0123456789") for alias in aliases)


def test_a_plain_name_is_kept_even_if_an_earlier_alias_would_take_it():
    wells = [well(name, "producer", 0, 0) for name in ("P 1", "P_1", "007")]

    assert deck_names(wells) == ("P_1_1", "P_1", "007")


@pytest.mark.parametrize("target", [math.nan, -1.0, math.inf])
def test_impossible_targets_are_refused(target):
    with pytest.raises(ValueError, match="Well P cannot take"):
        run(pair(), [[1, 1], [1, target]])
