"""Coarser in time: one variable for a site's value over several periods in a row."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reservoir_opt.problem import Floats, Ints, Limits, Problem
from reservoir_opt.search.auto.space import Probes, Search, Space, T, Trial
from reservoir_opt.search.constraints import tidy


class Spans:
    """A fine space, and the `coarse` one. A value is clipped to the bounds of each period."""

    def __init__(self, fine: Space, first_period: Ints, base: Floats) -> None:
        """Variables of one site with the same `first_period` form a span."""
        problem, periods = fine.problem, len(fine.roles.period_shares)
        keys = problem.site_of * periods + first_period
        _, first, self._span_of = np.unique(keys, return_index=True, return_inverse=True)
        self._fine, self._first = fine, first  # a span's variables lie side by side
        coarse = replace(
            problem,
            lower=np.minimum.reduceat(problem.lower, first),
            upper=np.maximum.reduceat(problem.upper, first),
            start=self._value(base),
            site_of=problem.site_of[first],
            limits=self._limits(problem),
            least=None if problem.least is None else problem.least[first],
        )
        roles = replace(fine.roles, period_of=first_period[first])
        blocks = [np.flatnonzero(fine.block_of == k).tolist() for k in np.unique(fine.block_of)]
        self.coarse = Space(coarse, roles, blocks, coarse.start)
        self.coarse.durations = np.add.reduceat(fine.durations, first)

    @classmethod
    def even(cls, fine: Space, count: int, base: Floats) -> Self:
        """About `count` equal spans for all sites, cut also wherever `base` changes."""
        shares, period_of = fine.roles.period_shares, fine.roles.period_of
        middles = np.cumsum(shares) - shares / 2
        cuts = np.diff(np.floor(middles * count), prepend=-1) > 0
        cuts[period_of[changes_in(fine, base)]] = True
        cuts |= not is_coarser(count, len(shares))
        return cls(fine, np.flatnonzero(cuts)[np.cumsum(cuts) - 1][period_of], base)

    @classmethod
    def cut(cls, fine: Space, cuts: NDArray[np.bool_], base: Floats) -> Self:
        """Each site's own, which begin at the variables that `cuts` marks."""
        cuts = cuts | (np.diff(fine.problem.site_of, prepend=-1) > 0)
        return cls(fine, fine.roles.period_of[cuts][np.cumsum(cuts) - 1], base)

    def expanded(self, points: Floats) -> Floats:
        problem = self._fine.problem
        return np.clip(points[..., self._span_of], problem.lower, problem.upper)

    def reduced(self, trial: Trial) -> Trial:
        problem, x = self._fine.problem, self._value(trial.x)
        gradient = trial.gradient
        if gradient is not None:
            follows = (problem.lower <= x[self._span_of]) & (x[self._span_of] <= problem.upper)
            gradient = np.add.reduceat(gradient * follows, self._first)
        short = self.mean(trial.x - trial.achieved)
        return replace(trial, x=x, achieved=x - short, gradient=gradient, whole=trial)

    def lifted(self, search: Search[T]) -> Search[T]:
        """A search of the coarse space as one of the fine. Its trials keep theirs in `whole`."""
        trials: list[Trial] | None = None
        while True:
            try:
                asked = next(search) if trials is None else search.send(trials)
            except StopIteration as end:
                return end.value
            points = asked.points if isinstance(asked, Probes) else asked
            points = self.expanded(np.array([tidy(self.coarse.problem, x) for x in points]))
            answers = yield Probes(points) if isinstance(asked, Probes) else points
            trials = [self.reduced(trial) for trial in answers]

    def tried(self, points: Floats, *, fine: bool = False) -> Search[list[Trial]]:
        """The fine trials of coarse points, or of `fine` ones made even within the spans."""
        coarse = map(self._value, points) if fine else points
        return (yield self.expanded(np.array([tidy(self.coarse.problem, x) for x in coarse])))

    def mean(self, values: Floats, weights: Floats | float = 1.0) -> Floats:
        """Over time. A value that does not change comes back to the last bit."""
        first, weights = self._first, weights * self._fine.durations
        offsets = np.add.reduceat((values - values[first][self._span_of]) * weights, first)
        return values[first] + offsets / np.add.reduceat(weights, first)

    def _value(self, x: Floats) -> Floats:
        """The one that expands to `x`, if there is one."""
        problem, first = self._fine.problem, self._first
        at_lower, at_upper = x <= problem.lower, x >= problem.upper
        inside = ~(at_lower | at_upper)
        some_inside = np.logical_or.reduceat(inside, first)
        least = np.maximum.reduceat(np.where(at_upper, x, -np.inf), first)
        most = np.minimum.reduceat(np.where(at_lower, x, np.inf), first)
        mean = self.mean(x, np.where(some_inside[self._span_of], inside, 1.0))
        return np.where(least <= most, np.clip(mean, least, most), mean)

    def _limits(self, problem: Problem) -> Limits | None:
        """Caps that now cover the same variables become the tightest of them."""
        if (limits := problem.limits) is None:
            return None
        tightest: dict[tuple[int, ...], float] = {}
        members = np.split(self._span_of[limits.caps.indices], limits.caps.indptr[1:-1])
        for row, value in zip(members, limits.cap_values.tolist(), strict=False):
            key = tuple(row.tolist())
            tightest[key] = min(value, tightest.get(key, value))
        columns = np.array([column for key in tightest for column in key], dtype=np.intp)
        entries = np.ones(len(columns)), columns, np.cumsum([0, *map(len, tightest)])
        caps = sparse.csr_array(entries, (len(tightest), len(self._first)))
        pairs = self._span_of[limits.pairs]
        apart = pairs[:, 0] != pairs[:, 1]
        return Limits(caps, np.array([*tightest.values()]), pairs[apart], limits.max_changes[apart])


def is_coarser(spans: int, periods: int) -> bool:
    """Enough so to be worth a descent of its own: most spans then hold several periods."""
    return 1.5 * spans < periods


def changes_in(space: Space, x: Floats) -> NDArray[np.bool_]:
    """`[variable]`: whether it differs from its site's last, other than as the bounds force it."""
    problem = space.problem
    lower, upper = problem.lower, problem.upper
    follows = np.clip(x[:-1], lower[1:], upper[1:]) == x[1:]
    led = np.clip(x[1:], lower[:-1], upper[:-1]) == x[:-1]
    return np.append(False, (np.diff(problem.site_of) == 0) & ~follows & ~led)
