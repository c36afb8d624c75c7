"""The CEC large-scale functions as a weighted sum of blocks, compiled.

Grouping moves few variables at a time, so the kernel keeps each term and recomputes only those
whose inputs changed. A value never depends on the points evaluated before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from reservoir_opt.problem import Floats, Ints

SPHERE, ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK = range(6)


@dataclass(frozen=True, eq=False)
class Block:
    kind: int
    variables: Ints
    shift: Floats
    weight: float = 1.0
    rotation: Floats | None = None  # multiplies a row vector from the right

    @property
    def separable(self) -> bool:
        """In the suites' sense, which counts Ackley's function although it is not a sum."""
        return self.rotation is None and self.kind not in (SCHWEFEL, ROSENBROCK)


class BlockSum:
    """A function of one point. `irregular` adds the transformations of the 2013 suite."""

    def __init__(self, blocks: Sequence[Block], irregular: bool) -> None:
        rotations = [np.ravel([] if b.rotation is None else b.rotation) for b in blocks]
        variables = np.concatenate([block.variables for block in blocks])
        self._arguments = (
            irregular,
            np.array([block.kind for block in blocks]),
            np.array([block.weight for block in blocks]),
            np.cumsum([0, *(len(block.variables) for block in blocks)]),
            variables,
            np.concatenate([block.shift for block in blocks]),
            np.cumsum([0, *map(len, rotations)]),
            np.concatenate(rotations),
            np.full((3, len(variables)), np.nan),
            np.zeros(len(blocks)),
        )

    def __call__(self, x: Floats) -> float:
        return _evaluate(x, *self._arguments)

    def each(self, points: Floats) -> Floats:
        return _evaluate_each(points, self._arguments)


@njit(cache=True)
def _evaluate_each(points, arguments):
    return np.array([_evaluate(x, *arguments) for x in points])


@njit(cache=True)
def _evaluate(
    x, irregular, kinds, weights, starts, variables, shifts, offsets, rotations, kept, values
):
    for block, kind in enumerate(kinds):
        start, size = starts[block], starts[block + 1] - starts[block]
        z, terms = kept[0, start : start + size], kept[1:, start : start + size]
        rotation = rotations[offsets[block] : offsets[block + 1]]
        changed = False
        for i in range(size):
            shifted = x[variables[start + i]] - shifts[start + i]
            if shifted != z[i]:
                z[i], changed = shifted, True
                if not len(rotation):
                    terms[0, i], terms[1, i] = _terms(kind, shifted, i / (size - 1), irregular)
        if changed and len(rotation):
            for i, value in enumerate(_rotate(z, rotation.reshape(size, size))):
                terms[0, i], terms[1, i] = _terms(kind, value, i / (size - 1), irregular)
        if changed:
            values[block] = weights[block] * _combine(kind, terms[0], terms[1])
    return _sum(values)


@njit(cache=True)
def _rotate(z, rotation):
    rotated = np.zeros(len(z))
    for i in range(len(z)):
        factor, row = z[i], rotation[i]
        for j in range(len(z)):
            rotated[j] += factor * row[j]
    return rotated


@njit(cache=True)
def _terms(kind, z, place, irregular):
    """What one variable adds to its block. `place` runs from 0 to 1 along the block."""
    if irregular and kind not in (SPHERE, ROSENBROCK):
        z = _oscillate(z)
        if kind != ELLIPTIC and z > 0:
            z **= 1 + 0.2 * place * math.sqrt(z)
        if kind in (RASTRIGIN, ACKLEY):
            z *= 10 ** (place / 2)
    if kind == SPHERE:
        return z * z, 0.0
    if kind == ELLIPTIC:
        return 1e6**place * z * z, 0.0
    if kind == RASTRIGIN:
        return z * z - 10 * math.cos(2 * math.pi * z) + 10, 0.0
    if kind == ACKLEY:
        return z * z, math.cos(2 * math.pi * z)
    return z, 0.0


@njit(cache=True)
def _oscillate(z):
    if z == 0:
        return 0.0
    log = math.log(abs(z))
    fast, slow = (10.0, 7.9) if z > 0 else (5.5, 3.1)
    return math.copysign(math.exp(log + 0.049 * (math.sin(fast * log) + math.sin(slow * log))), z)


@njit(cache=True)
def _combine(kind, terms, cosines):
    if kind == ACKLEY:
        radius = math.sqrt(_sum(terms) / len(terms))
        return 20 - 20 * math.exp(-0.2 * radius) + math.e - math.exp(_sum(cosines) / len(terms))
    if kind == SCHWEFEL:
        return _sum(np.cumsum(terms) ** 2)
    if kind == ROSENBROCK:
        return _sum(100 * (terms[:-1] ** 2 - terms[1:]) ** 2 + (terms[:-1] - 1) ** 2)
    return _sum(terms)


@njit(cache=True)
def _sum(terms):
    """A compensated sum, so that results do not hang on the order of the terms."""
    total = error = 0.0
    for term in terms:
        rounded = total + term
        part = rounded - total
        error += (total - (rounded - part)) + (term - part)
        total = rounded
    return total + error
