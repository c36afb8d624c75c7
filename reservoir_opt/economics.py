"""Net present value, well by well: Eq. 21 of the paper on volumes, with discounting."""

from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.case import Economics
from simulators.model import DAYS_PER_YEAR, Floats, Production, Schedule


@dataclass(frozen=True, eq=False)
class PresentPrices:
    """The present value of one unit of volume in each report step."""

    oil: Floats
    water_produced: Floats
    water_injected: Floats
    gas: Floats | None

    def well_npv(self, production: Production) -> Floats:
        """Add these up with `math.fsum`: a plain sum's round-off looks like an interaction."""
        cash = (
            self.oil * production.oil
            - self.water_produced * production.water_produced
            - self.water_injected * production.water_injected
        )
        if self.gas is not None and production.gas is not None:
            cash += self.gas * production.gas
        return cash.sum(axis=1)


def present_prices(economics: Economics, schedule: Schedule) -> PresentPrices:
    edges = schedule.report_edges
    midpoint_years = (edges[:-1] + edges[1:]) / 2 / DAYS_PER_YEAR
    discount = (1.0 + economics.discount_rate) ** -midpoint_years

    def present(prices: tuple[float, ...]) -> Floats:
        return discount * _step_means(np.array(economics.days), np.array(prices), edges)

    return PresentPrices(
        present(economics.oil_price),
        present(economics.water_production_cost),
        present(economics.water_injection_cost),
        None if economics.gas_price is None else present(economics.gas_price),
    )


def _step_means(days: Floats, prices: Floats, edges: Floats) -> Floats:
    """A price that changes within a report step counts for the share of it that it holds."""
    if np.all(prices == prices[0]):
        return np.full(len(edges) - 1, prices[0], dtype=float)
    knots = np.append(days, max(days[-1], edges[-1]) + 1.0)
    integral = np.concatenate([[0.0], np.cumsum(prices * np.diff(knots))])
    return np.diff(np.interp(edges, knots, integral)) / np.diff(edges)
