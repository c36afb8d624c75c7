"""Which cells merge into which coarse block.

Planes cut the grid into boxes, so that the blocks form a grid too and the simulator keeps its fast
layout. The planes prefer faults, barriers, contacts and the edges of regions. What a box still
holds that does not belong together is then split off.
"""

from typing import NamedTuple

import numpy as np

from simulators.guide.draft import Draft, spare_places
from simulators.model import Floats, Ints
from simulators.reservoir import Reservoir, cells_of, label_connected

_WEAK = 0.01  # of the strongest face of either cell that runs the same way: a barrier
_CONTRAST = 6.0  # what a plane of nothing but barriers or contacts is worth, in blocks saved
_LAYERS = 0.7  # the power of a block's width that is its height, in cells: gravity needs layers


class GridFaces(NamedTuple):
    """`near` lies before `far` along the face's axis, which is 0 for k, 1 for j and 2 for i."""

    near: Ints
    far: Ints
    transmissibility: Floats
    axis: Ints


class Partition(NamedTuple):
    block: Ints  # of each cell
    place: Ints  # [k, j, i] of each block
    shape: tuple[int, int, int]


class Partitioner:
    def __init__(self, draft: Draft) -> None:
        reservoir = draft.reservoir
        cells = reservoir.cells
        self.place = np.array([cells.k, cells.j, cells.i])
        self.faces = faces = _oriented(reservoir, self.place)
        self._shape, self._pores = reservoir.shape, cells.pore_volume
        zone = np.where(draft.alone, -1 - np.arange(len(self._pores)), cells.pvt_region)
        self._joins = (zone[faces.near] == zone[faces.far]) & ~_is_barrier(faces, len(zone))
        self._well = np.full(len(zone), -1)
        for number, bore in enumerate(reservoir.bores):
            self._well[cells_of(bore)] = number
        self._worths = [self._plane_worths(reservoir, axis) for axis in range(3)]

    def boxes(self, width: float) -> tuple[Ints, tuple[int, int, int]]:
        """Each cell's box, for boxes about `width` cells wide, and the shape of their grid."""
        widths = width**_LAYERS, width, width
        slabs = [_slabs(*pair) for pair in zip(self._worths, widths, strict=True)]
        nz, ny, nx = (int(slab[-1]) + 1 for slab in slabs)
        k, j, i = (slab[index] for slab, index in zip(slabs, self.place, strict=True))
        return (k * ny + j) * nx + i, (nz, ny, nx)

    def partition(self, width: float) -> Partition:
        box, shape = self.boxes(width)
        near, far = self.faces.near, self.faces.far
        # Two wells in one block would feed each other, so all but one of a box's keep apart.
        host = np.full(np.prod(shape), -1)
        np.maximum.at(host, box, self._well)
        guest = np.where(self._well == host[box], -1, self._well)
        inner = self._joins & (box[near] == box[far]) & (guest[near] == guest[far])
        piece = label_connected(len(box), near[inner], far[inner]).astype(np.intp)
        box_of = np.empty(piece.max() + 1, np.intp)
        box_of[piece] = box
        is_main = np.zeros(len(box_of), bool)
        is_main[_best(box_of, np.bincount(piece, self._pores))] = True

        # A lesser piece joins the neighbour that it is best connected to, unless it has a well.
        is_loose = ~is_main & (np.bincount(piece, self._well >= 0) == 0)
        own, other = np.concatenate([[piece[near], piece[far]], [piece[far], piece[near]]], axis=1)
        offered = np.flatnonzero(np.tile(self._joins, 2) & is_loose[own] & ~is_loose[other])
        chosen = offered[_best(own[offered], np.tile(self.faces.transmissibility, 2)[offered])]
        target = np.arange(len(box_of))
        target[own[chosen]] = other[chosen]

        kept, block = np.unique(target[piece], return_inverse=True)
        place = np.array(np.unravel_index(box_of[kept], shape))
        place[:, ~is_main[kept]], shape = spare_places(shape, int(np.sum(~is_main[kept])))
        order = np.lexsort(place[::-1])
        return Partition(np.argsort(order)[block], place[:, order], shape)

    def _plane_worths(self, reservoir: Reservoir, axis: int) -> Floats:
        """For the plane after each index, by the share of its cells that should stay apart."""
        cells, size = reservoir.cells, self._shape[axis]
        own = self.faces.axis == axis
        near, far, index = self.faces.near[own], self.faces.far[own], self.place[axis]
        level = np.abs(self.place[:, near] - self.place[:, far]).sum(axis=0) == 1
        unlike = np.abs(cells.water_saturation[near] - cells.water_saturation[far])
        unlike += 0.3 * (cells.saturation_region[near] != cells.saturation_region[far])
        alike = np.bincount(index[near], self._joins[own] * level * (1 - unlike.clip(0, 1)), size)
        count = np.bincount(index, minlength=size)
        could = np.minimum(count[:-1], count[1:])
        worth = np.where(could > 0, 1 - alike[:-1] / np.maximum(could, 1), 0.0)
        # A fault or shale that only throttles the flow shows beside the planes on either side.
        mean = np.bincount(index[near], self.faces.transmissibility[own], size)[:-1] / (
            could + 1e-9
        )
        around = np.pad(mean, 1, mode="edge") if size > 1 else np.zeros(2)
        throttled = 1 - mean / np.maximum(np.sqrt(around[:-2] * around[2:]), 1e-30)
        return _CONTRAST * np.maximum(worth, throttled.clip(0, 1) ** 2 * (could > 0))


def _oriented(reservoir: Reservoir, place: Ints) -> GridFaces:
    faces = reservoir.connections
    conducts = (faces.transmissibility > 0) & (faces.first != faces.second)
    first, second = faces.first[conducts], faces.second[conducts]
    step = place[:, second] - place[:, first]
    axis = np.where(step[2] != 0, 2, np.where(step[1] != 0, 1, 0))
    ahead = step[axis, np.arange(len(axis))] > 0
    near, far = np.where(ahead, first, second), np.where(ahead, second, first)
    return GridFaces(near, far, faces.transmissibility[conducts], axis)


def _is_barrier(faces: GridFaces, cells: int) -> np.ndarray:
    """Weak beside both of its cells' other faces. A tight cell is no barrier to itself."""
    strongest = np.zeros(2 * cells)
    ends = [end + cells * (faces.axis == 0) for end in (faces.near, faces.far)]
    for end in ends:
        np.maximum.at(strongest, end, faces.transmissibility)
    return faces.transmissibility < _WEAK * np.minimum(strongest[ends[0]], strongest[ends[1]])


def _slabs(worths: Floats, width: float) -> Ints:
    """Each index's slab. One costs 1 + (thickness / `width`)², and its inner planes' worth."""
    size, lost = len(worths) + 1, np.concatenate([[0.0], np.cumsum(worths)])
    least, start = np.zeros(size + 1), np.zeros(size + 1, np.intp)
    for end in range(1, size + 1):
        starts = np.arange(max(end - int(3 * width), 0), end)
        costs = least[starts] + 1 + ((end - starts) / width) ** 2 + lost[end - 1] - lost[starts]
        least[end], start[end] = costs.min(), starts[costs.argmin()]
    begins, end = np.zeros(size, np.intp), size
    while end := start[end]:
        begins[end] = 1
    return np.cumsum(begins)


def _best(group: Ints, score: np.ndarray) -> Ints:
    """The place of each group's highest score."""
    order = np.lexsort((-score, group))
    return order[np.diff(group[order], prepend=-1) != 0]
