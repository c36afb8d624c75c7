"""A gradient from random probes, for a simulator that gives none."""

import math
from dataclasses import replace

import numpy as np

from reservoir_opt.problem import Floats, Query, Watched
from reservoir_opt.search.auto.descent.estimate import GradientEstimate
from reservoir_opt.search.auto.samples import in_turn
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import tidy

BATCH = 4  # probes, or runners in a race, at a time. It keeps so many workers busy
_LENGTH = 0.07  # in scales: above the simulators' noise, and the cost is still nearly linear
# A probe is a sum of moves that are even over so many spans of time, with these shares of its
# variance. A well's volumes matter most, and a few probes cannot tell many periods apart.
_SPANS = {1: 0.35, 3: 0.55, 12: 0.1}
_IMBALANCE = 0.1  # of a probe's net inflow is kept. All of it would take wells to their BHP limits


class Probes:
    def __init__(self, space: Space, record: Watched, random: np.random.Generator) -> None:
        self._space, self._record, self._random = space, record, random
        self._estimate = GradientEstimate(space)

    def around(self, here: Trial, scales: Floats, multipliers: Floats, end: int) -> Trial:
        """With its gradient, unless too few evaluations are left before `end`, or all fail.

        On an ensemble each probe runs on one realization, as in StoSAG.
        """
        space, record, size = self._space, self._record, self._space.problem.realizations
        count = min(probe_count(space), max(end - record.used - 1, end > record.used) * size)
        if not count:
            return here
        points = np.array([tidy(space.problem, x) for x in self._points(here, scales, count)])
        weights, members = here.outcome.weights if size > 1 else None, [0] * count
        queries = [Query()] * count
        if weights is not None:
            members = in_turn(weights, record.simulations, count)
            queries = [Query(realizations=(member,)) for member in members]
        # A shared margin cannot be laid at one group's door, so there the response must do.
        multipliers = multipliers * (space.owners >= 0) * (weights is None)
        moves, changes = [], []
        for x, member, outcome in zip(points, members, record.ask(points, queries), strict=True):
            if (probe := Trial.of(x, outcome)) is None:
                continue
            base = here.parts if weights is None else here.members[member]
            change, eased = probe.parts - base, multipliers * (probe.margins - here.margins)
            for track in space.roles.tracks:
                change[track.sites] -= eased[track.place].sum() / len(track.sites)
            moves.append(x - here.x)
            changes.append(change)
        if not moves:
            return here
        gradient = self._estimate.update(np.array(moves), np.array(changes), scales)
        return replace(here, gradient=gradient, multipliers=multipliers)

    def _points(self, here: Trial, scales: Floats, count: int) -> Floats:
        space, normal = self._space, self._random.standard_normal
        shares, sites = space.roles.period_shares, space.problem.site_count
        middles, moves = (
            (np.cumsum(shares) - shares / 2)[space.roles.period_of],
            np.zeros((count, space.size)),
        )
        for spans, share in _SPANS.items():
            drawn = math.sqrt(share) * normal((count, sites, spans))
            moves += drawn[:, space.problem.site_of, (middles * spans).astype(int)]
        if count <= np.linalg.matrix_rank(moves):  # at right angles, no probe repeats another
            moves = np.linalg.qr(moves.T)[0].T * math.sqrt(space.size)
        bounds = space.problem.lower, space.problem.upper
        points = np.clip(here.x + _LENGTH * scales * moves, *bounds)
        sets = space.group_of * len(space.roles.period_shares) + space.roles.period_of
        signs = np.where(space.is_source, 1.0, -1.0) * space.needs_balance[space.group_of]
        give = scales**2 * (bounds[0] < here.x) * (here.x < bounds[1])
        gives = np.bincount(sets, give)[sets]
        for x in points:
            excess = (1 - _IMBALANCE) * np.bincount(sets, signs * (x - here.x))[sets]
            x -= signs * excess * give / np.where(gives > 0, gives, np.inf)
        return space.without_trickles(points, here)


def probe_count(space: Space) -> int:
    """In one step. Many rough steps beat a few exact ones."""
    sites, realizations = np.bincount(space.group_of_site).max(), space.problem.realizations
    size = min(np.bincount(space.group_of).max(), sorted(_SPANS)[1] * sites)
    count = BATCH * max(1, round(math.log2(size) / 2))
    return realizations * math.ceil(count / realizations)
