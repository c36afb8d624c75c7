"""A journal's simulations, gathered into plans."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.record import Entry
from reservoir_opt.evaluation.shortlist import Shortlist, idle_wells
from reservoir_opt.evaluation.valuation import Score, Valuation
from reservoir_opt.limits.targets import Flags
from reservoir_opt.problem import Phase
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.run import Failure, History
from simulators.model import Floats


@dataclass(frozen=True, eq=False)
class Evaluations:
    """The plans that have finished on every realization, in the order asked."""

    history: History
    targets_allowed: Flags  # whether a plan keeps the limits on targets, whatever its results
    numbers: tuple[int, ...]  # each plan's in the journal
    points: tuple[Floats, ...]
    realization_npvs: Floats  # [plan, realization]
    seconds: Floats  # of the run, when the plan finished
    failures: tuple[Failure, ...]
    simulations: int  # with those of unfinished plans

    @property
    def best(self) -> int | None:
        """The position of the plan that the run returns. None if none is allowed."""
        return self.history.chosen

    @property
    def closest(self) -> int | None:
        """The plan that ranks first, by its violation and then by its objective."""
        violation, objective = self.history.violation, self.history.objective
        assert violation is not None and objective is not None
        ran = np.flatnonzero(self.targets_allowed & ~np.isnan(objective)).tolist()
        return min(ran, key=lambda k: (violation[k], -objective[k]), default=None)


class _Row(NamedTuple):
    number: int
    x: Floats
    phase: Phase
    seconds: float
    score: Score
    idle: int


def read_evaluations(journal: Journal, case: Case) -> Evaluations:
    size, valuation, controls = len(case.realizations), Valuation(case), Controls(case)
    unfinished: dict[int, dict[int, Entry]] = {}
    spent: dict[int, int] = {}  # on each finished request
    rows, failures, simulations = [], [], 0
    for entry in journal.entries():
        request = entry.request
        if request.simulator != case.simulator:  # the budget counts the run's own
            continue
        simulations += 1
        if entry.cause is not None:
            name = case.realizations[entry.realization].name
            failures.append(Failure(entry.simulation, name, entry.cause, entry.log))
        unfinished.setdefault(entry.plan, {})[entry.realization] = entry
        if len(unfinished[entry.plan]) == len(request.realizations or range(size)):
            spent[entry.plan] = len(unfinished[entry.plan])
        if len(unfinished[entry.plan]) == size:  # a plan is judged on all realizations, or not
            figures = [e.figures for _, e in sorted(unfinished.pop(entry.plan).items())]
            score, idle = valuation.score(figures), idle_wells(controls.plan(request.x), figures)
            rows.append(_Row(entry.plan, request.x, entry.phase, entry.seconds, score, idle))
    rows.sort(key=lambda row: row.number)
    order = sorted(spent)
    spent_by = dict(zip(order, itertools.accumulate(spent[n] for n in order), strict=True))
    problem = controls.problem
    targets_allowed = np.array([problem.allows(row.x) for row in rows], dtype=bool)
    violation = np.array([row.score.violation for row in rows])
    shortlist: Shortlist[int] = Shortlist(case)
    for k, row in enumerate(rows):
        if targets_allowed[k] and violation[k] == 0:
            plan = controls.plan(row.x)
            shortlist.add(k, plan, row.score.objective, obvious=row.phase == "start", idle=row.idle)
    return Evaluations(
        history=History(
            simulations=np.array([spent_by[row.number] for row in rows], dtype=np.int64),
            npv=np.array([row.score.npv for row in rows]),
            allowed=targets_allowed & ~(violation > 0),
            phase=tuple(row.phase for row in rows),
            objective=np.array([row.score.objective for row in rows]),
            violation=violation,
            changes=np.array([count_changes(controls.plan(row.x)) for row in rows], dtype=np.int64),
            best_uniform=_best_uniform(rows, first=1 if targets_allowed[:1].all() else 2),
            chosen=shortlist.choice,
        ),
        targets_allowed=targets_allowed,
        numbers=tuple(row.number for row in rows),
        points=tuple(row.x for row in rows),
        realization_npvs=np.array([row.score.realization_npvs for row in rows]),
        seconds=np.array([row.seconds for row in rows]),
        failures=tuple(sorted(failures, key=lambda failure: failure.simulation)),
        simulations=simulations,
    )


def _best_uniform(rows: list[_Row], first: int) -> int | None:
    """They follow the initial plan, and its repair if it needed one."""
    ranks = {
        k: (row.score.violation, -row.score.objective)
        for k, row in enumerate(rows[first:], first)
        if row.phase == "start" and not np.isnan(row.score.objective)
    }
    return min(ranks, key=ranks.__getitem__, default=None)
