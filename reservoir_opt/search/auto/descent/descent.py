"""Sequential quadratic programming in a trust region, with one evaluation a step.

All groups step at once. Each has its own curvature and region, and keeps its own best point.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from reservoir_opt.problem import Charge, Floats, Outcome, Query, Watched
from reservoir_opt.search.auto.descent.curvature import Curvature
from reservoir_opt.search.auto.descent.merit import merits
from reservoir_opt.search.auto.descent.probes import Probes
from reservoir_opt.search.auto.descent.program import Ties
from reservoir_opt.search.auto.descent.region import Region
from reservoir_opt.search.auto.descent.settling import settle
from reservoir_opt.search.auto.descent.step import SECANTS, Move, Step
from reservoir_opt.search.auto.space import Flags, Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import repair

FIRST_STEP = 0.25  # as a root mean square, in units of `Space.scales`
_MOST_PRICES = 0.5  # of the cash flows. Higher ones would magnify the response's errors
PATIENCE = 5  # steps: a kink, as where a well meets its BHP limit, takes a few to learn
# Gains in so many steps, as shares of the cash flows. Below the first, another start is a
# better use of the budget. The second is about the noise of the simulators' time steps.
STALLED, SLIGHT = 4e-3, 1e-4


class Descent:
    """`best` may be put together from several evaluations, and may break a limit slightly."""

    def __init__(
        self,
        space: Space,
        record: Watched,
        start: Trial,
        random: np.random.Generator,
        ties: Ties | None = None,
        like: Self | None = None,
        radius: float = 1.0,
    ) -> None:
        """It knows the curvature that the descent it is `like` has learned."""
        self.space, self.random, self._record, self._ties = space, random, record, ties
        self.best = self.latest = self._here = start
        self.multipliers = start.multipliers
        self.proposals: list[Move] = []  # the latest
        self.gains: list[Floats] = []  # of `best`, by step and group
        self._scales: Floats = like._scales if like else space.scales(start.achieved)
        self._curvature: Curvature | None = like._curvature if like else None
        self._region = Region.first(space.group_count, radius)
        self._probes = Probes(space, record, random)
        self._around = [start]
        self._asked: frozenset[bytes] = frozenset()
        self.has_failed = False  # whether its last step could not be simulated
        self._tries = 0  # steps on the gradient in hand

    @property
    def sizes(self) -> Floats:
        """Of each group's cash flows. One that is shut borrows a site's worth from the others."""
        own = self.space.sites_by_group(np.abs(self.best.parts))
        return np.where(own > 0, own, self.best.size / len(self.best.parts))

    def merits(self, trial: Trial) -> Floats:
        return merits(self.space, trial, self.multipliers, self.sizes)

    @property
    def is_limited(self) -> bool:
        """Whether a margin binds or is broken."""
        return bool(self.multipliers.any() or np.any(self.best.margins < 0))

    @property
    def has_converged(self) -> bool:
        return self.has_stalled(SLIGHT) and not self.has_failed

    def has_stalled(self, share: float = STALLED) -> bool:
        """Whether the last few steps gained less than that share of the cash flows."""
        recent = self.gains[-PATIENCE:]
        return len(recent) == PATIENCE and np.sum(recent) < share * self.sizes.sum()

    def run(self, end: int, share: float = STALLED, until: Callable[[], bool] = bool) -> None:
        """Step until it has stalled, as far as evaluations are left before `end`."""
        while self._record.used < end and not self.has_stalled(share) and not until():
            self.step(end)

    def step(self, end: int) -> None:
        step_together([self], self._record, end)

    def ask(self, end: int) -> tuple[Floats, Query] | None:
        """The next point. It may take evaluations to find the gradient, and None is for none."""
        space = self.space
        if self._here.gradient is None:
            self._here, self._tries = self._with_gradient(self._here, end), 0
        here = self._here
        if here.gradient is None or self._record.used >= end:
            self.gains = [*self.gains, 0 * self.sizes]
            self.has_failed |= self._record.used < end
            return None
        if self._curvature is None or not space.problem.gradients:
            self._curvature = self._first_curvature(here.gradient)
        step, groups = Step(space, here, self._scales, self._ties, self._around), space.group_of
        reach = self._region.radius[groups] * self._scales
        proposal = step.towards(self._curvature, reach, self._region.inertia[groups])
        self.proposals = [*self.proposals[1 - PATIENCE :], proposal]
        self.multipliers = self._moderated(proposal.multipliers)
        key = hashlib.sha256(proposal.x.tobytes()).digest()
        self._step, self._is_new = step, key not in self._asked
        self._asked = self._asked | {key}
        return proposal.x, self._query()

    def tell(self, outcome: Outcome) -> None:
        here, step, proposal = self._here, self._step, self.proposals[-1]
        trial = Trial.of(proposal.x, outcome, self.multipliers)
        self.latest, self.has_failed = trial or self.latest, trial is None
        self._around = [*self._around[-SECANTS:], *filter(None, [trial])]
        move = (proposal.x - step.origin) / self._scales
        assert here.gradient is not None and self._curvature
        if trial is not None and trial.gradient is not None:
            change = trial.gradient - here.gradient
            change += step.slopes(trial.multipliers - here.multipliers)
            self._curvature = self._curvature.learned(move, change * self._scales)
        self._judge(trial, proposal, move)

    def settle(self, end: int) -> Trial:
        """The best point, moved just inside the limits and evaluated whole, if it can be."""
        return settle(self.space, self._record, self.best, self._scales, self._ties, end)

    def take(self, chosen: Flags, other: Self) -> None:
        """Go on from where another descent stands, in the `chosen` groups."""
        space, own = self.space, chosen[self.space.group_of]
        self.best = self._here = space.joined(chosen, other.best, self.best)
        self._scales = np.where(own, other._scales, self._scales)
        self._region = other._region.joined(chosen, self._region)
        theirs = np.append(chosen, chosen.all())[space.owners]
        self.multipliers = np.where(theirs, other.multipliers, self.multipliers)
        pairs = zip(other.gains[::-1], self.gains[::-1], strict=False)
        self.gains = [np.where(chosen, *pair) for pair in pairs][::-1]
        if chosen.all():
            self.proposals, self.gains = other.proposals, other.gains
        if chosen.any():
            self._around = other._around if chosen.all() else []
        if other._curvature and chosen.any():
            self._curvature = other._curvature.joined(chosen, self._curvature or other._curvature)

    def _with_gradient(self, here: Trial, end: int) -> Trial:
        """Probes also stand in where an adjoint has failed."""
        if self.space.problem.gradients and self._record.used < end:
            x = repair(self.space.problem, here.x)
            found = Trial.at(x, self._record, self._query(), self.multipliers)
            if found is not None and found.gradient is not None:
                return found
        return self._probes.around(here, self._scales, self.multipliers, end)

    def _query(self) -> Query:
        here, charge = self._here, None
        if self.multipliers.any():
            weights = np.ones(1) if here.outcome.weights is None else here.outcome.weights
            each = self.multipliers * (here.tightest == np.arange(len(weights))[:, None])
            charge = Charge(each, weights)
        return Query(self.space.problem.gradients, charge)

    def _first_curvature(self, gradient: Floats) -> Curvature:
        """It gives a first step of the usual length."""
        space = self.space
        squares = space.by_group((gradient * self._scales) ** 2 / space.durations)
        slope = np.sqrt(squares / space.by_group(space.durations))
        slope = np.where(slope > 0, slope, self.sizes / space.size)
        return Curvature.first(space, slope / (FIRST_STEP * self._region.radius))

    def _moderated(self, multipliers: Floats) -> Floats:
        owners, most = self.space.owners + 1, _MOST_PRICES * np.append(self.sizes.sum(), self.sizes)
        totals = np.bincount(owners, multipliers, len(most))
        return multipliers * (most / np.maximum(totals, most))[owners]

    def _judge(self, trial: Trial | None, proposal: Move, move: Floats) -> None:
        space, here = self.space, self._here
        lengths = self._region.radius  # which on probes sets the step's length
        if space.problem.gradients:
            np.maximum.at(lengths := 0 * lengths, space.group_of, np.abs(move))
        gain = lead = np.full(space.group_count, -np.inf)
        leeway = STALLED * self.sizes  # the slopes are smoother than the cost, so it may rise a bit
        if trial is not None:
            gain, lead = (self.merits(old) - self.merits(trial) for old in (here, self.best))
            if self._is_tied(trial, proposal):  # then groups trade a limit, and only the sum counts
                gain, lead = (v.sum() * self.sizes / self.sizes.sum() for v in (gain, lead))
        # No slope leads back from a switch that costs money, so it must pay at once.
        switched = space.by_group(1.0 * ((proposal.x == 0) != (here.x == 0))) > 0
        taken = (gain > 0) | (lead > -leeway) & ~(switched & (space.roles.fixed_costs is not None))
        self._region = self._region.after(lengths, gain > 0, taken, switched)
        # As the prices move, two points can each lead the other in turn, and repeats are free.
        self.gains = [*self.gains, np.maximum(lead, 0.0) * self._is_new]
        if trial is not None:
            self._here = space.joined(taken, trial, here)
            self.best = space.joined(lead > 0, trial, self.best)
        if not space.problem.gradients:
            # Probes are dear, so their gradient serves until a step after the first fails.
            self._tries += 1
            stale = self._tries > 1 and not self.gains[-1].any()
            radius = np.maximum(self._region.radius, FIRST_STEP * stale)
            self._region = self._region._replace(radius=radius)
            kept = None if stale else here.gradient
            self._here = replace(self.best, gradient=kept, multipliers=here.multipliers)

    def _is_tied(self, trial: Trial, proposal: Move) -> bool:
        least = np.minimum.reduce([t.margins for t in (trial, self._here, self.best)])
        by_margin = ((self.multipliers > 0) | (least < 0))[self.space.owners < 0]
        return bool(by_margin.any() or proposal.cap_prices[self.space.cap_owners < 0].any())


def step_together(descents: Sequence[Descent], record: Watched, end: int) -> None:
    """A step of each, side by side, as far as evaluations are left before `end`."""
    asked = [(descent, descent.ask(end)) for descent in descents]
    batch = [(descent, *pair) for descent, pair in asked if pair][: max(end - record.used, 0)]
    if batch:
        askers, points, queries = zip(*batch, strict=True)
        for descent, outcome in zip(askers, record.ask(np.array(points), queries), strict=True):
            descent.tell(outcome)
