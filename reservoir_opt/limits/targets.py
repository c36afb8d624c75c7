"""The limits on targets: bounds, least rates, caps on their sums, and the largest change.

Warnings, the report, what-if studies and the search all take their verdicts from here.
"""

from dataclasses import dataclass, field

import numpy as np

from reservoir_opt.problem import Flags
from reservoir_opt.wording import some
from simulators.model import Floats, Model

ROUND_OFF = 1e-9  # in sums and conversions of decimal targets
BINDING = 0.995  # the share of a limit from which it counts as reached


def exceeds(used: Floats, limit: Floats) -> Flags:
    return used > limit * (1 + ROUND_OFF)


@dataclass(frozen=True)
class Cap:
    """A ceiling on the sum of some wells' rate targets."""

    name: str
    wells: tuple[int, ...]  # positions in `Case.wells`: all injectors or all producers
    rates: tuple[float, ...]  # by period
    # Its set's wells of the other type. One that a scenario converts comes under the cap.
    others: tuple[int, ...] = field(default=(), compare=False)

    def used(self, plan: Floats) -> Floats:
        """By period."""
        return plan[list(self.wells)].sum(axis=0)


@dataclass(frozen=True, eq=False)
class TargetLimits:
    """Arrays are `[well, period]`, with NaN for a well on its deck's controls."""

    model: Model
    lower: Floats
    upper: Floats
    caps: tuple[Cap, ...]
    max_change: Floats | None  # [well]
    least_rate: Floats | None = None  # [well]

    @property
    def least(self) -> Floats:
        """`[well, period]`: a target is 0 or at least this."""
        least = 0.0 if self.least_rate is None else self.least_rate[:, None]
        return np.broadcast_to(least, self.lower.shape)

    def trickles(self, plan: Floats) -> Flags:
        """Where a well is open below its least rate."""
        return (plan > 0) & exceeds(self.least, plan)

    def reach(self, plan: Floats) -> Floats:
        """`[well, pair of periods]`: how far the target may move, with inf for no limit.

        A 0 that no search could have chosen is a shut-in, not a move of the target.
        """
        most = np.full(len(plan), np.inf) if self.max_change is None else self.max_change
        exempt = np.isnan(plan) | (plan == 0) & ((self.upper == 0) | (self.lower > 0))
        return np.where(exempt[:, 1:] | exempt[:, :-1], np.inf, most[:, None])

    def moves(self, plan: Floats) -> Floats:
        """`[well, pair of periods]`: the changes of target that count against `max_change`."""
        return np.where(np.isfinite(self.reach(plan)), np.abs(np.diff(plan)), 0.0)

    def breaches(
        self, plan: Floats, subject: str = "The plan", periods_run: int | None = None
    ) -> list[str]:
        """Where a plan breaks the limits. It can be simulated all the same.

        Caps end at abandonment, so give `periods_run` where a forecast has shown them.
        """
        found = []
        outside = (plan > 0) & (exceeds(self.lower, plan) | exceeds(plan, self.upper))
        if outside.any():
            found.append(f"{subject} is outside the bounds of {self.named(outside)}.")
        if (trickles := self.trickles(plan) & ~outside).any():
            found.append(f"{subject} runs {self.named(trickles)} below the least rate.")
        for cap in self.caps:
            used = cap.used(plan)
            found += [
                f"{subject} breaks the cap on {cap.name} in period {period + 1}: "
                f"{used[period]:,.6g} against {cap.rates[period]:,.6g} {self.model.units.rate}."
                for period in np.flatnonzero(exceeds(used, np.array(cap.rates))[:periods_run])[:1]
            ]
        if (jumps := exceeds(self.moves(plan), self.reach(plan))).any():
            found.append(
                f"{subject} moves {self.named(jumps)} further between periods than the limit."
            )
        return found

    def lowest(self) -> Floats:
        """The lowest targets that the lower bounds, least rates and limits on change leave."""
        lowest, reach = self.lower.copy(), self.reach(self.upper)
        free = self.lower < self.upper  # a scenario may fix a target below the least rate
        while True:
            for k in range(reach.shape[1]):
                lowest[:, k + 1] = np.fmax(lowest[:, k + 1], lowest[:, k] - reach[:, k])
            for k in reversed(range(reach.shape[1])):
                lowest[:, k] = np.fmax(lowest[:, k], lowest[:, k + 1] - reach[:, k])
            if not (trickles := self.trickles(lowest) & free).any():
                return np.where(np.isnan(self.lower), np.nan, lowest)
            lowest[trickles] = self.least[trickles]

    def conflict(self) -> str | None:
        """A limit that no plan can keep. If any plan keeps them all, the lowest one does."""
        lowest = self.lowest()
        if (stuck := exceeds(lowest, self.upper)).any():
            return f"the limit on the change between periods, for {self.named(stuck)}"
        over = (cap for cap in self.caps if exceeds(cap.used(lowest), np.array(cap.rates)).any())
        return next((f"the cap on {cap.name}" for cap in over), None)

    def named(self, flagged: Flags) -> str:
        """The wells that are flagged in any period."""
        return some(self.model.wells[k].name for k in np.flatnonzero(flagged.any(axis=1)))
