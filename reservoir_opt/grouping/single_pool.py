"""Single-pool differential grouping: SPDG (Algorithms 1 to 3) and TSPDG (Algorithm 4)."""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from reservoir_opt.grouping.interaction import BATCH, Groups, Probe, Sites, Test, round_off_test
from reservoir_opt.grouping.topology import Topology
from reservoir_opt.problem import Floats, Ints, Objective, Outcome, Problem

_Pair = tuple[Outcome, Outcome]


def spdg(problem: Problem, objective: Objective, groups: Groups, test: Test | None) -> None:
    """Take the sites in order, and merge each with the groups that it interacts with."""
    pool = _Pool(problem, objective, groups, test)
    for site in problem.free_sites():
        pool.insert(site)


def tspdg(problem: Problem, objective: Objective, groups: Groups, test: Test | None) -> None:
    """Take the farthest site next, and offer each group the sites that it surrounds."""
    assert problem.coordinates is not None
    pool = _Pool(problem, objective, groups, test)
    layout = Topology(problem.coordinates, problem.free_sites())
    admitted = set()
    while (site := layout.farthest()) is not None:
        group = pool.insert(site)
        inside = layout.newly_surrounded(group)
        joining = inside if layout.dimensions == 1 else pool.interacting(inside, group)
        group += joining
        admitted.update(joining)
        layout.place(group)
    pool.close(admitted)


class _Pool:
    """The groups so far. A site moves from its lower to its upper bounds."""

    def __init__(
        self, problem: Problem, objective: Objective, groups: Groups, test: Test | None
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._groups = groups
        self._test = test or round_off_test(len(problem.lower))
        (self._base,) = objective(problem.lower[None])

    def insert(self, site: int) -> list[int]:
        """Add a site, and return the group that now holds it."""
        return self._merge([site], self._partners([site], self._groups))

    def interacting(self, sites: list[int], group: list[int]) -> list[int]:
        """Those of `sites` that interact with `group`, at two new evaluations each."""
        found = []
        for first in range(0, len(sites), BATCH):
            batch = sites[first : first + BATCH]
            others, pairs = self._moved_with(group, [[site] for site in batch])
            for site, (alone, both) in zip(batch, pairs, strict=True):
                if Probe([site], self._base, alone, others, both).interacts(self._test):
                    found.append(site)
        return found

    def close(self, admitted: set[int]) -> None:
        """Test every group that took in sites by position against all the other groups.

        Such a site met one group only, and may be the link to another. The paper omits this step.
        """
        while group := next((g for g in self._groups if not admitted.isdisjoint(g)), None):
            partners = self._partners(group, [g for g in self._groups if g is not group])
            admitted = admitted.difference(group)
            if partners:
                self._merge([], [group, *partners])

    def _partners(self, sites: list[int], groups: Groups) -> Groups:
        """Algorithm 3. Each level of its recursion is one batch."""
        members = np.fromiter(chain.from_iterable(groups), dtype=np.intp)
        starts = [0, *accumulate(map(len, groups))]
        found: list[int] = []
        spans = [(0, len(groups))] if groups else []
        while spans:
            sets = [members[starts[low] : starts[high]] for low, high in spans]
            positive = [
                span for span, hit in zip(spans, self._hits(sites, sets), strict=True) if hit
            ]
            found += [low for low, high in positive if high - low == 1]
            spans = [half for span in positive for half in _halves(*span)]
        return [groups[index] for index in sorted(found)]

    def _hits(self, sites: list[int], sets: list[Ints]) -> list[bool]:
        """Whether `sites` interact with each of `sets`."""
        alone, pairs = self._moved_with(sites, sets)
        return [Probe(sites, self._base, alone, *pair).interacts(self._test) for pair in pairs]

    def _moved_with(self, sites: Sites, sets: Sequence[Sites]) -> tuple[Outcome, list[_Pair]]:
        """With `sites` raised, and for each set: with it raised alone, and together with them."""
        raised = self._raised(sites)
        points = [raised]
        for members in sets:
            points += [self._raised(members), self._raised(members, raised)]
        alone, *outcomes = self._objective(np.array(points))
        return alone, list(zip(outcomes[::2], outcomes[1::2], strict=True))

    def _merge(self, sites: list[int], partners: Groups) -> list[int]:
        if not partners:
            self._groups.append(sites)
            return sites
        group, *rest = partners
        for other in rest:
            self._groups.remove(other)
            group += other
        group += sites
        return group

    def _raised(self, sites: Sites, point: Floats | None = None) -> Floats:
        problem = self._problem
        return problem.moved(problem.lower if point is None else point, sites, problem.upper)


def _halves(low: int, high: int) -> list[tuple[int, int]]:
    middle = (low + high) // 2
    return [(low, middle), (middle, high)] if high - low > 1 else []
