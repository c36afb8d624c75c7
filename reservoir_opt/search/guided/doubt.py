"""A guide that is far off may have its slopes wrong, so its optimum is no proof of one.

As in the criticality step of derivative-free trust regions (Conn, Scheinberg and Vicente, 2009),
Flow then runs plans beside that optimum, and they correct the slopes.
"""

from collections.abc import Iterator

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.runs.guidance import GuideLog
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.constraints import tidy

_NEAR = 0.1  # the guide's own error in the field's oil, on every plan
_SPANS = 3  # early, middle and late


def is_far_off(log: GuideLog) -> bool:
    return any(abs(prediction.oil_error or 0.0) > _NEAR for prediction in log.predictions())


def broad_moves(space: Space, achieved: Floats) -> Iterator[Floats]:
    """From the problem's start, with the flow of all sources or all sinks halved for a time.

    A few runs cannot tell wells apart, but they can tell whether a whole kind earns its keep.
    """
    start, halved = space.problem.start, space.at_opening(space.opening(achieved) / 2)
    span = space.roles.period_of * _SPANS // len(space.roles.period_shares)
    sets = 2 * span + space.is_source
    for chosen in np.unique(sets[space.opening(achieved) > 0]):
        yield tidy(space.problem, np.where(sets == chosen, halved, start))
