"""Ensemble-gradient descent: probe around a point, estimate the gradient, and search along it."""

import math

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.gradient import GradientEstimate
from reservoir_opt.search.auto.projection import project
from reservoir_opt.search.auto.space import BATCH, SLIGHT, Search, Space, Trial, best_of

# Lengths are root mean squares, in units of `Space.scales`.
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.4, 0.01, 1.0
_STEP_FACTORS = np.array([0.3, 0.7, 1.4, 2.8])
_SHORTEST_PROBE, _LONGEST_PROBE = 0.04, 0.1
_MOMENTUM = 0.5
_BY_SITE = 0.4  # of a probe's variance is common to all periods of a site
_BY_KIND = 0.3  # the size of a move common to one kind and period
_HEADROOM = 1.3  # times what a limited variable achieves


def probe_count(space: Space) -> int:
    """Probes in one iteration. Many rough steps get further than a few exact ones."""
    largest = np.bincount(space.block_of[space.problem.site_of]).max()
    return BATCH * max(1, round(math.log2(largest) / 2))


class Descent:
    """A point that only ever moves to a better one.

    Steps keep the balance of inflow and outflow, across which the cost has a narrow valley. After
    a fruitless step, the next one is free of it, and so on in turn.
    """

    def __init__(
        self, space: Space, estimate: GradientEstimate, start: Trial, random: np.random.Generator
    ) -> None:
        self.point = start
        self.stalls = 0  # iterations in a row that gained next to nothing
        self._space, self._estimate, self._random = space, estimate, random
        self._step = _FIRST_STEP
        self._heading = np.zeros(space.size)
        self._balanced = True

    def iterate(self, probes: int) -> Search[None]:
        """Takes `probes` evaluations, and then `BATCH`."""
        here, scales = self.point, self._space.scales(self.point)
        around = yield self._moved(here.x, self._probes(probes), scales)
        around = [trial for trial in around if math.isfinite(trial.cost)]
        if around and math.isfinite(here.cost):
            moves = np.array([trial.x for trial in around]) - here.x
            changes = np.array([trial.parts for trial in around]) - here.parts
            gradient = self._estimate.update(moves, changes, scales)
            yield from self._line_search(self._downhill(gradient, scales), scales)
        self.point = best_of([self.point, *around])
        self.stalls = 0 if self.point.leads(here, SLIGHT) else self.stalls + 1

    def _probes(self, count: int) -> Floats:
        """Random, but alike over a site's periods, and a little alike within a kind and period."""
        space, normal = self._space, self._random.standard_normal
        periods = space.roles.fixed_rates.shape[1]
        by_site = normal((count, len(space.sites)))[:, space.problem.site_of]
        by_kind = normal((count, 4, periods))[:, space.kind_of, space.roles.period_of]
        moves = (
            math.sqrt(1 - _BY_SITE) * normal((count, space.size))
            + math.sqrt(_BY_SITE) * by_site
            + _BY_KIND * min(1.0, 3 / math.sqrt(len(space.sites))) * by_kind
        )
        if count <= space.size:  # at right angles, no probe repeats what another has told
            moves = np.linalg.qr(moves.T)[0].T * math.sqrt(space.size)
        shortest = _LONGEST_PROBE if space.problem.noisy else _SHORTEST_PROBE
        return moves * min(max(self._step / 3, shortest), _LONGEST_PROBE)

    def _downhill(self, gradient: Floats, scales: Floats) -> Floats:
        """Of unit length in the part that bounds, caps and balance leave free, plus momentum."""
        x, heading = self.point.x, -gradient * scales
        heading /= _length(heading) or 1.0
        nudged = x + _LONGEST_PROBE * scales * heading
        nudged = project(self._space, nudged[None], x, scales, balanced=self._balanced)[0]
        free = _length((nudged - x) / scales) / _LONGEST_PROBE
        return heading / max(free, 0.05) + _MOMENTUM * self._heading

    def _line_search(self, heading: Floats, scales: Floats) -> Search[None]:
        here, origin, steps = self.point, self.point.x, self._step * _STEP_FACTORS
        if self._balanced:
            # Far above what it achieves, a variable is on a plateau, where no probe tells anything.
            edge = _HEADROOM * here.achieved + _LONGEST_PROBE * scales
            origin = np.minimum(origin, np.maximum(edge, self._space.problem.lower))
        along = yield self._moved(origin, heading * steps[:, None], scales)
        self.point = best_of([here, *along])
        if self.point is here:
            self._step, self._balanced = steps[0], not self._balanced
        else:
            self._step = min(steps[along.index(self.point)], _LONGEST_STEP)
        self._heading = (self.point.x - here.x) / scales / self._step
        if self._step < _SHORTEST_STEP:
            self._step = _SHORTEST_PROBE

    def _moved(self, origin: Floats, moves: Floats, scales: Floats) -> Floats:
        space = self._space
        points = project(space, origin + moves * scales, origin, scales, balanced=self._balanced)
        return space.without_trickles(points, scales)


def _length(vector: Floats) -> float:
    return math.sqrt(np.mean(vector**2))
