"""The little that the default method assumes beyond a `Problem`: sites put in or take out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class Roles:
    """Sources and sinks, each held at a rate or at a pressure.

    These only shape the points that are tried. Evaluations alone decide between them.
    """

    is_source: NDArray[np.bool_]  # [site]
    on_rate: NDArray[np.bool_]  # [site]; any other site adapts its rate to those around it
    fixed_rates: Floats  # [site, period]: 0 but where a rate is given and is no variable
    period_of: Ints  # [variable]

    def of(self, sites: Ints, variables: Ints) -> "Roles":
        """The roles within a part of the problem."""
        return Roles(
            self.is_source[sites],
            self.on_rate[sites],
            self.fixed_rates[sites],
            self.period_of[variables],
        )
