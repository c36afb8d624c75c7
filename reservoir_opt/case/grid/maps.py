"""Grid properties, each a number or a file of any format, as `[j, i]` maps in the case's units."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import MapSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import squeezed
from reservoir_opt.readers.maps.arrays import check_layer, read_hdf5, read_npy
from reservoir_opt.readers.maps.grdecl import Grdecl, UnknownShape, is_grdecl
from reservoir_opt.readers.maps.matrices import FileMap, read_sheet_matrix, read_text_matrix
from reservoir_opt.readers.sheets import is_workbook
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.units import FRACTION, conversion
from simulators.model import Floats, Units

KEYWORDS = {
    "permeability": ("PERMX", "PERM", "PERMI", "KX"),
    "permeability_y": ("PERMY", "PERMJ", "KY"),
    "porosity": ("PORO", "PHI"),
    "thickness": ("DZ",),
    "net_to_gross": ("NTG",),
    "active": ("ACTNUM",),
    "water_saturation": ("SWAT", "SWATINIT", "SW"),
}
_BARRIERS = ("FAULTS", "MULTX", "MULTY")


@dataclass(frozen=True, eq=False)
class Map:
    values: Floats
    name: str  # the key, and the file if there is one


class MapReader:
    """Reads the maps of one grid. Realizations that name the same file share its array."""

    def __init__(self, files: CaseFiles, units: Units, cells: tuple[int, int] | None) -> None:
        self._files, self._units = files, units
        self._shape: tuple[int, ...] = cells[::-1] if cells else ()
        self._shape_from = "grid.cells"
        self._read: dict[tuple[str, MapSpec], Map] = {}
        if cells:
            check_size(f"{files.path}, grid.cells", cells[0] * cells[1], MAX_CELLS, "cells")

    def read(self, specs: Mapping[str, MapSpec]) -> dict[str, Map]:
        waiting = []
        for key in sorted(specs, key=lambda key: not specs[key].file):
            try:
                self._map(key, specs)
            except UnknownShape:
                waiting.append(key)  # a later file may give the shape
        return {key: self._map(key, specs) for key in [*waiting, *specs]}

    def _map(self, key: str, specs: Mapping[str, MapSpec]) -> Map:
        spec = specs[key]
        if (key, spec) not in self._read:
            if spec.value is None:
                source = self._files.source(spec, key)
                name, found = f"{source} ({key})", self._from_file(source, key, specs)
                values = self._fitted(name, self._oriented(found, spec))
            elif self._shape:
                name, found = (
                    f"{self._files.path}, {key}",
                    FileMap(np.full(self._shape, spec.value)),
                )
                values = found.values
            else:
                raise UnknownShape(
                    f"{self._files.path}: no map gives the grid's size. "
                    "Set cells = [nx, ny] under [grid]."
                )
            self._read[key, spec] = Map(self._converted(name, key, values, spec, found), name)
        return self._read[key, spec]

    def _from_file(self, source: Source, key: str, specs: Mapping[str, MapSpec]) -> FileMap:
        spec, head = specs[key], source.head()
        if head.startswith(b"\x93NUMPY"):
            return read_npy(source, spec.layer)
        if head.startswith(b"\x89HDF") or source.path.suffix.lower() in (".h5", ".hdf5"):
            usual = set(map(squeezed, (key, *KEYWORDS[key])))
            return read_hdf5(source, spec.dataset or spec.keyword, usual, spec.layer)
        if source.path.suffix.lower() == ".npz":
            raise InputError(f"{source} is an archive of arrays. Save the one with numpy.save.")
        if not is_workbook(source) and (spec.keyword or is_grdecl(source)):
            file = Grdecl(source)
            shape = self._shape[::-1] if spec.transpose else self._shape
            self._warn_of_unread(source, file, specs)
            if "first_row" not in spec.model_fields_set and file.runs_south():
                source.warn(
                    f"{source} has J = 1 in the north. For wells at map positions, set "
                    'first_row = "north" on its maps; for wells in its own I and J, "south".'
                )
            return file.read(KEYWORDS[key], spec.keyword, spec.layer, shape)
        check_layer(source, spec.layer, 1)
        return read_sheet_matrix(source) if is_workbook(source) else read_text_matrix(source)

    def _warn_of_unread(self, source: Source, file: Grdecl, specs: Mapping[str, MapSpec]) -> None:
        for key in ("active", "permeability_y", "net_to_gross"):
            if key not in specs and KEYWORDS[key][0] in file.names:
                source.warn(
                    f"{source} also has {KEYWORDS[key][0]}, which is not read. "
                    f"To use it, name the file as grid.{key} too."
                )
        for name in (name for name in _BARRIERS if name in file.names):
            source.warn(f"{source} also has {name}, which is not read. Use grid.faults for it.")

    def _oriented(self, found: FileMap, spec: MapSpec) -> Floats:
        values = found.values
        if 1 in values.shape and self._shape and values.size == np.prod(self._shape):
            values = values.reshape(self._shape[::-1] if spec.transpose else self._shape)
        values = values.T if spec.transpose else values
        return values[::-1] if spec.first_row == "north" or found.north_first else values

    def _fitted(self, name: str, values: Floats) -> Floats:
        check_size(name, values.size, MAX_CELLS, "cells")
        if not self._shape:
            self._shape, self._shape_from = values.shape, name
            if values.shape[1] == 1 < values.shape[0]:
                self._files.warn(
                    f"{name} has one column, so the grid is one cell wide. If it lists a whole "
                    "map, set cells = [nx, ny] under [grid]."
                )
        if values.shape != self._shape:
            swapped = values.shape == self._shape[::-1]
            raise InputError(
                f"{name} has {values.shape[1]} × {values.shape[0]} cells (columns × rows), but "
                f"{self._shape_from} has {self._shape[1]} × {self._shape[0]}. "
                + ("If its rows run along y, set transpose = true." if swapped else "Match them.")
            )
        return values

    def _converted(
        self, name: str, key: str, values: Floats, spec: MapSpec, found: FileMap
    ) -> Floats:
        unit = spec.unit or found.unit
        if unit:
            own = {"permeability": "mD", "permeability_y": "mD", "thickness": self._units.length}
            try:
                times, over = conversion(unit, own.get(key, FRACTION))
            except ValueError as error:
                raise InputError(f"{name}: {error} Or set its `unit` in the case.") from None
            values = values * times / over
        return np.ascontiguousarray(values)
