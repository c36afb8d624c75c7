"""What a field's wells have produced and injected, as it was recorded."""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reservoir_opt.readers.production.spans import first_day, month_of
from simulators.model import Floats, Ints

VOLUMES = ("oil", "water_produced", "water_injected")
_SHORTEST_MONTH = 28  # days
_SLIVER = 7  # days: so short a first or last interval would give a noisy rate


@dataclass(frozen=True, eq=False)
class Observations:
    """Series are `[well, interval]`, in the case's units. NaN is not recorded, and 0 is nothing.

    Volumes are at the surface, within each interval, and never negative. A well that changed its
    type has production in some intervals and injection in others.
    """

    wells: tuple[str, ...]
    start: datetime.date
    edges: Floats  # of the intervals, in days from `start`. The first is 0
    oil: Floats
    water_produced: Floats
    water_injected: Floats
    on_stream: Floats  # the share of the interval in which the well flowed
    bhp: Floats  # flowing
    reservoir_pressure: Floats | None = None  # from surveys of shut wells

    @property
    def end(self) -> datetime.date:
        """The first day after the last interval."""
        return self.start + datetime.timedelta(days=float(self.edges[-1]))

    def filled(self) -> Self:
        """With each unrecorded volume at the rate between the well's records around it."""
        days, middles = np.diff(self.edges), (self.edges[:-1] + self.edges[1:]) / 2
        filled = {name: getattr(self, name).copy() for name in VOLUMES}
        for volumes in (row for series in filled.values() for row in series):
            if (gaps := np.isnan(volumes)).all():
                volumes[:] = 0.0
            elif gaps.any():
                rates = np.interp(middles[gaps], middles[~gaps], (volumes / days)[~gaps])
                volumes[gaps] = rates * days[gaps]
        return replace(self, **filled)


def by_month(days: Ints) -> Ints:
    """These edges, in days from 1970, or else the calendar's if they lie closer than months."""
    if np.diff(days)[1:-1].min(initial=_SHORTEST_MONTH) >= _SHORTEST_MONTH:
        return days
    turns = first_day(np.arange(*(month_of(days[[0, -1]]) + 1)))
    inside = turns[(turns >= days[0] + _SLIVER) & (turns <= days[-1] - _SLIVER)]
    return np.concatenate([days[:1], inside, days[-1:]])


def spread(starts: Ints, ends: Ints, amounts: Floats, edges: Ints) -> Floats:
    """What falls between the `edges`, of amounts that flow evenly in spans which do not overlap."""
    totals = np.concatenate([[0.0], np.cumsum(amounts)])
    span = (np.searchsorted(starts, edges, side="right") - 1).clip(0)
    share = ((edges - starts[span]) / (ends - starts)[span]).clip(0, 1)
    return np.diff(totals[span] + share * amounts[span]).clip(0)
