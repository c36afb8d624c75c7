"""What one plan yields on a case, over all its realizations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics import PresentPrices, present_prices
from reservoir_opt.errors import InputError
from simulators.model import Floats, Production

Quantity = Literal["oil", "water_produced", "water_injected", "bhp"]


def weighted_mean(case: Case, by_realization: Sequence[Floats] | Floats) -> Floats:
    """Summed in a fixed order, so that one well's mean never depends on another's."""
    terms = [r.weight * values for r, values in zip(case.realizations, by_realization, strict=True)]
    return sum(terms[1:], terms[0])


@dataclass(frozen=True)
class WellTotals:
    npv: float
    oil: float
    water_produced: float
    water_injected: float


TOTALS = tuple(field.name for field in fields(WellTotals))


def well_totals(prices: PresentPrices, production: Production) -> Floats:
    """`[total, well]`. Sums run along rows without BLAS, so equal wells give equal bits."""
    volumes = (getattr(production, name).sum(axis=1) for name in TOTALS[1:])
    return np.array([prices.well_npv(production), *volumes])


def percentile(values: Sequence[float], weights: Sequence[float], share: float) -> float:
    """The mean of the values ranked around `share`, over a span as wide as the least weight.

    With equal weights this is Hazen's interpolation. Equal values pool their weights, so a weight
    of 2 means the same as two copies.
    """
    distinct, place = np.unique(values, return_inverse=True)
    pooled = np.bincount(place, weights)
    edges, half = np.cumsum([0.0, *pooled]), max(pooled.min() / 2, 1e-9)
    within = np.diff(edges.clip(share - half, share + half))
    return math.fsum(distinct * (within / within.sum()))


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
    def totals(self) -> Floats:
        """`[realization, total, well]`, in the order of `TOTALS`."""
        prices = present_prices(self.case.economics, self.case.schedule)
        return np.array([well_totals(prices, production) for production in self.productions])

    @cached_property
    def _means(self) -> dict[str, Floats]:
        return dict(zip(TOTALS, weighted_mean(self.case, self.totals), strict=True))

    @property
    def well_npv(self) -> Floats:
        return self._means["npv"]

    @property
    def npv(self) -> float:
        return math.fsum(self.well_npv)

    @property
    def realization_npvs(self) -> tuple[float, ...]:
        return tuple(math.fsum(npv) for npv in self.totals[:, 0])

    @property
    def oil(self) -> float:
        return float(self._means["oil"].sum())

    @property
    def water_produced(self) -> float:
        return float(self._means["water_produced"].sum())

    @property
    def water_injected(self) -> float:
        return float(self._means["water_injected"].sum())

    @cached_property
    def wells(self) -> dict[str, WellTotals]:
        rows = np.column_stack(list(self._means.values())).tolist()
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
        if case.model.deck_path is None:
            return np.ones(self.plan.shape, dtype=bool)
        limits = np.array([[well.bhp_limit or np.nan] for well in case.wells])
        reached = sum(np.isclose(p.bhp, limits, rtol=1e-3) for p in self.productions)
        return case.schedule.sum_by_period(np.asarray(reached, dtype=float)) > 0

    @property
    def percentiles(self) -> dict[str, float]:
        """P10, P50 and P90 of the NPV. P10 is the low case: a tenth of the weight lies below."""
        weights = [realization.weight for realization in self.case.realizations]
        return {f"P{p}": percentile(self.realization_npvs, weights, p / 100) for p in (10, 50, 90)}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(w for p in self.productions for w in p.warnings))
