from dataclasses import replace

import numpy as np
import pytest
from benchmark_guide import npvs, on_builtin, seeded_plans
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from reservoir_opt import load_case
from simulators import catalog
from simulators.guide.coarsen import coarsened
from simulators.guide.fit import fitted
from simulators.model import SimulationError
from simulators.reservoir import (
    Aquifer,
    Bore,
    Cells,
    Completion,
    Connections,
    Curves,
    EndPoints,
    Liquid,
    Pvt,
    Reservoir,
    Setting,
    tank_influence,
)
from simulators.waterflood.mesh import lay_out

LIQUID = Liquid(900.0, *np.ones((3, 1)))
CURVES = Curves(*np.array([[0.2, 0.8], [0, 1], [1, 0], [0, 0]]))


def box(shape, conductance=lambda near, far: 1.0, wells=(), **changes):
    """`conductance` takes the `[k, j, i]` of the faces' cells, and a well is a `(j, i)`."""
    place, number = np.indices(shape).reshape(3, -1), np.arange(np.prod(shape)).reshape(shape)
    near, far = (
        np.concatenate([np.delete(number, end, axis).ravel() for axis in range(3)])
        for end in (-1, 0)
    )
    (k, j, i), one = place, np.ones(number.size)
    cells = Cells(i, j, k, one, 1.0 * k, 0 * k, 0 * k, 100 * one, 0.2 * one)
    bores = tuple(
        Bore(
            str(w), (Setting(0, "producer", "open", Completion(number[:, *w], one[: shape[0]], 0)),)
        )
        for w in wells
    )
    return Reservoir(
        shape=shape,
        cells=replace(cells, **{name: change(k, j, i) for name, change in changes.items()}),
        connections=Connections(
            near, far, np.ones(len(near)) * conductance(place[:, near], place[:, far])
        ),
        pvt=(Pvt(LIQUID, LIQUID, 1.0, 0.0),) * 2,
        curves=(CURVES, replace(CURVES, sw=np.array([0.4, 0.7]))),
        bores=bores,
    )


def coarse(reservoir, cells):
    return coarsened(reservoir, cells).reservoir


def drawdown(reservoir):
    """Between its first two wells, at a steady rate of 1."""
    faces, count = reservoir.connections, len(reservoir.cells.depth)
    links = [(faces.first, faces.second, faces.transmissibility)]
    for node, bore in enumerate(reservoir.bores[:2], count):
        own = bore.settings[0].completion
        links.append((own.cell, np.full(len(own.cell), node), own.factor))
    near, far, values = map(np.concatenate, zip(*links, strict=True))
    graph = coo_array((values, (near, far)), shape=(count + 2, count + 2))
    return spsolve(laplacian(graph + graph.T).tocsc()[:-1, :-1], np.eye(1, count + 1, count)[0])[-1]


def test_uniform_blocks_get_darcys_transmissibility():
    faces = coarse(
        box((1, 12, 24), lambda near, far: np.where(near[2] < far[2], 3, 5)), 32
    ).connections
    assert set(faces.transmissibility.round(9)) == {3, 5}  # square blocks of square cells


@pytest.mark.parametrize("cells", [1500, 300])
def test_the_drawdown_between_two_wells_stays(cells):
    random = np.random.default_rng(0)
    fine = box(
        (4, 36, 36), lambda near, _: random.lognormal(0, 0.3, near.shape[1]), [(9, 8), (26, 27)]
    )
    assert drawdown(coarse(fine, cells)) == pytest.approx(drawdown(fine), rel=0.05)


def test_a_leaking_fault_keeps_its_resistance():
    fine = box(
        (2, 20, 31),
        lambda near, far: np.where((near[2] == 12) & (far[2] == 13), 0.003, 1),
        [(9, 4), (9, 26)],
    )
    assert drawdown(coarse(fine, 100)) == pytest.approx(drawdown(fine), rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_fluids_compartments_regions_and_wells_survive(seed):
    random = np.random.default_rng(seed)
    shape, slant = (random.integers(1, 7), *random.integers(20, 40, 2)), random.uniform(-1, 1)

    def conductance(near, far):
        sealed = np.not_equal(*(i > 10 + slant * (j - 10) for _, j, i in (near, far)))
        return random.lognormal(0, 1.5, near.shape[1]) * ~sealed

    fine = box(
        shape,
        conductance,
        [(3, 3), (3, 4), (4, 3), (15, 18)],
        pore_volume=lambda k, j, i: random.lognormal(0, 1, len(k)),
        pvt_region=lambda k, j, i: (i + j > 25).astype(int),
        water_saturation=lambda k, j, i: np.where(k + i / 8 > 5, 1.0, 0.2),
    )
    most = len(fine.cells.depth) // 5
    merged = coarse(fine, most)
    assert most / 4 < len(merged.cells.depth) <= most

    def oil(model, group):
        cells = model.cells
        return np.sort(np.bincount(group, cells.pore_volume * (1 - cells.water_saturation)))

    for group in (Reservoir.compartments, lambda model: model.cells.pvt_region):
        assert oil(merged, group(merged)) == pytest.approx(oil(fine, group(fine)))
    own = np.concatenate([bore.settings[0].completion.cell for bore in merged.bores])
    assert len(set(own)) == len(own)
    cells = merged.cells
    assert len(set(zip(cells.k, cells.j, cells.i, strict=True))) == len(cells.depth)


def test_a_shale_and_a_contact_stay_between_blocks():
    fine = box(
        (9, 16, 16),
        lambda near, far: np.where((near[0] == 1) & (far[0] == 2), 1e-3, 1),
        water_saturation=lambda k, j, i: np.where(k > 6, 1.0, 0.2),
    )
    cells = coarse(fine, 70).cells
    assert (cells.depth.min(), set(cells.water_saturation.round(9))) == (0.5, {0.2, 1.0})


def test_connate_water_stays_still_where_rock_types_mix():
    def kind(k, j, i):
        return ((i + 2 * j + k) % 3 == 0).astype(int)

    merged = coarse(
        box(
            (2, 18, 18), saturation_region=kind, water_saturation=lambda *at: 0.2 + 0.2 * kind(*at)
        ),
        100,
    )
    water = merged.cells.water_saturation
    assert np.ptp(water) > 0 and merged.end_points.swcr == pytest.approx(water)


def test_the_blocks_form_a_grid_whose_faces_lie_in_the_simulators_bands():
    merged = coarse(box((6, 40, 40), wells=[(5, 5), (30, 30)]), 700)
    cells, faces = merged.cells, merged.connections
    place = np.array([cells.k, cells.j, cells.i])
    mesh, _ = lay_out(place, cells.pore_volume, cells.depth, *vars(faces).values())
    assert not len(mesh.near)


def test_a_guide_is_coarsened_to_a_cost_and_keeps_the_npv():
    case = load_case("cases/small")
    full = catalog.guide_model(case.model, case.flow)
    cheap = catalog.guide_model(case.model, case.flow, most_cost=0.8 * full.cost)
    assert not full.left_out
    assert cheap.cost <= 0.8 * full.cost
    assert f"merged into {cheap.cells:,}" in cheap.left_out[0]
    plans = seeded_plans(case, 3)
    true = npvs(case, plans)
    assert np.array_equal(npvs(on_builtin(case, full), plans), true)
    assert npvs(on_builtin(case, cheap), plans) == pytest.approx(true, abs=0.08 * true.max())


def test_channels_of_oil_keep_their_own_blocks_and_the_water_around_has_larger_ones():
    def wet(k, j, i):
        return np.where((k < 4) & (abs(i - j) < 4) & (j > 8) & (j < 30), 0.2, 1.0)

    cells = coarse(box((8, 40, 40), water_saturation=wet), 1500).cells
    oily = cells.water_saturation < 0.5
    assert set(cells.water_saturation.round(9)) == {0.2, 1.0}
    assert cells.pore_volume[~oily].mean() > 2 * cells.pore_volume[oily].mean()


def test_a_threshold_an_aquifer_and_scaled_capillarity_are_carried_over():
    fine, random = box((2, 20, 30)), np.random.default_rng(0)
    faces, own = fine.connections, fine.cells
    across = (own.i[faces.first] == 12) & (own.i[faces.second] == 13)
    edge, scale = np.flatnonzero(own.i == 0), random.lognormal(0, 1, len(own.i))
    days, drop = tank_influence(10.0, 1e4)
    aquifer = Aquifer(
        cell=edge, share=np.full(40, 1 / 40), depth=0, pressure=100, days=days, drop=drop
    )
    fine = replace(
        fine,
        connections=replace(faces, threshold=3.0 * across),
        curves=(replace(CURVES, capillary_pressure=np.array([2.0, 0])),),
        end_points=EndPoints(capillary_scale=scale, sowcr=np.where(own.j < 7, 0.3, np.nan)),
        aquifers=(aquifer,),
    )
    merged, block = coarsened(fine, 100)

    west, faces = np.bincount(block, own.i <= 12) > 0, merged.connections
    assert np.array_equal(west[block], own.i <= 12)
    assert faces.threshold == pytest.approx(3.0 * (west[faces.first] != west[faces.second]))
    assert not merged.cells.i[merged.aquifers[0].cell].any()
    pores, points = merged.cells.pore_volume, merged.end_points
    assert pores @ points.capillary_scale == pytest.approx(scale.sum())
    assert pores @ points.sowcr == pytest.approx(420 * 0.3 + 780 * 0.2)


def test_blocks_fitted_on_one_plan_give_the_oil_of_others():
    case = load_case("cases/small")
    guides = (
        catalog.guide_model(case.model, case.flow, 700, targets=targets)
        for targets in (None, case.initial_plan)
    )
    plans = seeded_plans(case, 3)
    true = npvs(case, plans)
    before, after = (np.abs(npvs(on_builtin(case, g), plans) / true - 1) for g in guides)
    assert after.mean() < before.mean() / 2


def test_a_fit_whose_simulation_fails_leaves_the_blocks_as_they_are():
    def fail(_):
        raise SimulationError("It took too many steps.")

    fine = box((2, 20, 30))
    assert fitted(merged := coarse(fine, 100), fine, fail) is merged
