"""A forecast's money and limits, as JSON and as labelled lines."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from reservoir_opt.case.case import Case
from reservoir_opt.cli.common import picked, row
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.wording import money, number, some

_LIMIT_KEYS = "name kept binds limit value unit where margin extreme"


def economics_json(forecast: Forecast) -> dict[str, Any]:
    case = forecast.case
    dates = zip(case.realizations, forecast.abandonment, strict=True)
    return {
        "objective": case.settings.objective,
        "cvar": forecast.objective if case.settings.objective == "cvar" else None,
        "cash_flow": [
            {"year": year, **asdict(cash)} for year, cash in forecast.yearly_cash.items()
        ],
        **picked(forecast, "payback_years break_even_oil_price recovery_factor"),
        "abandonment": {realization.name: date for realization, date in dates},
        "limits": [picked(check, _LIMIT_KEYS) for check in forecast.limits],
    }


def economics_lines(forecast: Forecast) -> Iterator[str]:
    case = forecast.case
    if case.settings.objective == "cvar":
        yield row("CVaR", f"{money(forecast.objective)}, the mean NPV of {_worst(case)}")
    if (price := forecast.break_even_oil_price) is not None:
        yield row("Break-even", f"an oil price of {number(price)} $/{case.units.volume}")
    if (years := forecast.payback_years) != 0:
        yield row("Payback", "never" if years is None else f"after {years:.1f} years")
    if (factor := forecast.recovery_factor) is not None:
        until = ", before abandonment" if any(forecast.abandonment) else ""
        yield row("Recovery", f"{factor:.1%} of the oil in place{until}")
    if losing := [str(year) for year, cash in forecast.yearly_cash.items() if cash.net < 0]:
        yield row("Loses money in", some(losing, 8))
    if case.economics.economic_limit:
        yield row("Economic limit", _abandonment(forecast))
    for check in forecast.limits:
        yield row("Limit", f"{check.name} {check.verdict}:\n{check.figures}")


def term_lines(case: Case) -> Iterator[str]:
    """What the case's NPV takes into account beyond prices and discounting."""
    economics = case.economics
    costs = {
        "a year for each open well": economics.well_cost_per_year,
        "a year for the field": economics.field_cost_per_year,
        "for each switch": economics.switch_cost,
    }
    if economics.has_fixed_costs:
        yield row("Fixed costs", ", ".join(f"{money(v)} {what}" for what, v in costs.items() if v))
    if economics.royalty:
        yield row("Royalty", f"{100 * economics.royalty:g}% of the revenue")
    if economics.tax:
        yield row("Tax", f"{100 * economics.tax:g}% of a year's positive cash")
    if economics.economic_limit:
        yield row("Economic limit", "cash counts up to its cumulative peak")
    if case.settings.objective == "cvar":
        yield row("Objective", f"the mean NPV of {_worst(case)}")


def _worst(case: Case) -> str:
    return f"the worst {100 * case.settings.worst_share:g}% of the realizations"


def _abandonment(forecast: Forecast) -> str:
    dates, count = sorted(filter(None, forecast.abandonment)), len(forecast.abandonment)
    if not dates:
        return "not reached"
    when = f"on {dates[0]}" if dates[0] == dates[-1] else f"from {dates[0]} to {dates[-1]}"
    which = f", on {len(dates)} of {count} realizations" if count > 1 else ""
    return f"reached {when}{which}; no later cash counts"
