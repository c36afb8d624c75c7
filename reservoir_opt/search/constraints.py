"""Moving a point into the bounds and the linear limits.

Caps only ever ask for less, and limits on change only tie pairs together. So if any point is
allowed there is a least one, and lowering a point towards it never breaks a cap that holds.
"""

import numpy as np

from reservoir_opt.problem import Floats, Limits, Problem

DIGITS = 4  # significant digits of a tidy value


def repair(problem: Problem, x: Floats) -> Floats:
    """A nearby allowed point, or `x` if it is allowed. The limits must be possible to meet.

    Both ends of too large a change give way. The variables under an exceeded cap shrink in
    proportion, so their shares stay as they were.
    """
    x = np.clip(x, problem.lower, problem.upper)
    limits = problem.limits
    if limits is None or limits.hold(x):
        return x
    least = _raised(limits, problem.lower)
    x = np.clip(x, least, _lowered(limits, problem.upper))
    x = (_raised(limits, x) + _lowered(limits, x)) / 2
    x = _lowered(limits, _under_caps(limits, x, least))
    return np.clip(x, problem.lower, problem.upper)


def tidy(problem: Problem, x: Floats) -> Floats:
    """Like `repair`, with values that a person would type: 43.52, not 43.51978."""
    x = repair(problem, x)
    per_step = _steps_per_unit(problem, x)
    at_bound = (x == problem.lower) | (x == problem.upper)
    nearest = np.where(at_bound, x, np.round(x * per_step) / per_step)
    nearest = np.clip(nearest, problem.lower, problem.upper)
    if problem.limits is None or problem.limits.hold(nearest):
        return nearest
    below = np.where(nearest <= x, nearest, np.floor(x * per_step) / per_step)
    below = _lowered(problem.limits, np.maximum(below, _raised(problem.limits, problem.lower)))
    for candidate in (np.round(below, 10), below):
        if problem.allows(candidate):
            return candidate
    return x


def _steps_per_unit(problem: Problem, x: Floats) -> Floats:
    """A power of ten: fine enough for a narrow range, and no finer near zero."""
    span = problem.upper - problem.lower
    size = np.clip(np.abs(x), span / 1e5, span)
    return 10.0 ** np.maximum(DIGITS - 1 - np.floor(np.log10(size)), 0)


def _under_caps(limits: Limits, x: Floats, least: Floats) -> Floats:
    caps = limits.caps
    x = x.copy()
    # Narrow caps first: meeting one may already meet a wider cap that contains it.
    for cap in np.argsort(np.diff(caps.indptr), kind="stable"):
        members = caps.indices[caps.indptr[cap] : caps.indptr[cap + 1]]
        spare = x[members] - least[members]
        room = max(limits.cap_values[cap] - least[members].sum(), 0.0)
        if spare.sum() > room:
            x[members] = least[members] + spare * (room / spare.sum())
    return x


def _lowered(limits: Limits, x: Floats) -> Floats:
    """The greatest point at or below `x` whose changes are all allowed."""
    ends, others = limits.pairs.ravel(), limits.pairs[:, ::-1].ravel()
    reach = np.repeat(limits.max_changes, 2)
    while True:
        ceiling = x[others] + reach
        rounded_up = ceiling - x[others] > reach * (1 + 1e-13)
        ceiling[rounded_up] = np.nextafter(ceiling[rounded_up], -np.inf)
        if not np.any(x[ends] > ceiling):
            return x
        x = x.copy()
        np.minimum.at(x, ends, ceiling)


def _raised(limits: Limits, x: Floats) -> Floats:
    """The least point at or above `x` whose changes are all allowed."""
    return -_lowered(limits, -x)
