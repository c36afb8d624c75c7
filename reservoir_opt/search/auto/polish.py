"""Moves that no gradient suggests: closing a site, opening it wide, or handing its flow on."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.projection import project
from reservoir_opt.search.auto.space import BATCH, Search, Space, Trial, best_of


def polish(space: Space, here: Trial, random: np.random.Generator) -> Search[Trial]:
    """Try a few such moves, and then the good ones together."""
    scales = space.scales(here)
    trials = yield np.array([_move(space, here, scales, random) for _ in range(2 * BATCH)])
    better = sorted((t for t in trials if t.cost < here.cost), key=lambda trial: trial.cost)
    if len(better) < 2:
        return best_of([here, *better])
    moves = np.array([trial.x - here.x for trial in better])
    blends = [moves[:2].sum(axis=0), moves.sum(axis=0), 2 * moves[0], 1.5 * moves[:3].sum(axis=0)]
    return best_of([better[0], *(yield here.x + np.array(blends))])


def _move(space: Space, here: Trial, scales: Floats, random: np.random.Generator) -> Floats:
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
    match random.choice(["close", "open", "swap", "nudge", "scale its kind", "scale all"]):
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
    return space.without_trickles(x, scales)
