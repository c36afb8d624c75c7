"""Self-adaptive differential evolution with neighbourhood search (SaNSDE, Yang et al. 2008)."""

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats

SMALLEST_POPULATION = 4  # a member and three others
# Generations between two updates of each setting.
REDRAW_CROSSOVER = 5
ADAPT_CROSSOVER = 25
ADAPT_CHOICES = 50

Seed = int | np.random.SeedSequence


class SaNSDE:
    """Ask for a generation, and tell its costs. The first generation is the population itself.

    `start` is one point or several, which head the population. The rest is drawn within the bounds.
    """

    def __init__(
        self, lower: Floats, upper: Floats, start: Floats, *, seed: Seed, population: int = 10
    ) -> None:
        self._lower, self._upper = lower, upper
        self._random = np.random.default_rng(seed)
        self.members = self._random.uniform(lower, upper, (population, len(lower)))
        given = np.atleast_2d(start)[:population]
        self.members[: len(given)] = given
        self.costs = np.full(population, np.inf)
        self._violations = np.zeros(population)
        self.scored = False  # whether `costs` are known

        self._generation = 0
        self._trials = self.members
        self._random_base = _Choice()  # DE/rand/1, or else DE/current-to-best/2
        self._normal_scale = _Choice()  # a normal F, or else a Cauchy one
        self._mean_crossover = 0.5
        self._crossover = np.full(population, 0.5)
        self._gain = 0.0
        self._gain_by_crossover = 0.0

    def forget_costs(self) -> None:
        """The cost function has changed: the next `ask` returns the members themselves."""
        self.scored = False

    def ask(self) -> Floats:
        """Points `[member, variable]` within the bounds."""
        if not self.scored:
            return self.members.copy()
        count, size = self.members.shape
        if self._generation % REDRAW_CROSSOVER == 0:
            self._crossover = self._draw_crossover()
        crossed = self._random.random((count, size)) < self._crossover[:, None]
        crossed[np.arange(count), self._random.integers(size, size=count)] = True
        # Clipped, not reflected: good plans sit on the bounds.
        mutants = np.clip(self._mutants(), self._lower, self._upper)
        self._trials = np.where(crossed, mutants, self.members)
        return self._trials.copy()

    def tell(self, costs: Floats, violations: Floats | float = 0.0) -> None:
        """Of the points last asked for, infinite for failures. The violation ranks first."""
        violations = np.zeros(len(costs)) + violations
        if not self.scored:
            self.costs, self.scored = np.array(costs, dtype=float), True
            self._violations = violations
            return
        level = violations == self._violations
        kept = np.where(level, costs <= self.costs, violations < self._violations)
        kept &= np.isfinite(costs)
        measured = kept & level & np.isfinite(self.costs)
        gains = self.costs[measured] - costs[measured]
        self._gain += gains.sum()
        self._gain_by_crossover += gains @ self._crossover[measured]
        self._random_base.record(kept)
        self._normal_scale.record(kept)
        self.members[kept], self.costs[kept] = self._trials[kept], costs[kept]
        self._violations[kept] = violations[kept]
        self._generation += 1
        self._adapt()

    def _mutants(self) -> Floats:
        x, count, random = self.members, len(self.members), self._random
        scale = np.where(
            self._normal_scale.draw(random, count),
            random.normal(0.5, 0.3, count),
            random.standard_cauchy(count),
        )
        scale = np.abs(scale)[:, None]
        # Three distinct members, none of them the parent, which sorts last.
        a, b, c = x[np.argsort(random.random((count, count)) + np.eye(count), axis=1)[:, :3].T]
        return np.where(
            self._random_base.draw(random, count)[:, None],
            a + scale * (b - c),
            x + scale * (x[np.lexsort((self.costs, self._violations))[0]] - x + a - b),
        )

    def _draw_crossover(self) -> Floats:
        rates = np.zeros(len(self.members))
        while (outside := (rates <= 0) | (rates >= 1)).any():
            rates[outside] = self._random.normal(self._mean_crossover, 0.1, outside.sum())
        return rates

    def _adapt(self) -> None:
        if self._generation % ADAPT_CROSSOVER == 0 and self._gain > 0:
            if np.isfinite(self._gain):
                self._mean_crossover = self._gain_by_crossover / self._gain
            self._gain = self._gain_by_crossover = 0.0
        if self._generation % ADAPT_CHOICES == 0:
            self._random_base.adapt()
            self._normal_scale.adapt()


class _Choice:
    """A choice between two options, whose odds follow their rates of success."""

    def __init__(self) -> None:
        self._probability = 0.5
        self._drawn = np.zeros(0, dtype=bool)
        self._counts = np.ones((2, 2))  # [option taken, trial kept]

    def draw(self, random: np.random.Generator, count: int) -> NDArray[np.bool_]:
        self._drawn = random.random(count) < self._probability
        return self._drawn

    def record(self, kept: NDArray[np.bool_]) -> None:
        self._counts += np.bincount(2 * self._drawn + kept, minlength=4).reshape(2, 2)

    def adapt(self) -> None:
        rates = self._counts[:, 1] / self._counts.sum(axis=1)
        self._probability = rates[1] / rates.sum()
        self._counts[:] = 1
