"""A journal's simulations, gathered into plans."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.record import Entry
from reservoir_opt.evaluation.shortlist import Shortlist, idle_wells
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.run import Failure, History
from simulators.model import Floats


@dataclass(frozen=True, eq=False)
class Evaluations:
    """The plans that have finished on every realization, in the order asked."""

    history: History
    best: int | None  # the position of the plan that the run returns. None if none is allowed
    closest: int | None  # of those whose targets are allowed: by violation, then by objective
    numbers: tuple[int, ...]  # each plan's in the journal
    points: tuple[Floats, ...]
    realization_npvs: Floats  # [plan, realization]
    seconds: Floats  # of the run, when the plan finished
    failures: tuple[Failure, ...]
    simulations: int  # with those of unfinished plans
    controls: Controls

    def plan(self, place: int) -> Floats:
        return self.controls.plan(self.points[place])


def read_evaluations(journal: Journal, case: Case) -> Evaluations:
    size, controls = len(case.realizations), Controls(case)
    # The budget counts the run's own simulator.
    entries = (e for e in journal.entries() if e.request.simulator == case.simulator)
    valuation, unfinished = Valuation(case), defaultdict[int, dict[int, Entry]](dict)
    spent: dict[int, int] = {}  # on each finished request
    rows, failures, simulations = [], [], 0
    for entry in entries:
        simulations += 1
        if entry.cause is not None:
            name = case.realizations[entry.realization].name
            failures.append(Failure(entry.simulation, name, entry.cause, entry.log))
        done = unfinished[entry.plan]
        done[entry.realization] = entry
        if len(done) == len(entry.request.realizations or range(size)):
            spent[entry.plan] = len(unfinished.pop(entry.plan))
        if len(done) == size:  # a plan is judged on all realizations, or not at all
            figures = [done[k].figures for k in range(size)]
            idle = idle_wells(controls.plan(entry.request.x), figures)
            rows.append((replace(entry, figures=None), valuation.score(figures), idle))
    rows.sort(key=lambda row: row[0].plan)
    lasts, scores = [row[0] for row in rows], [row[1] for row in rows]
    order = sorted(spent)
    spent_by = dict(zip(order, itertools.accumulate(spent[n] for n in order), strict=True))
    points = tuple(last.request.x for last in lasts)
    targets_allowed = np.array([controls.problem.allows(x) for x in points], dtype=bool)
    violation = np.array([score.violation for score in scores])
    shortlist: Shortlist[int] = Shortlist(case)
    # Uniform plans follow the initial one, and its repair if it needed one.
    uniform, first = [], 1 if targets_allowed[:1].all() else 2
    for k, (last, score, idle) in enumerate(rows):
        obvious = last.phase == "start"
        if targets_allowed[k] and violation[k] == 0:
            shortlist.add(k, controls.plan(points[k]), score.objective, obvious=obvious, idle=idle)
        if obvious and k >= first:
            uniform.append(k)
    objective = np.array([score.objective for score in scores])
    return Evaluations(
        history=History(
            simulations=np.array([spent_by[last.plan] for last in lasts], dtype=np.int64),
            npv=np.array([score.npv for score in scores]),
            allowed=targets_allowed & ~(violation > 0),
            phase=tuple(last.phase for last in lasts),
            objective=objective,
            violation=violation,
            changes=np.array([count_changes(controls.plan(x)) for x in points], dtype=np.int64),
            best_uniform=_first_in_rank(uniform, violation, objective),
            chosen=shortlist.choice,
        ),
        best=shortlist.choice,
        closest=_first_in_rank(np.flatnonzero(targets_allowed).tolist(), violation, objective),
        numbers=tuple(last.plan for last in lasts),
        points=points,
        realization_npvs=np.array([score.realization_npvs for score in scores]),
        seconds=np.array([last.seconds for last in lasts]),
        failures=tuple(sorted(failures, key=lambda failure: failure.simulation)),
        simulations=simulations,
        controls=controls,
    )


def _first_in_rank(places: list[int], violation: Floats, objective: Floats) -> int | None:
    ran = (k for k in places if not np.isnan(objective[k]))
    return min(ran, key=lambda k: (violation[k], -objective[k]), default=None)
