"""A group of sites as a problem of its own, and the terms in which its searches talk."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reservoir_opt.problem import Floats, Ints, Limits, Outcome, Problem
from reservoir_opt.search.auto.roles import Roles

BATCH = 4  # searches ask for multiples of this, so that groups stay in step and workers busy
SLIGHT = 1e-4  # a lead that counts as none
_TRICKLE = 0.03  # of a variable's scale


@dataclass(frozen=True, eq=False)
class Trial:
    """A point of one group, and what came of it at that group's sites."""

    x: Floats
    cost: float  # infinite for a failure
    parts: Floats  # [site]
    achieved: Floats

    def leads(self, other: "Trial", share: float) -> bool:
        """Whether it costs less by that share of the parts, which unlike the cost cannot cancel."""
        return self.cost < other.cost - share * np.abs(other.parts).sum()


T = TypeVar("T")
# A search yields points, and is sent their trials. It never calls the objective itself.
Search = Generator[Floats, list[Trial], T]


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
        members = np.concatenate(blocks).astype(np.intp)
        order = np.argsort(members)
        self.sites = members[order]
        self.block_of = np.repeat(np.arange(len(blocks)), [len(b) for b in blocks])[order]
        self.variables = np.flatnonzero(np.isin(whole.site_of, self.sites))
        self.roles = roles.of(self.sites, self.variables)
        self.problem = Problem(
            lower=whole.lower[self.variables],
            upper=whole.upper[self.variables],
            start=base[self.variables],
            site_of=np.searchsorted(self.sites, whole.site_of[self.variables]),
            site_count=len(self.sites),
            coordinates=None if whole.coordinates is None else whole.coordinates[self.sites],
            limits=_share_of_limits(whole, self.variables, base),
            noisy=whole.noisy,
            least=None if whole.least is None else whole.least[self.variables],
        )
        self.size = len(self.variables)
        self.is_source = self.roles.is_source[self.problem.site_of]  # [variable]
        self.is_rate = self.roles.on_rate[self.problem.site_of]
        self.kind_of = 2 * self.is_source + self.is_rate  # variables of one kind are comparable
        self.span = self.problem.upper - self.problem.lower
        opens_upward = self.is_source | self.is_rate
        self._closed = np.where(opens_upward, self.problem.lower, self.problem.upper)
        self._open = np.where(opens_upward, self.problem.upper, self.problem.lower)
        self._direction = np.where(opens_upward, 1.0, -1.0)

    def trial(self, point: Floats, outcome: Outcome) -> Trial:
        """This group's share of an evaluation of the whole problem."""
        x = point[self.variables]
        if outcome.parts is None or outcome.achieved is None:
            return Trial(x, math.inf, np.zeros(len(self.sites)), x)
        parts = outcome.parts[self.sites]
        return Trial(x, math.fsum(parts.tolist()), parts, outcome.achieved[self.variables])

    def opening(self, x: Floats) -> Floats:
        return np.maximum((x - self._closed) * self._direction, 0.0)

    def at_opening(self, opening: Floats) -> Floats:
        inside = self._closed + self._direction * np.maximum(opening, 0.0)
        return np.where(opening >= self.span, self._open, inside)

    def without_trickles(self, x: Floats, scales: Floats) -> Floats:
        """Close what is barely open: nobody would run a well for it."""
        return np.where(self.opening(x) < _TRICKLE * scales, self._closed, x)

    def scales(self, trial: Trial) -> Floats:
        """A sizeable change of each variable, judged by what flows, since bounds may be lax."""
        share = self.opening(trial.achieved) / self.span
        peers = self.block_of[self.problem.site_of] * 4 + self.kind_of
        usual = np.bincount(peers, share)[peers] / np.bincount(peers)[peers]
        usual = np.where(usual > 1e-5, usual, 0.05)
        usual = np.where(self.is_rate, usual, np.maximum(usual, 0.25))
        own = np.where(self.is_rate, np.sqrt(usual * (share + usual) / 2), usual)
        return self.span * np.minimum(own, 0.5)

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
