"""What easing each limit that binds would earn, from the multipliers that the search found."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.results.forecast import Forecast
from simulators.model import Floats

# A search aims up to 5% inside a limit on results, and a guide may misjudge it by as much again.
# So one this near, as a share of it, may hold the plan back although it does not bind.
WITHIN_REACH = 0.1
_UNSETTLED = 0.4  # a multiplier that still spreads by this share of itself predicts nothing
_STEPS = 3  # the last, over which that shows


@dataclass(frozen=True)
class LimitWorth:
    """What the objective would gain if a limit that binds were eased by one unit throughout."""

    name: str  # as in `Forecast.limits`
    unit: str
    worth: float


def limit_worths(best: Forecast, caps: list, margins: list) -> tuple[LimitWorth, ...]:
    """`caps` and `margins` are as `Trace.priced` has them. An older run's single row gives none."""
    if len(np.atleast_2d(margins)) < _STEPS:
        return ()
    cap_of_row, limits = Controls(best.case).cap_of_row, best.case.limits_on_results
    steps: dict[str, Floats] = defaultdict(lambda: np.zeros(_STEPS))  # each limit's worth in each
    by_limit = map(limits.by_limit, np.array(margins[-_STEPS:]))
    for tracks, *prices in zip(limits.tracks, *by_limit, strict=True):
        steps[tracks.limit.name] += np.sum(prices / tracks.scale, axis=(1, 2))
    for cap, price in zip(cap_of_row, np.transpose(caps[-_STEPS:]), strict=True):
        steps[cap.name] += price
    aimed_inside = {tracks.limit.name for tracks in limits.tracks}
    return tuple(
        LimitWorth(check.name, check.unit, worth)
        for check in best.limits
        if np.ptp(steps[check.name]) < _UNSETTLED * (worth := float(np.median(steps[check.name])))
        and (check.binds or (check.name in aimed_inside and check.margin < WITHIN_REACH))
    )
