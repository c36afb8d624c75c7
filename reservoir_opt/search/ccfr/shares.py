"""Each group's share of each cap."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from reservoir_opt.problem import Floats, Ints, Problem


class CapShares:
    """The caps split between lanes, so that no lane's candidate takes from another's.

    A lane keeps what it uses at `x`. What is spare goes by the room left below the upper bounds.
    """

    def __init__(self, problem: Problem, lane_of: Ints, x: Floats) -> None:
        """`lane_of` is by variable."""
        self.problem = problem
        self._cap = self._lane = np.empty(0, dtype=np.intp)  # [share]
        self._values = np.empty(0)
        if (limits := problem.limits) is None or not len(limits.cap_values):
            return
        entries, lanes = limits.caps.tocoo(), lane_of.max() + 1
        keys, share = np.unique(entries.row * lanes + lane_of[entries.col], return_inverse=True)
        self._cap, self._lane = np.divmod(keys, lanes)
        caps = sparse.csr_array((entries.data, (share, entries.col)), (len(keys), len(x)))
        spare = (limits.cap_values - limits.caps @ x).clip(min=0.0)
        room = limits.caps @ (problem.upper - x)
        granted = np.divide(spare, room, out=np.ones(len(room)), where=spare < room)[self._cap]
        self._values = np.where(
            granted < 1, caps @ x + granted * (caps @ (problem.upper - x)), np.inf
        )
        self.problem = replace(problem, limits=replace(limits, caps=caps, cap_values=self._values))

    def of(self, lane: int) -> Floats:
        """Those of the caps that it shares. Any other is its own, and never changes."""
        return self._values[(self._lane == lane) & (np.bincount(self._cap)[self._cap] > 1)]

    def competing(self, x: Floats) -> Ints:
        """The lanes under the shared caps of which one lane has used up its share at `x`."""
        if self.problem.limits is None:
            return self._lane
        full = np.isclose(self.problem.limits.caps @ x, self._values)
        shared = np.bincount(self._cap)[self._cap] > 1
        return np.unique(self._lane[np.isin(self._cap, self._cap[full & shared])])
