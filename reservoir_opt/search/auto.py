"""The default method: obvious points, grouping, and then a search of all groups at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.problem import BudgetExhausted, Grouping, Ints, Objective, Problem, Trace
from reservoir_opt.search.constraints import repair
from reservoir_opt.search.descent import probe_count
from reservoir_opt.search.lockstep import Lane, Record, run_lanes
from reservoir_opt.search.race import GroupSearch, runner_count
from reservoir_opt.search.roles import Roles
from reservoir_opt.search.space import Search, Space, Trial
from reservoir_opt.search.starts import uniform_search
from reservoir_opt.wording import counted

Groups = list[tuple[int, ...]]

# Where groups share a cap: the shares of the budget spent before trading it, and on trading it.
_BEFORE_TRADING, _TRADING = 0.5, 0.25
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
    """Search until `BudgetExhausted`, or until no new point turns up.

    Outcomes must have `parts` and `achieved`. `find_groups` may give None or an incomplete
    grouping if the budget is too small, and is then asked again if the budget is extended.
    """
    trace.phase("start")
    record = Record(problem, objective, repair(problem, problem.start))
    method = _Method(problem, roles, record, trace, seed)
    grouping = None
    while record.remaining:  # once for the budget, and once for each extension
        end = record.used + record.remaining
        if grouping is None or not grouping.complete:
            trace.phase("start")
            method.try_uniform(end)
            grouping = find_groups(record) if record.used < end else None
            method.adopt(grouping)
        if record.used < end:
            trace.phase("search")
            method.search(end)
        if record.used < end:
            return
    raise BudgetExhausted


class _Method:
    def __init__(
        self, problem: Problem, roles: Roles, record: Record, trace: Trace, seed: int
    ) -> None:
        self._problem, self._roles, self._record, self._trace = problem, roles, record, trace
        self._seeds = np.random.SeedSequence(seed)
        self._everything: Groups = [tuple(range(problem.site_count))]
        self._groups = self._everything
        self._grouping = Grouping(tuple(self._everything))

    def try_uniform(self, end: int) -> None:
        space = self._space(self._everything)
        start = space.trial(self._record.point, self._record.outcome)
        run_lanes([Lane(space, uniform_search(space, start), start)], self._record, end)

    def adopt(self, grouping: Grouping | None) -> None:
        if grouping is None:
            note = "The budget is too small to look for groups, so all wells count as one."
            self._grouping = replace(self._grouping, notes=(note,))
        else:
            self._grouping, self._groups = grouping, _covering(self._problem, grouping.groups)
        self._trace.grouped(self._grouping)

    def search(self, end: int) -> None:
        record, evaluations = self._record, end - self._record.used
        self._trace.note(_describe([self._space([group]) for group in self._groups], evaluations))
        if len(self._shared_caps(whole_range=True)):
            self._search_apart(record.used + int(_BEFORE_TRADING * evaluations))
            if len(self._shared_caps(whole_range=False)):
                self._trace.note(
                    "A cap that groups share is nearly full. Each group keeps within a share of "
                    "it, and a descent on all groups together moves the shares to where they earn "
                    "most."
                )
                self._search_together(record.used + int(_TRADING * evaluations))
        self._search_apart(end)
        if record.used == end - 1:  # kept for an assembly that turned out to be a repeat
            self._search_together(end)

    def _search_apart(self, end: int) -> None:
        while disturbed := self._run([[group] for group in self._groups], GroupSearch.explore, end):
            self._merge(disturbed)

    def _search_together(self, end: int) -> None:
        self._run([self._groups], GroupSearch.refine, end)

    def _run(
        self, parts: list[Groups], search: Callable[[GroupSearch, Trial], Search[None]], end: int
    ) -> list[int]:
        record = self._record
        if record.used >= end:
            return []
        last = end - (len(parts) > 1)
        lanes = []
        for blocks, seed in zip(parts, self._seeds.spawn(len(parts)), strict=True):
            space = self._space(blocks)
            start = space.trial(record.point, record.outcome)
            searches = GroupSearch(space, np.random.default_rng(seed), lambda: last - record.used)
            lanes.append(Lane(space, search(searches, start), start))
        return run_lanes(lanes, record, end)

    def _space(self, blocks: Groups) -> Space:
        return Space(self._problem, self._roles, blocks, self._record.point)

    def _shared_caps(self, *, whole_range: bool) -> Ints:
        """The caps over several groups that the bounds can break, or the best point nearly fills."""
        problem, limits = self._problem, self._problem.limits
        if limits is None:
            return np.empty(0, dtype=np.intp)
        label = np.empty(problem.site_count, dtype=np.intp)
        for number, group in enumerate(self._groups):
            label[list(group)] = number
        members = np.split(label[problem.site_of[limits.caps.indices]], limits.caps.indptr[1:-1])
        shared = np.array([len(set(labels.tolist())) > 1 for labels in members])
        used = limits.caps @ (problem.upper if whole_range else self._record.point / _NEARLY_FULL)
        return np.flatnonzero(shared & (used > limits.cap_values))

    def _merge(self, disturbed: list[int]) -> None:
        """Join the groups whose costs moved. If only one did, the likeliest cause is the nearest."""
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
        return f"{opening} That is ample for at most {targets} a group, so in each {race}."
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
        label[site] = label[_nearest(problem, [site], placed)]
    return [tuple(np.flatnonzero(label == number).tolist()) for number in np.unique(label)]


def _nearest(problem: Problem, sites: Sequence[int], others: Ints) -> int:
    """The one of `others` that lies nearest to the middle of `sites`."""
    if problem.coordinates is None:
        return int(others[0])
    middle = problem.coordinates[list(sites)].mean(axis=0)
    return int(others[np.argmin(np.linalg.norm(problem.coordinates[others] - middle, axis=1))])
