"""Ensemble-gradient descent: probe around a point, estimate the gradient, and search along it."""

import math

import numpy as np

from reservoir_opt.problem import Floats, Problem
from reservoir_opt.search.auto.descent.easing import Easing
from reservoir_opt.search.auto.descent.estimate import GradientEstimate, neighbourhoods
from reservoir_opt.search.auto.projection import project
from reservoir_opt.search.auto.space import (
    BATCH,
    HEADROOM,
    SLIGHT,
    Probes,
    Search,
    Space,
    Trial,
    best_of,
)

# Lengths are root mean squares, in units of `Space.scales`. Probes are long enough to rise above
# the simulators' noise, and short enough that the cost is nearly linear along them.
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.4, 0.01, 1.0
_SHORTEST_PROBE, _LONGEST_PROBE = 0.04, 0.1
_STEP_FACTORS = np.array([0.3, 0.7, 1.4, 2.8])  # a batch that doubles, around the last good step
_ENSEMBLE_FACTORS = np.array([0.5, 1.4])  # where each costs as much as all the probes
_MOMENTUM = 0.5  # of the last step, which averages out the errors of a few estimates
# The cost changes most with a well's, and a kind's, volume. So probes lean towards those.
_BY_SITE = 0.4  # of a probe's variance is common to all periods of a site
_BY_KIND = 0.3  # the size of a move common to one kind and period


def probe_count(problem: Problem, size: int) -> int:
    """In one step, with one for each realization. Many rough steps beat a few exact ones."""
    count = BATCH * max(1, round(math.log2(size) / 2))
    return problem.realizations * math.ceil(count / problem.realizations)


def step_cost(problem: Problem, size: int) -> int:
    """In evaluations."""
    return probe_count(problem, size) // problem.realizations + len(_factors(problem))


class Probing:
    """A point that only ever moves to a better one.

    Steps keep the balance of inflow and outflow, across which the cost has a narrow valley. After
    a fruitless step, the next one is free of it, and so on in turn.
    """

    patience = 3  # fruitless steps: one of each sort, and one for bad luck

    def __init__(self, space: Space, start: Trial, random: np.random.Generator) -> None:
        self._space, self._random = space, random
        self._estimate = GradientEstimate(space, neighbourhoods(space))
        self.step_cost = step_cost(
            space.problem, np.bincount(space.block_of[space.problem.site_of]).max()
        )
        self._step = _FIRST_STEP
        self._heading = np.zeros(space.size)
        self._balanced = True
        self.restart(start)

    def restart(self, point: Trial) -> None:
        self.point = point
        self.stalls = 0  # steps in a row that gained next to nothing

    def iterate(self, left: int) -> Search[None]:
        """The last step takes what is `left`, less its line search."""
        space, here, scales = self._space, self.point, self._space.scales(self.point)
        cost = left if left < self.step_cost + BATCH + 2 else self.step_cost
        count = max(cost - len(_factors(space.problem)), 1) * space.problem.realizations
        points = self._moved(here.x, self._probes(count), scales)
        around = yield Probes(points) if space.problem.realizations > 1 else points
        around = [trial for trial in around if math.isfinite(trial.cost)]
        if around and math.isfinite(here.cost):
            moves = np.array([trial.x for trial in around]) - here.x
            changes = np.array([_change(trial, here) for trial in around])
            gradient = self._estimate.update(moves, changes, scales)
            easing = None if here.margins is None else Easing(here, around, scales)
            yield from self._line_search(gradient, easing, scales)
        self.point = best_of([self.point, *(t for t in around if t.realization is None)])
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

    def _line_search(self, gradient: Floats, easing: Easing | None, scales: Floats) -> Search[None]:
        space, heading = self._space, self._downhill(gradient, scales)
        here, origin, steps = self.point, self.point.x, self._step * _factors(self._space.problem)
        if self._balanced:
            # Far above what it achieves, a variable is on a plateau, where no probe tells anything.
            edge = HEADROOM * here.achieved + _LONGEST_PROBE * scales
            origin = np.minimum(origin, np.maximum(edge, self._space.problem.lower))
        points = self._moved(origin, heading * steps[:, None], scales)
        if easing:
            points = np.array([easing.eased(x, gradient, space.problem) for x in points])
        along = yield space.without_trickles(points, here)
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
        return space.without_trickles(points, self.point)


def _factors(problem: Problem) -> Floats:
    return _STEP_FACTORS if problem.realizations == 1 else _ENSEMBLE_FACTORS


def _change(probe: Trial, here: Trial) -> Floats:
    """By site. A probe on one realization is compared with the same one, as in StoSAG."""
    if probe.realization is None or here.members is None:
        return probe.parts - here.parts
    return probe.parts - here.members[probe.realization]


def _length(vector: Floats) -> float:
    return math.sqrt(np.mean(vector**2))
