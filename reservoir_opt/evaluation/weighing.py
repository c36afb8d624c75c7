"""The figure that a gradient is taken of, as the derivatives that an adjoint starts from."""

from dataclasses import dataclass

import numpy as np

from reservoir_opt.economics.accounts import Accounts
from reservoir_opt.limits.results import ResultLimits
from simulators.model import WEIGHED_SERIES, Floats, Production, Weights


@dataclass(frozen=True, eq=False)
class Weighing:
    """A picklable `Weigh` for one realization: `npv` × NPV + `multipliers` @ margins."""

    accounts: Accounts
    limits: ResultLimits
    npv: float = 1.0
    multipliers: Floats | float = 0.0

    def __call__(self, production: Production) -> Weights:
        weights = np.zeros(self.limits.size) + self.multipliers
        money, room = self.accounts.slopes(production), self.limits.slopes(production, weights)
        sums = {n: self.npv * getattr(money, n) + getattr(room, n) for n in WEIGHED_SERIES}
        gas, bubble_margin = self.of_gas(production), room.bubble_margin
        return Weights(**sums, close_up=room.close_up, gas=gas, bubble_margin=bubble_margin)

    def of_gas(self, production: Production) -> Floats | float:
        accounts = self.accounts
        prices = accounts.prices.times(
            accounts.worth_in(production), 1 - accounts.economics.royalty
        )
        return 0.0 if prices.gas is None else self.npv * prices.gas
