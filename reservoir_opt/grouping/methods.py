"""The grouping methods by name."""

from dataclasses import replace

from reservoir_opt.errors import InputError
from reservoir_opt.grouping.dg2 import dg2
from reservoir_opt.grouping.fii import fii
from reservoir_opt.grouping.interaction import Groups, InteractionTest, RoundOffTest, free_sites
from reservoir_opt.grouping.rdg import rdg
from reservoir_opt.grouping.single_pool import spdg, tspdg
from reservoir_opt.problem import BudgetExhausted, Grouping, Objective, Problem, Watched

METHODS = ("tspdg", "spdg", "rdg", "fii", "dg2", "response")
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
        from reservoir_opt.grouping.response import group_by_response

        return group_by_response(problem, objective, noise=noise)
    if name == "tspdg" and problem.coordinates is None:
        raise InputError("Grouping by tspdg needs coordinates. Give them, or use spdg.")

    sites = free_sites(problem)
    if len(sites) < 2:
        return Grouping(tuple((site,) for site in sites))
    groups: Groups = []
    notes: list[str] = []
    watched = Watched(problem, objective)
    complete = True
    try:
        problem = _with_sound_base(problem, objective, notes)
        _run(name, problem, watched, groups, _noise_test(problem, objective, noise, notes), seed)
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


def _run(
    name: str,
    problem: Problem,
    objective: Objective,
    groups: Groups,
    test: InteractionTest | None,
    seed: int,
) -> None:
    if name == "rdg":
        rdg(problem, objective, groups, test, seed)
    elif name == "fii":
        fii(problem, objective, groups, test)
    elif name == "dg2":
        dg2(problem, objective, groups, test)
    else:
        single_pool = tspdg if name == "tspdg" else spdg
        single_pool(problem, objective, groups, test or RoundOffTest(len(problem.lower)))


def _with_sound_base(problem: Problem, objective: Objective, notes: list[str]) -> Problem:
    """Every test uses the lower bounds, so a failure there would join all sites."""
    if not objective(problem.lower[None])[0].failed:
        return problem
    notes.append(
        f"The evaluation at the lower bounds failed, so probes start {SECOND_BASE:.0%} above them."
    )
    return replace(problem, lower=problem.lower + SECOND_BASE * (problem.upper - problem.lower))


def _noise_test(
    problem: Problem, objective: Objective, noise: float | None, notes: list[str]
) -> InteractionTest | None:
    if noise is None and not problem.noisy:
        return None
    from reservoir_opt.grouping.noise import noise_test

    return noise_test(problem, objective, noise, notes)
