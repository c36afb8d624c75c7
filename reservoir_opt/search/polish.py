"""Moves that no gradient suggests: closing a site, opening it wide, or handing its flow on."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.projection import project
from reservoir_opt.search.space import BATCH, Search, Space, Trial, best_of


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
    # Busy sites are the likelier choice, and a move covers all periods or a run of them.
    odds = flowing / scales + 0.15
    variable = random.choice(space.size, p=odds / odds.sum())
    period, periods = space.roles.period_of[variable], space.roles.period_of
    span = [periods >= 0, periods == period, periods >= period, periods <= period][
        random.integers(4)
    ]
    chosen = span & (site_of == site_of[variable])
    peers = span & (space.kind_of == space.kind_of[variable])

    move, balanced = random.integers(6), random.random() < 0.5
    if move == 0:  # close
        opening[chosen], balanced = 0.0, True
    elif move == 1:  # open, perhaps as far as it goes
        opening[chosen] += scales[chosen] * np.exp(random.normal(0.0, 1.5))
        balanced = False
    elif move == 2:  # hand the flow to another site, or swap with it
        other = span & (site_of == random.choice(site_of[peers]))
        if other.sum() == chosen.sum():
            opening[chosen], opening[other] = opening[other], opening[chosen]
    elif move == 3:  # all of a kind
        opening[peers] *= np.exp(random.normal(0.0, 0.03))
        balanced = False
    elif move == 4:  # everything
        opening[span] *= np.exp(random.normal(0.0, 0.04))
        balanced = False
    else:  # a nudge, from what is really achieved
        opening[chosen] = flowing[chosen] + scales[chosen] * random.normal(0.0, 0.25)
        balanced &= bool(np.all(here.achieved[chosen] == here.x[chosen]))
    x = space.at_opening(opening)
    # The moved variables stay where they were put, and the others make up for them.
    give = np.where(chosen | (opening == 0), 1e-3, 1.0) * scales
    x = project(space, x[None], here.x, give, balanced=balanced)[0]
    return space.without_trickles(x, scales)
