"""A compartment's cells and faces, laid out so that loops over them run in vector lanes.

Cells sit in the slots of their bounding box, layer upon layer, with a margin of dead slots at both
ends. Most faces then fall into a few bands: face `band × slots + c` joins slot c to the slot that
lies the band's shift beyond it. The rest, such as those across a fault, are loose, and follow the
bands in every array by face. A flux is positive from a face's near cell to its far one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats, Ints, SimulationError
from simulators.reservoir import MOST_CELLS
from simulators.waterflood.jit import apart, inlined, kernel, spliced
from simulators.waterflood.vectors import LANES, NIL, Index, Indices, Single, Singles, add_product

VERTICAL = 2  # the band between layers, if there are several. 0 and 1 run along i and j
_MOST_BANDS = 8
_BAND_SHARE = 0.2  # of the slots. A face costs about five times as much loose as in a band
_LEAST_COVER = 0.25  # of the box's columns. Below it they are packed, and faces along j are loose
_MOST_SLOTS = 3 * MOST_CELLS


class Mesh(NamedTuple):
    first: Index  # the slots between the margins
    last: Index
    plane: Index  # slots in a layer
    layers: int
    shifts: NDArray[np.uint64]  # by band
    transmissibility: Singles  # by face; 0 where there is none
    threshold: Singles  # by face; empty if there is none
    near: Indices  # by loose face
    far: Indices
    loose_start: Indices  # where each slot's loose faces begin in `loose_faces`
    loose_faces: Indices
    pore_volume: Floats  # at the rock's reference pressure; 0 in dead slots
    depth: Singles  # below a datum, times gravity: a density makes it a pressure


def lay_out(
    position: Ints,
    pore_volume: Floats,
    depth: Floats,
    near: Ints,
    far: Ints,
    transmissibility: Floats,
    threshold: Floats | None = None,
) -> tuple[Mesh, Ints]:
    """From cells with their `[k, j, i]`, and the faces between them. Also gives their slots."""
    k, j, i = position - position.min(axis=1, keepdims=True)
    layers, width = int(k.max()) + 1, int(i.max()) + 1
    column, plane = j * width + i, width * (int(j.max()) + 1)
    covered = np.bincount(column, minlength=plane) > 0
    if covered.mean() < _LEAST_COVER:
        column, plane, width = np.cumsum(covered)[column] - 1, int(covered.sum()), 1
    if layers * plane > _MOST_SLOTS:
        raise SimulationError(
            f"The reservoir's columns times its layers come to {layers * plane:,}, and the "
            f"built-in simulator takes {_MOST_SLOTS:,}. Use --simulator flow."
        )
    slot = k * plane + column
    near, far = np.minimum(slot[near], slot[far]), np.maximum(slot[near], slot[far])

    shifts = _shifts(far - near, [1, width, plane][: 2 + (layers > 1)], layers * plane)
    margin = max(shifts)
    slots = -(-(layers * plane + 2 * margin) // LANES) * LANES
    slot, near, far = slot + margin, near + margin, far + margin
    band = np.full(len(near), -1)
    for number, shift in enumerate(shifts):  # the last wins, so a lone column's faces are vertical
        band[far - near == shift] = number
    banded, loose = band >= 0, band < 0
    face = band[banded] * slots + near[banded]

    def by_face(values: Floats) -> Floats:
        sums = np.bincount(face, values[banded], len(shifts) * slots)
        return np.concatenate([sums, values[loose]])

    conducts, holds = by_face(transmissibility), np.zeros(0)
    if threshold is not None and threshold.any():
        holds = by_face(transmissibility * threshold) / np.maximum(conducts, 1e-300)
    ends = np.concatenate([near[loose], far[loose]])
    by_slot = np.zeros((2, slots))
    by_slot[:, slot] = pore_volume, depth
    mesh = Mesh(
        np.uint64(margin),
        np.uint64(margin + layers * plane),
        np.uint64(plane),
        layers,
        np.array(shifts, np.uint64),
        conducts.astype(np.float32),
        holds.astype(np.float32),
        near[loose].astype(np.uint32),
        far[loose].astype(np.uint32),
        np.cumsum(np.bincount(ends + 1, minlength=slots + 1)).astype(np.uint32),
        np.tile(np.arange(loose.sum(), dtype=np.uint32), 2)[np.argsort(ends, kind="stable")],
        by_slot[0].copy(),
        by_slot[1].astype(np.float32),
    )
    return mesh, slot


def _shifts(distance: Ints, regular: list[int], slots: int) -> list[int]:
    """The grid's own, and any other that many faces share, as in a staircase of dipping cells."""
    others, counts = np.unique(distance[~np.isin(distance, regular)], return_counts=True)
    common = others[counts > _BAND_SHARE * slots].tolist()
    return (regular + common)[:_MOST_BANDS]


def open_faces(mesh: Mesh) -> tuple[Ints, Ints, Ints, NDArray[np.bool_]]:
    """Each face that conducts, its near and far slots, and whether it is in the vertical band."""
    slots, bands = len(mesh.pore_volume), len(mesh.shifts)
    banded = mesh.transmissibility[: bands * slots].reshape(bands, slots)
    nears = [np.flatnonzero(row) for row in banded]
    band = np.repeat(np.arange(bands), [len(near) for near in nears])
    near = np.concatenate(nears)
    return (
        np.concatenate([band * slots + near, bands * slots + np.arange(len(mesh.near))]),
        np.concatenate([near, mesh.near]),
        np.concatenate([near + mesh.shifts.astype(np.intp)[band], mesh.far]),
        np.concatenate([(band == VERTICAL) & (mesh.layers > 1), np.zeros(len(mesh.near), bool)]),
    )


@kernel
def first_face(mesh: Mesh, band: int) -> Index:
    """Of a band or, after the last band, of the loose faces."""
    return np.uint64(band * len(mesh.pore_volume))


@inlined
def threshold(mesh: Mesh, f: Index) -> Single:
    return mesh.threshold[f] if len(mesh.threshold) else NIL


@spliced
def layer(mesh: Mesh, values: np.ndarray, k: int) -> np.ndarray:
    """One layer of an array by slot."""
    top = np.int64(mesh.first) + k * np.int64(mesh.plane)
    return values[top : top + np.int64(mesh.plane)]


@kernel
def carry_down(mesh: Mesh, share: Singles, values: Singles) -> None:
    """From the top, add each cell's `share` of its value to the cell below."""
    for k in range(mesh.layers - 1):
        add_product(layer(mesh, values, k + 1), layer(mesh, share, k), layer(mesh, values, k))


@kernel
def carry_up(mesh: Mesh, share: Singles, values: Singles) -> None:
    """From the bottom, add to each cell its `share` of the value below."""
    for k in range(mesh.layers - 2, -1, -1):
        add_product(layer(mesh, values, k), layer(mesh, share, k), layer(mesh, values, k + 1))


@kernel
def collect(mesh: Mesh, for_near: Singles, for_far: Singles, sign: Single, out: Singles) -> None:
    """Add to each cell what its faces hold for it. The far cell's part is multiplied by `sign`."""
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            out[c] += for_near[base + c] + sign * for_far[base + c - shift]
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        out[mesh.near[k]] += for_near[base + k]
        out[mesh.far[k]] += sign * for_far[base + k]
