"""An approximate inverse of the pressure matrix, on two levels.

Sweeps, which solve all columns at once in vector lanes, remove the error from cell to cell. A
direct solve on blocks of cells removes the rest. Blocks never cross a weak face, so barriers and
anisotropy cost few extra iterations. With blocks of one cell this is a direct solver.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.inflow import Inflow, coupling
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import VERTICAL, Mesh, carry_down, first_face, layer
from simulators.waterflood.solver import cholesky
from simulators.waterflood.solver.blocks import Blocks
from simulators.waterflood.vectors import (
    NIL,
    TINY,
    UNIT,
    Indices,
    Singles,
    add_product,
    clear,
    copy,
    singles,
)


class Preconditioner(NamedTuple):
    block_lower: Floats
    block_diagonal: Floats
    block_values: Floats
    outer: Singles  # the diagonal, less the faces within the column
    # The columns' factors:
    inverse: Singles
    carried: Singles  # to the cell below
    correction: Singles
    spare: Singles
    below: Singles  # one layer's solution


def allocate(blocks: Blocks, mesh: Mesh) -> Preconditioner:
    diagonal, values = np.zeros((2, blocks.size + 1))
    coarse = np.zeros(len(blocks.pattern.row)), diagonal, values
    fine = singles(5, len(blocks.of_slot))
    return Preconditioner._make((*coarse, *fine, np.zeros(mesh.plane, np.float32)))


@kernel
def load_cells(m: Preconditioner, mesh: Mesh, faces: Singles, own: Singles, inflow: Inflow) -> None:
    """Take up a matrix: its faces' conductances, what each cell adds to the diagonal, and wells."""
    apart()
    outer, plane = m.outer, mesh.plane
    copy(own, outer)
    for band, shift in enumerate(mesh.shifts):
        if band != VERTICAL or mesh.layers == 1:
            base = first_face(mesh, band)
            for c in range(mesh.first, mesh.last):
                outer[c] += faces[base + c] + faces[base + c - shift]
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        outer[mesh.near[k]] += faces[base + k]
        outer[mesh.far[k]] += faces[base + k]
    for well in inflow.wells:
        for j in range(well.first, well.last):
            outer[inflow.links[j].slot] += np.float32(coupling(well, inflow.links[j]))

    if mesh.layers == 1:
        for c in range(mesh.first, mesh.last):
            m.inverse[c] = UNIT / outer[c] if outer[c] > TINY else NIL
        return
    # A pivot is built up from what it exceeds the face below by, so that nothing cancels.
    excess, base = m.spare, first_face(mesh, VERTICAL)
    copy(outer, excess)
    for k in range(mesh.layers):
        if k > 0:
            above = layer(mesh, excess, k - 1)
            add_product(layer(mesh, excess, k), layer(mesh, m.carried, k - 1), above)
        top = mesh.first + np.uint64(k) * plane
        for c in range(top, top + plane):
            pivot = excess[c] + faces[base + c]
            inverse = UNIT / pivot if pivot > TINY else NIL
            m.inverse[c], m.carried[c] = inverse, faces[base + c] * inverse


@kernel
def load_blocks(
    m: Preconditioner, blocks: Blocks, mesh: Mesh, faces: Singles, own: Singles, inflow: Inflow
) -> None:
    apart()
    lower, diagonal = m.block_lower, m.block_diagonal
    clear(lower)
    _sum_by_block(mesh, blocks.of_slot, own, diagonal)
    for k in range(len(blocks.face)):
        conductance = blocks.softening[k] * faces[blocks.face[k]]
        lower[blocks.entry[k]] -= conductance
        diagonal[blocks.near[k]] += conductance
        diagonal[blocks.far[k]] += conductance
    for w, well in enumerate(inflow.wells):
        total = 0.0
        for j in range(well.first, well.last):
            conductance = coupling(well, inflow.links[j])
            diagonal[blocks.of_slot[inflow.links[j].slot]] += conductance
            if not well.at_limit:
                lower[blocks.link_entry[j]] -= conductance
            total += conductance
        diagonal[blocks.of_well[w]] = total if total > 0 else 1.0
    cholesky.factorize(blocks.pattern, lower, diagonal[:-1], m.block_values)


@kernel
def apply(
    m: Preconditioner, blocks: Blocks, mesh: Mesh, faces: Singles, inflow: Inflow, residual: Singles
) -> None:
    """Set `m.correction` to the pressure change that would about cancel `residual`."""
    apart()
    x, load, sweeps = m.correction, m.spare, len(blocks.weights)
    clear(x)
    copy(residual, load)
    for stage in range(2 * sweeps + 1):
        if stage > 0:
            _pull(mesh, faces, inflow, residual, x, load)
        if stage != sweeps:
            _solve_columns(m, mesh, blocks.weights[stage % (sweeps + 1)])
            continue
        for c in range(mesh.first, mesh.last):
            load[c] -= m.outer[c] * x[c]
        if mesh.layers > 1:
            base, plane = first_face(mesh, VERTICAL), mesh.plane
            for c in range(mesh.first, mesh.last):
                below, above = faces[base + c], faces[base + c - plane]
                load[c] -= below * (x[c] - x[c + plane]) + above * (x[c] - x[c - plane])
        values, of_slot = m.block_values, blocks.of_slot
        _sum_by_block(mesh, of_slot, load, values)
        cholesky.solve(blocks.pattern, m.block_lower, m.block_diagonal[:-1], values)
        for c in range(mesh.first, mesh.last):
            x[c] += np.float32(values[of_slot[c]])


@kernel
def _sum_by_block(mesh: Mesh, of_slot: Indices, values: Singles, sums: Floats) -> None:
    apart()
    clear(sums)
    # Neighbours add to the same sum and would wait for each other, so take distant cells in turn.
    quarter = (mesh.last - mesh.first) >> np.uint64(2)
    for c in range(mesh.first, mesh.first + quarter):
        for part in range(4):
            slot = c + np.uint64(part) * quarter
            sums[of_slot[slot]] += values[slot]
    for c in range(mesh.first + np.uint64(4) * quarter, mesh.last):
        sums[of_slot[c]] += values[c]


@inlined
def _pull(
    mesh: Mesh, faces: Singles, inflow: Inflow, residual: Singles, x: Singles, load: Singles
) -> None:
    """The residual, plus all that other columns and the bores send into each cell."""
    north, width = first_face(mesh, 1), mesh.shifts[1]
    for c in range(mesh.first, mesh.last):
        along_i = faces[c] * x[c + ONE] + faces[c - ONE] * x[c - ONE]
        along_j = faces[north + c] * x[c + width] + faces[north + c - width] * x[c - width]
        load[c] = residual[c] + along_i + along_j
    for band in range(2 + (mesh.layers > 1), len(mesh.shifts)):
        base, shift = first_face(mesh, band), mesh.shifts[band]
        for c in range(mesh.first, mesh.last):
            load[c] += faces[base + c] * x[c + shift] + faces[base + c - shift] * x[c - shift]
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        load[mesh.near[k]] += faces[base + k] * x[mesh.far[k]]
        load[mesh.far[k]] += faces[base + k] * x[mesh.near[k]]
    links = inflow.links
    for well in inflow.wells:
        if well.last - well.first > 1 and not well.at_limit and well.slope > 0:
            bore = 0.0
            for j in range(well.first, well.last):
                bore += links[j].slope * x[links[j].slot]
            bore /= well.slope
            for j in range(well.first, well.last):
                load[links[j].slot] += np.float32(coupling(well, links[j]) * bore)


@inlined
def _solve_columns(m: Preconditioner, mesh: Mesh, weight: np.float32) -> None:
    """Move the correction towards what each column would make of the load in `m.spare`."""
    x, load, plane = m.correction, m.spare, mesh.plane
    if mesh.layers > 1:
        carry_down(mesh, m.carried, load)
    for k in range(mesh.layers):
        bottom = mesh.last - np.uint64(k) * plane
        top = bottom - plane
        if mesh.layers == 1:
            for c in range(top, bottom):
                x[c] += weight * (m.inverse[c] * load[c] - x[c])
        else:
            for column in range(plane):
                c = top + column
                solution = m.inverse[c] * load[c] + m.carried[c] * m.below[column]
                m.below[column], x[c] = solution, x[c] + weight * (solution - x[c])
