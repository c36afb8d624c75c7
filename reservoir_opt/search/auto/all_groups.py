"""All groups at once: each evaluation carries a candidate of every group's search."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reservoir_opt.problem import Charge, Floats, Outcome, Query, Watched
from reservoir_opt.search.auto.samples import in_turn
from reservoir_opt.search.auto.space import Probes, Search, Space, Trial
from reservoir_opt.search.constraints import DIGITS, tidy

# A group's cost may depend on the others by this share of its parts' magnitudes: a few times the
# noise that separate compartments show on each kind of simulator.
_TOLERANCE, _NOISY_TOLERANCE = 1e-3, 1e-2
_ASSEMBLY_GAP = 12  # evaluations between two assemblies, or a twentieth of those used: 5 to 8%


class Lane:
    """One group's search, with the points that it is waiting for."""

    def __init__(
        self,
        space: Space,
        search: Search[object],
        start: Trial,
        *,
        follows: bool = True,
        digits: int = DIGITS,
    ) -> None:
        """Unless it `follows` the best trial, `best` stays until the search returns another."""
        self.space, self.best = space, start
        self.waiting: list[Floats] = []
        self.singly = False  # whether each of them needs only one realization
        self._search, self._follows, self._digits = search, follows, digits
        self._trials: list[Trial] = []
        self._go_on(None)

    def tell(self, trial: Trial) -> None:
        """The trial of the first waiting point."""
        if self._follows and trial.realization is None and trial.rank < self.best.rank:
            self.best = trial
        self._trials.append(trial)
        self.waiting = self.waiting[1:]
        if not self.waiting:
            trials, self._trials = self._trials, []
            self._go_on(trials)

    def _go_on(self, trials: list[Trial] | None) -> None:
        try:
            asked = next(self._search) if trials is None else self._search.send(trials)
        except StopIteration as end:
            if not self._follows:
                self.best = end.value
            return
        self.singly = isinstance(asked, Probes)
        points = asked.points if isinstance(asked, Probes) else asked
        problem = self.space.problem
        if problem.limits is None:
            self.waiting = list(tidy(problem, points, self._digits))
        else:
            self.waiting = [tidy(problem, point, self._digits) for point in points]


class Assembly(NamedTuple):
    """The groups' best points together."""

    point: Floats
    outcome: Outcome
    disturbed: list[int]  # the positions of the lanes whose costs were not what they had been


def run_lanes(
    lanes: Sequence[Lane],
    record: Watched,
    end: int,
    until: Callable[[Assembly], bool] | None = None,
) -> Assembly:
    """Advance the lanes until `end` evaluations are used, or all their searches have ended.

    Now and then, and last of all, their best points are evaluated together. If some groups' costs
    then differ from what they were, they are not independent, and this stops early. So it does
    if `until` holds of them.
    """
    reserve = int(len(lanes) > 1)
    assembled, latest = record.used, _source(lanes[0])[1]
    while record.used < end - reserve and (busy := [lane for lane in lanes if lane.waiting]):
        # Probes cost so little that the other lanes can wait for them.
        busy = [lane for lane in busy if lane.singly] or busy
        each = record.problem.realizations if busy[0].singly else 1
        count = min((end - reserve - record.used) * each, *(len(lane.waiting) for lane in busy))
        points = np.tile(_together(lanes), (count, 1))
        for lane in busy:
            points[:, lane.space.variables] = lane.waiting[:count]
        queries = _queries(busy, record, latest, count)
        outcomes = record.ask(points, queries)
        for point, query, outcome in zip(points, queries, outcomes, strict=True):
            realization = query.realizations[0] if query.realizations else None
            if realization is None and not outcome.failed:
                latest = outcome
            for lane in busy:
                lane.tell(lane.space.trial(point, outcome, realization))
        gap = max(_ASSEMBLY_GAP, record.used // 20)
        if reserve and assembled + gap <= record.used < end - reserve:
            assembled = record.used
            assembly = _assemble(lanes, record)
            if assembly.disturbed or (until and until(assembly)):
                return assembly
    if not reserve:
        return Assembly(*_source(lanes[0]), [])
    if record.used < end:
        return _assemble(lanes, record)
    return Assembly(record.point, record.outcome, [])


def _queries(busy: Sequence[Lane], record: Watched, latest: Outcome, count: int) -> list[Query]:
    """The realizations' weights are those of the `latest` outcome, since a CVaR's move."""
    weights = np.ones(1) if latest.weights is None else latest.weights
    terms = [lane.space.lagrangian for lane in busy if lane.space.lagrangian]
    if busy[0].singly:
        odds = (weights + weights.mean()) / 2 if terms else weights  # limits hold on them all
        return [Query(realizations=(r,)) for r in in_turn(odds, record.simulations, count)]
    if not record.problem.gradients or not terms or latest.margins is None:
        return [Query(gradient=record.problem.gradients)] * count
    multipliers, penalties = np.zeros(latest.margins.shape), np.zeros(latest.margins.shape[1])
    for term in terms:
        multipliers[:, term.own], penalties[term.own] = term.multipliers, term.penalties
    return [Query(gradient=True, charge=Charge(multipliers, penalties, weights))] * count


def _source(lane: Lane) -> tuple[Floats, Outcome]:
    assert lane.best.source is not None
    return lane.best.source


def _together(lanes: Sequence[Lane]) -> Floats:
    point = _source(lanes[0])[0].copy()
    for lane in lanes:
        point[lane.space.variables] = lane.best.x
    return point


def _assemble(lanes: Sequence[Lane], record: Watched) -> Assembly:
    point = _together(lanes)
    outcome = record(point[None])[0]
    if outcome.failed:
        return Assembly(record.point, record.outcome, [])
    disturbed = []
    for position, lane in enumerate(lanes):
        trial = lane.space.trial(point, outcome)
        share = _NOISY_TOLERANCE if lane.space.problem.noisy else _TOLERANCE
        miss = abs(trial.rank[1] - lane.best.rank[1])
        if math.isfinite(miss) and miss > share * np.abs(trial.parts).sum():
            disturbed.append(position)
    return Assembly(point, outcome, disturbed)
