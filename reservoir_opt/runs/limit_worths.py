"""What easing each limit that binds would earn, from the multipliers that the search found."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.results.forecast import Forecast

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
    steps: dict[str, list[float]] = defaultdict(list)
    for of_caps, of_margins in zip(caps[-_STEPS:], np.array(margins[-_STEPS:]), strict=True):
        totals: dict[str, float] = defaultdict(float)
        for tracks, prices in zip(limits.tracks, limits.by_limit(of_margins), strict=True):
            totals[tracks.limit.name] += np.sum(prices / tracks.scale)
        for cap, price in zip(cap_of_row, of_caps, strict=True):
            totals[cap.name] += price
        for name, total in totals.items():
            steps[name].append(total)
    medians = {name: float(np.median(values)) for name, values in steps.items()}
    worths = {n: worth for n, worth in medians.items() if np.ptp(steps[n]) < _UNSETTLED * worth}
    aimed_inside = {tracks.limit.name for tracks in limits.tracks}
    return tuple(
        LimitWorth(check.name, check.unit, worths[check.name])
        for check in best.limits
        if check.name in worths
        and (check.binds or (check.name in aimed_inside and check.margin < WITHIN_REACH))
    )
