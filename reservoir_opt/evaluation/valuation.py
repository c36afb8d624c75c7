"""What is kept of a simulation: a few figures for each well, not its time series."""

import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics import present_prices
from reservoir_opt.evaluation.record import Figures
from reservoir_opt.forecast import TOTALS, weighted_mean, well_totals
from reservoir_opt.problem import Floats, Outcome
from simulators.model import Production

RATE_TOLERANCE = 1e-3  # a rate this close to its target met it: Flow reports in single precision

_RESPONSES = ("oil", "water_produced", "water_injected", "mean_bhp")


class Valuation:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._prices = present_prices(case.economics, case.schedule)
        self._step_shares = np.diff(case.schedule.report_edges) / case.schedule.report_edges[-1]
        self._period_days = np.array(case.schedule.periods)
        self._on_rate = np.array([[well.control == "rate"] for well in case.wells])
        self._free = case.lower < case.upper

    def figures(self, plan: Floats, production: Production) -> Figures:
        """Journals store these names: docs/results.md says what each holds."""
        volumes = production.oil, production.water_produced, production.water_injected
        rates = sum(map(self._case.schedule.sum_by_period, volumes)) / self._period_days
        short = self._on_rate & (rates < (1 - RATE_TOLERANCE) * plan)
        return dict(zip(TOTALS, well_totals(self._prices, production), strict=True)) | {
            "mean_bhp": (production.bhp * self._step_shares).sum(axis=1),
            "short_rate": np.where(short, np.maximum(rates, 0.0), np.inf),
        }

    def npvs(self, by_realization: Sequence[Figures | None]) -> tuple[float, list[float]]:
        """The mean NPV and each realization's, with NaN for a failure."""
        rows = [np.full(len(self._free), np.nan) if f is None else f["npv"] for f in by_realization]
        mean = weighted_mean(self._case, rows)
        return math.fsum(mean.tolist()), [math.fsum(row.tolist()) for row in rows]

    def outcome(self, x: Floats, by_realization: Sequence[Figures | None]) -> Outcome:
        """A plan that failed on one realization has failed: a mean of the rest would flatter it."""
        figures = [f for f in by_realization if f is not None]
        if len(figures) < len(by_realization):
            return Outcome(math.inf)

        def mean(name: str) -> Floats:
            return weighted_mean(self._case, [f[name] for f in figures])

        parts, responses = -mean("npv"), np.column_stack([mean(name) for name in _RESPONSES])
        # A target has effect as long as any realization delivers it.
        most = np.maximum.reduce([f["short_rate"] for f in figures])
        achieved = np.minimum(x, most[self._free])
        for array in (parts, responses, achieved):
            array.flags.writeable = False  # a repeated point gets the same arrays
        return Outcome(math.fsum(parts.tolist()), parts, responses, achieved)
