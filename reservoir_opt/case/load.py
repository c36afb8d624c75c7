"""From a case file, and the files that it names, to a `Case`."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.case.case import Case, Realization, Settings
from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.changes import changed_spec, check_bounds, described, plain
from reservoir_opt.case.flow_options import flow_options
from reservoir_opt.case.from_maps import Field, grid_field
from reservoir_opt.case.groups import with_groups
from reservoir_opt.case.history import of_wells, read_history
from reservoir_opt.case.initial_plan import default_plan, read_initial_plan
from reservoir_opt.case.marks import mark_warnings
from reservoir_opt.case.past import up_to_start
from reservoir_opt.case.plausibility import plausibility_warnings
from reservoir_opt.case.prices import build_economics
from reservoir_opt.case.schema import FORMAT, CaseSpec, RealizationSpec
from reservoir_opt.case.timeline import DEFAULT_START, by_calendar
from reservoir_opt.case.wells.operation import ControlledWell
from reservoir_opt.errors import InputError
from reservoir_opt.limits.reading import read_limits
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.size_limits import MAX_REPORT_STEPS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.toml_file import read_toml
from reservoir_opt.wording import some
from simulators.catalog import default_for
from simulators.model import Floats, Model

CASE_FILE = "case.toml"


def load_case(
    path: str | os.PathLike[str],
    *,
    economics: Mapping[str, Any] | None = None,
    wells: Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
) -> Case:
    """Read and check a case, from its TOML file or from the folder that holds it.

    `economics`, `wells` and `limits` change keys of the file's tables of those names, and the value
    None removes a key. `bounds` gives wells, by name or pattern, a pair of bounds or one for each
    period. Bad input raises `InputError`. Likely mistakes are listed in `Case.warnings`.
    """
    changes = {"economics": economics, "wells": wells, "limits": limits, "bounds": bounds}
    return load_for(path, None, {key: v for key, v in changes.items() if v is not None})


def load_for(
    path: str | os.PathLike[str], name: str | None, changes: Mapping[str, Any] | None = None
) -> Case:
    """For the simulator of this name, so that a model past its limit is refused early."""
    files = CaseFiles(case_file(Path(path)), changes=plain(changes or {}))
    spec = changed_spec(files, read_toml(files.path, CaseSpec, FORMAT, files.warn))
    if name:
        chosen = spec.simulator.model_copy(update={"name": name})
        spec = spec.model_copy(update={"simulator": chosen})
    table = read_history(files, spec)
    if table and spec.schedule.start is None:
        from_its_end = spec.schedule.model_copy(update={"start": table.end})
        spec = spec.model_copy(update={"schedule": from_its_end})
    elif table and spec.schedule.start:
        table = up_to_start(files, table, spec.schedule.start)
    spec = _with_periods(files, spec)
    files.warnings.extend(mark_warnings(Source(files.path)))
    check_size(
        f"{files.path}, schedule",
        sum(spec.schedule.periods) / spec.schedule.report_step,
        MAX_REPORT_STEPS,
        "report steps",
    )
    field = _field(files, spec, table)
    models, wells = field.models, field.wells
    check_bounds(files, models[0].wells)
    schedule = models[0].schedule
    lower = np.array([well.lower for well in wells])
    upper = np.array([well.upper for well in wells])
    least_rate = np.array([well.least_rate for well in wells])
    simulator = spec.simulator
    case = Case(
        name=spec.name or files.path.resolve().parent.name,
        realizations=_realizations(files, spec, models),
        lower=lower,
        upper=upper,
        initial_plan=(lower + upper) / 2,
        economics=build_economics(files, spec.economics, schedule, models[0].units, upper),
        least_rate=least_rate if least_rate.any() else None,
        settings=_settings(files, spec),
        simulator=simulator.name or default_for(models[0]),
        flow=flow_options(files, simulator),
        path=files.path.resolve(),
        observations=of_wells(files, table, models[0].wells) if table else field.observations,
        changes=tuple(described(files.changes)),
    )
    if field.has_gas and case.economics.gas_price is None:
        files.warn("The deck produces gas, which is not priced. Set economics.gas_price for it.")
    elif case.economics.gas_price is not None and not field.has_gas:
        files.warn("The case has no gas phase, so the gas price has no effect.")
    case = replace(case, **read_limits(files.path, spec.limits, case.model, case.lower))
    _check_limits(files, case)
    case = replace(case, initial_plan=_initial_plan(files, spec, case, wells))
    case = _with_file_groups(files, case)
    files.warnings.extend([*files.inventory.warnings(), *plausibility_warnings(case, field.maps)])
    return replace(
        case,
        sources=files.fingerprints(),
        warnings=tuple(dict.fromkeys(files.warnings)),
        inventory=files.inventory.items(),
    )


def case_file(path: Path) -> Path:
    if path.suffix.lower() == ".data":
        raise InputError(f"{path} is a deck. `reservoir-opt init` writes a case for it.")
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
    return "`reservoir-opt init FILE...` or `reservoir-opt example small DIR` writes one."


def _with_periods(files: CaseFiles, spec: CaseSpec) -> CaseSpec:
    if spec.schedule.periods:
        return spec
    start = spec.schedule.start
    if start is None and spec.simulator.deck is not None:
        from reservoir_opt.case.from_deck import deck_start

        start = deck_start(files, spec)
    schedule = by_calendar(files, spec.schedule, start or DEFAULT_START)
    return spec.model_copy(update={"schedule": schedule})


def _field(files: CaseFiles, spec: CaseSpec, table: Observations | None) -> Field:
    if spec.simulator.deck is None:
        return grid_field(files, spec, table)
    from reservoir_opt.case.from_deck import deck_field  # most cases need no deck parser

    return deck_field(files, spec)


def _check_limits(files: CaseFiles, case: Case) -> None:
    if conflict := case.limits.conflict():
        raise files.error(f"the wells' bounds and least rates leave no plan within {conflict}.")
    limits = case.limits
    stuck = (limits.reach(case.upper) < limits.least[:, 1:]) & (case.lower[:, 1:] == 0)
    if stuck.any():
        files.warn(
            f"The least rate of {limits.named(stuck)} is above max_rate_change, so such a well is "
            "either open or shut in all periods. Raise max_rate_change to let it start and stop."
        )


def _with_file_groups(files: CaseFiles, case: Case) -> Case:
    """Only a command that needs the groups refuses a fault in them."""
    for path in files.used:
        if str(path.resolve()) == case.settings.grouping:
            with suppress(InputError):
                return with_groups(Source(path, warn=files.warn, inventory=files.inventory), case)
    return case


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
    if spec.wells.initial_plan:
        plan = read_initial_plan(files.source(spec.wells.initial_plan, "wells.initial_plan"), case)
    else:
        plan = default_plan(case, np.array([well.initial for well in wells]))
    files.warnings.extend(case.limits.breaches(plan, "The initial plan"))
    return plan
