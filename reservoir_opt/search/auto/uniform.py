"""The obvious points: one level for all sources, and one for all sinks."""

import math

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Search, Space, Trial
from reservoir_opt.search.auto.voidage import USUAL_EXCESS, balance

# A level is a share of the range. Where rates must balance, the sinks' setting is the outflow over
# the inflow, and otherwise it is a level too.
_LEVELS = np.array([0.2, 0.45, 1.0, 0.09])  # the likeliest first, and the lowest last
_LADDERS, _LADDER_RATIO = 4, 24  # lower ones serve bounds that are far above what can flow
_REFINEMENTS = np.array([0.65, 0.85, 1.18, 1.5])
_USUAL_SINK_LEVEL, _SINK_LEVELS = 0.5, (0.1, 0.25, 0.75, 1.0)
_EXCESSES = (0.75, 0.9, 1.25, math.inf)
_CLEAR_LEAD = 0.04  # about what tuning a uniform point makes up

USUAL_TRIALS = len(_LEVELS) + len(_EXCESSES) + len(_REFINEMENTS)

_Setting = tuple[float, float]  # the level, and the sinks' setting


def uniform_search(space: Space, incumbent: Trial) -> Search[Trial]:
    """The best uniform point, usually in 8 or 12 trials. It stops if `incumbent` is far ahead."""
    ladder = _Ladder(space)
    sinks = USUAL_EXCESS if ladder.balanced else _USUAL_SINK_LEVEL
    for rung in range(_LADDERS):
        levels = _LEVELS / _LADDER_RATIO**rung
        *_, lowest = yield from ladder.attempt([(level, sinks) for level in levels])
        asked, achieved = (x[ladder.levelled].sum() for x in (lowest.x, lowest.achieved))
        if ladder.best is not lowest and achieved >= 0.9 * asked:
            break
    if incumbent.leads(ladder.best, _CLEAR_LEAD) and not ladder.best.rank[0]:
        return ladder.best
    level, _ = ladder.best_setting
    if not ladder.levelled.all():
        choices = _EXCESSES if ladder.balanced else _SINK_LEVELS
        yield from ladder.attempt([(level, choice) for choice in choices])
    level, sinks = ladder.best_setting
    yield from ladder.attempt([(level * factor, sinks) for factor in _REFINEMENTS])
    return ladder.best


class _Ladder:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._settings: dict[Trial, _Setting] = {}
        # Without sources to set, the level is the sinks'.
        self.levelled = space.is_source if space.is_source.any() else ~space.is_source
        self.balanced = bool(space.needs_balance.all()) and not self.levelled.all()

    @property
    def best(self) -> Trial:
        return min(self._settings, key=lambda trial: trial.rank)

    @property
    def best_setting(self) -> _Setting:
        return self._settings[self.best]

    def attempt(self, settings: list[_Setting]) -> Search[list[Trial]]:
        trials = yield np.array([self._point(*setting) for setting in settings])
        self._settings.update(zip(trials, settings, strict=True))
        return trials

    def _point(self, level: float, sinks: float) -> Floats:
        space = self._space
        shares = np.where(self.levelled, level, 1.0 if self.balanced else sinks)
        x = space.at_opening(shares * space.span)
        return balance(space, x, sinks) if self.balanced and math.isfinite(sinks) else x
