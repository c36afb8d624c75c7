"""What the limits that bind are worth: their multipliers, from the slopes at the best point."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from reservoir_opt.problem import Floats, Problem
from reservoir_opt.search.auto.group_search import GroupSearch
from reservoir_opt.search.auto.roles import Roles

_FULL = 0.995  # of a cap, as where a limit is said to bind


def prices(
    problem: Problem, roles: Roles, searches: Sequence[GroupSearch]
) -> tuple[Floats, Floats]:
    """By how much the cost falls for one more unit of each cap, and of each margin."""
    x, gradient = problem.lower.copy(), np.zeros(len(problem.lower))
    margins = np.zeros(max((place.stop for place, _ in roles.tracks), default=0))
    for search in searches:
        space, trial = search.space, search.latest
        if trial is not None and trial.gradient is not None:
            x[space.variables], gradient[space.variables] = trial.x, trial.gradient
            if trial.terms and trial.margins is not None:
                margins[trial.terms.own] = trial.terms.paid(trial.margins).sum(axis=0)
    return _cap_prices(problem, roles, x, gradient), margins


def _cap_prices(problem: Problem, roles: Roles, x: Floats, gradient: Floats) -> Floats:
    """At an optimum, a variable that is free to move earns just the prices of the caps over it."""
    if (limits := problem.limits) is None:
        return np.empty(0)
    found = np.zeros(len(limits.cap_values))
    full = limits.caps @ x >= _FULL * limits.cap_values
    period = roles.period_of[limits.caps.indices[limits.caps.indptr[:-1]]]
    weights = np.sqrt(x) * ((problem.lower < x) & (x < problem.upper))  # the busiest tell the most
    for rows in (np.flatnonzero(full & (period == k)) for k in np.unique(period[full])):
        members = np.unique(limits.caps[rows].indices)
        under = limits.caps[rows][:, members].toarray().T
        if weights[members].any():
            target = -gradient[members] * weights[members]
            found[rows] = optimize.nnls(under * weights[members, None], target)[0]
        else:  # one more unit goes to whichever has room, and earns most with it
            gains = np.where(x < problem.upper, -gradient, 0.0)[members]
            found[rows] = (under * gains[:, None]).max(axis=0).clip(min=0.0) / len(rows)
    return found
