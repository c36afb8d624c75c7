"""The models of a case that describes its own 2-D reservoir, one for each realization."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.faults import barriers, fault_lines, lie_on, with_faults
from reservoir_opt.case.grid.map_files import Map
from reservoir_opt.case.grid.maps import MapReader
from reservoir_opt.case.grid.placement import Placement, placements
from reservoir_opt.case.grid.relperm import build_relperm
from reservoir_opt.case.grid.rock import build_grid, why_inactive, with_own_rock
from reservoir_opt.case.history import of_wells
from reservoir_opt.case.past import past_of
from reservoir_opt.case.schema import CaseSpec, FaultSpec, GridSpec, MapSpec, RealizationSpec
from reservoir_opt.case.timeline import DEFAULT_START, check_schedule
from reservoir_opt.case.wells.controls import table_wells
from reservoir_opt.case.wells.operation import ControlledWell
from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.properties import KEYWORDS
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.size_limits import MAX_ENSEMBLE_CELLS, check_size
from simulators.frame import Frame
from simulators.maps import Fluid, Grid, MapModel
from simulators.model import FIELD, METRIC, Model, Schedule, Units


@dataclass(frozen=True)
class Field:
    models: Sequence[Model]  # by realization
    wells: Sequence[ControlledWell]
    has_gas: bool = False
    maps: Sequence[MapModel] = ()  # the same models, where we have read their rock ourselves
    observations: Observations | None = None  # a deck's own


def grid_field(files: CaseFiles, spec: CaseSpec, table: Observations | None = None) -> Field:
    if spec.simulator.controls_include or any(r.files for r in spec.realizations):
        raise files.error("controls_include and files belong to a deck. Set simulator.deck.")
    grid, initial = files.need(spec.grid, "[grid]"), files.need(spec.initial, "[initial]")
    units = METRIC if files.need(spec.units, 'units ("metric" or "field")') == "metric" else FIELD
    oil = Fluid(**files.need(spec.oil, "[oil]").model_dump())
    water = Fluid(**files.need(spec.water, "[water]").model_dump())
    if grid.rock_compressibility + min(oil.compressibility, water.compressibility) == 0:
        raise files.error(
            "wells on rate control have no solution without compressibility. "
            "Give grid.rock_compressibility, or both fluids' compressibility, above 0."
        )
    relperm = build_relperm(files, files.need(spec.relperm, "[relperm]"))

    reader = MapReader(files, units, grid)
    realizations = spec.realizations or (RealizationSpec(),)
    curves = [build_relperm(files, own.relperm) if own.relperm else relperm for own in realizations]
    specs = [_map_specs(files, grid, initial.water_saturation, own) for own in realizations]
    read = []
    for own, its in zip(specs, curves, strict=True):
        rock = reader.read(own, saturation=float(its.sw[0]))
        check_size(
            files.path,
            math.prod(reader.shape) * len(specs),
            MAX_ENSEMBLE_CELLS,
            "cells × realizations",
        )
        read.append(rock.maps)
        if len(read) == 1:
            sealed = barriers(files, grid, reader, own, rock.weights)
    options = placements(files, grid, reader.shape, reader.leader, reader.headers)
    rocks = [build_grid(files, maps, options[0].frame, grid.rock_compressibility) for maps in read]
    rocks = [
        (with_own_rock(files, reader.sources, rock, own), sw)
        for (rock, sw), own in zip(rocks, realizations, strict=True)
    ]
    faults = fault_lines(files, grid, units)
    times = spec.schedule
    schedule = Schedule(times.start or DEFAULT_START, times.periods, times.report_step)
    placed, entries = _placed(files, spec, rocks[0][0], options, faults, units, schedule)
    check_schedule(files, schedule, len(entries))
    multx, multy = with_faults(files, faults, placed.frame, sealed)
    rocks = [(replace(_on(rock, placed.frame), multx=multx, multy=multy), sw) for rock, sw in rocks]
    for number, ((cells, _), maps) in enumerate(zip(rocks, read, strict=True), 1):
        _check_wells(entries, cells, maps, f" in realization {number}" * (len(rocks) > 1))
    wells = tuple(entry.well for entry in entries)
    past = None
    if table:
        past = past_of(of_wells(files, table, wells), entries, schedule.start, initial.pressure)
    models = [
        MapModel(
            units=units,
            wells=wells,
            schedule=schedule,
            grid=rock,
            oil=oil,
            water=water,
            relperm=its,
            initial_pressure=initial.pressure,
            initial_water_saturation=sw,
            past=past,
        )
        for (rock, sw), its in zip(rocks, curves, strict=True)
    ]
    return Field(models, entries, maps=models)


def _placed(
    files: CaseFiles,
    spec: CaseSpec,
    rock: Grid,
    options: Sequence[Placement],
    faults: Sequence[FaultSpec],
    units: Units,
    schedule: Schedule,
) -> tuple[Grid, Sequence[ControlledWell]]:
    """The grid at the first place where the wells and faults lie on it, and those wells."""

    def fit(option: Placement) -> tuple[Grid, Sequence[ControlledWell], list[str]]:
        grid, trial = _on(rock, option.frame), replace(files, warnings=[])
        return grid, table_wells(trial, spec.wells, grid, units, schedule), trial.warnings

    errors = []
    for option in sorted(options, key=lambda option: not lie_on(faults, option.frame)):
        try:
            found, warning = fit(option), option.warning
            break
        except InputError as error:
            errors.append(error)
    else:
        raise errors[0]
    rival = options[-1]
    if rival.doubt and rival is not option and lie_on(faults, rival.frame):
        with suppress(InputError):
            grid, wells, _ = other = fit(rival)
            _check_wells(wells, grid, {}, "")
            theirs, ours = ([(e.well.i, e.well.j) for e in own] for own in (wells, found[1]))
            if len(theirs) >= len(ours) and (faults or theirs != ours):
                found, warning = other if rival.prevails else found, rival.doubt
    grid, wells, warnings = found
    files.warnings.extend(filter(None, [warning, *warnings]))
    return grid, wells


def _on(grid: Grid, frame: Frame) -> Grid:
    return replace(grid, origin=frame.origin, rotation=frame.rotation, mirrored=frame.mirrored)


def _map_specs(
    files: CaseFiles, grid: GridSpec, saturation: MapSpec | None, realization: RealizationSpec
) -> dict[str, MapSpec]:
    fallback = {"water_saturation": saturation}
    if grid.cell_size and len(grid.cell_size) == 3:
        fallback["thickness"] = MapSpec(value=grid.cell_size[2])
    specs = {
        key: getattr(realization, key) or getattr(grid, key, None) or fallback.get(key)
        for key in KEYWORDS
    }
    for key in ("permeability", "porosity"):
        files.need(specs[key], f"grid.{key}")
    return {key: spec for key, spec in specs.items() if spec}


def _check_wells(
    entries: Sequence[ControlledWell], grid: Grid, maps: Mapping[str, Map], realization: str
) -> None:
    for entry in entries:
        well = entry.well
        if not grid.active[well.j, well.i]:
            raise InputError(
                f"{entry.where}: {well.name} is in an inactive cell{realization} (i = {well.i + 1},"
                f" j = {well.j + 1}). {why_inactive(maps, well.i, well.j)}"
            )
        ratio = math.sqrt(grid.permy[well.j, well.i] / grid.permx[well.j, well.i])
        peaceman = 0.28 * math.hypot(ratio * grid.dx, grid.dy) / (1 + ratio)
        if math.log(peaceman / well.radius) + well.skin <= 0:
            raise InputError(
                f"{entry.where}: with the radius {well.radius:g} and the skin {well.skin:g}, "
                f"{well.name} is too wide for its cell, whose Peaceman radius is {peaceman:.3g}. "
                "Check the radius's unit, or raise the skin."
            )
