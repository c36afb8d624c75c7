"""A case's prices, costs and levies."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Economics:
    """Prices per unit volume. Each entry holds from its day in `days` until the next."""

    days: tuple[float, ...]  # rising from 0
    oil_price: tuple[float, ...]
    water_production_cost: tuple[float, ...]
    water_injection_cost: tuple[float, ...]
    gas_price: tuple[float, ...] | None = None  # None leaves gas unpriced
    discount_rate: float = 0.0  # per year
    well_cost_per_year: float = 0.0  # of each open well
    field_cost_per_year: float = 0.0  # while any well is open
    switch_cost: float = 0.0  # of each shutting or reopening
    royalty: float = 0.0  # share of the revenue
    tax: float = 0.0  # share of a calendar year's cash, if that is positive
    economic_limit: bool = False  # whether cash counts only up to its cumulative peak
    new_wells: tuple[int, ...] = ()  # that may not flow at the start: their first opening is free

    @property
    def has_fixed_costs(self) -> bool:
        return bool(self.well_cost_per_year or self.field_cost_per_year or self.switch_cost)

    @property
    def ties_wells(self) -> bool:
        """Whether a well's NPV depends on the results of others."""
        return bool(self.field_cost_per_year or self.tax or self.economic_limit)
