"""The limits on results as a charge on the cost: an augmented Lagrangian.

A simulation gives one gradient, however many limits there are, so they must all go into one figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reservoir_opt.problem import Floats, Ints

_ROUND_OFF = 1e-9  # as in the verdict on a limit
# Breaking a limit by 1% throughout first costs 0.5% of the cash flows: enough to rank plans, and
# too little to hem a descent in.
_FIRST_PENALTY = 100.0
_MOST_PENALTY = 30 * _FIRST_PENALTY  # beyond this the simulator's noise drowns the cost
_STIFFENING = 2.0  # gentler than the usual 10, since a descent must learn each new curvature
_PATIENCE = 8  # updates, which is enough to reach that penalty
# A descent closes in on a limit from both sides, so it aims this far inside, as a share of it.
_FIRST_CLEARANCE, _MOST_CLEARANCE = 5e-4, 0.02


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """For one group. Margins are `[realization, own margin]`."""

    own: Ints  # of the whole problem's margins, those that only this group moves
    shares: Floats  # [own margin]: one over the length of its track
    size: float  # of the group's cash flows
    prices: Floats  # the multipliers, which broadcast to the margins
    stiffness: float = _FIRST_PENALTY
    clearance: float = _FIRST_CLEARANCE
    shortfall: float = np.inf  # the largest, when the prices were last set
    setbacks: int = 0  # updates in a row that left the limits as they were

    @classmethod
    def of(cls, tracks: Sequence[tuple[slice, Ints]], parts: Floats) -> Self:
        places = [np.arange(place.start, place.stop) for place, _ in tracks]
        shares = np.concatenate([np.full(len(place), 1 / len(place)) for place in places])
        size = float(np.abs(parts).sum()) or 1.0
        return cls(np.concatenate(places), shares, size, np.zeros((1, len(shares))))

    @property
    def penalties(self) -> Floats:
        return self.stiffness * self.size * self.shares

    @property
    def multipliers(self) -> Floats:
        """Aiming inside a limit is the same as paying more for it."""
        return self.prices + self.clearance * self.penalties

    @property
    def is_spent(self) -> bool:
        """Whether further updates are in vain, as when no point near here keeps the limits."""
        return self.setbacks >= _PATIENCE

    def violation(self, margins: Floats) -> float:
        return float(np.mean(np.where(margins < -_ROUND_OFF, -margins, 0.0) @ self.shares))

    def paid(self, margins: Floats) -> Floats:
        """The charge's slope as each margin shrinks. At an optimum, what that margin is worth."""
        return np.maximum(self.multipliers - self.penalties * margins, 0.0)

    def charges(self, margins: Floats) -> Floats:
        """By realization. They are 0 where no limit is near, and none has a price."""
        return np.sum((self.paid(margins) ** 2 - self.prices**2) / (2 * self.penalties), axis=-1)

    def updated(self, margins: Floats, *, pressing: bool) -> Self:
        """After a descent. If time is `pressing`, keeping the limits counts more than the cost."""
        shortfall = max(-float(margins.min()), 0.0)
        stiffness, clearance = self.stiffness, self.clearance
        if shortfall > max(self.shortfall / 2, 2 * clearance):
            stiffness = min(_STIFFENING * stiffness, _MOST_PENALTY)
        if pressing and shortfall:
            clearance = min(clearance + max(shortfall, clearance), _MOST_CLEARANCE)
        elif not shortfall:
            clearance = max(clearance / 2, _FIRST_CLEARANCE)
        prices = self.paid(margins)
        setbacks = 0 if 0 < shortfall < 0.9 * self.shortfall else self.setbacks + 1
        return replace(
            self,
            prices=prices,
            stiffness=stiffness,
            clearance=clearance,
            shortfall=shortfall,
            setbacks=setbacks,
        )
