"""Aquifers as Flow has them on day 0, from its restart file."""

from dataclasses import replace

import numpy as np

from simulators.cells import tables
from simulators.cells.grid import ActiveCells
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.guide.draft import GRAVITY, Draft, Tank
from simulators.model import Floats, Ints, Model
from simulators.reservoir import Pvt, Reservoir

# Places from 0, as opm-common's VectorItems name them.
_NIAAQZ, _NSAAQZ, _NXAAQZ, _NICAQZ, _NSCAQZ = range(42, 47)  # INTEHEAD
_CONNECTIONS, _PVT, _INFLUENCE, _IS_CARTER_TRACY = 0, 1, 9, 10  # IAAQ
_COMPRESSIBILITY, _VOLUME, _PRODUCTIVITY, _FIRST_PRESSURE, _DATUM = 0, 1, 2, 4, 5  # SAAQ
_INFLUX, _PER_TIME_CONSTANT, _INFLUX_CONSTANT, _TIME = 2, 4, 5, 8  # XAAQ
_IAQN_SIZE, _RAQN_SIZE, _NUMERICAL_DEPTH = 10, 13, 4

# A tank stores as much as its aquifer in at most this many times the reservoir's pore volume, since
# the simulator's tolerances are shares of all the pores.
_LARGEST = 5.0


def with_aquifers(draft: Draft, model: Model, text: DeckText, arrays: Arrays) -> Draft:
    active = ActiveCells(arrays)
    if "IAQN" in arrays:
        draft = _with_numerical(draft, arrays, active)
    if "IAAQ" not in arrays:
        return draft
    head, tanks = arrays["INTEHEAD0"], []
    rows = (
        arrays[name].reshape(-1, head[size])
        for name, size in (("IAAQ", _NIAAQZ), ("SAAQ", _NSAAQZ), ("XAAQ", _NXAAQZ))
    )
    for number, (iaaq, saaq, xaaq) in enumerate(zip(*rows, strict=False), 1):
        if not (count := iaaq[_CONNECTIONS]):
            continue
        cell = _cells(active, arrays[f"ICAQ{number}"].reshape(-1, head[_NICAQZ])[:count, :3])
        share = arrays[f"SCAQ{number}"].reshape(-1, head[_NSCAQZ])[:count, 0].astype(float)
        if iaaq[_IS_CARTER_TRACY]:
            span = model.schedule.period_edges[-1] * xaaq[_PER_TIME_CONSTANT]
            lag, decline = _straightened(_influence(text, iaaq[_INFLUENCE]), xaaq[_TIME], span)
            storage = xaaq[_INFLUX_CONSTANT] / decline
            productivity = xaaq[_INFLUX_CONSTANT] * xaaq[_PER_TIME_CONSTANT] / lag
        else:
            storage, productivity = saaq[_COMPRESSIBILITY] * saaq[_VOLUME], saaq[_PRODUCTIVITY]
        kept = (cell >= 0) & (share > 0)
        if storage > 0 and productivity > 0 and kept.any():
            level = float(saaq[_DATUM]), float(saaq[_FIRST_PRESSURE] - xaaq[_INFLUX] / storage)
            pvt = draft.reservoir.pvt[min(iaaq[_PVT], len(draft.reservoir.pvt)) - 1]
            links = cell[kept], share[kept] * float(productivity)
            tanks.append(_tank(draft.reservoir, model, pvt, *links, float(storage), level))
    return replace(draft, tanks=(*draft.tanks, *tanks))


def _cells(active: ActiveCells, ijk: Ints) -> Ints:
    return active.numbers[np.ravel_multi_index(tuple(ijk.T[::-1] - 1), active.shape)]


def _with_numerical(draft: Draft, arrays: Arrays, active: ActiveCells) -> Draft:
    """Flow's INIT file has their volumes and connections, but the grid's depths."""
    rows = arrays["IAQN"].reshape(-1, _IAQN_SIZE)
    used = rows[:, 0] > 0
    cell = _cells(active, rows[used, 1:4])
    depth, alone = draft.reservoir.cells.depth.copy(), draft.alone.copy()
    depths = arrays["RAQN"].reshape(-1, _RAQN_SIZE)[used, _NUMERICAL_DEPTH]
    depth[cell[cell >= 0]], alone[cell[cell >= 0]] = depths[cell >= 0], True
    cells = replace(draft.reservoir.cells, depth=depth)
    return replace(draft, reservoir=replace(draft.reservoir, cells=cells), alone=alone)


def _influence(text: DeckText, number: int) -> Floats | None:
    """Dimensionless times and pressures. AQUTAB's tables count from 2."""
    block = text.find("AQUTAB")
    own = tables.read_tables(block, 2) if block and number > 1 else []
    return own[number - 2] if 0 <= number - 2 < len(own) else None


def _straightened(influence: Floats | None, past: float, span: float) -> tuple[float, float]:
    """The line nearest to the dimensionless pressure under a steady influx, which is a tank's.

    It is fitted to the periods and a history before them, both in dimensionless time.
    """
    time = np.linspace(0.05, 1, 20) * (past + span)
    if influence is None:
        pressure = np.log1p(1.4 * np.sqrt(time))  # an endless radial aquifer's, nearly
    else:
        slope = np.diff(influence[1, -2:]) / np.diff(influence[0, -2:])
        pressure = np.interp(time, *influence) + slope * np.maximum(time - influence[0, -1], 0)
    decline, lag = np.polyfit(time, pressure, 1)
    return max(lag, 0.01 * pressure[0]), max(decline, 1e-6 * pressure[-1] / time[-1])


def _tank(
    reservoir: Reservoir,
    model: Model,
    pvt: Pvt,
    cell: Ints,
    productivity: Floats,
    storage: float,
    level: tuple[float, float],
) -> Tank:
    """It lies below all the cells that it touches, so that no oil floats up into it."""
    (datum, pressure), depth = level, float(reservoir.cells.depth[cell].max())
    factor = tables.volume_factor(pvt.water, np.array([pressure]))
    pressure += GRAVITY[model.units.name] * pvt.water.density / factor[0] * (depth - datum)
    volume = _LARGEST * float(np.median(reservoir.cells.pore_volume)) * len(reservoir.cells.depth)
    water = replace(
        pvt.water, pressure=np.array([pressure]), volume_factor=factor, compressibility=0.0
    )
    return Tank(
        cell,
        productivity * water.viscosity[0],
        np.full(len(cell), volume / len(cell)),
        Pvt(pvt.oil, water, pressure, storage / volume),
        (depth, pressure),
    )
