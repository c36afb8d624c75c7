"""The default method: obvious points, grouping, and then a search of all groups at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.problem import (
    BudgetExhausted,
    Floats,
    Grouping,
    Ints,
    Objective,
    Problem,
    Trace,
    Watched,
)
from reservoir_opt.search.auto.all_groups import Lane, run_lanes
from reservoir_opt.search.auto.descent import probe_count
from reservoir_opt.search.auto.race import GroupSearch, runner_count
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.space import Search, Space, Trial
from reservoir_opt.search.auto.uniform import uniform_search
from reservoir_opt.search.constraints import repair
from reservoir_opt.wording import counted

Groups = list[tuple[int, ...]]
_Strategy = Callable[[GroupSearch, Trial], Search[None]]

# Where groups share a cap: the shares of the budget spent when trading it begins, and ends.
_TRADING = (0.6, 0.85)
_NEARLY_FULL = 0.9  # of a cap


def auto_search(
    problem: Problem,
    roles: Roles,
    objective: Objective,
    trace: Trace,
    *,
    find_groups: Callable[[Objective], Grouping | None],
    seed: int,
) -> None:
    """Search until `BudgetExhausted`, or until all groups have converged.

    Outcomes must have `parts` and `achieved`. `find_groups` may give None or an incomplete
    grouping if the budget is too small, and is then asked again if the budget is extended.
    """
    trace.phase("start")
    problem = replace(problem, start=repair(problem, problem.start))
    record = Watched(problem, objective)
    record(problem.start[None])
    method = _Method(problem, roles, record, trace, seed)
    grouping = None
    while record.remaining:  # once for the budget, and once for each extension
        end = record.used + record.remaining
        if grouping is None or not grouping.complete:
            trace.phase("start")
            try_uniform(problem, roles, record)
            grouping = find_groups(record) if record.used < end else None
            method.adopt(grouping)
        if record.used < end:
            trace.phase("search")
            method.search(end)
        if record.used < end:
            return
    raise BudgetExhausted


def try_uniform(problem: Problem, roles: Roles, record: Watched) -> None:
    """Evaluate the obvious points, with all sites as one group."""
    space = Space(problem, roles, [range(problem.site_count)], record.point)
    start = space.trial(record.point, record.outcome)
    lane = Lane(space, uniform_search(space, start), start)
    run_lanes([lane], record, record.used + record.remaining)


def best_uniform(problem: Problem, roles: Roles, objective: Objective) -> Floats:
    """Of those that the budget covers."""
    record = Watched(replace(problem, start=repair(problem, problem.start)), objective)
    try_uniform(problem, roles, record)
    return record.point


class _Method:
    def __init__(
        self, problem: Problem, roles: Roles, record: Watched, trace: Trace, seed: int
    ) -> None:
        self._problem, self._roles, self._record, self._trace = problem, roles, record, trace
        self._seeds = np.random.SeedSequence(seed)
        self._groups: Groups = [tuple(range(problem.site_count))]
        self._grouping = Grouping(tuple(self._groups))
        self._occasion = ""

    def adopt(self, grouping: Grouping | None) -> None:
        if grouping is None:
            note = "The budget is too small to look for groups, so all wells count as one."
            self._grouping = replace(self._grouping, notes=(note,))
        else:
            self._grouping, self._groups = grouping, _covering(self._problem, grouping.groups)
        self._trace.grouped(self._grouping)

    def search(self, end: int) -> None:
        record, evaluations = self._record, end - self._record.used
        begin_trading, end_trading = (record.used + int(share * evaluations) for share in _TRADING)
        lanes = self._lanes(GroupSearch.explore, end)
        self._trace.note(self._occasion + _describe([lane.space for lane in lanes], evaluations))
        self._occasion = "With the budget extended: "
        if len(lanes) > 1 and any(lane.space.capped for lane in lanes):
            lanes = self._advance(lanes, begin_trading, end)
            if self._groups_compete():
                self._trace.note(
                    "A cap that groups share is nearly full. Each group keeps within a share of "
                    "it, and a descent on all groups together moves the shares to where they earn "
                    "most."
                )
                self._refine_together(end_trading)
                lanes = self._lanes(GroupSearch.persist, end)
        self._advance(lanes, end, end)
        if record.used == end - 1:  # kept for an assembly that turned out to be a repeat
            self._refine_together(end)

    def _advance(self, lanes: list[Lane], pause: int, end: int) -> list[Lane]:
        """Run until `pause` evaluations are used. Returns the lanes, new ones if groups merged."""
        while disturbed := run_lanes(lanes, self._record, pause):
            self._merge(disturbed)
            lanes = self._lanes(GroupSearch.explore, end)
        return lanes

    def _refine_together(self, end: int) -> None:
        run_lanes([self._lane(self._groups, GroupSearch.refine, end)], self._record, end)

    def _lanes(self, search: _Strategy, end: int) -> list[Lane]:
        last = end - (len(self._groups) > 1)  # the very last evaluation assembles the groups
        return [self._lane([group], search, last) for group in self._groups]

    def _lane(self, blocks: Groups, search: _Strategy, last: int) -> Lane:
        record, space = self._record, self._space(blocks)
        start = space.trial(record.point, record.outcome)
        random = np.random.default_rng(self._seeds.spawn(1)[0])
        searches = GroupSearch(space, random, lambda: max(last - record.used, 0))
        return Lane(space, search(searches, start), start)

    def _space(self, blocks: Groups) -> Space:
        return Space(self._problem, self._roles, blocks, self._record.point)

    def _groups_compete(self) -> bool:
        """Whether the best point nearly fills a cap that covers several groups."""
        limits = self._problem.limits
        assert limits is not None
        in_group = [np.isin(self._problem.site_of, group).astype(float) for group in self._groups]
        shared = sum((limits.caps @ members > 0).astype(int) for members in in_group) > 1
        full = limits.caps @ self._record.point > _NEARLY_FULL * limits.cap_values
        return bool(np.any(shared & full))

    def _merge(self, disturbed: list[int]) -> None:
        """Join the groups whose costs moved. If only one did, the nearest is the likely cause."""
        joined = [self._groups[position] for position in disturbed]
        kept = [group for group in self._groups if group not in joined]
        if len(joined) == 1:
            site = _nearest(self._problem, joined[0], np.concatenate(kept))
            joined += [group for group in kept if site in group]
            kept.remove(joined[1])
        self._groups = sorted([*kept, tuple(sorted(site for group in joined for site in group))])
        note = (
            f"After {counted(self._record.used, 'plan')}, {counted(len(joined), 'group')} proved "
            "not to be independent: their best targets gave another cash flow together than "
            "apart. They are searched as one from there on."
        )
        self._grouping = replace(self._grouping, groups=tuple(self._groups), notes=(note,))
        self._trace.grouped(self._grouping)


def _describe(spaces: Sequence[Space], evaluations: int) -> str:
    largest = max(spaces, key=lambda space: space.size)
    racing = sum(runner_count(space, evaluations) > 1 for space in spaces)
    plans, targets = counted(evaluations, "plan"), counted(largest.size, "target")
    race = "ensemble-gradient descents race from several injection patterns"
    descent = f"one ensemble-gradient descent with {probe_count(largest)} probes a step"
    if len(spaces) == 1:
        if racing:
            return (
                f"{plans} for {targets} leave room to look beyond the nearest optimum, so {race}."
            )
        return f"{plans} are few for {targets}, so the search is {descent}, from the best start."
    opening = (
        f"Each of {plans} tries a candidate for all {len(spaces):,} groups at once, scored on "
        "the group's own wells."
    )
    if racing == len(spaces):
        return f"{opening} That is enough for up to {targets} a group, so in each {race}."
    if not racing:
        return f"{opening} That is few for up to {targets} a group, so each gets {descent}."
    return f"{opening} In the {racing:,} with few targets {race}; the rest get one descent each."


def _covering(problem: Problem, groups: Sequence[Sequence[int]]) -> Groups:
    """Groups that all have variables and hold every site. A site left over joins the nearest."""
    label = np.full(problem.site_count, -1)
    for number, group in enumerate(groups):
        if any(len(problem.variables_of[site]) for site in group):
            label[list(group)] = number
    placed = np.flatnonzero(label >= 0)
    if not len(placed):
        return [tuple(range(problem.site_count))]
    for site in np.flatnonzero(label < 0):
        label[site] = label[_nearest(problem, [int(site)], placed)]
    return [tuple(np.flatnonzero(label == number).tolist()) for number in np.unique(label)]


def _nearest(problem: Problem, sites: Sequence[int], others: Ints) -> int:
    """The one of `others` that lies nearest to the middle of `sites`."""
    if problem.coordinates is None:
        return int(others[0])
    middle = problem.coordinates[list(sites)].mean(axis=0)
    return int(others[np.argmin(np.linalg.norm(problem.coordinates[others] - middle, axis=1))])
