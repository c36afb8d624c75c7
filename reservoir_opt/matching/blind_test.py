"""How well a match forecasts: fit without the end of the history, and compare with that end."""

import datetime
from dataclasses import dataclass

import numpy as np

from reservoir_opt.readers.production.observations import Observations
from simulators.model import Floats

_HELD_BACK = 0.2  # of the time
_FEWEST = 5  # intervals to fit
_ARPS = (1e-3, 0.25, 0.5, 0.75, 1.0)  # exponents, from exponential to harmonic


@dataclass(frozen=True)
class OilError:
    """Both are shares of the field's recorded oil."""

    field: float  # simulated less recorded
    by_well: float  # the sum of each well's miss, without its sign

    @classmethod
    def of(cls, simulated: Floats, recorded: Floats) -> "OilError":
        """Both are `[well, interval]`. What is NaN in the record does not count."""
        misses, total = np.nansum(simulated - recorded, axis=1), np.nansum(recorded)
        return cls(float(misses.sum() / total), float(np.abs(misses).sum() / total))


@dataclass(frozen=True)
class BlindTest:
    """The errors in the oil from `start` to the end of the history."""

    start: datetime.date
    matched: OilError
    unmatched: OilError
    decline_curve: OilError


def first_held_back(observed: Observations) -> int | None:
    """That interval, or None if there is too little on either side of it."""
    edges = observed.edges
    cut = int(np.abs(edges[:-1] - (1 - _HELD_BACK) * edges[-1]).argmin())
    return cut if cut >= _FEWEST and np.nansum(_judged(observed, cut)) > 0 else None


def blind_test(observed: Observations, cut: int, matched: Floats, unmatched: Floats) -> BlindTest:
    """`matched` and `unmatched` are simulated oil, `[well, interval]`."""
    start = observed.start + datetime.timedelta(days=float(observed.edges[cut]))
    forecasts = (matched, unmatched, decline(observed, cut))
    return BlindTest(start, *(OilError.of(oil, _judged(observed, cut)) for oil in forecasts))


def decline(observed: Observations, cut: int) -> Floats:
    """`[well, interval]`: the oil on each well's Arps curve, fitted before interval `cut`.

    It is told when a well is shut, as the models are.
    """
    edges = observed.edges
    middles = (edges[:-1] + edges[1:]) / 2
    days = np.diff(edges) * np.nan_to_num(observed.on_stream, nan=1.0)
    days = days * (observed.oil + observed.water_produced > 0)
    rates = np.zeros(days.shape)
    for well, oil in enumerate(observed.oil):
        flowing = np.flatnonzero((oil[:cut] > 0) & (days[well, :cut] > 0))
        if len(late := flowing[len(flowing) // 2 :]):  # the first half may be a plateau
            curve = _arps(middles[late], oil[late] / days[well, late], middles[late[0] :])
            rates[well, late[0] :] = curve
    return rates * days


def _arps(days: Floats, rates: Floats, wanted: Floats) -> Floats:
    """On such a curve, the rate to the power −b is a rising line."""
    best, least = np.full(len(wanted), rates.mean()), np.var(rates)
    for b in _ARPS if len(days) > 2 else ():
        # The weights make it a fit of the rates themselves, which a short month cannot sway.
        slope, level = np.polyfit(days - days[0], rates**-b, 1, w=rates ** (1 + b))
        if slope > 0 and level > 0:
            fitted, curve = ((level + slope * (t - days[0])) ** (-1 / b) for t in (days, wanted))
            if (error := np.mean((fitted - rates) ** 2)) < least:
                best, least = curve, error
    return best


def _judged(observed: Observations, cut: int) -> Floats:
    """The oil that was held back, of wells that had produced: no curve can tell the others'."""
    oil = observed.oil.copy()
    oil[~(np.nansum(oil[:, :cut], axis=1) > 0)] = oil[:, :cut] = np.nan
    return oil
