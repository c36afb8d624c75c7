"""What each of a user's files is, and how its maps can be read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.map_files import Map, MapFiles
from reservoir_opt.case.grid.relperm import build_relperm
from reservoir_opt.case.schema import FileSpec, MapSpec, RelPermSpec
from reservoir_opt.case.wells.columns import read_wells_table
from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import opening_text
from reservoir_opt.readers.maps.file_map import UnknownShape
from reservoir_opt.readers.maps.formats import format_of
from reservoir_opt.readers.maps.properties import KEYWORDS
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.sheets import is_workbook, open_workbook
from reservoir_opt.readers.source import Source
from simulators.model import Units

_WORDS = {  # in a file's or a sheet's name. One with none of them is taken for permeability
    "permeability_y": "permy permj ky",
    "porosity": "poro porosity phi phie phit por",
    "net_to_gross": "ntg net nettogross",
    "thickness": "thickness thick dz h isochore isopach",
    "active": "actnum active mask",
    "water_saturation": "sw swi swat swatinit saturation",
}
_SEVERAL_PROPERTIES = ("GRDECL", "GSLIB", "HDF5")


@dataclass(frozen=True)
class FoundMap:
    key: str
    spec: dict[str, Any]  # as in a case file, but with the file's full path
    map: Map | None  # None for a list of values that nothing cuts into rows
    named: bool  # whether the file or its name says which property it is


@dataclass(frozen=True)
class Survey:
    wells: Path
    rows: list[Row]
    relperm: Path | None
    others: list[Path]


def survey(paths: Sequence[Path]) -> Survey:
    tables, faults = {}, []
    for path in paths:
        if format_of(Source(path)) in ("matrix", "workbook"):
            try:
                tables[path] = read_wells_table(Source(path), needs_types=False)
            except InputError as error:
                faults += [error] * ("well" in path.name.lower())
    if not tables and faults:
        raise faults[0]
    if len(tables) != 1:
        fault = f"{' and '.join(map(str, tables))} list wells" if tables else "No file lists wells"
        raise InputError(
            f"{fault}. Give a deck, or a map of permeability and one wells table, with the columns "
            "name, type, and x and y or i and j."
        )
    ((wells, rows),) = tables.items()
    relperm = next((path for path in paths if path != wells and _holds_curves(path)), None)
    # A workbook may hold the maps too, and a file of keywords the curves too.
    others = [
        path
        for path in paths
        if path not in (wells, relperm) or (len(paths) == 1 and is_workbook(Source(path)))
    ]
    return Survey(wells, rows, relperm, others or [relperm] if relperm else others)


def _holds_curves(path: Path) -> bool:
    try:
        build_relperm(CaseFiles(path), RelPermSpec(file=FileSpec(file=path.name)))
    except InputError:
        return False
    return True


def maps_in(paths: Sequence[Path], wells: Path, units: Units) -> list[FoundMap]:
    """Those that state the grid's shape are read first, as others may be plain lists."""
    found: dict[Path, list[FoundMap]] = {}
    shape: tuple[int, ...] = ()
    for path in [*paths, *paths]:
        if path not in found or any(own.map is None for own in found[path]):
            found[path] = list(_maps_of(path, path == wells, units, shape))
            shape = shape or next((f.map.values.shape[-2:] for f in found[path] if f.map), ())
    return [own for maps in found.values() for own in maps]


def _maps_of(path: Path, shared: bool, units: Units, shape: tuple[int, ...]) -> Iterator[FoundMap]:
    source, reader = Source(path), _Reader(path, units, shape)
    form, key = format_of(source), _key_named(path.stem)
    if form == "workbook":
        with open_workbook(source) as workbook:
            names = list(workbook.chosen)
        found = []
        for name in names if len(names) > 1 else ():
            with suppress(InputError):  # the wells, or notes
                found.append(reader.read(_key_named(name) or key, sheet=name))
        yield from found if found or shared else [reader.read(key)]
    elif form in _SEVERAL_PROPERTIES and (stated := reader.stated(form)):
        yield from stated
    else:
        yield reader.read(key)


def _key_named(name: str) -> str | None:
    words = set(re.findall(r"[a-z]+", name.lower()))
    if key := next((key for key, own in _WORDS.items() if words & set(own.split())), None):
        return key
    return "permeability" if re.search(r"perm|(?<![a-z])k[xh]?(?![a-z])", name.lower()) else None


class _Reader:
    def __init__(self, path: Path, units: Units, shape: tuple[int, ...]) -> None:
        self._path, self._shape = path, shape
        # As if the case gave the cells' size, so that an irregular grid is read too.
        self._files = MapFiles(CaseFiles(path), units, sized=True)

    def stated(self, form: str) -> list[FoundMap]:
        """The properties that the file holds under their usual names."""
        text = self._names(form)
        found = []
        for key, keywords in KEYWORDS.items():
            if text & {key.upper(), *keywords}:
                try:
                    found.append(self.read(key))
                except InputError:
                    if key == "permeability":
                        raise
        return found

    def read(self, key: str | None, **how: Any) -> FoundMap:
        def read(**more: Any) -> FoundMap:
            spec, own = MapSpec(file=self._path.name, **how, **more), key or "permeability"
            try:
                found = self._files.read(own, spec, self._shape)
            except UnknownShape:
                found = None
            return FoundMap(own, {"file": self._path, **how, **more}, found, bool(key))

        try:
            return read()
        except InputError as error:
            if "layers" not in str(error):
                raise
            return read(layers="all")

    def _names(self, form: str) -> set[str]:
        source = Source(self._path)
        if form == "GRDECL":
            file = self._files.grdecl(FileSpec(file=self._path.name), source)
            return {*file.names, *["DZ"] * file.has_thickness}
        if form == "GSLIB":
            return set(re.findall(r"(?m)^\s*([A-Z_]+)\b", opening_text(source).upper()))
        import h5py

        names: list[str] = []
        with suppress(OSError), h5py.File(self._path) as file:
            file.visit(names.append)
        return {name.rpartition("/")[2].upper() for name in names}
