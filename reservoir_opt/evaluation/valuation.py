"""What is kept of a simulation: a few figures for each well, not its time series."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.gauges import Gauges
from reservoir_opt.evaluation.record import Figures, Request
from reservoir_opt.evaluation.weighing import Weighing
from reservoir_opt.problem import Floats, Outcome
from reservoir_opt.results import risk
from reservoir_opt.results.forecast import TOTALS, well_totals
from simulators.model import Production, Restraint

RATE_TOLERANCE = 1e-3  # a rate this close to its target met it: Flow reports in single precision

_RESPONSES = ("oil", "water_produced", "water_injected", "mean_bhp")


class Score(NamedTuple):
    """A plan on all realizations. A failure gives NaN."""

    npv: float  # the mean
    realization_npvs: list[float]
    objective: float
    violation: float


class Valuation:
    def __init__(self, case: Case, readings: bool = False) -> None:
        self._case = case
        self._shares = [realization.weight for realization in case.realizations]
        self.limits = case.limits_on_results
        self._step_shares = np.diff(case.schedule.report_edges) / case.schedule.report_edges[-1]
        self._period_days = np.array(case.schedule.periods)
        self._on_rate = case.on("rate")
        self._free = case.lower < case.upper
        self._gauges = Gauges(case) if readings or case.settings.method == "auto" else None

    def figures(self, plan: Floats, production: Production) -> Figures:
        """Journals store these names: docs/run-files.md says what each holds."""
        rates = self._rates_on_stream(production)
        short = self._on_rate & (rates < (1 - RATE_TOLERANCE) * plan)
        shares = self._case.accounts.shares(production)
        figures = dict(zip(TOTALS, well_totals(shares, production), strict=True)) | {
            "mean_bhp": (production.bhp * self._step_shares).sum(axis=1),
            "short_rate": np.where(short, np.maximum(rates, 0.0), np.inf),
        }
        if self._case.economics.field_cost_per_year:
            figures["field_cost"] = shares.field_cost
        if self.limits.size:
            margins = figures["margins"] = self.limits.margins(production)
            figures["violations"], figures["well_violations"] = self.limits.violations(margins)
        gauged = production.reservoir_volume, production.reservoir_pressure
        if self._gauges and all(series is not None for series in gauged):
            figures["readings"] = self._gauges.read(production)
        return figures

    def _rates_on_stream(self, production: Production) -> Floats:
        """A target is a rate while on stream, so downtime does not make a higher one useless."""
        by_period = self._case.schedule.sum_by_period
        volumes = production.oil, production.water_produced, production.water_injected
        volume = np.sum([by_period(part) for part in volumes], axis=0)
        if production.on_stream is None:
            return np.asarray(volume / self._period_days)
        days = by_period(production.on_stream * np.diff(self._case.schedule.report_edges))
        rates = np.zeros(days.shape)
        if production.restraint is not None:  # a well that the deck keeps shut tells nothing
            rates[by_period((production.restraint != Restraint.DECK).astype(float)) == 0] = np.inf
        return np.asarray(np.divide(volume, days, out=rates, where=days > 0))

    def weighing(self, npv: float = 1.0, multipliers: Floats | float = 0.0) -> Weighing:
        """What a simulator needs for the gradient of a sum of the NPV and the limits' margins."""
        return Weighing(self._case.accounts, self.limits, npv, multipliers)

    def weights(self, by_realization: Sequence[Figures]) -> list[float]:
        """Each realization's in the objective. Its gradient is theirs, summed with these."""
        npvs = [math.fsum(figures["npv"].tolist()) for figures in by_realization]
        return risk.objective_weights(self._case, npvs)

    def score(self, by_realization: Sequence[Figures | None]) -> Score:
        rows = [np.full(len(self._free), np.nan) if f is None else f["npv"] for f in by_realization]
        npv = math.fsum(risk.weighted_mean(self._case, rows).tolist())
        npvs = [math.fsum(row.tolist()) for row in rows]
        figures = [f for f in by_realization if f is not None]
        if len(figures) < len(by_realization):
            return Score(npv, npvs, math.nan, math.nan)
        violation = self._violation(figures, self._shares)
        return Score(npv, npvs, risk.objective(self._case, rows), violation)

    def answer(self, request: Request, by_realization: Sequence[Figures | None]) -> Outcome:
        """A plan that failed on one realization has failed: a mean of the rest would flatter it."""
        figures = [f for f in by_realization if f is not None]
        if len(figures) < len(by_realization):
            return Outcome(math.inf)
        is_sample = request.realizations is not None
        outcome = self.outcome(request.x, figures, is_sample)
        weights = [1 / len(figures)] * len(figures) if is_sample else self.weights(figures)
        if len(figures) > 1:
            # Only what a probe on that realization is compared with, since all outcomes are kept.
            alone = (self.outcome(request.x, [f], is_sample=True) for f in figures)
            unused: dict[str, Any] = dict.fromkeys(("responses", "achieved", "margins", "readings"))
            members = tuple(replace(member, **unused) for member in alone)
            outcome = replace(outcome, members=members, weights=np.array(weights))
        if all("slopes" in f for f in figures):
            # With a charge, each realization's slopes hold its weight already.
            factors = [1.0] * len(figures) if request.parameters else weights
            outcome = replace(outcome, gradient=-_mean(figures, "slopes", factors))
        return outcome

    def outcome(self, x: Floats, figures: Sequence[Figures], is_sample: bool = False) -> Outcome:
        """A sample of the realizations is drawn by weight, so its members count equally."""
        shares = [1 / len(figures)] * len(figures) if is_sample else self._shares
        weights = shares if is_sample else self.weights(figures)
        parts = -_mean(figures, "npv", weights)
        cost = math.fsum(parts.tolist())
        if self._case.economics.field_cost_per_year:
            # Borne by open wells, it would reward a group for shutting in and passing its share on.
            borne = _mean(figures, "field_cost", weights)
            parts += borne.mean() - borne
        # A target has effect as long as any realization delivers it.
        most = np.maximum.reduce([f["short_rate"] for f in figures])
        arrays = {
            "parts": parts,
            "responses": np.column_stack([_mean(figures, name, shares) for name in _RESPONSES]),
            "achieved": np.minimum(x, most[self._free]),
        }
        if self.limits.size:
            arrays["violations"] = _mean(figures, "well_violations", shares)
            arrays["margins"] = np.array([f["margins"] for f in figures])
        tightest = min(figures, key=lambda f: np.min(f.get("margins", 0.0)))
        if "readings" in tightest:  # every outcome is kept, and these need few digits
            arrays["readings"] = tightest["readings"].astype(np.float32)
        for array in arrays.values():
            array.flags.writeable = False  # a repeated point gets the same arrays
        return Outcome(cost, violation=self._violation(figures, shares), **arrays)

    def _violation(self, figures: Sequence[Figures], shares: Sequence[float]) -> float:
        return math.fsum(_mean(figures, "violations", shares).tolist()) if self.limits.size else 0.0


def _mean(figures: Sequence[Figures], name: str, weights: Sequence[float]) -> Floats:
    return risk.weighted_sum(weights, [f[name] for f in figures])
