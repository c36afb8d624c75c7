"""The plan's money as rows for the page: key figures under both plans, and the cash by year."""

from dataclasses import astuple, dataclass, fields

import numpy as np

from reservoir_opt.economics.cash_flow import Cash
from reservoir_opt.report import style
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import Run
from reservoir_opt.wording import NOTHING, fixed, money, number

_FIRST = ("net", "present_value", "revenue")  # which a phone shows without scrolling


@dataclass(frozen=True)
class CashTable:
    unit: str
    headings: list[str]
    years: list[tuple[int, bool, list[str]]]  # with whether it loses money
    totals: list[str]


def cash_table(forecast: Forecast) -> CashTable:
    names = [field.name for field in fields(Cash)]
    cash = np.array([astuple(year) for year in forecast.yearly_cash.values()])
    paid = [name for name, column in zip(names, cash.T, strict=True) if column.any()]
    shown = [names.index(name) for name in dict.fromkeys([*_FIRST, *paid])]
    scale, unit = style.money_scale(cash)

    def cells(row: np.ndarray) -> list[str]:
        return [fixed(value / scale, 2 if scale > 1 else 0) for value in row[shown].tolist()]

    years = zip(forecast.yearly_cash.items(), cash, strict=True)
    return CashTable(
        unit,
        [names[k].replace("_", " ").capitalize() for k in shown],
        [(year, own.net < 0, cells(row)) for (year, own), row in years],
        cells(cash.sum(axis=0)),
    )


def key_figures(run: Run) -> list[tuple[str, str, str]]:
    """Each figure's name, and its value under the initial and the best plan."""
    initial, best = _figures(run.initial), _figures(run.best)
    rows = [(name, initial[name], value) for name, value in best.items()]
    return [row for row in rows if row[1:] != (NOTHING, NOTHING)]


def _figures(forecast: Forecast) -> dict[str, str]:
    case, price, factor = forecast.case, forecast.break_even_oil_price, forecast.recovery_factor
    years = forecast.payback_years
    figures = {
        "Payback": "never" if years is None else f"{years:.1f} years" if years else "at once",
        "Break-even oil price": NOTHING
        if price is None
        else f"{number(price)} $/{case.units.volume}",
        "Recovery factor": NOTHING if factor is None else f"{factor:.1%}",
    }
    if case.settings.objective == "cvar":
        share = f"{100 * case.settings.worst_share:g}%"
        figures[f"CVaR: mean NPV of the worst {share}"] = money(forecast.objective)
    if case.economics.economic_limit:
        figures["Economic limit"] = _abandonment(forecast)
    return figures


def _abandonment(forecast: Forecast) -> str:
    if not (dates := sorted(filter(None, forecast.abandonment))):
        return "not reached"
    last = str(dates[-1]) if all(forecast.abandonment) else "never"
    return last if last == str(dates[0]) else f"{dates[0]} to {last}"
