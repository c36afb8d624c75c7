"""The test at the heart of every differential grouping: do two sets of sites interact?

They do not if moving one set has the same effect whether or not the other has moved. Equation
numbers are those of Xue et al. 2020, doi:10.1016/j.asoc.2020.106295.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from reservoir_opt.problem import Floats, Ints, Objective, Outcome, Problem

UNIT_ROUND_OFF = 2.0**-53
BATCH = 256  # points at a time: enough to keep workers busy, and never n² numbers in memory

Sites = Sequence[int] | Ints
Groups = list[list[int]]  # a method fills this as it goes, so that it outlives the budget
Costs = TypeVar("Costs", float, Floats)


class Probe(NamedTuple):
    """The four evaluations of Eq. 12."""

    sites: Sites  # the tested sites, usually one
    base: Outcome  # nothing moved
    alone: Outcome  # `sites` moved
    others: Outcome  # the other set moved
    both: Outcome

    @property
    def costs(self) -> tuple[float, float, float, float]:
        return self.base.cost, self.alone.cost, self.others.cost, self.both.cost

    def interacts(self, test: "Test") -> bool:
        """A failed evaluation cannot show independence, so it counts as an interaction."""
        return not all(map(math.isfinite, self.costs)) or test(self)


Test = Callable[[Probe], bool]  # whether the two sets interact. It is never shown a failure


def difference(base: Costs, alone: Costs, others: Costs, both: Costs) -> Costs:
    """ρ of Algorithm 3."""
    return abs((alone - base) - (both - others))


def round_off_range(costs: Floats, variables: int) -> tuple[Floats, Floats]:
    """Eqs. 13 and 14 for costs `[4, ...]`, on magnitudes since a cost may be negative."""
    base, alone, others, both = sizes = np.abs(costs)
    least = _gamma(2) * np.maximum(base + both, alone + others)
    return least, _gamma(math.sqrt(variables)) * sizes.max(axis=0)


def _gamma(operations: float) -> float:
    """Eq. 15."""
    return operations * UNIT_ROUND_OFF / (1 - operations * UNIT_ROUND_OFF)


def round_off_test(variables: int) -> Test:
    """Eq. 16: a difference above the middle of the range that round-off may cause."""

    def test(probe: Probe) -> bool:
        least, most = round_off_range(np.array(probe.costs), variables)
        return bool(difference(*probe.costs) > (least + most) / 2)

    return test


def threshold_test(threshold: float) -> Test:
    return lambda probe: difference(*probe.costs) > threshold


def move_each(
    problem: Problem, objective: Objective, point: Floats, sites: Sites, target: Floats
) -> Iterator[Outcome]:
    """Evaluate `point` with one site at a time taken from `target`."""
    for first in range(0, len(sites), BATCH):
        batch = np.asarray(sites[first : first + BATCH])
        row_of = np.full(problem.site_count, -1)
        row_of[batch] = np.arange(len(batch))
        rows = row_of[problem.site_of]
        variables = np.flatnonzero(rows >= 0)
        points = np.tile(point, (len(batch), 1))
        points[rows[variables], variables] = target[variables]
        yield from objective(points)
