"""Grid properties, each a number or a file of any format, as `[j, i]` maps in the case's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.layers import averaged, flow_weights
from reservoir_opt.case.grid.map_files import Map, MapFiles
from reservoir_opt.case.grid.orientation import aligned, describe, runs_south
from reservoir_opt.case.schema import GridSpec, MapSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.file_map import Header, UnknownShape
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from simulators.model import Floats, Units

_THICKNESS_TOLERANCE = 0.05  # a mean thickness typed by hand is rounded


@dataclass(frozen=True, eq=False)
class RockMaps:
    """One realization's maps, and the share of each layer in a column's flow."""

    maps: dict[str, Map]
    weights: Floats | None


class MapReader:
    """Reads the maps of one grid. Realizations that name the same file share its array."""

    def __init__(self, files: CaseFiles, units: Units, grid: GridSpec) -> None:
        self._files, self._grid, self.units = files, grid, units
        self.sources = MapFiles(files, units, sized=grid.cell_size is not None)
        self.shape: tuple[int, ...] = grid.cells[::-1] if grid.cells else ()
        self._shape_from = "grid.cells"
        self._hint = self.shape  # by which a plain list of values is cut into rows
        self._read: dict[tuple[str, MapSpec], Map] = {}
        self._fitted: dict[tuple[str, MapSpec], Map] = {}
        self.leader: Map | None = None  # the map whose i and j are the grid's
        self.headers: dict[Header, str] = {}  # each with the name of a map that has it
        if grid.cells:
            check_size(f"{files.path}, grid.cells", math.prod(grid.cells), MAX_CELLS, "cells")

    def read(self, specs: Mapping[str, MapSpec], saturation: float) -> RockMaps:
        """`saturation` serves where `specs` has none."""
        named = {"", *(spec.file for spec in specs.values())}
        self._read = {item: found for item, found in self._read.items() if item[1].file in named}
        self._fitted = {item: found for item, found in self._fitted.items() if item in self._read}
        self.sources.keep_only(named)
        own = {key: spec for key, spec in specs.items() if spec.file}
        self._read_files(own)
        placed = [m for item in own.items() if (m := self._read[item]).header and m.header.placed]
        self.leader = self.leader or max(placed, key=lambda found: found.indexed, default=None)
        maps = {key: self._on_grid(key, spec) for key, spec in own.items()}
        if not self.shape:
            raise UnknownShape(
                f"{self._files.path}: no map gives the grid's size. "
                "Set cells = [nx, ny] under [grid]."
            )
        numbers = {key: spec.value for key, spec in specs.items() if not spec.file}
        for key, value in ({"water_saturation": saturation} | numbers).items():
            if key not in maps:
                maps[key] = self._constant(key, specs.get(key) or MapSpec(value=value))
        heights = self._heights(own, maps)
        has_place = bool(self.leader or {"origin", "rotation"} & self._grid.model_fields_set)
        self.sources.record_unread(own, specs.keys(), self.shape, has_place)
        return RockMaps(averaged(self._files, maps, heights), flow_weights(maps, heights))

    def _read_files(self, specs: Mapping[str, MapSpec]) -> None:
        waiting = []
        for key, spec in specs.items():
            try:
                self._read_file(key, spec)
            except UnknownShape:
                waiting.append((key, spec))  # a later file may give the shape
        for key, spec in waiting:
            self._read_file(key, spec)

    def _read_file(self, key: str, spec: MapSpec) -> Map:
        if (key, spec) not in self._read:
            self._read[key, spec] = self.sources.read(key, spec, self._hint)
            self._hint = self._hint or self._read[key, spec].values.shape[-2:]
        return self._read[key, spec]

    def _constant(self, key: str, spec: MapSpec) -> Map:
        if (key, spec) not in self._read:
            self._read[key, spec] = self.sources.constant(key, spec, self.shape)
        return self._read[key, spec]

    def _heights(self, specs: Mapping[str, MapSpec], maps: dict[str, Map]) -> Floats | None:
        """Each layer's thickness, if a file gives it. It also fills in a missing thickness."""
        given = maps.get("thickness")
        most = max(found.values.ndim for found in maps.values())
        if given and "thickness" in specs and given.values.ndim == most:
            return given.values
        spec = self.sources.with_thickness(specs.values())
        if spec is None:
            self._files.need(given, "grid.thickness")
            return None
        try:
            self._read_file("thickness", spec)
            found = self._on_grid("thickness", spec)
        except InputError as error:
            if given is None:
                raise
            self._files.warn(f"The thickness was not checked against its file. {error}")
            return None
        columns = np.nansum(found.values.reshape(-1, *self.shape), axis=0)
        own = columns[columns > 0].mean() if columns.any() else 0.0
        if given is None:
            maps["thickness"] = found
        elif (
            "thickness" not in specs and abs(given.values.mean() - own) > _THICKNESS_TOLERANCE * own
        ):
            self._files.warn(
                f"{found.name} is {own:.4g} on average, but the case's thickness of "
                f"{given.values.mean():.4g} is used. Leave that out to use the file's."
            )
        return found.values

    def _on_grid(self, key: str, spec: MapSpec) -> Map:
        if (key, spec) not in self._fitted:
            found = self._turned(self._read[key, spec])
            self._check_shape(found)
            if found.header:
                self.headers.setdefault(found.header, found.name)
            self._fitted[key, spec] = replace(found, values=np.ascontiguousarray(found.values))
        return self._fitted[key, spec]

    def _turned(self, found: Map) -> Map:
        """With the rows and columns of the leader, which may count them from another corner."""
        leader = self.leader
        if leader is None or leader.header is None or found is leader:
            return found
        if found.header and found.header.placed:
            values = aligned(found.values, found.header, leader.header)
            if values is not None:
                return replace(found, values=values, header=None)
            apart = (
                f"{found.name} has {describe(found.header.frame)}, but {leader.name} has "
                f"{describe(leader.header.frame)}."
            )
            stated = "origin" in self._grid.model_fields_set
            loose = found.may_lie_anywhere and leader.may_lie_anywhere
            alike = found.header.frame.axes == leader.header.frame.axes
            if not (self._grid.cell_size and (stated or (loose and alike))):
                raise InputError(
                    f"{apart} Export them on one grid or, to lay them cell on cell, give "
                    "grid.cell_size and grid.origin."
                )
            if not stated:
                self._files.warn(f"{apart} They are laid cell on cell. Export them on one grid.")
        elif runs_south(leader.header.frame) and found.south_first:
            return replace(found, values=found.values[..., ::-1, :])
        elif runs_south(leader.header.frame) and not found.indexed:
            self._files.warn(
                f"{found.name} was read with its first row at J = 1 of {leader.name}, which is in "
                'the north. Say which it is, with first_row = "north" or "south".'
            )
        return found

    def _check_shape(self, found: Map) -> None:
        shape = found.values.shape[-2:]
        if not self.shape:
            self.shape, self._shape_from = shape, found.name
            if shape[1] == 1 < shape[0] and not found.header:
                self._files.warn(
                    f"{found.name} has one column, so the grid is one cell wide. If it lists a "
                    "whole map, set cells = [nx, ny] under [grid]."
                )
        if shape != self.shape:
            remedy = "Match them."
            if shape == self.shape[::-1]:
                remedy = "If the rows of a map without a header run along y, set transpose = true."
                if found.header and self._shape_from == "grid.cells":
                    remedy = "Leave out grid.cells."
            elif abs(shape[0] - self.shape[0]) == abs(shape[1] - self.shape[1]) == 1:
                remedy += " Each node of a surface is a cell's centre here, not its corner."
            raise InputError(
                f"{found.name} has {shape[1]} × {shape[0]} cells (columns × rows), but "
                f"{self._shape_from} has {self.shape[1]} × {self.shape[0]}. {remedy}"
            )
