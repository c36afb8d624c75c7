"""What the tank model reads from a simulation: a few figures for each well and period."""

from typing import NamedTuple

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.limits.voidage import injected_share, injectors
from simulators.model import Floats, Production

_LEAST_DRAWDOWN = 0.005  # of the pressure. The mean pressure is not the well's own
_STEEPEST = 3  # a water cut is taken to rise with at most this power of the liquid produced
_LEAST_STORAGE = 1e-3  # of the volume moved, over the whole pressure: stiffer than any reservoir


class Readings(NamedTuple):
    """Arrays are `[well, period]`, but for the first two, which have one column."""

    storage: Floats  # the well's share of the volume that its compartment stores per unit pressure
    pressure: Floats  # of the compartment, over the whole time
    volume_factor: Floats  # above 0 for injection, and below 0 for production
    productivity: Floats  # rate per unit of drawdown, while it is held at a BHP
    # Only under limits on results:
    rate: Floats
    first_cut: Floats  # NaN where the well produces nothing
    last_cut: Floats
    cut_growth: Floats  # per unit of liquid produced
    # Only under a bubble point:
    sink: Floats  # how far each unit of a producer's rate lowers the cells around it

    @classmethod
    def unpacked(cls, packed: Floats, periods: int) -> "Readings":
        columns = np.zeros((len(packed), 2 + (len(cls._fields) - 2) * periods))
        columns[:, : packed.shape[1]] = packed
        return cls(*np.split(columns, [1, *range(2, columns.shape[1], periods)], axis=1))


class Gauges:
    def __init__(self, case: Case) -> None:
        self._bubble_point = max(own.model.bubble_point or 0.0 for own in case.realizations)
        self._has_limits = bool(case.result_limits or self._bubble_point)
        self._schedule = case.schedule
        self._injectors = injectors(case.wells)
        self._on_bhp = case.on("bhp")
        steps = np.array(case.schedule.steps_per_period)
        self._is_given = np.repeat(~(case.lower < case.upper), steps, axis=1)
        self._last = case.schedule.first_steps + steps - 1
        self._late = np.maximum(self._last - np.maximum(steps // 4, 1), 0)

    def read(self, production: Production) -> Floats:
        """`Readings`, side by side."""
        pressure, volume = production.reservoir_pressure, production.reservoir_volume
        assert pressure is not None and volume is not None
        by_period, days = self._schedule.sum_by_period, np.array(self._schedule.periods)
        surface = production.oil + production.water_produced + production.water_injected
        net = volume * (2 * injected_share(production, self._injectors) - 1)
        flowed = by_period(surface)
        idle = np.where(self._injectors, 1.0, -1.0)[:, None] * np.ones(flowed.shape)
        drawdown = np.maximum(np.abs(pressure - production.bhp), _LEAST_DRAWDOWN * pressure)
        held = _ratio(surface * self._at_a_bhp(production.bhp), drawdown)
        columns = [
            _storage(net, pressure),
            pressure.mean(axis=1, keepdims=True),
            np.divide(by_period(net), flowed, out=idle, where=flowed > 0),
            by_period(held) / days,
        ]
        if self._has_limits:
            columns += [flowed / days, *self._cuts(production)]
            if production.bubble_margin is not None:
                lowest = np.maximum(self._bubble_point + production.bubble_margin, production.bhp)
                fall = np.maximum(pressure - lowest, 0) * np.diff(self._schedule.report_edges)
                columns.append(_ratio(by_period(fall * (net < 0)), flowed))
        return np.hstack(columns)

    def _at_a_bhp(self, bhp: Floats) -> np.ndarray:
        """A BHP limit counts only for a well whose target is given. Any other is soon released."""
        steady = np.isclose(bhp[:, 1:], bhp[:, :-1], rtol=1e-5)
        steady = np.pad(steady, ((0, 0), (1, 0))) | np.pad(steady, ((0, 0), (0, 1)))
        return self._on_bhp | self._is_given & steady

    def _cuts(self, production: Production) -> tuple[Floats, Floats, Floats]:
        liquid = production.oil + production.water_produced
        cut = np.divide(
            production.water_produced, liquid, out=np.full(liquid.shape, np.nan), where=liquid > 0
        )
        produced, last = np.cumsum(liquid, axis=1), self._last
        growth = _ratio(*(v[:, last] - v[:, self._late] for v in (cut, produced)))
        steepest = _STEEPEST * _ratio(cut[:, last], produced[:, last])
        first = cut[:, self._schedule.first_steps]
        return first, cut[:, last], np.nan_to_num(np.clip(growth, 0.0, steepest))


def _storage(net: Floats, pressure: Floats) -> Floats:
    """By material balance, so with any gas and aquifer. Wells that share a pressure share it.

    The first step is left out, since the pressure before it is not known.
    """
    _, first, tank = np.unique(pressure.sum(axis=1), return_index=True, return_inverse=True)
    stored = np.zeros((len(first), net.shape[1]))
    np.add.at(stored, tank, net)
    moved = np.bincount(tank, np.abs(net).sum(axis=1)).astype(float)
    storage = _ratio(
        np.abs(stored[:, 1:]).sum(axis=1), np.abs(np.diff(pressure[first])).sum(axis=1)
    )
    storage = np.maximum(storage, _LEAST_STORAGE * _ratio(moved, pressure[first].mean(axis=1)))
    return (storage / np.bincount(tank))[tank, None]


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)
