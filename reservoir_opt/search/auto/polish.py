"""Moves that no gradient suggests: closing a site, opening it wide, or handing its flow on."""

from dataclasses import replace

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.projection import project
from reservoir_opt.search.auto.space import BATCH, Search, Space, Trial, best_of

_BOLD, _SLIGHT = ("close", "open", "swap"), ("nudge", "scale its kind", "scale all")


def polish(space: Space, here: Trial, random: np.random.Generator, left: int) -> Search[Trial]:
    """Try a few such moves, and then the good ones together."""
    scales = space.scales(here)
    kinds = random.choice(_BOLD + _SLIGHT, min(2 * BATCH, left))
    trials = yield np.array([_move(space, here, scales, kind, random) for kind in kinds])
    better = sorted((t for t in trials if t.cost < here.cost), key=lambda trial: trial.cost)
    if len(better) < 2 or left < 3 * BATCH:
        return best_of([here, *better])
    moves = np.array([trial.x - here.x for trial in better])
    blends = [moves[:2].sum(axis=0), moves.sum(axis=0), 2 * moves[0], 1.5 * moves[:3].sum(axis=0)]
    return best_of([better[0], *(yield here.x + np.array(blends))])


def variations(space: Space, here: Trial, count: int, random: np.random.Generator) -> Floats:
    """Starts for descents, each a few bold moves away, which is enough to leave an optimum."""
    scales, points = space.scales(here), []
    for _ in range(count):
        moved = here
        for kind in random.choice(_BOLD, 2):
            x = _move(space, moved, scales, kind, random)
            moved = replace(here, x=x, achieved=np.where(x == here.x, here.achieved, x))
        points.append(moved.x)
    return np.array(points)


def _move(
    space: Space, here: Trial, scales: Floats, kind: str, random: np.random.Generator
) -> Floats:
    site_of, opening = space.problem.site_of, space.opening(here.x)
    flowing = space.opening(here.achieved)
    odds = flowing / scales + 0.15  # busy sites are the likelier choice
    variable = random.choice(space.size, p=odds / odds.sum())
    period, periods = space.roles.period_of[variable], space.roles.period_of
    stretches = (periods >= 0, periods == period, periods >= period, periods <= period)
    stretch = stretches[random.integers(len(stretches))]
    chosen = stretch & (site_of == site_of[variable])
    kindred = stretch & (space.kind_of == space.kind_of[variable])

    balanced = False
    match kind:
        case "close":
            opening[chosen], balanced = 0.0, True
        case "open":  # now and then as far as it goes
            opening[chosen] += scales[chosen] * random.lognormal(0.0, 1.5)
        case "swap":
            other = stretch & (site_of == random.choice(site_of[kindred]))
            if other.sum() == chosen.sum():
                opening[chosen], opening[other] = opening[other], opening[chosen]
        case "nudge":  # from what is achieved, which also leaves a plateau
            balanced = np.array_equal(flowing[chosen], opening[chosen]) and random.random() < 0.5
            opening[chosen] = flowing[chosen] + scales[chosen] * random.normal(0.0, 0.25)
        case "scale its kind":
            opening[kindred] *= random.lognormal(0.0, 0.03)
        case "scale all":
            opening[stretch] *= random.lognormal(0.0, 0.04)
    # The chosen and the closed stay where they are, and the others make up for the move.
    give = np.where(chosen | (opening == 0), 1e-3, 1.0) * scales
    x = project(space, space.at_opening(opening)[None], here.x, give, balanced=balanced)[0]
    return space.without_trickles(x, here)
