"""Sharing a total flow among sites, and matching the outflow to the inflow."""

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.constraints import repair


def field_rates(space: Space, x: Floats) -> tuple[Floats, Floats]:
    """The inflow and the outflow asked for in each period, where all sites are on rate."""
    rates = space.roles.fixed_rates.copy()
    rates[space.problem.site_of, space.roles.period_of] = x
    return rates[space.roles.is_source].sum(axis=0), rates[~space.roles.is_source].sum(axis=0)


def balance(space: Space, x: Floats, excess: float) -> Floats:
    """Scale the sinks to `excess` times the inflow, or the sources down to what sinks may take."""
    x = repair(space.problem, x)
    inflow, outflow = field_rates(space, x)
    x = repair(space.problem, _shifted(space, x, ~space.is_source, excess * inflow - outflow))
    inflow, outflow = field_rates(space, x)
    return _shifted(space, x, space.is_source, np.minimum(outflow / excess - inflow, 0.0))


def spread(totals: Floats, weights: Floats, set_of: Ints, most: Floats) -> Floats:
    """Share each set's total by weight. What a member cannot take goes to the others."""
    full = np.zeros(len(weights), dtype=bool)
    while True:
        left = np.maximum(totals - np.bincount(set_of, most * full, len(totals)), 0.0)
        weight = np.bincount(set_of, weights * ~full, len(totals))
        shares = np.where(full, most, weights * (left / np.where(weight > 0, weight, 1.0))[set_of])
        if np.all(shares <= most):
            return shares
        full |= shares > most


def _shifted(space: Space, x: Floats, chosen: NDArray[np.bool_], change: Floats) -> Floats:
    """`x` with the chosen variables' sum changed by period, in proportion to their openings."""
    opening, period = space.opening(x), space.roles.period_of[chosen]
    totals = np.bincount(period, opening[chosen], len(change)) + change
    opening[chosen] = spread(totals, opening[chosen], period, space.span[chosen])
    return space.at_opening(opening)
