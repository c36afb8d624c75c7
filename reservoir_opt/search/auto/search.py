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
        self._best: Descent | None = None  # where an extended budget goes on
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
        best = self._best or self._descent(self._start, radius) or self._descent(record.point, 1.0)
        if best is None:
            return record.point
        self._best = None
        while best is not self._best:  # again if groups were joined
            best = self._best = self._explored(best, last, races and not on_a_sample)
            converged = best.has_converged and (self._fruitless == _ATTEMPTS or not races)
            if not converged:
                self._use_up(best, last - self._to_settle(best))
            best, is_within = self._settled(best, end)
        if record.problem.gradients and (priced := [p for p in best.proposals if p.is_within]):
            caps, margins = [p.cap_prices for p in priced], [p.multipliers for p in priced]
            self._trace.priced(np.array(caps), np.array(margins))
        point = record.point
        if simplicity and not record.outcome.violation:
            point, best = Simplifier(best, record, simplicity).run(end)
        before = record.outcome
        if not (converged and is_within):
            self._use_up(best, end - self._to_settle(best))
            best.settle(end)
            self._use_up(best, end)
        bar = before.violation, before.cost - simplicity * abs(before.cost)
        return record.point if record.outcome.rank < bar else point

    def _explored(self, best: Descent, end: int, races: bool) -> Descent:
        """Descend, race other starts against it, and take the winner to its optimum."""
        record, budget = self._record, max(end - self._record.used, 0)
        count = int(MINOR_SHARE * budget)
        # Descents on probes are too dear to race much, but each group can pick its own start.
        if races and count and self.space.group_count > 1 and not record.problem.gradients:
            most = min(count, _ATTEMPTS * BATCH)
            screen(best, self._starts.next(self.space, best.best, most), record)

        def must_settle() -> bool:
            return record.used >= end - min(self._to_settle(best), budget // 2)

        best.run(end, STALLED, until=must_settle)
        races_end = end - count  # the winner then goes on to its optimum
        cost = race_cost(self.space, BATCH)
        while races and self._fruitless < _ATTEMPTS and record.used + cost < races_end:
            if not self._fruitless:  # so that a run that is cut short has the best so far
                best, _ = self._settled(best, races_end)
            starts = self._starts.next(self.space, best.best, BATCH)
            gained = challenge(best, starts, record, races_end)
            self._fruitless, self.races = 0 if gained else self._fruitless + 1, self.races + 1
        best.gains = []
        best.run(end, SLIGHT, until=must_settle)
        return best

    def _use_up(self, descent: Descent, end: int) -> None:
        """A run that left part of its budget would pass for one that has converged."""
        record = self._record
        while (used := record.used) < end:
            descent.gains = []
            descent.run(end, SLIGHT)
            if record.used == used:
                record(self._starts.next(self.space, descent.best, 1))
            if record.used == used:
                return

    def _to_settle(self, descent: Descent) -> int:
        """The evaluations that it takes to come inside the limits, and put the groups together."""
        return max(USUAL_TRIES * descent.is_limited, self.space.group_count > 1)

    def _descent(self, x: Floats, radius: float) -> Descent | None:
        start = Trial.at(x, self._record) if self._record.remaining else None
        return (
            Descent(self.space, self._record, start, self._random, radius=radius) if start else None
        )

    def _settled(self, best: Descent, end: int) -> tuple[Descent, bool]:
        """And whether it came within the limits. Groups whose costs moved are joined anew."""
        apart, whole = best.best, best.settle(end)
        if np.array_equal(whole.x, apart.x) and (moved := disturbed(self.space, apart, whole)):
            groups = merged(self._record.problem, self._groups, moved)
            note = notes.merging(self._record.used, len(self._groups) - len(groups) + 1)
            self.begin(whole.x, replace(self._grouping, groups=tuple(groups), notes=(note,)))
            best = Descent(self.space, self._record, replace(whole, gradient=None), self._random)
            self._fruitless = 0
        return best, not whole.outcome.violation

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
