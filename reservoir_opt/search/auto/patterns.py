"""Random starts in which a few sources send the flow to sinks far from them.

The cost has a local optimum for nearly every choice of sources, and no gradient leads from one to
another. Flow that has far to go sweeps more before it breaks through.
"""

import math

import numpy as np

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.auto.space import Space, Trial
from reservoir_opt.search.auto.voidage import USUAL_EXCESS, balance, field_rates, spread

_SCATTER = 0.5  # standard deviation of the logarithm of a site's weight
_FAR = (1.0, 3.0)  # the range of the power of distance by which a sink is favoured
_PHASES = (1, 3)  # in turn: one pattern throughout, or others for the middle and the end
_MOST_EXCESS = 1.25  # a good point may ask for any outflow, from sinks that cannot give it


def patterns(space: Space, like: Trial, count: int, random: np.random.Generator) -> Floats:
    """Points with the total inflow and outflow of `like` in each period."""
    period_of, flowing = space.roles.period_of, space.opening(like.achieved)
    set_of = space.kind_of * (period_of.max() + 1) + period_of
    totals = np.bincount(set_of, flowing).astype(float)
    inflow, outflow = (by_period.sum() for by_period in field_rates(space, like.x))
    excess = min(outflow / inflow, _MOST_EXCESS) if inflow and outflow else USUAL_EXCESS
    points, periods = [], np.unique(period_of)
    phases = np.resize(np.minimum(_PHASES if space.problem.gradients else 1, len(periods)), count)
    for number in range(count):
        by_site = np.array([_site_weights(space, flowing, random) for _ in range(phases[number])])
        phase_of = np.searchsorted(periods, period_of) * len(by_site) // len(periods)
        weights = by_site[phase_of, space.problem.site_of] * space.span
        x = space.at_opening(spread(totals, weights, set_of, space.span))
        points.append(balance(space, x, excess) if space.needs_balance.all() else x)
    return space.without_trickles(np.array(points), like)


def _site_weights(space: Space, flowing: Floats, random: np.random.Generator) -> Floats:
    """Each chosen source floods the area around it, and the area's far sinks drain it."""
    positions, is_sink = space.problem.coordinates, ~space.roles.is_source
    sources = np.unique(space.problem.site_of[space.is_source])
    # In a large group, chance would only spoil every pattern somewhere.
    scatter = _SCATTER * min(1.0, 4 / math.sqrt(len(is_sink)))
    weights = np.exp(scatter * random.standard_normal(len(is_sink)))
    if positions is None or not len(sources) or not is_sink.any():
        return weights
    needed = len(sources) * (flowing / space.span)[space.is_source].mean()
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
