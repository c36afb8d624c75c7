"""A plan's cash over time, and what follows from it: payback and the break-even oil price."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from reservoir_opt.economics.accounts import Accounts, Terms
from simulators.model import DAYS_PER_YEAR, Floats, Ints, Production

Outlays = tuple[tuple[float, float], ...]  # the day on which a step starts, and what is paid then

# Each round of Newton's method settles the tax of at least one more year, and most often of all.
_ROUNDS = 30


@dataclass(frozen=True)
class Cash:
    """The money of one year or period. Costs are > 0. Only `present_value` is discounted."""

    revenue: float
    royalty: float
    water_cost: float
    well_cost: float
    field_cost: float
    switch_cost: float
    tax: float
    net: float
    present_value: float


NET = [field.name for field in fields(Cash)].index("net")


def cash_by_piece(accounts: Accounts, production: Production) -> Floats:
    """`[field of Cash, piece]`."""
    pieces, terms = accounts.pieces, accounts.terms(production)
    alive = accounts.alive(terms.cash)
    rows = [pieces.split(getattr(terms, field.name) * alive) for field in fields(Terms)]
    before_tax = pieces.split(terms.cash * alive)
    tax = accounts.economics.tax * pieces.in_earning_year(terms.cash * alive) * before_tax
    net = before_tax - tax
    return np.array([*rows, tax, net, net * accounts.discount[pieces.step]])


def gathered(by_piece: Floats, span: Ints) -> tuple[Cash, ...]:
    """`span` is each piece's year or period, from 0."""
    sums = np.column_stack([np.bincount(span, row) for row in by_piece])
    return tuple(Cash(*row) for row in sums.tolist())


def payback_years(edges: Floats, cash: Floats, outlays: Outlays = ()) -> float | None:
    """From day 0 until the cumulative cash stays at or above 0. None if it ends below.

    `cash` is by report step.
    """
    paid = np.zeros(len(cash))
    for day, amount in outlays:
        paid[np.abs(edges[:-1] - day).argmin()] += amount
    at_end = np.cumsum(cash - paid)
    at_start = np.concatenate([[0.0], at_end[:-1]]) - paid
    if at_end[-1] < 0:
        return None
    if not len(behind := np.flatnonzero(at_start < 0)):
        return 0.0
    last = behind[-1]
    share = -at_start[last] / cash[last]
    return float(edges[last] + share * (edges[last + 1] - edges[last])) / DAYS_PER_YEAR


def break_even_oil_price(
    accounts: Accounts, productions: Sequence[Production], weights: Sequence[float]
) -> float | None:
    """The constant oil price at which the mean NPV is 0. None if no oil is sold.

    The field's life stays as forecast: an economic limit that moved would keep any NPV from falling
    below 0.
    """
    lines = []  # each realization's cash by step is `rest + price * sold`
    for weight, production in zip(weights, productions, strict=True):
        cash = accounts.terms(production).cash
        sold = (1 - accounts.economics.royalty) * production.oil.sum(axis=0)
        lines.append((weight, cash - accounts.prices.oil * sold, sold, accounts.alive(cash)))
    price = 0.0
    for _ in range(_ROUNDS):
        npv_at_zero = slope = 0.0
        for weight, rest, sold, alive in lines:
            worth = weight * accounts.worth(rest + price * sold, alive)
            npv_at_zero += float(worth @ rest)
            slope += float(worth @ sold)
        if slope <= 0:
            return None
        price, before = 0.0 - npv_at_zero / slope, price
        if price == before:
            break
    return price
