"""Plans: a target for each well and period, from a table, an array or a mapping."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from reservoir_opt.case.case import Case
from reservoir_opt.case.wells_table import NAME_SPELLINGS, control_in, target_unit
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.size_limits import MAX_WELLS
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.well_names import WellNames
from simulators.model import Floats, Well

PlanLike = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike | None

_COLUMNS = (
    Column("well", NAME_SPELLINGS, required=True, numeric=False),
    Column("period", "period no, period number, control period, step, control step, time step"),
    Column("target", "value, setpoint, target value, control value", required=True),
    Column("rate", "rate target, target rate", instead_of="target"),
    Column("bhp", "bhp target, target bhp", instead_of="target"),
    Column("control", "control type, control mode, mode", numeric=False),
    Column("unit", "units, target unit", numeric=False),
)


def read_plan(path: str | os.PathLike[str], case: Case) -> Floats:
    """`[well, period]`, with NaN where a well keeps its deck's controls."""
    if os.path.isfile(inside := Path(path, "plan.csv")):  # noqa: PTH113 (never raises)
        raise InputError(f"{path} is a folder. Give the plan in it, {inside}.")
    return plan_from(Source(Path(path)), case)


def plan_from(source: Source, case: Case) -> Floats:
    wells, names = case.wells, WellNames(case.wells)
    plan = np.full(case.lower.shape, np.nan)
    lines = np.zeros(plan.shape, dtype=int)
    for row in read_table(source, _COLUMNS, max(plan.size, MAX_WELLS)):
        k = names.index(row.text("well"), row.where)
        periods = _periods(row, len(case.schedule.periods))
        if earlier := lines[k, periods].max():
            raise row.error(
                f"{wells[k].name} already has a target for this period, in {row.cite(earlier)}. "
                "Give each well one row for each period."
            )
        plan[k, periods] = _target(row, wells[k], case)
        lines[k, periods] = row.line
    return _checked(plan, case, str(source))


def as_plan(case: Case, plan: PlanLike) -> Floats:
    """A checked `[well, period]` array.

    `plan` is a plan file, an array with a row or a number for each well, a mapping from names to a
    number or to one for each period, or None. None is the case's initial plan, which also holds
    for the wells that a mapping leaves out.
    """
    if plan is None:
        return case.initial_plan.copy()
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, case)
    wells, periods = case.lower.shape
    if isinstance(plan, Mapping):
        targets, names = case.initial_plan.copy(), WellNames(case.wells)
        for name, values in plan.items():
            own = _array(values, [(), (periods,)], f"the plan for {name}")
            targets[names.index(str(name), "the plan")] = own
    else:
        targets = _array(plan, [(wells,), (wells, periods)], "the plan").reshape(wells, -1)
    return _checked(np.broadcast_to(targets, (wells, periods)).copy(), case, "the plan")


def _periods(row: Row, count: int) -> slice:
    if not row.has_column("period"):
        return slice(None)
    period = row.whole("period")
    if not 1 <= period <= count:
        raise row.error(f"there is no period {period}. The case's periods are 1 to {count}.")
    return slice(period - 1, period)


def _target(row: Row, well: Well, case: Case) -> float:
    if well.control == "deck":
        typed = (
            row.text("target") if row.has_column("target") else row.text("rate") + row.text("bhp")
        )
        if typed.strip("0.,"):
            raise row.error(
                f"{well.name} keeps the deck's controls. Leave its target empty, or shut it with 0."
            )
        return 0.0 if typed else np.nan
    if control_in(row) not in (None, well.control):
        raise row.error(
            f"{well.name} is on {row.text('control')} control here and on {well.control} control "
            "in the case. Change one of them."
        )
    column = "target" if row.has_column("target") else well.control
    target = row.number(column, target_unit(well.control, case.units), row.text("unit"))
    if target is None:
        raise row.error(f"{well.name} has no {column}. Give one, or 0 to shut the well.")
    if target < 0:
        raise row.error(f"{well.name} has the target {target:g}. Give all targets without a sign.")
    return target


def _array(values: object, shapes: Sequence[tuple[int, ...]], what: str) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} does not hold numbers in even rows. Correct it.") from None
    if array.shape not in shapes:
        raise InputError(
            f"{what} has the shape {array.shape}. Give it {' or '.join(map(str, shapes))}."
        )
    return array


def _checked(plan: Floats, case: Case, where: str) -> Floats:
    on_deck = np.array([[well.control == "deck"] for well in case.wells])
    missing = np.isnan(plan) & ~on_deck
    if missing.any():
        period = np.flatnonzero(missing.any(axis=0))[0]
        raise InputError(
            f"{where}: no target for {case.limits.named(missing[:, [period]])} "
            f"in period {period + 1}. Give every well a target in every period; 0 shuts it."
        )
    if (bad := (plan < 0) | np.isinf(plan)).any():
        raise InputError(f"{where}: give {case.limits.named(bad)} finite targets of 0 or more.")
    if (bad := on_deck & (plan > 0)).any():
        raise InputError(
            f"{where}: the deck controls {case.limits.named(bad)}. Give NaN for that, or 0 to shut."
        )
    return plan + 0.0  # -0.0 would count as another plan
