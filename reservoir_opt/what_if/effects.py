"""A scenario's effect: the change in each well's totals from the base case."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics.cash_flow import Outlays, payback_years
from reservoir_opt.limits.targets import Flags
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.results.risk import objective, weighted_mean
from reservoir_opt.what_if.packing import spliced
from reservoir_opt.what_if.result import Effect
from simulators.model import DAYS_PER_YEAR, Floats

MOST_AFFECTED = 5
NEGLIGIBLE = 0.005  # of the largest change in any well


@dataclass(frozen=True, eq=False)
class Tally:
    """A forecast's totals. Thousands of scenarios get theirs without time series, if they can."""

    case: Case
    totals: Floats  # as `Forecast.totals`
    own_npvs: Floats  # [realization, well], before the field's cost is shared out
    warnings: tuple[str, ...]
    forecast: Forecast | None = None

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        own_npvs = np.array([shares.own for shares in forecast.shares])
        warnings = (*forecast.warnings, *forecast.breaches())
        return cls(forecast.case, forecast.totals, own_npvs, warnings, forecast)

    @cached_property
    def npv(self) -> float:
        return math.fsum(weighted_mean(self.case, self.totals[:, 0]).tolist())

    def only_in(self, wells: Flags, elsewhere: "Tally") -> "Tally":
        """As if just these wells had changed. What is worked out for the field is so again."""
        if self.case.economics.ties_wells or self.case.result_limits:
            assert self.forecast and elsewhere.forecast
            return Tally.of(spliced(wells, self.forecast, elsewhere.forecast))
        totals = np.where(wells, self.totals, elsewhere.totals)
        return Tally(self.case, totals, totals[:, 0], self.warnings)

    def against(self, base: "Tally", cost: float, outlays: Outlays = ()) -> Effect:
        """`cost` is the present value of the `outlays`."""
        changes, own_changes = _less(self.totals, base.totals), _less(self.own_npvs, base.own_npvs)
        _, oil, produced, injected = weighted_mean(self.case, changes).sum(axis=1).tolist()
        npv, cvar_change = self.npv - cost, None
        if self.case.settings.objective == "cvar":
            own, other = (objective(t.case, t.totals[:, 0]) for t in (self, base))
            cvar_change = own - cost - other
        return Effect(
            npv,
            npv - base.npv,
            oil,
            produced,
            injected,
            self._most_affected(weighted_mean(self.case, own_changes)),
            tuple((changes[:, 0].sum(axis=1) - cost).tolist()),
            self._payback_years(base, outlays) if cost else None,
            cvar_change,
            tuple(self.forecast.breaches() if self.forecast else ()),
        )

    def _payback_years(self, base: "Tally", outlays: Outlays) -> float | None:
        """Counted from the first outlay."""
        assert self.forecast and base.forecast  # a new well is never packed
        gains = self.forecast.net_cash - base.forecast.net_cash
        years = payback_years(self.case.schedule.report_edges, gains, outlays)
        first = min(day for day, amount in outlays if amount) / DAYS_PER_YEAR
        return None if years is None else max(years - first, 0.0)

    def _most_affected(self, changes: Floats) -> dict[str, float]:
        sizes = np.abs(changes)
        moved = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
        largest = moved[np.argsort(-sizes[moved], kind="stable")[:MOST_AFFECTED]]
        wells = self.case.wells
        return {wells[k].name: float(changes[k]) for k in largest.tolist()}


def _less(values: Floats, base: Floats) -> Floats:
    changes = values.copy()
    changes[..., : base.shape[-1]] -= base  # new wells come after the base's
    return changes
