"""Fewer changes: join the spans that differ least, for as long as the cost allows."""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.descent.climb import Climb
from reservoir_opt.search.auto.group_search import GroupSearch
from reservoir_opt.search.auto.space import HEADROOM, Search, Space, Trial
from reservoir_opt.search.auto.spans import Spans, changes_in

_SHORT = 0.9  # of its value: a variable that achieves less is taken to be held back throughout
_REPAIR_STEPS = 5  # on gradients, at least: those regain most of what joining has lost


def simplify(search: GroupSearch, best: Trial, allowance: float, *, idle: bool) -> Search[Trial]:
    """The trial with the fewest changes found, among those that cost at most `allowance` more.

    What is then left of the budget improves it, unless the search may stay `idle`.
    """
    space, bar = search.space, best.rank[1] + allowance

    def enough(trial: Trial) -> bool:
        return trial.rank[0] <= best.rank[0] and trial.rank[1] <= bar

    simplest, too_few = best, -1
    while search.left() and (count := int(changes_in(space, simplest.x).sum())) > too_few + 1:
        # Halfway on a scale of roots, since the first changes earn the most.
        wanted = int(((math.sqrt(max(too_few, 0)) + math.sqrt(count)) / 2) ** 2)
        wanted = min(max(wanted, too_few + 1), count - 1)
        x, cuts = joined(space, simplest, wanted)
        spans = Spans.cut(space, cuts, x)
        (trial,) = yield from spans.tried(space.without_trickles(x, best)[None], fine=True)
        if space.problem.gradients and math.isfinite(trial.cost):
            steps = max(search.left() / math.log2(2 + count - too_few), _REPAIR_STEPS)
            climb = Climb(spans, trial, search.random)
            trial = yield from search.within(steps, search.converge(climb, enough))
        if enough(trial) and changes_in(space, trial.x).sum() < count:
            simplest = trial
        else:
            too_few = wanted
    if idle or not search.left():
        return simplest
    spans = Spans.cut(space, changes_in(space, simplest.x), simplest.x)
    trial = yield from search.converge(Climb(spans, simplest, search.random))
    trial = yield from search.polish(spans, trial)
    return trial if trial.rank < simplest.rank else simplest


@dataclass
class _Stretch:
    """One site's value over the variables from `first` to before `end`."""

    first: int
    end: int
    value: float
    weight: float
    ceiling: float  # above it a value has no more effect
    before: "_Stretch | None" = None
    after: "_Stretch | None" = None

    def loss(self, value: float) -> float:
        return self.weight * (min(value, self.ceiling) - min(self.value, self.ceiling)) ** 2


def joined(space: Space, trial: Trial, changes: int) -> tuple[Floats, NDArray[np.bool_]]:
    """A point near the trial's with so many changes, and the variables at which they lie.

    This is Ward's clustering along time. A mean keeps a site's volume.
    """
    cuts, x = changes_in(space, trial.x), trial.x.copy()
    starts = np.flatnonzero(cuts | (np.diff(space.problem.site_of, prepend=-1) > 0))
    held = trial.achieved < _SHORT * x
    columns = (
        starts,
        np.append(starts[1:], space.size),
        np.maximum.reduceat(x, starts),
        np.add.reduceat(space.durations / space.scales(trial) ** 2, starts),
        np.maximum.reduceat(np.where(held, HEADROOM * trial.achieved, np.inf), starts),
    )
    stretches = {row[0]: _Stretch(*row) for row in zip(*(c.tolist() for c in columns), strict=True)}
    for left in stretches.values():
        if left.end < space.size and cuts[left.end]:
            left.after, stretches[left.end].before = stretches[left.end], left
    queue = sorted(
        (*_joining(s, s.after), s.first, s.after.end) for s in stretches.values() if s.after
    )
    for _ in range(int(cuts.sum()) - changes):
        while True:
            offer = _, value, first, end = heapq.heappop(queue)
            left, right = stretches[first], stretches[first].after
            if right and right.end == end and _joining(left, right) == offer[:2]:
                break
        cuts[right.first], x[first:end] = False, value
        left.end, left.value, left.after, right.after = end, value, right.after, None
        left.weight, left.ceiling = left.weight + right.weight, max(left.ceiling, right.ceiling)
        if left.after:
            left.after.before = left
        for a, b in ((left.before, left), (left, left.after)):
            if a and b:
                heapq.heappush(queue, (*_joining(a, b), a.first, b.end))
    return np.clip(x, space.problem.lower, space.problem.upper), cuts


def _joining(left: _Stretch, right: _Stretch) -> tuple[float, float]:
    """The least loss, and the common value that gives it.

    A brief stretch moves its volume only a little way in time, which the reservoir hardly notices.
    """
    mean = (left.weight * left.value + right.weight * right.value) / (left.weight + right.weight)
    brevity = min(left.end - left.first, right.end - right.first)
    return min(
        (brevity * (left.loss(v) + right.loss(v)), v) for v in (mean, left.value, right.value)
    )
