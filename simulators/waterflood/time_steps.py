"""The length of the steps.

They follow from the schedule and the rock, not from the plan, so results are smooth in the targets.
Only a step that would move or change far too much is cut into pieces.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.vectors import Indices

# A plan that needs more tries than these is given up, so that a search can go on.
_TRIES, _SPARE_TRIES = 8, 1000  # for each planned step, and besides


class Tolerances(NamedTuple):
    imbalance: float = 0.02  # of the wells' rates, left in the pressure equations
    adjoint: float = 0.05  # of the adjoint's load, left in its pressure equations
    # As shares of the whole time:
    first_step: float = 0.0025
    restart: float = 0.005  # after controls change
    longest_step: float = 0.05
    # What a step may add to those, as a share of the time since the start or the change:
    growth: float = 0.2
    regrowth: float = 0.6
    settling: float = 3.0  # times that in which gravity and capillarity reshape the flow
    # Beyond any of these a step is cut:
    throughput: float = 0.05  # pore volumes through the wells, and half of those that have passed
    compression: float = 0.05  # of a well's cell
    # These two are shares of all the volume that the wells are expected to move:
    rate_error: float = 2e-3
    front_error: float = 8e-4

    def refined(self, factor: float) -> "Tolerances":
        """For steps about `factor` times shorter."""
        powers = 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3
        return Tolerances(*(value / factor**n for value, n in zip(self, powers, strict=True)))


class Steps(NamedTuple):
    edges: Floats
    span: Indices  # of each step
    most: int  # that may be tried, with all their pieces


def longest_step(whole: float, settling: float, tolerances: Tolerances) -> float:
    # However fast the fluids settle, steps stop shrinking here, and damping takes over.
    shortest = 0.05 * tolerances.longest_step * whole
    return min(tolerances.longest_step * whole, max(tolerances.settling * settling, shortest))


@functools.lru_cache(64)
def plan_steps(spans: tuple[float, ...], settling: float, tolerances: Tolerances) -> Steps:
    """For spans with these edges."""
    whole = spans[-1]
    longest = longest_step(whole, settling, tolerances)
    edges = [0.0]
    span: list[int] = []
    for number, (start, end) in enumerate(itertools.pairwise(spans)):
        days, step = [start], 0.0
        while days[-1] + 0.3 * step < end:  # a short remainder is shared among the others
            since_start = tolerances.first_step * whole + tolerances.growth * days[-1]
            since_change = tolerances.restart * whole + tolerances.regrowth * (days[-1] - start)
            step = min(since_start, since_change, longest)
            days.append(days[-1] + step)
        inner = start + (np.array(days[1:-1]) - start) * (end - start) / (days[-1] - start)
        edges += inner.tolist()
        # Water cuts peak as a span ends, so limits bind there. A long step would understate them.
        if end - edges[-1] > 0.5 * tolerances.longest_step * whole:
            edges.append(0.5 * (edges[-1] + end))
        edges.append(end)
        span += [number] * (len(edges) - 1 - len(span))
    return Steps(np.array(edges), np.array(span, np.uint32), _SPARE_TRIES + _TRIES * len(span))
