"""The search within one group: race descents from several starts, and polish the winner."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.descent import Descent, probe_count
from reservoir_opt.search.auto.gradient import GradientEstimate, neighbourhoods
from reservoir_opt.search.auto.patterns import patterns
from reservoir_opt.search.auto.polish import polish
from reservoir_opt.search.auto.space import BATCH, SLIGHT, Search, Space, Trial, best_of
from reservoir_opt.search.auto.uniform import uniform_search

_PER_RUNNER = 4  # evaluations for each variable that pay for one more descent
_ITERATIONS_FOR_RACE = (10, 40)  # that pay for a second and a third, however many the variables
_FIRST_RUNNERS, _MOST_RUNNERS = 5, 12
_PATTERNS_PER_RUNNER = 8
_PATTERN_SHARE = 0.15  # of the evaluations left, at most
_DISTINCT = 0.3  # share of the inflow by which two runners' starts differ
_SURVIVORS = 0.6  # of a round's runners
_LONGEST_ROUND = 4  # iterations
_PATIENCE = 3  # fruitless iterations
_ATTEMPTS = 6  # fruitless races, or descents from the best point, before a group has converged


def runner_count(space: Space, evaluations: int) -> int:
    """How many descents race first. With 1 there is no race."""
    iterations = evaluations // (probe_count(space) + BATCH)
    least = 1 + sum(iterations >= needed for needed in _ITERATIONS_FOR_RACE)
    return min(max(evaluations // (_PER_RUNNER * space.size), least), _FIRST_RUNNERS)


class GroupSearch:
    """`left` tells how many evaluations remain. A search ends only if it converges."""

    def __init__(self, space: Space, random: np.random.Generator, left: Callable[[], int]) -> None:
        self._space, self._random, self._left = space, random, left
        self._near = neighbourhoods(space)
        self._probes = probe_count(space)

    def explore(self, start: Trial) -> Search[None]:
        """Race the better of `start` and the best uniform point against patterns, and persist."""
        best = best_of([start, (yield from uniform_search(self._space, start))])
        best = yield from self._race(best, runner_count(self._space, self._left()), [best])
        yield from self.persist(best)

    def persist(self, best: Trial) -> Search[None]:
        """Race new patterns while their winner could be brought to its optimum, and then refine."""
        fruitless = 0
        while fruitless < _ATTEMPTS:
            runners = self._left() // (2 * _PER_RUNNER * self._space.size)
            if runners < 3:
                break
            winner = yield from self._race(best, min(runners, _MOST_RUNNERS), [])
            fruitless = 0 if winner.leads(best, SLIGHT) else fruitless + 1
            best = best_of([best, winner])
        yield from self.refine(best)

    def refine(self, best: Trial) -> Search[None]:
        """Improve on `best`, near it."""
        fruitless = 0
        while fruitless < _ATTEMPTS:
            before, best = best, (yield from self._finish(self._descent(best)))
            fruitless = 0 if best.leads(before, SLIGHT / 10) else fruitless + 1

    def _race(self, like: Trial, runners: int, entrants: list[Trial]) -> Search[Trial]:
        """After each round the worse descents drop out."""
        count = min(_PATTERNS_PER_RUNNER * runners, int(_PATTERN_SHARE * self._left()))
        if count := BATCH * (count // BATCH):
            entrants = entrants + (yield patterns(self._space, like, count, self._random))
        field = [self._descent(start) for start in self._distinct(entrants or [like], runners)]
        # A race takes about two rounds of the full field, and may use a third of what is left.
        affordable = self._left() // (6 * runners * (self._probes + BATCH))
        rounds = max(1, min(self._space.size // self._probes, affordable, _LONGEST_ROUND))
        while len(field) > 1:
            for _ in range(rounds):
                yield from _side_by_side([descent.iterate(self._probes) for descent in field])
            field.sort(key=lambda descent: descent.point.cost)
            del field[min(math.ceil(_SURVIVORS * len(field)), len(field) - 1) :]
        return (yield from self._finish(field[0]))

    def _finish(self, descent: Descent) -> Search[Trial]:
        """Descend, and then polish, each until it stalls."""
        while descent.stalls < _PATIENCE and self._left() > BATCH + 1:
            # The last probes must leave enough for their line search.
            spare = self._left() - BATCH
            yield from descent.iterate(spare if spare < self._probes + BATCH + 2 else self._probes)
        best, stalls = descent.point, 0
        while stalls < _PATIENCE:
            before, best = best, (yield from polish(self._space, best, self._random))
            stalls = 0 if best.leads(before, 2 * SLIGHT) else stalls + 1
        return best

    def _descent(self, start: Trial) -> Descent:
        return Descent(self._space, GradientEstimate(self._space, self._near), start, self._random)

    def _distinct(self, trials: Sequence[Trial], count: int) -> list[Trial]:
        """The best trials, leaving out those whose sources are much like a better one's."""
        space = self._space
        several = len(np.unique(space.problem.site_of[space.is_source])) > 1
        telling = space.is_source | (not several)
        kept: list[Trial] = []
        shares: list[Floats] = []
        for trial in sorted(trials, key=lambda trial: trial.cost):
            opening = space.opening(trial.achieved)[telling]
            share = opening / (opening.sum() or 1.0)
            if all(np.abs(share - other).sum() / 2 > _DISTINCT for other in shares):
                kept.append(trial)
                shares.append(share)
            if len(kept) == count:
                break
        return kept


def _side_by_side(searches: Sequence[Search[None]]) -> Search[None]:
    """Join the batches of several searches, until all have ended."""
    asking = [(search, next(search)) for search in searches]
    while asking:
        trials = yield np.concatenate([points for _, points in asking])
        answered, asking = asking, []
        for search, points in answered:
            own, trials = trials[: len(points)], trials[len(points) :]
            try:
                asking.append((search, search.send(own)))
            except StopIteration:
                continue
