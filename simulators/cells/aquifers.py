"""Aquifers as Flow has them on day 0, from its restart file."""

from collections.abc import Iterator

import numpy as np

from simulators.cells import tables
from simulators.cells.grid import ActiveCells
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints
from simulators.reservoir import Aquifer, tank_influence

# Places from 0, as opm-common's VectorItems name them.
_NIAAQZ, _NSAAQZ, _NXAAQZ, _NICAQZ, _NSCAQZ = range(42, 47)  # INTEHEAD
_CONNECTIONS, _INFLUENCE, _IS_CARTER_TRACY = 0, 9, 10  # IAAQ
_COMPRESSIBILITY, _VOLUME, _PRODUCTIVITY, _FIRST_PRESSURE, _DATUM = 0, 1, 2, 4, 5  # SAAQ
_INFLUX, _PER_TIME_CONSTANT, _INFLUX_CONSTANT = 2, 4, 5  # XAAQ
_IAQN_SIZE, _RAQN_SIZE, _NUMERICAL_DEPTH = 10, 13, 4

# Dimensionless times and pressures of an endless radial aquifer (van Everdingen and Hurst, 1949).
# The rows beyond 1000 are those that Flow's restart files show.
_ENDLESS = np.fromstring(
    """
    0.01 0.112  0.05 0.229  0.1 0.315  0.15 0.376  0.2 0.424  0.25 0.469  0.3 0.503  0.4 0.564
    0.5 0.616  0.6 0.659  0.7 0.702  0.8 0.735  0.9 0.772  1 0.802  1.5 0.927  2 1.020  2.5 1.101
    3 1.169  4 1.275  5 1.362  6 1.436  7 1.500  8 1.556  9 1.604  10 1.651  15 1.829  20 1.960
    25 2.067  30 2.147  40 2.282  50 2.388  60 2.476  70 2.550  80 2.615  90 2.672  100 2.723
    150 2.921  200 3.064  250 3.173  300 3.263  400 3.406  500 3.516  600 3.608  700 3.684
    800 3.750  900 3.809  1000 3.860  2000 4.1801  5000 4.635  8000 4.8732  10000 4.9815
    """,
    sep=" ",
).reshape(-1, 2)


def analytic(text: DeckText, arrays: Arrays, active: ActiveCells, age: float) -> Iterator[Aquifer]:
    """Fetkovich's and Carter-Tracy's. `age` is the length of the history."""
    if "IAAQ" not in arrays:
        return
    head = arrays["INTEHEAD0"]
    rows = (
        arrays[name].reshape(-1, head[size]).tolist()
        for name, size in (("IAAQ", _NIAAQZ), ("SAAQ", _NSAAQZ), ("XAAQ", _NXAAQZ))
    )
    for number, (iaaq, saaq, xaaq) in enumerate(zip(*rows, strict=False), 1):
        if not (count := iaaq[_CONNECTIONS]):
            continue
        cell = active.at(arrays[f"ICAQ{number}"].reshape(-1, head[_NICAQZ])[:count, :3])
        share = arrays[f"SCAQ{number}"].reshape(-1, head[_NSCAQZ])[:count, 0].astype(float)
        kept = (cell >= 0) & (share > 0)
        if kept.any() and (influence := _influence(text, iaaq, saaq, xaaq)):
            yield Aquifer(
                cell=cell[kept],
                share=share[kept] / share[kept].sum(),
                depth=saaq[_DATUM],
                pressure=saaq[_FIRST_PRESSURE],
                days=influence[0],
                drop=influence[1],
                age=age,
                influx=xaaq[_INFLUX] if age else 0.0,
            )


def numerical(arrays: Arrays, active: ActiveCells) -> tuple[Ints, Floats]:
    """Their cells and depths. Flow's INIT file has their volumes, but the grid's depths."""
    if "IAQN" not in arrays:
        return np.empty(0, np.intp), np.empty(0)
    rows = arrays["IAQN"].reshape(-1, _IAQN_SIZE)
    used = rows[:, 0] > 0
    cell = active.at(rows[used, 1:4])
    depths = arrays["RAQN"].reshape(-1, _RAQN_SIZE)[used, _NUMERICAL_DEPTH]
    return cell[cell >= 0], depths[cell >= 0]


def _influence(
    text: DeckText, iaaq: list[int], saaq: list[float], xaaq: list[float]
) -> tuple[Floats, Floats] | None:
    """`Aquifer.days` and `drop`, or None if it gives no water."""
    if not iaaq[_IS_CARTER_TRACY]:
        productivity, storage = saaq[_PRODUCTIVITY], saaq[_COMPRESSIBILITY] * saaq[_VOLUME]
        return tank_influence(productivity, storage) if min(productivity, storage) > 0 else None
    pace, constant = xaaq[_PER_TIME_CONSTANT], xaaq[_INFLUX_CONSTANT]
    if not (pace > 0 and constant > 0):
        return None
    time, pressure = _ENDLESS.T
    if (number := iaaq[_INFLUENCE]) > 1:  # AQUTAB's tables count from 2
        time, pressure = tables.read_tables(tables.need(text, "AQUTAB"), 2)[number - 2]
    return time / pace, pressure / (pace * constant)
