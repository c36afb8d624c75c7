"""What each of a user's files is, and how its maps can be read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.drafts.map_names import is_net, readings, unit_named
from reservoir_opt.case.grid.map_files import Map, MapFiles
from reservoir_opt.case.grid.relperm import holds_curves
from reservoir_opt.case.schema import FileSpec, MapSpec
from reservoir_opt.case.wells.columns import read_wells_table
from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import opening_text
from reservoir_opt.readers.maps.file_map import UnchosenLayers, UnknownShape
from reservoir_opt.readers.maps.formats import format_of
from reservoir_opt.readers.maps.gslib import gslib_heading
from reservoir_opt.readers.maps.properties import KEYWORDS, key_spelled
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.sheets import open_workbook
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.model import Units

Given = tuple[str, Path]  # a file, after the key that the user gave it or ""


@dataclass(frozen=True)
class FoundMap:
    key: str
    spec: dict[str, Any]  # as in a case file, but with the file's full path
    map: Map | None  # None for a list of values that nothing cuts into rows
    name: str  # by which its key was chosen. Empty where the user or a keyword states it

    @property
    def guessed(self) -> bool:
        return bool(self.name) and not readings(self.name)


def wells_in(paths: Sequence[Path]) -> tuple[Path, list[Row]]:
    tables, faults = {}, {}
    for path in paths:
        if format_of(Source(path)) in ("matrix", "workbook"):
            try:
                tables[path] = read_wells_table(Source(path), needs_types=False)
            except InputError as error:
                faults[path] = str(error)
    if len(tables) == 1:
        return tables.popitem()
    listed = some(map(str, tables or paths))
    fault = f"{listed} each list wells" if tables else f"No file lists wells among {listed}"
    worded = [
        e for path, e in faults.items() if re.search("[A-Za-z]{2}", opening_text(Source(path)))
    ]
    remedy = "Give one wells table, with the columns name, type, and x and y or i and j, or a deck."
    raise InputError("\n".join([f"{fault}. {remedy}", *([] if tables else worded)]))


def curves_in(paths: Sequence[Path]) -> Path | None:
    found = [path for path in paths if holds_curves(Source(path))]
    if len(found) > 1:
        raise InputError(f"{some(map(str, found))} all hold relative permeabilities. Give one.")
    return found[0] if found else None


def maps_in(files: Sequence[Given], wells: Row, units: Units) -> dict[str, list[FoundMap]]:
    """By key. Those that state the grid's shape are read first, as others may be plain lists."""
    found: dict[Given, list[FoundMap]] = {}
    shape: tuple[int, ...] = ()
    for file in [*files, *files]:
        if file not in found or any(own.map is None for own in found[file]):
            reader = _Reader(file[1], units, shape)
            found[file] = [reader.read(file[0])] if file[0] else list(reader.maps(wells))
            shape = shape or next((f.map.values.shape[-2:] for f in found[file] if f.map), ())
    maps: dict[str, list[FoundMap]] = {}
    for own in (own for listed in found.values() for own in listed):
        maps.setdefault(own.key, []).append(own)
    _require_one_reading(maps)
    return maps


def _require_one_reading(maps: dict[str, list[FoundMap]]) -> None:
    if "permeability" not in maps:
        taken = "".join(f" {own[0].spec['file']} is taken for {key}." for key, own in maps.items())
        raise InputError(f"No file gives the permeability.{taken} Add one as permeability=FILE.")
    series = {re.sub(r"\d+", "", own.name) for own in maps["permeability"]}
    for own in maps["permeability"]:
        if own.guessed and len(series) > 1:
            raise _question(own.spec, "does not say by its name which property it is")
    heights = [*maps.get("thickness", ()), *maps.get("net_to_gross", ())]
    net = [own for own in maps.get("thickness", ()) if is_net(own.name)]
    if net and (other := next((own for own in heights if own not in net), None)):
        fault = f"is a net thickness, and {other.spec['file']} gives the {other.key} as well"
        raise _question(net[0].spec, fault)


def _question(spec: dict[str, Any], fault: str) -> InputError:
    keys = f"which is one of {', '.join(KEYWORDS)}"
    if "sheet" in spec:
        return InputError(
            f'{spec["file"]}: the sheet "{spec["sheet"]}" {fault}. Hide it, or give it the name '
            f"of its property, {keys}."
        )
    return InputError(
        f"{spec['file']} {fault}. Leave it out, or give it as PROPERTY={spec['file']} with its "
        f"property, {keys}."
    )


class _Reader:
    def __init__(self, path: Path, units: Units, shape: tuple[int, ...]) -> None:
        self._path, self._shape, self._source = path, shape, Source(path)
        # As if the case gave the cells' size, so that an irregular grid is read too.
        self._files = MapFiles(CaseFiles(path), units, sized=True)

    def maps(self, wells: Row) -> Iterator[FoundMap]:
        """A workbook may hold the wells and the curves too, and a file of keywords the curves."""
        form, stem = format_of(self._source), self._path.stem
        has_tables = wells.where.startswith(f"{self._path}, ") or holds_curves(self._source)
        found = []
        if form == "workbook":
            with open_workbook(self._source) as workbook:
                sheets = list(workbook.chosen)
            for sheet in sheets if len(sheets) > 1 else ():
                if f'sheet "{sheet}"' in wells.where or holds_curves(Source(self._path, sheet)):
                    continue
                try:
                    self.read("permeability", sheet=sheet)
                except InputError:
                    if not readings(sheet) - {""}:
                        continue  # notes
                name = sheet if readings(sheet) or has_tables else f"{stem} {sheet}"
                found.append(self._by_name(name, sheet=sheet))
        else:
            arrays = self._arrays(form)
            found = [self.read(key) for key in KEYWORDS if key in map(key_spelled, arrays)]
            for name, keyword in arrays.items():  # under names of the user's own
                if len(keys := readings(name)) == 1 and keys - {"", *(own.key for own in found)}:
                    found.append(self._by_name(name, keyword=keyword))
            stem = " ".join([stem, *arrays])
        yield from found if found or has_tables else [self._by_name(stem)]

    def _by_name(self, name: str, **how: Any) -> FoundMap:
        key, *others = sorted(readings(name) or {"permeability"}, reverse=True)
        if others or not key:
            meant = " or ".join(own or "something else" for own in (key, *others))
            fault = f"may be {meant}" if key else "is no property that a case has"
            raise _question({"file": self._path, **how}, f"{fault}, by its name")
        how |= {"unit": unit} if (unit := unit_named(name, key)) else {}
        try:
            return self.read(key, name, **how)
        except InputError as error:
            tried = f" It was tried as a map of {key}: if it is none, leave it out."
            raise InputError(f"{error}{tried * (not readings(name))}") from None

    def read(self, key: str, name: str = "", **how: Any) -> FoundMap:
        try:
            found = self._files.read(key, MapSpec(file=self._path.name, **how), self._shape)
        except UnknownShape:
            found = None
        except UnchosenLayers:
            return self.read(key, name, **how, layers="all")
        return FoundMap(key, {"file": self._path, **how}, found, name)

    def _arrays(self, form: str) -> dict[str, str]:
        """The names within a file that may hold several properties, each with its `keyword`."""
        names: list[str] = []
        if form == "GRDECL":
            file = self._files.grdecl(FileSpec(file=self._path.name), self._source)
            names = [*sorted(file.names), *["DZ"] * file.has_thickness]
        elif form == "GSLIB" and (heading := gslib_heading(opening_text(self._source))):
            return {re.sub(r"[(\[].*", "", name): name for name in heading.names if len(name) > 1}
        elif form == "HDF5":
            import h5py

            with suppress(OSError), h5py.File(self._path) as hdf5:  # reading it names the fault
                hdf5.visit(names.append)
                names = [name for name in names if isinstance(hdf5[name], h5py.Dataset)]
        return {name.rpartition("/")[2]: name for name in names}
