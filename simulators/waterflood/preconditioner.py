"""An approximate inverse of the pressure matrix, on two levels.

Jacobi sweeps, which run in vector lanes, remove the error from cell to cell. A direct solve on
blocks of cells removes the rest. Blocks never cross a weak face, so barriers and anisotropy cost
few extra iterations. With blocks of one cell this is a direct solver.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats
from simulators.waterflood import cholesky
from simulators.waterflood.blocks import Blocks
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.jit import kernel
from simulators.waterflood.vectors import clear

Singles = NDArray[np.float32]

_SWEEPS = 3
# Chebyshev weights, which damp the Jacobi eigenvalues from _SMOOTHED up to their bound of 2.
_SMOOTHED = 0.2
_ROOTS = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
_WEIGHTS = (1 / (1 + _SMOOTHED / 2 + (1 - _SMOOTHED / 2) * _ROOTS)).astype(np.float32)


class Preconditioner(NamedTuple):
    """Single precision doubles the vector lanes, and only steers the iteration."""

    block_lower: Floats
    block_diagonal: Floats
    block_values: Floats
    east: Singles
    north: Singles
    diagonal: Singles
    inverse: Singles
    residual: Singles
    correction: Singles
    spare: Singles


def allocate(blocks: Blocks) -> Preconditioner:
    return Preconditioner(
        np.zeros(len(blocks.pattern.row)),
        np.zeros(blocks.size + 1),
        np.zeros(blocks.size + 1),
        *np.zeros((7, len(blocks.of_cell)), np.float32),
    )


@kernel
def load_cells(m: Preconditioner, width: int, faces: Floats, own: Floats) -> None:
    """Take up a matrix: its faces' conductances, and what each cell adds to the diagonal."""
    n = len(own)
    east, north = faces[width:n], faces[n + width :]
    west, south = faces[width - 1 :], faces[n:]
    m_east, m_north, own_ = m.east[width:], m.north[width:], own[width:]
    diagonal, inverse = m.diagonal[width:], m.inverse[width:]
    for c in range(n - 2 * width):
        m_east[c] = east[c]
        m_north[c] = north[c]
    for c in range(n - 2 * width):
        total = np.float32(own_[c] + east[c] + west[c] + north[c] + south[c])
        diagonal[c] = total
        inverse[c] = np.float32(1) / total if total > 0 else np.float32(0)


@kernel
def load_blocks(m: Preconditioner, blocks: Blocks, faces: Floats, own: Floats) -> None:
    lower, diagonal = m.block_lower, m.block_diagonal
    clear(lower)
    _sum_by_block(blocks.of_cell, own, diagonal)
    for k in range(len(blocks.face)):
        conductance = blocks.softening * faces[blocks.face[k]]
        lower[blocks.entry[k]] -= conductance
        diagonal[blocks.near[k]] += conductance
        diagonal[blocks.far[k]] += conductance
    cholesky.factorize(blocks.pattern, lower, diagonal[:-1], m.block_values)


@kernel
def apply(m: Preconditioner, blocks: Blocks, width: int, residual: Floats) -> None:
    """Set `m.correction` to the pressure change that would about cancel `residual`."""
    x, spare = m.spare, m.correction  # they swap an odd number of times
    for c in range(len(x)):
        m.residual[c] = residual[c]
        x[c] = _WEIGHTS[0] * m.inverse[c] * m.residual[c]
    for k in range(1, _SWEEPS):
        _sweep(m, width, _WEIGHTS[k], x, spare)
        x, spare = spare, x

    _remainder(m, width, x, spare)
    values, of_cell = m.block_values, blocks.of_cell
    _sum_by_block(of_cell, spare, values)
    cholesky.solve(blocks.pattern, m.block_lower, m.block_diagonal[:-1], values)
    for c in range(len(x)):
        x[c] += np.float32(values[of_cell[c]])

    for k in range(_SWEEPS):
        _sweep(m, width, _WEIGHTS[k], x, spare)
        x, spare = spare, x


@kernel
def _sum_by_block(of_cell: Indices, values: Floats | Singles, sums: Floats) -> None:
    clear(sums)
    # Neighbours add to the same sum and would wait for each other, so take distant cells in turn.
    quarter = len(values) // 4
    for c in range(quarter):
        for part in range(4):
            cell = np.uint64(c + part * quarter)
            sums[of_cell[cell]] += values[cell]
    for c in range(4 * quarter, len(values)):
        sums[of_cell[c]] += values[c]


@kernel
def _sweep(m: Preconditioner, width: int, weight: np.float32, x: Singles, out: Singles) -> None:
    # Shifted views keep every index non-negative, which lets the loop run in vector lanes.
    east, west, north, south = m.east[width:], m.east[width - 1 :], m.north[width:], m.north
    here, x_east, x_west, x_north = x[width:], x[width + 1 :], x[width - 1 :], x[2 * width :]
    residual, inverse, result = m.residual[width:], m.inverse[width:], out[width:]
    for c in range(len(x) - 2 * width):
        pull = east[c] * x_east[c] + west[c] * x_west[c] + north[c] * x_north[c] + south[c] * x[c]
        result[c] = here[c] + weight * (inverse[c] * (residual[c] + pull) - here[c])


@kernel
def _remainder(m: Preconditioner, width: int, x: Singles, out: Singles) -> None:
    east, west, north, south = m.east[width:], m.east[width - 1 :], m.north[width:], m.north
    here, x_east, x_west, x_north = x[width:], x[width + 1 :], x[width - 1 :], x[2 * width :]
    residual, diagonal, result = m.residual[width:], m.diagonal[width:], out[width:]
    for c in range(len(x) - 2 * width):
        pull = east[c] * x_east[c] + west[c] * x_west[c] + north[c] * x_north[c] + south[c] * x[c]
        result[c] = residual[c] + pull - diagonal[c] * here[c]
