"""A request's figures, from all realizations or from some, as one `Outcome`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.record import Figures, Request
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.problem import Outcome
from reservoir_opt.results.risk import weighted_sum


class Ensemble:
    def __init__(self, case: Case, valuation: Valuation) -> None:
        self._case = case
        self._valuations: dict[tuple[int, ...] | None, Valuation] = {None: valuation}

    def outcome(self, request: Request, by_realization: Sequence[Figures | None]) -> Outcome:
        valuation = self._valuation(request.realizations)
        outcome = valuation.outcome(request.x, by_realization)
        if outcome.failed:
            return outcome
        figures = [f for f in by_realization if f is not None]
        weights = valuation.weights(figures)
        if len(figures) > 1:
            members = tuple(self._member(request, f) for f in figures)
            outcome = replace(outcome, members=members, weights=np.array(weights))
        if all("slopes" in f for f in figures):
            # With a charge, each realization's slopes hold its weight already.
            factors = [1.0] * len(figures) if request.parameters else weights
            gradient = -weighted_sum(factors, [f["slopes"] for f in figures])
            outcome = replace(outcome, gradient=gradient)
        return outcome

    def _member(self, request: Request, figures: Figures) -> Outcome:
        """Only what a probe on that realization is compared with, since all outcomes are kept."""
        alone = self._valuation((0,)).outcome(request.x, [figures])
        return replace(alone, responses=None, achieved=None, margins=None, readings=None)

    def _valuation(self, some: tuple[int, ...] | None) -> Valuation:
        """A sample is drawn by weight, so its members count equally."""
        key = some and tuple(range(len(some)))
        if key and key not in self._valuations:
            case = self._case
            members = tuple(replace(case.realizations[k], weight=1 / len(key)) for k in key)
            settings = replace(case.settings, objective="mean")
            self._valuations[key] = Valuation(
                replace(case, realizations=members, settings=settings)
            )
        return self._valuations[key]
