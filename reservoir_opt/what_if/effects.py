"""The few figures for each well that a scenario is judged on, and their change from the base's."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.case import Case
from reservoir_opt.economics import present_prices
from reservoir_opt.forecast import Forecast
from reservoir_opt.what_if.result import Effect
from simulators.model import Floats

MOST_AFFECTED = 5
NEGLIGIBLE = 0.005  # of the largest change in any well

# Rows of `Totals.figures`
_NPV = 0
_VOLUMES = slice(1, 4)  # oil, water produced, water injected
_REALIZATION_NPVS = slice(4, None)


@dataclass(frozen=True, eq=False)
class Totals:
    case: Case
    figures: Floats  # [row, well]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        case = forecast.case
        prices = present_prices(case.economics, case.schedule)
        volumes = [forecast.series(q).sum(1) for q in ("oil", "water_produced", "water_injected")]
        npvs = [prices.well_npv(production) for production in forecast.productions]
        return cls(case, np.array([forecast.well_npv, *volumes, *npvs]), forecast.warnings)

    @cached_property
    def npv(self) -> float:
        return math.fsum(self.figures[_NPV].tolist())

    def only_in(self, wells: NDArray[np.bool_], elsewhere: "Totals") -> "Totals":
        return Totals(self.case, np.where(wells, self.figures, elsewhere.figures), self.warnings)

    def against(self, base: "Totals", cost: float) -> Effect:
        changes = self.figures.copy()
        changes[:, : base.figures.shape[1]] -= base.figures  # new wells come after the base's
        sums = changes.sum(axis=1)
        oil, produced, injected = sums[_VOLUMES].tolist()
        npv = self.npv - cost
        return Effect(
            npv,
            npv - base.npv,
            oil,
            produced,
            injected,
            self._most_affected(changes[_NPV]),
            tuple((sums[_REALIZATION_NPVS] - cost).tolist()),
        )

    def _most_affected(self, changes: Floats) -> dict[str, float]:
        sizes = np.abs(changes)
        moved = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
        largest = moved[np.argsort(-sizes[moved], kind="stable")[:MOST_AFFECTED]]
        wells = self.case.wells
        return {wells[k].name: float(changes[k]) for k in largest.tolist()}
