"""A case with its data in HDF5. The stored names are a format: never change one."""

import io
from pathlib import Path

import h5py

from reservoir_opt.case.case import Cap, Case, Economics, Realization, Settings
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
from reservoir_opt.runs.stored_model import Paths, read_model, write_model
from simulators.deck.model import FlowOptions


def case_to_bytes(case: Case, folder: Path | None) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        write_case(file, case, folder)
    return buffer.getvalue()


def case_from_bytes(content: bytes, folder: Path | None) -> Case:
    with h5py.File(io.BytesIO(content)) as file:
        return read_case(file, folder)


def write_case(file: h5py.Group, case: Case, folder: Path | None) -> None:
    """Write the groups `case` and `settings`, with paths relative to `folder`."""
    paths = Paths((folder or Path()).resolve())
    group = file.create_group("case")
    put_values(group, name=case.name, run_folder=str(paths.folder))
    put_values(group, path=paths.stored(case.path) if case.path else None)
    put_arrays(group, lower=case.lower, upper=case.upper, initial_plan=case.initial_plan)
    put_arrays(group, max_change=case.max_change)
    put_texts(group, warnings=case.warnings)
    sources = group.create_group("sources")
    put_texts(sources, path=map(paths.stored, case.sources), sha256=case.sources.values())
    _write_economics(group.create_group("economics"), case.economics)
    caps = group.create_group("caps")
    for index, cap in enumerate(case.caps):
        member = caps.create_group(str(index))
        put_values(member, name=cap.name)
        put_arrays(member, wells=cap.wells, rates=cap.rates)
    realizations = group.create_group("realizations")
    for index, realization in enumerate(case.realizations):
        member = realizations.create_group(str(index))
        put_values(member, name=realization.name, weight=realization.weight)
        write_model(member, realization.model, paths)
    _write_settings(file.create_group("settings"), case, paths)


def read_case(file: h5py.Group, folder: Path | None) -> Case:
    group, settings = file["case"], file["settings"]
    former, path = value(group, "run_folder"), value(group, "path")
    paths = Paths((folder or Path()).resolve(), Path(former) if former else None)
    sources = zip(texts(group["sources"], "path"), texts(group["sources"], "sha256"), strict=True)
    return Case(
        name=value(group, "name"),
        realizations=tuple(
            Realization(
                name=value(r, "name"), weight=value(r, "weight"), model=read_model(r, paths)
            )
            for r in numbered(group["realizations"])
        ),
        lower=array(group, "lower"),
        upper=array(group, "upper"),
        initial_plan=array(group, "initial_plan"),
        economics=_read_economics(group["economics"]),
        caps=tuple(
            Cap(name=value(cap, "name"), wells=numbers(cap, "wells"), rates=numbers(cap, "rates"))
            for cap in numbered(group["caps"])
        ),
        max_change=array(group, "max_change"),
        settings=_read_settings(settings, paths),
        simulator=value(settings, "simulator"),
        flow=FlowOptions(
            program=value(settings, "flow_program"),
            arguments=texts(settings, "flow_arguments"),
            time_limit=value(settings, "flow_time_limit"),
        ),
        path=paths.found(path) if path else None,
        sources={paths.found(source): digest for source, digest in sources},
        warnings=texts(group, "warnings"),
    )


def _write_economics(group: h5py.Group, economics: Economics) -> None:
    put_values(group, discount_rate=economics.discount_rate)
    put_arrays(
        group,
        days=economics.days,
        oil_price=economics.oil_price,
        water_production_cost=economics.water_production_cost,
        water_injection_cost=economics.water_injection_cost,
        gas_price=economics.gas_price,
    )


def _read_economics(group: h5py.Group) -> Economics:
    return Economics(
        discount_rate=value(group, "discount_rate"),
        days=numbers(group, "days"),
        oil_price=numbers(group, "oil_price"),
        water_production_cost=numbers(group, "water_production_cost"),
        water_injection_cost=numbers(group, "water_injection_cost"),
        gas_price=numbers(group, "gas_price"),
    )


def _write_settings(group: h5py.Group, case: Case, paths: Paths) -> None:
    settings = case.settings
    if settings.grouping and Path(settings.grouping) in case.sources:
        put_values(group, grouping_file=paths.stored(Path(settings.grouping)))
    else:
        put_values(group, grouping=settings.grouping)
    put_values(
        group,
        method=settings.method,
        group_optimizer=settings.group_optimizer,
        population=settings.population,
        generations=settings.generations,
        budget=settings.budget,
        seed=settings.seed,
        noise=settings.noise,
        simulator=case.simulator,
        flow_program=case.flow.program,
        flow_time_limit=case.flow.time_limit,
    )
    put_texts(group, flow_arguments=case.flow.arguments)


def _read_settings(group: h5py.Group, paths: Paths) -> Settings:
    file = value(group, "grouping_file")
    return Settings(
        method=value(group, "method"),
        grouping=str(paths.found(file)) if file else value(group, "grouping"),
        group_optimizer=value(group, "group_optimizer"),
        population=value(group, "population"),
        generations=value(group, "generations"),
        budget=value(group, "budget"),
        seed=value(group, "seed"),
        noise=value(group, "noise"),
    )
