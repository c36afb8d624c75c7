"""Where else a descent may begin."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.patterns import pattern
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import tidy

_DRAWS = 6  # patterns for each start. More would favour the freakish
_PHASES = (1, 3)  # in turn: one pattern throughout, or others for the middle and the end
_COMMON = 16  # starts that are the same for every seed, so that a short run is no lottery


class Starts:
    """Patterns, each as unlike the earlier ones as a few draws allow."""

    def __init__(self, random: np.random.Generator) -> None:
        self._common, self._own = np.random.default_rng(0), random
        self._seen: list[Floats] = []
        self._count = 0

    def next(self, space: Space, like: Trial, count: int) -> Floats:
        self._seen.append(like.achieved)
        for _ in range(count):
            random = self._common if self._count < _COMMON else self._own
            phases, self._count = _PHASES[self._count % len(_PHASES)], self._count + 1
            drawn = np.array([pattern(space, like, phases, random) for _ in range(_DRAWS)])
            seen = [_shares(space, x) for x in self._seen]
            apart = [
                np.min([space.by_group(np.abs(shares - other)) for other in seen], axis=0)
                for shares in (_shares(space, x) for x in drawn)
            ]
            x = drawn[np.argmax(apart, axis=0)[space.group_of], np.arange(space.size)]
            self._seen.append(tidy(space.problem, x))
        return np.array(self._seen[-count:])


def _shares(space: Space, x: Floats) -> Floats:
    """Of the volume of its kind in its group."""
    volumes = space.opening(x) * space.durations
    totals = np.bincount(space.peers, volumes)[space.peers]
    return volumes / np.where(totals > 0, totals, 1.0)
