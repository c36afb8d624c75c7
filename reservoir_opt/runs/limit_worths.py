"""What easing each limit that binds would earn, from the multipliers that the search found."""

from dataclasses import dataclass

import numpy as np

from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.forecast import Forecast

# A guide aims up to 5% inside a limit on results, and may misjudge it by as much again. So one that
# is this near, as a share of it, may hold the plan back although it does not bind.
WITHIN_REACH = 0.1


@dataclass(frozen=True)
class LimitWorth:
    """What the objective would gain if a limit that binds were eased by one unit throughout."""

    name: str  # as in `Forecast.limits`
    unit: str
    worth: float


def limit_worths(
    best: Forecast, caps: list[float], margins: list[float], *, guided: bool
) -> tuple[LimitWorth, ...]:
    """`caps` and `margins` are as `Trace.priced` has them."""
    case, limits = best.case, best.case.limits_on_results
    worths = {
        tracks.limit.name: float(np.sum(prices / tracks.scale))
        for tracks, prices in zip(limits.tracks, limits.by_limit(np.array(margins)), strict=True)
    }
    aimed_inside = {name for name, worth in worths.items() if guided and worth > 0}
    for cap, price in zip(Controls(case).cap_of_row, caps, strict=True):
        worths[cap.name] = worths.get(cap.name, 0.0) + price
    return tuple(
        LimitWorth(check.name, check.unit, worths[check.name])
        for check in best.limits
        if check.name in worths
        and (check.binds or (check.name in aimed_inside and check.margin < WITHIN_REACH))
    )
