"""Cells and connections from Flow's arrays."""

import math

import numpy as np

from simulators.deck.built import CellRock
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints, SimulationError
from simulators.reservoir import Cells, Connections


class ActiveCells:
    """A place counts all of the grid's cells, and a cell's number the active ones alone."""

    def __init__(self, arrays: Arrays) -> None:
        nx, ny, nz = arrays["GRIDHEAD"][1:4].tolist()
        self.shape = nz, ny, nx
        self.places = np.flatnonzero(arrays["PORV"] > 0)
        if len(self.places) != len(arrays["DEPTH"]):
            raise SimulationError("Flow's files disagree on which cells are active.")
        self.numbers = np.full(nx * ny * nz, -1)  # by place
        self.numbers[self.places] = np.arange(len(self.places))

    def at(self, ijk: Ints) -> Ints:
        """The numbers of the cells in rows of i, j and k from 1, or -1 for an inactive one."""
        return self.numbers[np.ravel_multi_index(tuple(ijk.T[::-1] - 1), self.shape)]


def read_cells(arrays: Arrays, active: ActiveCells) -> Cells:
    k, j, i = np.unravel_index(active.places, active.shape)
    pores, water = arrays["PORV"][active.places].astype(float), arrays["SWAT"].astype(float)
    return Cells(
        i=i,
        j=j,
        k=k,
        pore_volume=pores,
        depth=arrays["DEPTH"].astype(float),
        pvt_region=region_numbers(arrays, "PVTNUM"),
        saturation_region=region_numbers(arrays, "SATNUM"),
        pressure=arrays["PRESSURE"].astype(float),
        water_saturation=water.round(7).clip(0.0, 1.0),  # so that connate water stays immobile
    )


def read_connections(arrays: Arrays, active: ActiveCells) -> Connections:
    """Flow's transmissibilities hold every multiplier already."""
    _, ny, nx = active.shape
    cells = np.arange(len(active.places))
    first = np.tile(cells, 3)
    beside = (active.numbers.take(active.places + step, mode="wrap") for step in (1, nx))
    second = np.concatenate([*beside, _next_below(active.places % (nx * ny))])
    values = np.concatenate([arrays[f"TRAN{axis}"] for axis in "XYZ"]).astype(float)
    kept = (values > 0) & (second >= 0)
    parts = [(first[kept], second[kept], values[kept])]
    if "TRANNNC" in arrays and "NNC1" in arrays:
        parts.append(_others(arrays, active, first[kept] * len(cells) + second[kept]))
    first, second, values = map(np.concatenate, zip(*parts, strict=True))
    return Connections(first, second, values, _thresholds(arrays, first, second))


def _others(arrays: Arrays, active: ActiveCells, known: Ints) -> tuple[Ints, Ints, Floats]:
    """Flow lists an NNC between neighbours too, though their TRANX, TRANY or TRANZ includes it.

    A pair's entries add up, and one of them may be a correction below 0.
    """
    count = len(active.places)
    low, high = np.sort([active.numbers[arrays[name] - 1] for name in ("NNC1", "NNC2")], axis=0)
    pairs, which = np.unique((low * count + high)[low >= 0], return_inverse=True)
    values = np.bincount(which, arrays["TRANNNC"][low >= 0], len(pairs)).astype(float)
    kept = (values > 0) & ~np.isin(pairs, known)
    return pairs[kept] // count, pairs[kept] % count, values[kept]


def _thresholds(arrays: Arrays, first: Ints, second: Ints) -> Floats | None:
    """Flow writes one for each pair of equilibration regions, with its defaults worked out."""
    if not (table := arrays.get("THRESHPR", np.empty(0))).any():
        return None
    region = region_numbers(arrays, "EQLNUM")
    return table.reshape(math.isqrt(len(table)), -1)[region[first], region[second]].astype(float)


def read_rock(arrays: Arrays) -> CellRock:
    dx, dy, dz, kx = (arrays[name].astype(float) for name in ("DX", "DY", "DZ", "PERMX"))
    ky = arrays.get("PERMY", kx).astype(float)
    kh = np.sqrt(kx * ky) * dz * arrays.get("NTG", 1.0)
    ratio = np.sqrt(np.divide(ky, kx, out=np.ones_like(kx), where=kh > 0))
    radius = 0.28 * np.sqrt(ratio * dx**2 + dy**2 / ratio) / (ratio**0.5 + ratio**-0.5)
    return CellRock(dz, kh, radius)


def _next_below(column: Ints) -> Ints:
    """The next active cell of each cell's column, or -1. TRANZ reaches across a pinch-out."""
    order = np.argsort(column, kind="stable")
    same = column[order[1:]] == column[order[:-1]]
    below = np.full(len(column), -1)
    below[order[:-1][same]] = order[1:][same]
    return below


def region_numbers(arrays: Arrays, name: str) -> Ints:
    return arrays.get(name, np.ones(len(arrays["DEPTH"]))).astype(np.intp) - 1
