"""Estimating the gradient from fewer probes than there are variables.

The total cost depends on every variable, but a site's part depends mostly on those near it. So in
a large group each part is regressed on its own neighbourhood, and the rows are added up. In a
small group the total does better, since the parts' slopes largely cancel.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.auto.descent.secants import RIDGE
from reservoir_opt.search.auto.space import Space

_NEIGHBOURS = 48  # sites. A group with more is large
_CARRIED = 0.6  # of the slopes carries over to the next point


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """`[site, term]`: the variables nearest to each site, and how much each is likely to matter."""

    variables: Ints
    weights: Floats


def neighbourhoods(space: Space) -> Neighbourhoods | None:
    """None where they would not help."""
    site_of, positions = space.problem.site_of, space.problem.coordinates
    if positions is None or np.bincount(space.group_of_site).max() <= _NEIGHBOURS:
        return None
    terms = min(space.size, _NEIGHBOURS * np.bincount(site_of).max())
    variables = np.empty((len(positions), terms), dtype=np.intp)
    weights = np.empty(variables.shape)
    for site, position in enumerate(positions):
        distance = np.linalg.norm(positions - position, axis=1)
        distance[space.group_of_site != space.group_of_site[site]] = np.inf
        closest = np.sort(distance[(distance > 0) & np.isfinite(distance)])[:4]
        spacings = distance[site_of] / (closest.mean() if len(closest) else 1.0)
        variables[site] = np.argsort(spacings, kind="stable")[:terms]
        weights[site] = (1 + spacings[variables[site]]) ** -2
    return Neighbourhoods(variables, weights)


class GradientEstimate:
    """The gradient along one descent. New probes correct what is known as little as they must."""

    def __init__(self, space: Space) -> None:
        self._space, self._last = space, np.zeros(space.size)
        self._rows: Floats | float = 0.0

    @cached_property
    def _near(self) -> Neighbourhoods | None:
        return neighbourhoods(self._space)

    def update(self, moves: Floats, changes: Floats, scales: Floats) -> Floats:
        """The gradient, from `moves[probe, variable]` and the `changes[probe, site]` they made."""
        space, steps = self._space, moves / scales
        gradient = _CARRIED * self._last * scales
        if self._near:
            gradient = self._by_site(self._near, steps, changes, scales)
        # What the neighbourhoods miss still shows in each group's total.
        for group in range(space.group_count):
            own = space.group_of == group
            total = changes[:, space.group_of_site == group].sum(axis=1)
            gradient[own] = _refit(gradient[own], steps[:, own], total, np.ones(own.sum()))
        self._last = gradient / scales
        return self._last

    def _by_site(
        self, near: Neighbourhoods, steps: Floats, changes: Floats, scales: Floats
    ) -> Floats:
        self._rows = self._rows + np.zeros(near.weights.shape)
        for site, (variables, weights) in enumerate(zip(near.variables, near.weights, strict=True)):
            units = scales[variables]
            known = _CARRIED * self._rows[site] * units
            self._rows[site] = _refit(known, steps[:, variables], changes[:, site], weights) / units
        return np.bincount(near.variables.ravel(), self._rows.ravel(), len(scales)) * scales


def _refit(row: Floats, steps: Floats, changes: Floats, weights: Floats) -> Floats:
    """`row` with the least weighted correction by which `steps @ row` gives `changes`."""
    gram = (steps * weights) @ steps.T
    gram += (RIDGE * np.trace(gram) / len(gram) or 1.0) * np.eye(len(gram))
    return row + np.linalg.solve(gram, changes - steps @ row) @ (steps * weights)
