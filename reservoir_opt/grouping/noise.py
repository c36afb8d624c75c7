"""Telling a well's true response from a simulator's noise.

On Flow, separate compartments share time steps and solver tolerances. Summed over a field, that
noise can exceed a true interaction. In one well's own volumes and pressure it does not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservoir_opt.grouping.interaction import Probe, Sites, Test, difference, move_each
from reservoir_opt.problem import Floats, Objective, Problem

_LOWEST_NOISE = 1e-6  # Flow rounds its results to 7 digits
_HIGHEST_NOISE = 1e-3  # a larger change is put down to noise only beyond a known seal
_GAP = 10.0  # the least ratio between noise and the responses that stand clear of it
_NOISE_PROBES = 2
_LEAST_VOLUME = 0.1  # of the strongest well's: a solver's error does not shrink with the volume
_LEAST_PRESSURE_RANGE = 0.01  # of the highest pressure


@dataclass(frozen=True)
class Gauge:
    """Puts the responses of all sites on one scale, from 0 to about 1.

    The last column of the responses is a pressure, and the others are volumes.
    """

    least_volume: float  # so that a trickle's noise does not look large
    pressure_range: float  # wells respond on the scale of drawdowns, not of absolute pressure

    @classmethod
    def at(cls, responses: Floats) -> "Gauge":
        pressures = responses[responses[:, -1] > 0, -1]
        highest = pressures.max(initial=0.0)
        spread = max(highest - pressures.min(initial=highest), _LEAST_PRESSURE_RANGE * highest)
        return cls(_LEAST_VOLUME * throughput(responses).max() or 1.0, spread or 1.0)

    def change(self, before: Floats, after: Floats) -> Floats:
        """`[site]`: the larger of the relative changes in volume and in pressure."""
        return self.size(after - before, [before, after])

    def size(self, shift: Floats, between: Sequence[Floats]) -> Floats:
        """`[site]`: a difference between responses, against the largest of them."""
        volume = np.max([throughput(each) for each in between], axis=0).clip(self.least_volume)
        return np.maximum(throughput(shift) / volume, np.abs(shift[:, -1]) / self.pressure_range)


def throughput(responses: Floats) -> Floats:
    return np.abs(responses[:, :-1]).sum(axis=1)


def observe(objective: Objective, point: Floats) -> Floats | None:
    """The responses at `point`, or None if its evaluation failed or has none."""
    (outcome,) = objective(point[None])
    return None if outcome.failed else outcome.responses


def open_point(problem: Problem) -> Floats:
    """The start, with targets near their lower bound moved up: a shut well shows nothing."""
    span = problem.upper - problem.lower
    low = problem.start < problem.lower + span / 10
    return np.where(low, problem.lower + span / 2, problem.start)


def noise_in(change: Floats, problem: Problem, moved: Sites) -> float:
    """The noise among the changes that moving some sites caused at all of them.

    Sites that the probe cannot reach show noise alone. Those in other compartments are such, and
    so are any that a wide gap parts from the rest. Responses that only fade with distance are not.
    """
    levels = np.unique(np.append(change.clip(_LOWEST_NOISE), [_LOWEST_NOISE, 1.0]))
    below_gap = (levels[:-1] <= _HIGHEST_NOISE) & (levels[1:] >= _GAP * levels[:-1])
    noise = levels[:-1].max(where=below_gap, initial=_LOWEST_NOISE)
    if (labels := problem.compartments) is not None:
        noise = change.max(where=~np.isin(labels, labels[np.asarray(moved)]), initial=noise)
    return float(noise)


def noise_test(
    problem: Problem, objective: Objective, noise: float | None, notes: list[str]
) -> Test:
    """A test in which relative changes up to `noise` do not count. None measures the noise."""
    point = open_point(problem)
    base = observe(objective, point)
    gauge = None if base is None else Gauge.at(base)
    if noise is not None:
        return _ResponseTest(noise, gauge)
    measured = _LOWEST_NOISE if base is None else _measure(problem, objective, point, base)
    # Eq. 16 takes the middle of a range. This one spans decades: from the noise to a change of 1.
    threshold = math.sqrt(measured)
    notes.append(
        f"The simulator's noise measured {measured:.1e} of a well's results, so only changes above "
        f"{threshold:.1e} counted as interactions. Set `noise` to choose another level."
    )
    return _ResponseTest(threshold, gauge)


def _measure(problem: Problem, objective: Objective, point: Floats, base: Floats) -> float:
    """Turn down the strongest wells, one at a time: they disturb the solver most."""
    sites = np.array(problem.free_sites())
    strongest = sites[np.argsort(-throughput(base[sites]), kind="stable")[:_NOISE_PROBES]]
    outcomes = move_each(problem, objective, point, strongest, problem.lower)
    levels = [
        noise_in(Gauge.at(base).change(base, outcome.responses), problem, [site])
        for site, outcome in zip(strongest, outcomes, strict=True)
        if not outcome.failed and outcome.responses is not None
    ]
    return min(max(levels, default=_LOWEST_NOISE), _HIGHEST_NOISE)


@dataclass(frozen=True)
class _ResponseTest:
    """Algorithm 3's difference, on each site's own results in place of the field's cost."""

    threshold: float
    gauge: Gauge | None

    def __call__(self, probe: Probe) -> bool:
        base, alone, others, both = (outcome.responses for outcome in probe[1:])
        if base is None or alone is None or others is None or both is None:  # a plain function
            return difference(*probe.costs) > self.threshold * max(map(abs, probe.costs))
        gauge = self.gauge or Gauge.at(both)
        four = base, alone, others, both
        sizes = gauge.size(difference(*four), four)
        own = sizes[np.asarray(probe.sites)].max()
        # A tested well that hardly flows shows little itself. The other wells then tell, but the
        # worst noise among so many is larger.
        return bool(own > self.threshold or sizes.max() > _GAP * self.threshold)
