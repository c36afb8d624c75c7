"""The compiled kernels against plain implementations."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from waterflood import plain
from waterflood.floods import flood, random_flood, well

from simulators.waterflood import Waterflood
from simulators.waterflood.solver import blocks, cholesky
from simulators.waterflood.time_steps import Tolerances


@pytest.mark.parametrize("seed", range(3))
def test_a_flood_with_every_map_matches_the_plain_implementation(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return rng.uniform(low, high, (7, 9))

    k = between(20, 200)
    k[3, 2:5] = 0
    wells = [
        well("injector", 0, 0, "bhp"),
        replace(well("producer", 8, 6, "bhp"), skin=2.0),
        replace(well("producer", 1, 5, "bhp"), radius=0.2),
    ]
    model = flood(
        k,
        wells,
        periods=(400,),
        compressibility=1e-3,
        dy=35.0,
        permy=k * between(0.3, 2),
        thickness=between(8, 12),
        porosity=between(0.15, 0.3),
        net_to_gross=between(0.6, 1),
        multx=between(0.2, 1),
        multy=between(0.2, 1),
    )
    model = replace(model, initial_water_saturation=between(0.2, 0.35))
    bhp = np.array([330.0, 180.0, 200.0])
    production = Waterflood(model, tolerances=Tolerances().refined(5)).run(bhp[:, None])
    assert production.water_produced.sum() > 0.2 * production.oil.sum()
    assert production.oil.sum(axis=1) * 1.1 == pytest.approx(
        plain.oil_by_well(model, bhp), rel=3e-3
    )


@numba.njit
def factorize_and_solve(pattern, lower, diagonal, x):
    cholesky.factorize(pattern, lower, diagonal, np.zeros(len(x)))
    cholesky.solve(pattern, lower, diagonal, x)


@pytest.mark.parametrize("size", [1, 2, 7, 60])
def test_the_sparse_factor_solves_as_numpy_does(size):
    rng = np.random.default_rng(size)
    a, b = rng.integers(size, size=(2, 2 * size), dtype=np.int32)
    a, b = a[a != b], b[a != b]
    weight, right = rng.random(len(a)), rng.normal(size=size)
    matrix = np.zeros((size, size))
    np.add.at(matrix, (a, b), -weight)
    matrix += matrix.T
    matrix += np.diag(0.01 - matrix.sum(axis=0))

    number, entry, pattern = cholesky.analyse(size, a, b)
    lower, diagonal, x = np.zeros(len(pattern.row)), np.empty(size), np.empty(size)
    np.add.at(lower, entry, -weight)
    diagonal[number], x[number] = matrix.diagonal(), right
    factorize_and_solve(pattern, lower, diagonal, x)
    assert x[number] == pytest.approx(np.linalg.solve(matrix, right))


@pytest.mark.parametrize("seed", range(5))
def test_blocks_of_cells_give_what_the_direct_solver_gives(seed, monkeypatch):
    model, targets = random_flood(seed)
    tight = Tolerances(imbalance=1e-5)
    iterated = Waterflood(model, tolerances=tight).run(targets).oil.sum(axis=1)
    monkeypatch.setattr(blocks, "_SIDES", ())
    waterflood = Waterflood(model, tolerances=tight)
    waterflood.prepare()
    direct = waterflood.run(targets).oil.sum(axis=1)
    waterflood.prepare()
    assert iterated == pytest.approx(direct, abs=1e-3 * direct.sum())
