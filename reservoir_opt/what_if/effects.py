"""A scenario's effect: the change in each well's totals from the base case."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.case import Case
from reservoir_opt.forecast import Forecast, weighted_mean
from reservoir_opt.what_if.result import Effect
from simulators.model import Floats

MOST_AFFECTED = 5
NEGLIGIBLE = 0.005  # of the largest change in any well


@dataclass(frozen=True, eq=False)
class Tally:
    """A forecast's totals without its time series, which thousands of scenarios could not keep."""

    case: Case
    totals: Floats  # as `Forecast.totals`
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        return cls(forecast.case, forecast.totals, forecast.warnings)

    @cached_property
    def npv(self) -> float:
        return math.fsum(weighted_mean(self.case, self.totals[:, 0]).tolist())

    def only_in(self, wells: NDArray[np.bool_], elsewhere: "Tally") -> "Tally":
        return Tally(self.case, np.where(wells, self.totals, elsewhere.totals), self.warnings)

    def against(self, base: "Tally", cost: float) -> Effect:
        changes = self.totals.copy()
        changes[..., : len(base.case.wells)] -= base.totals  # new wells come after the base's
        by_well = weighted_mean(self.case, changes)
        _, oil, produced, injected = by_well.sum(axis=1).tolist()
        npv = self.npv - cost
        return Effect(
            npv,
            npv - base.npv,
            oil,
            produced,
            injected,
            self._most_affected(by_well[0]),
            tuple((changes[:, 0].sum(axis=1) - cost).tolist()),
        )

    def _most_affected(self, changes: Floats) -> dict[str, float]:
        sizes = np.abs(changes)
        moved = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
        largest = moved[np.argsort(-sizes[moved], kind="stable")[:MOST_AFFECTED]]
        wells = self.case.wells
        return {wells[k].name: float(changes[k]) for k in largest.tolist()}
