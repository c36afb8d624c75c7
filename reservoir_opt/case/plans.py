"""Plans: a target for each well and period, from a table, an array or a mapping."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from reservoir_opt.case.case import Case
from reservoir_opt.case.plan_table import read_plan_table
from reservoir_opt.errors import InputError
from reservoir_opt.readers.source import Source, lone_source
from reservoir_opt.readers.well_names import WellNames
from simulators.model import Floats

PlanLike = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike | None
Warn = Callable[[str], None]


def read_plan(path: str | os.PathLike[str], case: Case, warn: Warn = warnings.warn) -> Floats:
    """`[well, period]`, with NaN where a well keeps its deck's controls.

    `warn` is told of what the file holds that is not read and may matter.
    """
    if os.path.isfile(inside := Path(path, "plan.csv")):  # noqa: PTH113 (never raises)
        raise InputError(f"{path} is a folder. Give the plan in it, {inside}.")
    with lone_source(Path(path), warn, case.inventory) as source:
        return plan_from(source, case)


def plan_from(source: Source, case: Case) -> Floats:
    return _checked(read_plan_table(source, case), case, str(source))


def with_plan(case: Case, plan: PlanLike) -> tuple[Case, Floats]:
    """Like `as_plan`, with the warnings about a plan's file added to the case's."""
    found: list[str] = []
    targets = as_plan(case, plan, found.append)
    return (replace(case, warnings=(*case.warnings, *found)) if found else case), targets


def as_plan(case: Case, plan: PlanLike, warn: Warn = warnings.warn) -> Floats:
    """A checked `[well, period]` array.

    `plan` is a plan file, an array with a row or a number for each well, a mapping from names to a
    number or to one for each period, or None. None is the case's initial plan, which also holds
    for the wells that a mapping leaves out.
    """
    if plan is None:
        return case.initial_plan.copy()
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, case, warn)
    wells, periods = case.lower.shape
    if isinstance(plan, Mapping):
        targets, names = case.initial_plan.copy(), WellNames(case.wells)
        for name, values in plan.items():
            own = _array(values, [(), (periods,)], f"the plan for {name}")
            targets[names.index(str(name), "the plan")] = own
    else:
        targets = _array(plan, [(wells,), (wells, periods)], "the plan").reshape(wells, -1)
    return _checked(np.broadcast_to(targets, (wells, periods)).copy(), case, "the plan")


def count_changes(plan: Floats) -> int:
    """How often a well's target differs from its last. Shutting and reopening count too."""
    return int(np.count_nonzero(np.diff(np.nan_to_num(plan, nan=-1.0))))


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
    on_deck = case.on("deck")
    plan = np.where(np.isnan(plan) & (case.lower == case.upper), case.upper, plan)  # no choice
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
