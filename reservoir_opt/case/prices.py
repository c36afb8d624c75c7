"""Prices: constant, one for each period, or a table over time."""

import itertools

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import EconomicsSpec
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.errors import InputError
from reservoir_opt.readers.dates import read_dates
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.toml_values import check_by_period
from simulators.model import DAYS_PER_YEAR, METRIC, Floats, Schedule, Units

_TIMES = (
    Column("date", "start date, from, from date, start, month", required=True, numeric=False),
    Column("day", "days, time, from day, start day", instead_of="date"),
    Column("year", "years, calendar year", instead_of="date"),
    Column("period", "period no, control period", instead_of="date"),
)
_PRICES = (
    Column("oil_price", "oil, price, price oil"),
    Column(
        "water_production_cost",
        "water production, produced water, produced water cost, water produced, water cost, "
        "water disposal, water disposal cost, water handling, water handling cost",
    ),
    Column(
        "water_injection_cost",
        "water injection, injected water, injected water cost, water injected, injection cost",
    ),
    Column("gas_price", "gas, price gas"),
)
Steps = tuple[Floats, Floats]  # the day from which each price holds, and the prices


def build_economics(
    files: CaseFiles, spec: EconomicsSpec, schedule: Schedule, units: Units, upper: Floats
) -> Economics:
    """`upper` is the wells' bounds, which say who may flow at the start."""
    steps: dict[str, Steps] = {}
    if spec.file:
        steps = _read_prices(files.source(spec.file, "economics.file"), schedule, units)
    for key in (column.key for column in _PRICES):
        listed = getattr(spec, key)
        if listed and key in steps and key not in files.changes.get("economics", ()):
            raise files.error(f"economics.{key} is also in the table of prices. Keep only one.")
        if listed:
            check_by_period(f"{files.path}: economics.{key}", listed, len(schedule.periods))
            steps[key] = schedule.period_edges[: len(listed)], np.array(listed)
        elif key != "gas_price":
            files.need(steps.get(key), f"economics.{key}")
    days = np.unique(np.concatenate([own_days for own_days, _ in steps.values()]).clip(min=0.0))
    prices = {
        key: tuple(values[np.searchsorted(own_days, days, side="right") - 1].tolist())
        for key, (own_days, values) in steps.items()
    }
    terms = spec.model_dump(exclude={"file"})
    terms.update(prices)
    new_wells = np.flatnonzero((upper[:, 0] == 0) & upper.any(axis=1)).tolist()
    return Economics(days=tuple(days.tolist()), new_wells=tuple(new_wells), **terms)


def _read_prices(source: Source, schedule: Schedule, units: Units) -> dict[str, Steps]:
    rows = read_table(source, _TIMES + _PRICES)
    keys = [column.key for column in _PRICES if rows[0].has_column(column.key)]
    time = next(column.key for column in _TIMES if rows[0].has_column(column.key))
    if not keys:
        raise InputError(
            f"{source} has no column of prices. Head one {', '.join(c.key for c in _PRICES)}."
        )
    dated = sorted(zip(_days(rows, time, schedule), rows, strict=True), key=lambda pair: pair[0])
    if dated[0][0] > 0:
        raise dated[0][1].error(
            f"the prices begin on day {dated[0][0]:g}, after the start on {schedule.start} "
            "(day 0). Add a row for the start: a price holds from its row's time on."
        )
    for (earlier, _), (later, row) in itertools.pairwise(dated):
        if earlier == later:
            raise row.error(f"the {time} {row.text(time)} comes twice. Keep only one row.")
    days = np.array([day for day, _ in dated])
    steps = {}
    for key in keys:
        volume = "Mscf" if key == "gas_price" and units is not METRIC else units.volume
        steps[key] = days, np.array([row.required(key, f"$/{volume}") for _, row in dated])
    return steps


def _days(rows: list[Row], time: str, schedule: Schedule) -> list[float]:
    if time == "day":
        return [row.required(time, "days") for row in rows]
    if time == "period":
        for row in rows:
            if not 1 <= row.whole(time) <= len(schedule.periods):
                raise row.error(f"give a period from 1 to {len(schedule.periods)}.")
        return [schedule.period_edges[row.whole(time) - 1] for row in rows]
    if time == "year":
        years = [row.required(time, "years") for row in rows]
        if min(years) in (0, 1):  # counted from the start, not by the calendar
            return [(year - min(years)) * DAYS_PER_YEAR for year in years]
    return [(date - schedule.start).days for date in read_dates(rows, time)]
