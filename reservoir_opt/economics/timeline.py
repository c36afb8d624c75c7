"""The report steps in time: their discount, their prices, and the years that they fall in."""

import datetime
from dataclasses import dataclass
from typing import Self

import numpy as np

from simulators.model import DAYS_PER_YEAR, Floats, Ints, Schedule

# Days. Years of 365.25 days overshoot a New Year by less than this, which begins no further year.
_OVERHANG = 1.0


def discount(rate: float, days: Floats) -> Floats:
    return (1.0 + rate) ** -(days / DAYS_PER_YEAR)


def step_means(days: Floats, prices: Floats, edges: Floats) -> Floats:
    """A price that changes within a report step counts for the share of it that it holds."""
    if np.all(prices == prices[0]):
        return np.full(len(edges) - 1, prices[0], dtype=float)
    knots = np.append(days, max(days[-1], edges[-1]) + 1.0)
    integral = np.concatenate([[0.0], np.cumsum(prices * np.diff(knots))])
    return np.diff(np.interp(edges, knots, integral)) / np.diff(edges)


@dataclass(frozen=True, eq=False)
class Pieces:
    """The report steps, cut at each New Year. Arrays are `[piece]`."""

    step: Ints
    year: Ints  # from 0, the calendar year of the start
    share: Floats  # of its step

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        edges, start = schedule.report_edges, schedule.start
        last = start + datetime.timedelta(days=max(edges[-1] - _OVERHANG, 0.0))
        years = range(start.year + 1, last.year + 1)
        new_years = np.array([(datetime.date(year, 1, 1) - start).days for year in years], float)
        cuts = np.union1d(edges, new_years)
        step = np.searchsorted(edges, cuts[:-1], side="right") - 1
        year = np.searchsorted(new_years, cuts[:-1], side="right")
        return cls(step, year, np.diff(cuts) / np.diff(edges)[step])

    def split(self, by_step: Floats) -> Floats:
        return by_step[self.step] * self.share

    def in_earning_year(self, cash: Floats) -> Floats:
        """1 for a piece of a year whose cash, given by step, adds up to more than 0. Else 0."""
        return (np.bincount(self.year, self.split(cash)) > 0)[self.year].astype(float)
