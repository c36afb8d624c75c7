"""A run's results as tables, for a workbook or a CSV file."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reservoir_opt.forecast import Forecast, Quantity
from reservoir_opt.readers.tables import write_csv
from reservoir_opt.runs.run import Run
from reservoir_opt.wording import PERCENTILES
from simulators.model import Floats

_VOLUMES: tuple[Quantity, ...] = ("oil", "water_produced", "water_injected")


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Iterable[Sequence[object]]  # NaN and None are empty cells


def write_history(run: Run, path: Path) -> None:
    table = history_table(run)
    write_csv(path, table.header, table.rows)


def history_table(run: Run) -> Table:
    """A row for each plan tried."""
    history = run.history
    outcomes = np.select(
        [np.isnan(history.npv), history.allowed], ["failed", "ok"], "outside limits"
    )
    columns = (
        history.simulations,
        np.array(history.phase),
        history.npv,
        history.best_npv,
        outcomes,
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return Table(("simulations", "phase", "npv", "best_npv", "outcome"), rows)


def summary_table(run: Run) -> Table:
    case, before, after = run.case, run.initial, run.best
    pairs = [("NPV ($)", before.npv, after.npv)]
    if len(case.realizations) > 1:
        pairs += [
            (f"NPV {PERCENTILES[p]} ($)", before.percentiles[p], v)
            for p, v in after.percentiles.items()
        ]
    if check := run.verification:
        pairs.append((f"NPV on {check.simulator} ($)", check.initial_npv, check.npv))
    pairs += [
        (_heading(q, case.units.volume), getattr(before, q), getattr(after, q)) for q in _VOLUMES
    ]
    facts = {
        "case": case.name,
        "simulator": case.simulator,
        "method": case.settings.method,
        "seed": str(case.settings.seed),
        "simulations": f"{run.simulations:,} of {case.settings.budget:,}",
        "stop reason": run.stop_reason,
    }
    if after.productions[0].gas is not None:
        facts["gas"] = "not priced" if case.economics.gas_price is None else "priced"
    rows = [(name, old, new, new - old) for name, old, new in pairs]
    return Table(("result", "initial plan", "best plan", "change"), [*rows, (), *facts.items()])


def targets_table(run: Run) -> Table:
    """The plan at a glance: a row for each controlled well and a column for each period."""
    case = run.case
    units = {"rate": case.units.rate, "bhp": case.units.pressure}
    starts = _dates(run, case.schedule.period_edges[:-1])
    rows = (
        (well.name, well.kind, well.control, units[well.control], *targets)
        for well, targets in zip(case.wells, run.plan.tolist(), strict=True)
        if well.control != "deck"
    )
    return Table(("well", "type", "control", "unit", *(f"from {day}" for day in starts)), rows)


def wells_table(run: Run) -> Table:
    units, forecasts = run.case.units, (run.best, run.initial)
    group_of = {name: k for k, group in enumerate(run.groups, start=1) for name in group}
    totals = [*(_heading(q, units.volume) for q in _VOLUMES), "NPV ($)"]
    header = ["well", "type", "group", f"x ({units.length})", f"y ({units.length})", *totals]
    rows = (
        [well.name, well.kind, group_of.get(well.name), well.x, well.y]
        + [getattr(f.wells[well.name], q) for f in forecasts for q in (*_VOLUMES, "npv")]
        for well in run.case.wells
    )
    return Table([*header, *(f"initial {total}" for total in totals)], rows)


def field_table(run: Run) -> Table:
    """The field's mean rates in each report step."""
    edges = run.case.schedule.report_edges
    names = [*(_heading(q, run.case.units.rate) for q in _VOLUMES), "water cut (%)"]
    columns = [np.diff(edges)]
    for forecast in (run.best, run.initial):
        columns += [*(field_rate(forecast, q) for q in _VOLUMES), water_cut(forecast)]
    rows = zip(_dates(run, edges[:-1]), *(column.tolist() for column in columns), strict=True)
    return Table(["from", "days", *names, *(f"initial {name}" for name in names)], rows)


def realizations_table(run: Run) -> Table:
    npvs = zip(run.initial.realization_npvs, run.best.realization_npvs, strict=True)
    rows = [(r.name, r.weight, *npv) for r, npv in zip(run.case.realizations, npvs, strict=True)]
    return Table(("realization", "weight", "initial NPV ($)", "best NPV ($)"), rows)


def field_rate(forecast: Forecast, quantity: Quantity) -> Floats:
    """The whole field's mean rate in each report step."""
    return forecast.series(quantity).sum(axis=0) / np.diff(forecast.case.schedule.report_edges)


def water_cut(forecast: Forecast) -> Floats:
    """Percent of the liquid produced in each report step; NaN while nothing flows."""
    oil, water = field_rate(forecast, "oil"), field_rate(forecast, "water_produced")
    return 100 * water / np.where(oil + water > 0, oil + water, np.nan)


def _heading(quantity: Quantity, unit: str) -> str:
    return f"{quantity.replace('_', ' ')} ({unit})"


def _dates(run: Run, days: Floats) -> list[datetime.date]:
    return [run.case.schedule.start + datetime.timedelta(days=day) for day in days.tolist()]
