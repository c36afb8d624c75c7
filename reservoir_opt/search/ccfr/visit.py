"""One visit to several groups at once: each evaluation carries a candidate of every lane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservoir_opt.problem import Floats, Ints, Outcome, Watched
from reservoir_opt.search.ccfr.shares import CapShares
from reservoir_opt.search.ccfr.turns import GroupSearch, Rank
from reservoir_opt.search.constraints import repair


@dataclass(frozen=True, eq=False)
class Lane:
    """Sites that are scored together, and the search among them whose turn it is."""

    sites: Ints
    search: GroupSearch

    def rank(self, outcome: Outcome) -> Rank:
        if outcome.failed or outcome.parts is None:
            return outcome.rank
        violation = 0.0 if outcome.violations is None else outcome.violations[self.sites].sum()
        return float(violation), math.fsum(outcome.parts[self.sites].tolist())


class Visit:
    """It starts from the context's best point. The lanes must hold every site once."""

    def __init__(self, context: Watched, lanes: Sequence[Lane]) -> None:
        self._context, self._lanes, self._background = context, lanes, context.point
        lane_of_site = np.empty(context.problem.site_count, dtype=np.intp)
        for number, lane in enumerate(lanes):
            lane_of_site[lane.sites] = number
        self._lane_of = lane_of_site[context.problem.site_of]
        self.shares = CapShares(context.problem, self._lane_of, context.point)
        self._best = context.point.copy()  # each lane's best, side by side
        self._ranks = [lane.rank(context.outcome) for lane in lanes]
        self._failed: list[bool] = []

    def run(self, generations: int) -> None:
        searches, before = [lane.search for lane in self._lanes], list(self._ranks)
        for _ in range(generations + any(not search.optimizer.scored for search in searches)):
            # A stagnant group rests at its best.
            if busy := [lane for lane in self._lanes if not lane.search.stagnant]:
                self._step(busy)
        for search, first, last in zip(searches, before, self._ranks, strict=True):
            search.credit(first, last)
            if search.stagnant:
                search.contribution = 0.0

    def competing(self) -> list[int]:
        """The lanes that share a cap which holds one of them back."""
        return list(self.shares.competing(self._best))

    def disturbed(self) -> list[int]:
        """Evaluate the lanes' bests together, and give the lanes that do not rank as they did."""
        outcome, everyone = self._assemble(), list(range(len(self._lanes)))
        # One lane's failure costs them all their candidate.
        if outcome.parts is None or 2 * sum(self._failed) > len(self._failed):
            return everyone
        share, found = self._context.problem.tolerance, []
        for number, (lane, then) in enumerate(zip(self._lanes, self._ranks, strict=True)):
            violation, cost = lane.rank(outcome)
            moved = abs(cost - then[1]) > share * np.abs(outcome.parts[lane.sites]).sum()
            if moved or not math.isclose(violation, then[0], rel_tol=share):
                found.append(number)
        return everyone if len(found) == 1 else found  # any of the others may be the cause

    def _step(self, busy: Sequence[Lane]) -> None:
        asked = [lane.search.optimizer.ask() for lane in busy]
        points = np.tile(self._background, (max(map(len, asked)), 1))
        for lane, candidates in zip(busy, asked, strict=True):
            points[: len(candidates), lane.search.variables] = candidates
        outcomes = self._evaluate(np.array([self._allowed(point) for point in points]))
        for lane, candidates in zip(busy, asked, strict=True):
            violations, costs = np.array([lane.rank(o) for o in outcomes[: len(candidates)]]).T
            lane.search.optimizer.tell(costs, violations)
            lane.search.count_generation()

    def _evaluate(self, points: Floats) -> list[Outcome]:
        """A budget's last evaluation is kept for the lanes' bests together."""
        outcomes: list[Outcome] = []
        while len(outcomes) < len(points):
            if (count := self._context.remaining - 1) < 1:
                self._assemble()
            batch = points[len(outcomes) :][: max(count, 1)]
            for point, outcome in zip(batch, self._context(batch), strict=True):
                outcomes.append(outcome)
                self._keep(point, outcome)
        return outcomes

    def _keep(self, point: Floats, outcome: Outcome) -> None:
        self._failed.append(outcome.failed)
        for number, lane in enumerate(self._lanes):
            if (rank := lane.rank(outcome)) < self._ranks[number]:
                self._ranks[number] = rank
                np.copyto(self._best, point, where=self._lane_of == number)

    def _assemble(self) -> Outcome:
        return self._context(repair(self._context.problem, self._best)[None])[0]

    def _allowed(self, point: Floats) -> Floats:
        """The second repair is for the round-off in a sum of shares."""
        return repair(self._context.problem, repair(self.shares.problem, point))
