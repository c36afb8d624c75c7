"""Sparse equations with a strong diagonal and no symmetry: BiCGStab (van der Vorst, 1992).

The preconditioner is an incomplete factorization that changes only the diagonal. It is exact along
any chain of consecutive rows, such as a column of cells.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.jit import ONE, apart, kernel
from simulators.waterflood.vectors import Index, Indices

_MOST_ITERATIONS = 300


class Equations(NamedTuple):
    """Only the first rows may be in use."""

    start: Indices  # of each row's entries, which leave out the diagonal
    upper: Indices  # where those to the right of it begin
    column: Indices
    entry: Floats
    diagonal: Floats
    inverse: Floats  # of the factorization's pivots
    load: Floats  # becomes the residual
    solution: Floats
    spare: Floats  # [5, row]


def allocate(rows: int, entries: int) -> Equations:
    places = (np.zeros(count, np.uint32) for count in (rows + 1, rows, entries))
    return Equations._make((*places, np.zeros(entries), *np.zeros((4, rows)), np.zeros((5, rows))))


@kernel
def solve(own: Equations, rows: Index, tolerance: float) -> bool:
    """Whether the residual fell to `tolerance` of the load, by their root mean squares."""
    residual, x, spare = own.load, own.solution, own.spare
    shadow, direction, response, guess, answer = spare[0], spare[1], spare[2], spare[3], spare[4]
    left = 0.0
    for i in range(rows):
        x[i], left = 0.0, left + residual[i] ** 2
    enough, along = tolerance**2 * left, 0.0
    for _ in range(_MOST_ITERATIONS):
        if not enough < left < np.inf:
            break
        if abs(along) <= 1e-12 * left:  # at first, and after a breakdown
            along = left
            for i in range(rows):
                shadow[i] = direction[i] = residual[i]
        _apply(own, rows, direction, guess, response)
        reach = 0.0
        for i in range(rows):
            reach += shadow[i] * response[i]
        step, left = along / reach if reach != 0 else 0.0, 0.0
        for i in range(rows):
            x[i], residual[i] = x[i] + step * guess[i], residual[i] - step * response[i]
            left += residual[i] ** 2
        if left <= enough:
            break
        _apply(own, rows, residual, guess, answer)
        overlap = size = 0.0
        for i in range(rows):
            overlap, size = overlap + answer[i] * residual[i], size + answer[i] ** 2
        weight, before, along, left = overlap / size, along, 0.0, 0.0
        for i in range(rows):
            x[i], residual[i] = x[i] + weight * guess[i], residual[i] - weight * answer[i]
            along, left = along + shadow[i] * residual[i], left + residual[i] ** 2
        if step * weight == 0:
            along = 0.0
            continue
        keep = along / before * step / weight
        for i in range(rows):
            direction[i] = residual[i] + keep * (direction[i] - weight * response[i])
    return left <= enough


@kernel
def _apply(own: Equations, rows: Index, load: Floats, guess: Floats, response: Floats) -> None:
    """`guess` is what the factors make of the load, and `response` the matrix times that."""
    apart()
    start, upper, column, entry = own.start, own.upper, own.column, own.entry
    for i in range(rows):
        rest = load[i]
        for e in range(start[i], upper[i]):
            rest -= entry[e] * guess[column[e]]
        guess[i] = rest * own.inverse[i]
    for back in range(rows):
        i, beyond = rows - ONE - back, 0.0
        for e in range(upper[i], start[i + ONE]):
            beyond += entry[e] * guess[column[e]]
        guess[i] -= beyond * own.inverse[i]
        response[i] = beyond + own.diagonal[i] * guess[i]
    for i in range(rows):
        for e in range(start[i], upper[i]):
            response[i] += entry[e] * guess[column[e]]
