"""Points worth trying first: uniform ones, and random patterns of few sources and far sinks."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.constraints import repair
from reservoir_opt.search.space import Search, Space, Trial, best_of

# Shares of the range.
_LEVELS = np.array([0.2, 0.45, 1.0, 0.09])  # the likeliest first, and the lowest last
_LOWER_LADDERS = 3  # each 24 times lower than the last, for bounds far above what can flow
_OPENINGS = np.array([0.1, 0.25, 0.75, 1.0])
_REFINEMENTS = np.array([0.65, 0.85, 1.18, 1.5])
# Outflow over inflow. A little more keeps the pressure low, and a little less soon chokes sources.
_EXCESS = 1.05
_OTHER_EXCESSES = np.array([0.75, 0.9, 1.25, np.inf])
_CLEARLY = 0.03  # of the cost: tuning uniform points would not make up such a lead
_DENSITY = None
_FAR = (1.0, 3.0)
_NOISE = 0.5


def uniform_search(space: Space, incumbent: Trial) -> Search[Trial]:
    """The best point with one level for all sources and one for all sinks, in 8 to 24 trials."""
    tried: list[tuple[Trial, float, float]] = []
    # Without sources to set, the level is the sinks'.
    has_both = space.is_source.any() and not space.is_source.all()
    balanced = has_both and space.needs_balance.all()

    def attempt(settings: list[tuple[float, float]]) -> Search[list[Trial]]:
        points = []
        for level, draw in settings:
            shares = np.where(space.is_source | (not has_both), level, 1.0 if balanced else draw)
            x = space.at_opening(shares * space.span)
            points.append(_balance(space, x, draw) if balanced and np.isfinite(draw) else x)
        trials = yield np.array(points)
        tried.extend((trial, *setting) for trial, setting in zip(trials, settings, strict=True))
        tried.sort(key=lambda entry: entry[0].cost)
        return trials

    levels = _LEVELS
    for _ in range(1 + _LOWER_LADDERS):
        lowest = (yield from attempt([(level, _EXCESS if balanced else 0.5) for level in levels]))[
            -1
        ]
        if tried[0][0] is not lowest and lowest.achieved.sum() > 0.9 * lowest.x.sum():
            break
        levels = levels / 24
    best, level, _ = tried[0]
    if incumbent.cost < best.cost - 3 * _CLEARLY * np.abs(best.parts).sum():
        return best
    if has_both:
        yield from attempt([(level, draw) for draw in (_OTHER_EXCESSES if balanced else _OPENINGS)])
    _, level, draw = tried[0]
    yield from attempt([(level * factor, draw) for factor in _REFINEMENTS])
    return best_of([entry[0] for entry in tried])


def patterns(space: Space, like: Trial, count: int, random: np.random.Generator) -> Floats:
    """Points with the total flow of `like`, most of it from a few sources to sinks far from them.

    The cost has a local optimum for nearly every choice of sources, and no gradient leads from one
    to another. Flow that has far to go sweeps more before it breaks through.
    """
    site_of, period_of = space.problem.site_of, space.roles.period_of
    peers = space.kind_of * (period_of.max() + 1) + period_of
    totals = np.bincount(peers, space.opening(like.achieved))[peers]
    inflow, outflow = _flows(space, like.x)
    excess = min(outflow.sum() / inflow.sum(), _OTHER_EXCESSES[-2]) if inflow.any() else _EXCESS
    points = []
    for _ in range(count):
        weights = _site_weights(space, like, random)[site_of] * space.span
        x = space.at_opening(_spread(totals, weights, peers, space.span))
        points.append(_balance(space, x, excess) if space.needs_balance.all() else x)
    return np.array(points)


def _site_weights(space: Space, like: Trial, random: np.random.Generator) -> Floats:
    count, positions = len(space.sites), space.problem.coordinates
    weights = np.exp(_NOISE * random.standard_normal(count))
    sources = np.unique(space.problem.site_of[space.is_source])
    if not len(sources):
        return weights
    # No fewer than can take the flow.
    least = (space.opening(like.achieved) / space.span)[space.is_source].mean()
    density = _DENSITY or least + (1 - least) * random.random() ** 3
    number = int(np.clip(np.floor(density * len(sources) + random.random() / 2), 1, len(sources)))
    if positions is None:
        weights[random.permutation(sources)[number:]] *= 1e-6
        return weights
    crowding = np.zeros(count)
    idle = np.zeros(count, dtype=bool)
    idle[sources] = True
    softening = (1e-3 * np.ptp(positions, axis=0).max()) ** 2 or 1.0
    nearest = np.full(count, np.inf)
    for _ in range(number):
        # Likelier far from those already chosen, so that no large area is left without a source.
        odds = (
            np.where(idle, np.minimum(nearest / nearest[idle].max(), 1) ** 3, 0.0)
            if crowding.any()
            else idle * 1.0
        )
        site = random.choice(count, p=odds / odds.sum())
        idle[site] = False
        squares = np.sum((positions - positions[site]) ** 2, axis=1) + softening
        nearest = np.minimum(nearest, squares)
        crowding += 1 / squares
    sinks = ~space.roles.is_source
    weights[sinks] *= (nearest[sinks] / nearest.max()) ** (random.uniform(*_FAR) / 2)
    weights[idle] = 1e-6
    return weights


def _spread(totals: Floats, weights: Floats, peers: np.ndarray, most: Floats) -> Floats:
    """Share each total among its peers by weight. What a full one cannot take goes to the rest."""
    full = np.zeros(len(weights), dtype=bool)
    while True:
        left = np.maximum(totals - np.bincount(peers, most * full)[peers], 0.0)
        open_weight = np.bincount(peers, weights * ~full)[peers]
        shares = np.where(full, most, left * weights / np.where(open_weight > 0, open_weight, 1.0))
        if np.all(shares <= most):
            return np.where(shares < 1e-4 * most, 0.0, shares)
        full |= shares > most


def _flows(space: Space, x: Floats) -> tuple[Floats, Floats]:
    """The inflow and the outflow asked for in each period."""
    rates = space.roles.fixed_rates.copy()
    rates[space.problem.site_of, space.roles.period_of] = x
    return rates[space.roles.is_source].sum(axis=0), rates[~space.roles.is_source].sum(axis=0)


def _balance(space: Space, x: Floats, excess: float) -> Floats:
    """Scale the sinks to `excess` times the inflow, or the sources down to what sinks may take."""
    x = repair(space.problem, x)
    inflow, outflow = _flows(space, x)
    x = repair(space.problem, _shifted(space, x, ~space.is_source, excess * inflow - outflow))
    inflow, outflow = _flows(space, x)
    return _shifted(space, x, space.is_source, np.minimum(outflow / excess - inflow, 0.0))


def _shifted(space: Space, x: Floats, chosen: np.ndarray, change: Floats) -> Floats:
    """`x` with the chosen variables' sum in each period changed, in proportion to their openings."""
    opening, period = space.opening(x), space.roles.period_of[chosen]
    totals = (np.bincount(period, opening[chosen], len(change)) + change)[period]
    most = space.span[chosen]
    opening[chosen] = _spread(totals, opening[chosen] + 1e-9 * most, period, most)
    return space.at_opening(opening)
