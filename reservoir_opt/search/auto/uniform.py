"""The obvious points: one level for all sources, and one for all sinks."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reservoir_opt.problem import Floats, Objective, Outcome, Problem, Query, Watched
from reservoir_opt.search.auto.descent.descent import Descent
from reservoir_opt.search.auto.descent.program import Ties
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.samples import MINOR_SHARE, sample, sample_size
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.auto.voidage import balance
from reservoir_opt.search.constraints import repair, tidy

# A setting is a level, as a share of the range, and one for the sinks. Where rates must balance,
# that is the outflow over the inflow. In each list the likeliest comes first.
_LADDER = np.array([0.2, 0.45, 1.0, 0.09]) / 24.0 ** np.arange(4)[:, None]  # lax bounds need more
_SINKS = {True: (1.05, 0.75, 0.9, 1.25, math.inf), False: (0.5, 0.1, 0.25, 0.75, 1.0)}
_REFINEMENTS = np.array([0.65, 0.85, 1.18, 1.5])

USUAL_TRIALS = len(_LADDER[0]) + len(_SINKS[True][1:]) + len(_REFINEMENTS)
MOST_TRIALS = 3 * USUAL_TRIALS  # with lower levels, or with choking


def best_uniform(problem: Problem, roles: Roles, objective: Objective) -> Floats:
    """Of those that the budget covers."""
    record = Watched(replace(problem, start=repair(problem, problem.start)), objective)
    try_uniform(roles, record, thorough=True)
    return record.point


def try_uniform(roles: Roles, record: Watched, *, thorough: bool) -> Floats:
    """Evaluate a few levels or, if `thorough`, tune the best. On an ensemble a sample chooses.

    Returns the most promising start for a descent, which need not keep the limits on results.
    """
    problem, judge, end = record.problem, record, record.used + record.remaining
    simulations = int(MINOR_SHARE * record.remaining * problem.realizations)
    size = sample_size(problem.realizations, simulations, USUAL_TRIALS)
    if size and record.remaining > 1 and not record.outcome.failed:
        most = (record.remaining - 1) * problem.realizations
        judge = sample(record, size, min(most, MOST_TRIALS * size))
    # A descent starts from the best of the few, and their gradients spare it an evaluation.
    query = Query(problem.gradients and not thorough)
    ladder = _Ladder(Space(judge.problem, roles), judge, query if judge is record else Query())
    ladder.climb(thorough)
    if thorough and any(rung.outcome.violation for rung in ladder.tried):
        ladder.choke()
    tried = [(rung.x, rung.outcome) for rung in ladder.tried]
    if judge is not record and tried and record.used < end:
        x = judge.point if thorough else min(tried, key=lambda pair: _promise(pair[1]))[0]
        tried = [(x, record.ask(x[None], [query])[0])]
    return min([(record.point, record.outcome), *tried], key=lambda pair: _promise(pair[1]))[0]


def _promise(outcome: Outcome) -> float:
    """The lower the better. A point that is shut keeps most limits, but no slope leads from it."""
    if outcome.failed:
        return math.inf
    return outcome.cost + abs(outcome.cost) * outcome.violation / (1 + outcome.violation)


class _Rung(NamedTuple):
    level: float
    sinks: float
    x: Floats
    outcome: Outcome


class _Ladder:
    def __init__(self, space: Space, record: Watched, query: Query) -> None:
        self._space, self._record, self._query = space, record, query
        self._end = record.used + min(record.remaining, MOST_TRIALS)
        self.tried: list[_Rung] = []
        # Without sources to set, the level is the sinks'.
        self._levelled = space.is_source if space.is_source.any() else ~space.is_source
        self._balanced = bool(space.needs_balance.all()) and not self._levelled.all()

    def climb(self, thorough: bool) -> None:
        usual, *others = _SINKS[self._balanced]
        for levels in _LADDER:
            if not self._attempt([(level, usual) for level in levels]):
                return
            *_, x, outcome = lowest = self.tried[-1]
            asked, achieved = (v[self._levelled].sum() for v in (x, _achieved(x, outcome)))
            if lowest is not self._best and achieved >= 0.9 * asked:
                break
        if thorough and not self._levelled.all():
            self._attempt([(self._best.level, sinks) for sinks in others])
        if thorough:
            self._attempt([(self._best.level * by, self._best.sinks) for by in _REFINEMENTS])

    def choke(self) -> None:
        """Set the two levels anew in each period, as the limits on results allow."""
        space, record = self._space, self._record
        if (start := Trial.of(self._best.x, self._best.outcome)) is None:
            return
        sets = space.peers * len(space.roles.period_shares) + space.roles.period_of
        ties = Ties(np.unique(sets, return_inverse=True)[1], space.span * space.direction)
        descent = Descent(space, record, start, np.random.default_rng(0), ties)
        if space.problem.gradients:
            descent.run(self._end - (self._end - record.used) // 4)
        descent.settle(self._end)

    @property
    def _best(self) -> _Rung:
        return min(self.tried, key=lambda rung: _promise(rung.outcome))

    def _attempt(self, settings: list[tuple[float, float]]) -> bool:
        """Whether any evaluation was left."""
        if settings := settings[: max(self._end - self._record.used, 0)]:
            points = np.array([self._point(*setting) for setting in settings])
            outcomes = self._record.ask(points, [self._query] * len(points))
            self.tried += map(_Rung, *zip(*settings, strict=True), points, outcomes)
        return bool(settings)

    def _point(self, level: float, sinks: float) -> Floats:
        space = self._space
        shares = np.where(self._levelled, level, 1.0 if self._balanced else sinks)
        x = space.at_opening(shares * space.span)
        if self._balanced and math.isfinite(sinks):
            x = balance(space, x, sinks)
        return tidy(space.problem, x)


def _achieved(x: Floats, outcome: Outcome) -> Floats:
    return x if outcome.achieved is None else outcome.achieved
