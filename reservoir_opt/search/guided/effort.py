"""How the Flow runs of a budget are spent, and how much work the guide may do beside them.

All of it follows from counts. The clock and the number of workers have no say, so a run repeats.
"""

from dataclasses import dataclass
from typing import NamedTuple

from reservoir_opt.search.auto.samples import MINOR_SHARE

_WORK = 0.7  # the guide's, in Flow runs for each of them. The rest is left for building and reports
_WANTED = 300  # gradients for each realization, which the guide is coarsened to afford
_LEAST_COST, _MOST_COST = 0.02, 0.1  # of a gradient, in Flow runs, whatever the budget
_MOST_PER_RUN = 80  # gradients. Beyond them the search's own arithmetic costs as much as Flow
_AHEAD = 2  # plans that Flow has yet to run, whose share of the work may be spent already
_RACE_SHARE = 0.35  # of the work that is left, for a search that looks beyond the nearest optimum
# Gradients for one search. The fewest still make a descent, and the most bring it to its optimum.
_FEWEST, _MOST, _MOST_FOR_RACES = 12, 150, 800
_MOST_FOR_SIMPLIFYING = 0.7

_ROUNDS = 10  # after so many corrections, more plans in each round teach more than more rounds
_WIDEST = 8
_FOR_UNIFORM = 5  # plans left, from which one can go to the best uniform plan
_SAMPLED_ROUNDS = 6  # on an ensemble whose budget has fewer plans than this


def most_cost(plans: int) -> float:
    """Of one gradient of the guide, in Flow runs."""
    return min(max(_WORK * plans / _WANTED, _LEAST_COST), _MOST_COST)


def for_simplifying(gradients: int) -> float:
    """The share of a search from the best plan that removes changes, once it has made a descent.

    Such a search is short, so the usual share would leave most of the changes that it has made.
    """
    return min(max(1 - _FEWEST / gradients, MINOR_SHARE), _MOST_FOR_SIMPLIFYING)


class Shape(NamedTuple):
    """Of a round."""

    width: int  # its plans
    sample: int  # the realizations that each runs on
    plans_left: int  # with its own


@dataclass(frozen=True)
class Effort:
    """The state of a budget, in Flow's simulations."""

    end: int
    spent: int
    realizations: int

    @property
    def plans(self) -> int:
        """Left, on all realizations."""
        return (self.end - self.spent) // self.realizations

    @property
    def affords_uniform(self) -> bool:
        return self.plans >= _FOR_UNIFORM + (self.realizations > 1) * _SAMPLED_ROUNDS // 2

    def shape(self, has_limits: bool) -> Shape:
        """A few realizations correct the guide nearly as well as all, so a small budget samples.

        Only a plan that has run on all can be the result. One that must keep limits gets two tries.
        """
        size, whole = self.realizations, self.end // self.realizations
        kept = 1 + (whole > 3 + (not has_limits))
        spare = self.end - self.spent - kept * size
        sample = -(-(whole - 1 - kept) * size // _SAMPLED_ROUNDS)
        if spare > 0 and 0 < sample < size and whole <= _SAMPLED_ROUNDS:
            return Shape(1, min(sample, spare), kept - (-spare // sample))
        width = min(max(whole // _ROUNDS // size, 1), _WIDEST, self.plans)
        return Shape(width, size, self.plans)

    def duration(self, cores: int) -> float:
        """Of the whole budget with the guide's work, in the time of one Flow run."""
        shape = self.shape(has_limits=False)
        return self.end / min(cores, max(shape.width * shape.sample, 1)) + _WORK * self.end

    def gradients(self, cost: float, used: int, place: int, plans_left: int, races: bool) -> int:
        """For the search of a round's plan at that `place`, on each realization.

        `used` counts the guide's simulations so far. A run may converge early, so the guide stays
        only a little ahead of Flow.
        """
        size, per_run = self.realizations, min(_WORK / cost, _MOST_PER_RUN)
        left = (per_run * self.end - used) / size
        ahead = (per_run * self.spent - used) / size + per_run * (place + _AHEAD)
        even = left / max(plans_left - place, 1)
        if races:
            return max(int(min(max(_RACE_SHARE * left, even), ahead, _MOST_FOR_RACES)), 2 * _FEWEST)
        return max(int(min(even, ahead, _MOST)), _FEWEST)
