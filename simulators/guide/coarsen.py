"""Fewer cells, with the same pores, fluids and wells, and nearly the same resistance to flow."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from simulators.deck.built import recompleted
from simulators.guide.draft import Draft, sums
from simulators.guide.partition import GridFaces, Partition, Partitioner
from simulators.model import Floats, Ints
from simulators.reservoir import Cells, Completion, Connections, Reservoir

_FEWEST_PER_WELL = 12  # boxes. With fewer, the wells would lie side by side
_WIDER = 1.06  # from one try to the next


def coarsened(draft: Draft, most_cells: float) -> Reservoir:
    """With at most so many cells, as far as its wells and compartments allow."""
    cells = len(draft.reservoir.cells.depth)
    fewest = _FEWEST_PER_WELL * len(draft.reservoir.bores)
    if cells <= max(most_cells, fewest):
        reservoir = draft.finished()
        if len(reservoir.cells.depth) <= most_cells or cells <= fewest:
            return reservoir
    partitioner, widest = Partitioner(draft), max(draft.reservoir.shape)
    width, wanted = max((cells / max(most_cells, fewest)) ** (1 / 3), 1.2), most_cells
    while True:
        boxes = np.count_nonzero(np.bincount(partitioner.boxes(width)[0]))
        is_last = boxes <= fewest or width > widest
        if boxes <= wanted or is_last:
            reservoir = merged(draft, partitioner, partitioner.partition(width)).finished()
            if len(reservoir.cells.depth) <= most_cells or is_last:
                return reservoir
            wanted = boxes * most_cells / len(reservoir.cells.depth)
        width *= _WIDER


def merged(draft: Draft, partitioner: Partitioner, partition: Partition) -> Draft:
    old, block = draft.reservoir, partition.block
    cells = old.cells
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
        mean(cells.water_saturation).round(7),
    )
    reservoir = replace(
        old,
        shape=partition.shape,
        cells=coarse,
        connections=_connections(partitioner.faces, partitioner.place, block, cells.pore_volume),
        bores=recompleted(old.bores, _Recompletion(partitioner.faces, partitioner.place, block)),
    )
    return replace(
        draft,
        reservoir=reservoir,
        end_points=np.array([mean(row) for row in draft.end_points]),
        alone=np.bincount(block, draft.alone) > 0,
        tanks=tuple(replace(tank, cell=block[tank.cell]) for tank in draft.tanks),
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
    return Connections(pairs // count, pairs % count, sums(which, softened[~inner]))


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
