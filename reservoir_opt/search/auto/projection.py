"""Bending a step so that it keeps the bounds, the caps and the balance of flows."""

import numpy as np
from scipy import sparse

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Space

_SWEEPS = 30
_CLOSE = 2e-3  # of a row's scale; `constraints.tidy` makes the limits exact afterwards


def project(
    space: Space, points: Floats, origin: Floats, scales: Floats, *, balanced: bool
) -> Floats:
    """The nearest points, in units of `scales`. Balanced ones have the net inflows of `origin`.

    Each cap and each balance gets a price, which pushes all its variables back alike. Unlike
    scaling them down, that lets a descent end where the last unit is worth the same everywhere.
    """
    problem, weights = space.problem, scales**2
    families = []
    if balanced and space.balances.shape[0]:
        families.append(_Prices(space.balances, space.balances @ origin, -np.inf, scales))
    if problem.limits is not None and len(problem.limits.cap_values):
        families.append(_Prices(problem.limits.caps, problem.limits.cap_values, 0.0, scales))
    lower, upper = problem.lower[:, None], problem.upper[:, None]
    pushed = points.T.copy()  # [variable, point]
    for _ in range(_SWEEPS):
        settled = True
        for prices in families:
            inside = (lower < pushed) & (pushed < upper)
            push = prices.adjust(np.clip(pushed, lower, upper), weights[:, None] * (inside + 0.15))
            if push is not None:
                pushed -= weights[:, None] * push
                settled = False
        if settled:
            break
    return np.clip(pushed, lower, upper).T


class _Prices:
    """The multipliers of `rows @ x = values`, or of `rows @ x <= values` if `least` is 0."""

    def __init__(self, rows: sparse.csr_array, values: Floats, least: float, scales: Floats):
        self._rows, self._values, self._least = rows, values[:, None], least
        self._members = abs(rows)
        self._columns = rows.T
        self._overlap = np.bincount(rows.indices, minlength=len(scales))[:, None]
        self._tolerance = _CLOSE * np.sqrt(self._members @ scales**2)[:, None]
        self._prices: Floats = np.zeros_like(self._values)

    def adjust(self, x: Floats, give: Floats) -> Floats | None:
        """One damped Newton step. Returns the added push, or None if no more is needed."""
        slope = self._members @ (give * self._overlap)
        excess = self._rows @ x - self._values
        change = np.maximum(excess / slope, self._least - self._prices)
        if np.all(np.abs(change) * slope <= self._tolerance):
            return None
        self._prices = self._prices + change
        return self._columns @ change
