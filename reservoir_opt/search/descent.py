"""Ensemble-gradient descent: probe around a point, estimate the slope, and search along it."""

import math

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.projection import project
from reservoir_opt.search.slope import Neighbourhoods, Slope
from reservoir_opt.search.space import BATCH, Search, Space, Trial, best_of

# Lengths are root mean squares, in units of `Space.scales`.
_FIRST_STEP = 0.4
_LEAST_STEP = 0.01
_LONGEST_STEP = 1.0
_STEP_FACTORS = np.array([0.3, 0.7, 1.4, 2.8])
_PROBE_LENGTHS = (0.03, 0.1)  # the shortest and the longest; noise calls for the longest
_MOMENTUM = 0.5
_SHARED = 0.6  # of a probe's variance is common to all periods of a site
_COMMON = 0.3
_TRICKLE = 0.02  # a smaller opening is closed
_HEADROOM = 1.3  # times what a limited variable achieves
_PROBES = 2.2


def probe_count(space: Space) -> int:
    """Probes in one iteration. Many rough steps get further than a few exact ones."""
    largest = np.bincount(space.block_of[space.problem.site_of]).max()
    return BATCH * int(np.clip(round(_PROBES * math.sqrt(largest) / BATCH), 1, 12))


class Descent:
    """A point that only ever moves to a better one."""

    def __init__(
        self, space: Space, near: Neighbourhoods, start: Trial, random: np.random.Generator
    ) -> None:
        self.point = start
        self.failures = 0  # iterations in a row that gained next to nothing
        self._space, self._random = space, random
        self._slope = Slope(near)
        self._step = _FIRST_STEP
        self._heading = np.zeros(space.size)
        self._balanced = True

    def iterate(self, probes: int) -> Search[None]:
        """Takes `probes` evaluations, and then `BATCH`."""
        here, scales = self.point, self._space.scales(self.point)
        shortest, longest = _PROBE_LENGTHS
        length = (
            longest if self._space.problem.noisy else np.clip(self._step / 3, shortest, longest)
        )
        around = yield self._project(here.x + length * scales * self._directions(probes), scales)
        around = [trial for trial in around if math.isfinite(trial.cost)]
        if not around or not math.isfinite(here.cost):
            self.point, self.failures = best_of([here, *around]), self.failures + 1
            return
        moves = np.array([trial.x for trial in around]) - here.x
        changes = np.array([trial.parts for trial in around]) - here.parts
        heading = self._downhill(self._slope.update(moves, changes, scales), scales)

        steps = self._step * _STEP_FACTORS
        along = yield self._line(heading * scales * steps[:, None], scales)
        best = best_of(along)
        gain = here.cost - best.cost
        if gain > 0:
            self._step = min(steps[along.index(best)], _LONGEST_STEP)
            self._heading = (best.x - here.x) / scales / self._step
        else:
            self._step *= _STEP_FACTORS[0]
            self._heading = np.zeros(len(scales))
            self._balanced = not self._balanced
        if self._step < _LEAST_STEP:
            self._step = 4 * _LEAST_STEP
        self.failures = 0 if gain > 1e-4 * np.abs(here.parts).sum() else self.failures + 1
        self.point = best_of([here, best, *around])

    def _directions(self, count: int) -> Floats:
        """Random, but alike over a site's periods, and a little alike within a kind and period."""
        space, normal = self._space, self._random.standard_normal
        periods = space.roles.fixed_rates.shape[1]
        by_site = normal((count, len(space.sites)))[:, space.problem.site_of]
        by_kind = normal((count, 4, periods))[:, space.kind_of, space.roles.period_of]
        own = normal((count, space.size))
        common = _COMMON * min(1.0, 3 / math.sqrt(len(space.sites)))
        mixed = math.sqrt(_SHARED) * by_site + math.sqrt(1 - _SHARED) * own + common * by_kind
        if count > space.size:
            return mixed
        return np.linalg.qr(mixed.T)[0].T * math.sqrt(space.size)

    def _downhill(self, gradient: Floats, scales: Floats) -> Floats:
        """Sized by the part of the gradient that bounds, caps and balance leave free."""
        x, heading = self.point.x, -gradient * scales
        if not heading.any():
            return heading
        heading /= _length(heading)
        short = 0.1
        free = _length((self._project(x + short * scales * heading[None], scales)[0] - x) / scales)
        return heading / max(free / short, 0.05) + _MOMENTUM * self._heading

    def _line(self, moves: Floats, scales: Floats) -> Floats:
        space, here = self._space, self.point
        origin = here.x
        if self._balanced:
            # Far above what it achieves, a variable is on a plateau, where no probe tells anything.
            origin = np.minimum(origin, _HEADROOM * here.achieved + _PROBE_LENGTHS[1] * scales)
            origin = np.maximum(origin, space.problem.lower)
        points = project(space, origin + moves, origin, scales, balanced=self._balanced)
        opening = space.opening(points)
        return space.at_opening(np.where(opening < _TRICKLE * scales, 0.0, opening))

    def _project(self, points: Floats, scales: Floats) -> Floats:
        return project(self._space, points, self.point.x, scales, balanced=self._balanced)


def _length(vector: Floats) -> float:
    return math.sqrt(np.mean(vector**2))
