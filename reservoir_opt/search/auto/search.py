"""A descent from the best start, races against it while the budget lasts, and fewer changes."""

from dataclasses import replace

import numpy as np

from reservoir_opt.problem import Floats, Grouping, Silent, Trace, Watched
from reservoir_opt.search.auto import notes
from reservoir_opt.search.auto.descent.descent import FIRST_STEP, SLIGHT, STALLED, Descent
from reservoir_opt.search.auto.descent.probes import BATCH
from reservoir_opt.search.auto.descent.settling import USUAL_TRIES
from reservoir_opt.search.auto.groups import covering, disturbed, merged
from reservoir_opt.search.auto.race import challenge, race_cost, screen
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.samples import MINOR_SHARE, sample, sample_size
from reservoir_opt.search.auto.simplify import Simplifier
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.starts import Starts
from reservoir_opt.search.auto.trial import Trial

_ATTEMPTS = 8  # fruitless races in a row, before the search has converged
_SURVEY = 25  # evaluations that half of an ensemble's budget must afford, or it goes to a sample


class Search:
    """On one realization's gradients, its steps depend on the budget only near the end."""

    def __init__(self, record: Watched, roles: Roles, trace: Trace, seed: int) -> None:
        self._record, self._roles, self._trace = record, roles, trace
        self._random = np.random.default_rng(seed)
        self._starts = Starts(self._random)
        self._best: Descent | None = None
        self._fruitless = 0
        self.races = 0

    def begin(self, start: Floats, grouping: Grouping) -> None:
        self._start, self._best = start, None
        self._groups = covering(self._record.problem, grouping.groups)
        self._grouping = replace(grouping, groups=grouping.groups or tuple(self._groups))
        self.space = Space(self._record.problem, self._roles, self._groups)
        self._trace.grouped(self._grouping)

    def run(self, end: int, *, races: bool, simplicity: float, for_simplifying: float) -> Floats:
        """Until `end` evaluations are used, or it has converged. Returns the point to hand on."""
        record = self._record
        kept = int(for_simplifying * (end - record.used)) if simplicity else 0
        last = end - (kept if self.space.follows.any() else min(kept, Simplifier.ROUNDINGS))
        on_a_sample = races and self._begin_on_a_sample(last)
        radius = 1.0 if races else FIRST_STEP  # a start to refine is near its optimum
        self._best = (
            self._best or self._descent(self._start, radius) or self._descent(record.point, 1.0)
        )
        if self._best is None:
            return record.point
        searched = None
        while searched is not self._best:  # again if groups were joined
            searched = self._best
            self._optimize(last, races and not on_a_sample)
            is_within = self._settle(end)
        at_optimum = self._best.has_stalled(SLIGHT) and not self._best.has_failed
        is_done = self._fruitless == _ATTEMPTS or not races
        converged = at_optimum and is_done and is_within
        if record.problem.gradients and (
            priced := [p for p in self._best.proposals if p.is_within]
        ):
            caps, margins = [p.cap_prices for p in priced], [p.multipliers for p in priced]
            self._trace.priced(np.array(caps), np.array(margins))
        point = record.point
        if simplicity and not record.outcome.violation:
            point = Simplifier(self._best, record, simplicity).run(end)
        before = record.outcome
        # What is left over goes to the search, or the run would pass for one that has converged.
        while not converged and (used := record.used) < end:
            self._best.run(end, SLIGHT)
            if record.used < end:
                starts = self._starts.next(self.space, self._best.best, 1)
                challenge(self._best, starts, record, end - USUAL_TRIES * self._best.is_limited)
                self._settle(end)
            if record.used == used:
                record(starts)
            converged = record.used == used
        bar = before.violation, before.cost - simplicity * abs(before.cost)
        return record.point if record.outcome.rank < bar else point

    def _optimize(self, end: int, races: bool) -> None:
        record, budget = self._record, max(end - self._record.used, 0)
        end -= min(self.space.group_count > 1, budget // 2)  # to put the groups together
        assert self._best
        count = int(MINOR_SHARE * budget)
        # Descents on probes are too dear to race much, but each group can pick its own start.
        if races and count and self.space.group_count > 1 and not record.problem.gradients:
            most = min(count, _ATTEMPTS * BATCH)
            screen(self._best, self._starts.next(self.space, self._best.best, most), record)
        self._descend(end, budget, STALLED)
        races_end = end - count  # the winner then goes on to its optimum
        cost = race_cost(self.space, BATCH)
        while races and self._fruitless < _ATTEMPTS and record.used + cost < races_end:
            if not self._fruitless:  # so that a run that is cut short has the best so far
                self._settle(races_end)
            starts = self._starts.next(self.space, self._best.best, BATCH)
            gained = challenge(self._best, starts, record, races_end)
            self._fruitless, self.races = 0 if gained else self._fruitless + 1, self.races + 1
        self._best.gains = []
        self._descend(end, budget, SLIGHT)

    def _descend(self, end: int, budget: int, share: float) -> None:
        best, record = self._best, self._record
        assert best
        settling = min(USUAL_TRIES, budget // 2)
        best.run(end, share, until=lambda: best.is_limited and record.used >= end - settling)

    def _descent(self, x: Floats, radius: float) -> Descent | None:
        start = Trial.at(x, self._record) if self._record.remaining else None
        return (
            Descent(self.space, self._record, start, self._random, radius=radius) if start else None
        )

    def _settle(self, end: int) -> bool:
        """Whether the best point came within the limits. Groups whose costs move are joined."""
        assert self._best
        apart, whole = self._best.best, self._best.settle(end)
        if np.array_equal(whole.x, apart.x) and (moved := disturbed(self.space, apart, whole)):
            groups = merged(self._record.problem, self._groups, moved)
            note = notes.merging(self._record.used, len(self._groups) - len(groups) + 1)
            self.begin(whole.x, replace(self._grouping, groups=tuple(groups), notes=(note,)))
            start = replace(whole, gradient=None)
            self._best = Descent(self.space, self._record, start, self._random)
            self._fruitless = 0
        return not whole.outcome.violation

    def _begin_on_a_sample(self, end: int) -> bool:
        """From the best point of a few realizations, if the budget is too small for all."""
        record, count = self._record, self._record.problem.realizations
        simulations = (end - record.used) * count // 2
        size = sample_size(count, simulations, _SURVEY)
        if not size or not record.problem.gradients or record.outcome.failed or simulations < count:
            return False
        self._trace.note(notes.sampling(size, count))
        few = sample(record, size, simulations)
        search = Search(few, self._roles, Silent(), int(self._random.integers(2**62)))
        search.begin(self._best.best.x if self._best else self._start, self._grouping)
        self._start = search.run(few.remaining, races=True, simplicity=0.0, for_simplifying=0.0)
        self._best, self.races = None, self.races + search.races
        return True
