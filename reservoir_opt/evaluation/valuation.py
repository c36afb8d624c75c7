"""What is kept of a simulation: a few figures for each well, not its time series."""

import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics import present_prices
from reservoir_opt.forecast import weighted_mean
from reservoir_opt.problem import Floats, Outcome
from simulators.model import Production

RATE_TOLERANCE = 1e-3  # a rate this close to its target met it: Flow reports in single precision

# A simulation's figures are `[row, well]`, flattened. Journals store this layout.
NPV = 0
RESPONSES = slice(1, 5)  # oil, water produced, water injected, mean BHP
SHORT_RATES = slice(5, None)  # by period: the mean rate of a well below its target, else infinity


class Valuation:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._prices = present_prices(case.economics, case.schedule)
        self._step_shares = np.diff(case.schedule.report_edges) / case.schedule.report_edges[-1]
        self._period_days = np.array(case.schedule.periods)
        self._on_rate = np.array([[well.control == "rate"] for well in case.wells])
        self._free = case.lower < case.upper

    def figures(self, plan: Floats, production: Production) -> Floats:
        """Sums run along rows without BLAS, so equal wells give equal bits wherever they stand."""
        oil, produced, injected = (
            self._case.schedule.sum_by_period(volumes)
            for volumes in (production.oil, production.water_produced, production.water_injected)
        )
        rates = (oil + produced + injected) / self._period_days
        short = self._on_rate & (rates < (1 - RATE_TOLERANCE) * plan)
        return np.vstack(
            [
                self._prices.well_npv(production),
                oil.sum(axis=1),
                produced.sum(axis=1),
                injected.sum(axis=1),
                (production.bhp * self._step_shares).sum(axis=1),
                np.where(short, np.maximum(rates, 0.0), np.inf).T,
            ]
        ).ravel()

    def npvs(self, by_realization: Sequence[Floats | None]) -> tuple[float, list[float]]:
        """The mean NPV and each realization's, with NaN for a failure."""
        wells = len(self._free)
        rows = [np.full(wells, np.nan) if f is None else f[:wells] for f in by_realization]
        mean = weighted_mean(self._case, rows)
        return math.fsum(mean.tolist()), [math.fsum(row.tolist()) for row in rows]

    def outcome(self, x: Floats, by_realization: Sequence[Floats | None]) -> Outcome:
        """A plan that failed on one realization has failed: a mean of the rest would flatter it."""
        figures = [f.reshape(-1, len(self._free)) for f in by_realization if f is not None]
        if len(figures) < len(by_realization):
            return Outcome(math.inf)
        parts = -weighted_mean(self._case, [f[NPV] for f in figures])
        responses = weighted_mean(self._case, [f[RESPONSES] for f in figures]).T
        # A target has effect as long as any realization delivers it.
        most = np.maximum.reduce([f[SHORT_RATES] for f in figures])
        achieved = np.minimum(x, most.T[self._free])
        for array in (parts, responses, achieved):
            array.flags.writeable = False  # a repeated point gets the same arrays
        return Outcome(math.fsum(parts.tolist()), parts, responses, achieved)
