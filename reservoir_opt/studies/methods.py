"""The two ways to optimize a case: the paper's, and our own."""

from pathlib import Path

from reservoir_opt.case.case import Case
from reservoir_opt.grouping.methods import METHODS, find_groups
from reservoir_opt.problem import BudgetExhausted, Grouping, Objective, Problem, Trace
from reservoir_opt.search.ccfr import ccfr
from reservoir_opt.search.constraints import repair


def run_method(case: Case, problem: Problem, objective: Objective, trace: Trace) -> None:
    """Run the case's method until it converges or raises `BudgetExhausted`."""
    trace.phase("start")
    objective(repair(problem, problem.start)[None])
    if not len(problem.start):
        trace.note("Every target is fixed, so there is nothing to optimize.")
        return
    settings = case.settings
    default = "tspdg" if settings.method == "paper" else "response"
    grouping = _group(case, settings.grouping or default, problem, objective, trace)
    trace.phase("search")
    ccfr(
        problem,
        objective,
        grouping.groups,
        optimizer=settings.group_optimizer,
        population=settings.population,
        generations=settings.generations,
        seed=settings.seed,
    )


def _group(case: Case, name: str, problem: Problem, objective: Objective, trace: Trace) -> Grouping:
    trace.phase("grouping")
    if name in METHODS:
        settings = case.settings
        grouping = find_groups(name, problem, objective, seed=settings.seed, noise=settings.noise)
    else:
        from reservoir_opt.case.groups import read_groups

        grouping = Grouping(read_groups(Path(name), case))
    for note in grouping.notes:
        trace.note(note)
    trace.grouped(grouping)
    if not grouping.complete and not objective.remaining:
        raise BudgetExhausted
    return grouping
