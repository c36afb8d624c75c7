"""Bending a step along the limits on results, as far as the probes have shown their margins.

A step straight down the charged cost would zigzag across a limit that binds. So the step follows
the bare cost, and then gives way to the charge: a proximal step, on margins taken as linear.
"""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from reservoir_opt.problem import Floats, Problem
from reservoir_opt.search.auto.space import Trial

_RIDGE = 1e-3  # of the largest singular value: probes that nearly coincide tell only noise


class Easing:
    def __init__(self, here: Trial, probes: Sequence[Trial], scales: Floats) -> None:
        assert here.terms is not None and here.margins is not None
        self._x, self._scales = here.x, scales
        self._terms, self._margins = here.terms, here.margins
        steps = (np.array([probe.x for probe in probes]) - here.x) / scales
        self._blend = np.linalg.pinv(steps.T, _RIDGE)  # [probe, variable]
        self._changes = np.array([_change(probe, here.margins) for probe in probes])

    def eased(self, x: Floats, gradient: Floats, problem: Problem) -> Floats:
        """`x` lies down the bare cost's `gradient`, as far as its curvature is taken to allow."""
        step = (x - self._x) / self._scales
        descent = -float(gradient @ (x - self._x))
        if descent <= 0 or not self._terms.paid(self._margins_after(step)).any():
            return x
        curvature = descent / (step @ step)

        def model(shift: Floats) -> tuple[float, Floats]:
            margins = self._margins_after(step + shift)
            charge = self._terms.charges(margins).sum() / curvature
            slope = self._changes @ self._terms.paid(margins).sum(axis=0) @ self._blend
            return float(shift @ shift / 2 + charge), shift - slope / curvature

        room = (
            ((bound - x) / self._scales).clip(-1, 1) for bound in (problem.lower, problem.upper)
        )
        box = optimize.Bounds(*room)
        shift = optimize.minimize(model, 0 * x, jac=True, method="L-BFGS-B", bounds=box).x
        return x + shift * self._scales

    def _margins_after(self, step: Floats) -> Floats:
        return self._margins + self._blend @ step @ self._changes


def _change(probe: Trial, margins: Floats) -> Floats:
    assert probe.margins is not None
    before = margins if probe.realization is None else margins[probe.realization]
    return (probe.margins - before).mean(axis=0)
