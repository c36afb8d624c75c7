"""The little that the default method assumes beyond a `Problem`: sites put in or take out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats, Ints, Response


class Track(NamedTuple):
    """Margins over time."""

    place: slice  # among all the margins
    sites: Ints  # that it watches
    periods: Ints  # of each margin


class FixedCosts(NamedTuple):
    """By period."""

    running: Floats  # of a site that is open
    switching: Floats  # of one that opens or closes as the period begins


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
    tracks: tuple[Track, ...] = ()
    # From readings, for some margins, and with each variable's shortfall:
    respond: Callable[[Floats, Ints, Floats], Response] | None = None
    fixed_costs: FixedCosts | None = None
