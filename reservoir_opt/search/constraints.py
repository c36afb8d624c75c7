"""Moving a point into the bounds and the linear limits, and out of the gaps above 0.

Caps only ever ask for less, limits on change only tie pairs together, and a gap concerns one
variable. So if any point is allowed there is a least one, and lowering a point towards it never
breaks a cap that holds.
"""

from dataclasses import replace

import numpy as np

from reservoir_opt.problem import Floats, Limits, Objective, Problem, Query, Watched

DIGITS = 4  # significant digits of a tidy value


def repair(problem: Problem, x: Floats) -> Floats:
    """A nearby allowed point, or `x` if it is allowed. The limits must be possible to meet.

    Both ends of too large a change give way. A value in a gap goes to the nearer edge. The
    variables under an exceeded cap shrink in proportion, so their shares stay as they were.
    Without linear limits, `x` may hold a point in each row.
    """
    x = np.clip(x, problem.lower, problem.upper)
    limits = problem.limits
    if limits is None and problem.least is None:
        return x
    if limits is not None and problem.allows(x):
        return x
    lowest, highest = _lowest(problem), _allowed_below(problem, problem.upper)
    x = np.clip(x, lowest, highest)
    if limits is not None:
        x = (_raised(limits, x) + _lowered(limits, x)) / 2
    if problem.least is not None:
        nearer = np.where(x < problem.least / 2, 0.0, problem.least)
        x = np.clip(np.where(problem.in_gap(x), nearer, x), lowest, highest)
    if limits is not None:
        x = _allowed_below(problem, _under_caps(problem, limits, x, lowest))
    return np.clip(x, problem.lower, problem.upper)


def tidy(problem: Problem, x: Floats, digits: int = DIGITS) -> Floats:
    """Like `repair`, with values that a person would type: 43.52, not 43.51978."""
    x = repair(problem, x)
    per_step = _steps_per_unit(problem, x, digits)
    at_bound = (x == problem.lower) | (x == problem.upper)
    nearest = np.where(at_bound, x, np.round(x * per_step) / per_step)
    nearest = _above_gaps(problem, np.clip(nearest, problem.lower, problem.upper))
    if problem.limits is None or problem.limits.hold(nearest):
        return nearest
    below = _above_gaps(problem, np.where(nearest <= x, nearest, np.floor(x * per_step) / per_step))
    below = _above_gaps(problem, _lowered(problem.limits, np.maximum(below, _lowest(problem))))
    for candidate in (np.round(below, 10), below):
        if problem.allows(candidate):
            return candidate
    return x


def started(problem: Problem, objective: Objective, gradient: bool = False) -> Watched:
    """The record of a search, once it has evaluated the repaired start."""
    record = Watched(replace(problem, start=repair(problem, problem.start)), objective)
    record.ask(record.point[None], [Query(gradient)])
    return record


def raised(problem: Problem, x: Floats) -> Floats:
    """The least point at or above `x` whose changes are all allowed."""
    return x if problem.limits is None else _raised(problem.limits, x)


def workable(problem: Problem, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds that hold a point whose changes are allowed. The lower ones give way."""
    upper = np.maximum(_allowed_below(problem, upper), _lowest(problem))
    return np.minimum(lower, upper), upper


def _steps_per_unit(problem: Problem, x: Floats, digits: int) -> Floats:
    """A power of ten: fine enough for a narrow range, and no finer near zero."""
    span = problem.upper - problem.lower
    size = np.clip(np.abs(x), span / 1e5, span)
    return 10.0 ** np.maximum(digits - 1 - np.floor(np.log10(size)), 0)


def _under_caps(problem: Problem, limits: Limits, x: Floats, lowest: Floats) -> Floats:
    caps = limits.caps
    x = x.copy()
    # Narrow caps first: meeting one may already meet a wider cap that contains it.
    for cap in np.argsort(np.diff(caps.indptr), kind="stable"):
        members = caps.indices[caps.indptr[cap] : caps.indptr[cap + 1]]
        floor, value = lowest[members], limits.cap_values[cap]
        if problem.least is not None:
            x[members] = _fewer_open(x[members], floor, problem.least[members], value)
            floor = np.maximum(floor, problem.least[members] * (x[members] > 0))
        spare = x[members] - floor
        room = max(value - floor.sum(), 0.0)
        if spare.sum() > room:
            x[members] = floor + spare * (room / spare.sum())
    return x


def _fewer_open(x: Floats, lowest: Floats, least: Floats, cap: float) -> Floats:
    """Set the smallest values to 0, until the others fit under the cap at their least."""
    excess = np.maximum(lowest, least * (x > 0)).sum() - cap * (1 + 1e-13)
    order = np.argsort(x, kind="stable")
    order = order[((x > 0) & (lowest == 0) & (least > 0))[order]]
    freed_before = np.cumsum(least[order]) - least[order]
    x = x.copy()
    x[order[freed_before < excess]] = 0.0
    return x


def _above_gaps(problem: Problem, x: Floats) -> Floats:
    return x if problem.least is None else np.where(problem.in_gap(x), problem.least, x)


def _lowest(problem: Problem) -> Floats:
    """The least point that keeps the bounds, the gaps and the limits on change."""
    x = problem.lower
    while True:
        x = raised(problem, x)
        if not problem.in_gap(x).any():
            return x
        x = _above_gaps(problem, x)


def _allowed_below(problem: Problem, x: Floats) -> Floats:
    """The greatest point at or below `x` that keeps the gaps and the limits on change."""
    while True:
        x = x if problem.limits is None else _lowered(problem.limits, x)
        # Round-off in a chain of changes must not drop a value from the gap's edge to 0.
        if not (fallen := problem.in_gap(x * (1 + 1e-13))).any():
            return _above_gaps(problem, x)
        x = np.where(fallen, 0.0, x)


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
