"""The highest that a series gets within each report step. Arrays are `[track, step]`."""

import numpy as np

from simulators.model import Floats, Ints


class CloseUpPeaks:
    """From the same results in shorter steps. A peak is never below the step's own result."""

    def __init__(self, own: Floats, edges: Floats, close: Floats, close_edges: Floats) -> None:
        firsts = np.searchsorted(close_edges, edges[:-1])
        self._step = np.repeat(np.arange(len(firsts)), np.diff([*firsts, close.shape[1]]))
        self.values: Floats = np.maximum(own, np.maximum.reduceat(close, firsts, axis=1))
        self._is_own = own == self.values
        at_peak = (close == self.values[:, self._step]) & ~self._is_own[:, self._step]
        ties = np.add.reduceat(at_peak.astype(float), firsts, axis=1)
        self._shares = at_peak / np.maximum(ties, 1.0)[:, self._step]

    def pull_back(self, weights: Floats) -> tuple[Floats, Floats]:
        """From weights on the peaks to those on the own results and on the close-up's."""
        return weights * self._is_own, weights[:, self._step] * self._shares


class TrendPeaks:
    """From means alone: one that rises towards either end of a period goes on for half a step.

    Of the two nearest rises the smaller counts, so a jump, as when a well opens, is no trend.
    """

    def __init__(self, means: Floats, period: Ints) -> None:
        """`period` is that of each step."""
        counts = np.bincount(period)
        lasts, enough = np.cumsum(counts) - 1, counts >= 3
        self._ends = np.concatenate([(lasts + 1 - counts)[enough], lasts[enough]])
        self._inwards = np.repeat([1, -1], enough.sum())
        end, next_in, third = (means[:, self._ends + k * self._inwards] for k in range(3))
        near, far = end - next_in, next_in - third
        self._near, self._far = (near > 0) & (near <= far), (far > 0) & (far < near)
        self.values = means.copy()
        self.values[:, self._ends] += (near * self._near + far * self._far) / 2

    def pull_back(self, weights: Floats) -> Floats:
        """From weights on the peaks to those on the means."""
        found = weights.copy()
        near, far = (weights[:, self._ends] * used / 2 for used in (self._near, self._far))
        for k, part in enumerate((near, far - near, -far)):
            np.add.at(found.T, self._ends + k * self._inwards, part.T)
        return found
