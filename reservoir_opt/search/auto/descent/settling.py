"""A descent closes in on a limit from both sides. This brings its point just inside."""

import numpy as np

from reservoir_opt.problem import Floats, Query, Watched
from reservoir_opt.search.auto.descent.curvature import Curvature
from reservoir_opt.search.auto.descent.program import Ties
from reservoir_opt.search.auto.descent.step import CLEARANCE, Step
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import repair

USUAL_TRIES, _MOST_TRIES = 3, 8


def settle(
    space: Space, record: Watched, trial: Trial, scales: Floats, ties: Ties | None, end: int
) -> Trial:
    """Evaluated whole, if any evaluation is left before `end`. Failing that, the closest."""
    # Without slopes, it only sets what is near. It must be slight beside the price of a breach.
    curvature = Curvature.first(space, np.full(space.group_count, trial.size / space.size))
    clearance, tried = np.full(len(trial.margins), CLEARANCE), list[Trial]()
    first, reach = trial, scales
    while record.used < end and len(tried) < _MOST_TRIES:
        x = repair(space.problem, trial.x)
        if trial.margins.min(initial=0.0) < 0:
            step = Step(space, trial, scales, ties, [first, *tried])
            x = step.within(curvature, reach, clearance).x
        if (found := Trial.at(x, record, Query())) is None:
            break
        tried.append(found)
        if not found.outcome.violation:
            break
        if found.margins.min() < 2 * trial.margins.min(initial=0.0) < 0:  # it went too far
            reach = scales * np.abs((x - trial.x) / scales).max() / 2
            continue
        # Other margins are likely to be missed as that one was, and it to be missed again.
        trial, missed = found, np.maximum(-found.margins, 0.0)
        clearance = clearance + missed.max() / 10 + missed * (len(tried) > 1)
    return min(tried, key=lambda one: one.outcome.rank, default=trial)
