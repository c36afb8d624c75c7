"""Random starts in which a few sources send the flow to sinks far from them.

The cost has a local optimum for nearly every choice of sources, and no gradient leads from one to
another. Flow that has far to go sweeps more before it breaks through.
"""

import math

import numpy as np

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.auto.voidage import spread

_SCATTER = 0.5  # standard deviation of the logarithm of a site's weight
_FAR = (1.0, 3.0)  # the range of the power of distance by which a sink is favoured


def pattern(space: Space, like: Trial, phases: int, random: np.random.Generator) -> Floats:
    """A point with each group's inflow and outflow as in `like`, and so many patterns in turn."""
    site_of, period_of = space.problem.site_of, space.roles.period_of
    flowing, periods = space.opening(like.achieved), len(space.roles.period_shares)
    phases = min(phases, periods)
    by_site = np.ones((phases, space.problem.site_count))
    for weights in by_site:
        for group in range(space.group_count):
            weights[space.group_of_site == group] = _site_weights(space, group, flowing, random)
    set_of = space.peers * periods + period_of
    weights = by_site[period_of * phases // periods, site_of] * space.span
    totals = np.bincount(set_of, flowing).astype(float)
    x = space.at_opening(spread(totals, weights, set_of, space.span))
    return space.without_trickles(x, like)


def _site_weights(space: Space, group: int, flowing: Floats, random: np.random.Generator) -> Floats:
    """Each chosen source floods the area around it, and the area's far sinks drain it."""
    sites = np.flatnonzero(space.group_of_site == group)
    is_sink, feeding = ~space.roles.is_source[sites], space.is_source & (space.group_of == group)
    sources = np.searchsorted(sites, np.unique(space.problem.site_of[feeding]))
    # In a large group, chance would only spoil every pattern somewhere.
    scatter = _SCATTER * min(1.0, 4 / math.sqrt(len(is_sink)))
    weights = np.exp(scatter * random.standard_normal(len(is_sink)))
    if space.problem.coordinates is None or not len(sources) or not is_sink.any():
        return weights
    positions = space.problem.coordinates[sites]
    needed = len(sources) * (flowing / space.span)[feeding].mean()
    count = needed + (len(sources) - needed) * random.random() ** 3 + random.random() / 2
    chosen = _spaced(positions, sources, max(int(count), math.ceil(0.9 * needed), 1), random)

    squares = _squared_distances(positions, positions[chosen])
    nearest = squares.min(axis=1)
    belonging = (nearest[:, None] / squares) ** 2  # [site, chosen source]
    belonging /= belonging.sum(axis=1, keepdims=True)
    inflows = belonging.sum(axis=0) * weights[chosen]
    favour = weights * nearest ** (random.uniform(*_FAR) / 2)
    drains = (favour[:, None] * belonging)[is_sink]
    weights[is_sink] = drains @ (inflows / drains.sum(axis=0))
    weights[sources] = 0.0
    weights[chosen] = inflows
    return weights


def _spaced(positions: Floats, sources: Ints, count: int, random: np.random.Generator) -> Ints:
    """Random sources that lie well apart, so that no large area is left without one."""
    chosen = [random.choice(sources)]
    nearest = np.full(len(sources), np.inf)
    for _ in range(count - 1):
        squares = _squared_distances(positions[sources], positions[chosen[-1:]])
        nearest = np.where(sources == chosen[-1], 0.0, np.minimum(nearest, squares[:, 0]))
        odds = (nearest / nearest.max()) ** 3
        chosen.append(random.choice(sources, p=odds / odds.sum()))
    return np.array(chosen)


def _squared_distances(these: Floats, those: Floats) -> Floats:
    """Never 0, though two sites may share a place."""
    squares = np.sum((these.T[:, :, None] - those.T[:, None, :]) ** 2, axis=0)
    return squares + (1e-8 * np.max(squares) or 1.0)
