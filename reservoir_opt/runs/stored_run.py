"""`run.h5`: a whole run in one file. docs/run-files.md gives the layout, which only ever grows."""

import io
import os
from pathlib import Path

import h5py
import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError, require_known_format
from reservoir_opt.files import replacing
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.facts import Influence
from reservoir_opt.runs.hdf5 import (
    ARRAY,
    TEXTS,
    VALUE,
    Columns,
    Named,
    Numbered,
    Paths,
    Subgroup,
    Table,
    each,
    layout,
    read,
    write,
)
from reservoir_opt.runs.limit_worths import LimitWorth
from reservoir_opt.runs.run import Baseline, Failure, History, Prediction, Run, best_baselines
from reservoir_opt.runs.stored_case import read_case, write_case
from simulators.model import Production

FORMAT = 2  # format 1 with more: an older version would miss its costs and limits

_RUN = layout(
    Run,
    "case initial best groups influence versions folder",
    evaluations=Named("history", Subgroup(History)),
    failures=Columns(Failure, log=each(TEXTS, lambda log: log or "", lambda log: log or None)),
    baselines=Columns(Baseline),
    limit_worths=Columns(LimitWorth),
    predictions=Columns(Prediction),
)
_FORECAST: Table = {
    "plan": ARRAY,
    "realizations": Named("productions", Numbered(Subgroup(Production))),
}
_INFLUENCE = Subgroup(Influence, changed=ARRAY, responding=ARRAY, strength=ARRAY)
# These are written for other programs. We work them out anew.
_RUN_RESULTS: Table = {"npv": VALUE, "initial_npv": VALUE}
_EVALUATIONS: Table = {"realization_npv": Named("realization_npvs", ARRAY), "seconds": ARRAY}


def write_run(run: Run, evaluations: Evaluations, path: Path) -> None:
    """Built in memory, since the HDF5 library does not recover from a full disk."""
    buffer, paths = io.BytesIO(), Paths(path.parent)
    with h5py.File(buffer, "w") as file:
        file.attrs["format"] = FORMAT
        write(file, {**_RUN, **_RUN_RESULTS}, run, paths)
        file.create_group("versions").attrs.update(run.versions)
        write_case(file, run.case, path.parent)
        _write_groups(file.create_group("groups"), run, paths)
        write(file["evaluations"], _EVALUATIONS, evaluations, paths)
        _write_plans(file["evaluations"], run.case, evaluations)
        for name, forecast in (("initial", run.initial), ("best", run.best)):
            write(file.create_group(name), {**_FORECAST, "well_npv": ARRAY}, forecast, paths)
            file[name]["days"] = run.case.schedule.report_edges[1:]
    with replacing(path) as temporary, temporary.open("wb") as stream:
        stream.write(buffer.getbuffer())
        stream.flush()
        os.fsync(stream.fileno())


def read_run(path: Path) -> Run:
    try:
        with h5py.File(path, locking=False) as file:
            if "format" not in file.attrs:
                raise InputError(f"{path} was not written by reservoir-opt. Give a run folder.")
            require_known_format(path, file.attrs["format"], FORMAT)
            return _read(file, Paths(path.parent))
    except (OSError, KeyError, TypeError) as error:  # TypeError: a field without a default is gone
        raise InputError(
            f"{path} is not a readable run ({error}). If the run's journal is beside it, "
            "`reservoir-opt resume` writes it again."
        ) from error


def _read(file: h5py.Group, paths: Paths) -> Run:
    case, stored = read_case(file, paths.folder), read(file, _RUN, paths)
    stored.setdefault("baselines", best_baselines(stored["history"]))  # of an older run
    if (name := "groups/influence") in file:
        stored["influence"] = _INFLUENCE.get(file, name, paths).matrix(len(case.wells))
    return Run(
        **stored,
        case=case,
        initial=Forecast(case, **read(file["initial"], _FORECAST, paths)),
        best=Forecast(case, **read(file["best"], _FORECAST, paths)),
        groups=_read_groups(file["groups"], paths),
        versions=dict(file["versions"].attrs),
        folder=paths.folder,
    )


def _write_groups(group: h5py.Group, run: Run, paths: Paths) -> None:
    TEXTS.put(group, "well", (name for names in run.groups for name in names), paths)
    ARRAY.put(group, "group", [k for k, names in enumerate(run.groups, 1) for _ in names], paths)
    if run.influence is not None:
        _INFLUENCE.put(group, "influence", Influence.of(run.influence), paths)


def _read_groups(group: h5py.Group, paths: Paths) -> tuple[tuple[str, ...], ...]:
    members: dict[int, list[str]] = {}
    for name, number in zip(TEXTS.get(group, "well", paths), group["group"][()], strict=True):
        members.setdefault(number, []).append(name)
    return tuple(map(tuple, members.values()))


def _write_plans(group: h5py.Group, case: Case, evaluations: Evaluations) -> None:
    count = len(evaluations.points)
    block = min(count, max(1, 2**17 // case.lower.size))  # about a megabyte
    shape, chunk = (count, *case.lower.shape), (block, *case.lower.shape)
    plans = group.create_dataset("plan", shape, float, chunks=chunk, compression=1)
    for first in range(0, count, block):
        rows = [evaluations.plan(k) for k in range(count)[first : first + block]]
        plans[first : first + block] = np.array(rows)
