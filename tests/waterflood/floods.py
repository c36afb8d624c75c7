"""Small models for the simulator's tests, built without the case reader."""

import datetime
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from simulators.maps import Fluid, Grid, MapModel, RelPerm
from simulators.model import METRIC, Schedule, Well


def well(kind, i, j, control="rate", bhp_limit=None):
    return Well(f"{kind}-{i}-{j}", kind, i, j, 0.0, 0.0, control, bhp_limit)


def flood(permeability, wells, periods=(1825.0,), compressibility=1.0, **grid_changes):
    """`compressibility` scales that of rock and both fluids."""
    k = np.asarray(permeability, dtype=float)
    ones = np.ones_like(k)
    grid = Grid(
        20.0, 20.0, 10 * ones, k, k, 0.2 * ones, ones, k > 0, ones, ones, 4e-5 * compressibility
    )
    return MapModel(
        units=METRIC,
        grid=replace(grid, **grid_changes),
        oil=Fluid(3.0, 1e-4 * compressibility, 1.1),
        water=Fluid(0.5, 4e-5 * compressibility, 1.02),
        relperm=RelPerm.corey(0.2, 0.2, 0.6, 0.9, 2, 2),
        initial_pressure=250.0,
        initial_water_saturation=0.2 * ones,
        wells=tuple(wells),
        schedule=Schedule(datetime.date(2030, 1, 1), tuple(periods)),
    )


def random_flood(seed, size=(8, 30)):
    """A rough field with holes and faults, and a plan that shuts, limits and reopens wells."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(*size, 2))

    def rough(spread):
        noise = gaussian_filter(rng.normal(size=shape), rng.uniform(0.5, 3))
        return np.exp(spread * (noise - noise.mean()) / noise.std())

    k = 10 ** rng.uniform(1, 3) * rough(rng.uniform(0, 2))
    k[rng.random(shape) < rng.choice([0, 0.15])] = 0
    multx = np.ones(shape)
    multx[rng.integers(3) :, shape[1] // 2] = rng.choice([0, 0.01, 1])
    cells = rng.choice(np.argwhere(k > 0), rng.integers(3, 12), replace=False)
    kinds = ["injector" if n % 3 == 0 else "producer" for n in range(len(cells))]
    limit = {"injector": 350.0, "producer": 150.0}
    wells = [
        well(kind, i, j, rng.choice(["rate", "rate", "bhp"]), limit[kind])
        for kind, (j, i) in zip(kinds, cells, strict=True)
    ]
    periods = rng.uniform(200, 1500, rng.integers(1, 4))
    model = flood(
        k,
        wells,
        periods,
        10 ** rng.uniform(-1, 0.5),
        permy=k * rng.choice([1, 1, 0.1, 5]),
        porosity=np.minimum(0.2 * rough(0.3), 0.4),
        multx=multx,
    )
    model = replace(model, oil=replace(model.oil, viscosity=10 ** rng.uniform(-0.3, 1.7)))

    share = rng.random((len(wells), len(periods)))
    top = 800 * k.size / periods.sum() / len(wells) * 10 ** rng.uniform(0, 1)
    bhp = np.array([[limit[w.kind]] for w in wells]) * share + 250 * (1 - share)
    on_rate = np.array([[w.control == "rate"] for w in wells])
    return model, np.where(on_rate, top * share, bhp) * (rng.random(share.shape) > 0.15)


def extreme_flood(seed):
    """Its porosity is cut by up to 10⁵, or its cells' permeabilities span seven decades."""
    model, targets = random_flood(seed)
    rng, grid = np.random.default_rng([seed, 1]), model.grid
    if seed % 2:
        contrast = 10 ** rng.uniform(-3.5, 3.5, grid.shape)
        grid = replace(grid, permx=grid.permx * contrast, permy=grid.permy * contrast)
    else:
        cut = 10 ** -rng.uniform(0, 5, grid.shape if seed % 4 else None)
        grid = replace(grid, porosity=grid.porosity * cut)
    return replace(model, grid=grid), targets
