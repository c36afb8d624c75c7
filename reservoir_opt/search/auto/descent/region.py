"""How far a descent trusts its model, by group."""

from typing import NamedTuple, Self

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Flags

_LEAST_RADIUS = 0.01  # shorter steps are lost in the simulator's noise
_WIDENING = 1.5  # after a gain. A slight loss narrows it by as much, and a clear one by the square
# A site that may open or close is weighed alone, though many may follow it. So the curvature counts
# for this much more there, at first and again after each switch that fails.
_INERTIA = 6.0


class Region(NamedTuple):
    radius: Floats  # bounds each variable's move, in units of `Space.scales`. At most 1
    inertia: Floats  # at least 1

    @classmethod
    def first(cls, groups: int, radius: float) -> Self:
        return cls(np.full(groups, radius), np.full(groups, _INERTIA))

    def after(self, lengths: Floats, gained: Flags, taken: Flags, switched: Flags) -> Self:
        """A step whose longest move had those `lengths`."""
        narrower = np.minimum(self.radius, lengths) / np.where(taken, _WIDENING, _WIDENING**2)
        radius = np.where(gained, np.maximum(self.radius, _WIDENING * lengths), narrower)
        inertia = self.inertia * np.where(gained, 1 / _WIDENING, np.where(switched, _INERTIA, 1.0))
        return type(self)(radius.clip(_LEAST_RADIUS, 1.0), np.maximum(inertia, 1.0))

    def joined(self, chosen: Flags, other: Self) -> Self:
        return type(self)(*np.where(chosen, self, other))
