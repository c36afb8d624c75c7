"""A group of sites as a problem of its own, and the terms in which its searches talk."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reservoir_opt.problem import Floats, Ints, Limits, Outcome, Problem
from reservoir_opt.search.auto.lagrangian import Lagrangian
from reservoir_opt.search.auto.roles import Roles

BATCH = 4  # searches ask for multiples of this, so that groups stay in step and workers busy
SLIGHT = 1e-4  # a lead that counts as none: about the noise of the simulators' time steps
HEADROOM = 1.3  # times the mean rate of a site that is held back: about the most it ever flows
_TRICKLE = 0.1  # of the mean flow of the open sites of its kind: nobody would run a well for less
_IDLE = 0.05  # the share of their range that sites are taken to use, if none flows at all
# A BHP may have to move far before its well flows at all, so its scale has a floor. No scale is
# more than half the range, which leaves room for a step in either direction.
_LEAST_PRESSURE_SCALE, _MOST_SCALE = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    """A point of one group, and what came of it at that group's sites."""

    x: Floats
    cost: float  # with the charge for the limits on results. Infinite for a failure
    parts: Floats  # [site], adding up to it without that charge
    achieved: Floats
    rank: tuple[float, float] = (math.inf, math.inf)  # the violation, and the cost without charge
    gradient: Floats | None = None  # of the cost
    margins: Floats | None = None  # [realization, margin], if the group has any of its own
    terms: Lagrangian | None = None  # on which they are charged
    members: Floats | None = None  # [realization, site]: the parts as each alone would give them
    realization: int | None = None  # if it ran on this one alone
    source: tuple[Floats, Outcome] | None = None  # the whole problem's point and outcome
    whole: "Trial | None" = None  # where this one is coarser in time

    def leads(self, other: "Trial", share: float) -> bool:
        """Whether it costs less by that share of the parts, which unlike the cost cannot cancel."""
        return self.cost < other.cost - share * np.abs(other.parts).sum()


class Probes(NamedTuple):
    """Points that each need run on only one realization."""

    points: Floats


T = TypeVar("T")
# A search yields points, and is sent their trials. It never calls the objective itself.
Search = Generator[Floats | Probes, list[Trial], T]


def best_of(trials: Sequence[Trial]) -> Trial:
    """The first of the least costly."""
    return min(trials, key=lambda trial: trial.cost)


class Space:
    """Some of a problem's sites. `blocks` are sets of them that do not affect one another.

    A variable's *opening* is its distance from the bound at which the least flows.
    """

    def __init__(
        self, whole: Problem, roles: Roles, blocks: Sequence[Sequence[int]], base: Floats
    ) -> None:
        """`base` is an allowed point, by which caps that reach beyond these sites are shared."""
        self.blocks = blocks
        members = np.concatenate(blocks).astype(np.intp)
        order = np.argsort(members)
        self.sites = members[order]
        self.block_of = np.repeat(np.arange(len(blocks)), [len(b) for b in blocks])[order]
        self.variables = np.flatnonzero(np.isin(whole.site_of, self.sites))
        self.roles = roles.of(self.sites, self.variables)
        self.problem = replace(
            whole,
            lower=whole.lower[self.variables],
            upper=whole.upper[self.variables],
            start=base[self.variables],
            site_of=np.searchsorted(self.sites, whole.site_of[self.variables]),
            site_count=len(self.sites),
            coordinates=None if whole.coordinates is None else whole.coordinates[self.sites],
            limits=_share_of_limits(whole, self.variables, base),
            compartments=None,
            least=None if whole.least is None else whole.least[self.variables],
        )
        self.size = len(self.variables)
        self.durations = self.roles.period_shares[self.roles.period_of]  # [variable]
        self.lagrangian: Lagrangian | None = None  # from the first trial, if there are own tracks
        self.is_source = self.roles.is_source[self.problem.site_of]  # [variable]
        self.is_rate = self.roles.on_rate[self.problem.site_of]
        self.kind_of = 2 * self.is_source + self.is_rate  # variables of one kind are comparable
        self.span = self.problem.upper - self.problem.lower
        opens_upward = self.is_source | self.is_rate
        self._closed = np.where(opens_upward, self.problem.lower, self.problem.upper)
        self._open = np.where(opens_upward, self.problem.upper, self.problem.lower)
        self._direction = np.where(opens_upward, 1.0, -1.0)

    def trial(self, point: Floats, outcome: Outcome, realization: int | None = None) -> Trial:
        """This group's share of an evaluation of the whole problem, charged as things stand."""
        x, source = point[self.variables], (point, outcome)
        if outcome.parts is None or outcome.achieved is None:
            return Trial(x, math.inf, np.zeros(len(self.sites)), x, source=source)
        parts, margins, violation = outcome.parts[self.sites], None, 0.0
        cost = bare_cost = math.fsum(parts.tolist())
        members = np.array([m.parts[self.sites] for m in outcome.members if m.parts is not None])
        if self.roles.tracks and outcome.margins is not None:
            terms = self.lagrangian = self.lagrangian or Lagrangian.of(self.roles.tracks, parts)
            margins = outcome.margins[:, terms.own]
            violation = terms.violation(margins)
            cost += float(terms.charges(margins).sum())
        return Trial(
            x,
            cost,
            parts,
            outcome.achieved[self.variables],
            rank=(violation, bare_cost),
            gradient=None if outcome.gradient is None else outcome.gradient[self.variables],
            margins=margins,
            terms=self.lagrangian,
            members=members if len(members) else None,
            realization=realization,
            source=source,
        )

    def recalled(self, point: Floats, outcome: Outcome) -> Trial:
        """Likewise for an earlier evaluation, whose gradient may hold another charge."""
        trial = self.trial(point, outcome)
        pays = trial.terms and trial.margins is not None and trial.terms.paid(trial.margins).any()
        return replace(trial, gradient=None) if pays or outcome.is_charged else trial

    def opening(self, x: Floats) -> Floats:
        return np.maximum((x - self._closed) * self._direction, 0.0)

    def at_opening(self, opening: Floats) -> Floats:
        inside = self._closed + self._direction * np.maximum(opening, 0.0)
        return np.where(opening >= self.span, self._open, inside)

    def least_flows(self, trial: Trial) -> Floats:
        """`[variable]`: between 0 and this, a rate is not allowed or is a mere trickle."""
        problem, flowing = self.problem, trial.achieved > 0
        peers = self.block_of[problem.site_of] * 4 + self.kind_of
        volume, time = (np.bincount(peers, self.durations * v) for v in (trial.achieved, flowing))
        least = _TRICKLE * np.minimum(
            (volume / np.where(time > 0, time, 1.0))[peers], problem.upper
        )
        if problem.limits is not None:  # it must be possible to step across the gap
            for end in problem.limits.pairs.T:
                np.minimum.at(least, end, problem.limits.max_changes / 2)
        least = np.where(self.is_rate & (problem.lower == 0), least, 0.0)
        return least if problem.least is None else np.maximum(least, problem.least)

    def without_trickles(self, x: Floats, trial: Trial) -> Floats:
        """Each goes to the nearer edge of the gap, as judged by what flows in `trial`."""
        least = self.least_flows(trial)
        return np.where((x > 0) & (x < least), np.where(x < least / 2, 0.0, least), x)

    def scales(self, trial: Trial) -> Floats:
        """A sizeable change of each variable, judged by what flows, since bounds may be lax."""
        share = self.opening(trial.achieved) / self.span
        peers = self.block_of[self.problem.site_of] * 4 + self.kind_of
        usual = np.bincount(peers, share)[peers] / np.bincount(peers)[peers]
        usual = np.where(usual > 1e-5, usual, _IDLE)
        usual = np.where(self.is_rate, usual, np.maximum(usual, _LEAST_PRESSURE_SCALE))
        own = np.where(self.is_rate, np.sqrt(usual * (share + usual) / 2), usual)
        return self.span * np.minimum(own, _MOST_SCALE)

    @property
    def capped(self) -> bool:
        return self.problem.limits is not None and len(self.problem.limits.cap_values) > 0

    @cached_property
    def needs_balance(self) -> NDArray[np.bool_]:
        """`[block]`: whether all its rates are given, so that inflow and outflow must agree."""
        roles, count = self.roles, self.block_of.max() + 1
        flows = roles.fixed_rates.sum(axis=1) > 0
        flows[self.problem.site_of] = True

        def has(sites: NDArray[np.bool_]) -> NDArray[np.bool_]:
            return np.bincount(self.block_of[sites], minlength=count) > 0

        return ~has(~roles.on_rate) & has(flows & roles.is_source) & has(flows & ~roles.is_source)

    @cached_property
    def balances(self) -> sparse.csr_array:
        """`[row, variable]`: the net inflow of each block that needs balance, by period."""
        block = self.block_of[self.problem.site_of]
        tied = np.flatnonzero(self.needs_balance[block])
        keys = block * self.roles.fixed_rates.shape[1] + self.roles.period_of
        kept, rows = np.unique(keys[tied], return_inverse=True)
        signs = np.where(self.is_source[tied], 1.0, -1.0)
        return sparse.csr_array((signs, (rows, tied)), shape=(len(kept), self.size))


def _share_of_limits(whole: Problem, variables: Ints, base: Floats) -> Limits | None:
    """Of each cap, what the group uses at `base` and its part of the rest, by its room to grow."""
    limits = whole.limits
    if limits is None:
        return None
    own = limits.caps[:, variables]
    room = whole.upper - base
    spare = np.maximum(limits.cap_values - limits.caps @ base, 0.0)
    part = (own @ room[variables]) / np.maximum(limits.caps @ room, np.finfo(float).tiny)
    shared = np.diff(own.indptr) < np.diff(limits.caps.indptr)
    values = np.where(shared, own @ base[variables] + spare * part, limits.cap_values)
    reachable = np.flatnonzero(own @ whole.upper[variables] > values)
    ends = limits.pairs[:, 0], limits.pairs[:, 1]
    widest = np.maximum(*(whole.upper[a] - whole.lower[b] for a, b in (ends, ends[::-1])))
    tied = np.isin(ends[0], variables) & (widest > limits.max_changes)
    if not len(reachable) and not tied.any():
        return None
    pairs = np.searchsorted(variables, limits.pairs[tied])
    return Limits(own[reachable], values[reachable], pairs, limits.max_changes[tied])
