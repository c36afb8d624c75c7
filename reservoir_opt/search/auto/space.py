"""A problem with its roles and groups: what its variables mean, and what is a large move."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reservoir_opt.problem import IDLE, Flags, Floats, Ints, Problem
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.trial import Trial

HEADROOM = 1.3  # times the mean rate of a site that is held back: about the most it ever flows
_TRICKLE = 0.1  # of the mean flow of the open sites of its kind: nobody would run a well for less
_MOST_SCALE = 0.5  # of the range, which leaves room for a step in either direction


class Space:
    """`groups` are sets of sites that do not affect one another, though they may share a limit.

    A variable's *opening* is its distance from the bound at which the least flows.
    """

    def __init__(self, problem: Problem, roles: Roles, groups: Sequence[Sequence[int]] = ()):
        self.problem, self.roles, self.group_count = problem, roles, max(len(groups), 1)
        self.group_of_site = np.zeros(problem.site_count, dtype=np.intp)
        for number, group in enumerate(groups):
            self.group_of_site[list(group)] = number
        self.group_of = self.group_of_site[problem.site_of]  # by variable, as are all that follow
        self.size = len(problem.site_of)
        self.durations = roles.period_shares[roles.period_of]
        self.is_source = roles.is_source[problem.site_of]
        self.is_rate = roles.on_rate[problem.site_of]
        self.peers = 4 * self.group_of + 2 * self.is_source + self.is_rate  # which are comparable
        self.span = problem.upper - problem.lower
        self.follows = np.diff(problem.site_of, prepend=-1) == 0  # another of its own site
        opens_upward = self.is_source | self.is_rate
        self._closed = np.where(opens_upward, problem.lower, problem.upper)
        self._open = np.where(opens_upward, problem.upper, problem.lower)
        self.direction = np.where(opens_upward, 1.0, -1.0)

    def by_group(self, values: Floats) -> Floats:
        """From values by variable."""
        return np.bincount(self.group_of, values, self.group_count).astype(float)

    def sites_by_group(self, values: Floats) -> Floats:
        return np.bincount(self.group_of_site, values, self.group_count).astype(float)

    @cached_property
    def owners(self) -> Ints:
        """`[margin]`: the group that it watches, or −1 if it watches several."""
        owners = [self._owner(self.group_of_site[track.sites]) for track in self.roles.tracks]
        return np.repeat(owners, [len(t.periods) for t in self.roles.tracks]).astype(np.intp)

    @cached_property
    def cap_owners(self) -> Ints:
        """Likewise by cap."""
        if self.problem.limits is None:
            return np.empty(0, dtype=np.intp)
        caps = self.problem.limits.caps
        members = np.split(self.group_of[caps.indices], caps.indptr[1:])[:-1]
        return np.array([self._owner(groups) for groups in members], dtype=np.intp)

    @staticmethod
    def _owner(groups: Ints) -> int:
        return int(groups[0]) if len(np.unique(groups)) == 1 else -1

    def joined(self, chosen: Flags, these: Trial, others: Trial) -> Trial:
        """The `chosen` groups of one trial with the rest of another. Shared margins are a guess."""
        if chosen.all() or not chosen.any():
            return these if chosen.all() else others
        variables, sites = chosen[self.group_of], chosen[self.group_of_site]
        margins = np.where(self.owners < 0, these.margins < others.margins, chosen[self.owners])
        places = {
            **dict.fromkeys(("x", "achieved", "gradient"), variables),
            **dict.fromkeys(("margins", "tightest", "multipliers"), margins),
            **{"parts": sites, "members": sites, "readings": sites[:, None]},
        }

        def picked(name: str) -> np.ndarray | None:
            own, other = getattr(these, name), getattr(others, name)
            if own is None or other is None:  # rough readings serve, but only a true gradient
                return None if name == "gradient" else other if own is None else own
            return np.where(places[name], own, other)

        return replace(these, **{name: picked(name) for name in places})  # type: ignore[arg-type]

    def opening(self, x: Floats) -> Floats:
        return np.maximum((x - self._closed) * self.direction, 0.0)

    def at_opening(self, opening: Floats) -> Floats:
        inside = self._closed + self.direction * np.maximum(opening, 0.0)
        return np.where(opening >= self.span, self._open, inside)

    def least_flows(self, trial: Trial) -> Floats:
        """`[variable]`: between 0 and this, a rate is not allowed or is a mere trickle."""
        problem, peers, flows = self.problem, self.peers, trial.achieved
        volume, time = (np.bincount(peers, self.durations * v) for v in (flows, flows > 0))
        usual = (volume / np.where(time > 0, time, 1.0))[peers]
        least = _TRICKLE * np.minimum(usual, problem.upper)
        if problem.limits is not None:  # it must be possible to step across the gap
            for end in problem.limits.pairs.T:
                np.minimum.at(least, end, problem.limits.max_changes / 2)
        least = np.where(self.is_rate & (problem.lower == 0), least, 0.0)
        return least if problem.least is None else np.maximum(least, problem.least)

    def without_trickles(self, x: Floats, trial: Trial) -> Floats:
        """Each goes to the nearer edge of the gap, as judged by what flows in `trial`."""
        least = self.least_flows(trial)
        return np.where((x > 0) & (x < least), np.where(x < least / 2, 0.0, least), x)

    def scales(self, achieved: Floats) -> Floats:
        """A sizeable change of each variable, judged by what flows, since bounds may be lax."""
        share, peers = self.opening(achieved) / self.span, self.peers
        usual = np.bincount(peers, share)[peers] / np.bincount(peers)[peers]
        usual = np.where(usual > 0, usual, IDLE)
        # A BHP may have to move far before its well flows at all.
        own = np.where(self.is_rate, np.sqrt(usual * (share + usual) / 2), _MOST_SCALE)
        return self.span * np.minimum(own, _MOST_SCALE)

    @cached_property
    def needs_balance(self) -> Flags:
        """`[group]`: whether all its rates are given, so that inflow and outflow must agree."""
        roles = self.roles
        flows = roles.fixed_rates.sum(axis=1) > 0
        flows[self.problem.site_of] = True

        def has(sites: Flags) -> Flags:
            return self.sites_by_group(sites.astype(float)) > 0

        return ~has(~roles.on_rate) & has(flows & roles.is_source) & has(flows & ~roles.is_source)
