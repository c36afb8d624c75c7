"""Fast interdependency identification (FII), a baseline of the paper.

It asks for its points as published, repeats included: 3n + 1, and 1 + the sites left each round.
"""

import numpy as np

from reservoir_opt.grouping.interaction import Groups, Probe, Test, move_each, threshold_test
from reservoir_opt.problem import Objective, Problem

THRESHOLD = 0.01
STEP = 0.05  # of the range: the published 10 on bounds of ±100, or on rates from 0 to 200


def fii(
    problem: Problem,
    objective: Objective,
    groups: Groups,
    test: Test | None = None,
    step: float | None = None,
) -> None:
    """Set the separable sites aside, then grow groups. `test` replaces the threshold."""
    test = test or threshold_test(THRESHOLD)
    lower, sites = problem.lower, problem.free_sites()
    stepped = np.minimum(lower + (step or STEP * (problem.upper - lower)), problem.upper)
    (base,) = objective(lower[None])
    alone = dict(zip(sites, move_each(problem, objective, lower, sites, stepped), strict=True))

    rest = []
    all_but_one = move_each(problem, objective, stepped, sites, lower)
    everything = move_each(problem, objective, stepped, sites, stepped)
    for site, others, both in zip(sites, all_but_one, everything, strict=True):
        if Probe([site], base, alone[site], others, both).interacts(test):
            rest.append(site)
        else:
            groups.append([site])

    while rest:
        group, newest = [], [rest.pop(0)]
        while newest:
            group += newest
            if not rest:
                break
            point = problem.moved(lower, newest, stepped)
            (others,) = objective(point[None])
            outcomes = zip(rest, move_each(problem, objective, point, rest, stepped), strict=True)
            newest = [
                site
                for site, both in outcomes
                if Probe([site], base, alone[site], others, both).interacts(test)
            ]
            rest = sorted(set(rest).difference(newest))
        groups.append(group)
