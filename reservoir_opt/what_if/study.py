"""The what-if study as users call it."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.load import CASE_FILE
from reservoir_opt.case.plans import PlanLike, with_plan
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.simulators import with_cells
from reservoir_opt.evaluation.workers import Machines, available_cores, check_workers
from reservoir_opt.readers.size_limits import check_size
from reservoir_opt.readers.toml_file import validate
from reservoir_opt.runs.folder import JOURNAL, RUN, no_run_error
from reservoir_opt.runs.run import Run
from reservoir_opt.studies.inputs import (
    CaseLike,
    as_case,
    edit_warnings,
    has_new_inputs,
    require_sound_settings,
)
from reservoir_opt.studies.versions import package_versions
from reservoir_opt.what_if import outputs
from reservoir_opt.what_if.appraisal import Appraisal
from reservoir_opt.what_if.result import WhatIf
from reservoir_opt.what_if.scenarios import MAX_SCENARIOS, Scenario, read_scenarios
from reservoir_opt.what_if.standard_studies import InfillMap, StandardStudy
from reservoir_opt.what_if.variant import Variant
from simulators.catalog import program_versions
from simulators.model import SimulationError

Listed = str | PathLike[str] | Mapping[str, Any]


def whatif(
    case: CaseLike | Run,
    scenarios: StandardStudy | Listed | Iterable[Listed],
    *,
    plan: PlanLike = None,
    reoptimize: bool = False,
    budget: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    simulator: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> WhatIf:
    """Compare scenarios with a base case. A scenario that fails is reported, and the rest go on.

    Args:
        case: A `Case`, a case file or its folder, or else a `Run` or a run folder.
        scenarios: A scenario file, a mapping with the keys of one scenario such as
            `{"shut": "P1"}`, or a list of those. Or a `WellWorth`, `PriceTornado` or `InfillMap`.
        plan: The base plan, as for `simulate`. By default a run's best, or a case's initial plan.
        reoptimize: Also optimize the base case and each scenario again from that plan.
        budget: The simulations for each of those searches. By default the case's.
        method: "auto", "ccfr" or "paper", for those searches. By default the case's.
        seed: For those searches. By default the case's.
        simulator: "builtin" or "flow". By default the case's.
        workers: Simulations side by side. By default all cores, or all the scheduler's.
        scheduler: The address of a Dask scheduler whose workers do the simulating.
        out: A folder for the CSV, the chart and the re-optimized runs. None writes nothing.
        overwrite: Replace a study that is in `out` already.
        progress: Called with a `Progress` after each plan.

    Ctrl-C writes the scenarios that are finished, then raises `KeyboardInterrupt`.
    """
    if not reoptimize and (budget, method, seed) != (None, None, None):
        raise InputError("A budget, method or seed is for optimizing again. Add --reoptimize.")
    check_workers(workers)
    source = _run_or_case(case, has_plan=plan is not None)
    run = source if isinstance(source, Run) else None
    given = source.case if isinstance(source, Run) else source
    loaded = as_case(given, simulator, budget=budget, method=method, seed=seed)
    loaded, targets = (loaded, run.plan) if run and plan is None else with_plan(loaded, plan)
    base = Variant.unchanged(loaded, targets)
    warnings = [*loaded.warnings, *loaded.limits.breaches(base.plan), *_run_warnings(run)]
    if reoptimize:
        require_sound_settings(loaded)
    if reoptimize and loaded.settings.budget < 2 * len(loaded.realizations):
        raise InputError(f"Give a budget of at least {2 * len(loaded.realizations)} simulations.")

    study = scenarios if isinstance(scenarios, StandardStudy) else None
    threads = workers or available_cores()
    if isinstance(study, InfillMap):  # its locations must be reservoir in every realization
        loaded = with_cells(loaded, threads)
    listed = _listed(scenarios, loaded, warnings.append)
    if any(scenario.drill or scenario.convert for _, scenario in listed):
        base = replace(base, case=with_cells(loaded, threads))
    appraisal = Appraisal(base, listed, Machines(workers, scheduler), progress)
    folder = None if out is None else Path(out)
    if folder:
        outputs.prepare(folder, overwrite)
    same = run and np.array_equal(targets, run.plan, equal_nan=True)
    known = run.best if run and same and loaded.simulator == run.case.simulator else None
    try:
        appraisal.hold_plan(known, bool(run and known and _is_comparable(run)), folder)
        if reoptimize:
            appraisal.reoptimize(folder)
    finally:  # an interrupted study is written too
        if appraisal.forecast:
            result = appraisal.concluded(appraisal.forecast, study, warnings, folder)
    return result


def _run_or_case(case: CaseLike | Run, has_plan: bool) -> CaseLike | Run:
    if isinstance(case, Case | Run):
        return case
    path = Path(case)
    if path.suffix != ".h5" and not any((path / name).is_file() for name in (RUN, JOURNAL)):
        if not any(path.glob("*.toml")) and any(path.glob(f"*/{JOURNAL}")):
            raise no_run_error(path)
        return path
    if (path / CASE_FILE).is_file():
        if has_plan:
            return path
        raise InputError(
            f"{path} holds both a case and a run. Give {path / CASE_FILE} or {path / RUN}."
        )
    from reservoir_opt.runs.load import load_run

    return load_run(path)


def _is_comparable(run: Run) -> bool:
    """Whether its costly simulator is known to give its results again: nothing has changed."""
    case, ours = run.case, {"reservoir-opt": package_versions()["reservoir-opt"]}
    if case.traits.costly and not edit_warnings(case) and not has_new_inputs(case):
        with suppress(SimulationError):  # only a cluster's workers have it
            theirs = program_versions(case.simulator, case.flow)  # a wrapper script tells none
            return bool(theirs) and (ours | theirs).items() <= run.versions.items()
    return False


def _run_warnings(run: Run | None) -> list[str]:
    if run is None:
        return []
    warnings = edit_warnings(run.case)
    if run.is_unfinished:
        warnings.append("The run has not finished: its best plan is the best so far.")
    return warnings


def _listed(
    scenarios: StandardStudy | Listed | Iterable[Listed], case: Case, warn: Callable[[str], None]
) -> list[tuple[str, Scenario]]:
    """Each scenario, after the words by which a message points to it."""
    if isinstance(scenarios, StandardStudy):
        scenarios = scenarios._scenarios(case, warn)
    listed: list[tuple[str, Scenario]] = []
    for entry in [scenarios] if isinstance(scenarios, str | PathLike | Mapping) else scenarios:
        if isinstance(entry, str | PathLike):
            numbered = enumerate(read_scenarios(Path(entry), warn), 1)
            listed += [(f"{entry}, scenario {number}", scenario) for number, scenario in numbered]
        else:
            where = f"scenario {len(listed) + 1}"
            listed.append((where, validate(entry, Scenario, where)))
        check_size("the study", len(listed), MAX_SCENARIOS, "scenarios")
    if not listed:
        raise InputError("There is no scenario. Give at least one.")
    return listed
