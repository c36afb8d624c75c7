"""How far the guide is to be trusted, judged by how well it has predicted.

The trust region is a charge on the squared distance from the best plan, as in Levenberg and
Marquardt's method. Unlike narrower bounds, that leaves a plan's changes free to vanish.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.limits.results import ResultLimit, ResultLimits
from reservoir_opt.problem import Floats, Outcome
from reservoir_opt.results import risk
from reservoir_opt.runs.guidance import Proposal

_POOR, _GOOD = 0.25, 0.75  # shares of a promised gain that came true: the usual tests
_TIGHTENING, _EASING = 2.0, 3.0  # of the caution
_LEAST_CAUTION = 1e-3  # after a failed simulation, which says nothing of how much is needed
_SLIGHT = 1e-4  # of the cash flows: Flow's own time steps make more difference
_NEAR = 0.01  # a squared distance within which a miss is more likely that noise than the guide's
_BREACH = 2.0  # a plan that is 1% past a limit is as good a centre as one that earns 2% less
_LEAST_CLEARANCE, _MOST_CLEARANCE = 5e-4, 0.05  # as shares of a limit


@dataclass(frozen=True, eq=False)
class Verdict:
    """Flow's on a proposal. Realizations that it did not run are taken to miss like the others."""

    proposal: Proposal
    outcome: Outcome
    objective: float
    margins: Floats  # [limit]: the least of each

    @property
    def shortfall(self) -> float:
        return -float(self.margins.min(initial=0.0))

    @property
    def size(self) -> float:
        """Of the wells' cash flows, which unlike the NPV cannot cancel."""
        assert self.outcome.parts is not None
        return float(np.abs(self.outcome.parts).sum()) or 1.0


class Trust:
    """It follows from the stored predictions and Flow's results alone, so a replay restores it."""

    def __init__(self, case: Case) -> None:
        self._case, self._limits = case, case.limits_on_results
        self.verdicts: list[Verdict] = []
        self.obvious: list[Verdict] = []  # of those, the start and any uniform plan
        self.tried: set[bytes] = set()  # the points that have run on all realizations, or failed
        self.caution = 0.0  # the share of the cash flows that a unit of squared distance costs
        self.clearances = np.zeros(len(case.result_limits))  # by how much to aim inside each limit
        self.steps = 0  # rounds of search
        self.fruitless: list[float] = []  # the latest such rounds in a row: each one's miss
        self.misses: list[float] = []  # of every round of search that Flow could run
        self._latest: Verdict | None = None  # the lead of the last round of search

    @property
    def centre(self) -> Verdict:
        size = self.verdicts[0].size
        return max(self.verdicts, key=lambda v: v.objective - _BREACH * size * v.shortfall)

    @property
    def origin(self) -> Verdict:
        """Of the next search: the centre, or the latest plan if only a limit kept it from that.

        A breach that the guide now knows of is mended by a short move, whereas a short search
        from a distant centre does not get as far again.
        """
        centre, latest = self.centre, self._latest
        return latest if latest and latest.objective > centre.objective else centre

    @property
    def best(self) -> Verdict:
        return max(self.verdicts, key=lambda v: (-v.shortfall, v.objective))

    def near_best(self, allowance: float) -> list[Verdict]:
        best = self.best
        kept = (v for v in self.verdicts if v.shortfall <= best.shortfall)
        return [v for v in kept if v.objective >= best.objective - allowance]

    def promise(self, proposal: Proposal) -> float:
        """The objective that the guide predicts."""
        return risk.objective(self._case, np.array(proposal.npvs)[:, None])

    def learn(self, proposals: Sequence[Proposal], outcomes: Sequence[Outcome], step: bool) -> None:
        pairs = list(zip(proposals, outcomes, strict=True))
        self.tried |= {p.x.tobytes() for p, o in pairs if o.failed or p.realizations is None}
        new = [self._verdict(*pair) for pair in pairs if not pair[1].failed]
        if not step:
            self.verdicts += new
            self.obvious += new
            return
        centre, best = self.centre, self.best
        whole = {p.x.tobytes() for p in proposals if p.realizations is None}
        # What was estimated from a few realizations gives way to the result on all.
        self.verdicts = [v for v in self.verdicts if v.proposal.x.tobytes() not in whole] + new
        self.steps, self._latest = self.steps + 1, None
        if not new:
            self.caution = max(_TIGHTENING**2 * self.caution, _LEAST_CAUTION)
            self.fruitless.append(np.inf)
            return
        lead = max(new, key=lambda v: v.objective - _BREACH * centre.size * v.shortfall)
        self._latest = lead
        miss = (self.promise(lead.proposal) - lead.objective) / centre.size
        self.misses.append(miss)
        self._adapt(miss, abs(self.promise(lead.proposal) - centre.objective) / centre.size, lead)
        misses = np.min(lead.proposal.margins, axis=0) - lead.margins
        self.clearances = np.maximum(misses / 2, self.clearances / 2)
        gained = any(
            now.shortfall < then.shortfall or now.objective > then.objective + _SLIGHT * then.size
            for now, then in ((self.centre, centre), (self.best, best))
        )
        self.fruitless = [] if gained else [*self.fruitless, miss]

    def _adapt(self, miss: float, promised: float, lead: Verdict) -> None:
        # With this much caution, the guide would have predicted that plan exactly.
        exact = max(miss, 0.0) / (lead.proposal.distance + _NEAR)
        if miss > (1 - _POOR) * promised:
            self.caution = max(_TIGHTENING * self.caution, exact)
        elif miss > (1 - _GOOD) * promised:
            self.caution = max(self.caution, exact / _TIGHTENING)
        else:
            self.caution = max(self.caution / _EASING, exact / _TIGHTENING)

    def _verdict(self, proposal: Proposal, outcome: Outcome) -> Verdict:
        ran = proposal.members
        npvs, margins = np.array(proposal.npvs), np.array(proposal.margins)
        true_npvs = [-member.cost for member in outcome.members or (outcome,)]
        npvs += np.mean(true_npvs - npvs[ran])
        npvs[ran] = true_npvs
        if outcome.margins is not None:
            true_margins = least_margins(self._limits, outcome.margins)
            margins += np.mean(true_margins - margins[ran], axis=0)
            margins[ran] = true_margins
        least = margins.min(axis=0)
        if proposal.realizations is None and not outcome.violation:
            least = least.clip(min=0.0)  # round-off breaks no limit
        return Verdict(proposal, outcome, risk.objective(self._case, npvs[:, None]), least)

    def tightened(self, factor: float, least: float = _LEAST_CLEARANCE) -> tuple[ResultLimit, ...]:
        """The limits for the guide to keep, so that Flow's results keep the true ones."""
        limits = self._case.result_limits
        shares = np.clip(factor * self.clearances, least, _MOST_CLEARANCE)
        return tuple(_tightened(*pair, limits) for pair in zip(limits, shares, strict=True))


def least_margins(limits: ResultLimits, margins: Floats) -> Floats:
    """`[realization, margin]` to `[realization, limit]`."""
    return np.array([[own.min() for own in limits.by_limit(row)] for row in margins])


def _tightened(limit: ResultLimit, share: float, others: Sequence[ResultLimit]) -> ResultLimit:
    values = np.array(limit.values)
    shift = share * values
    for other in others:  # a floor and a ceiling must leave room between them
        same = (other.quantity, other.wells) == (limit.quantity, limit.wells)
        if same and other.is_floor != limit.is_floor:
            shift = np.minimum(shift, np.abs(values - other.values) / 4)
    return replace(limit, values=tuple((values + shift * (1 if limit.is_floor else -1)).tolist()))
