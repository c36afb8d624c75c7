"""Small 3-D models for the simulator's tests, built without a deck."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
from waterflood.floods import well

from simulators.model import METRIC, Schedule, Units
from simulators.reservoir import (
    Bore,
    Cells,
    Completion,
    Connections,
    Curves,
    Liquid,
    Pvt,
    Reservoir,
    Setting,
)

HEIGHT, TOP = 4.0, 2000.0  # m
GRAVITY = 9.80665e-5  # bar for each kg/m³ and m
OIL_DENSITY, WATER_DENSITY, OIL_VISCOSITY, WATER_VISCOSITY = 800.0, 1000.0, 2.0, 0.5


@dataclass(frozen=True)
class Layered:
    """As much of a `Model` as the simulator asks for."""

    built: Reservoir
    wells: tuple
    schedule: Schedule
    units: Units = METRIC
    deck_path = None

    def reservoir(self):
        return self.built

    def changed(self, **parts):
        return replace(self, built=replace(self.built, **parts))

    def with_cells(self, **arrays):
        return self.changed(cells=replace(self.built.cells, **arrays))


def curves(capillary=0.0, least=0.2, most=0.8):
    s = np.linspace(0, 1, 17)
    sw, pc = least + s * (most - least), capillary * (1 - s) ** 2
    return Curves(sw, 0.6 * s**2, 0.9 * (1 - s) ** 2, pc)


def pvt(compressibility):
    """Both volume factors are 1 at 200 bar."""

    def liquid(density, viscosity):
        return Liquid(density, *np.array([[200.0], [1.0], [viscosity]]), compressibility)

    oil, water = liquid(OIL_DENSITY, OIL_VISCOSITY), liquid(WATER_DENSITY, WATER_VISCOSITY)
    return Pvt(oil, water, 200.0, compressibility)


def layered(
    permeability, wells, days=(1000.0,), vertical=0.2, dip=0.0, throw=0, capillary=0.0,
    compressibility=5e-5, crossflow=True, height=HEIGHT, side=40.0,
):  # fmt: skip
    """`permeability` is `[k, j, i]`, and 0 outside the reservoir. Wells are open in every layer.

    The eastern half lies `throw` layers lower, and each column `dip` metres below the one before.
    """
    k, j, i = np.nonzero(permeability)
    own, shape = permeability[k, j, i], permeability.shape
    level = k + throw * (i >= shape[2] // 2)
    depth = TOP + height * (level + 0.5) + dip * i
    number = {place: n for n, place in enumerate(zip(level, j, i, strict=True))}
    shapes = {(0, 0, 1): height, (0, 1, 0): height, (1, 0, 0): vertical * side**2 / height}
    faces = [
        (a, b, METRIC.darcy * factor * 2 / (1 / own[a] + 1 / own[b]))
        for place, a in number.items()
        for step, factor in shapes.items()
        if (b := number.get(tuple(np.add(place, step)))) is not None
    ]

    def bore(well):
        cells = np.flatnonzero((i == well.i) & (j == well.j))
        completion = Completion(cells, METRIC.darcy * 1.4 * height * own[cells], TOP, crossflow)
        return Bore(well.name, (Setting(0.0, well.kind, "shut", completion),))

    ones, zeros = np.ones(len(k)), np.zeros_like(k)
    pressure = 200 + GRAVITY * OIL_DENSITY * (depth - TOP)
    reservoir = Reservoir(
        shape=shape,
        cells=Cells(
            i, j, k, 0.2 * side**2 * height * ones, depth, zeros, zeros, pressure, 0.2 * ones
        ),
        connections=Connections(*map(np.array, zip(*faces, strict=True))),
        pvt=(pvt(compressibility),),
        curves=(curves(capillary),),
        bores=tuple(map(bore, wells)),
    )
    schedule = Schedule(datetime.date(2030, 1, 1), tuple(days), report_step=sum(days) / 20)
    return Layered(reservoir, tuple(wells), schedule)


def random_layers(seed, extreme=False):
    """A rough, faulted field with a water leg, and a plan that shuts, limits and reopens wells.

    If `extreme`, its porosity is cut by up to 10⁵, or its permeability spans seven decades.
    """
    rng = np.random.default_rng(seed)
    shape = nz, ny, nx = rng.integers([2, 4, 5], [8, 12, 14])
    k = rng.lognormal(4.5, 1.2, (nz, 1, 1)) * rng.lognormal(0, 0.7, shape)
    k[1:][rng.random(shape)[1:] < rng.choice([0, 0.2])] = 0
    if extreme and seed % 2:
        k *= 10 ** rng.uniform(-3.5, 3.5, shape)
    columns = rng.choice(nx * ny, rng.integers(3, 8), replace=False)
    limit = {"injector": 260.0, "producer": 140.0}
    kinds = ["producer" if n % 3 else "injector" for n in range(len(columns))]
    wells = [
        well(kind, c % nx, c // nx, rng.choice(["rate", "rate", "bhp"]), limit[kind])
        for kind, c in zip(kinds, columns, strict=True)
    ]
    days = rng.uniform(200, 1500, rng.integers(1, 4))
    model = layered(
        k,
        wells,
        days,
        vertical=rng.choice([1e-4, 0.01, 0.3]),
        dip=rng.choice([0, 1, 4]),
        throw=rng.integers(nz),
        capillary=rng.choice([0, 0.2, 1]),
        compressibility=10 ** rng.uniform(-5.5, -4),
        crossflow=rng.random() < 0.7,
        height=rng.choice([0.5, 1.5, 4]),
        side=rng.choice([40, 100]),
    )
    cells = model.built.cells
    pores = cells.pore_volume * rng.uniform(0.5, 1.5, len(cells.k))
    share = rng.random((len(wells), len(days)))
    top = pores.sum() / days.sum() / len(wells) * 10 ** rng.uniform(0, 0.7)
    if extreme and not seed % 2:
        pores *= 10 ** -rng.uniform(0, 5, len(pores) if seed % 4 else None)
    wet = cells.depth > np.quantile(cells.depth, rng.choice([0.7, 1]))
    bhp = np.array([[limit[w.kind]] for w in wells]) * share + 200 * (1 - share)
    on_rate = np.array([[w.control == "rate"] for w in wells])
    targets = np.where(on_rate, top * share, bhp) * (rng.random(share.shape) > 0.15)
    return model.with_cells(pore_volume=pores, water_saturation=0.2 + 0.6 * wet), targets
