"""The guide's results, corrected well by well with what Flow gave for other plans.

What Flow adds to a well's series is known at each plan that it has run. Between those it is kriged,
and the distance between two plans is that between the guide's results for them, as in manifold
mapping. So the correction is exact where Flow has run, and its gradient needs only the adjoint.

One well's extra oil is mostly another's loss, so a search must not gain by moving flow to it.
Each group's mean well is therefore corrected too, and its wells only share out its volumes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.economics.accounts import open_steps
from simulators.model import (
    WEIGHED_SERIES,
    Differentiable,
    Floats,
    Ints,
    Production,
    Weigh,
    Weights,
)

# The rows of an array `[series, well, report step]`.
_SERIES = (*WEIGHED_SERIES, "gas")
_OIL, _WATER, _INJECTED, _PRESSURE, _VOIDAGE, _GAS = range(len(_SERIES))

# Of the distance, in the variogram. It has no range to choose. At 1 a trend would end at the last
# plan, and at 2 a far plan would count as much as a near one.
_POWER = 1.5
_NUGGET = 1e-3**_POWER  # plans this close differ by Flow's choice of time steps as much as by merit
_LEAST_OIL = 1 / 16  # of the flow. Where the guide has less oil, that is no measure of anything


def _flow(series: Floats) -> Floats:
    return series[:_PRESSURE].sum(axis=0)


class Yardstick:
    """What a correction is in proportion to: the well's flow, so that a shut well gains nothing.

    In its arrays, the groups' mean wells follow the real ones.
    """

    def __init__(self, known: Sequence[tuple[Production, Production]], group_of: Ints) -> None:
        """From pairs of the guide's results and Flow's.

        A well that stalled in the guide, with under half of its flow in Flow, counts as flowing
        whenever it is open. No other does, or a search would open trickles for the correction.
        """
        self.group_of = group_of
        lacking = [_flow(self.series(true)) - 2 * _flow(self.series(own)) for own, true in known]
        self._idle = np.max(lacking, axis=0).clip(min=0.0)

    def series(self, production: Production) -> Floats:
        own = (getattr(production, name) for name in _SERIES)
        wells = np.array([np.zeros(production.oil.shape) if s is None else s for s in own])
        return np.concatenate([wells, self.means(wells)], axis=-2)

    def means(self, wells: Floats) -> Floats:
        """`[..., well, report step]` to `[..., group, report step]`."""
        sizes = np.bincount(self.group_of)
        ordered = wells[..., np.argsort(self.group_of, kind="stable"), :]
        return np.add.reduceat(ordered, np.cumsum(sizes) - sizes, axis=-2) / sizes[:, None]

    def of(self, guided: Production) -> Floats:
        series, is_open = self.series(guided), open_steps(guided).astype(float)
        flow = _flow(series) + self._idle * np.concatenate([is_open, self.means(is_open)])
        sizes = np.tile(flow, (len(_SERIES), 1, 1))
        sizes[_PRESSURE], sizes[_GAS] = 1.0, series[_OIL] + _LEAST_OIL * flow
        return sizes

    def error(self, guided: Production, true: Production) -> Floats:
        sizes, excess = self.of(guided), self.series(true) - self.series(guided)
        return np.divide(excess, sizes, out=np.zeros(sizes.shape), where=sizes > 0)


class Correction:
    """For one realization."""

    def __init__(self, guided: Sequence[Production], errors: Floats, yardstick: Yardstick) -> None:
        """`errors` are the yardstick's, for each plan. Wells learn only from their group."""
        self._yardstick, self._wells = yardstick, len(yardstick.group_of)
        self._has_gas = bool(errors[:, _GAS].any()) or guided[0].gas is not None
        self._group_of = np.append(yardstick.group_of, np.unique(yardstick.group_of))
        self._group_sizes = np.bincount(self._group_of)[self._group_of]
        # Oil is the smaller stream, but the one that pays, so each counts by its own spread.
        series = np.array([yardstick.series(production) for production in guided])
        totals = series[:, :_PRESSURE].sum(axis=-1).mean(axis=-1)
        oil, flow = totals[-1, _OIL], totals[-1].sum()
        least = _LEAST_OIL * totals.sum(axis=1).mean() or 1.0
        self._units = np.maximum([oil, flow, flow], least)[:, None, None] * np.sqrt(self._wells)
        self._places = np.array([self._place(own) for own in series])

        count, _, wells, _ = errors.shape
        system = np.ones((wells, count + 1, count + 1))
        system[:, -1, -1] = 0.0
        for k, place in enumerate(self._places):
            system[:, :count, k] = self._squares(place - self._places).T ** (_POWER / 2)
            system[:, k, k] = -_NUGGET
        known = np.concatenate([errors, np.zeros(errors[:1].shape)])
        self._terms = np.einsum("wkj,jswt->kswt", np.linalg.inv(system), known)

    def __call__(self, guided: Production) -> Production:
        series = self._yardstick.series(guided)
        squares = self._squares(self._place(series) - self._places)
        series = np.maximum(series + self._yardstick.of(guided) * self._error(squares), 0.0)
        shares, means = self._shares(series)
        corrected = dict(zip(_SERIES, shares * means, strict=True))
        gas = corrected["gas"] if self._has_gas else None
        return replace(replace(guided, **corrected), gas=gas)

    def pull_back(self, guided: Production, weights: Floats) -> Weights:
        """From weights on the corrected series to those on the guide's own."""
        series, sizes = self._yardstick.series(guided), self._yardstick.of(guided)
        offsets = self._place(series) - self._places
        squares = self._squares(offsets)
        error = self._error(squares)
        kriged = series + sizes * error
        weights = self._before_sharing(np.maximum(kriged, 0.0), weights) * (kriged >= 0)

        of_size = weights * error
        own = weights.copy()
        own[:_PRESSURE] += of_size[[_OIL, _WATER, _INJECTED, _VOIDAGE]].sum(axis=0)
        own[:_PRESSURE] += _LEAST_OIL * of_size[_GAS]
        own[_OIL] += of_size[_GAS]

        of_squares = np.einsum("swt,kswt->kw", weights * sizes, self._terms[:-1])
        of_squares *= _POWER / 2 * np.maximum(squares, 1e-30) ** (_POWER / 2 - 1)
        of_place = 2 * np.einsum("kw,kswt->swt", self._with_group(of_squares), offsets)
        own[:_PRESSURE] += np.cumsum(of_place[..., ::-1], axis=-1)[..., ::-1] / self._units
        wells, means = np.split(own, [self._wells], axis=1)
        group_of = self._yardstick.group_of
        rows = wells + (means / np.bincount(group_of)[:, None])[:, group_of]
        return replace(Weights(), **dict(zip(_SERIES, rows, strict=True)))

    def _shares(self, series: Floats) -> tuple[Floats, Floats]:
        """Each well's multiple of its group's mean, and that mean as it was corrected itself."""
        wells, means = np.split(series, [self._wells], axis=1)
        theirs = self._yardstick.means(wells)[:, self._yardstick.group_of]
        shares = np.divide(wells, theirs, out=np.zeros(wells.shape), where=theirs > 0)
        return shares, means[:, self._yardstick.group_of]

    def _before_sharing(self, series: Floats, weights: Floats) -> Floats:
        group_of, mean = self._yardstick.group_of, self._yardstick.means
        wells, means = np.split(series, [self._wells], axis=1)
        theirs, usual = mean(wells), mean(weights * self._shares(series)[0])
        factors = np.divide(means, theirs, out=np.zeros(means.shape), where=theirs > 0)
        of_wells = (weights - usual[:, group_of]) * factors[:, group_of]
        return np.concatenate([of_wells, usual * np.bincount(group_of)[:, None]], axis=1)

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
        through = _Through(self.correction, weigh)
        guided, slopes = self.guide.gradient(targets, through)
        return self.correction(guided), slopes

    def prepare(self, afresh: bool = True) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class _Through:
    """A picklable `Weigh` of the guide's own results."""

    correction: Correction
    weigh: Weigh

    def __call__(self, guided: Production) -> Weights:
        weights = self.weigh(self.correction(guided))
        rows = (getattr(weights, name) for name in _SERIES)
        stacked = np.array([np.broadcast_to(row, guided.oil.shape) for row in rows])
        return self.correction.pull_back(guided, stacked)
