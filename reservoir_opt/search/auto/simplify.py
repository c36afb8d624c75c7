"""Fewer changes: join the spans that differ least, for as long as the cost allows."""

import math

import numpy as np

from reservoir_opt.problem import IDLE, Floats, Query, Watched
from reservoir_opt.search.auto.descent.descent import PATIENCE, SLIGHT, Descent
from reservoir_opt.search.auto.descent.program import Ties
from reservoir_opt.search.auto.joining import changes_in, joined
from reservoir_opt.search.auto.space import Flags
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import tidy

_ROUND_DIGITS = (3, 2)  # tried in turn, for as long as the cost allows
_FOR_CHANGES = 0.8  # of the simplicity. Rounding has the rest


class Simplifier:
    """Looks for the simplest point within the share `simplicity` of the record's best cost."""

    ROUNDINGS = len(_ROUND_DIGITS)

    def __init__(self, best: Descent, record: Watched, simplicity: float) -> None:
        self._best, self._space, self._record = best, best.space, record
        self._simplicity = simplicity

    def run(self, end: int) -> tuple[Floats, Descent]:
        """The point, and a descent that can improve on it without adding a change."""
        space, record = self._space, self._record
        if (simplest := Trial.of(record.point, record.outcome)) is None:
            return record.point, self._best
        rounding = min((end - record.used) // (1 + PATIENCE), self.ROUNDINGS)
        simplest = self._with_fewer_changes(simplest, end - rounding)
        for digits in _ROUND_DIGITS[: end - record.used]:
            idle = (simplest.achieved < IDLE * simplest.x) & (space.problem.lower == 0)
            x = tidy(space.problem, np.where(idle, 0.0, simplest.x), digits)
            if (trial := Trial.at(x, record, Query())) and self._will_do(trial, 1.0):
                simplest = trial
        return simplest.x, self._tied(simplest, changes_in(space, simplest.x))

    def _with_fewer_changes(self, simplest: Trial, end: int) -> Trial:
        """By bisection on a scale of roots, since the first changes earn the most."""
        space, record, too_few = self._space, self._record, -1
        while (
            record.used < end and (count := int(changes_in(space, simplest.x).sum())) > too_few + 1
        ):
            wanted = int(((math.sqrt(max(too_few, 0)) + math.sqrt(count)) / 2) ** 2)
            wanted = min(max(wanted, too_few + 1), count - 1)
            steps = max(int((end - record.used) / math.log2(2 + count - too_few)), PATIENCE)
            stop = min(record.used + 1 + steps * space.problem.gradients, end)
            trial = self._joined_and_repaired(simplest, wanted, stop)
            if trial and self._will_do(trial) and changes_in(space, trial.x).sum() < count:
                simplest = trial
            else:
                too_few = wanted
        return simplest

    def _joined_and_repaired(self, simplest: Trial, changes: int, end: int) -> Trial | None:
        space, record = self._space, self._record
        x, cuts = joined(space, simplest, changes)
        x = tidy(space.problem, space.without_trickles(x, simplest))
        if not (trial := Trial.at(x, record)):
            return None
        descent = self._tied(trial, cuts)

        def stops() -> bool:
            return self._will_do(descent.latest) or record.used >= end - descent.is_limited

        descent.run(end, SLIGHT, until=stops)
        return descent.latest if self._will_do(descent.latest) else descent.settle(end)

    def _tied(self, start: Trial, cuts: Flags) -> Descent:
        space, best = self._space, self._best
        ties = Ties(np.cumsum(cuts | ~space.follows) - 1, np.ones(space.size))
        return Descent(space, self._record, start, best.random, ties, like=best)

    def _will_do(self, trial: Trial, share: float = _FOR_CHANGES) -> bool:
        best = self._record.outcome.cost
        return trial.outcome.rank <= (0.0, best + share * self._simplicity * abs(best))
