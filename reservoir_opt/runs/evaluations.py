"""A journal's simulations, gathered into plans."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.record import Entry
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.run import Failure, History
from simulators.model import Floats


@dataclass(frozen=True, eq=False)
class Evaluations:
    """The plans that have finished on every realization, in the order asked."""

    history: History
    numbers: tuple[int, ...]  # each plan's in the journal
    points: tuple[Floats, ...]
    realization_npvs: Floats  # [plan, realization]
    seconds: Floats  # of the run, when the plan finished
    failures: tuple[Failure, ...]
    simulations: int  # with those of unfinished plans

    @property
    def best(self) -> int | None:
        """The position of the first plan with the highest NPV among those allowed."""
        npvs = np.where(self.history.allowed, self.history.npv, np.nan)
        return None if np.isnan(npvs).all() else int(np.nanargmax(npvs))


class _Row(NamedTuple):
    number: int
    x: Floats
    phase: str
    seconds: float
    npv: float
    realization_npvs: list[float]


def read_evaluations(journal: Journal, case: Case) -> Evaluations:
    size, valuation = len(case.realizations), Valuation(case)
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
            npvs = valuation.npvs(figures)
            rows.append(_Row(entry.plan, request.x, entry.phase, entry.seconds, *npvs))
    rows.sort(key=lambda row: row.number)
    order = sorted(spent)
    spent_by = dict(zip(order, itertools.accumulate(spent[n] for n in order), strict=True))
    problem = Controls(case).problem
    return Evaluations(
        history=History(
            simulations=np.array([spent_by[row.number] for row in rows], dtype=np.int64),
            npv=np.array([row.npv for row in rows]),
            allowed=np.array([problem.allows(row.x) for row in rows], dtype=bool),
            phase=tuple(row.phase for row in rows),
        ),
        numbers=tuple(row.number for row in rows),
        points=tuple(row.x for row in rows),
        realization_npvs=np.array([row.realization_npvs for row in rows]),
        seconds=np.array([row.seconds for row in rows]),
        failures=tuple(sorted(failures, key=lambda failure: failure.simulation)),
        simulations=simulations,
    )
