"""The next round: which plans Flow should run, or that the guide has no more to give."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.problem import Floats, Problem, Silent
from reservoir_opt.runs.guidance import GuideLog, Pricing, Proposal, Round
from reservoir_opt.runs.limit_worths import WITHIN_REACH
from reservoir_opt.search.auto.method import search_from
from reservoir_opt.search.auto.roles import Roles
from reservoir_opt.search.auto.samples import MINOR_SHARE
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.uniform import MOST_TRIALS, best_uniform
from reservoir_opt.search.guided import notes
from reservoir_opt.search.guided.caution import Cautious
from reservoir_opt.search.guided.doubt import broad_moves, is_far_off
from reservoir_opt.search.guided.effort import Effort, for_simplifying
from reservoir_opt.search.guided.guide import Guide
from reservoir_opt.search.guided.trust import Trust, Verdict
from simulators.model import SimulationError

# A round's further plans differ in their caution: the first two by these factors, and the others
# by one for each well, with this spread of its logarithm.
_BOLDER, _WARIER, _SCATTER = 0.25, 4.0, 1.5
_USUAL_CAUTION = 0.02  # for them to differ by, while the guide has needed less
_WORTH_A_RUN = 3e-4  # a gain, as a share of the cash flows, that stands out from Flow's noise
_LAST_CLEARANCE = 3.0  # times the usual, for the last try at keeping the limits
_FIRST_MISS = 0.03  # of a limit. A uniform plan has one try, on a guide that is barely corrected
_FOR_PRICES = 34  # gradients, in which a descent's multipliers settle


@dataclass(frozen=True)
class Planner:
    case: Case
    roles: Roles
    guide: Guide
    trust: Trust
    log: GuideLog

    def opening(self, start: Floats) -> Round:
        """Flow has run the start already. The guide's prediction shows how good it is unaided."""
        guide = self.guide
        said = notes.opening(self.case, guide.models)
        return Round([guide.proposal(start)], 0, "start", said, guide.groups)

    def next(self, effort: Effort) -> Round:
        guide, before = self.guide, self.guide.simulations
        self._correct()
        rounds = self.log.rounds
        has_none = all(one.phase == "search" for one in rounds[1:])
        is_due = has_none and (len(rounds) == 1 or self._is_extended(effort))
        if is_due and effort.affords_uniform and (uniform := self._uniform()):
            return Round([uniform], guide.simulations - before, "start", [notes.UNIFORM])
        proposals, said = self._steps(effort)
        return Round(proposals, guide.simulations - before, notes=said, budget=effort.end)

    def pricing(self) -> Pricing:
        """A short descent from the best plan to the true limits, which ends with their prices."""
        guide, best, found = self.guide, self.trust.best, _Prices()
        before = guide.simulations
        self._correct()
        problem, metric = self._around(best)
        charges = best.size * self.trust.caution * metric
        with guide.objective(_FOR_PRICES, self.case.result_limits) as objective:
            cautious = Cautious(objective, problem, problem.start, charges)
            seed = self.case.settings.seed
            search_from(problem, self.roles, cautious, seed=seed, races=False, trace=found)
        return Pricing(found.prices, guide.simulations - before)

    def _is_extended(self, effort: Effort) -> bool:
        """Whether the budget has risen since the last search."""
        return 0 < max(one.budget for one in self.log.rounds) < effort.end

    def _correct(self) -> None:
        proposals = [verdict.proposal for verdict in self.trust.verdicts]
        known = [(p.x, s) for p, s in zip(proposals, self.log.series(proposals), strict=True) if s]
        self.guide.correct(known, self.trust.centre.proposal.x)

    def _uniform(self) -> Proposal | None:
        problem = replace(self.guide.problem, start=self.trust.obvious[0].proposal.x)
        with self.guide.objective(
            MOST_TRIALS + 2, self.trust.tightened(1.0, _FIRST_MISS)
        ) as objective:
            objective(problem.start[None])  # it stands if no uniform plan does better
            x = best_uniform(problem, self.roles, objective)
        return None if x.tobytes() in self.trust.tried else self.guide.proposal(x)

    def _steps(self, effort: Effort) -> tuple[list[Proposal], list[str]]:
        trust, guide = self.trust, self.guide
        shape, first = effort.shape(bool(self.case.result_limits)), not trust.steps
        cost, used = max(model.cost for model in guide.models), self.log.searched
        clearance = _LAST_CLEARANCE if shape.plans_left == shape.width else 1.0
        random = np.random.default_rng([self.case.settings.seed, len(self.log.rounds)])
        found: dict[bytes, Proposal] = {}
        extended = self._is_extended(effort)
        for k, caution in enumerate(self._cautions(shape.width, random)):
            if k == shape.width and found:
                break
            before, races = guide.simulations, k == shape.width or ((first or extended) and not k)
            plans = effort.gradients(cost, used, k, shape.plans_left, races)
            origin = trust.origin
            if extended and not k:  # a new race, since the first was only as wide as its budget
                origin, caution = trust.obvious[-1], 0 * caution
            seed = int(random.integers(2**62))
            proposal = self._search(origin, caution, clearance, plans, races, seed)
            used += guide.simulations - before
            if self._is_worth_running(proposal):
                found.setdefault(proposal.x.tobytes(), proposal)
        if not found and is_far_off(self.log) and trust.best.proposal.realizations is None:
            found = {proposal.x.tobytes(): proposal for proposal in self._beside_the_best()[:1]}
        if not found:
            return [], [notes.exhausted(effort.spent)]
        if shape.sample == effort.realizations:
            return list(found.values()), []
        said = [notes.sampling(shape.sample, effort.realizations)] * first
        return [self._sampled(proposal, shape.sample) for proposal in found.values()], said

    def _beside_the_best(self) -> list[Proposal]:
        """Untried, within the limits, and with the least loss by the guide first."""
        best = self.trust.best
        problem, metric = self._around(best)
        moves = broad_moves(Space(problem, self.roles), cast(Floats, best.outcome.achieved))
        found, tried = [], {p.x.tobytes() for one in self.log.rounds for p in one.proposals}
        for x in (x for x in moves if x.tobytes() not in tried):
            with suppress(SimulationError):
                found.append(self.guide.proposal(x, float(metric @ (x - problem.start) ** 2)))
        within = [proposal for proposal in found if np.min(proposal.margins, initial=0.0) >= 0]
        return sorted(within, key=self.trust.promise, reverse=True)

    def _sampled(self, proposal: Proposal, count: int) -> Proposal:
        """On the realizations that have run least for their weight, the nearest a limit first."""
        weights = np.array([realization.weight for realization in self.case.realizations])
        ran = [k for one in self.log.rounds for p in one.proposals for k in p.members]
        room = np.array(proposal.margins).min(axis=1, initial=np.inf)
        order = np.lexsort((room, np.bincount(ran) / weights))
        return replace(proposal, realizations=sorted(order[:count].tolist()))

    def _cautions(self, width: int, random: np.random.Generator) -> Floats:
        """`[plan, well]`, and a last row for looking further afield if those plans gain nothing."""
        own = self.trust.caution
        usual, wells = max(own, _USUAL_CAUTION), len(self.case.wells)
        rows = usual * random.lognormal(0.0, _SCATTER, (max(width, 3) + 1, wells))
        rows[:3] = [[own], [_WARIER * usual], [_BOLDER * usual]]
        rows[width] = _BOLDER * min(own, _USUAL_CAUTION)
        return rows[: width + 1]

    def _search(
        self, origin: Verdict, caution: Floats, clearance: float, plans: int, races: bool, seed: int
    ) -> Proposal:
        """`caution` is by well."""
        guide = self.guide
        start = origin.proposal.x
        problem, metric = self._around(origin)
        charges = origin.size * caution[problem.site_of] * metric
        has_far_to_go = races or any(origin.margins < WITHIN_REACH)  # limits slow a descent
        with guide.objective(plans, self.trust.tightened(clearance)) as objective:
            x = search_from(
                problem,
                self.roles,
                Cautious(objective, problem, start, charges),
                groups=guide.groups,
                seed=seed,
                races=races,
                simplicity=self.case.settings.simplicity,
                for_simplifying=MINOR_SHARE if has_far_to_go else for_simplifying(plans),
            )
        return guide.proposal(x, float(metric @ (x - start) ** 2))

    def _around(self, centre: Verdict) -> tuple[Problem, Floats]:
        """The problem that starts there, and each variable's weight in the squared distance."""
        problem = replace(self.guide.problem, start=centre.proposal.x)
        space = Space(problem, self.roles)
        # A distance of 1 is a sizeable move of every well, throughout.
        scales = space.scales(cast(Floats, centre.outcome.achieved))
        return problem, space.durations / space.durations.sum() / scales**2

    def _is_worth_running(self, proposal: Proposal) -> bool:
        """Whether it is new, and would be a better or a simpler result if the guide were right."""
        best, plan = self.trust.best, self.guide.controls.plan
        if proposal.x.tobytes() in self.trust.tried:
            return False
        gain = self.trust.promise(proposal) - best.objective
        if best.shortfall > 0 or gain > _WORTH_A_RUN * best.size:
            return True
        share = self.case.settings.simplicity
        allowance = share * abs(best.objective)
        rivals = (v.proposal.x for v in self.trust.near_best(allowance))
        simpler = count_changes(plan(proposal.x)) < min(count_changes(plan(x)) for x in rivals)
        return share > 0 and simpler and gain >= -allowance


class _Prices(Silent):
    def __init__(self) -> None:
        self.prices: dict[str, list] = {}

    def priced(self, caps: Floats, margins: Floats) -> None:
        self.prices = {"caps": caps.tolist(), "margins": margins.tolist()}
