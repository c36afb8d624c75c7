"""The one door from an algorithm to a simulator: budget, repeats, workers and journal."""

import hashlib
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.failures import first_plan_error, save_log
from reservoir_opt.evaluation.journal import Entry, Journal
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.problem import BudgetExhausted, Floats, Outcome
from simulators.model import Production, SimulationError

PATIENCE = 3  # probes in a row that may fail before any plan has run: they are extreme plans


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    phase: str  # "start", "grouping", "search", "verify" or "report"
    simulations: int
    budget: int
    best_npv: float | None  # None until a plan within the limits has been simulated


@dataclass(eq=False)
class _Plan:
    number: int  # its place in the order asked
    x: Floats
    key: bytes
    figures: dict[int, Floats | None] = field(default_factory=dict)  # by finished realization
    series: dict[int, Production] = field(default_factory=dict)  # held only while it may be best


class Evaluator:
    """A case as an `Objective`: the cost of a plan is minus its mean NPV. Use it in a `with`.

    `used` and `remaining` count plans, and a plan takes one simulation on each realization.
    A failed plan has an infinite cost, but if the very first fails, its error is raised.
    A journal answers what it has seen, and records the rest.
    """

    def __init__(
        self,
        case: Case,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        journal: Journal | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.case = case
        self.controls = Controls(case)
        self.problem = self.controls.problem
        self.phase = "start"
        self.best_npvs: list[float] = []  # after each plan; NaN until one is allowed
        self._best: _Plan | None = None
        self._best_cost = math.inf
        self._valuation = Valuation(case)
        self._workers = Workers(case, workers, scheduler)
        self._progress = progress
        self._size = len(case.realizations)
        self._outcomes: dict[bytes, Outcome] = {}
        self._next_number = 0
        self._first_error: SimulationError | None = None
        self._journal = journal
        self._folder = journal.folder if journal else None
        self._budgets: list[int] = journal.fact("budgets") if journal else [case.settings.budget]
        self._recorded = self._read(journal) if journal else {}
        self._recorded_keys = {plan.key for plan in self._recorded.values()}
        self._started = time.perf_counter() - (journal.seconds() if journal else 0.0)
        self._recorded_count = journal.count() if journal else 0

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.__exit__(*error)
        best = self._best
        if self._journal and best and len(best.series) == self._size:
            with suppress(OSError):  # the built-in simulator can make them again
                self._journal.keep_series(best.number, best.series)

    @property
    def best(self) -> Floats | None:
        """The best point so far that the problem allows."""
        return self._best.x if self._best else None

    @property
    def used(self) -> int:
        return len(self._outcomes)

    @property
    def remaining(self) -> int:
        """Up to the first budget not yet reached, so that an extended run replays as it ran."""
        ahead = (budget // self._size - self.used for budget in self._budgets)
        return next((plans for plans in ahead if plans > 0), 0)

    @property
    def simulations(self) -> int:
        return self.used * self._size

    @property
    def seconds(self) -> float:
        """Wall time, with that of the journal's earlier sittings."""
        return time.perf_counter() - self._started

    @property
    def replaying(self) -> bool:
        """Whether the journal holds plans that have not been asked for again."""
        return bool(self._recorded)

    def __call__(self, points: Floats) -> list[Outcome]:
        rows = np.array(points, dtype=float, order="C", ndmin=2) + 0.0  # −0 becomes 0
        if not len(points):
            return []
        if rows.shape[1:] != self.problem.lower.shape or not np.isfinite(rows).all():
            raise ValueError(f"Points must be rows of {len(self.problem.lower)} finite numbers.")
        keys = [_key(x) for x in rows]
        batch: dict[bytes, _Plan] = {}
        for x, key in zip(rows, keys, strict=True):
            while self._departs(key, batch):
                self._adopt(batch)
            if key in self._outcomes or key in batch:
                continue
            if (self.used + len(batch) + 1) * self._size > self._budgets[-1]:
                self._evaluate(batch)
                raise BudgetExhausted
            batch[key] = self._recorded.pop(self._next_number, _Plan(self._next_number, x, key))
            self._next_number += 1
        self._evaluate(batch)
        return [self._outcomes[key] for key in keys]

    def _read(self, journal: Journal) -> dict[int, _Plan]:
        plans: dict[int, _Plan] = {}
        for entry in journal.entries():
            plan = plans.setdefault(entry.plan, _Plan(entry.plan, entry.x, _key(entry.x)))
            plan.figures[entry.realization] = entry.figures
        return plans

    def _departs(self, key: bytes, batch: dict[bytes, _Plan]) -> bool:
        """Whether asking for `key` now leaves the recorded order, as another version may."""
        if not self._recorded or key in self._outcomes or key in batch:
            return False
        expected = self._recorded.get(self._next_number)
        return key in self._recorded_keys if expected is None else key != expected.key

    def _adopt(self, batch: dict[bytes, _Plan]) -> None:
        """Count the recorded plans as spent. Mark where they end, for the next replay."""
        assert self._journal is not None
        marks = self._journal.fact("departures", [])
        end = next((mark for mark in marks if mark > self._next_number), None)
        if end is None:
            end = max(self._recorded) + 1
            self._journal.set_facts(departures=[*marks, end])
        for number in sorted(n for n in self._recorded if n < end):
            plan = self._recorded.pop(number)
            batch[plan.key] = plan
        self._next_number = end

    def _evaluate(self, batch: dict[bytes, _Plan]) -> None:
        jobs = [(p, r) for p in batch.values() for r in range(self._size) if r not in p.figures]
        finished = self._workers.map(self._simulate, jobs)
        for plan in batch.values():
            self._complete(plan, finished)
            self._settle(plan)

    def _complete(self, plan: _Plan, finished: Iterator[Floats | None]) -> None:
        for realization in range(self._size):
            if realization not in plan.figures:
                plan.figures[realization] = next(finished)

    def _simulate(self, job: tuple[_Plan, int]) -> Floats | None:
        """In a worker's thread, which starts nothing else until this result is on disk."""
        plan, realization = job
        targets = self.controls.plan(plan.x)
        result = self._workers.simulate(targets, realization)
        place = (plan.number, realization, self.phase, self.seconds, plan.x)
        if isinstance(result, SimulationError):
            log = save_log(self._folder, plan.number * self._size + realization + 1, result)
            if plan.number == 0:
                self._first_error = first_plan_error(
                    self.case, realization, result, self._folder, log
                )
                if self.phase == "start":
                    raise self._first_error
            if self._journal:
                self._journal.add(Entry(*place, None, result.cause, log))
            return None
        figures = self._valuation.figures(targets, result)
        if self._journal and (self._keeps_series or plan.number == 0):
            self._journal.add(Entry(*place, figures), result)
        elif self._journal:
            self._journal.add(Entry(*place, figures))
            plan.series[realization] = result
        return figures

    def _settle(self, plan: _Plan) -> None:
        outcome = self._valuation.outcome(plan.x, [plan.figures[r] for r in range(self._size)])
        self._outcomes[plan.key] = outcome
        if not outcome.failed:
            self._first_error = None
        elif self._first_error and self.used == PATIENCE:
            raise self._first_error
        loser: _Plan | None = plan
        if outcome.cost < self._best_cost and self.problem.allows(plan.x):
            loser, self._best, self._best_cost = self._best, plan, outcome.cost
        plan.figures.clear()
        if loser:
            loser.series.clear()
            if self._journal and self._keeps_series and loser.number != 0:
                self._journal.drop_series(loser.number)
        best_npv = -self._best_cost if self._best else None
        self.best_npvs.append(math.nan if best_npv is None else best_npv)
        if self._progress and self.simulations >= self._recorded_count:
            self._progress(Progress(self.phase, self.simulations, self._budgets[-1], best_npv))

    @property
    def _keeps_series(self) -> bool:
        """Flow is too slow to run the best plan again, so each series waits until it has lost."""
        return self.case.simulator == "flow"


def _key(x: Floats) -> bytes:
    return hashlib.sha256(x.tobytes()).digest()
