"""`run.h5`: a whole run in one file. docs/results.md gives the layout, which only ever grows."""

import io
import os
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.files import replacing
from reservoir_opt.forecast import Forecast
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.hdf5 import (
    array,
    numbered,
    numbers,
    put_arrays,
    put_texts,
    put_values,
    texts,
    value,
)
from reservoir_opt.runs.run import Failure, History, Run, Verification
from reservoir_opt.runs.stored_case import read_case, write_case
from simulators.model import Production

FORMAT = 1


def write_run(run: Run, evaluations: Evaluations, path: Path) -> None:
    """Built in memory, since the HDF5 library does not recover from a full disk."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        put_values(
            file,
            format=FORMAT,
            npv=run.npv,
            initial_npv=run.initial_npv,
            simulations=run.simulations,
            grouping_simulations=run.grouping_simulations,
            seconds=run.seconds,
            stop_reason=run.stop_reason,
        )
        put_texts(file, notes=run.notes)
        put_arrays(file, budgets=run.budgets)
        put_values(file.create_group("versions"), **run.versions)
        write_case(file, run.case, path.parent)
        _write_groups(file.create_group("groups"), run)
        _write_evaluations(file.create_group("evaluations"), run.case, evaluations)
        _write_forecast(file.create_group("initial"), run.initial)
        _write_forecast(file.create_group("best"), run.best)
        _write_failures(file.create_group("failures"), run.failures)
        if check := run.verification:
            group = file.create_group("verification")
            put_values(
                group, simulator=check.simulator, initial_npv=check.initial_npv, npv=check.npv
            )
    with replacing(path) as temporary, temporary.open("wb") as stream:
        stream.write(buffer.getbuffer())
        stream.flush()
        os.fsync(stream.fileno())


def read_run(path: Path) -> Run:
    try:
        with h5py.File(path, locking=False) as file:
            _require_known_format(path, value(file, "format"))
            return _read(file, path.parent)
    except (OSError, KeyError) as error:
        raise InputError(
            f"{path} is not a readable run ({error}). If the run's journal is beside it, "
            "`reservoir-opt resume` writes it again."
        ) from error


def _require_known_format(path: Path, version: int | None) -> None:
    if version is None:
        raise InputError(f"{path} was not written by reservoir-opt. Give a run folder.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this version of reservoir-opt reads up to "
            f"{FORMAT}. Upgrade reservoir-opt."
        )


def _read(file: h5py.Group, folder: Path) -> Run:
    case = read_case(file, folder)
    evaluations = file["evaluations"]
    return Run(
        case=case,
        initial=_read_forecast(file["initial"], case),
        best=_read_forecast(file["best"], case),
        groups=_read_groups(file["groups"]),
        history=History(
            simulations=array(evaluations, "simulations"),
            npv=array(evaluations, "npv"),
            allowed=array(evaluations, "allowed"),
            phase=texts(evaluations, "phase"),
        ),
        simulations=value(file, "simulations"),
        grouping_simulations=value(file, "grouping_simulations"),
        seconds=value(file, "seconds"),
        stop_reason=value(file, "stop_reason"),
        notes=texts(file, "notes"),
        influence=_read_influence(file.get("groups/influence"), len(case.wells)),
        failures=_read_failures(file["failures"]),
        verification=_read_verification(file.get("verification")),
        versions=dict(file["versions"].attrs),
        folder=folder,
        budgets=numbers(file, "budgets"),
    )


def _write_groups(group: h5py.Group, run: Run) -> None:
    put_texts(group, well=(name for names in run.groups for name in names))
    put_arrays(group, group=[k for k, names in enumerate(run.groups, 1) for _ in names])
    if run.influence is not None:
        pairs = run.influence.tocoo()
        influence = group.create_group("influence")
        put_arrays(influence, changed=pairs.row, responding=pairs.col, strength=pairs.data)


def _read_groups(group: h5py.Group) -> tuple[tuple[str, ...], ...]:
    members: dict[int, list[str]] = {}
    for name, number in zip(texts(group, "well"), numbers(group, "group"), strict=True):
        members.setdefault(number, []).append(name)
    return tuple(map(tuple, members.values()))


def _read_influence(group: h5py.Group | None, wells: int) -> sparse.csr_array | None:
    if group is None:
        return None
    places = (array(group, "changed"), array(group, "responding"))
    return sparse.csr_array((array(group, "strength"), places), shape=(wells, wells))


def _write_evaluations(group: h5py.Group, case: Case, evaluations: Evaluations) -> None:
    history, controls = evaluations.history, Controls(case)
    put_texts(group, phase=history.phase)
    put_arrays(
        group,
        simulations=history.simulations,
        npv=history.npv,
        allowed=history.allowed,
        realization_npv=evaluations.realization_npvs,
        seconds=evaluations.seconds,
    )
    count = len(evaluations.points)
    block = min(count, max(1, 2**17 // case.lower.size))  # about a megabyte
    shape, chunk = (count, *case.lower.shape), (block, *case.lower.shape)
    plans = group.create_dataset("plan", shape, float, chunks=chunk, compression=1)
    for first in range(0, count, block):
        rows = [controls.plan(x) for x in evaluations.points[first : first + block]]
        plans[first : first + block] = np.array(rows)


def _write_forecast(group: h5py.Group, forecast: Forecast) -> None:
    put_arrays(
        group,
        plan=forecast.plan,
        well_npv=forecast.well_npv,
        days=forecast.case.schedule.report_edges[1:],
    )
    realizations = group.create_group("realizations")
    for index, production in enumerate(forecast.productions):
        member = realizations.create_group(str(index))
        put_texts(member, warnings=production.warnings)
        put_arrays(
            member,
            oil=production.oil,
            water_produced=production.water_produced,
            water_injected=production.water_injected,
            bhp=production.bhp,
            gas=production.gas,
            water_saturation=production.water_saturation,
        )


def _read_forecast(group: h5py.Group, case: Case) -> Forecast:
    productions = tuple(
        Production(
            oil=array(member, "oil"),
            water_produced=array(member, "water_produced"),
            water_injected=array(member, "water_injected"),
            bhp=array(member, "bhp"),
            gas=array(member, "gas"),
            water_saturation=array(member, "water_saturation"),
            warnings=texts(member, "warnings"),
        )
        for member in numbered(group["realizations"])
    )
    return Forecast(case, array(group, "plan"), productions)


def _write_failures(group: h5py.Group, failures: tuple[Failure, ...]) -> None:
    put_arrays(group, simulation=np.array([f.simulation for f in failures], dtype=np.int64))
    put_texts(
        group,
        realization=(f.realization for f in failures),
        cause=(f.cause.replace("\0", " ") for f in failures),  # HDF5 text ends at a NUL
        log=(f.log or "" for f in failures),
    )


def _read_failures(group: h5py.Group) -> tuple[Failure, ...]:
    columns = [texts(group, name) for name in ("realization", "cause", "log")]
    return tuple(
        Failure(simulation=number, realization=realization, cause=cause, log=log or None)
        for number, realization, cause, log in zip(
            numbers(group, "simulation"), *columns, strict=True
        )
    )


def _read_verification(group: h5py.Group | None) -> Verification | None:
    if group is None:
        return None
    return Verification(
        simulator=value(group, "simulator"),
        initial_npv=value(group, "initial_npv"),
        npv=value(group, "npv"),
    )
