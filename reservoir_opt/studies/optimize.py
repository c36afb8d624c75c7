"""Start an optimization run, or continue one."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path

from reservoir_opt.case.case import PLANS_TO_GAIN, Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.workers import Machines, check_workers, termination_as_interrupt
from reservoir_opt.runs import folder as folders
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.journaled_run import journaled_case
from reservoir_opt.runs.run import Run
from reservoir_opt.runs.stored_case import case_to_bytes
from reservoir_opt.studies.baselines import kept_for_baselines
from reservoir_opt.studies.inputs import (
    CaseLike,
    as_case,
    check_setting,
    require_a_choice,
    require_sound_settings,
    require_unchanged,
)
from reservoir_opt.studies.session import Interrupted, Session
from reservoir_opt.studies.verify import check_verifier
from reservoir_opt.studies.versions import merged, package_versions
from reservoir_opt.wording import counted
from simulators.catalog import program_versions

__all__ = ["Interrupted", "optimize", "resume"]


def optimize(
    case: CaseLike,
    *,
    out: str | PathLike[str] | None = None,
    method: str | None = None,
    grouping: str | PathLike[str] | None = None,
    group_optimizer: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    noise: float | None = None,
    simulator: str | None = None,
    guide: str | None = None,
    verify: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    """Find the plan with the highest NPV. A setting left at None is the case's own.

    Args:
        case: A `Case`, a case file or its folder.
        out: The run folder to write. With None nothing is written, and nothing can be resumed.
        method: "auto", "ccfr" or "paper".
        grouping: A grouping method, or a file of groups.
        group_optimizer: "sansde" or "cmaes", for each group under CCFR.
        budget: The most simulations to spend. One plan takes one on each realization.
        seed: The same seed gives the same plan, for any number of workers.
        noise: In grouping, relative changes in a well's results up to this count as noise.
        simulator: "builtin" or "flow".
        guide: For "auto" on Flow. "builtin" searches a quick model between Flow's simulations,
            outside the budget. "none" searches on Flow alone.
        verify: "flow" also simulates the first and the best plan on Flow, outside the budget.
        workers: Simulations side by side. By default all cores, or all the scheduler's.
        scheduler: The address of a Dask scheduler whose workers do the simulating.
        overwrite: Replace a run that is in `out` already.
        progress: Called with a `Progress` after each plan.

    Ctrl-C writes the best plan so far, then raises `Interrupted`.
    """
    case = as_case(
        case,
        simulator,
        method=method,
        grouping=grouping,
        group_optimizer=group_optimizer,
        budget=budget,
        seed=seed,
        noise=noise,
        guide=guide,
    )
    require_sound_settings(case)
    _require_a_search(case)
    check_workers(workers)
    versions = _find_software(case, verify, scheduler)
    folder = None if out is None else Path(out)
    with termination_as_interrupt(), folders.holding(folder) if folder else nullcontext():
        if folder:
            folders.require_room(folder, case.sources, overwrite)
            folders.clear(folder)
        with closing(Journal(folder / folders.JOURNAL if folder else None)) as journal:
            with journal.transaction():
                journal.begin()
                journal.case, journal.budgets = case_to_bytes(case, folder), [case.settings.budget]
                journal.kept_for_baselines = {case.settings.budget: kept_for_baselines(case)}
                journal.verify, journal.versions = verify, versions
            return Session(journal, case, Machines(workers, scheduler), progress).carry_out()


def resume(
    folder: str | PathLike[str],
    *,
    budget: int | None = None,
    verify: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    """Continue a run that was stopped, however it was stopped. No finished simulation is repeated.

    `budget` is the new total, and extends a finished run. The rest is as for `optimize`.
    Raises `InputError` if the case's files have changed, or another process holds the run.
    """
    check_setting("budget", budget)
    check_workers(workers)
    path = Path(folder)
    if not (path / folders.JOURNAL).is_file():
        raise folders.no_run_error(path)
    with (
        termination_as_interrupt(),
        folders.holding(path),
        closing(Journal(path / folders.JOURNAL)) as journal,
    ):
        if journal.is_blank:
            raise folders.no_run_error(path)
        case = journaled_case(journal)
        verify = verify or journal.verify
        check_verifier(case, verify)
        require_unchanged(case, verify)
        versions = _find_software(case, verify, scheduler)
        if budget is not None and budget != case.settings.budget:
            _change_budget(journal, case, budget)
            case = as_case(case, budget=budget)
        if journal.stop_reason is None:
            journal.versions = merged(journal.versions, versions)
        journal.verify = verify
        return Session(journal, case, Machines(workers, scheduler), progress).carry_out()


def _require_a_search(case: Case) -> None:
    require_a_choice(case, "optimize")
    controls, where = Controls(case), case.path or case.name
    plans = 1 if controls.problem.allows(controls.vector(case.initial_plan)) else 2
    least = plans * len(case.realizations)
    if case.settings.budget < least:
        raise InputError(
            f"{where}: a budget of {counted(case.settings.budget, 'simulation')} does not reach "
            f"one plan within the limits on every realization. Give at least {least}, and "
            f"{PLANS_TO_GAIN * len(case.realizations)} or more to improve on it."
        )


def _find_software(case: Case, verify: str | None, scheduler: str | None) -> dict[str, str]:
    """Versions. A missing Flow shows now, not after hours of search or once an old run is gone."""
    check_verifier(case, verify)
    versions = package_versions()
    for simulator in () if scheduler else filter(None, (case.simulator, verify)):
        versions |= program_versions(simulator, case.flow)
    return versions


def _change_budget(journal: Journal, case: Case, budget: int) -> None:
    size, last = len(case.realizations), max((e.simulation for e in journal.entries()), default=1)
    spent = -(-last // size) * size  # with those that were in flight, in whole plans
    beside = journal.baseline_simulations * case.traits.costly
    spent += beside
    if budget < spent:
        raise InputError(
            f"The run has spent {counted(spent, 'simulation')}, more than a budget of {budget:,}. "
            "The budget is the total for the run, so give a larger one."
        )
    wanted = max(kept_for_baselines(as_case(case, budget=budget)), beside)
    kept = {int(budget): min(wanted, budget - spent + beside)}
    with journal.transaction():
        journal.budgets += [int(budget)]
        journal.kept_for_baselines = kept | journal.kept_for_baselines
        journal.stop_reason = None
