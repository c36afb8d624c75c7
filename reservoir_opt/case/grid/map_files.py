"""One property from its file: without its nulls, in the case's units, and laid out as told."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.orientation import as_stated, scaled
from reservoir_opt.case.schema import FileSpec, MapSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.arrays import read_hdf5, read_npy
from reservoir_opt.readers.maps.file_map import FileMap, Header, Layers, chosen_layers
from reservoir_opt.readers.maps.formats import SURFACES, format_of, text_of
from reservoir_opt.readers.maps.grdecl.file import Grdecl
from reservoir_opt.readers.maps.grdecl.geometry import Irregular
from reservoir_opt.readers.maps.gslib import read_gslib
from reservoir_opt.readers.maps.matrices import read_sheet_matrix, read_text_matrix
from reservoir_opt.readers.maps.nulls import equal_to, usual_nulls
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.units import FRACTION, conversion
from simulators.model import Floats, Units

_ONLY_FOR = {"sheet": ["workbook"], "dataset": ["HDF5"], "keyword": ["GRDECL", "GSLIB", "HDF5"]}


@dataclass(frozen=True, eq=False)
class Map:
    values: Floats  # [j, i], or [layer, j, i] until it is averaged
    name: str  # the key, and the file if there is one
    header: Header | None = None  # in the case's units
    form: str = ""  # of its file
    south_first: bool = False  # as the file or the case has said

    @property
    def indexed(self) -> bool:
        """Whether it is in the I and J of a simulation grid."""
        return self.form == "GRDECL"

    @property
    def may_lie_anywhere(self) -> bool:
        """Stored cases name these formats with `cell_size`, whatever origin their headers have."""
        return self.form in ("Esri", "GRDECL", "workbook")


def layers_of(spec: MapSpec) -> Layers:
    return (spec.layer, spec.layer) if spec.layer else spec.layers


class MapFiles:
    """`sized` is whether the case gives the cells' size. A GRDECL file is lexed only once."""

    def __init__(self, files: CaseFiles, units: Units, sized: bool) -> None:
        self._files, self._units, self._sized = files, units, sized
        self._grdecls: dict[str, Grdecl] = {}

    def read(self, key: str, spec: MapSpec, shape: tuple[int, ...]) -> Map:
        source = self._files.source(spec, key)
        name, form = f"{source} ({key})", format_of(source)
        if form == "matrix" and spec.keyword:
            form = "GRDECL"
        shape = shape[::-1] if spec.transpose else shape
        found = self._from_file(source, form, key, spec, shape)
        values = found.values[0] if found.values.shape[:-2] == (1,) else found.values
        check_size(name, math.prod(values.shape[-2:]), MAX_CELLS, "cells")
        if 1 in values.shape and shape and values.size == math.prod(shape) and not found.header:
            values = values.reshape(shape)
        null = usual_nulls(values, permeability=key.startswith("permeability"))
        if spec.null is not None:
            null |= equal_to(values, spec.null)
        values = self._converted(name, key, np.where(null, np.nan, values), spec.unit or found.unit)
        for option, forms in _ONLY_FOR.items():
            if getattr(spec, option) and form not in forms:
                source.warn(f"{name}: `{option}` has no effect on this format. Remove it.")
        if spec.first_row == "north" and found.south_first and form not in ("Esri", "ZMAP+"):
            source.warn(f"{name} states its own order, so `first_row` has no effect. Remove it.")
        found = as_stated(replace(found, values=values), spec)
        header = found.header
        if header and (unit := spec.xy_unit or header.unit):
            header = scaled(header, *self._factors(name, unit, self._units.length, "xy_unit"))
        return Map(found.values, name, header, form, found.south_first)

    def constant(self, key: str, spec: MapSpec, shape: tuple[int, ...]) -> Map:
        name = f"{self._files.path}, {key}"
        return Map(self._converted(name, key, np.full(shape, spec.value), spec.unit), name)

    def grdecl(self, spec: FileSpec, source: Source) -> Grdecl:
        if spec.file not in self._grdecls:
            self._grdecls[spec.file] = Grdecl(source)
            self._files.used.extend(map(Path, self._grdecls[spec.file].files))
        return self._grdecls[spec.file]

    def keep_only(self, named: Collection[str]) -> None:
        """Let go of the text of other realizations' files."""
        self._grdecls = {name: file for name, file in self._grdecls.items() if name in named}

    def with_thickness(self, specs: Iterable[MapSpec]) -> MapSpec | None:
        """How to read the thickness from the first of these files that has one."""
        for spec in specs:
            if spec.file in self._grdecls and self._grdecls[spec.file].has_thickness:
                return spec.model_copy(update={"keyword": None, "unit": None})
        return None

    def record_unread(
        self,
        specs: Mapping[str, MapSpec],
        keys: Collection[str],
        shape: tuple[int, ...],
        placed: bool,
    ) -> None:
        for spec in {spec.file: spec for spec in specs.values()}.values():
            if spec.file in self._grdecls:
                own = shape[::-1] if spec.transpose else shape
                self._grdecls[spec.file].record_unread(keys, layers_of(spec), own, placed)

    def _from_file(
        self, source: Source, form: str, key: str, spec: MapSpec, shape: tuple[int, ...]
    ) -> FileMap:
        layers = layers_of(spec)
        if form == "GRDECL":
            return self._from_grdecl(source, key, spec, shape)
        if form == "GSLIB":
            return read_gslib(source, text_of(source), key, spec.keyword, layers, shape)
        if form == "HDF5":
            return read_hdf5(source, key, spec.dataset or spec.keyword, layers)
        source.read_as(f"{form} values", key)
        if form == "NumPy":
            return read_npy(source, layers)
        chosen_layers(source, layers, 1, 1)
        if form in SURFACES:
            return SURFACES[form](source, text_of(source))
        return read_sheet_matrix(source) if form == "workbook" else read_text_matrix(source)

    def _from_grdecl(
        self, source: Source, key: str, spec: MapSpec, shape: tuple[int, ...]
    ) -> FileMap:
        file, layers = self.grdecl(spec, source), layers_of(spec)
        found = file.read(key, spec.keyword, layers, shape, spec.null)
        try:
            header = file.header(layers, found.values.shape[-2:], self._units.length)
            return replace(found, header=header)
        except Irregular as fault:
            if not self._sized:
                raise InputError(
                    f"{source} gives no cell size, as {fault}. Give grid.cell_size to treat the "
                    "cells as equal, or name a deck with this grid as simulator.deck."
                ) from None
            source.warn(
                f"{source}: {fault}. Its cells are taken to be equal, of grid.cell_size, so give "
                "the wells by i and j. For the true cells, name a deck as simulator.deck."
            )
        except InputError as error:
            if not self._sized:
                raise
            source.warn(f"grid.cell_size was not checked against its file. {error}")
        return found

    def _converted(self, name: str, key: str, values: Floats, unit: str | None) -> Floats:
        if not unit:
            return values
        own = {"permeability": "mD", "permeability_y": "mD", "thickness": self._units.length}
        times, over = self._factors(name, unit, own.get(key, FRACTION), "unit")
        return values * times / over

    @staticmethod
    def _factors(name: str, given: str, wanted: str, option: str) -> tuple[float, float]:
        try:
            return conversion(given, wanted)
        except ValueError as error:
            raise InputError(f"{name}: {error} Or set its `{option}` in the case.") from None
