"""The search within one group: races on a few spans of time, and then ever finer descents."""

import math
from collections.abc import Callable

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.descent.climb import Climb
from reservoir_opt.search.auto.descent.probing import step_cost
from reservoir_opt.search.auto.patterns import patterns
from reservoir_opt.search.auto.polish import polish, variations
from reservoir_opt.search.auto.race import distinct, race
from reservoir_opt.search.auto.space import BATCH, SLIGHT, Search, Space, Trial, best_of
from reservoir_opt.search.auto.spans import Spans, changes_in, is_coarser
from reservoir_opt.search.auto.uniform import uniform_search

# Spans of time. Each level holds the last, and 12 holds halves, thirds and quarters. Races on fewer
# than 3 miss the optima that flood hard at first and then ease off.
_LEVELS = (3, 12, 48, 192)
_COARSE_SHARE = 0.6  # of the evaluations, if there are finer levels
_DESCENT_STEPS = 12  # bring a descent on gradients most of the way, for any number of variables
_PER_VARIABLE = 4  # evaluations do the same for one on probes
_ITERATIONS_FOR_RACE = (10, 40)  # on probes, that pay for a second and a third runner in any case
_FIRST_RUNNERS, _MOST_RUNNERS = 5, 12  # more races of a few did better than one of many
_RACE_SHARE = 0.45  # of what is left, so that the winner can still reach its optimum
_RIVAL_SHARE = 0.8  # likewise for a search that challenges a fine start
_PATTERN_SHARE = 0.15  # likewise for the patterns from which the runners are chosen
_POLISH_PATIENCE = 3  # fruitless rounds
_ATTEMPTS = 6  # fruitless races, or descents from the best point, before a group has converged
_STEPS_AT_ONE_PRICE = 8  # on gradients. The prices need not wait for a descent's last percent
_SETTLED = 0.05  # share by which the prices still move, when they count as found
_PRESSING = 4  # descents left, from which keeping the limits comes first


def runner_count(space: Space, evaluations: int) -> int:
    """How many descents race first. With 1 there is no race."""
    size = _size_at(space, _LEVELS[0])
    if space.problem.gradients:
        return min(max(evaluations // (2 * _DESCENT_STEPS), 1), _FIRST_RUNNERS)
    iterations = evaluations // step_cost(space.problem, size)
    least = 1 + sum(iterations >= needed for needed in _ITERATIONS_FOR_RACE)
    return min(max(evaluations // (_PER_VARIABLE * size), least), _FIRST_RUNNERS)


class GroupSearch:
    """`left` tells how many evaluations remain. A search ends with them, or if it converges.

    The points that pass from one step to the next are the least costly with the limits' charge, and
    may break them slightly. The lane keeps the best one that does not.
    """

    def __init__(self, space: Space, random: np.random.Generator, left: Callable[[], int]) -> None:
        self.space, self.random, self._all_left = space, random, left
        self.latest: Trial | None = None  # where the last descent on gradients ended
        self._kept = 0  # evaluations that the step in hand must leave to later ones
        self._gradients = space.problem.gradients

    def left(self) -> int:
        return max(self._all_left() - self._kept, 0)

    def move_to(self, space: Space, left: Callable[[], int]) -> None:
        """The same sites with other shares of the caps, for a new search at the prices found."""
        space.lagrangian, self.space, self._kept = self.space.lagrangian, space, 0
        self._all_left = left  # the last search may have been that of a sample

    def within(self, evaluations: float, search: Search[Trial]) -> Search[Trial]:
        """Give a step at most so many."""
        outer = self._kept
        self._kept = max(self._all_left() - math.ceil(evaluations), outer)
        result = yield from search
        self._kept = outer
        return result

    def explore(self, start: Trial, *, uniform: bool) -> Search[Trial]:
        """All of it. A start that is finer than the races has the first half to itself."""
        space, level = self.space, _LEVELS[0]
        if uniform:
            start = best_of([start, (yield from uniform_search(space, start))])
        coarse = Spans.even(space, level, space.problem.lower)
        if Spans.even(space, level, start.x).coarse.size == coarse.coarse.size:
            return (yield from self._from_coarse(start))
        if runner_count(space, self.left() // 2) < 3:
            return (yield from self.refine(start))
        start = yield from self.within(self.left() / 2, self.refine(start))
        (rival,) = yield from coarse.tried(start.x[None], fine=True)
        rival = yield from self.within(_RIVAL_SHARE * self.left(), self._from_coarse(rival))
        return (yield from self._persist(best_of([self._anew(start), rival]), self._finest()))

    def survey(self, start: Trial, *, uniform: bool) -> Search[Trial]:
        """Only the races."""
        if uniform:
            start = best_of([start, (yield from uniform_search(self.space, start))])
        return (yield from self._races(start))

    def refine(self, best: Trial) -> Search[Trial]:
        """Descend on ever finer spans, and then look around the optimum."""
        levels = self._levels()
        for done, level in enumerate(levels):
            climb = Climb(Spans.even(self.space, level, best.x), best, self.random)
            best = yield from self.within(self.left() / (len(levels) - done), self.converge(climb))
        return (yield from self._persist(best, levels[-1]))

    def fill(self, best: Trial) -> Search[Trial]:
        """For the last few evaluations: small moves that add no change."""
        spans = Spans.cut(self.space, changes_in(self.space, best.x), best.x)
        for _ in range(_ATTEMPTS):
            best = yield from self.polish(spans, best)
        return best

    def converge(
        self, climb: Climb, enough: Callable[[Trial], bool] | None = None
    ) -> Search[Trial]:
        """To the nearest optimum within the limits, or to a point that is good `enough`."""
        space = self.space
        stride = _STEPS_AT_ONE_PRICE if self._gradients else 2
        while True:
            for _ in range(stride):
                if enough and enough(climb.point):
                    return climb.point
                if climb.stalled or self.left() < min(climb.step_cost, BATCH + 2):
                    break
                yield from climb.step(self.left())
            point = climb.point
            self.latest = self.latest if point.gradient is None else point
            spent = self.left() < min(climb.step_cost, BATCH + 2)
            if spent or (climb.stalled and self._is_priced(point)):
                return point
            if space.lagrangian and point.margins is not None and not self._is_free(point):
                pressing = self._all_left() < _PRESSING * stride * climb.step_cost
                space.lagrangian = space.lagrangian.updated(point.margins, pressing=pressing)
                climb.restart(self._anew(point))

    def polish(self, spans: Spans, best: Trial) -> Search[Trial]:
        """Until it stalls."""
        point, stalls = spans.reduced(best), 0
        while stalls < _POLISH_PATIENCE and self.left():
            moves = polish(spans.coarse, point, self.random, self.left())
            before, point = point, (yield from spans.lifted(moves))
            stalls = 0 if point.leads(before, 2 * SLIGHT) else stalls + 1
        assert point.whole is not None
        return point.whole

    def _from_coarse(self, best: Trial) -> Search[Trial]:
        share = _COARSE_SHARE if len(self._levels()) > 1 else 1.0
        best = yield from self.within(share * self.left(), self._races(best))
        return (yield from self.refine(best))

    def _races(self, best: Trial) -> Search[Trial]:
        """New patterns, for as long as their winner could be brought to its optimum."""
        level = _LEVELS[0]
        starts = yield from self._patterns(best, runner_count(self.space, self.left()), [best])
        best = yield from self._race(starts, level, None)
        fruitless = 0
        while fruitless < _ATTEMPTS and (runners := self._runners(level)) >= 3:
            if self._gradients and fruitless % 2 == 1:
                starts = yield from self._variations(best, level, runners)
            else:
                starts = yield from self._patterns(best, runners, [])
            before, best = best, (yield from self._race(starts, level, best))
            fruitless = 0 if best.leads(self._anew(before), SLIGHT) else fruitless + 1
        return best

    def _persist(self, best: Trial, level: int) -> Search[Trial]:
        fruitless = 0
        while fruitless < _ATTEMPTS and self.left():
            before, spans = best, Spans.even(self.space, level, best.x)
            if self._gradients and fruitless and (runners := self._runners(level)) >= 2:
                starts = yield from self._variations(best, level, min(runners, BATCH))
                best = yield from self._race(starts, level, best)
            else:
                best = yield from self.converge(Climb(spans, best, self.random))
                best = yield from self.polish(spans, best)
            fruitless = 0 if best.leads(self._anew(before), SLIGHT / 2) else fruitless + 1
        return best

    def _race(self, starts: list[Trial], level: int, holder: Trial | None) -> Search[Trial]:
        """The better of the winner at its optimum, and the `holder` of the best so far."""
        field = [Climb(Spans.even(self.space, level, s.x), s, self.random) for s in starts]
        winner = yield from race(field, self.left, _RACE_SHARE)
        while holder and not winner.stalled and self.left() >= winner.step_cost:
            yield from winner.step(self.left())  # both are judged at the same prices
        if holder and holder.cost <= winner.point.cost:
            return holder
        best = yield from self.converge(winner)
        if not self._gradients or self.space.roles.jumps:
            best = yield from self.polish(winner.spans, best)
        return best

    def _patterns(self, like: Trial, runners: int, entrants: list[Trial]) -> Search[list[Trial]]:
        # On probes a descent is dear, so more patterns are tried for each.
        count = min((4 if self._gradients else 8) * runners, int(_PATTERN_SHARE * self.left()))
        if count := BATCH * (count // BATCH):
            spans = Spans.even(self.space, _LEVELS[0], like.x)
            points = patterns(spans.coarse, spans.reduced(like), count, self.random)
            entrants = entrants + (yield from spans.tried(points))
        return distinct(self.space, entrants or [like], runners)

    def _variations(self, best: Trial, level: int, count: int) -> Search[list[Trial]]:
        spans = Spans.even(self.space, level, best.x)
        points: Floats = variations(spans.coarse, spans.reduced(best), count, self.random)
        return (yield from spans.tried(points))

    def _runners(self, level: int) -> int:
        size = _size_at(self.space, level)
        each = 1.5 * _DESCENT_STEPS if self._gradients else 2 * _PER_VARIABLE * size
        return min(int(self.left() / each), _MOST_RUNNERS)

    def _levels(self) -> list[int]:
        """Those that what is left pays for."""
        periods = len(self.space.roles.period_shares)
        levels = [*(level for level in _LEVELS if is_coarser(level, periods)), periods]
        if self._gradients:
            return levels[: max(self.left() // 8, 1)]
        affordable = [n for n in levels if _size_at(self.space, n) <= self.left()]
        return affordable or levels[:1]

    def _finest(self) -> int:
        return self._levels()[-1]

    def _anew(self, trial: Trial) -> Trial:
        """At today's prices."""
        assert trial.source is not None
        return self.space.recalled(*trial.source) if self.space.lagrangian else trial

    def _is_free(self, trial: Trial) -> bool:
        """Whether no limit is near, and none has a price."""
        terms = self.space.lagrangian
        if terms is None or trial.margins is None:
            return True
        return not (terms.prices.any() or terms.paid(trial.margins).any())

    def _is_priced(self, trial: Trial) -> bool:
        """Whether it keeps the limits at prices that have settled, or no price would make it."""
        terms = self.space.lagrangian
        if terms is None or trial.margins is None or self._is_free(trial):
            return True
        paid = terms.paid(trial.margins).sum()
        settled = abs(paid - terms.prices.sum()) <= _SETTLED * paid
        return (settled and trial.rank[0] == 0) or terms.is_spent


def _size_at(space: Space, level: int) -> int:
    return min(space.size, level * len(np.unique(space.problem.site_of)))
