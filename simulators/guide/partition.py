"""Which cells merge into which coarse block.

Planes cut the grid into boxes, so that the blocks form a grid too and the simulator keeps its fast
layout. The planes prefer faults, barriers, contacts and the edges of regions. What a box still
holds that does not belong together is then split off.

Oil that shares a block with water comes out wet from the first day. So water without movable oil
has blocks of its own, and larger ones, since only its resistance and its storage matter.
"""

from typing import NamedTuple

import numpy as np

from simulators.guide import end_points
from simulators.model import Floats, Ints
from simulators.reservoir import Reservoir, cells_of, label_connected

_WEAK = 0.01  # of the strongest face of either cell that runs the same way: a barrier
_CONTRAST = 6.0  # what a plane of nothing but barriers or contacts is worth, in blocks saved
_LAYERS = 0.7  # the power of a block's width that is its height, in cells: gravity needs layers
_WATER_WIDTH = 4.0  # how many times as thick a slab of boxes may be if it holds no oil


class GridFaces(NamedTuple):
    """`near` lies before `far` along the face's axis, which is 0 for k, 1 for j and 2 for i."""

    near: Ints
    far: Ints
    transmissibility: Floats
    threshold: Floats
    axis: Ints


class Partition(NamedTuple):
    block: Ints  # of each cell
    place: Ints  # [k, j, i] of each block
    shape: tuple[int, int, int]


class Partitioner:
    def __init__(self, reservoir: Reservoir, alone: Ints | None = None) -> None:
        cells = reservoir.cells
        self.place = np.array([cells.k, cells.j, cells.i])
        self.faces = faces = _oriented(reservoir, self.place)
        self._shape, self._pores = reservoir.shape, cells.pore_volume
        self._has_oil = cells.water_saturation < 1 - end_points.of_cells(reservoir, "sowcr")
        zone = cells.pvt_region.astype(np.intp)
        if alone is not None:
            zone[alone] = -1 - alone
        self._joins = (zone[faces.near] == zone[faces.far]) & (faces.threshold == 0)
        self._joins &= ~_is_barrier(faces, len(zone))
        self._well = np.full(len(zone), -1)
        for number, bore in enumerate(reservoir.bores):
            self._well[cells_of(bore)] = number
        self._worths = [self._plane_worths(reservoir, axis) for axis in range(3)]
        self._sizes = [self._index_sizes(axis) for axis in range(3)]

    def boxes(self, width: float) -> tuple[Ints, tuple[int, int, int]]:
        """Each cell's box, for boxes about `width` cells wide, and the shape of their grid."""
        widths = width**_LAYERS, width, width
        slabs = [_slabs(*own) for own in zip(self._worths, self._sizes, widths, strict=True)]
        nz, ny, nx = (int(slab[-1]) + 1 for slab in slabs)
        k, j, i = (slab[index] for slab, index in zip(slabs, self.place, strict=True))
        return (k * ny + j) * nx + i, (nz, ny, nx)

    def partition(self, width: float) -> Partition:
        box, shape = self.boxes(width)
        near, far, count = self.faces.near, self.faces.far, int(np.prod(shape))
        # The water in boxes with oil gathers in twice the width, and has no place in their grid.
        wider = np.ravel_multi_index(tuple(np.array(np.unravel_index(box, shape)) // 2), shape)
        is_mixed = np.bincount(box, self._has_oil)[box] > 0
        box = np.where(is_mixed & ~self._has_oil, count + wider, box)
        # Two wells in one block would feed each other, so all but one of a box's keep apart.
        host = np.full(2 * count, -1)
        np.maximum.at(host, box, self._well)
        guest = np.where(self._well == host[box], -1, self._well)
        inner = self._joins & (box[near] == box[far]) & (guest[near] == guest[far])
        piece = label_connected(len(box), near[inner], far[inner]).astype(np.intp)
        box_of = np.empty(piece.max() + 1, np.intp)
        box_of[piece] = box
        is_main = np.zeros(len(box_of), bool)
        is_main[_best(box_of, np.bincount(piece, self._pores))] = True

        kept, block = np.unique(self._hosts(piece, is_main)[piece], return_inverse=True)
        is_spare = (~is_main | (box_of >= count))[kept]
        place = np.array(np.unravel_index(box_of[kept] % count, shape))
        place[:, is_spare], shape = spare_places(shape, int(is_spare.sum()))
        order = np.lexsort(place[::-1])
        return Partition(np.argsort(order)[block], place[:, order], shape)

    def _hosts(self, piece: Ints, is_main: np.ndarray) -> Ints:
        """A lesser piece without a well joins its best-connected neighbour, of its kind if any."""
        near, far = self.faces.near, self.faces.far
        is_loose = ~is_main & (np.bincount(piece, self._well >= 0) == 0)
        own, other = np.concatenate([[piece[near], piece[far]], [piece[far], piece[near]]], axis=1)
        conducts = self.faces.transmissibility
        alike = self._has_oil[near] == self._has_oil[far]
        score = np.tile(np.where(alike, conducts, -1 / conducts), 2)
        offered = np.flatnonzero(np.tile(self._joins, 2) & is_loose[own] & ~is_loose[other])
        chosen = offered[_best(own[offered], score[offered])]
        hosts = np.arange(len(is_main))
        hosts[own[chosen]] = other[chosen]
        return hosts

    def _index_sizes(self, axis: int) -> Floats:
        """What each index adds to a slab's thickness: less where little of it holds oil."""
        index, size = self.place[axis], self._shape[axis]
        share = np.bincount(index, self._has_oil, size) / np.bincount(index, None, size).clip(1)
        usual = np.median(share[share > 0]) if share.any() else 1.0
        return np.sqrt(share / usual).clip(1 / _WATER_WIDTH, 1.0)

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


def sums(group: Ints, values: Floats) -> Floats:
    return np.bincount(group, values).astype(float, copy=False)


def spare_places(shape: tuple[int, int, int], count: int) -> tuple[Ints, tuple[int, int, int]]:
    """`[k, j, i]` for more cells, in new rows of the grid, and the shape with those."""
    nz, ny, nx = shape
    rows = -(-count // (nz * nx))
    j, k, i = np.unravel_index(np.arange(count), (max(rows, 1), nz, nx))
    return np.array([k, ny + j, i]), (nz, ny + rows, nx)


def _oriented(reservoir: Reservoir, place: Ints) -> GridFaces:
    faces = reservoir.connections
    conducts = (faces.transmissibility > 0) & (faces.first != faces.second)
    first, second = faces.first[conducts], faces.second[conducts]
    step = place[:, second] - place[:, first]
    axis = np.where(step[2] != 0, 2, np.where(step[1] != 0, 1, 0))
    ahead = step[axis, np.arange(len(axis))] > 0
    near, far = np.where(ahead, first, second), np.where(ahead, second, first)
    threshold = np.zeros(len(near)) if faces.threshold is None else faces.threshold[conducts]
    return GridFaces(near, far, faces.transmissibility[conducts], threshold, axis)


def _is_barrier(faces: GridFaces, cells: int) -> np.ndarray:
    """Weak beside both of its cells' other faces. A tight cell is no barrier to itself."""
    strongest = np.zeros(2 * cells)
    ends = [end + cells * (faces.axis == 0) for end in (faces.near, faces.far)]
    for end in ends:
        np.maximum.at(strongest, end, faces.transmissibility)
    return faces.transmissibility < _WEAK * np.minimum(strongest[ends[0]], strongest[ends[1]])


def _slabs(worths: Floats, sizes: Floats, width: float) -> Ints:
    """Each index's slab. One costs 1 + (thickness / `width`)², and its inner planes' worth."""
    size, lost = len(worths) + 1, np.concatenate([[0.0], np.cumsum(worths)])
    along = np.concatenate([[0.0], np.cumsum(sizes)])
    least, start = np.zeros(size + 1), np.zeros(size + 1, np.intp)
    for end in range(1, size + 1):
        starts = np.arange(np.searchsorted(along, along[end] - 3 * width), end)
        thickness = along[end] - along[starts]
        costs = least[starts] + 1 + (thickness / width) ** 2 + lost[end - 1] - lost[starts]
        least[end], start[end] = costs.min(), starts[costs.argmin()]
    begins, end = np.zeros(size, np.intp), size
    while end := start[end]:
        begins[end] = 1
    return np.cumsum(begins)


def _best(group: Ints, score: np.ndarray) -> Ints:
    """The place of each group's highest score."""
    order = np.lexsort((-score, group))
    return order[np.diff(group[order], prepend=-1) != 0]
