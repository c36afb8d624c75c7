"""Differential grouping 2 (DG2), a baseline of the paper: (n² + n + 2) / 2 evaluations."""

import numpy as np

from reservoir_opt.grouping.interaction import (
    Groups,
    Probe,
    Test,
    difference,
    move_each,
    round_off_range,
)
from reservoir_opt.problem import Floats, Objective, Problem


def dg2(problem: Problem, objective: Objective, groups: Groups, test: Test | None = None) -> None:
    """Test every pair of sites, and join those linked. `test` replaces the threshold."""
    lower, sites = problem.lower, problem.free_sites()
    middle = (lower + problem.upper) / 2
    (base,) = objective(lower[None])
    singles = list(move_each(problem, objective, lower, sites, middle))
    single_costs = np.array([single.cost for single in singles])
    links = _Links(len(lower))
    try:
        for index, (site, alone) in enumerate(zip(sites, singles, strict=True)):
            point = problem.moved(lower, [site], middle)
            pairs = move_each(problem, objective, point, sites[:index], middle)
            if test:
                probes = (
                    Probe([site], base, alone, singles[k], both) for k, both in enumerate(pairs)
                )
                links.rows.append(np.array([probe.interacts(test) for probe in probes], bool))
            else:
                costs = (base.cost, alone.cost, single_costs[:index], [both.cost for both in pairs])
                links.weigh(np.array(np.broadcast_arrays(*costs)))
    finally:  # the sites tested so far have groups even if the budget ends
        groups += [[sites[index] for index in component] for component in links.components()]


class _Links:
    """The lower triangle of the interaction matrix."""

    def __init__(self, variables: int) -> None:
        self.rows: list[np.ndarray] = []
        self._variables = variables
        self._doubts: list[tuple[np.ndarray, ...]] = []
        self._independent = 0
        self._interacting = 0

    def weigh(self, costs: Floats) -> None:
        """Add a row from costs `[4, pair]`. Pairs within the range of round-off are left open."""
        failed = ~np.isfinite(costs).all(axis=0)
        costs = np.where(failed, 0.0, costs)
        size = difference(*costs)
        least, most = round_off_range(costs, self._variables)
        independent = ~failed & (size <= least)
        interacting = failed | (~independent & (size >= most))
        self._independent += int(independent.sum())
        self._interacting += int(interacting.sum())
        doubt = np.flatnonzero(~independent & ~interacting)
        self._doubts.append((interacting, doubt, size[doubt], least[doubt], most[doubt]))
        self.rows.append(interacting)

    def components(self) -> Groups:
        """Settle the open pairs, on a threshold weighted by how the certain ones fell."""
        certain = self._independent + self._interacting
        weight = self._interacting / certain if certain else 0.5
        for row, doubt, size, least, most in self._doubts:
            row[doubt] = size > (1 - weight) * least + weight * most
        labels = np.arange(len(self.rows))
        for index, row in enumerate(self.rows):
            labels[np.isin(labels, labels[:index][row])] = index
        return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
