"""A quadratic model of the cost, and its least point within the bounds and the linear limits.

SciPy's optimizers call the cost themselves, so they cannot share one simulation between many groups
or races. They solve the model instead.
"""

import statistics
from collections import deque
from typing import Any

import numpy as np
from scipy import optimize, sparse

from reservoir_opt.problem import Floats

_MEMORY = 30  # steps. More than the usual 10, since here algebra is cheap and gradients are not
_RECENT = 5  # of them set the curvature in the directions not yet seen
_DENSE = 10_000  # entries, up to which a plain matrix multiplies faster than a sparse one
_DAMPING = 0.2  # Powell's: a step may lower the curvature along it to this share
_ITERATIONS = 40  # on the model, which is too rough to deserve more
_ROUNDS = 4  # of the method of multipliers. `constraints.repair` makes the limits exact afterwards
_WALL = 30.0  # a linear limit's stiffness, in units of the model's usual curvature


class Curvature:
    """Limited-memory BFGS, as `usual` × I + Σ sign × column × columnᵀ."""

    def __init__(self, usual: float, size: int, stiff: sparse.csr_array | None = None) -> None:
        """Before any step, it adds `usual` × the sum of the squares of `stiff @ step`."""
        self.usual = usual
        self._stiff = None if stiff is None else (_compact(stiff), _compact(stiff.T))
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
        self._columns, self._signs = np.empty((0, size)), np.empty(0)

    def times(self, step: Floats) -> Floats:
        learned = (self._signs * (self._columns @ step)) @ self._columns
        return self.usual * self._assumed(step) + learned

    def _assumed(self, step: Floats) -> Floats:
        return step if self._stiff is None else step + self._stiff[1] @ (self._stiff[0] @ step)

    def learn(self, step: Floats, change: Floats) -> None:
        """From the `change` of the gradient over a `step`."""
        expected = self.times(step)
        known, seen = step @ expected, step @ change
        if not known > 0:
            return
        if seen < _DAMPING * known:
            share = (1 - _DAMPING) * known / (known - seen)
            change = share * change + (1 - share) * expected
        self._pairs.append((step, change))
        # The mildest of the usual scalings, since a few sharp kinks would shorten every step.
        recent = [s @ y / (s @ self._assumed(s)) for s, y in list(self._pairs)[-_RECENT:]]
        self.usual = statistics.geometric_mean(recent)
        self._unroll()

    def _unroll(self) -> None:
        columns = np.empty((2 * len(self._pairs), self._columns.shape[1]))
        signs = np.tile([-1.0, 1.0], len(self._pairs))
        for k, (step, change) in enumerate(self._pairs):
            self._columns, self._signs = columns[: 2 * k], signs[: 2 * k]
            expected = self.times(step)
            # Round-off must not make the model lose its curvature along a step.
            known = max(step @ expected, 1e-9 * self.usual * (step @ step))
            columns[2 * k] = expected / np.sqrt(known)
            columns[2 * k + 1] = change / np.sqrt(step @ change)
        self._columns, self._signs = columns, signs


def least_step(
    gradient: Floats,
    curvature: Curvature,
    bounds: tuple[Floats, Floats],
    rows: sparse.csr_array | None,
    room: Floats,
) -> Floats:
    """The model's best step within `bounds`, with `rows @ step <= room` for rows of length 1."""
    slope, prices = gradient / curvature.usual, np.zeros(len(room))
    rows, columns = (None, None) if rows is None else (_compact(rows), _compact(rows.T))

    def model(step: Floats) -> tuple[float, Floats]:
        bent = curvature.times(step) / curvature.usual
        value, derivative = step @ (slope + bent / 2), slope + bent
        if rows is not None:
            push = np.maximum(prices + _WALL * (rows @ step - room), 0.0)
            value, derivative = value + push @ push / (2 * _WALL), derivative + columns @ push
        return float(value), derivative

    step, box = np.clip(0.0, *bounds), optimize.Bounds(*bounds)
    close = 1e-3 * np.abs(np.clip(-slope, *bounds) - step).max()
    options = {"maxiter": _ITERATIONS, "gtol": close, "ftol": 0.0}
    for _ in range(_ROUNDS):
        step = optimize.minimize(
            model, step, jac=True, method="L-BFGS-B", bounds=box, options=options
        ).x
        if rows is None or np.all((excess := rows @ step - room) <= close):
            break
        prices = np.maximum(prices + _WALL * excess, 0.0)
    return step


def _compact(matrix: sparse.sparray) -> Any:
    return matrix.toarray() if np.prod(matrix.shape) <= _DENSE else sparse.csr_array(matrix)
