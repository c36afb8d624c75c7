"""How the limits' margins answer a move of the targets, if each compartment is one tank.

An adjoint gives the slopes of one figure, and a step needs those of every margin. These are near
enough, and take no simulation. For moves of the rates q and the pressure p in period k:

    storage × (δp[k] − δp[k−1]) = days × Σ volume factor × δq
    δq = δtarget on rate control, and productivity × δdrawdown at a BHP
    δ(water cut) = its growth × δ(liquid produced so far)
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.gauges import Readings
from reservoir_opt.limits.results import Tracks
from reservoir_opt.problem import Floats, Ints, Response

_SIZEABLE = 0.1  # of the pressure: the unit of its state, and what frees a well from its limit


class _Terms(NamedTuple):
    """Entries of some margins' rows. Arrays broadcast together."""

    rows: Ints
    wells: Ints
    periods: Ints
    of_rate: Floats | float = 0.0
    of_volume: Floats | float = 0.0  # produced by the period's end
    of_pressure: Floats | float = 0.0  # at the period's end


class Tanks:
    def __init__(self, case: Case, compartments: Ints | None) -> None:
        schedule, self._limits = case.schedule, case.limits_on_results
        labels = np.zeros(len(case.wells)) if compartments is None else compartments
        _, self._gauge, self._tank = np.unique(labels, return_index=True, return_inverse=True)
        self._days = np.array(schedule.periods)
        self._free = np.nonzero(case.lower < case.upper)
        self._on_rate = case.on("rate")
        period = schedule.period_of_step
        edges = np.array([schedule.report_edges[:-1], schedule.report_edges[1:]])
        # How far each report step's start and end lie along its period.
        self._starts, self._ends = (edges - schedule.period_edges[period]) / self._days[period]

    def __call__(self, readings: Floats, margins: Ints, shortfalls: Floats) -> Response:
        """For those `margins`, which rise. States are pressures, then volumes produced.

        `shortfalls` are by variable: how far a BHP limit keeps its well below the target.
        """
        read, days = Readings.unpacked(readings, len(self._days)), self._days
        pressure_unit = _SIZEABLE * read.pressure
        # Such a well has a far greater productivity, but only until it meets its target again.
        read.productivity[self._free] += shortfalls / pressure_unit[self._free[0], 0]
        rows, wells, periods, of_rate, of_volume, of_pressure = self._terms(read, margins)
        size, count = len(self._free[0]), len(days)
        wetting = np.unique(wells[of_volume != 0])
        width = size + (len(self._gauge) + len(wetting)) * count
        own, tank = np.arange(read.rate.size).reshape(-1, count), self._tank[:, None]
        pressure = size + tank * count + np.arange(count)  # each well's column, as is `volume`
        volume = np.zeros(own.shape, dtype=np.intp)
        volume[wetting] = np.arange(width - len(wetting) * count, width).reshape(-1, count)
        volume_unit = read.rate.mean() * days.mean() or 1.0

        pull = np.sign(read.volume_factor) * read.productivity
        of_target = np.where(self._on_rate, 1.0, pull)[self._free]
        rates = _matrix(
            (own.size, width),
            (own[self._free], np.arange(size), of_target),
            (own, pressure, -pull * pressure_unit),
        )
        stored, kept = read.storage * pressure_unit, volume[wetting]
        # A tank in which nothing has flowed tells nothing, and its pressure is taken to stay.
        known = np.bincount(self._tank, stored[:, 0])[tank] > 0
        equations = _matrix(
            (width - size, width),
            (pressure - size, pressure, np.where(known, stored, 1.0)),
            (pressure[:, 1:] - size, pressure[:, :-1], -stored),
            (kept - size, kept, volume_unit),
            (kept[:, 1:] - size, kept[:, :-1], -volume_unit),
        )
        inflows = _matrix(
            (width - size, own.size),
            (pressure - size, own, read.volume_factor * days * known),
            (kept - size, own[wetting], days),
        )
        by_rate = _matrix((len(margins), own.size), (rows, own[wells, periods], of_rate))
        by_state = _matrix(
            (len(margins), width),
            (rows, pressure[wells, periods], of_pressure * pressure_unit[wells, 0]),
            (rows, volume[wells, periods], of_volume * volume_unit),
        )
        loads = rows, wells, -of_rate * read.rate[wells, periods]
        strains = np.outer(np.bincount(self._tank), days / days.sum()).ravel()
        return Response(
            equations - inflows @ rates,
            by_rate @ rates + by_state,
            _matrix((len(margins), len(own)), loads),
            np.append(strains, np.zeros(kept.size)),
            np.repeat(np.append(self._gauge, wetting), count),
        )

    def _terms(self, read: Readings, margins: Ints) -> list[np.ndarray]:
        """As `_Terms` has them, but flat."""
        none = np.empty(0, dtype=np.intp)
        found, start = [_Terms(none, none, none)], 0
        for tracks in self._limits.tracks:
            end = start + tracks.shape[0] * tracks.shape[1]
            rows = np.flatnonzero((start <= margins) & (margins < end))
            track, time = np.divmod(margins[rows] - start, tracks.shape[1])
            if tracks.limit.quantity == "pressure":
                found += self._of_pressure(read, tracks, rows, track, time)
            elif tracks.limit.quantity == "bubble_margin":
                at, scale = (tracks.wells[track], tracks.period[time]), tracks.scale[time]
                found += self._of_pressure(read, tracks, rows, track, time)
                found.append(_Terms(rows, *at, of_rate=-read.sink[at] / scale))
            elif tracks.limit.quantity == "voidage_replacement":
                found.append(_of_voidage(read, tracks, rows, time))
            else:
                found += self._of_rate(read, tracks, rows, time)
            start = end
        flat = ([array.ravel() for array in np.broadcast_arrays(*terms)] for terms in found)
        return [np.concatenate(arrays) for arrays in zip(*flat, strict=True)]

    def _of_pressure(
        self, read: Readings, tracks: Tracks, rows: Ints, track: Ints, time: Ints
    ) -> list[_Terms]:
        wells = tracks.gauges[track]
        period, slope = tracks.period[time], (2.0 * tracks.limit.is_floor - 1) / tracks.scale[time]
        lag = self._lag(read, wells, period, self._ends[time])
        return _between(rows, wells, period, slope * lag, slope * (1 - lag))

    def _of_rate(self, read: Readings, tracks: Tracks, rows: Ints, time: Ints) -> list[_Terms]:
        """A shut producer's water cut is not known, so all that it would give counts."""
        is_oil, period = tracks.limit.quantity == "oil_production", tracks.period[time]
        along = (self._starts if is_oil else self._ends)[time]  # where each tends to peak
        at = (wells := tracks.wells[:, None]), period
        cut = read.first_cut[at] + along * (read.last_cut[at] - read.first_cut[at])
        growth = read.cut_growth[at] * read.rate[at]
        cut, growth = (1 - cut, -growth) if is_oil else (cut, growth)
        slope = -1.0 * (read.volume_factor[at] < 0) / tracks.scale[time]
        cut, growth = slope * np.nan_to_num(cut, nan=1.0), slope * growth
        # A lower BHP gives a burst, until the pressure has followed it.
        burst = cut * read.productivity[at] * self._lag(read, wells, period, along)
        steady = _Terms(
            rows, wells, period, cut - growth * (1 - along) * self._days[period], growth
        )
        return [steady, *_between(rows, wells, period, burst, -burst)]

    def _lag(self, read: Readings, wells: Ints, period: Ints, along: Floats) -> Floats:
        """The share of a period's change of pressure that is still to come, that far along it."""
        drain = np.zeros((len(self._gauge), len(self._days)))
        np.add.at(drain, self._tank, read.productivity * np.abs(read.volume_factor) * self._days)
        tank = self._tank[wells]
        storage = np.bincount(self._tank, read.storage[:, 0])[tank]
        pace = 1e-9 + drain[tank, period] / np.where(storage > 0, storage, np.inf)
        return 1 - np.expm1(-pace * along) / np.expm1(-pace)


def _between(rows: Ints, wells: Ints, period: Ints, first: Floats, last: Floats) -> list[_Terms]:
    """Of the pressures at a period's start and end."""
    return [
        _Terms(rows, wells, np.maximum(period - 1, 0), of_pressure=first * (period > 0)),
        _Terms(rows, wells, period, of_pressure=last),
    ]


def _of_voidage(read: Readings, tracks: Tracks, rows: Ints, period: Ints) -> _Terms:
    at = (wells := tracks.wells[:, None]), period
    factor, bound = read.volume_factor[at], tracks.bounds[period]
    injected, produced = (np.maximum(s * factor * read.rate[at], 0).sum(axis=0) for s in (1, -1))
    total = injected + bound * produced
    slope = (4.0 if tracks.limit.is_floor else -4.0) * bound / np.where(total, total**2, np.inf)
    return _Terms(rows, wells, period, slope * factor * np.where(factor > 0, produced, injected))


def _matrix(
    shape: tuple[int, int], *entries: tuple[Ints, Ints, Floats | float]
) -> sparse.csr_array:
    """From rows, columns and values that broadcast together. Entries at one place add up."""
    flat = ([array.ravel() for array in np.broadcast_arrays(*entry)] for entry in entries)
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    some = values != 0
    return sparse.csr_array((values[some], (rows[some], columns[some])), shape)
