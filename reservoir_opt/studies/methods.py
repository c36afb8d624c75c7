"""The ways to optimize a case: the paper's, the same in all groups at once, and our own."""

from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.groups import groups_of
from reservoir_opt.grouping.methods import METHODS, find_groups
from reservoir_opt.guide.loop import GuidedSearch
from reservoir_opt.problem import BudgetExhausted, Grouping, Objective, Problem, Trace, Watched
from reservoir_opt.search.auto.method import auto_search
from reservoir_opt.search.auto.uniform import best_uniform
from reservoir_opt.search.ccfr.at_once import ccfr_at_once
from reservoir_opt.search.ccfr.coevolution import Tuning, ccfr
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.roles import well_roles

_LEAST_FOR_GROUPING = 20  # plans left after the obvious ones
_FOR_PROBING = 0.05  # of the budget, where the groups are known and probes only map the influence


def run_method(
    case: Case,
    problem: Problem,
    objective: Objective,
    trace: Trace,
    guided: GuidedSearch | None = None,
) -> None:
    """Run the case's method until it converges or raises `BudgetExhausted`."""
    trace.phase("start")
    objective(repair(problem, problem.start)[None])
    if case.settings.method == "paper":
        groups = _group_before_search(case, problem, objective, trace).groups
        ccfr(problem, objective, groups, _tuning(case))
    elif case.settings.method == "ccfr":
        _run_ccfr(case, problem, objective, trace)
    elif guided:
        _run_guided(case, problem, objective, trace, guided)
    else:
        _run_auto(case, problem, objective, trace)


def group_wells(case: Case, problem: Problem, objective: Objective) -> Grouping:
    """Group by the case's own choice of method or file."""
    settings, name = case.settings, grouping_name(case)
    if name in METHODS:
        return find_groups(name, problem, objective, seed=settings.seed, noise=settings.noise)
    return Grouping(groups_of(case))


def grouping_name(case: Case) -> str:
    return case.settings.grouping or ("response" if case.settings.method == "auto" else "tspdg")


def _run_ccfr(case: Case, problem: Problem, objective: Objective, trace: Trace) -> None:
    """Uniform plans come before the grouping, which may take the whole budget."""
    problem = replace(problem, start=repair(problem, problem.start), gradients=False)
    watched = Watched(problem, objective)
    watched(problem.start[None])
    while watched.remaining:  # again if a budget cut them short, and was then extended
        end = watched.used + watched.remaining
        best_uniform(problem, well_roles(case), watched)
        if watched.used < end:
            break
    else:
        raise BudgetExhausted
    groups = _group_before_search(case, problem, watched, trace).groups
    problem = replace(problem, start=watched.point, compartments=case.compartments())
    ccfr_at_once(problem, objective, groups, _tuning(case), trace)


def _group_before_search(
    case: Case, problem: Problem, objective: Objective, trace: Trace
) -> Grouping:
    trace.phase("grouping")
    grouping = group_wells(case, problem, objective)
    trace.grouped(grouping)
    if not grouping.complete and not objective.remaining:
        raise BudgetExhausted
    trace.phase("search")
    return grouping


def _tuning(case: Case) -> Tuning:
    own = case.settings
    return Tuning(own.group_optimizer, own.population, own.generations, own.seed)


def _run_guided(
    case: Case, problem: Problem, objective: Objective, trace: Trace, guided: GuidedSearch
) -> None:
    grouping = None
    if case.settings.grouping is not None:
        trace.phase("grouping")
        trace.grouped(grouping := group_wells(case, problem, objective))
    if handover := guided.run(trace, grouping, problem.start):
        start, grouping, explores = handover
        _run_auto(case, replace(problem, start=start), objective, trace, grouping, explores)


def _run_auto(
    case: Case,
    problem: Problem,
    objective: Objective,
    trace: Trace,
    found: Grouping | None = None,
    explores: bool = True,
) -> None:
    def groups(watched: Objective) -> Grouping | None:
        if case.settings.grouping is None:
            if known := _known_groups(case, watched.used + watched.remaining):
                return known
            if watched.remaining < _LEAST_FOR_GROUPING:
                return None
        trace.phase("grouping")
        return group_wells(case, problem, watched)

    auto_search(
        problem,
        well_roles(case),
        objective,
        trace,
        find_groups=groups,
        seed=case.settings.seed,
        simplicity=case.settings.simplicity,
        explores=explores,
        known=found,
    )


def _known_groups(case: Case, plans: int) -> Grouping | None:
    """The compartments, which are exact on a simulator without noise, unless probes come cheap."""
    labels = None if case.traits.noisy else case.compartments()
    if labels is None or len(np.unique(labels)) + 1 <= _FOR_PROBING * plans:
        return None
    groups = (tuple(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels))
    note = (
        "The groups are the model's compartments, which takes no simulation. For a map of which "
        "wells affect which, give a larger budget or --grouping response."
    )
    return Grouping(tuple(sorted(groups)), notes=(note,))
