"""A race: descents from several starts side by side, of which the worse drop out in turn."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.descent.climb import Climb
from reservoir_opt.search.auto.space import Probes, Search, Space, Trial

_DISTINCT = 0.3  # share of the inflow by which two starts differ, if they lead to other optima
_SURVIVORS = 0.6  # of a round's runners: gentler than halving, since early leads often change
_LONGEST_ROUND = 4  # steps, which is about a third of a whole descent


def race(field: list[Climb], left: Callable[[], int], share: float) -> Search[Climb]:
    """The winner, not yet at its optimum. It takes about that `share` of what is left, at most."""
    whole_rounds = len(field) / (1 - _SURVIVORS)
    affordable = int(share * left() / (whole_rounds * field[0].step_cost))
    steps = max(1, min(affordable, _LONGEST_ROUND))
    while len(field) > 1:
        for _ in range(steps):
            running = [climb for climb in field if not climb.stalled]
            if left() < sum(climb.step_cost for climb in running):
                break
            yield from _side_by_side([climb.step(left()) for climb in running])
        field = sorted(field, key=lambda climb: climb.point.cost)
        del field[min(math.ceil(_SURVIVORS * len(field)), len(field) - 1) :]
    return field[0]


def distinct(space: Space, trials: Sequence[Trial], count: int) -> list[Trial]:
    """The best trials, leaving out those whose sources are much like a better one's."""
    several = len(np.unique(space.problem.site_of[space.is_source])) > 1
    telling = space.is_source | (not several)
    kept: list[Trial] = []
    shares: list[Floats] = []
    for trial in sorted(trials, key=lambda trial: trial.cost):
        volume = (space.opening(trial.achieved) * space.durations)[telling]
        share = volume / (volume.sum() or 1.0)
        if all(np.abs(share - other).sum() / 2 > _DISTINCT for other in shares):
            kept.append(trial)
            shares.append(share)
        if len(kept) == count:
            break
    return kept


def _side_by_side(searches: Sequence[Search[None]]) -> Search[None]:
    """Join the batches of several searches that take their turns alike, until all have ended."""
    asking = [(search, next(search)) for search in searches]
    while asking:
        batches = [asked.points if isinstance(asked, Probes) else asked for _, asked in asking]
        points = np.concatenate(batches)
        trials = yield Probes(points) if isinstance(asking[0][1], Probes) else points
        answered, asking = asking, []
        for (search, _), batch in zip(answered, batches, strict=True):
            own, trials = trials[: len(batch)], trials[len(batch) :]
            try:
                asking.append((search, search.send(own)))
            except StopIteration:
                continue
