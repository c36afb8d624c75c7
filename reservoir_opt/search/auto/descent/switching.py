"""Which sites are open when: the choice that least rates and the costs of being open call for."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Flags, Space


def cheapest_openings(space: Space, if_closed: Floats, if_open: Floats, switching: Floats) -> Flags:
    """By variable. Viterbi's algorithm, along the time of all sites at once.

    `switching` is the cost of differing from the site's variable before. Costs may be infinite.
    """
    sites = space.problem.site_of
    place = np.arange(space.size) - np.searchsorted(sites, sites)
    in_turn = [np.flatnonzero(place == k) for k in range(place.max() + 1)]
    totals = np.array([if_closed, if_open])  # the least up to each variable, by its state
    switches = np.zeros(totals.shape, dtype=bool)
    for now in in_turn[1:]:
        stay, switch = totals[:, now - 1], totals[::-1, now - 1] + switching[now]
        switches[:, now] = switch < stay
        totals[:, now] += np.minimum(stay, switch)
    is_open = totals[1] < totals[0]
    for now in reversed(in_turn[1:]):
        is_open[now - 1] = is_open[now] ^ switches[is_open[now].astype(int), now]
    return is_open
