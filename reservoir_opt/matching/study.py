"""From a case with a history to one whose realizations fit it."""

import numbers
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from reservoir_opt.case.case import PLANS_TO_GAIN, Case
from reservoir_opt.case.load import CASE_FILE, case_file, load_case
from reservoir_opt.case.past import until
from reservoir_opt.case.schema import FORMAT, CaseSpec
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.replay import replayed
from reservoir_opt.evaluation.workers import available_cores, check_workers
from reservoir_opt.matching import blind_test, page
from reservoir_opt.matching.blind_test import OilError
from reservoir_opt.matching.fit import Fit, fit, maps_of, replay, simulations
from reservoir_opt.matching.matched_case import INPUTS, REALIZATIONS, write_case
from reservoir_opt.matching.result import Match, changes
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.size_limits import MAX_ENSEMBLE_CELLS, MAX_REALIZATIONS, check_size
from reservoir_opt.readers.toml_file import read_toml
from reservoir_opt.studies.export import writing_to
from reservoir_opt.studies.inputs import check_setting
from reservoir_opt.wording import counted
from simulators.catalog import QUICKEST
from simulators.model import Floats

REPORT = "match.html"
_WRITTEN = (INPUTS, REALIZATIONS, REPORT, CASE_FILE)
_FEWEST_MEMBERS = 10
_REALIZATIONS = 20
_PLANS = 25  # of one descent on the built-in simulator
_POOR = 3.0  # a misfit


def match(
    case: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    realizations: int | None = None,
    members: int = 100,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Match:
    """Fit a case from maps to its production history, and write the result as a new case.

    Args:
        case: A case file or its folder.
        out: The folder for the new case and a report. No file in it is ever overwritten.
        realizations: How many of the members to write. By default 20, or all of fewer.
        members: The size of the ensemble that is fitted.
        seed: By default the case's.
        workers: Simulations side by side. By default all cores.
        progress: Called with a `Progress` after each simulation.
    """
    began, folder = time.perf_counter(), Path(out)
    _check_options(realizations, members, seed, workers)
    keep = realizations or min(_REALIZATIONS, members)
    _require_room(folder)
    given, spec, observed = _matchable(case, members)
    given = given if seed is None else given.with_settings(seed=int(seed))
    threads = workers or available_cores()
    cut = blind_test.first_held_back(observed)
    total, spent = sum(simulations(members, keep)) * (2 if cut else 1), 0

    def fitted(phase: str, known: Observations) -> Fit:
        def done() -> None:
            nonlocal spent
            spent += 1
            if progress:
                progress(Progress(phase, spent, total, None))

        return fit(given, known, members, keep, pool, done)

    # One thread for the algebra, so that the result is the same on any number of cores.
    with (
        writing_to(folder),
        tempfile.TemporaryDirectory(prefix=".match-", dir=folder) as scratch,
        threadpool_limits(1),
        ThreadPoolExecutor(threads) as pool,
    ):
        before = replayed(replace(given, simulator=QUICKEST), threads)
        blind, blind_oil, count = None, None, observed.oil.shape[1]
        if cut:
            early = fitted("blind test", until(observed, observed.edges[cut])).best
            runs = pool.map(lambda change: replay(change, maps_of(given)).production, early)
            blind_oil = np.mean([run.oil[:, :count] for run in runs], axis=0)
            blind = blind_test.blind_test(observed, cut, blind_oil, _oil(before, count))
        whole = fitted("matching", observed)
        spec, raised = _with_budget(spec, given, keep)
        written = load_case(write_case(given, spec, whole.best, Path(scratch)))
        after = replayed(replace(written, simulator=QUICKEST), threads)
        undelivered = [warning for warning in after.warnings if warning not in written.warnings]
        result = Match(
            case=folder / CASE_FILE,
            report=folder / REPORT,
            realizations=len(whole.best),
            before=OilError.of(_oil(before, count), observed.oil),
            after=OilError.of(_oil(after, count), observed.oil),
            misfits=tuple(whole.misfits),
            blind_test=blind,
            changes=changes(maps_of(before), maps_of(after)),
            simulations=spent,
            seconds=time.perf_counter() - began,
            warnings=(*given.warnings, *undelivered, *_doubts(observed, whole, cut), *raised),
        )
        bases = [change.base for change in whole.best]
        page.write(result, before, after, bases, blind_oil, Path(scratch, REPORT))
        _require_room(folder)
        for name in _WRITTEN:
            Path(scratch, name).rename(folder / name)
    return result


def _check_options(keep: int | None, members: int, seed: int | None, workers: int | None) -> None:
    check_workers(workers)
    check_setting("seed", seed)
    for name, value, least, most in (
        ("members", members, _FEWEST_MEMBERS, MAX_REALIZATIONS),
        ("realizations", 1 if keep is None else keep, 1, members),
    ):
        if not (isinstance(value, numbers.Integral) and least <= value <= most):
            raise InputError(f"Give from {least} to {most:,} {name}, not {value!r}.")


def _require_room(folder: Path) -> None:
    if taken := [name for name in _WRITTEN if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another --out.")


def _matchable(path: str | os.PathLike[str], members: int) -> tuple[Case, CaseSpec, Observations]:
    if not isinstance(path, str | os.PathLike):
        raise InputError("A match copies a case's files. Give the case file or its folder.")
    file = case_file(Path(path))
    spec = read_toml(file, CaseSpec, FORMAT, lambda _: None)
    if spec.simulator.deck is not None:
        raise InputError(
            f"{file} names a deck, and `match` adjusts only a case from maps. Match the deck with "
            "a tool such as ERT, and list the results as [[realizations]]."
        )
    if any(own.multipliers for own in spec.realizations):
        raise InputError(
            f"{file} has multipliers, so it is matched already. Match the case that it came from."
        )
    case = load_case(file)
    if (observed := case.observations) is None:
        raise InputError(
            f"{file} has no history to match. Name a production table as `file` under [history]."
        )
    if not np.nansum(observed.oil) > 0:
        raise InputError(f"{file}: the history has no oil to match. Check the table's columns.")
    cells = maps_of(case)[0].grid.active.size
    check_size(file, cells * members, MAX_ENSEMBLE_CELLS, "cells × members")
    return case, spec, observed


def _with_budget(spec: CaseSpec, case: Case, keep: int) -> tuple[CaseSpec, list[str]]:
    """One that was meant for a single model may not pay for a search on many."""
    budget, needed = case.settings.budget, keep * (PLANS_TO_GAIN if case.traits.costly else _PLANS)
    if budget >= needed or keep <= len(case.realizations):
        return spec, []
    optimizer = spec.optimizer.model_copy(update={"budget": needed})
    note = f"optimizer.budget is raised from {budget:,} to {needed:,}, since each plan now takes "
    return spec.model_copy(update={"optimizer": optimizer}), [f"{note}{keep} simulations."]


def _oil(case: Case, count: int) -> Floats:
    """The mean of the realizations' past."""
    each = [model.replay.production.oil[:, :count] for model in maps_of(case) if model.replay]
    return np.average(each, axis=0, weights=[own.weight for own in case.realizations])


def _doubts(observed: Observations, found: Fit, cut: int | None) -> Iterator[str]:
    if found.misfits[-1] > _POOR:
        yield (
            f"The match is poor: it misses by {found.misfits[-1]:.1f} times the likely errors. "
            "Check the table's units, the wells' places, the faults and the oil in place. "
            "A case from maps has no aquifer and no free gas."
        )
    if not (observed.bhp > 0).any():
        yield (
            "The history has no BHPs, so the match cannot tell how readily each well flows. "
            "Trust its forecast for wells on rate control more than for those on BHP control."
        )
    if not cut:
        yield "The history is too short for a blind test."
    if found.failures:
        yield f"{counted(found.failures, 'simulation')} failed, and had no part in the match."
