"""The grouping methods by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from reservoir_opt.errors import InputError
from reservoir_opt.grouping.dg2 import dg2
from reservoir_opt.grouping.fii import fii
from reservoir_opt.grouping.interaction import Groups
from reservoir_opt.grouping.noise import noise_test
from reservoir_opt.grouping.rdg import rdg
from reservoir_opt.grouping.response import group_by_response
from reservoir_opt.grouping.single_pool import spdg, tspdg
from reservoir_opt.problem import BudgetExhausted, Grouping, Objective, Problem, Watched

_DIFFERENTIAL: dict[str, Callable] = {f.__name__: f for f in (tspdg, spdg, rdg, fii, dg2)}
METHODS = (*_DIFFERENTIAL, "response")
SECOND_BASE = 0.1  # of the range, where the evaluation at the lower bounds fails


def find_groups(
    name: str, problem: Problem, objective: Objective, *, seed: int = 1, noise: float | None = None
) -> Grouping:
    """Group the sites. If the budget ends first, the result says so and nothing is raised.

    `noise` is the relative noise of a site's responses. None measures it on a noisy problem.
    """
    if name not in METHODS:
        raise InputError(f"There is no grouping method {name!r}. Use one of {', '.join(METHODS)}.")
    if name == "response":
        return group_by_response(problem, objective, noise=noise)
    if name == "tspdg" and problem.coordinates is None:
        raise InputError("Grouping by tspdg needs coordinates. Give them, or use spdg.")

    sites = problem.free_sites()
    if len(sites) < 2:
        return Grouping(tuple((site,) for site in sites))
    groups: Groups = []
    notes: list[str] = []
    watched = Watched(problem, objective)
    complete = True
    try:
        problem = _with_sound_base(problem, objective, notes)
        is_noisy = noise is not None or problem.noisy
        test = noise_test(problem, objective, noise, notes) if is_noisy else None
        method = partial(rdg, seed=seed) if name == "rdg" else _DIFFERENTIAL[name]
        method(problem, watched, groups, test)
    except BudgetExhausted:
        complete = False

    untested = sorted(set(sites).difference(*groups))
    if not complete:
        notes.append(
            f"The budget ended during grouping, with {len(untested):,} of {len(sites):,} left to "
            "place. Raise the budget, or choose a cheaper grouping."
        )
    if watched.saw_failure:
        notes.append(
            "Some probes failed. Each counts as an interaction, so groups may be too large."
        )
    found = sorted(tuple(sorted(group)) for group in [*groups, untested] if group)
    return Grouping(tuple(found), complete, notes=tuple(notes))


def _with_sound_base(problem: Problem, objective: Objective, notes: list[str]) -> Problem:
    """Every test uses the lower bounds, so a failure there would join all sites."""
    if not objective(problem.lower[None])[0].failed:
        return problem
    notes.append(
        f"The evaluation at the lower bounds failed, so probes start {SECOND_BASE:.0%} above them."
    )
    return replace(problem, lower=problem.lower + SECOND_BASE * (problem.upper - problem.lower))
