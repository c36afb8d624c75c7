"""The one door from an algorithm to a simulator: budget, repeats, workers and journal."""

import hashlib
import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.failures import first_plan_error, save_log
from reservoir_opt.evaluation.record import Candidate, Departure, Entry, Figures, Ledger, Request
from reservoir_opt.evaluation.shortlist import Shortlist, idle_wells
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.evaluation.weighing import Weighing
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.problem import BudgetExhausted, Charge, Floats, Outcome, Phase, Query
from simulators.model import Production, SimulationError, Simulator

PATIENCE = 3  # probes that may fail before any plan has run, since probes are extreme plans


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    phase: str  # the `Phase` of its plans, or else "guide", "verify" or "report"
    simulations: int
    budget: int
    best_npv: float | None  # None until a plan within the limits has been simulated
    guide_simulations: int = 0  # outside the budget


class Evaluator:
    """A case as an `Objective`: the cost of a plan is minus its objective. Use it in a `with`.

    `used` and `remaining` count plans, and a plan takes one simulation on each realization. Plans
    that ran on only some count by their simulations, rounded up, and are never the best.
    A failed plan has an infinite cost, but a model that fails from the start raises its error.
    A `record` answers what it has seen, and records the rest.
    """

    def __init__(
        self,
        case: Case,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        record: Ledger | None = None,
        progress: Callable[[Progress], None] | None = None,
        simulators: Sequence[Simulator] = (),
        readings: bool = False,
    ) -> None:
        """Outcomes have `readings` if the case's method needs them, or if they are asked for."""
        self.case = case
        self.controls = Controls(case)
        self.problem = self.controls.problem
        self.phase: Phase = "start"
        self.best_npvs: list[float] = []  # after each plan's worth; NaN until one is allowed
        self.simulations = 0
        self._size = len(case.realizations)
        self._valuation = Valuation(case, readings)
        self._shortlist: Shortlist[Candidate] = Shortlist(case)
        self._workers = Workers(case, workers, scheduler, simulators)
        self._progress = progress
        self._outcomes: dict[bytes, Outcome] = {}
        self._best: Candidate | None = None
        self._best_rank = Outcome(math.inf).rank
        self._best_npv = math.nan
        self._first_error: SimulationError | None = None  # until some plan has run
        self._record = record or Ledger([case.settings.budget])
        self._budgets = self._record.budgets
        self._started = time.perf_counter() - self._record.seconds

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.__exit__(*error)
        self._record.close(self._shortlist.choice or self._best)

    @property
    def best(self) -> Floats | None:
        """Of the points that the problem allows: the least violation, then the least cost."""
        return self._best.request.x if self._best else None

    @property
    def chosen(self) -> Floats | None:
        """The simplest point within `simplicity` of that. None until one keeps every limit."""
        choice = self._shortlist.choice
        return choice.request.x if choice else None

    @property
    def used(self) -> int:
        return -(-self.simulations // self._size)

    @property
    def remaining(self) -> int:
        """Up to the first budget not yet reached, so that an extended run replays as it ran."""
        ahead = (budget // self._size - self.used for budget in self._budgets)
        return next((plans for plans in ahead if plans > 0), 0)

    @property
    def spent(self) -> bool:
        """Whether the latest budget covers no further plan."""
        return self.used >= self._budgets[-1] // self._size

    @property
    def seconds(self) -> float:
        """Wall time, with that of the run's earlier sessions."""
        return time.perf_counter() - self._started

    @property
    def replaying(self) -> bool:
        return not self._record.caught_up

    def __call__(self, points: Floats) -> list[Outcome]:
        return self.ask(points, [Query()] * len(points))

    def ask(self, points: Floats, queries: Sequence[Query]) -> list[Outcome]:
        if not len(points):
            return []
        rows = np.array(points, dtype=float, order="C") + 0.0  # −0 becomes 0
        if rows.shape[1:] != self.problem.lower.shape or not np.isfinite(rows).all():
            raise ValueError(f"Points must be rows of {len(self.problem.lower)} finite numbers.")
        requests = [self._request(x, query) for x, query in zip(rows, queries, strict=True)]
        room = self._budgets[-1] // self._size * self._size - self.simulations
        batch: dict[bytes, Candidate] = {}
        for request in requests:
            if request.key in self._outcomes or request.key in batch:
                continue
            if skipped := self._record.departure(request):
                self._evaluate([*batch.values(), *skipped])
                raise Departure
            if (room := room - len(self._realizations(request))) < 0:
                self._evaluate(batch.values())
                raise BudgetExhausted
            batch[request.key] = self._record.take(request)
            batch[request.key].request = request  # a recorded one lacks its charge
        self._evaluate(batch.values())
        return [self._outcomes[request.key] for request in requests]

    def _request(self, x: Floats, query: Query) -> Request:
        some = None if query.realizations == tuple(range(self._size)) else query.realizations
        if not query.gradient:
            return Request(x, self.case.simulator, "value", some)
        bare = Request(x, self.case.simulator, "gradient", some)
        if query.charge is None:
            return bare
        return replace(bare, parameters=_digest(query.charge), charge=query.charge)

    def _realizations(self, request: Request) -> Sequence[int]:
        return request.realizations or range(self._size)

    def _evaluate(self, batch: Collection[Candidate]) -> None:
        wanted = [(c, r) for c in batch for r in self._realizations(c.request)]
        numbered = enumerate(wanted, self.simulations + 1)
        jobs = [(c, r, number) for number, (c, r) in numbered if r not in c.figures]
        finished = self._workers.map(self._simulate, jobs)
        for candidate in batch:
            recorded, candidate.figures = candidate.figures, {}
            candidate.phase = candidate.phase or self.phase
            realizations = self._realizations(candidate.request)
            figures = [recorded[r] if r in recorded else next(finished) for r in realizations]
            self._settle(candidate, figures)
            if self._progress and len(recorded) < len(realizations):
                best_npv = None if math.isnan(self._best_npv) else self._best_npv
                self._progress(Progress(self.phase, self.simulations, self._budgets[-1], best_npv))

    def _simulate(self, job: tuple[Candidate, int, int]) -> Figures | None:
        """In a worker's thread, which starts nothing else until this result is on disk."""
        candidate, realization, number = job
        plan, weigh = self.controls.plan(candidate.request.x), self._weighing(*job[:2])
        result: Production | tuple[Production, Floats] | SimulationError | None
        result = self._workers.gradient(plan, realization, weigh) if weigh else None
        if not isinstance(result, tuple):  # an adjoint can fail where its simulation does not
            result = self._workers.simulate(plan, realization)
        place = (candidate.number, candidate.request, realization, number, self.phase, self.seconds)
        if isinstance(result, SimulationError):
            self._fail(Entry(*place, figures=None, cause=result.cause), candidate, result)
            return None
        production, slopes = result if isinstance(result, tuple) else (result, None)
        figures = self._valuation.figures(plan, production)
        if slopes is not None:
            figures = {**figures, "slopes": self.controls.vector(slopes)}
        self._record.add(Entry(*place, figures), candidate, production)
        return figures

    def _weighing(self, candidate: Candidate, realization: int) -> Weighing | None:
        """None also for a request that was left half done, and whose charge is no longer known."""
        request, charge = candidate.request, candidate.request.charge
        if charge is None:
            wanted = request.kind == "gradient" and not request.parameters
            return self._valuation.weighing() if wanted else None
        k = self._realizations(request).index(realization)
        return self._valuation.weighing(charge.weights[k], charge.multipliers[k])

    def _fail(self, entry: Entry, candidate: Candidate, error: SimulationError) -> None:
        folder = self._record.folder
        log = save_log(folder, entry.simulation, error)
        if entry.plan == 0:
            self._first_error = first_plan_error(self.case, entry.realization, error, folder, log)
            if self.phase == "start":  # not recorded, so that a resumed run tries again
                raise self._first_error
        self._record.add(replace(entry, log=log), candidate)

    def _settle(self, candidate: Candidate, figures: list[Figures | None]) -> None:
        outcome = self._valuation.answer(candidate.request, figures)
        self._outcomes[candidate.request.key] = outcome
        self.simulations += len(figures)
        if not outcome.failed:
            self._first_error = None
            plain = replace(candidate.request, kind="value", parameters=(), charge=None)
            self._outcomes.setdefault(plain.key, replace(outcome, gradient=None))  # it comes free
        elif self._first_error and len(self._outcomes) == PATIENCE:
            raise self._first_error
        self.best_npvs += [self._best_npv] * (self.used - len(self.best_npvs))
        held = [*self._shortlist.items, candidate, *filter(None, [self._best])]
        if candidate.request.realizations is None and self.problem.allows(candidate.request.x):
            self._rank(candidate, outcome, figures)
        for loser in dict.fromkeys(held):
            if loser is not self._best and loser not in self._shortlist.items:
                self._record.beaten(loser)

    def _rank(self, candidate: Candidate, outcome: Outcome, figures: list[Figures | None]) -> None:
        if outcome.rank < self._best_rank:
            self._best, self._best_rank = candidate, outcome.rank
            if not outcome.violation:
                self._best_npv = self.best_npvs[-1] = self._valuation.score(figures).npv
        if not outcome.failed and not outcome.violation:
            plan = self.controls.plan(candidate.request.x)
            obvious, idle = candidate.phase == "start", idle_wells(plan, figures)
            self._shortlist.add(candidate, plan, -outcome.cost, obvious=obvious, idle=idle)


def _digest(charge: Charge) -> tuple[float, ...]:
    content = charge.multipliers.tobytes() + charge.weights.tobytes()
    return tuple(np.frombuffer(hashlib.sha256(content).digest()[:16], "<u4").astype(float).tolist())
