"""Recursive differential grouping (RDG), a baseline of the paper.

It asks for its points as published, repeats included: 11, and 3 for each test.
"""

import numpy as np

from reservoir_opt.grouping.interaction import BATCH, Groups, Probe, Test, threshold_test
from reservoir_opt.problem import Objective, Outcome, Problem

SAMPLES = 10
ALPHA = 1e-12


def rdg(
    problem: Problem, objective: Objective, groups: Groups, test: Test | None = None, seed: int = 0
) -> None:
    """Grow one group at a time by halving the remaining sites. `test` replaces the threshold."""
    test = test or _sampled_threshold(problem, objective, seed)
    (base,) = objective(problem.lower[None])
    rest = problem.free_sites()
    while rest:
        group = [rest.pop(0)]
        while rest and (found := _partners(problem, objective, test, base, group, rest)):
            group += sorted(found)
            rest = [site for site in rest if site not in found]
        groups.append(group)


def _sampled_threshold(problem: Problem, objective: Objective, seed: int) -> Test:
    shape = (SAMPLES, len(problem.lower))
    samples = objective(np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape))
    sizes = [abs(sample.cost) for sample in samples if not sample.failed]
    return threshold_test(ALPHA * min(sizes, default=0.0))


def _partners(
    problem: Problem,
    objective: Objective,
    test: Test,
    base: Outcome,
    group: list[int],
    rest: list[int],
) -> set[int]:
    middle = (problem.lower + problem.upper) / 2
    raised = problem.moved(problem.lower, group, problem.upper)
    found = set()
    queue = [np.array(rest)]
    while queue:
        sets, queue = queue[:BATCH], queue[BATCH:]
        points = []
        for sites in sets:
            points += [raised, *(problem.moved(x, sites, middle) for x in (problem.lower, raised))]
        outcomes = objective(np.array(points))
        for index, sites in enumerate(sets):
            if not Probe(group, base, *outcomes[3 * index : 3 * index + 3]).interacts(test):
                continue
            if len(sites) == 1:
                found.add(int(sites[0]))
            else:
                queue += [sites[: len(sites) // 2], sites[len(sites) // 2 :]]
    return found
