"""Estimating the gradient from fewer probes than there are variables.

The total cost depends on every variable, but a site's part depends mostly on those near it. So
each part is regressed on its own neighbourhood, and the rows are added up.
"""

import numpy as np

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.space import Space

NEIGHBOURS = 48  # sites
_MOST_TERMS = 400  # variables in one site's regression
_RIDGE = 1e-2
_CHUNK = 128  # sites regressed at once, which bounds the memory
_FADE = 1.0
_POWER = 3.0
_MEMORY = 0.9
_LOCAL = False
_MIX = 1.0


class Neighbourhoods:
    """`[site, term]`: the variables nearest to each site, and how much each may be expected to matter."""

    def __init__(self, space: Space) -> None:
        problem = space.problem
        periods = np.bincount(problem.site_of).max()
        terms = min(space.size, NEIGHBOURS * periods, _MOST_TERMS)
        positions = problem.coordinates
        if positions is None:
            positions = np.zeros((problem.site_count, 1))
        self.variables: Ints = np.empty((problem.site_count, terms), dtype=np.intp)
        self.weights: Floats = np.empty((problem.site_count, terms))
        for site, position in enumerate(positions):
            distance = np.linalg.norm(positions - position, axis=1)
            distance[space.block_of != space.block_of[site]] = np.inf
            apart = np.sort(distance[(distance > 0) & np.isfinite(distance)])[:4]
            reach = distance[problem.site_of] / (apart.mean() if len(apart) else 1.0)
            self.variables[site] = nearest = np.argsort(reach, kind="stable")[:terms]
            self.weights[site] = (1 + reach[nearest] / _FADE) ** -_POWER


class Slope:
    """The derivatives of each site's part. New probes correct them as little as they must."""

    def __init__(self, near: Neighbourhoods) -> None:
        self._near = near
        self._rows = np.zeros(near.weights.shape)

    def update(self, moves: Floats, changes: Floats, scales: Floats) -> Floats:
        """The gradient, from `moves[probe, variable]` and the `changes[probe, site]` they made."""
        steps = moves / scales
        gradient = np.zeros(len(scales))
        if _LOCAL:
            for first in range(0, len(self._rows), _CHUNK):
                sites = slice(first, first + _CHUNK)
                variables = self._near.variables[sites]
                seen = steps[:, variables].transpose(1, 0, 2)  # [site, probe, term]
                rows = _MEMORY * self._rows[sites] * scales[variables]
                rows += _fit(seen, changes[:, sites].T, rows, self._near.weights[sites])
                self._rows[sites] = rows / scales[variables]
            gradient = np.bincount(self._near.variables.ravel(), self._rows.ravel(), len(scales))
            gradient *= scales * _MIX
        # What the neighbourhoods miss still shows in the total.
        ones = np.ones((1, len(scales)))
        gradient += _fit(steps[None], changes.sum(axis=1)[None], gradient[None], ones)[0]
        return gradient / scales


def _fit(steps: Floats, changes: Floats, rows: Floats, weights: Floats) -> Floats:
    """For each row, the least weighted correction with which `steps @ row` gives `changes`."""
    misses = changes[..., None] - steps @ rows[..., None]
    weighted = (steps * weights[:, None, :]).transpose(0, 2, 1)
    gram = steps @ weighted
    ridge = _RIDGE * np.einsum("kii->k", gram) / gram.shape[1]
    gram += np.where(ridge > 0, ridge, 1.0)[:, None, None] * np.eye(gram.shape[1])
    return (weighted @ np.linalg.solve(gram, misses))[..., 0]
