"""What an engineer should know before signing a plan, though it breaks no limit."""

from dataclasses import replace

import numpy as np

from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.results.history_match import history_match
from reservoir_opt.wording import in_periods, money, number, some
from simulators.model import Production

DEPLETED = 0.1  # of the pressure at the start. A flood that replaces its voidage stays within this
_DELAYED = 0.015  # of the oil. The NPV, which also pays for the water, moves some times as far


def plan_cautions(forecast: Forecast) -> list[str]:
    match = history_match(forecast.case, forecast.productions)
    found = [
        match.warning if match else None,
        *forecast.overshoots(),
        _depletion(forecast),
        _losses(forecast),
        long_steps(forecast),
    ]
    return [caution for caution in found if caution]


def long_steps(forecast: Forecast) -> str | None:
    """If the time steps that Flow took are likely to have changed the plan's oil."""
    if all(own.delayed_oil is None for own in forecast.productions) or forecast.oil <= 0:
        return None
    short = replace(forecast, productions=tuple(map(_with_short_steps, forecast.productions)))
    if (share := short.oil / forecast.oil - 1) < _DELAYED:
        return None
    days = np.diff(forecast.case.schedule.report_edges).max()
    advised = max(int(days * _DELAYED / share / 3), 1)  # the error goes with the step
    return (
        f"With report steps of up to {days:,.0f} days, Flow's long time steps bring water too "
        f"early. Short ones would give about {share:.1%} more oil, and "
        f"{money(short.npv - forecast.npv, signed=True)} of NPV. Set schedule.report_step to "
        f"{advised} or less."
    )


def _with_short_steps(production: Production) -> Production:
    if (delayed := production.delayed_oil) is None:
        return production
    water = np.maximum(production.water_produced - delayed, 0.0)
    return replace(production, oil=production.oil + delayed, water_produced=water)


def _depletion(forecast: Forecast) -> str | None:
    """Where the pressure falls most. A floor that the plan reaches shows that this was meant."""
    case = forecast.case
    if (each := profiles.pressures_by_realization(forecast)) is None:
        return _depletion_at_injectors(forecast)
    floored = np.zeros(len(case.wells), dtype=bool)
    for limit, check in zip(case.result_limits, forecast.limits, strict=False):
        if limit.quantity == "pressure" and limit.is_floor and any(check.reached):
            floored[slice(None) if limit.wells is None else list(limit.wells)] = True
    starts = np.array([np.where(np.isnan(p[:, 0]), p[:, 1], p[:, 0]) for p in each])
    each = [p[:, : max(life, 1) + 1] for p, life in zip(each, forecast.lives, strict=True)]
    lowest = np.array([p[:, 1:].min(axis=1) for p in each])
    falls = np.where(
        floored, 0.0, 1 - np.divide(lowest, starts, np.ones_like(lowest), where=starts > 0)
    )
    realization, well = np.unravel_index(falls.argmax(), falls.shape)
    if falls[realization, well] <= DEPLETED:
        return None
    series = each[realization][:, 1:]
    date = case.schedule.date(round(case.schedule.report_edges[1 + series[well].argmin()]))
    where = f", around {case.wells[well].name}" if np.any(series != series[0]) else ""
    if len(each) > 1:
        where += f", on realization {case.realizations[realization].name}"
    return (
        f"The plan depletes the reservoir: its pressure falls by {falls[realization, well]:.0%}, "
        f"from {number(starts[realization, well])} to {number(lowest[realization, well])} "
        f"{case.units.pressure} on {date}{where}. To hold it up, set or raise limits.min_pressure."
    )


def _depletion_at_injectors(forecast: Forecast) -> str | None:
    """Older runs hold no reservoir pressure, but it cannot be above a flowing injector's."""
    case, reservoir = forecast.case, forecast.case.model.reservoir()
    flowing = forecast.series("water_injected") > 0
    if reservoir is None or not flowing.any():
        return None
    start = reservoir.cells.pressure.min()
    lowest = np.fmin.reduce(profiles.well_bhps(forecast)[flowing])
    if not lowest < (1 - DEPLETED) * start:
        return None
    return (
        f"The plan depletes the reservoir: injectors flow at as little as {number(lowest)} "
        f"{case.units.pressure}, from {number(start)} at the start. "
        "To hold the pressure up, set or raise limits.min_pressure."
    )


def _losses(forecast: Forecast) -> str | None:
    """By period or, where a long period hides them, by year."""
    by_period = np.array([cash.net for cash in forecast.period_cash])
    by_year = {year: cash.net for year, cash in forecast.yearly_cash.items() if cash.net < 0}
    if (losing := by_period < 0).any():
        when = in_periods(losing) or (" in every period" if len(losing) > 1 else "")
        text = f"The plan loses money{when}: {money(-by_period[losing].sum())} in all."
    elif by_year:
        years = some(map(str, by_year), 8)
        text = f"The plan loses money in {years}: {money(-sum(by_year.values()))} in all."
    else:
        return None
    cumulative = np.cumsum([0.0, *forecast.net_cash])
    if 0 < cumulative.max() > cumulative[-1]:
        schedule = forecast.case.schedule
        date = schedule.date(round(schedule.report_edges[cumulative.argmax()]))
        text += f" Stopping on {date} would save {money(cumulative.max() - cumulative[-1])}."
    return text
