"""The groups in use: made whole from a grouping, and joined where they prove to interact."""

import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.problem import Floats, Ints, Outcome, Problem
from reservoir_opt.search.auto.roles import Roles

Groups = list[tuple[int, ...]]

_NEARLY_FULL = 0.9  # of a cap: it is likely to bind once each group has found its optimum


def merged(problem: Problem, groups: Groups, disturbed: Sequence[int]) -> Groups:
    """Join the groups whose costs moved. If only one did, the nearest is the likely cause."""
    joined = [groups[position] for position in disturbed]
    kept = [group for group in groups if group not in joined]
    if len(joined) == 1:
        site = _nearest(problem, joined[0], np.concatenate(kept))
        joined += [group for group in kept if site in group]
        kept.remove(joined[1])
    return sorted([*kept, tuple(sorted(site for group in joined for site in group))])


def share_a_cap(problem: Problem, groups: Groups, point: Floats) -> bool:
    """Whether the point nearly fills a cap that covers several groups, and that can be exceeded."""
    if (limits := problem.limits) is None:
        return False
    in_group = [np.isin(problem.site_of, group).astype(float) for group in groups]
    shared = sum((limits.caps @ members > 0).astype(int) for members in in_group) > 1
    full = limits.caps @ point > _NEARLY_FULL * limits.cap_values
    return bool(np.any(shared & full & (limits.caps @ problem.upper > limits.cap_values)))


def shared_margin(roles: Roles, groups: Groups, outcome: Outcome) -> float:
    """The least margin of the limits on the results of several groups."""
    if (margins := outcome.margins) is None:
        return math.inf
    label = np.empty(len(roles.is_source), dtype=np.intp)
    for number, group in enumerate(groups):
        label[list(group)] = number
    shared = (place for place, sites in roles.tracks if np.ptp(label[sites]) > 0)
    return min((float(margins[:, place].min()) for place in shared), default=math.inf)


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
