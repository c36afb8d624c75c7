"""The coarse level of the pressure solver: boxes of cells, cut again along weak faces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Ints
from simulators.reservoir import label_connected
from simulators.waterflood.compartments import Compartment
from simulators.waterflood.mesh import open_faces
from simulators.waterflood.solver import cholesky
from simulators.waterflood.vectors import Indices, Singles

_WEAK = 0.1  # of the strongest face of either cell that runs the same way
_SIDES = (4, 6, 8, 12, 16)  # in cells. Larger blocks need more sweeps, and a smaller factor
_FACTOR_WORK = 150  # operations for each cell that the factor may take: about one iteration's


class Outline(NamedTuple):
    """All that the blocks depend on. Compartments of one shape often share it."""

    side: int
    box: NDArray[np.int32]  # by slot; -1 if dead
    face: Indices  # those that conduct
    near: Indices
    far: Indices
    strong: NDArray[np.bool_]
    span: Singles  # by face: the cells from the centre of one box to that of the next
    link_slot: Indices
    link_well: Indices
    wells: int


class Blocks(NamedTuple):
    """Each well's BHP is an unknown too, beside the blocks."""

    of_slot: Indices  # dead slots share a last block that is never solved for
    of_well: Indices
    size: int
    # The faces between blocks:
    face: Indices
    near: Indices
    far: Indices
    entry: Indices  # the place in the factor
    softening: Singles
    link_entry: Indices
    pattern: cholesky.Pattern
    weights: Singles  # of the sweeps before and after


def outline_of(compartment: Compartment, direct: bool = False) -> Outline:
    """With `direct`, each cell is a block."""
    mesh, links = compartment.mesh, compartment.links
    face, near, far, vertical = open_faces(mesh)
    conductance, slots = mesh.transmissibility[face], len(mesh.pore_volume)
    strongest = np.zeros(2 * slots, np.float32)
    ends = near + slots * vertical, far + slots * vertical
    for end in ends:
        np.maximum.at(strongest, end, conductance)
    strong = conductance > _WEAK * np.maximum(strongest[ends[0]], strongest[ends[1]])
    if len(mesh.threshold):  # such a face may be closed
        strong &= mesh.threshold[face] == 0

    level = conductance * ~vertical
    sideways = (np.bincount(near, level, slots) + np.bincount(far, level, slots)) / 4
    downwards = np.bincount(near, conductance * vertical, slots)
    side, box = 1, np.arange(len(compartment.slot))
    height = np.ones(len(box))
    for side in () if direct else _SIDES:
        box, height, work = _boxes(compartment, side, sideways, downwards)
        if work <= _FACTOR_WORK * len(box):
            break
    by_slot, heights = np.full(slots, -1, np.int32), np.ones(slots, np.float32)
    by_slot[compartment.slot], heights[compartment.slot] = box, height
    span = np.where(vertical, (heights[near] + heights[far]) / 2, np.float32(side))
    return Outline(
        side,
        by_slot,
        face.astype(np.uint32),
        near.astype(np.uint32),
        far.astype(np.uint32),
        strong,
        span,
        links.slot,
        links.well,
        compartment.timetable.unplanned.shape[1],
    )


def _boxes(
    compartment: Compartment, side: int, sideways: np.ndarray, downwards: np.ndarray
) -> tuple[Ints, np.ndarray, float]:
    """Each cell's box and its height in layers, and about the work of factorizing them.

    A box is as high as it is wide when distance is measured as the flow sees it, so thin layers
    that conduct well between each other share one.
    """
    (k, j, i), slot, layers = compartment.position, compartment.slot, compartment.mesh.layers
    rows, columns = j.max() // side + 1, i.max() // side + 1
    _, tile = np.unique(j // side * columns + i // side, return_inverse=True)
    tiles = tile.max() + 1
    across, down = (
        np.bincount(k * tiles + tile, values[slot], layers * tiles).reshape(layers, tiles)
        for values in (sideways, downwards)
    )
    ratio = (across[:-1] + across[1:]) / (2 * down[:-1] + 1e-30)
    distance = np.cumsum(np.vstack([np.zeros(tiles), np.minimum(np.sqrt(ratio), side)]), axis=0)
    box_of = (distance // side).astype(np.intp) * tiles + np.arange(tiles)
    box = box_of[k, tile]
    # Nested dissection costs about the cube of its largest cut, for each piece of that width.
    count = np.count_nonzero(np.bincount(box))
    _, middle, longest = sorted([count / tiles, rows, columns])
    work = 5.0 * (count / longest) ** 3 * longest / middle
    return box, np.bincount(box_of.ravel())[box], work


def make_blocks(outline: Outline) -> Blocks:
    box, near, far = outline.box, outline.near, outline.far
    live, joins = box >= 0, outline.strong & (box[near] == box[far])
    node = np.cumsum(live, dtype=np.int32) - 1
    label = np.full(len(box), -1, np.int32)
    label[live] = label_connected(node[-1] + 1, node[near[joins]], node[far[joins]])
    count = int(label.max()) + 1

    between = np.flatnonzero(label[near] != label[far])
    first, second = label[near[between]], label[far[between]]
    size, bores = count + outline.wells, count + outline.link_well.astype(np.int32)
    number, entry, pattern = cholesky.analyse(
        size, np.concatenate([first, label[outline.link_slot]]), np.concatenate([second, bores])
    )
    # Summed faces would conduct as if block centres were one cell apart. Going halfway to their
    # true distance allows for the sweeps' share of the work. A weak face is all the resistance.
    softening = np.where(outline.strong[between], 2 / (1 + outline.span[between]), 1)
    return Blocks(
        np.append(number, size).astype(np.uint32)[label],
        number[count:],
        size,
        outline.face[between],
        number[first],
        number[second],
        entry[: len(between)],
        softening.astype(np.float32),
        entry[len(between) :],
        pattern,
        _chebyshev_weights(outline.side),
    )


def _chebyshev_weights(side: int) -> Singles:
    """They damp all the sweeps' eigenvalues that the blocks cannot hold, up to their bound, 2."""
    sweeps, lowest = side - 1, 3.2 / side**2
    roots = np.cos(np.pi * (np.arange(sweeps) + 0.5) / max(sweeps, 1))
    return (1 / (1 + lowest / 2 + (1 - lowest / 2) * roots)).astype(np.float32)
