"""The limits on simulated results: reservoir pressure, produced rates and voidage replacement.

A *margin* is the room that a result leaves, as a share of its limit: below 0 the limit is broken.
Each limit has one or more *tracks* of margins over time: one for each compartment if it is on
pressure, and else one for all its wells together. Limits end when the field is abandoned,
but not before the first report step does.

A limit is *stated* for report steps, and a given plan keeps it or not by those. The search keeps it
at the worst moment within each step too, so that its plans hold with shorter report steps.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.limits.peaks import CloseUpPeaks, TrendPeaks
from reservoir_opt.limits.targets import ROUND_OFF, Flags
from reservoir_opt.limits.voidage import injected_share, injectors
from simulators.model import Floats, Ints, Model, Production, Units, Weights

Quantity = Literal["pressure", "water_production", "oil_production", "voidage_replacement"]
Life = Callable[[Production], Flags]  # the report steps before the field is abandoned
Slopes = dict[str, Floats]  # by the names of `Weights`

_SERIES = {
    "pressure": "reservoir_pressure",
    "water_production": "water_produced",
    "oil_production": "oil",
    "voidage_replacement": "reservoir_volume",
}
_IDLE = 1.0  # the margin where there is nothing to limit: neither broken nor binding


@dataclass(frozen=True)
class ResultLimit:
    quantity: Quantity
    is_floor: bool
    values: tuple[float, ...]  # by period
    scope: str = "the field"
    wells: tuple[int, ...] | None = None  # None is all of them, also those that a scenario adds

    @property
    def name(self) -> str:
        what = self.quantity.replace("_", " ")
        if self.quantity in ("water_production", "oil_production"):
            return f"{what} of {self.scope}"
        return f"{'least' if self.is_floor else 'greatest'} {what} of {self.scope}"

    @property
    def has_peaks(self) -> bool:
        """Whether it is on a result of the moment, which a report step can hide."""
        return self.quantity != "voidage_replacement"

    def unit(self, units: Units) -> str:
        return {"pressure": units.pressure, "voidage_replacement": ""}.get(
            self.quantity, units.rate
        )


class Tracks:
    """One limit's results and margins, as `[track, time]`. Time is the report step."""

    def __init__(
        self, limit: ResultLimit, model: Model, life: Life, wells: Ints, track: Ints
    ) -> None:
        """`track` is that of each of the `wells`, from 0."""
        schedule = model.schedule
        self.limit, self.wells, self.track = limit, wells, track
        # Of each time. A limit without peaks has one time for each period.
        self.period = schedule.period_of_step if limit.has_peaks else np.arange(len(limit.values))
        self.shape = int(track.max()) + 1, len(self.period)
        self.bounds = bounds = np.array(limit.values)[self.period]
        # A limit of 0, as in a shutdown, borrows the size of the other periods'.
        self.scale = np.where(bounds > 0, bounds, bounds.max() or 1.0)
        self.series = _SERIES[limit.quantity]
        self.gauges = wells[np.unique(track, return_index=True)[1]]  # each track's first well
        self._sign = 1.0 if limit.is_floor else -1.0
        self._schedule, self._alive, self._injectors = schedule, life, injectors(model.wells)

    def in_force(self, production: Production) -> Flags:
        """By time."""
        return self._life(production)

    def results(self, production: Production) -> Floats:
        """As the limit is stated."""
        raise NotImplementedError

    def stated_margins(self, production: Production) -> Floats:
        raise NotImplementedError

    def peaks(self, production: Production) -> Floats:
        """The results at the worst moment of each time."""
        return self.results(production)

    def margins(self, production: Production) -> Floats:
        """Of the peaks."""
        return self.stated_margins(production)

    def add_slopes(
        self, production: Production, weights: Floats, slopes: Slopes, close: Slopes
    ) -> None:
        """Add the derivatives of the sum of `weights` × margins. `close` are the close-up's."""
        raise NotImplementedError

    def _life(self, production: Production) -> Flags:
        """With the first step always, or a plan that only loses money would keep any limit."""
        alive = self._alive(production)
        return alive | (np.arange(len(alive)) == 0)

    def _read(self, production: Production) -> Floats:
        series = getattr(production, self.series)
        if series is None:
            raise InputError(
                f"The simulator gave no {self.series.replace('_', ' ')}, so the limit on the "
                f"{self.limit.name} cannot be checked. Remove it."
            )
        return series


class _OfTheMoment(Tracks):
    """A pressure at the end of each step, or a mean rate over it.

    Results are linear in the series. Their signs are turned so that the worst is the highest.
    """

    def _of(self, series: Floats, edges: Floats) -> Floats:
        """`[well, step]` to `[track, step]`."""
        if self.limit.quantity == "pressure":
            return series[self.gauges]
        return series[self.wells].sum(axis=0, keepdims=True) / np.diff(edges)

    def _add_to(self, slopes: Floats, weights: Floats, edges: Floats) -> None:
        """The transpose of `_of`."""
        if self.limit.quantity == "pressure":
            slopes[self.gauges] += weights
        else:
            slopes[self.wells] += weights / np.diff(edges)

    def results(self, production: Production) -> Floats:
        return self._of(self._read(production), self._schedule.report_edges)

    def peaks(self, production: Production) -> Floats:
        found = self._peaks(production)
        return -self._sign * found.values if found else self.results(production)

    def stated_margins(self, production: Production) -> Floats:
        return self._room(self.results(production), production)

    def margins(self, production: Production) -> Floats:
        return self._room(self.peaks(production), production)

    def add_slopes(
        self, production: Production, weights: Floats, slopes: Slopes, close: Slopes
    ) -> None:
        weights = self._sign * weights * self.in_force(production) / self.scale
        found = self._peaks(production)
        if isinstance(found, CloseUpPeaks):
            assert production.close_up
            weights, of_close = found.pull_back(weights)
            self._add_to(close[self.series], of_close, production.close_up.edges)
        elif found:
            weights = found.pull_back(weights)
        self._add_to(slopes[self.series], weights, self._schedule.report_edges)

    def _room(self, results: Floats, production: Production) -> Floats:
        margins = self._sign * (results - self.bounds) / self.scale
        return np.where(self.in_force(production), margins, _IDLE)

    def _peaks(self, production: Production) -> CloseUpPeaks | TrendPeaks | None:
        loads = -self._sign * self.results(production)
        of_pressure, edges = self.limit.quantity == "pressure", self._schedule.report_edges
        if (close := production.close_up) is None:
            return None if of_pressure else TrendPeaks(loads, self.period)
        close_loads = -self._sign * self._of(getattr(close, self.series), close.edges)
        if of_pressure:  # a field may start outside the limit, and no plan can change that
            close_loads[:, close.edges[1:] <= edges[1]] = -np.inf
        return CloseUpPeaks(loads, edges, close_loads, close.edges)


class _Voidage(Tracks):
    """Time is the period. The ratio has no bound as production stops, so the margin is another.

    With I injected and W = limit × produced, it is 2 (I − W) / (I + W). Near the limit that equals
    the ratio's own share, and it stays within ±2.
    """

    def in_force(self, production: Production) -> Flags:
        return np.bincount(self._schedule.period_of_step, self._life(production)) > 0

    def _volumes(self, production: Production) -> tuple[Floats, Floats]:
        volume = self._read(production)[self.wells] * self._life(production)
        share = injected_share(production, self._injectors)[self.wells]
        injected, produced = (
            self._schedule.sum_by_period(part.sum(axis=0, keepdims=True)).clip(min=0.0)
            for part in (share * volume, (1 - share) * volume)
        )
        return injected, produced

    def results(self, production: Production) -> Floats:
        injected, produced = self._volumes(production)
        with np.errstate(divide="ignore", invalid="ignore"):
            return injected / produced

    def stated_margins(self, production: Production) -> Floats:
        injected, produced = self._volumes(production)
        wanted = self.bounds * produced
        total, idle = injected + wanted, np.full(self.shape, _IDLE)
        return np.divide(2 * self._sign * (injected - wanted), total, out=idle, where=total > 0)

    def add_slopes(
        self, production: Production, weights: Floats, slopes: Slopes, close: Slopes
    ) -> None:
        injected, produced = self._volumes(production)
        squared = (injected + self.bounds * produced) ** 2
        common = 4 * self._sign * weights * self.bounds / np.where(squared > 0, squared, np.inf)
        of_injected, of_produced = (
            by_period[:, self._schedule.period_of_step] * self._life(production)
            for by_period in (common * produced, -common * injected)
        )
        # In the step of its conversion, a well's share moves with the water that it injects.
        share = injected_share(production, self._injectors)[self.wells]
        water = production.water_injected[self.wells]
        turns = (share > 0) & (share < 1) & (water > 0)
        factor = share * self._read(production)[self.wells] / np.where(turns, water, np.inf)
        slopes["water_injected"][self.wells] += factor * (of_injected - of_produced)
        slopes[self.series][self.wells] += of_produced + np.where(turns, 0.0, share) * (
            of_injected - of_produced
        )


class ResultLimits:
    """All of a case's. Their margins lie end to end in one vector: by limit, track, then time."""

    def __init__(self, limits: Sequence[ResultLimit], models: Sequence[Model], life: Life) -> None:
        """`models` are the realizations'. None is kept, so this travels lightly to workers."""
        self.tracks = [_tracks(limit, models, life) for limit in limits]
        self._wells = len(models[0].wells)
        self._starts = np.cumsum([0, *(np.prod(tracks.shape) for tracks in self.tracks)])
        self.size = int(self._starts[-1])

    def margins(self, production: Production) -> Floats:
        return np.concatenate([np.empty(0), *(t.margins(production).ravel() for t in self.tracks)])

    def by_limit(self, vector: Floats) -> list[Floats]:
        """Margins, or their weights, as each limit's `[track, time]`."""
        parts = np.split(vector, self._starts[1:])
        return [part.reshape(t.shape) for t, part in zip(self.tracks, parts, strict=False)]

    def violations(self, margins: Floats) -> tuple[Floats, Floats]:
        """By limit and by well, with the same sum. 0 if the limits are kept.

        A track's violation is its mean shortfall over time, and its wells bear that equally.
        """
        by_limit, by_well = [], np.zeros(self._wells)
        shortfalls = np.where(margins < -ROUND_OFF, -margins, 0.0)
        for tracks, shortfall in zip(self.tracks, self.by_limit(shortfalls), strict=True):
            by_track = shortfall.mean(axis=1)
            by_well[tracks.wells] += (by_track / np.bincount(tracks.track))[tracks.track]
            by_limit.append(by_track.sum())
        return np.array(by_limit), by_well

    def each_track(self) -> list[tuple[slice, Ints, Ints]]:
        """Its place among the margins, the wells that it watches, and each margin's period."""
        found = []
        for start, tracks in zip(self._starts.tolist(), self.tracks, strict=False):
            count, times = tracks.shape
            for k in range(count):
                place = slice(start + k * times, start + (k + 1) * times)
                found.append((place, tracks.wells[tracks.track == k], tracks.period))
        return found

    def slopes(self, production: Production, weights: Floats) -> Weights:
        """The derivatives of `weights @ margins(production)`."""
        slopes = defaultdict[str, Floats](lambda: np.zeros(production.oil.shape))
        shape = production.close_up.oil.shape if production.close_up else ()
        close = defaultdict[str, Floats](lambda: np.zeros(shape))
        for tracks, own in zip(self.tracks, self.by_limit(weights), strict=True):
            tracks.add_slopes(production, own, slopes, close)
        return Weights(**slopes, close_up=Weights(**close, close_up=None) if close else None)


def _tracks(limit: ResultLimit, models: Sequence[Model], life: Life) -> Tracks:
    model = models[0]
    wells = np.arange(len(model.wells)) if limit.wells is None else np.array(limit.wells)
    if limit.quantity == "pressure":
        return _OfTheMoment(limit, model, life, wells, _compartments(models, wells))
    if limit.quantity == "voidage_replacement":
        return _Voidage(limit, model, life, wells, np.zeros_like(wells))
    # An older run does not say which of the deck's own wells it converts.
    producers = wells[
        ["producer" in model.kinds(k) or model.wells[k].control == "deck" for k in wells.tolist()]
    ]
    return _OfTheMoment(limit, model, life, producers, np.zeros_like(producers))


def _compartments(models: Sequence[Model], wells: Ints) -> Ints:
    """Wells share a track if they share a compartment in every realization, as far as is known."""
    labels = [model.compartments() for model in models]
    rows = [wells if own is None else own[wells] for own in labels]
    return np.unique(rows, axis=1, return_inverse=True)[1].ravel()
