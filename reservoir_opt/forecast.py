"""What one plan yields on a case, over all its realizations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics import present_prices
from reservoir_opt.errors import InputError
from simulators.model import Floats, Model, Production

Quantity = Literal["oil", "water_produced", "water_injected", "bhp"]


def weighted_mean(case: Case, by_realization: Sequence[Floats]) -> Floats:
    """Summed in a fixed order, so that one well's mean never depends on another's."""
    terms = [r.weight * values for r, values in zip(case.realizations, by_realization, strict=True)]
    return sum(terms[1:], terms[0])


@dataclass(frozen=True)
class WellTotals:
    npv: float
    oil: float
    water_produced: float
    water_injected: float


@dataclass(frozen=True, eq=False)
class Forecast:
    """A simulated plan. Figures are weighted means over the realizations, in the case's units."""

    case: Case
    plan: Floats
    productions: tuple[Production, ...]  # by realization
    seconds: float = 0.0

    def __repr__(self) -> str:
        return f"<Forecast of {self.case.name!r}: npv={self.npv:.0f}, oil={self.oil:.0f}>"

    def series(self, quantity: Quantity) -> Floats:
        """`[well, report step]`: volumes within each step, or BHP at its end."""
        if quantity not in (known := get_args(Quantity)):
            raise InputError(f"There is no series {quantity!r}. Use one of {', '.join(known)}.")
        return weighted_mean(self.case, [getattr(p, quantity) for p in self.productions])

    @cached_property
    def _well_npv_by_realization(self) -> list[Floats]:
        prices = present_prices(self.case.economics, self.case.schedule)
        return [prices.well_npv(production) for production in self.productions]

    @cached_property
    def well_npv(self) -> Floats:
        return weighted_mean(self.case, self._well_npv_by_realization)

    @property
    def npv(self) -> float:
        return math.fsum(self.well_npv)

    @property
    def realization_npvs(self) -> tuple[float, ...]:
        return tuple(math.fsum(npv) for npv in self._well_npv_by_realization)

    @property
    def oil(self) -> float:
        return float(self.series("oil").sum())

    @property
    def water_produced(self) -> float:
        return float(self.series("water_produced").sum())

    @property
    def water_injected(self) -> float:
        return float(self.series("water_injected").sum())

    @cached_property
    def wells(self) -> dict[str, WellTotals]:
        volumes = [self.series(q).sum(axis=1) for q in ("oil", "water_produced", "water_injected")]
        rows = np.column_stack([self.well_npv, *volumes]).tolist()
        return {w.name: WellTotals(*row) for w, row in zip(self.case.wells, rows, strict=True)}

    @cached_property
    def delivered(self) -> Floats:
        """`[well, period]`: the mean rate of liquid produced or water injected."""
        volume = self.series("oil") + self.series("water_produced") + self.series("water_injected")
        return self.case.schedule.sum_by_period(volume) / np.array(self.case.schedule.periods)

    @cached_property
    def status(self) -> np.ndarray:
        """`[well, period]`: "shut", "at BHP limit", "below target", "no flow" or "open"."""
        on_rate = np.array([[well.control == "rate"] for well in self.case.wells])
        short = on_rate & (self.delivered < 0.995 * self.plan)
        return np.select(
            [self.plan == 0, short & self._may_be_at_limit(), short, self.delivered == 0],
            ["shut", "at BHP limit", "below target", "no flow"],
            "open",
        )

    def _may_be_at_limit(self) -> np.ndarray:
        """Only a deck has other ways to hold a well back, such as a group's limit or downtime."""
        case = self.case
        if isinstance(case.model, Model):
            return np.ones(self.plan.shape, dtype=bool)
        limits = np.array([[well.bhp_limit or np.nan] for well in case.wells])
        reached = sum(np.isclose(p.bhp, limits, rtol=1e-3) for p in self.productions)
        return case.schedule.sum_by_period(np.asarray(reached, dtype=float)) > 0

    @property
    def percentiles(self) -> dict[str, float]:
        """P10, P50 and P90 of the NPV. P10 is the low case: a tenth of the weight lies below."""
        order = np.argsort(self.realization_npvs)
        npvs = np.array(self.realization_npvs)[order]
        weights = np.array([r.weight for r in self.case.realizations])[order]
        below = np.cumsum(weights) - weights / 2
        return {f"P{p}": float(np.interp(p / 100, below, npvs)) for p in (10, 50, 90)}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(w for p in self.productions for w in p.warnings))
