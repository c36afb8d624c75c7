"""All groups at once: each evaluation carries a candidate of every group's search."""

import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.problem import Floats, Watched
from reservoir_opt.search.auto.space import Search, Space, Trial
from reservoir_opt.search.constraints import tidy

# A group's cost may depend on the others by this share of its parts' magnitudes.
_TOLERANCE, _NOISY_TOLERANCE = 1e-3, 1e-2
_ASSEMBLY_GAP = 12  # evaluations between two assemblies, or a twentieth of those used


class Lane:
    """One group's search, with the points that it is waiting for."""

    def __init__(self, space: Space, search: Search[object], start: Trial) -> None:
        self.space, self.best = space, start
        self._search = search
        self._trials: list[Trial] = []
        self.waiting = self._allowed(next(search))

    def tell(self, trial: Trial) -> None:
        """The trial of the first waiting point."""
        if trial.cost < self.best.cost:
            self.best = trial
        self._trials.append(trial)
        self.waiting = self.waiting[1:]
        if not self.waiting:
            trials, self._trials = self._trials, []
            try:
                self.waiting = self._allowed(self._search.send(trials))
            except StopIteration:
                return

    def _allowed(self, points: Floats) -> list[Floats]:
        problem = self.space.problem
        if problem.limits is None:
            return list(tidy(problem, points))
        return [tidy(problem, point) for point in points]


def run_lanes(lanes: Sequence[Lane], record: Watched, end: int) -> list[int]:
    """Advance the lanes until `end` evaluations are used, or all their searches have ended.

    Now and then, and last of all, their best points are evaluated together. If some groups' costs
    then differ from what they were, they are not independent: stop, and return their positions.
    """
    reserve = int(len(lanes) > 1)
    assembled = record.used
    while record.used < end - reserve and (busy := [lane for lane in lanes if lane.waiting]):
        count = min(end - reserve - record.used, *(len(lane.waiting) for lane in busy))
        points = np.tile(_assembly(lanes, record), (count, 1))
        for lane in busy:
            points[:, lane.space.variables] = lane.waiting[:count]
        for point, outcome in zip(points, record(points), strict=True):
            for lane in busy:
                lane.tell(lane.space.trial(point, outcome))
        gap = max(_ASSEMBLY_GAP, record.used // 20)
        if reserve and assembled + gap <= record.used < end - reserve:
            assembled = record.used
            if disturbed := _assemble(lanes, record):
                return disturbed
    return _assemble(lanes, record) if reserve and record.used < end else []


def _assembly(lanes: Sequence[Lane], record: Watched) -> Floats:
    point = record.point.copy()
    for lane in lanes:
        point[lane.space.variables] = lane.best.x
    return point


def _assemble(lanes: Sequence[Lane], record: Watched) -> list[int]:
    point = _assembly(lanes, record)
    outcome = record(point[None])[0]
    if outcome.failed:
        return []
    disturbed = []
    for position, lane in enumerate(lanes):
        trial = lane.space.trial(point, outcome)
        share = _NOISY_TOLERANCE if lane.space.problem.noisy else _TOLERANCE
        miss = abs(trial.cost - lane.best.cost)
        if math.isfinite(miss) and miss > share * np.abs(trial.parts).sum():
            disturbed.append(position)
    return disturbed
