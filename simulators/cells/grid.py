"""Cells and connections from Flow's arrays."""

import numpy as np

from simulators.deck.built import CellRock
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints, SimulationError
from simulators.reservoir import Cells, Connections

# Of its pore volume: what a cell of a gas cap keeps, so that it still joins its neighbours.
_LEAST_SHARE = 1e-3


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


def read_cells(arrays: Arrays, active: ActiveCells) -> Cells:
    """Free gas gives up its pores, so that the oil in place stays."""
    k, j, i = np.unravel_index(active.places, active.shape)
    pores, water = arrays["PORV"][active.places].astype(float), arrays["SWAT"].astype(float)
    if "SGAS" in arrays:
        pores *= np.clip(1 - arrays["SGAS"] / np.maximum(1 - water, 1e-9), _LEAST_SHARE, 1.0)
    return Cells(
        i=i,
        j=j,
        k=k,
        pore_volume=pores,
        depth=arrays["DEPTH"].astype(float),
        pvt_region=_regions(arrays, "PVTNUM"),
        saturation_region=_regions(arrays, "SATNUM"),
        pressure=arrays["PRESSURE"].astype(float),
        water_saturation=water.round(7).clip(0.0, 1.0),  # so that connate water stays immobile
    )


def read_connections(arrays: Arrays, active: ActiveCells) -> Connections:
    """Flow's transmissibilities hold every multiplier already."""
    _, ny, nx = active.shape
    cells = np.arange(len(active.places))
    parts: list[tuple[Ints, Ints, Floats]] = [
        (cells, active.numbers.take(active.places + 1, mode="wrap"), arrays["TRANX"]),
        (cells, active.numbers.take(active.places + nx, mode="wrap"), arrays["TRANY"]),
        (cells, _next_below(active.places % (nx * ny)), arrays["TRANZ"]),
    ]
    if "TRANNNC" in arrays and "NNC1" in arrays:
        first, second = (active.numbers[arrays[name] - 1] for name in ("NNC1", "NNC2"))
        parts.append((first, second, arrays["TRANNNC"]))
    first, second, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    kept = (values > 0) & (first >= 0) & (second >= 0)
    return Connections(first[kept], second[kept], values[kept].astype(float))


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


def _regions(arrays: Arrays, name: str) -> Ints:
    return arrays.get(name, np.ones(len(arrays["DEPTH"]))).astype(np.intp) - 1
