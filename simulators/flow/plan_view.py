"""A deck's grid from above, out of the EGRID and INIT files that Flow writes for it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from numpy.typing import NDArray

from simulators.model import Floats, SimulationError

Flags = NDArray[np.bool_]
Arrays = Mapping[str, NDArray[Any]]

METRES_IN = {"METRES": 1.0, "FEET": 0.3048, "CM": 0.01}

_LEAST_THROW = 0.1  # of a cell's thickness: exports round the depths that neighbours share
_STAIRS = 0.25  # if a larger share of the faces is thrown, the grid is one of level blocks
_STRAY = 3.0  # grid widths from the active cells, beyond which a pillar was never defined


def read_columns(deck: Path) -> Arrays:
    """What a map needs, `[j, i]` and in the grid's own frame.

    `x` and `y` are the columns' corners in metres, and `permeability` their mean PERMX. `cut_i`
    and `cut_j` mark the faces after a column that are thrown or closed. `axes` is MAPAXES in
    metres, or empty.
    """
    try:
        grid = _arrays(deck.with_suffix(".EGRID"))
        cells = _arrays(deck.with_suffix(".INIT"), ("PORV", "PERMX", "PERMY", "TRANX", "TRANY"))
        return _columns(grid, cells)
    except FileNotFoundError:
        raise SimulationError("Flow wrote no grid files.") from None
    except (KeyError, ValueError) as error:
        raise SimulationError(f"Flow's grid files cannot be read: {error}.") from None


def _arrays(path: Path, wanted: tuple[str, ...] = ()) -> Arrays:
    """The first of each name: those of local grids follow."""
    found: dict[str, NDArray[Any]] = {}
    with path.open("rb") as file:
        for entry in resfo.lazy_read(file, resfo.Format.UNFORMATTED):
            name = entry.read_keyword().strip()
            if name not in found and (name in wanted or not wanted):
                found[name] = np.asarray(entry.read_array())
    return found


def _columns(grid: Arrays, cells: Arrays) -> Arrays:
    nx, ny, nz = grid["GRIDHEAD"][1:4].tolist()
    active = grid.get("ACTNUM", np.ones(nx * ny * nz)).reshape(nz, ny, nx) > 0
    if active.sum() != len(cells["PERMX"]):  # Flow drops cells of next to no volume
        active = cells["PORV"].reshape(nz, ny, nx) > 0

    def spread(name: str) -> Floats:
        values = np.zeros(active.shape)
        values[active] = cells[name]
        return values

    depths = grid["ZCORN"].reshape(nz, 2, ny, 2, nx, 2)  # each cell's top and base, by corner
    pillars = grid["COORD"][: (ny + 1) * (nx + 1) * 6].astype(float).reshape(ny + 1, nx + 1, 2, 3)
    x, y = _corners(pillars, depths, active) * _metres(grid, "GRIDUNIT")
    layers = active.sum(axis=0)
    permx = spread("PERMX")
    permy = spread("PERMY") if "PERMY" in cells else permx
    along_j: list[Any] = [values.swapaxes(1, 2) for values in (active, permy, spread("TRANY"))]
    return {
        "x": x,
        "y": y,
        "permeability": permx.sum(axis=0) / np.where(layers, layers, np.nan),
        "cut_i": _cut(depths, active, permx, spread("TRANX")),
        "cut_j": _cut(depths.transpose(0, 1, 4, 5, 2, 3), *along_j).T,
        "axes": grid.get("MAPAXES", np.empty(0)).astype(float) * _metres(grid, "MAPUNITS"),
    }


def _metres(grid: Arrays, name: str) -> float:
    return METRES_IN[grid[name][0].decode().strip()] if name in grid else 1.0


def _corners(pillars: Floats, depths: Floats, active: Flags) -> Floats:
    """`[x or y, j, i]`: where each pillar, which may slant, passes the reservoir's mean depth."""
    _, ny, nx = active.shape
    total, count = np.zeros((2, ny + 1, nx + 1))
    for dj, di in np.ndindex(2, 2):
        middle = depths[:, :, :, dj, :, di].mean(axis=1, dtype=float)
        total[dj : ny + dj, di : nx + di] += (middle * active).sum(axis=0)
        count[dj : ny + dj, di : nx + di] += active.sum(axis=0)
    used = count > 0
    depth = np.where(used, total / np.maximum(count, 1), total.sum() / count.sum())
    top, along = pillars[:, :, 0], pillars[:, :, 1] - pillars[:, :, 0]
    share = (depth - top[..., 2]) / np.where(along[..., 2], along[..., 2], np.inf)
    share = np.where(used, share, share.clip(0, 1))
    return _without_strays(np.moveaxis(top + share[..., None] * along, 2, 0)[:2], used)


def _without_strays(corners: Floats, used: Flags) -> Floats:
    """Exports put undefined pillars at 0 or 1e20. Each goes to the nearest that is defined."""
    j, i = np.nonzero(used)
    kept = corners[:, used]
    width = np.ptp(kept, axis=1).max() * max(used.shape) / max(np.ptp(j), np.ptp(i))
    distance = np.abs(corners - kept.mean(axis=1)[:, None, None]).max(axis=0)
    stray = ~used & ~(distance <= _STRAY * width)
    if not stray.any():
        return corners
    from scipy.ndimage import distance_transform_edt

    j, i = distance_transform_edt(stray, return_distances=False, return_indices=True)
    return corners[:, j, i]


def _cut(depths: Floats, active: Flags, permeability: Floats, transmissibility: Floats) -> Flags:
    """The faces between a column and the next along i that have a throw, or let nothing by."""
    pairs = active[..., :-1] & active[..., 1:]
    throw = np.abs(depths[..., :-1, 1] - depths[..., 1:, 0]).max(axis=(1, 3))
    thickness = (depths[:, 1] - depths[:, 0]).mean(axis=(2, 4))[active].mean()
    thrown = (pairs & (throw > _LEAST_THROW * thickness)).any(axis=0)
    if thrown.sum() > _STAIRS * pairs.any(axis=0).sum():
        thrown[:] = False
    permeable = pairs & (permeability[..., :-1] > 0) & (permeability[..., 1:] > 0)
    closed = permeable.any(axis=0) & ~(transmissibility[..., :-1] > 0).any(axis=0)
    return np.pad(thrown | closed, ((0, 0), (0, 1)))
