"""Which changes to remove first: those between the stretches that differ least."""

import heapq
from dataclasses import dataclass

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import HEADROOM, Flags, Space
from reservoir_opt.search.auto.trial import Trial


def changes_in(space: Space, x: Floats) -> Flags:
    """`[variable]`: whether it differs from its site's last, other than as the bounds force it."""
    lower, upper = space.problem.lower, space.problem.upper
    follows = np.clip(x[:-1], lower[1:], upper[1:]) == x[1:]
    led = np.clip(x[1:], lower[:-1], upper[:-1]) == x[:-1]
    return space.follows & np.append(False, ~follows & ~led)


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


def joined(space: Space, trial: Trial, changes: int) -> tuple[Floats, Flags]:
    """A point near the trial's with so many changes, and the variables at which they lie.

    This is Ward's clustering along time. A mean keeps a site's volume.
    """
    cuts, x = changes_in(space, trial.x), trial.x.copy()
    starts = np.flatnonzero(cuts | ~space.follows)
    held = trial.achieved < x
    columns = (
        starts,
        np.append(starts[1:], space.size),
        np.maximum.reduceat(x, starts),
        np.add.reduceat(space.durations / space.scales(trial.achieved) ** 2, starts),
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
