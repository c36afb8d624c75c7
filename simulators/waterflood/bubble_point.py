"""How far the oil stays above its bubble point, in the cells around each well."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Ints
from simulators.waterflood.jit import inlined, kernel
from simulators.waterflood.vectors import Index, Indices, Singles


class Zones(NamedTuple):
    """The cells that hold oil with a bubble point, by their nearest well."""

    start: Indices  # of each well's
    slot: Indices
    bubble_point: Floats


def zones_of(bubble_point: Floats, slot: Ints, place: Ints, linked: Ints, well: Ints) -> Zones:
    """By cell: the bubble point or NaN, the slot and `[j, i]`. By link: its cell and its well."""
    cells = np.flatnonzero(~np.isnan(bubble_point) & (len(well) > 0))
    if not len(cells):
        return Zones(np.zeros(1, np.uint32), np.zeros(0, np.uint32), np.zeros(0))
    from scipy.spatial import KDTree  # slow to import

    nearest = well[KDTree(place.T[linked]).query(place.T[cells])[1]]
    cells = cells[np.argsort(nearest, kind="stable")]
    start = np.cumsum(np.bincount(nearest + 1)).astype(np.uint32)
    return Zones(start, slot[cells].astype(np.uint32), bubble_point[cells])


@kernel
def record(
    margins: Floats, zones: Zones, pressure: Floats, edges: Floats, first: int, end: float
) -> None:
    """A solver step's last `pressure` counts for each report step that it touches from `first`."""
    for w in range(len(zones.start) - 1):
        margin, k = _least(zones, w, pressure)[0], first
        while edges[k] < end:
            margins[w, k] = min(margins[w, k], margin)
            k += 1


@kernel
def weigh(
    worth: Singles,
    weights: Floats,
    margins: Floats,
    zones: Zones,
    pressure: Floats,
    edges: Floats,
    first: int,
    end: float,
) -> None:
    """The adjoint of `record`. It uses up the `weights`, so that of equal margins one counts."""
    for w in range(len(zones.start) - 1):
        (margin, c), k = _least(zones, w, pressure), first
        while edges[k] < end:
            if margins[w, k] == margin < np.inf:
                worth[c] += weights[w, k]
                weights[w, k] = 0.0
            k += 1


@inlined
def _least(zones: Zones, w: int, pressure: Floats) -> tuple[float, Index]:
    least, where = np.inf, np.uint64(0)
    for n in range(zones.start[w], zones.start[w + 1]):
        margin = pressure[zones.slot[n]] - zones.bubble_point[n]
        if margin < least:
            least, where = margin, np.uint64(zones.slot[n])
    return least, where
