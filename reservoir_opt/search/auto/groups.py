"""The groups in use: made whole from a grouping, and joined where they prove to interact."""

from collections.abc import Sequence

import numpy as np

from reservoir_opt.problem import Problem
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial

Groups = list[tuple[int, ...]]


def merged(problem: Problem, groups: Groups, disturbed: Sequence[int]) -> Groups:
    """Join the groups whose costs moved. If only one did, the nearest is the likely cause."""
    joined = [groups[position] for position in disturbed]
    kept = [group for group in groups if group not in joined]
    if len(joined) == 1:
        others, places = np.concatenate(kept), problem.coordinates
        apart = [[0.0]] if places is None else places[others] - places[list(joined[0])].mean(axis=0)
        site = others[np.argmin(np.linalg.norm(apart, axis=1))]
        joined += [group for group in kept if site in group]
        kept.remove(joined[1])
    return sorted([*kept, tuple(sorted(site for group in joined for site in group))])


def disturbed(space: Space, apart: Trial, together: Trial) -> list[int]:
    """The groups whose costs at one point differ from what they were beside other neighbours."""
    misses = np.abs(space.sites_by_group(together.parts - apart.parts))
    moved = misses > space.problem.tolerance * space.sites_by_group(np.abs(together.parts))
    return np.flatnonzero(moved).tolist() if space.group_count > 1 else []


def covering(problem: Problem, groups: Sequence[Sequence[int]]) -> Groups:
    """Groups that all have variables and hold every site."""
    if not any(len(problem.variables_of[site]) for group in groups for site in group):
        return [tuple(range(problem.site_count))]
    label = problem.owners(groups)
    return [tuple(np.flatnonzero(label == number).tolist()) for number in np.unique(label)]
