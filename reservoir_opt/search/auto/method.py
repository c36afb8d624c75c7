"""The default method: obvious points, grouping, a search of all groups at once, fewer changes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reservoir_opt.problem import (
    IDLE,
    BudgetExhausted,
    Floats,
    Grouping,
    Objective,
    Outcome,
    Problem,
    Silent,
    Trace,
    Watched,
)
from reservoir_opt.search.auto import notes
from reservoir_opt.search.auto.all_groups import Assembly, Lane, run_lanes
from reservoir_opt.search.auto.group_search import GroupSearch
from reservoir_opt.search.auto.groups import Groups, covering, merged, share_a_cap, shared_margin
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.samples import sample, sample_sizes
from reservoir_opt.search.auto.simplify import simplify
from reservoir_opt.search.auto.space import Search, Space, Trial
from reservoir_opt.search.auto.uniform import USUAL_TRIALS, uniform_search
from reservoir_opt.search.auto.worth import prices
from reservoir_opt.search.constraints import repair, tidy

_Strategy = Callable[[GroupSearch, Trial], Search[Trial]]

# Where groups share a limit, as shares of the budget. By the first they show whether they are far
# over it, and by the second they have found their own optima. On probes a joint descent is slow, so
# it only trades a cap, until the third.
_STAGES = (0.2, 0.55, 0.85)
_NEAR = 0.02  # a margin that is likely to bind once each group has found its optimum
_FAR_OVER = -0.3  # a margin at which the groups' own optima say little of the joint one
FOR_SIMPLIFYING = 0.15  # of the budget: more takes from the search what it saves in changes
_HALVINGS = 8  # of the range of counts of changes, which settle it to a few percent
_REPAIRS = 18  # evaluations after each halving, on gradients: one whole descent
_ROUND_DIGITS = (3, 2)  # tried in turn, for as long as the cost allows
_FOR_ROUNDING = 20  # evaluations that pay for one try
_FOR_CHANGES = 0.8  # of the simplicity. Rounding has the rest
# On an ensemble. The samples and the whole get about as many simulations as each other, and the
# obvious points a tenth, which is about their share with one realization.
_FOR_SAMPLES, _FOR_SAMPLED_LADDER = 0.45, 0.1
_SURVEY = 90  # evaluations that the first sample must afford: a race of three, and its winner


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
    """Search until `BudgetExhausted`, or until all groups have converged.

    Outcomes must have `parts` and `achieved`. `find_groups` may give None or an incomplete
    grouping if the budget is too small, and is then asked again if the budget is extended.
    The last evaluations look for simpler points, within the share `simplicity` of the best cost.
    Unless it `explores`, it only descends from the start until the budget is extended.
    Groups that are `known` stand if they are complete, or no evaluation is left to find others.
    """
    trace.phase("start")
    problem = replace(problem, start=repair(problem, problem.start))
    record = Watched(problem, objective)
    record(problem.start[None])
    method = _Method(problem, roles, trace, seed)
    grouping = None
    while record.remaining:  # once for the budget, and once for each extension
        end = record.used + record.remaining
        if grouping is None or not grouping.complete:
            trace.phase("start")
            if explores:
                try_uniform(roles, record)
            stands = (known and known.complete) or record.used >= end
            grouping = known if stands else find_groups(record)
            method.adopt(grouping)
        if record.used < end:
            trace.phase("search")
            method.search(record, end, simplicity, races=explores)
        if record.used < end:
            return
        explores = True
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
    for_simplifying: float = FOR_SIMPLIFYING,
    samples: bool = True,
    trace: Trace | None = None,
) -> tuple[Floats, Outcome]:
    """Improve on the problem's start within its bounds, until the budget ends or it converges.

    With `races` it also looks for other optima than the nearest. Returns the best point or, with
    `simplicity`, the simplest one found within that share of it, by the share `for_simplifying` of
    the budget. Without `samples`, every step of an ensemble is on all realizations.
    """
    problem = replace(problem, start=repair(problem, problem.start))
    record = Watched(problem, objective)
    record(problem.start[None])
    method = _Method(problem, roles, trace or Silent(), seed, samples, for_simplifying)
    method.adopt(Grouping(tuple(map(tuple, groups))))
    return method.search(record, record.used + record.remaining, simplicity, races=races)[:2]


def try_uniform(roles: Roles, record: Watched) -> None:
    """Evaluate the obvious points, with all sites as one group. On an ensemble, only the best."""
    problem, judge = record.problem, record
    simulations = int(_FOR_SAMPLED_LADDER * record.remaining * problem.realizations)
    sizes = sample_sizes(problem.realizations, simulations, USUAL_TRIALS)
    if sizes and record.remaining > 1 and not record.outcome.failed:
        most = (record.remaining - 1) * problem.realizations
        judge = sample(record, sizes[0], min(most, 2 * USUAL_TRIALS * sizes[0]))
        judge(record.point[None])
    space = Space(judge.problem, roles, [range(problem.site_count)], judge.point)
    start = space.recalled(judge.point, judge.outcome)
    lane = Lane(space, uniform_search(space, start), start, follows=False)
    best = run_lanes([lane], judge, judge.used + judge.remaining)
    record(best.point[None])


def best_uniform(problem: Problem, roles: Roles, objective: Objective) -> Floats:
    """Of those that the budget covers."""
    record = Watched(replace(problem, start=repair(problem, problem.start)), objective)
    try_uniform(roles, record)
    return record.point


class _Method:
    def __init__(
        self,
        problem: Problem,
        roles: Roles,
        trace: Trace,
        seed: int,
        samples: bool = True,
        for_simplifying: float = FOR_SIMPLIFYING,
    ) -> None:
        self._problem, self._roles, self._trace, self._samples = problem, roles, trace, samples
        self._for_simplifying = for_simplifying
        self._seeds = np.random.SeedSequence(seed)
        self._groups: Groups = [tuple(range(problem.site_count))]
        self._grouping = Grouping(tuple(self._groups))
        self._occasion: str | None = ""  # None once the strategy for this budget has been told
        self._searches: list[GroupSearch] = []  # the latest
        self._end = 0  # of the stage in hand

    def adopt(self, grouping: Grouping | None) -> None:
        if grouping is None:
            self._grouping = replace(self._grouping, notes=(notes.NO_GROUPS,))
        else:
            self._grouping, self._groups = grouping, covering(self._problem, grouping.groups)
        self._trace.grouped(self._grouping)

    def search(self, record: Watched, end: int, simplicity: float, races: bool = True) -> Assembly:
        evaluations = end - record.used
        has_time = np.bincount(self._problem.site_of).max() > 1
        rounding = min(evaluations // _FOR_ROUNDING, len(_ROUND_DIGITS)) if simplicity else 0
        most = _HALVINGS * (1 + _REPAIRS * self._problem.gradients)
        joining = min(int(self._for_simplifying * evaluations), most)
        last = end - rounding - (joining if simplicity and has_time else 0)

        best = Assembly(record.point, record.outcome, [])
        # Each group has a uniform level of its own, but on an ensemble those plans are too dear.
        uniform = len(self._groups) > 1 and self._problem.realizations == 1
        strategy = partial(GroupSearch.explore, uniform=uniform) if races else GroupSearch.refine
        if self._samples and (sampled := self._on_samples(record, last, races)):
            best, strategy = sampled, GroupSearch.refine
        best = self._improve(record, best, strategy, last)
        converged = record.used < last - 1  # an assembly that is a repeat leaves one
        self._occasion = None
        if self._problem.gradients:
            self._trace.priced(*prices(self._problem, self._roles, self._searches))

        if best.outcome.rank > record.outcome.rank:
            best = Assembly(record.point, record.outcome, [])
        bar = best.outcome.cost + simplicity * abs(best.outcome.cost)
        if simplicity and has_time and not best.outcome.failed:
            allowance = _FOR_CHANGES * simplicity * abs(best.outcome.cost)
            best = self._simplify(record, best, allowance, end - rounding, idle=converged)
        for digits in _ROUND_DIGITS[:rounding]:
            point = self._with_idle_closed(best) if digits == _ROUND_DIGITS[0] else best.point
            point = tidy(self._problem, point, digits)
            if (outcome := record(point[None])[0]).rank <= (best.outcome.violation, bar):
                best = Assembly(point, outcome, [])
        if not converged and record.used < end:  # some of these were repeats
            self._run(record, best, GroupSearch.fill, end, together=True)
        self._occasion = "With the budget extended: "
        return best

    def _with_idle_closed(self, best: Assembly) -> Floats:
        x, achieved = best.point, best.outcome.achieved
        if achieved is None:
            return x
        return np.where((achieved < IDLE * x) & (self._problem.lower == 0), 0.0, x)

    def _on_samples(self, record: Watched, end: int, races: bool) -> Assembly | None:
        """The last sample's best point, on all realizations. None if samples would not help."""
        problem, count = self._problem, self._problem.realizations
        simulations = int(_FOR_SAMPLES * (end - record.used) * count)
        sizes = sample_sizes(count, simulations, _SURVEY)
        # Each sample's result is run on all, so that an interrupted run has it.
        sizes = sizes[: max((end - record.used) // 3, end - record.used > 1)]
        if not sizes or not problem.gradients or record.outcome.failed:
            return None
        self._trace.note(notes.sampling(sizes, count))
        if len(sizes) > 1:  # then the ensemble is large, and steps on all of it are the dearest
            simulations = int((1 - _FOR_SAMPLES / 2) * (end - record.used - len(sizes)) * count)
        best = Assembly(record.point, record.outcome, [])
        for size in sizes:
            few = sample(record, size, max(simulations // len(sizes), size))
            start = Assembly(best.point, few(best.point[None])[0], [])
            survey = partial(GroupSearch.survey, uniform=len(self._groups) > 1)
            strategy = survey if races and size == sizes[0] else GroupSearch.refine
            point = self._improve(few, start, strategy, few.used + few.remaining).point
            outcome = record(point[None])[0]
            if outcome.cost < best.outcome.cost or outcome.rank < best.outcome.rank:
                best = Assembly(point, outcome, [])
        return best

    def _improve(self, record: Watched, best: Assembly, strategy: _Strategy, end: int) -> Assembly:
        """Each group by itself, and then all together if they come up against a shared limit."""
        problem, roles, first = self._problem, self._roles, record.used
        trial, joining, parting = (first + int(share * (end - first)) for share in _STAGES)

        def margin(now: Assembly) -> float:
            return shared_margin(roles, self._groups, now.outcome)

        def tied(now: Assembly) -> bool:
            return margin(now) < _NEAR or share_a_cap(problem, self._groups, now.point)

        def is_time(now: Assembly) -> bool:
            return tied(now) and record.used >= (trial if margin(now) < _FAR_OVER else joining)

        best = self._run(record, best, strategy, end, until=is_time)
        if not tied(best) or record.used >= end:
            return best
        by_margin = margin(best) < _NEAR
        self._trace.note(notes.SHARED_MARGIN if by_margin else notes.SHARED_CAP)
        if margin(best) < _FAR_OVER:
            best = Assembly(record.point, record.outcome, [])
        if by_margin or problem.gradients:
            return self._run(record, best, GroupSearch.refine, end, together=True)
        best = self._run(record, best, GroupSearch.refine, parting, together=True)
        return self._run(record, best, GroupSearch.refine, end)

    def _run(
        self,
        record: Watched,
        best: Assembly,
        strategy: _Strategy,
        end: int,
        *,
        together: bool = False,
        until: Callable[[Assembly], bool] | None = None,
    ) -> Assembly:
        """A lane for each group, or one for all `together`."""
        while record.used < end:
            blocks = [self._groups] if together else [[group] for group in self._groups]
            best = run_lanes(self._lanes(record, best, blocks, strategy, end), record, end, until)
            if not best.disturbed:
                break
            self._merge(best.disturbed, record.used)
            best = Assembly(record.point, record.outcome, [])
        return best

    def _lanes(
        self, record: Watched, best: Assembly, blocks: list[Groups], strategy: _Strategy, end: int
    ) -> list[Lane]:
        self._end = end - (len(blocks) > 1)  # the very last evaluation assembles the groups
        spaces = [Space(record.problem, self._roles, block, best.point) for block in blocks]
        if self._occasion is not None:
            self._trace.note(self._occasion + notes.strategy(spaces, end - record.used))
            self._occasion = None
        randoms = map(np.random.default_rng, self._seeds.spawn(len(spaces)))
        left = partial(self._left, record)
        self._searches = [GroupSearch(*pair, left) for pair in zip(spaces, randoms, strict=True)]
        starts = [space.recalled(best.point, best.outcome) for space in spaces]
        return [
            Lane(search.space, strategy(search, start), start)
            for search, start in zip(self._searches, starts, strict=True)
        ]

    def _left(self, record: Watched) -> int:
        return max(self._end - record.used, 0)

    def _simplify(
        self, record: Watched, best: Assembly, allowance: float, end: int, *, idle: bool
    ) -> Assembly:
        """The latest searches go on, since they know the prices of the limits."""
        self._end = end - (len(self._searches) > 1)
        searches = self._searches
        for search in searches:
            space = Space(record.problem, self._roles, search.space.blocks, best.point)
            search.move_to(space, partial(self._left, record))
        starts = [search.space.recalled(best.point, best.outcome) for search in searches]
        total = sum(abs(start.rank[1]) for start in starts) or 1.0
        lanes = []
        for search, start in zip(searches, starts, strict=True):
            own = allowance * abs(start.rank[1]) / total
            steps = simplify(search, start, own, idle=idle)
            lanes.append(Lane(search.space, steps, start, follows=False, digits=_ROUND_DIGITS[0]))
        simplest = run_lanes(lanes, record, end)
        return simplest if simplest.outcome.violation <= best.outcome.violation else best

    def _merge(self, disturbed: list[int], used: int) -> None:
        before, self._groups = self._groups, merged(self._problem, self._groups, disturbed)
        note = notes.merging(used, len(before) - len(self._groups) + 1)
        self._grouping = replace(self._grouping, groups=tuple(self._groups), notes=(note,))
        self._trace.grouped(self._grouping)
