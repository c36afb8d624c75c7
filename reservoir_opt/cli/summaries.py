"""Forecasts and runs as the commands print them."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from reservoir_opt.cli.common import picked, row
from reservoir_opt.cli.economics_summary import economics_json, economics_lines
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import STOP_WORDS, Run, run_cautions
from reservoir_opt.wording import PERCENTILES, counted, duration, money, percent_change, some

_SHOWN = 8  # names in a list


def forecast_extras(forecast: Forecast) -> dict[str, Any]:
    """The JSON keys that `simulate` and `optimize` share."""
    names = (realization.name for realization in forecast.case.realizations)
    return {
        "units": forecast.case.units.name,
        "shut_wells": _wells_with(forecast, "shut"),
        "overridden_wells": _wells_with(forecast, "overridden"),
        "wells_below_target": _wells_with(forecast, "below target"),
        "wells_at_bhp_limit": _wells_with(forecast, "at BHP limit"),
        "percentiles": forecast.percentiles,
        "realizations": dict(zip(names, forecast.realization_npvs, strict=True)),
        **economics_json(forecast),
    }


def forecast_lines(forecast: Forecast) -> Iterator[str]:
    if len(forecast.productions) > 1:
        spread = ", ".join(f"{PERCENTILES[p]} {money(v)}" for p, v in forecast.percentiles.items())
        yield row(counted(len(forecast.productions), "realization"), spread)
    yield from economics_lines(forecast)
    when = " in some period" if forecast.plan.shape[1] > 1 else ""
    for status in ("overridden", "shut", "watered out", "at BHP limit", "below target"):
        label = status[0].upper() + status[1:]
        if names := _wells_with(forecast, status):
            yield row(label, f"{counted(len(names), 'well')}{when}: {some(names, _SHOWN)}")


def run_json(run: Run) -> dict[str, Any]:
    return {
        **picked(run, "npv initial_npv baselines gain changes still_climbing limit_worths groups"),
        **picked(run, "simulations grouping_simulations baseline_simulations guide_simulations"),
        **picked(run, "predictions seconds stop_reason folder notes failures verification"),
        **picked(run.case.settings, "method seed budget"),
        "best_baseline": run.best_baseline and run.best_baseline.name,
        "tradeoff": [{"changes": changes, "npv": npv} for changes, npv in run.tradeoff],
        "simulator": run.case.simulator,
        "warnings": [*run_cautions(run), *run.best.warnings],
        **forecast_extras(run.best),
    }


def run_lines(run: Run) -> Iterator[str]:
    yield row("NPV", money(run.npv))
    yield from _baseline_lines(run)
    yield from warning_lines(run_cautions(run))
    if run.verification:
        yield row("NPV on Flow", _gain(run.verification.initial_npv, run.verification.npv))
        if run.case.result_limits:
            yield row("Limits on Flow", "\n".join(run.verification.breaches) or "all are kept")
    yield from forecast_lines(run.best)
    for worth in run.limit_worths:
        each = worth.unit or "unit"
        yield row("Worth of easing", f"{worth.name}: about {money(worth.worth)} for each {each}")
    if run.limit_worths and run.case.is_guided:
        yield row("", "as the guide estimates it; Flow has not checked this")
    if run.plan.shape[1] > 1:
        yield row("Changes", f"{run.changes:,}, of a well's target between periods")
    if run.groups:
        yield row("Groups", group_sizes(run.groups))
    yield row(
        "Simulations",
        f"{run.simulations:,} in {duration(run.seconds)}, {run.grouping_simulations:,} of them "
        f"for grouping; {STOP_WORDS[run.stop_reason]}",
    )
    if run.baseline_simulations:
        which = "of them" if run.case.traits.costly else "more"
        yield row("", f"{run.baseline_simulations:,} {which} for the baselines")
    if run.guide_simulations:
        yield row("", f"{run.guide_simulations:,} more on the guide")
    if run.failures:
        first = run.failures[0]
        yield row("Failed", f"{counted(len(run.failures), 'simulation')}. The first: {first.cause}")
        if run.folder and first.log:
            yield row("", f"Its log is {run.folder / first.log}")
    for note in run.notes:
        yield row("Note", _wrapped(note))
    if run.folder:
        yield row("Plan", str(run.folder / run.plan_file))
        yield row("Report", str(run.folder / "report.html"))


def _baseline_lines(run: Run) -> Iterator[str]:
    best, gain = run.best_baseline, run.gain
    if best is None or gain is None:
        yield row("Gain", "none to state, since no baseline keeps the limits")
    else:
        share = percent_change(best.objective, run.best.objective).lstrip("+−")
        size = money(abs(gain)) + f" ({share})" * bool(share)
        size += " of CVaR" * (run.case.settings.objective == "cvar")
        if gain < 0:
            yield row("Below a baseline", f"{best.title} earns more than this plan, by {size}")
            if run.case.settings.method != "auto":
                yield row("", "Try --method auto, or a larger budget.")
        else:
            yield row("Gain", f"{size} over {best.title}, the best baseline")
    lines = (
        f"{money(b.npv)} with {b.title}{'' if b.keeps_limits else ', which breaks a limit'}"
        for b in run.baselines
    )
    yield row("Baselines", "\n".join(lines))


def warning_lines(cautions: Sequence[str]) -> Iterator[str]:
    return (row("Warning", _wrapped(caution)) for caution in cautions)


def group_sizes(groups: Sequence[Sequence[str]]) -> str:
    smallest, largest = min(map(len, groups)), max(map(len, groups))
    least = "" if smallest == largest else f"{smallest:,} to "
    return f"{len(groups):,}, of {least}{counted(largest, 'well')}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 82, break_on_hyphens=False)


def _gain(initial: float, best: float) -> str:
    share = f", {(best - initial) / initial:+.1%}" if initial > 0 else ""
    change = money(best - initial, signed=True)
    return f"{money(best)}, from {money(initial)} with the initial plan ({change}{share})"


def _wells_with(forecast: Forecast, status: str) -> list[str]:
    flags = (forecast.status == status).any(axis=1)
    return [well.name for well, flag in zip(forecast.case.wells, flags, strict=True) if flag]
