"""A model's past as a plan, which either simulator runs like any other."""

import datetime
import functools
from dataclasses import replace

import numpy as np

from simulators.maps import MapModel
from simulators.model import Floats, Production, Schedule, Well, WellKind
from simulators.past import Past

_ATMOSPHERE = {"metric": 1.01325, "field": 14.696}
_LONGEST_STEP = 31.0  # days
# An ensemble shares one, whose edges take a tenth as long to work out as a small model to run.
_schedule = functools.lru_cache(4)(Schedule)


class Rerun:
    """`model` starts on the past's first day, and `targets` are the recorded rates.

    It has a well for each thing that a well has been: a producer, an injector or both.
    """

    def __init__(self, model: MapModel) -> None:
        past = model.past
        assert past is not None
        self._interval, days, rates = _one_kind_at_a_time(past)
        roles = [
            (k, kind)
            for k, well in enumerate(model.wells[: len(past.produced)])
            for kind in rates
            if rates[kind][k].any() or kind == well.kind
        ]
        self._owner = np.array([k for k, _ in roles])
        self.targets = np.array([rates[kind][k] for k, kind in roles])
        limits = {"producer": _ATMOSPHERE[model.units.name], "injector": past.highest_bhp}
        wells = tuple(_on_rate(model.wells[k], kind, limits[kind]) for k, kind in roles)
        start = model.schedule.start - datetime.timedelta(days=round(days.sum()))
        schedule = _schedule(start, tuple(days.tolist()), _LONGEST_STEP)
        self.model = replace(model, wells=wells, schedule=schedule, past=None, replay=None)

    def gathered(self, run: Production) -> Production:
        """By the past's wells and intervals. A BHP is the mean over the steps with flow."""
        interval = self._interval[self.model.schedule.period_of_step]
        firsts = [np.flatnonzero(np.diff(own, prepend=-1)) for own in (self._owner, interval)]

        def total(series: Floats) -> Floats:
            return np.add.reduceat(np.add.reduceat(series, firsts[0]), firsts[1], axis=1)

        assert run.reservoir_pressure is not None
        last_steps = np.append(firsts[1][1:], len(interval)) - 1
        return Production(
            oil=total(run.oil),
            water_produced=total(run.water_produced),
            water_injected=total(run.water_injected),
            bhp=total(run.bhp) / np.maximum(total((run.bhp > 0).astype(float)), 1),
            reservoir_pressure=run.reservoir_pressure[np.ix_(firsts[0], last_steps)],
            reservoir_volume=None if run.reservoir_volume is None else total(run.reservoir_volume),
            warnings=run.warnings,
        )


def _on_rate(well: Well, kind: WellKind, limit: float) -> Well:
    """The case's limits are for the future: the well did what the table says."""
    name = well.name if kind == well.kind else f"{well.name} as {kind}"
    return replace(well, name=name, kind=kind, control="rate", bhp_limit=limit, max_water_cut=None)


def _one_kind_at_a_time(past: Past) -> tuple[np.ndarray, Floats, dict[WellKind, Floats]]:
    """Periods: the interval of each, its days and its rates.

    An interval in which a well changed its type is halved, or the well would produce its own water.
    """
    both = (past.produced > 0) & (past.injected > 0)
    pieces = 1 + both.any(axis=0)
    interval = np.repeat(np.arange(len(past.days)), pieces)
    produced, injected = past.produced[:, interval], past.injected[:, interval]
    for well, k in np.argwhere(both):
        first = int(np.searchsorted(interval, k))
        flowed = np.flatnonzero(produced[well, :first] + injected[well, :first])
        was_injecting = len(flowed) and injected[well, flowed[-1]] > 0
        earlier, later = (injected, produced) if was_injecting else (produced, injected)
        earlier[well, first : first + 2] *= (2, 0)
        later[well, first : first + 2] *= (0, 2)
    return interval, (past.days / pieces)[interval], {"producer": produced, "injector": injected}
