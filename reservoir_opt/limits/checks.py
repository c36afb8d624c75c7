"""How close a simulated plan comes to each limit, in figures and in words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.limits.results import Tracks
from reservoir_opt.limits.targets import BINDING, ROUND_OFF, Cap, Flags
from reservoir_opt.wording import in_periods
from simulators.model import Floats, Model, Production, Schedule, Units

_Figures = Callable[[Production], Floats]  # [track, time]


@dataclass(frozen=True)
class LimitCheck:
    """One limit where the plan comes closest to it, or breaks it most, on any realization."""

    name: str
    limit: float
    value: float | None  # None where nothing is produced: for voidage, or a cap after abandonment
    unit: str
    where: str  # such as "on 2034-07-01, around P-3, on realization low"
    margin: float  # the room left, as a share of the limit
    reached: tuple[bool, ...]  # by period: whether it binds or is broken, at any moment
    peak: "LimitCheck | None" = None  # the same at the worst moment within a report step

    @property
    def kept(self) -> bool:
        return self.margin >= -ROUND_OFF

    @property
    def binds(self) -> bool:
        return self.kept and any(self.reached)

    @property
    def verdict(self) -> str:
        if not self.kept:
            return "is broken"
        return f"binds{in_periods(self.reached)}" if self.binds else "does not bind"

    @property
    def figures(self) -> str:
        """`186.2 against 190 bar (2% under) on 2034-07-01`."""
        limit = f"{self.limit:,.6g} {self.unit}".rstrip()
        if self.value is None:
            return f"nothing produced, against {limit}, {self.where}"
        miss = ""
        if not self.kept and self.limit:
            share = self.value / self.limit - 1
            size = np.format_float_positional(abs(100 * share), 2, fractional=False, trim="-")
            miss = f" ({size}% {'over' if share > 0 else 'under'})"
        text = f"{self.value:,.6g} against {limit}{miss} {self.where}"
        peak = self.peak
        if peak and self.binds and not _is_reached(np.array(self.margin)):
            text += f"; at its worst moment {peak.value:,.6g} {peak.where}"
        return text

    @property
    def extreme(self) -> float | None:
        return self.peak.value if self.peak else self.value

    def overshoot(self, subject: str) -> str | None:
        """A sentence if it is kept by report steps, but not at every moment."""
        if not (self.kept and self.peak and not self.peak.kept):
            return None
        return (
            f"{subject} keeps the limit on the {self.name} by report steps, but passes it within "
            f"one: {self.peak.figures}."
        )

    def breach(self, subject: str) -> str:
        return f"{subject} breaks the limit on the {self.name}: {self.figures}."


def cap_checks(
    caps: Sequence[Cap], plan: Floats, units: Units, periods_run: int
) -> list[LimitCheck]:
    checks = []
    for cap in caps:
        used, rates = cap.used(plan), np.array(cap.rates)
        margins = 1 - np.divide(used, rates, out=1.0 + (used > 0), where=rates > 0)
        margins[periods_run:] = np.inf
        k = int(margins.argmin())
        if not periods_run:
            least = float(rates.min())
            where, never = "since the field is abandoned at once", (False,) * len(rates)
            checks.append(LimitCheck(cap.name, least, None, units.rate, where, 1.0, never))
        elif math.isfinite(rates[k]):
            figures = float(rates[k]), float(used[k]), units.rate, f"in period {k + 1}"
            reached = tuple(_is_reached(margins).tolist())
            checks.append(LimitCheck(cap.name, *figures, float(margins[k]), reached))
    return checks


def _is_reached(margins: Floats) -> Flags:
    return margins <= 1 - BINDING


def result_check(
    tracks: Tracks, model: Model, names: Sequence[str], productions: Sequence[Production]
) -> LimitCheck:
    """`names` and `productions` are by realization."""
    limit, unit = tracks.limit, tracks.limit.unit(model.units)
    in_force = np.array([tracks.in_force(production) for production in productions])[:, None]

    def closest(results_of: _Figures, margins_of: _Figures, of_peaks: bool) -> LimitCheck:
        margins = np.where(in_force, list(map(margins_of, productions)), np.inf)
        realization, track, time = map(int, np.unravel_index(margins.argmin(), margins.shape))
        results = results_of(productions[realization])
        places = [_when(model.schedule, tracks, time, of_peaks)]
        if limit.quantity == "pressure" and np.any(results != results[0]):
            places.append(f"around {model.wells[tracks.gauges[track]].name}")
        if len(productions) > 1:
            places.append(f"on realization {names[realization]}")
        value = float(results[track, time])
        reached = np.bincount(tracks.period, _is_reached(margins).any(axis=(0, 1))) > 0
        return LimitCheck(
            name=limit.name,
            limit=float(tracks.bounds[time]),
            value=value if math.isfinite(value) else None,
            unit=unit,
            where=", ".join(places),
            margin=float(margins[realization, track, time]),
            reached=tuple(reached.tolist()),
        )

    stated = closest(tracks.results, tracks.stated_margins, of_peaks=False)
    if not limit.has_peaks:
        return stated
    peak = closest(tracks.peaks, tracks.margins, of_peaks=True)
    return replace(stated, reached=peak.reached, peak=peak)


def _when(schedule: Schedule, tracks: Tracks, time: int, within: bool) -> str:
    if tracks.limit.quantity == "voidage_replacement":
        return f"in period {time + 1}"
    date = schedule.date(round(schedule.report_edges[time + 1]))
    at_end = tracks.limit.quantity == "pressure" and not within
    return f"on {date}" if at_end else f"in the step to {date}"
