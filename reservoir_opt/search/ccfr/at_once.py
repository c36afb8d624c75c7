"""CCFR in all independent groups at once, each scored on the parts of its own sites.

Groups that prove to depend on each other are *joined*. They can then take turns, scored on all
their sites, while the rest go on beside them. Weak ties leave much to gain from going at once, so
the two ways compete for visits, by the rule that CCFR has for groups.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from reservoir_opt.problem import Floats, Ints, Objective, Problem, Trace, Watched
from reservoir_opt.search.ccfr.cmaes import CMAES, FIRST_STEP
from reservoir_opt.search.ccfr.coevolution import Tuning
from reservoir_opt.search.ccfr.sansde import SaNSDE
from reservoir_opt.search.ccfr.turns import Contender, GroupSearch, Visited, cycle
from reservoir_opt.search.ccfr.visit import Lane, Visit
from reservoir_opt.search.constraints import started

# Of the start's mean height above the lower bounds, since upper ones may be far above what can
# flow. A uniform point lies near a poor local optimum, which a narrower population does not leave.
_SPREAD = 3.0

_SHARED_CAP = "Some groups compete for a cap that they share."
_DISTURBED = (
    "Some groups proved not to be independent: together, their targets gave another cash flow "
    "than apart, broke a limit on results that they share, or failed."
)
_JOINED = " From there on they also take turns, whenever that gains more than going all at once."


def ccfr_at_once(
    problem: Problem,
    objective: Objective,
    groups: Iterable[Sequence[int]],
    tuning: Tuning,
    trace: Trace,
) -> None:
    """Search around `problem.start` until `BudgetExhausted`, or until no group finds a new point.

    Outcomes must have `parts`.
    """
    context = started(problem, objective)
    fresh = partial(_around_the_best, context, tuning, np.random.SeedSequence(tuning.seed))
    _Coevolution(context, problem.owners(groups), fresh, trace).run(tuning.generations)


def _around_the_best(
    context: Watched, tuning: Tuning, seeds: np.random.SeedSequence, variables: Ints
) -> SaNSDE | CMAES:
    problem, (seed, scatter) = context.problem, seeds.spawn(2)
    lower, upper, start = (x[variables] for x in (problem.lower, problem.upper, context.point))
    step = min(_SPREAD * float(np.mean((start - lower) / (upper - lower))), 1.0) or 1.0
    if tuning.optimizer == "cmaes":
        return CMAES(lower, upper, start, seed=seed, step=min(step, FIRST_STEP))
    moves = np.random.default_rng(scatter).normal(0, step, (tuning.population - 1, len(start)))
    members = np.vstack([start, np.clip(start + moves * (upper - lower), lower, upper)])
    return SaNSDE(lower, upper, members, seed=seed, population=tuning.population)


class _Coevolution:
    def __init__(
        self, context: Watched, owner: Ints, fresh: Callable[[Ints], SaNSDE | CMAES], trace: Trace
    ) -> None:
        self._context, self._owner, self._fresh, self._trace = context, owner, fresh, trace
        self._origins: dict[GroupSearch, Floats] = {}  # where each optimizer began
        self._apart = [Lane(np.flatnonzero(owner == k), self._search(k)) for k in np.unique(owner)]
        # By group. Turns have searches of their own, since a group's own parts may mislead one.
        self._joined: dict[int, GroupSearch] = {}
        self._at_once, self._in_turns = Contender(), Contender()
        self._ways = self._cycles([self._at_once])
        self._turns: Iterator[GroupSearch] = iter(())

    def run(self, generations: int) -> None:
        context = self._context
        idle: set[GroupSearch] = set()  # visited in vain since the last new point
        while len(idle) < len(self._apart) + len(self._joined):
            way, used, before = next(self._ways), context.used, context.outcome.rank
            lanes = self._next_lanes(way)
            visit = Visit(context, lanes)
            for number, lane in enumerate(lanes):
                if lane.search.face(np.append(self._neighbours(lane), visit.shares.of(number))):
                    lane.search.unchanged = 0
            visit.run(generations)
            disturbed = visit.disturbed()
            way.credit(before, context.outcome.rank)
            self._join([lanes[number] for number in visit.competing()], _SHARED_CAP)
            self._join([lanes[number] for number in disturbed], _DISTURBED)
            spent = {lane.search for lane in lanes if not self._revive(lane.search)}
            idle = set() if context.used > used else idle | spent

    def _search(self, group: int) -> GroupSearch:
        variables = np.flatnonzero(self._owner[self._context.problem.site_of] == group)
        search = GroupSearch(variables, self._fresh(variables))
        self._origins[search] = self._context.point[variables]
        return search

    def _revive(self, search: GroupSearch) -> bool:
        """A stagnant group starts again around its best, unless its last start found no better."""
        best = self._context.point[search.variables]
        if not search.stagnant or np.array_equal(best, self._origins[search]):
            return False
        search.optimizer, self._origins[search] = self._fresh(search.variables), best
        search.unchanged = 0
        return True

    def _next_lanes(self, way: Contender) -> list[Lane]:
        waiting = self._joined if way is self._in_turns else {}
        lanes = [lane for group, lane in enumerate(self._apart) if group not in waiting]
        if waiting:
            lanes.append(Lane(np.flatnonzero(np.isin(self._owner, [*waiting])), next(self._turns)))
        return lanes

    def _neighbours(self, lane: Lane) -> Floats:
        """The values of the other variables that bear on its search."""
        if self._owner[lane.sites[0]] not in self._joined:
            return np.empty(0)
        others = np.isin(self._owner[self._context.problem.site_of], [*self._joined])
        others[lane.search.variables] = False
        return self._context.point[others]

    def _join(self, lanes: Sequence[Lane], cause: str) -> None:
        new = {int(k) for lane in lanes for k in self._owner[lane.sites]}.difference(self._joined)
        if len(lanes) > 1 and new:
            self._trace.note(cause + _JOINED)
            self._joined |= {group: self._search(group) for group in sorted(new)}
            self._turns = self._cycles([*self._joined.values()])
            self._ways = self._cycles([self._in_turns, self._at_once])

    def _cycles(self, contenders: Sequence[Visited]) -> Iterator[Visited]:
        while True:
            yield from cycle(contenders, lambda: self._context.outcome.cost)
