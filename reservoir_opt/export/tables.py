"""A run's results as tables, for a workbook or a CSV file."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from reservoir_opt.economics.cash_flow import Cash
from reservoir_opt.readers.tables import write_csv
from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Forecast, Quantity
from reservoir_opt.results.profiles import field_rate, water_cut
from reservoir_opt.runs.run import Run, run_cautions
from reservoir_opt.wording import PERCENTILES
from simulators.model import Floats

_VOLUMES: tuple[Quantity, ...] = ("oil", "water_produced", "water_injected")
_CASH = tuple(f"{field.name.replace('_', ' ')} ($)" for field in fields(Cash))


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
    figures = {
        "payback (years)": lambda f: f.payback_years,
        f"break-even oil price ($/{case.units.volume})": lambda f: f.break_even_oil_price,
        "recovery factor (%)": lambda f: f.recovery_factor and 100 * f.recovery_factor,
    }
    if case.settings.objective == "cvar":
        figures["CVaR ($)"] = lambda f: f.objective
    pairs += [(name, _known(of(before)), _known(of(after))) for name, of in figures.items()]
    facts: dict[str, object] = {
        "case": case.name,
        "simulator": case.simulator,
        "method": case.settings.method,
        "seed": str(case.settings.seed),
        "simulations": f"{run.simulations:,} of {case.settings.budget:,}",
        "stop reason": run.stop_reason,
    }
    if after.productions[0].gas is not None:
        facts["gas"] = "not priced" if case.economics.gas_price is None else "priced"
    if baseline := run.best_baseline:
        facts |= {"best baseline": baseline.title, "gain over it ($)": run.gain}
    if ends := sorted(filter(None, after.abandonment)):
        facts["first economic limit"] = ends[0]
    rows = [(name, old, new, new - old) for name, old, new in pairs]
    breaches = run.verification.breaches if run.verification else ()
    warnings = [("warning", text) for text in (*run_cautions(run), *breaches, *after.warnings)]
    header = ("result", "initial plan", "best plan", "change")
    return Table(header, [*rows, (), *facts.items(), (), *warnings])


def baselines_table(run: Run) -> Table:
    header = ("baseline", "NPV ($)", "objective ($)", "best plan adds ($)", "keeps the limits")
    rows = [
        (b.title, b.npv, b.objective, run.best.objective - b.objective, b.keeps_limits)
        for b in run.baselines
    ]
    return Table(header, rows)


def cash_table(run: Run) -> Table:
    """A row for each calendar year. The present values add up to the NPV."""
    before = run.initial.yearly_cash
    rows = [
        (year, *astuple(cash), before[year].net, before[year].present_value)
        for year, cash in run.best.yearly_cash.items()
    ]
    return Table(("year", *_CASH, "initial net ($)", "initial present value ($)"), rows)


def periods_table(run: Run) -> Table:
    """The best plan's cash and voidage in each period."""
    case, schedule = run.case, run.case.schedule
    header = ["period", "from", "days", *_CASH]
    columns: list[Iterable[object]] = [
        range(1, len(schedule.periods) + 1),
        map(schedule.date, schedule.period_edges[:-1]),
        schedule.periods,
        *zip(*map(astuple, run.best.period_cash), strict=True),
    ]
    volumes, ratios = profiles.voidage(run.best), profiles.voidage_replacement(run.best)
    if volumes is not None and ratios is not None:
        unit = "rb" if case.units.name == "field" else "rm³"
        header += [f"injected ({unit})", f"produced ({unit})", "voidage replacement"]
        columns += [column.tolist() for column in (*volumes, ratios)]
    return Table(header, zip(*columns, strict=True))


def limits_table(run: Run) -> Table:
    worth = {each.name: each.worth for each in run.limit_worths}
    priced = "worth of a unit ($)" + ", the guide's estimate" * run.case.is_guided
    header = ("limit on", "state", "allowed", "closest", "unit", "where", priced)
    rows = [
        (c.name, c.verdict, c.limit, c.value, c.unit, c.where, worth.get(c.name))
        for c in run.best.limits
    ]
    return Table(header, rows)


def series_tables(run: Run) -> dict[str, Table]:
    """The best plan over time: a row for each report step and a column for each well."""
    best, units = run.best, run.case.units
    producers = np.array([well.kind == "producer" for well in run.case.wells])
    producers |= (best.series("oil") + best.series("water_produced")).any(axis=1)  # if converted
    every = np.ones_like(producers)
    series = {
        "Oil rate": (units.rate, profiles.well_rates(best, "oil"), producers),
        "Water rate": (
            units.rate,
            profiles.well_rates(best, "water_produced")
            + profiles.well_rates(best, "water_injected"),
            every,
        ),
        "Water cut": ("%", profiles.well_water_cuts(best), producers),
        "BHP": (units.pressure, profiles.well_bhps(best), every),
    }
    starts = list(map(run.case.schedule.date, run.case.schedule.report_edges[:-1]))
    tables = {}
    for name, (unit, values, chosen) in series.items():
        wells = [f"{run.case.wells[k].name} ({unit})" for k in np.flatnonzero(chosen)]
        rows = zip(starts, values[chosen].T.round(4), strict=True)
        tables[name] = Table(["from", *wells], ([start, *row.tolist()] for start, row in rows))
    return tables


def targets_table(run: Run) -> Table:
    """The plan at a glance: a row for each controlled well and a column for each period."""
    case = run.case
    starts = map(case.schedule.date, case.schedule.period_edges[:-1])
    rows = (
        (well.name, well.kind, well.control, case.units.of_target(well.control), *targets)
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
    header = ["from", "days", *names, *(f"initial {name}" for name in names)]
    for plan, forecast in (("", run.best), ("initial ", run.initial)):
        for name, series in _pressures(forecast).items():
            header.append(f"{plan}{name} at the end ({run.case.units.pressure})")
            columns.append(series[1:])
    starts = map(run.case.schedule.date, edges[:-1])
    rows = zip(starts, *(column.tolist() for column in columns), strict=True)
    return Table(header, rows)


def _pressures(forecast: Forecast) -> dict[str, Floats]:
    if (by_well := profiles.well_pressures(forecast)) is None:
        return {}
    if len(each := by_well[profiles.gauges(by_well)]) == 1:
        return {"reservoir pressure": each[0]}
    return {"lowest reservoir pressure": each.min(0), "highest reservoir pressure": each.max(0)}


def realizations_table(run: Run) -> Table:
    npvs = zip(run.initial.realization_npvs, run.best.realization_npvs, strict=True)
    rows = [(r.name, r.weight, *npv) for r, npv in zip(run.case.realizations, npvs, strict=True)]
    return Table(("realization", "weight", "initial NPV ($)", "best NPV ($)"), rows)


def _heading(quantity: Quantity, unit: str) -> str:
    return f"{quantity.replace('_', ' ')} ({unit})"


def _known(value: float | None) -> float:
    return np.nan if value is None else value
