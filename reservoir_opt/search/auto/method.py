"""The default method: obvious points, grouping, and then a `Search` of all groups at once."""

from collections.abc import Callable, Sequence

from reservoir_opt.problem import (
    BudgetExhausted,
    Floats,
    Grouping,
    Objective,
    Problem,
    Silent,
    Trace,
)
from reservoir_opt.search.auto import notes
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.samples import MINOR_SHARE
from reservoir_opt.search.auto.search import Search
from reservoir_opt.search.auto.uniform import try_uniform
from reservoir_opt.search.constraints import started


def auto_search(
    problem: Problem,
    roles: Roles,
    objective: Objective,
    trace: Trace,
    *,
    find_groups: Callable[[Objective], Grouping | None],
    seed: int,
    simplicity: float = 0.0,
    explores: bool = True,
    known: Grouping | None = None,
) -> None:
    """Search until `BudgetExhausted`, or until it has converged.

    Outcomes must have `parts` and `achieved`. `find_groups` may give None or an incomplete
    grouping if the budget is too small, and is then asked again if the budget is extended.
    The last evaluations look for simpler points, within the share `simplicity` of the best cost.
    Unless it `explores`, it tries other starts only if its descent fails, or once extended.
    Groups that are `known` stand if they are complete, or no evaluation is left to find others.
    """
    trace.phase("start")
    record = started(problem, objective)
    search, grouping, extended = Search(record, roles, trace, seed), None, False
    while record.remaining:  # once for the budget, and once for each extension
        end = record.used + record.remaining
        if grouping is None or not grouping.complete:
            trace.phase("start")
            start = record.point
            if explores:
                start = try_uniform(roles, record, thorough=not problem.gradients)
            stands = (known and known.complete) or record.used >= end
            grouping = known if stands else find_groups(record)
            search.begin(start, grouping or Grouping((), notes=(notes.NO_GROUPS,)))
        if record.used < end:
            trace.phase("search")
            trace.note(notes.strategy(search.space, extended=extended))
            search.run(end, races=explores, simplicity=simplicity, for_simplifying=MINOR_SHARE)
        if record.used < end:
            return
        explores = extended = True
    if not search.races:
        trace.note(notes.NO_RACE)
    raise BudgetExhausted


def search_from(
    problem: Problem,
    roles: Roles,
    objective: Objective,
    *,
    groups: Sequence[Sequence[int]] = (),
    seed: int,
    races: bool,
    simplicity: float = 0.0,
    for_simplifying: float = MINOR_SHARE,
    trace: Trace | None = None,
) -> Floats:
    """Improve on the problem's start, until the budget ends or it converges.

    With `races` it also looks for other optima than the nearest. Returns the best point or, with
    `simplicity`, the simplest one found within that share of it, by that share of the budget.
    """
    record = started(problem, objective, problem.gradients)
    search = Search(record, roles, trace or Silent(), seed)
    search.begin(record.point, Grouping(tuple(map(tuple, groups))))
    end = record.used + record.remaining
    return search.run(end, races=races, simplicity=simplicity, for_simplifying=for_simplifying)
