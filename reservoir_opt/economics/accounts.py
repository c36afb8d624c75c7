"""One simulation's net present value: Eq. 21 of the paper, with discounting and further terms.

    NPV = sum over report steps of worth × (the wells' own cash − the field's cost)

A step's worth is its discount factor, less the tax in a year that earns, and 0 after the field is
abandoned. It moves only when a year's sign or the abandonment does, so the NPV is piecewise linear
in the volumes, and each well's part of it is also its marginal part.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.economics.timeline import Pieces, discount, step_means
from reservoir_opt.limits.targets import Flags
from simulators.model import DAYS_PER_YEAR, Floats, Production, Schedule, Weights


@dataclass(frozen=True, eq=False)
class Prices:
    """Of one unit of volume in each report step."""

    oil: Floats
    gas: Floats | None
    water_produced: Floats
    water_injected: Floats

    def times(self, factor: Floats, kept: float) -> Self:
        """`kept` is the share of the revenue that royalty leaves."""
        return replace(
            self,
            oil=factor * kept * self.oil,
            gas=None if self.gas is None else factor * kept * self.gas,
            water_produced=factor * self.water_produced,
            water_injected=factor * self.water_injected,
        )

    def cash(self, production: Production) -> Floats:
        """`[well, report step]`."""
        cash = (
            self.oil * production.oil
            - self.water_produced * production.water_produced
            - self.water_injected * production.water_injected
        )
        if self.gas is not None and production.gas is not None:
            cash += self.gas * production.gas
        return cash


@dataclass(frozen=True, eq=False)
class Terms:
    """The field's money in each report step, before tax and the economic limit. Costs are > 0."""

    revenue: Floats
    royalty: Floats
    water_cost: Floats
    well_cost: Floats
    field_cost: Floats
    switch_cost: Floats

    @property
    def cash(self) -> Floats:
        fixed = self.well_cost + self.field_cost + self.switch_cost
        return self.revenue - self.royalty - self.water_cost - fixed


@dataclass(frozen=True, eq=False)
class Shares:
    """An NPV by well. Add it with `math.fsum`: a plain sum's round-off looks like interaction."""

    own: Floats
    field_cost: Floats  # in each step, the wells that are open bear it equally

    @property
    def npv(self) -> Floats:
        return self.own - self.field_cost


class Accounts:
    """A case's economics on its report steps. It is small, and travels to workers."""

    def __init__(self, economics: Economics, schedule: Schedule, added: range) -> None:
        """`added` are the wells that a scenario adds."""
        self.economics = economics
        edges, days = schedule.report_edges, np.array(economics.days)

        def by_step(prices: tuple[float, ...]) -> Floats:
            return step_means(days, np.array(prices), edges)

        self.prices = Prices(
            by_step(economics.oil_price),
            None if economics.gas_price is None else by_step(economics.gas_price),
            by_step(economics.water_production_cost),
            by_step(economics.water_injection_cost),
        )
        self.discount = discount(economics.discount_rate, (edges[:-1] + edges[1:]) / 2)
        self.pieces = Pieces.of(schedule)
        self._years = np.diff(edges) / DAYS_PER_YEAR
        self._new_wells = [*economics.new_wells, *added]

    def shares(self, production: Production) -> Shares:
        economics, worth = self.economics, self.worth_in(production)
        own = self.prices.times(worth, 1 - economics.royalty).cash(production).sum(axis=1)
        if not economics.has_fixed_costs:
            return Shares(own, np.zeros(len(own)))
        is_open = open_steps(production)
        own -= (worth * sum(self._well_costs(is_open))).sum(axis=1)
        each = worth * self._field_cost(is_open) / np.maximum(is_open.sum(axis=0), 1)
        return Shares(own, (each * is_open).sum(axis=1))

    def slopes(self, production: Production) -> Weights:
        """The NPV's derivatives. Opening and shutting are jumps, so their costs have none."""
        present = self.prices.times(self.worth_in(production), 1 - self.economics.royalty)
        return Weights(present.oil, -present.water_produced, -present.water_injected)

    def terms(self, production: Production) -> Terms:
        prices, is_open = self.prices, open_steps(production)
        revenue = prices.oil * production.oil.sum(axis=0)
        if prices.gas is not None and production.gas is not None:
            revenue += prices.gas * production.gas.sum(axis=0)
        running, switching = self._well_costs(is_open)
        return Terms(
            revenue=revenue,
            royalty=self.economics.royalty * revenue,
            water_cost=prices.water_produced * production.water_produced.sum(axis=0)
            + prices.water_injected * production.water_injected.sum(axis=0),
            well_cost=running.sum(axis=0),
            field_cost=self._field_cost(is_open),
            switch_cost=switching.sum(axis=0),
        )

    def worth_in(self, production: Production) -> Floats:
        if not (self.economics.tax or self.economics.economic_limit):
            return self.discount
        cash = self.terms(production).cash
        return self.worth(cash, self.alive(cash))

    def worth(self, cash: Floats, alive: Flags) -> Floats:
        """The present value, after tax, of one more dollar in each report step."""
        pieces = self.pieces
        taxed = np.bincount(pieces.step, pieces.share * pieces.in_earning_year(cash * alive))
        return self.discount * alive * (1 - self.economics.tax * taxed)

    def alive_in(self, production: Production) -> Flags:
        """The report steps before the field is abandoned."""
        if not self.economics.economic_limit:
            return np.ones(len(self.discount), dtype=bool)
        return self.alive(self.terms(production).cash)

    def alive(self, cash: Floats) -> Flags:
        """The steps up to the peak of the cumulative cash, undiscounted and before tax.

        Of equal peaks the last counts, so that a field that is shut in can still gain by reopening.
        """
        steps = len(cash)
        if not self.economics.economic_limit:
            return np.ones(steps, dtype=bool)
        cumulative = np.concatenate([[0.0], np.cumsum(cash)])
        return np.arange(steps) < steps - np.argmax(cumulative[::-1])

    def _well_costs(self, is_open: Flags) -> tuple[Floats, Floats]:
        """`[well, report step]`: of being open, and of shutting or reopening as it begins."""
        switches = np.diff(is_open, prepend=is_open[:, :1])
        new = self._new_wells
        switches[new, is_open[new].argmax(axis=1)] = False  # its first opening is no reopening
        running = self.economics.well_cost_per_year * self._years * is_open
        return running, self.economics.switch_cost * switches

    def _field_cost(self, is_open: Flags) -> Floats:
        return self.economics.field_cost_per_year * self._years * is_open.any(axis=0)


def open_steps(production: Production) -> Flags:
    """`[well, report step]`. The results tell, since a deck or a water cut can shut a well too."""
    flowed = production.oil + production.water_produced + production.water_injected > 0
    return flowed | (production.bhp > 0)
