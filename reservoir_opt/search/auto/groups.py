"""The groups in use: made whole from a grouping, and joined where they prove to interact."""

from collections.abc import Sequence

import numpy as np

from reservoir_opt.problem import Ints, Problem
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial

Groups = list[tuple[int, ...]]

# A group's cost may depend on the others by this share of its parts' magnitudes: a few times the
# noise that separate compartments show on each kind of simulator.
_TOLERANCE, _NOISY_TOLERANCE = 1e-3, 1e-2


def merged(problem: Problem, groups: Groups, disturbed: Sequence[int]) -> Groups:
    """Join the groups whose costs moved. If only one did, the nearest is the likely cause."""
    joined = [groups[position] for position in disturbed]
    kept = [group for group in groups if group not in joined]
    if len(joined) == 1:
        site = _nearest(problem, joined[0], np.concatenate(kept))
        joined += [group for group in kept if site in group]
        kept.remove(joined[1])
    return sorted([*kept, tuple(sorted(site for group in joined for site in group))])


def disturbed(space: Space, apart: Trial, together: Trial) -> list[int]:
    """The groups whose costs at one point differ from what they were beside other neighbours."""
    share = _NOISY_TOLERANCE if space.problem.noisy else _TOLERANCE
    misses = np.abs(space.sites_by_group(together.parts - apart.parts))
    moved = misses > share * space.sites_by_group(np.abs(together.parts))
    return np.flatnonzero(moved).tolist() if space.group_count > 1 else []


def covering(problem: Problem, groups: Sequence[Sequence[int]]) -> Groups:
    """Groups that all have variables and hold every site. A site left over joins the nearest."""
    label = np.full(problem.site_count, -1)
    for number, group in enumerate(groups):
        if any(len(problem.variables_of[site]) for site in group):
            label[list(group)] = number
    placed = np.flatnonzero(label >= 0)
    if not len(placed):
        return [tuple(range(problem.site_count))]
    for site in np.flatnonzero(label < 0):
        label[site] = label[_nearest(problem, [int(site)], placed)]
    return [tuple(np.flatnonzero(label == number).tolist()) for number in np.unique(label)]


def _nearest(problem: Problem, sites: Sequence[int], others: Ints) -> int:
    """The one of `others` that lies nearest to the middle of `sites`."""
    if problem.coordinates is None:
        return int(others[0])
    middle = problem.coordinates[list(sites)].mean(axis=0)
    return int(others[np.argmin(np.linalg.norm(problem.coordinates[others] - middle, axis=1))])
