"""The built-in simulator with a second, closer look at each plan, for limits to be judged by.

A report step's mean hides a peak within it, and steps that are short enough for volumes round the
peak off. The second run only adds `Production.close_up`, so no other result depends on it.
"""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from simulators.model import CloseUp, Floats, Model, Production, Schedule, Weigh, Weights
from simulators.waterflood.simulator import Waterflood
from simulators.waterflood.time_steps import Tolerances

_LONGEST = 10.0  # days, of the steps that it reports
_LAST = 1.0  # day of a period, which is a step of its own: water peaks there
_USUAL = Tolerances()
# Peaks need shorter steps, but no closer solution of each.
_TOLERANCES = _USUAL.refined(3)._replace(imbalance=_USUAL.imbalance, adjoint=_USUAL.adjoint)


class _Finer(Schedule):
    """It has all the edges of the schedule's own report steps."""

    @cached_property
    def report_edges(self) -> Floats:
        own = Schedule(self.start, self.periods, self.report_step).report_edges
        cuts = (
            np.linspace(start, end, math.ceil((end - start) / _LONGEST - 1e-6) + 1)[1:-1]
            for start, end in itertools.pairwise(own)
        )
        edges = np.sort(np.concatenate([own, *cuts]))
        ends = np.searchsorted(edges, self.period_edges[1:])
        long = ends[edges[ends] - edges[ends - 1] > 2 * _LAST]
        return np.insert(edges, long, edges[long] - _LAST)


class WithCloseUp:
    """A `Differentiable` simulator."""

    def __init__(self, model: Model, threads: int = 1) -> None:
        own, pool = model.schedule, ThreadPoolExecutor(threads, "waterflood")
        finer = _Finer(own.start, own.periods, own.report_step)
        self._model, self._threads, self._edges = model, threads, finer.report_edges
        self._usual = Waterflood(model, pool=pool)
        self._close = Waterflood(replace(model, schedule=finer), tolerances=_TOLERANCES, pool=pool)

    def __reduce__(self) -> tuple[type, tuple[Model, int]]:
        return type(self), (self._model, self._threads)

    def run(self, targets: Floats) -> Production:
        return self._joined(self._usual.run(targets), self._close.run(targets))

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        """The weights depend on both runs, so one gradient is taken within the other."""
        weights, close_slopes = Weights(), np.zeros(np.shape(targets))
        whole: Production | None = None

        def weigh_usual(usual: Production) -> Weights:
            nonlocal close_slopes

            def weigh_close(close: Production) -> Weights:
                nonlocal weights, whole
                weights = weigh(whole := self._joined(usual, close))
                return weights.close_up or Weights()

            close_slopes = self._close.gradient(targets, weigh_close)[1]
            return weights

        slopes = self._usual.gradient(targets, weigh_usual)[1]
        assert whole is not None
        return whole, slopes + close_slopes

    def prepare(self, afresh: bool = True) -> None:
        self._usual.prepare(afresh)

    def close(self) -> None:
        self._usual.close()

    def _joined(self, usual: Production, close: Production) -> Production:
        assert close.reservoir_pressure is not None
        series = close.oil, close.water_produced, close.reservoir_pressure
        # Copies, since each is a view that would keep all the other series in memory.
        return replace(usual, close_up=CloseUp(self._edges, *(own.copy() for own in series)))
