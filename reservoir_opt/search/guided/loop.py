"""Search the guide, run Flow on what it proposes, correct it, and repeat."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.tank import Tanks
from reservoir_opt.limits.targets import BINDING
from reservoir_opt.problem import BudgetExhausted, Floats, Grouping, Query, Trace
from reservoir_opt.runs.guidance import GuideLog, Round
from reservoir_opt.runs.limit_worths import WITHIN_REACH
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.constraints import repair
from reservoir_opt.search.guided import notes
from reservoir_opt.search.guided.doubt import is_far_off
from reservoir_opt.search.guided.effort import Effort, most_cost
from reservoir_opt.search.guided.guide import Guide, guide_models
from reservoir_opt.search.guided.planner import Planner
from reservoir_opt.search.guided.trust import Trust
from simulators.guide.model import NoGuide
from simulators.model import SimulationError

_PATIENCE = 4  # fruitless rounds in a row. By then the steps are a fraction of what they were
_FOR_GOING_ON = 12  # plans. With fewer, probes on Flow cannot improve on the guide's optimum
_FOR_EXPLORING = 48  # plans. With fewer, uniform plans and races cost more than they would add
_NOTABLE = 2e-3  # a miss, as a share of the cash flows, that is more than Flow's own noise
# A guide that misses by this much twice running would use up the budget on ever shorter steps. It
# gives way at once, if enough plans are left for a search on probes.
_GROSS, _FOR_PROBES = 0.02, 24


class Handover(NamedTuple):
    """To the search that needs no guide."""

    start: Floats
    grouping: Grouping | None
    explores: bool  # whether to look beyond the start, since the guide's word is not enough


class GuidedSearch:
    """`flow` has run the start. Rounds that the log holds are replayed without the guide."""

    def __init__(
        self,
        flow: Evaluator,
        roles: Roles,
        log: GuideLog,
        workers: int | None,
        scheduler: str | None,
        on_work: Callable[[int], None],
    ) -> None:
        """`on_work` is told of the guide's simulations so far."""
        self._flow, self._case, self._roles, self._log = flow, flow.case, roles, log
        self._workers, self._scheduler, self._on_work = workers, scheduler, on_work
        self._start = repair(flow.problem, flow.problem.start)
        self.ended_far_off = False  # then the guide's finding no more to gain is no convergence

    def run(self, trace: Trace, grouping: Grouping | None, start: Floats) -> Handover | None:
        """Until the guide hands over, the search has converged, or `BudgetExhausted`.

        Without a `grouping`, the groups are the guide's compartments. Without a guide, the search
        is handed `start`, which after a failed replay is the best plan so far.
        """
        flow, rounds = self._flow, self._log.rounds
        self._trust, number = Trust(self._case), 0
        self._planner: Planner | None = None
        self._most_cost = most_cost(flow.used + flow.remaining)  # an extension keeps the guide
        with ExitStack() as self._opened:
            while True:
                if number == len(rounds):
                    new = self._confirming(self._next_round())
                    # Before the end is stored, since Flow's series are let go from then on.
                    if not new.proposals and not new.gives_up:
                        self._price()
                    self._log.add(new)
                now, number = rounds[number], number + 1
                for note in now.notes:
                    trace.note(note)
                if now.groups and grouping is None:
                    said = (notes.COMPARTMENTS,) * (len(now.groups) > 1)
                    trace.grouped(grouping := Grouping(tuple(map(tuple, now.groups)), notes=said))
                if not now.proposals:
                    break
                trace.phase(now.phase)
                queries = [Query(realizations=proposal.sample) for proposal in now.proposals]
                outcomes = flow.ask(np.array([proposal.x for proposal in now.proposals]), queries)
                self._trust.learn(now.proposals, outcomes, now.phase == "search")
        if number == 1:
            return Handover(start, grouping, explores=True)
        failed = now.gives_up
        left = self._case.settings.budget // len(self._case.realizations) - flow.used
        if not failed and left < _FOR_GOING_ON and self._trust.best.shortfall == 0:
            self.ended_far_off = is_far_off(self._log)
            return None
        trace.note(notes.GOES_ON)
        has_good_start = self._trust.steps and self._trust.best.shortfall == 0
        explores = failed and (not has_good_start or flow.remaining >= _FOR_EXPLORING)
        return Handover(self._start if flow.best is None else flow.best.copy(), grouping, explores)

    def _confirming(self, now: Round) -> Round:
        """Before the guide stops, a best plan that ran on a few realizations runs on all."""
        best = self._trust.best.proposal if self._trust.verdicts else None
        if now.proposals or best is None or best.realizations is None:
            return now
        return Round([replace(best, realizations=None)], now.simulations)

    def _next_round(self) -> Round:
        flow, trust, size = self._flow, self._trust, len(self._case.realizations)
        if not flow.remaining:
            if trust.steps:
                self._price()
            raise BudgetExhausted
        if self._log.rounds and not trust.verdicts:
            return Round.giving_up(notes.unavailable("Flow failed on the plan that it starts from"))
        if len(trust.fruitless) >= _PATIENCE:
            if np.median(trust.fruitless) > _NOTABLE:
                return Round.giving_up(notes.mispredicting(flow.simulations, _PATIENCE))
            return Round(notes=[notes.exhausted(flow.simulations)])
        if flow.remaining >= _FOR_PROBES and sum(miss > _GROSS for miss in trust.misses[-2:]) == 2:
            return Round.giving_up(notes.mispredicting(flow.simulations, 2))
        try:
            planner = self._ready()
            if not self._log.rounds:
                return planner.opening(self._start)
            return planner.next(Effort((flow.used + flow.remaining) * size, flow.simulations, size))
        except NoGuide as error:
            return Round.giving_up(notes.unavailable(str(error)))
        except SimulationError as error:
            return Round.giving_up(notes.failed(error.cause))

    def _price(self) -> None:
        """Only where the best plan comes near a limit, since it takes a search of its own."""
        if self._log.prices or self._trust.best.shortfall > 0:
            return
        best, limits = self._trust.best, self._flow.problem.limits
        full = limits and any(limits.caps @ best.proposal.x >= BINDING * limits.cap_values)
        if full or any(best.margins < WITHIN_REACH):
            with suppress(NoGuide, SimulationError):  # the plan stands without prices
                self._log.add_pricing(self._ready().pricing())

    def _ready(self) -> Planner:
        self._planner = self._planner or self._open()
        return self._planner

    def _open(self) -> Planner:
        def tell() -> None:
            self._on_work(earlier + guide.simulations)

        self._on_work(earlier := self._log.simulations)
        models = guide_models(self._case, self._most_cost, self._workers)
        guide = Guide(self._case, models, self._workers, self._scheduler, tell)
        self._opened.enter_context(guide)
        roles = replace(self._roles, respond=Tanks(self._case, guide.group_of))
        return Planner(self._case, roles, guide, self._trust, self._log)
