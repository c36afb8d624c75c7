"""Fewer cells, with the same pores, fluids and wells, and nearly the same resistance to flow."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from simulators.deck.built import recompleted
from simulators.guide import end_points
from simulators.guide.partition import GridFaces, Partition, Partitioner, sums
from simulators.model import Floats, Ints
from simulators.reservoir import Cells, Completion, Connections, Reservoir

_FEWEST_PER_WELL = 12  # boxes. With fewer, the wells would lie side by side
_WIDER = 1.06  # from one try to the next


class Coarse(NamedTuple):
    reservoir: Reservoir
    block: Ints  # of each fine cell


def coarsened(fine: Reservoir, most_cells: float, alone: Ints | None = None) -> Coarse:
    """With at most so many cells, as far as its wells and compartments allow.

    The cells that are `alone`, as those of numerical aquifers, merge with no other.
    """
    cells, fewest = len(fine.cells.depth), _FEWEST_PER_WELL * len(fine.bores)
    if cells <= max(most_cells, fewest):
        return Coarse(fine, np.arange(cells))
    partitioner, width, wanted = Partitioner(fine, alone), 1.0, most_cells
    while True:
        boxes = np.count_nonzero(np.bincount(partitioner.boxes(width)[0]))
        is_last = boxes <= fewest or width > max(fine.shape)
        if boxes <= wanted or is_last:
            partition = partitioner.partition(width)
            if (blocks := partition.place.shape[1]) <= most_cells or is_last:
                return Coarse(_merged(fine, partitioner, partition), partition.block)
            wanted = boxes * most_cells / blocks
        width *= _WIDER


def _merged(fine: Reservoir, partitioner: Partitioner, partition: Partition) -> Reservoir:
    cells, block = fine.cells, partition.block
    pores = sums(block, cells.pore_volume)

    def mean(values: Floats) -> Floats:
        return np.bincount(block, cells.pore_volume * values) / pores

    def commonest(region: Ints) -> Ints:
        shares = coo_array((cells.pore_volume, (block, region))).tocsr()
        return np.asarray(shares.argmax(axis=1), np.intp).ravel()

    k, j, i = partition.place
    coarse = Cells(
        i,
        j,
        k,
        pores,
        mean(cells.depth),
        commonest(cells.pvt_region),
        commonest(cells.saturation_region),
        mean(cells.pressure),
        mean(cells.water_saturation),
    )
    return replace(
        fine,
        shape=partition.shape,
        cells=coarse,
        connections=_connections(partitioner.faces, partitioner.place, block, cells.pore_volume),
        bores=recompleted(fine.bores, _Recompletion(partitioner.faces, partitioner.place, block)),
        end_points=end_points.merged(fine, mean),
        aquifers=tuple(replace(own, cell=block[own.cell]) for own in fine.aquifers),
    )


def _connections(faces: GridFaces, place: Ints, block: Ints, pores: Floats) -> Connections:
    """A block is a stack of slices along each axis: side by side within one, in series between.

    A face between blocks gains the resistance from its slices to the middle of their stacks.
    """
    count = int(block.max()) + 1
    inner, softened = block[faces.near] == block[faces.far], faces.transmissibility.copy()
    for axis, index in enumerate(place):
        keys, slices = np.unique(block * (index.max() + 1) + index, return_inverse=True)
        stack, own = keys // (index.max() + 1), faces.axis == axis
        onward = np.bincount(slices[faces.near[own & inner]], softened[own & inner], len(keys))
        resistance = np.divide(1, onward, out=np.zeros(len(keys)), where=onward > 0)
        # A tight slice must not drown the sums of later blocks, so each stack has its own unit.
        unit = np.maximum(np.bincount(stack, resistance), 1e-300)[stack]
        along = np.cumsum(resistance / unit) - resistance / unit
        volume = np.bincount(slices, pores)
        middle = np.bincount(stack, volume * along) / np.bincount(stack, volume)
        to_middle = np.abs(along - middle[stack]) * unit
        outer, slowing = own & ~inner, 1.0
        for end in (slices[faces.near[outer]], slices[faces.far[outer]]):
            slowing = slowing + to_middle[end] * np.bincount(end, softened[outer], len(keys))[end]
        softened[outer] /= slowing
    near, far = block[faces.near[~inner]], block[faces.far[~inner]]
    pairs, which = np.unique(
        np.minimum(near, far) * count + np.maximum(near, far), return_inverse=True
    )
    conducts = sums(which, softened[~inner])
    held = sums(which, (softened * faces.threshold)[~inner]) / conducts
    return Connections(pairs // count, pairs % count, conducts, held if held.any() else None)


class _Recompletion:
    """A block's pressure is that at a wider radius than its cell's, as Peaceman's is."""

    def __init__(self, faces: GridFaces, place: Ints, block: Ints) -> None:
        self._block, self._column = block, place[1] * (place[2].max() + 1) + place[2]
        self._span = int(self._column.max()) + 1
        self._columns = np.bincount(np.unique(block * self._span + self._column) // self._span)
        level = faces.axis > 0
        ends = np.concatenate([faces.near[level], faces.far[level]])
        total = np.bincount(ends, np.tile(faces.transmissibility[level], 2), len(block))
        self._sideways = total / np.maximum(np.bincount(ends, minlength=len(block)), 1)

    def __call__(self, own: Completion) -> Completion:
        if not len(own.cell):
            return own
        blocks, first, which = np.unique(
            self._block[own.cell], return_index=True, return_inverse=True
        )
        pierced = np.bincount(np.unique(which * self._span + self._column[own.cell]) // self._span)
        widening = np.log(self._columns[blocks] / pierced)[which] / 2
        sideways = self._sideways[own.cell]
        added = np.divide(widening, 2 * math.pi * sideways, out=0 * widening, where=sideways > 0)
        factor = sums(which, own.factor / (1 + own.factor * added))
        order = np.argsort(first)
        return replace(own, cell=blocks[order], factor=factor[order])
