"""The little that the default method assumes beyond a `Problem`: sites put in or take out."""

from dataclasses import dataclass, replace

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
    period_of: Ints  # [variable]. A site's variables lie side by side, in the order of time
    period_shares: Floats  # [period]: of the whole time
    tracks: tuple[tuple[slice, Ints], ...] = ()  # of margins over time, and the sites they watch
    jumps: bool = False  # whether it costs something to open or close a site, or to keep it open

    def of(self, sites: Ints, variables: Ints) -> "Roles":
        """The roles within a part of the problem."""
        return replace(
            self,
            is_source=self.is_source[sites],
            on_rate=self.on_rate[sites],
            fixed_rates=self.fixed_rates[sites],
            period_of=self.period_of[variables],
            tracks=tuple(
                (place, np.searchsorted(sites, watched))
                for place, watched in self.tracks
                if np.isin(watched, sites).all()
            ),
        )
