"""Sparse LDLᵀ factorization on a pattern that is analysed once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from simulators.model import Floats
from simulators.waterflood.jit import apart, kernel
from simulators.waterflood.vectors import Indices


class Pattern(NamedTuple):
    """The entries of L below its diagonal, stored by column and also listed by row."""

    column_start: Indices
    row: Indices
    column: Indices
    row_start: Indices
    by_row: Indices  # where each entry of a row is stored


def analyse(
    size: int, a: NDArray[np.int32], b: NDArray[np.int32]
) -> tuple[Indices, Indices, Pattern]:
    """Order a symmetric matrix with the off-diagonal entries (a, b) for low fill.

    Returns each unknown's new number, where each given entry is stored in L, and L's pattern.
    """
    # The factor of a barely dominant M-matrix shows the pattern: no entry cancels or underflows.
    forth, back = a.astype(np.int64) * size + b, b.astype(np.int64) * size + a
    column, row = np.divmod(
        np.unique(np.concatenate([forth, back, np.arange(size) * (size + 1)])), size
    )
    start = np.searchsorted(column, np.arange(size + 1))
    values = np.where(row == column, np.diff(start)[column] - 1 + 1e-9, -1.0)
    stand_in = csc_matrix((values, row, start), shape=(size, size))
    lu = splu(stand_in, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    number, factor = lu.perm_c.astype(np.int64), lu.L

    column = np.repeat(np.arange(size), np.diff(factor.indptr))
    entries = np.sort((column * size + factor.indices)[factor.data < 0])
    column, row = np.divmod(entries, size)
    low, high = np.minimum(number[a], number[b]), np.maximum(number[a], number[b])
    stored_at = np.searchsorted(entries, low * size + high)

    by_row, every = np.argsort(row, kind="stable"), np.arange(size + 1)
    arrays = column.searchsorted(every), row, column, row[by_row].searchsorted(every), by_row
    pattern = Pattern(*(array.astype(np.uint32) for array in arrays))
    return number.astype(np.uint32), stored_at.astype(np.uint32), pattern


@kernel
def factorize(pattern: Pattern, lower: Floats, diagonal: Floats, work: Floats) -> None:
    """Overwrite the matrix with L and with 1/D."""
    apart()
    start, row = pattern.column_start, pattern.row
    for j in range(len(diagonal)):
        for e in range(start[j], start[j + 1]):
            work[row[e]] = lower[e]
        work[j] = diagonal[j]
        for k in range(pattern.row_start[j], pattern.row_start[j + 1]):
            entry = pattern.by_row[k]
            column = pattern.column[entry]
            weight = lower[entry] * diagonal[column]
            for e in range(entry, start[column + 1]):
                work[row[e]] -= weight * lower[e]
        diagonal[j] = work[j]
        inverse = 1.0 / work[j]
        for e in range(start[j], start[j + 1]):
            lower[e] = work[row[e]] * inverse
    for j in range(len(diagonal)):
        diagonal[j] = 1.0 / diagonal[j]


@kernel
def solve(pattern: Pattern, lower: Floats, inverse_diagonal: Floats, x: Floats) -> None:
    """Overwrite the right-hand side with the solution.

    One loop over all entries, since short loops by column are mostly mispredicted branches.
    """
    apart()
    row, column = pattern.row, pattern.column
    for e in range(len(row)):
        x[row[e]] -= lower[e] * x[column[e]]
    for j in range(len(inverse_diagonal)):
        x[j] *= inverse_diagonal[j]
    for e in pattern.by_row[::-1]:
        x[column[e]] -= lower[e] * x[row[e]]
