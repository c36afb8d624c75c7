"""A realization's model or deck in HDF5. The stored names are a format: never change one."""

import datetime
import math
import os
from dataclasses import dataclass
from pathlib import Path

import h5py

from reservoir_opt.runs.hdf5 import (
    array,
    numbers,
    put_arrays,
    put_texts,
    put_values,
    texts,
    value,
)
from simulators.deck.model import Deck, PlanView
from simulators.model import FIELD, METRIC, Fluid, Grid, Model, RelPerm, Schedule, Well


@dataclass(frozen=True)
class Paths:
    """Paths are stored relative to the run folder, which may move with its case or without it."""

    folder: Path
    former_folder: Path | None = None

    def stored(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path.absolute(), self.folder)).as_posix()
        except ValueError:  # on another Windows drive
            return path.absolute().as_posix()

    def found(self, stored: str) -> Path:
        here = Path(os.path.normpath(self.folder / stored))
        if here.exists() or self.former_folder is None:
            return here
        return Path(os.path.normpath(self.former_folder / stored))


def write_model(group: h5py.Group, model: Model | Deck, paths: Paths) -> None:
    put_values(group, units=model.units.name)
    _write_wells(group.create_group("wells"), model.wells)
    schedule = group.create_group("schedule")
    put_values(
        schedule, start=model.schedule.start.isoformat(), report_step=model.schedule.report_step
    )
    put_arrays(schedule, periods=model.schedule.periods)
    if isinstance(model, Deck):
        _write_deck(group.create_group("deck"), model, paths)
        return
    _write_grid(group.create_group("grid"), model.grid)
    _write_fluid(group.create_group("oil"), model.oil)
    _write_fluid(group.create_group("water"), model.water)
    table = model.relperm
    put_arrays(group.create_group("relperm"), sw=table.sw, krw=table.krw, kro=table.kro)
    put_values(group, initial_pressure=model.initial_pressure)
    put_arrays(group, initial_water_saturation=model.initial_water_saturation)


def read_model(group: h5py.Group, paths: Paths) -> Model | Deck:
    units = {"metric": METRIC, "field": FIELD}[value(group, "units")]
    wells = _read_wells(group["wells"])
    schedule = Schedule(
        start=datetime.date.fromisoformat(value(group["schedule"], "start")),
        periods=numbers(group["schedule"], "periods"),
        report_step=value(group["schedule"], "report_step"),
    )
    if "deck" in group:
        deck = group["deck"]
        files = zip(texts(deck, "include_names"), texts(deck, "include_paths"), strict=True)
        return Deck(
            path=paths.found(value(deck, "path")),
            units=units,
            wells=wells,
            schedule=schedule,
            controls_include=value(deck, "controls_include"),
            files={name: paths.found(path) for name, path in files},
            plan_view=_read_plan_view(deck["plan_view"]) if "plan_view" in deck else None,
        )
    table = group["relperm"]
    return Model(
        units=units,
        grid=_read_grid(group["grid"]),
        oil=_read_fluid(group["oil"]),
        water=_read_fluid(group["water"]),
        relperm=RelPerm(sw=array(table, "sw"), krw=array(table, "krw"), kro=array(table, "kro")),
        initial_pressure=value(group, "initial_pressure"),
        initial_water_saturation=array(group, "initial_water_saturation"),
        wells=wells,
        schedule=schedule,
    )


def _write_deck(group: h5py.Group, deck: Deck, paths: Paths) -> None:
    put_values(group, path=paths.stored(deck.path), controls_include=deck.controls_include)
    put_texts(group, include_names=deck.files, include_paths=map(paths.stored, deck.files.values()))
    if view := deck.plan_view:
        put_arrays(
            group.create_group("plan_view"), x=view.x, y=view.y, permeability=view.permeability
        )


def _read_plan_view(group: h5py.Group) -> PlanView:
    return PlanView(
        x=array(group, "x"), y=array(group, "y"), permeability=array(group, "permeability")
    )


def _write_wells(group: h5py.Group, wells: tuple[Well, ...]) -> None:
    put_texts(
        group,
        name=(well.name for well in wells),
        type=(well.kind for well in wells),
        control=(well.control for well in wells),
    )
    put_arrays(
        group,
        i=[well.i + 1 for well in wells],
        j=[well.j + 1 for well in wells],
        x=[well.x for well in wells],
        y=[well.y for well in wells],
        bhp_limit=[math.nan if well.bhp_limit is None else well.bhp_limit for well in wells],
        radius=[well.radius for well in wells],
        skin=[well.skin for well in wells],
    )


def _read_wells(group: h5py.Group) -> tuple[Well, ...]:
    columns = [texts(group, name) for name in ("name", "type", "control")]
    columns += [
        numbers(group, name) for name in ("i", "j", "x", "y", "bhp_limit", "radius", "skin")
    ]
    return tuple(
        Well(
            name=name,
            kind=kind,
            control=control,
            i=i - 1,
            j=j - 1,
            x=x,
            y=y,
            bhp_limit=None if math.isnan(limit) else limit,
            radius=radius,
            skin=skin,
        )
        for name, kind, control, i, j, x, y, limit, radius, skin in zip(*columns, strict=True)
    )


def _write_grid(group: h5py.Group, grid: Grid) -> None:
    put_values(group, dx=grid.dx, dy=grid.dy, rock_compressibility=grid.rock_compressibility)
    put_arrays(
        group,
        origin=grid.origin,
        thickness=grid.thickness,
        permx=grid.permx,
        permy=grid.permy,
        porosity=grid.porosity,
        net_to_gross=grid.net_to_gross,
        active=grid.active,
        multx=grid.multx,
        multy=grid.multy,
    )


def _read_grid(group: h5py.Group) -> Grid:
    return Grid(
        dx=value(group, "dx"),
        dy=value(group, "dy"),
        rock_compressibility=value(group, "rock_compressibility"),
        origin=numbers(group, "origin"),
        thickness=array(group, "thickness"),
        permx=array(group, "permx"),
        permy=array(group, "permy"),
        porosity=array(group, "porosity"),
        net_to_gross=array(group, "net_to_gross"),
        active=array(group, "active"),
        multx=array(group, "multx"),
        multy=array(group, "multy"),
    )


def _write_fluid(group: h5py.Group, fluid: Fluid) -> None:
    put_values(
        group,
        viscosity=fluid.viscosity,
        compressibility=fluid.compressibility,
        volume_factor=fluid.volume_factor,
    )


def _read_fluid(group: h5py.Group) -> Fluid:
    return Fluid(
        viscosity=value(group, "viscosity"),
        compressibility=value(group, "compressibility"),
        volume_factor=value(group, "volume_factor"),
    )
