"""The guide's results, corrected well by well with what Flow gave for other plans.

What Flow adds to a well's series is known at each plan that it has run. Between those it is kriged,
and the distance between two plans is that between the guide's results for them, as in manifold
mapping. So the correction is exact where Flow has run, and its gradient needs only the adjoint.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from reservoir_opt.economics.accounts import open_steps
from reservoir_opt.evaluation.weighing import Weighing
from simulators.model import (
    WEIGHED_SERIES,
    Differentiable,
    Floats,
    Ints,
    Production,
    Weigh,
    Weights,
)

# The rows of an array `[series, well, report step]`. The guide has no gas of its own.
_SERIES = (*WEIGHED_SERIES, "gas")
_OIL, _WATER, _INJECTED, _PRESSURE, _VOIDAGE, _GAS = range(len(_SERIES))

# Of the distance, in the variogram. It has no range to choose. At 1 a trend would end at the last
# plan, and at 2 a far plan would count as much as a near one.
_POWER = 1.5
_NUGGET = 1e-3**_POWER  # plans this close differ by Flow's choice of time steps as much as by merit
_IDLE_FLOW = 0.25  # of the usual: an open well that stalls in the guide may well flow in Flow


def _stacked(production: Production) -> Floats:
    series = (getattr(production, name) for name in _SERIES)
    return np.array([np.zeros(production.oil.shape) if s is None else s for s in series])


class Yardstick:
    """What a correction is in proportion to: the well's flow, so that a shut well gains nothing."""

    def __init__(self, usual: Production, days: Floats) -> None:
        flow = _stacked(usual)[:_PRESSURE].sum(axis=0)
        rate = flow.sum() / max((days * (flow > 0)).sum(), days[0]) or 1.0
        self.idle = _IDLE_FLOW * rate * days

    def of(self, guided: Production) -> Floats:
        series = _stacked(guided)
        idle = self.idle * open_steps(guided)
        sizes = np.tile(series[:_PRESSURE].sum(axis=0) + idle, (len(_SERIES), 1, 1))
        sizes[_PRESSURE], sizes[_GAS] = 1.0, series[_OIL] + _IDLE_FLOW * idle
        return sizes

    def error(self, guided: Production, true: Production) -> Floats:
        sizes, excess = self.of(guided), _stacked(true) - _stacked(guided)
        return np.divide(excess, sizes, out=np.zeros(sizes.shape), where=sizes > 0)


class Correction:
    """For one realization."""

    def __init__(
        self, guided: Sequence[Production], errors: Floats, yardstick: Yardstick, group_of: Ints
    ) -> None:
        """`errors` are `[plan, series, well, report step]`. Wells learn only from their group."""
        self._yardstick = yardstick
        self._has_gas = bool(errors[:, _GAS].any())
        self._group_of, self._group_sizes = group_of, np.bincount(group_of)[group_of]
        # Oil is the smaller stream, but the one that pays, so each counts by its own spread.
        totals = np.array([_stacked(p)[:_PRESSURE].sum(axis=-1) for p in guided])
        oil, flow = totals[-1, _OIL].mean(), totals[-1].sum(axis=0).mean()
        least = yardstick.idle.sum() * _IDLE_FLOW
        self._units = np.maximum([oil, flow, flow], least)[:, None, None]
        self._units *= np.sqrt(len(yardstick.idle))
        self._places = np.array([self._place(_stacked(p)) for p in guided])

        count, _, wells, _ = errors.shape
        system = np.ones((wells, count + 1, count + 1))
        system[:, -1, -1] = 0.0
        for k, place in enumerate(self._places):
            system[:, :count, k] = self._squares(place - self._places).T ** (_POWER / 2)
            system[:, k, k] = -_NUGGET
        known = np.concatenate([errors, np.zeros(errors[:1].shape)])
        self._terms = np.einsum("wkj,jswt->kswt", np.linalg.inv(system), known)

    def __call__(self, guided: Production) -> Production:
        series = _stacked(guided)
        squares = self._squares(self._place(series) - self._places)
        series = np.maximum(series + self._yardstick.of(guided) * self._error(squares), 0.0)
        corrected = dict(zip(_SERIES, series, strict=True))
        return replace(replace(guided, **corrected), gas=series[_GAS] if self._has_gas else None)

    def pull_back(self, guided: Production, weights: Floats) -> Weights:
        """From weights on the corrected series to those on the guide's own."""
        series, sizes = _stacked(guided), self._yardstick.of(guided)
        offsets = self._place(series) - self._places
        squares = self._squares(offsets)
        error = self._error(squares)
        weights = weights * (series + sizes * error >= 0)

        of_size = weights * error
        own = weights.copy()
        own[:_PRESSURE] += of_size[[_OIL, _WATER, _INJECTED, _VOIDAGE]].sum(axis=0)
        own[_OIL] += of_size[_GAS]

        of_squares = np.einsum("swt,kswt->kw", weights * sizes, self._terms[:-1])
        of_squares *= _POWER / 2 * np.maximum(squares, 1e-30) ** (_POWER / 2 - 1)
        of_place = 2 * np.einsum("kw,kswt->swt", self._with_group(of_squares), offsets)
        own[:_PRESSURE] += np.cumsum(of_place[..., ::-1], axis=-1)[..., ::-1] / self._units
        return Weights(*own[:_GAS])

    def _place(self, series: Floats) -> Floats:
        """Cumulative volumes, since a reservoir remembers."""
        return np.cumsum(series[:_PRESSURE], axis=-1) / self._units

    def _squares(self, offsets: Floats) -> Floats:
        """`[plan, well]`: the squared distance, by the well's own results and by its group's."""
        return self._with_group(np.einsum("kswt,kswt->kw", offsets, offsets))

    def _with_group(self, values: Floats) -> Floats:
        sums = np.array([np.bincount(self._group_of, row) for row in values])
        return values + sums[:, self._group_of] / self._group_sizes

    def _error(self, squares: Floats) -> Floats:
        near = np.einsum("kw,kswt->swt", squares ** (_POWER / 2), self._terms[:-1])
        return np.asarray(near + self._terms[-1])


@dataclass(frozen=True)
class Corrected:
    """A `Differentiable` simulator. The guide within it stays open."""

    guide: Differentiable
    correction: Correction

    def run(self, targets: Floats) -> Production:
        return self.correction(self.guide.run(targets))

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        through = _Through(self.correction, cast(Weighing, weigh))
        guided, slopes = self.guide.gradient(targets, through)
        return self.correction(guided), slopes

    def prepare(self, afresh: bool = True) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class _Through:
    """A picklable `Weigh` of the guide's own results."""

    correction: Correction
    weighing: Weighing

    def __call__(self, guided: Production) -> Weights:
        corrected = self.correction(guided)
        weights, of_gas = self.weighing(corrected), self.weighing.of_gas(corrected)
        rows = [*(getattr(weights, name) for name in _SERIES[:_GAS]), of_gas]
        stacked = np.array([np.broadcast_to(row, guided.oil.shape) for row in rows])
        return self.correction.pull_back(guided, stacked)
