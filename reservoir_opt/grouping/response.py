"""Grouping by response: change one well, and see whose volumes and pressure move.

Those wells form its group, so a group costs about one evaluation. Probes that reach a common well
join their groups, which keeps a connected field whole where one probe cannot be felt across it.
"""

import contextlib
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from scipy import sparse

from reservoir_opt.grouping.interaction import Sites
from reservoir_opt.grouping.noise import Gauge, noise_in, observe, open_point, throughput
from reservoir_opt.problem import BudgetExhausted, Floats, Grouping, Ints, Objective, Problem

_PROBING_SHARE = 0.2  # of the budget, at most
_LEAST_EVALUATIONS = 3
_MAPPING_SHARE = 0.02  # of the budget: probes that only add to the map of influence stop here
_MAPPING_EXTRA = 14  # or at this many evaluations beyond one for each group
_ROUND_OFF = 1e-13


def group_by_response(
    problem: Problem, objective: Objective, *, noise: float | None = None
) -> Grouping:
    """Group the sites, with those that have no variables but respond.

    Sites that are not placed within a fifth of the budget form one group. Relative changes up to
    `noise` do not count. None measures it in each probe.
    """
    budget = objective.used + objective.remaining
    allowance = max(_LEAST_EVALUATIONS, int(_PROBING_SHARE * budget))
    survey = _Survey(problem, objective, noise, allowance)
    with contextlib.suppress(BudgetExhausted):
        survey.find_groups()
        survey.map_influence(int(_MAPPING_SHARE * budget))
    return survey.result()


class _Survey:
    def __init__(
        self, problem: Problem, objective: Objective, noise: float | None, allowance: int
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._allowance = allowance
        self._used_before = objective.used
        self._notes: list[str] = []
        self._noise = _ROUND_OFF if noise is None and not problem.noisy else noise
        self._measured = 0.0  # the most noise that any probe showed
        self._free = np.bincount(problem.site_of, minlength=problem.site_count) > 0
        self._labels = np.full(problem.site_count, -1)  # −1 until a site is placed
        self._failed = np.zeros(problem.site_count, dtype=bool)
        self._distance = np.full(problem.site_count, np.inf)  # to the nearest placed site
        self._influence: dict[int, tuple[Ints, Floats]] = {}
        self._complete = False
        self._point = problem.start
        self._base = np.empty((problem.site_count, 0))

    @property
    def _spent(self) -> int:
        return self._objective.used - self._used_before

    def find_groups(self) -> None:
        if self._free.sum() > 1 and self._find_base():
            while (site := self._next_site()) is not None:
                self._probe(site)
        self._complete = True

    def _find_base(self) -> bool:
        lower, upper = self._problem.lower, self._problem.upper
        spares = [lower + share * (upper - lower) for share in (0.4, 0.7)]
        for point in [open_point(self._problem), *spares]:
            if (responses := self._observe(point)) is not None:
                self._point, self._base = point, responses
                return True
        self._notes.append("No plan to probe from could be simulated, so all wells form one group.")
        return False

    def _next_site(self) -> int | None:
        """The nearest to those placed, so that probes overlap, and of these the strongest."""
        open_sites = np.flatnonzero(self._free & (self._labels < 0) & ~self._failed)
        order = np.lexsort((-throughput(self._base[open_sites]), self._distance[open_sites]))
        return int(open_sites[order[0]]) if len(order) else None

    def _probe(self, site: int) -> None:
        for target in (self._problem.lower, self._problem.upper):
            responses = self._turned([site], target)
            if responses is None:
                self._failed[site] = True
                return
            responding = self._responding(responses, [site])
            self._record(site, responding, responses)
            flowing = throughput(self._base)[site] > 0
            if np.any(flowing | (responding != site)):  # else it is idle, or on a plateau, at both
                break
        overlaps = np.any(self._labels[responding] >= 0)
        self._join(site, responding)
        if overlaps:
            self._spread(site)

    def _spread(self, site: int) -> None:
        """One well's reach has proved too short, so move its whole group while that adds wells."""
        while self._next_site() is not None:
            group = np.flatnonzero(self._labels == self._labels[site])
            responses = self._turned(group, self._problem.lower)
            if responses is None:
                return
            if not len(new := np.setdiff1d(self._responding(responses, group), group)):
                return
            self._join(site, new)

    def _join(self, site: int, responding: Ints) -> None:
        members = np.append(responding, site)
        labels = self._labels[members]
        self._labels[np.isin(self._labels, labels[labels >= 0])] = site
        self._labels[members] = site
        if (positions := self._problem.coordinates) is not None:
            for member in members[labels < 0]:
                reach = np.linalg.norm(positions - positions[member], axis=1)
                np.minimum(self._distance, reach, out=self._distance)

    def map_influence(self, allowance: int) -> None:
        """Probe the other wells, strongest first. One evaluation serves a well of every group."""
        groups = [np.flatnonzero(self._labels == k) for k in np.unique(self._labels) if k >= 0]
        rounds = min(allowance, self._allowance, len(groups) + _MAPPING_EXTRA) - self._spent
        queues = []
        for group in groups:
            order = group[np.argsort(-throughput(self._base[group]), kind="stable")].tolist()
            waiting = [s for s in order if self._free[s] and s not in self._influence]
            if len(waiting) <= 3 * rounds:  # a few rows say little about a large group
                queues.append([site for site in waiting if not self._failed[site]][:rounds])
        turns = [[site for site in turn if site is not None] for turn in zip_longest(*queues)]
        if not turns:
            return
        points = [self._problem.moved(self._point, sites, self._problem.lower) for sites in turns]
        for sites, outcome in zip(turns, self._objective(np.array(points)), strict=True):
            if not outcome.failed and outcome.responses is not None:
                for site in sites:
                    group = np.flatnonzero(self._labels == self._labels[site])
                    self._record(site, group, outcome.responses)

    def _observe(self, point: Floats) -> Floats | None:
        if self._spent >= self._allowance:
            raise BudgetExhausted
        return observe(self._objective, point)

    def _turned(self, sites: Sites, target: Floats) -> Floats | None:
        return self._observe(self._problem.moved(self._point, sites, target))

    def _responding(self, responses: Floats, sites: Sites) -> Ints:
        change = Gauge.at(self._base).change(self._base, responses)
        if self._noise is not None:
            return np.flatnonzero(change > self._noise)
        noise = noise_in(change, self._problem, sites)
        self._measured = max(self._measured, noise)
        return np.flatnonzero(change > noise)

    def _record(self, site: int, responding: Ints, responses: Floats) -> None:
        """By volumes alone: a compartment's pressure moves as one, which would rank no well."""
        gauge = replace(Gauge.at(self._base), pressure_range=np.inf)
        change = gauge.change(self._base, responses)
        others = responding[(responding != site) & (change[responding] > 0)]
        self._influence[site] = others, change[others].clip(max=1.0)

    def result(self) -> Grouping:
        unplaced = self._labels < 0
        groups = [self._labels == label for label in np.unique(self._labels[~unplaced])]
        if self._free[unplaced].any():  # nothing shows that these are independent of each other
            groups.append(unplaced)
        found = sorted(tuple(np.flatnonzero(group).tolist()) for group in groups)
        return Grouping(tuple(found), self._complete, self._matrix(), self._final_notes())

    def _matrix(self) -> sparse.csr_array | None:
        if not self._influence:
            return None
        columns, strengths = zip(*self._influence.values(), strict=True)
        rows = np.repeat(list(self._influence), [len(sites) for sites in columns])
        entries = np.concatenate(strengths), (rows, np.concatenate(columns))
        return sparse.csr_array(entries, shape=(self._problem.site_count,) * 2)

    def _final_notes(self) -> tuple[str, ...]:
        notes = list(self._notes)
        left, total = np.count_nonzero(self._free & (self._labels < 0)), self._free.sum()
        if self._measured:
            notes.append(
                f"The simulator's noise measured up to {self._measured:.1e} of a well's results. "
                "Set `noise` to choose the level above which a change counts."
            )
        if not self._complete:
            notes.append(
                f"Probing used up its share of the budget with {left:,} of {total:,} wells left to "
                "place, which form one group. A larger budget would tell them apart."
            )
        if self._failed.any():
            notes.append("Some probes failed. Wells that no other probe placed form one group.")
        if self._complete and 0 < len(self._influence) < total:
            notes.append(
                f"Grouping measured the influence of {len(self._influence):,} of "
                f"{total:,} wells: probing the rest would take too many simulations."
            )
        return tuple(notes)
