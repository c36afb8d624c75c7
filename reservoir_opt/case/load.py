"""From a case file, and the files that it names, to a `Case`."""

import datetime
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reservoir_opt.case.case import Case, Realization, Settings
from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.field_limits import with_limits, within_caps
from reservoir_opt.case.flow_options import flow_options
from reservoir_opt.case.from_maps import Field, grid_field
from reservoir_opt.case.plans import plan_from
from reservoir_opt.case.plausibility import plausibility_warnings
from reservoir_opt.case.prices import build_economics
from reservoir_opt.case.schema import FORMAT, CaseSpec, RealizationSpec
from reservoir_opt.case.well_controls import ControlledWell
from reservoir_opt.errors import InputError
from reservoir_opt.readers.size_limits import (
    MAX_REPORT_STEPS,
    MAX_TARGETS,
    MAX_WELL_STEPS,
    check_size,
)
from reservoir_opt.readers.toml_file import read_toml
from reservoir_opt.wording import some
from simulators.catalog import default_for
from simulators.model import Floats, Model, Schedule

CASE_FILE = "case.toml"


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a case, from its TOML file or from the folder that holds it.

    Bad input raises `InputError`. Likely mistakes are listed in `Case.warnings`.
    """
    return load_for(path, None)


def load_for(path: str | os.PathLike[str], name: str | None) -> Case:
    """For the simulator of this name, so that a model past its limit is refused early."""
    files = CaseFiles(_case_file(Path(path)))
    spec = read_toml(files.path, CaseSpec, FORMAT, files.warn)
    if name:
        chosen = spec.simulator.model_copy(update={"name": name})
        spec = spec.model_copy(update={"simulator": chosen})
    check_size(
        f"{files.path}, schedule",
        sum(spec.schedule.periods) / spec.schedule.report_step,
        MAX_REPORT_STEPS,
        "report steps",
    )
    field = _field(files, spec)
    models, wells = field.models, field.wells
    schedule = models[0].schedule
    _check_schedule(files, schedule, len(wells))
    lower = _by_period([well.lower for well in wells], schedule)
    upper = _by_period([well.upper for well in wells], schedule)
    simulator = spec.simulator
    case = Case(
        name=spec.name or files.path.resolve().parent.name,
        realizations=_realizations(files, spec, models),
        lower=lower,
        upper=upper,
        initial_plan=(lower + upper) / 2,
        economics=build_economics(files, spec.economics, schedule, models[0].units, upper),
        settings=_settings(files, spec),
        simulator=simulator.name or default_for(models[0]),
        flow=flow_options(files, simulator),
        path=files.path.resolve(),
    )
    if field.has_gas and case.economics.gas_price is None:
        files.warn("The deck produces gas, which is not priced. Set economics.gas_price for it.")
    elif case.economics.gas_price is not None and not field.has_gas:
        files.warn("The case has no gas phase, so the gas price has no effect.")
    case = with_limits(files, spec.limits, case)
    case = replace(case, initial_plan=_initial_plan(files, spec, case, wells))
    files.warnings.extend([*files.inventory.warnings(), *plausibility_warnings(case, field.maps)])
    return replace(
        case,
        sources=files.fingerprints(),
        warnings=tuple(dict.fromkeys(files.warnings)),
        inventory=files.inventory.items(),
    )


def _case_file(path: Path) -> Path:
    if path.suffix.lower() == ".data":
        raise InputError(f"{path} is a deck. Give a case file that names it as simulator.deck.")
    if not os.path.isdir(path):  # noqa: PTH112 (never raises, whatever the path)
        return path
    if not (path / CASE_FILE).exists():
        raise InputError(f"{path} has no {CASE_FILE}. {_remedy_without_case(path)}")
    return path / CASE_FILE


def _remedy_without_case(folder: Path) -> str:
    if others := sorted(file.name for file in folder.glob("*.toml")):
        return f"Name one of its files: {some(others)}."
    if any(folder.glob("run.h5")):
        return "It is a run folder. Give the run's case, or continue the run with `resume`."
    return "`reservoir-opt example small DIR` writes one to start from."


def _field(files: CaseFiles, spec: CaseSpec) -> Field:
    if spec.simulator.deck is None:
        return grid_field(files, spec)
    from reservoir_opt.case.from_deck import deck_field  # most cases need no deck parser

    return deck_field(files, spec)


def _check_schedule(files: CaseFiles, schedule: Schedule, wells: int) -> None:
    check_size(files.path, wells * len(schedule.periods), MAX_TARGETS, "wells × periods")
    steps = sum(schedule.steps_per_period)
    check_size(files.path, wells * steps, MAX_WELL_STEPS, "wells × report steps")
    if sum(schedule.periods) >= (datetime.date.max - schedule.start).days:
        raise files.error("the schedule ends after the year 9999. Give its periods in days.")


def _by_period(values: Sequence[float], schedule: Schedule) -> Floats:
    return np.repeat(np.array(values, dtype=float)[:, None], len(schedule.periods), axis=1)


def _realizations(
    files: CaseFiles, spec: CaseSpec, models: Sequence[Model]
) -> tuple[Realization, ...]:
    listed = spec.realizations or (RealizationSpec(),)
    names = [own.name or str(number) for number, own in enumerate(listed, 1)]
    if len(set(names)) < len(names):
        raise files.error("two realizations have the same name. Give each its own.")
    if len({own.weight is None for own in listed}) > 1:
        raise files.error("only some realizations have a weight. Give all of them one, or none.")
    weights = [own.weight or 1.0 for own in listed]
    total = math.fsum(weights)
    return tuple(
        Realization(name, weight / total, model)
        for name, weight, model in zip(names, weights, models, strict=True)
    )


def _settings(files: CaseFiles, spec: CaseSpec) -> Settings:
    settings = Settings(**spec.optimizer.model_dump(exclude_none=True))
    grouping = settings.grouping
    if grouping is None:
        return settings
    if grouping.isalnum() and not (files.path.parent / grouping).is_file():
        return replace(settings, grouping=grouping.lower())
    return replace(settings, grouping=str(files.locate(grouping, "optimizer.grouping").resolve()))


def _initial_plan(
    files: CaseFiles, spec: CaseSpec, case: Case, wells: Sequence[ControlledWell]
) -> Floats:
    given = [math.nan if well.initial is None else well.initial for well in wells]
    plan = _by_period(given, case.schedule)
    if spec.wells.initial_plan:
        source = files.source(spec.wells.initial_plan, "wells.initial_plan")
        plan = plan_from(source, case)
        outside = ~np.isnan(plan) & ~((case.lower <= plan) & (plan <= case.upper))
        if names := [case.wells[k].name for k in np.flatnonzero(outside.any(axis=1))]:
            raise InputError(
                f"{source}: the initial plan is outside the bounds of {some(names)}. "
                "Change their targets or their bounds; bounds of 0 to 0 keep a well shut."
            )
    else:
        plan = within_caps(case, given=plan)
    files.warnings.extend(case.limits.breaches(plan, "The initial plan"))
    return plan
