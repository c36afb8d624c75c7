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
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.compartments import Rock, label_connected
from simulators.waterflood.jit import kernel
from simulators.waterflood.vectors import clear

Singles = NDArray[np.float32]

_WEAK = 0.1  # of the strongest face of either cell
_SWEEPS = 3
# Chebyshev weights, which damp the Jacobi eigenvalues from _SMOOTHED up to their bound of 2.
_SMOOTHED = 0.2
_ROOTS = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
_WEIGHTS = (1 / (1 + _SMOOTHED / 2 + (1 - _SMOOTHED / 2) * _ROOTS)).astype(np.float32)


class Blocks(NamedTuple):
    of_cell: Indices  # dead cells share a last block that is never solved for
    size: int
    # The faces between blocks, numbered east faces first:
    face: Indices
    near: Indices  # the blocks on each side
    far: Indices
    entry: Indices  # the place in the factor
    softening: float
    pattern: cholesky.Pattern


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


def make_blocks(rock: Rock, side: int) -> Blocks:
    """Cut the cells into squares, and these again along weak faces."""
    width = rock.width
    east, north = rock.east, rock.north
    strongest = np.maximum.reduce([east, north, _shifted(east, -1), _shifted(north, -width)])
    joins_east = (east > _WEAK * np.maximum(strongest, _shifted(strongest, 1))).reshape(-1, width)
    joins_north = (north > _WEAK * np.maximum(strongest, _shifted(strongest, width))).reshape(
        -1, width
    )
    joins_east[:, side - 1 :: side] = False
    joins_north[::side] = False
    live = rock.pore_volume.reshape(-1, width) > 0
    label = label_connected(live, joins_east, joins_north).ravel()
    count = int(label.max()) + 1

    near = np.concatenate([label, label])
    far = np.concatenate([_shifted(label, 1), _shifted(label, width)])
    face = np.flatnonzero((near != far) & (np.concatenate([east, north]) > 0))
    number, entry, pattern = cholesky.analyse(count, near[face], far[face])
    # Summed faces would conduct as if block centres were one cell apart. Going halfway to
    # their true distance allows for the sweeps' share of the work.
    softening = 2 / (1 + side)
    return Blocks(
        np.append(number, count).astype(np.uint32)[label],
        count,
        face.astype(np.uint32),
        number[near[face]],
        number[far[face]],
        entry,
        softening,
        pattern,
    )


def _shifted(values: np.ndarray, by: int) -> np.ndarray:
    """The value of cell c + `by`, for each cell c."""
    return np.concatenate([values[by:], values[:by]])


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
