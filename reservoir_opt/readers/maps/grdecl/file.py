"""One GRDECL file with its includes: its properties, its geometry, and what is left unread."""

import re
from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import as_input_errors, read_keywords
from reservoir_opt.readers.maps.file_map import (
    FileMap,
    Header,
    Layers,
    UnknownShape,
    chosen_layers,
)
from reservoir_opt.readers.maps.grdecl import geometry
from reservoir_opt.readers.maps.grdecl.arrays import (
    Arrays,
    Dimensions,
    bearing_on,
    cells_of,
    is_one_by_default,
    values_between,
)
from reservoir_opt.readers.maps.grdecl.edits import LISTED, WHOLE, Edit, box_in, steps_of
from reservoir_opt.readers.maps.properties import KEYWORDS, how_to_use, optional_key
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.deck.block import Block, item, to_float, word
from simulators.model import Floats

_SIZE = ("SPECGRID", "DIMENS")
_PLACE = ("COORD", "MAPAXES", "MAPUNITS", "DX", "DY", "DXV", "DYV")
_GEOMETRY = (*_SIZE, *_PLACE, "GRIDUNIT", "ZCORN", "DZV", "COORDSYS", "TOPS", "PINCH", "MINPV")
_PROPERTIES = ("PERMZ", "SWATINIT", *(usual[0] for usual in KEYWORDS.values()))
_BARRIERS = ("MULTX", "MULTY", "MULTX-", "MULTY-", "FAULTS", "MULTFLT")
_NO_COUNTERPART = re.compile(
    r"MULTPV|PORV|TRAN[XY]|MULTREG[TPH]|MINP(V|VV|ORV)|(EDIT)?NNCR?|CARFIN|RADFIN4?|RADIAL|"
    r"AQU(?!DIMS)\w+|IMPORT|GDFILE|THPRES(FT)?|DUALPORO|DUALPERM"
)


class Grdecl:
    """In every method, `shape` is the grid's `(ny, nx)` if that is known, and else empty."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._deck = read_keywords(source)
        self.files = self._deck.sources
        with as_input_errors():
            self._steps = list(steps_of(list(_outside_refinements(self._deck.blocks))))
        self.names = {
            step.target
            for step in self._steps
            if step.operation in (LISTED, "EQUALS", "COPY") or is_one_by_default(step.target)
        }
        self._layer_counts: dict[tuple[str, int], int] = {}

    @property
    def has_thickness(self) -> bool:
        return bool(self.names & {"DZ", "DZV", "ZCORN"})

    def read(
        self,
        key: str,
        chosen: str | None,
        layers: Layers,
        shape: tuple[int, ...],
        null: float | None = None,
    ) -> FileMap:
        """The property under the `chosen` keyword, or else under a usual one."""
        with as_input_errors():
            name = self._find(key, chosen)
            dimensions, kept = self._extent(name, layers, shape)
            if name == "ZCORN":
                values = geometry.thickness_from_corners(self._last(name), dimensions, kept)
            elif name == "DZV":
                heights = self._vector(name, dimensions[0])[kept.start : kept.stop]
                values = heights[:, None, None] * np.ones(dimensions[1:])
            else:
                values = Arrays(dimensions, kept, null).after(self._steps, name)
            self._record(name, key)
            if key == "thickness":
                self._record_unit()
            return FileMap(values, geometry.length_unit(self._deck) if key == "thickness" else None)

    def header(self, layers: Layers, shape: tuple[int, ...], unit: str) -> Header | None:
        """Raises `Irregular` unless the cells are equal rectangles. `unit` is the case's."""
        ny, nx = shape
        with as_input_errors():
            if "COORD" in self.names:
                frame = geometry.frame_from_corners(self._last("COORD"), nx, ny)
            elif all(self.names & {name, f"{name}V"} for name in ("DX", "DY")):
                dx, dy = (
                    self._layers_of(name, layers, shape)
                    if name in self.names
                    else self._vector(f"{name}V", count)
                    for name, count in (("DX", nx), ("DY", ny))
                )
                frame = geometry.frame_from_sizes(dx, dy, nx, ny)
            else:
                return None
            header = geometry.on_the_map(self._deck, frame, unit)
        for name in self.names.intersection(_PLACE):
            if header.placed or not name.startswith("MAP"):
                self._source.read_as(name, "the cells' size and position")
        self._record_unit()
        return header

    def barriers(self, layers: Layers, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """`[layer, j, i]` multipliers of the faces towards i + 1, and towards j + 1."""
        found = [name for name in _BARRIERS if name in self.names]
        if not found:
            raise InputError(f"{self._source} has no MULTX, MULTY or FAULTS. Export them too.")
        with as_input_errors():
            dimensions, kept = self._extent(found[0], layers, shape)
            sides = {n: Arrays(dimensions, kept).after(self._steps, n) for n in _BARRIERS[:4]}
            for side, (k, j, i), multiplier in self._fault_faces(dimensions):
                first, last = (max(0, edge - kept.start) for edge in (k.start, k.stop))
                sides[side][first:last, j.start : j.stop, i.start : i.stop] *= multiplier
        for name in found:
            self._record(name, "faults")
        sides["MULTX"][..., :-1] *= sides["MULTX-"][..., 1:]
        sides["MULTY"][:, :-1] *= sides["MULTY-"][:, 1:]
        return sides["MULTX"], sides["MULTY"]

    def record_unread(
        self, keys: Collection[str], layers: Layers, shape: tuple[int, ...], placed: bool
    ) -> None:
        """`keys` are the properties that the case gives, and `placed` whether it has a place."""
        unused = {name for name in self.names if optional_key(name) not in (None, *keys)}
        if "PERMY" in unused and self._is_isotropic(layers, shape):
            unused.remove("PERMY")
        edited = {step.target for step in self._steps if step.is_edit}
        for name in dict.fromkeys(step.target for step in self._steps):
            concern = ""
            if name in unused:
                concern = how_to_use(name)
            elif name in _BARRIERS and not self._is_empty(name):
                concern = "For its barriers, name the file as grid.faults_file too."
            elif name == "MAPAXES" and not placed:
                concern = "Without equal cells to place, give grid.origin and grid.rotation."
            elif _NO_COUNTERPART.fullmatch(name):
                concern = "A flat model has nothing like it. For its effect, run the deck on Flow."
            elif name not in self.names and name in _PROPERTIES[1:]:
                concern = "The file only edits it. INCLUDE its values above, and name this file."
            elif name in edited and name in _PROPERTIES[1:]:
                concern = "The file edits it. For that to count, name this file for it too."
            elif name == "GDORIENT" and re.search(r"(?m)^[^-\n]*\bDEC\b", self._last(name).text):
                concern = "Values are read with I, J and K rising. Export them in that order."
            self._source.left(name, concern)

    def _record_unit(self) -> None:
        if name := next((name for name in geometry.UNIT_KEYWORDS if name in self.names), None):
            self._source.read_as(name, "the unit of length")

    def _is_isotropic(self, layers: Layers, shape: tuple[int, ...]) -> bool:
        if not {"PERMX", "PERMY"} <= self.names:
            return False
        try:
            with as_input_errors():
                x, y = (self._layers_of(name, layers, shape) for name in ("PERMX", "PERMY"))
        except InputError:
            return False
        return np.array_equal(x, y, equal_nan=True)

    def _is_empty(self, name: str) -> bool:
        return name in ("FAULTS", "MULTFLT") and not any(b.records for b in self._all(name))

    def _all(self, *names: str) -> list[Block]:
        return [s.block for s in self._steps if s.operation == LISTED and s.target in names]

    def _last(self, name: str) -> Block:
        if not self._all(name):
            raise InputError(f"{self._source} only edits {name}. List its values.")
        return self._all(name)[-1]

    def _layers_of(self, name: str, layers: Layers, shape: tuple[int, ...]) -> Floats:
        return Arrays(*self._extent(name, layers, shape)).after(self._steps, name)

    def _vector(self, name: str, count: int) -> Floats:
        values, listed = values_between(self._last(name), 0, count)
        if listed != count:
            raise self._last(name).error(f"{name} has {listed:,} values. Give it {count:,}.")
        return values

    def _find(self, key: str, chosen: str | None) -> str:
        usual = ("ZCORN", "DZ", "DZV") if key == "thickness" else KEYWORDS[key]
        usual = ("DZ", *usual) if self._all("DZ") and key == "thickness" else usual
        listed = dict.fromkeys(s.target for s in self._steps if _holds_numbers(s))
        arrays = [name for name in listed if name in self.names and name not in _GEOMETRY]
        wanted = [chosen.upper()] if chosen else list(usual)
        if not chosen and len(arrays) == 1 and arrays[0] not in (*_PROPERTIES, *_BARRIERS):
            wanted += arrays  # Petrel exports any name
        if name := next((name for name in wanted if name in self.names), None):
            return name
        raise InputError(
            f"{self._source} has no keyword {chosen.upper() if chosen else KEYWORDS[key][0]}. It "
            f"has: {some(arrays, 12) or 'none'}. Choose one with "
            '{ file = "...", keyword = "..." }, or export it.'
        )

    def _extent(
        self, name: str, layers: Layers, shape: tuple[int, ...]
    ) -> tuple[Dimensions, range]:
        where = f"{self._source}, {name}"
        if stated := self._all(*_SIZE):
            dimensions = _dimensions(stated[-1])
            self._source.read_as(stated[-1].keyword, "the grid's size")
        else:
            area = shape[0] * shape[1] if shape else 0
            if (name, area) not in self._layer_counts:
                self._layer_counts[name, area] = self._count_layers(name, area, layers)
            if not shape:
                raise UnknownShape(
                    f"{where}: the file has no SPECGRID or DIMENS. "
                    "Set cells = [nx, ny] under [grid]."
                )
            dimensions = self._layer_counts[name, area], shape[0], shape[1]
        nz, ny, nx = dimensions
        return dimensions, chosen_layers(where, layers, nz, ny * nx)

    def _count_layers(self, name: str, area: int, layers: Layers) -> int:
        """Of a file that does not state them: those that an array fills, or that boxes reach."""
        steps = bearing_on(self._steps, name)
        arrays = [step for step in steps if step.operation == LISTED and step.box == WHOLE]
        if arrays and name not in _BARRIERS[4:]:
            per_layer = {"ZCORN": 8 * area, "DZV": 1}.get(name, area)
            return max(1, values_between(arrays[0].block, 0, 0)[1] // max(1, per_layer))
        faces = [box_in(b, record, 2) for b in self._all("FAULTS") for record in b.records]
        reached = [box[5] or 1 for box in [*(step.box for step in self._steps), *faces]]
        return max([1, *reached, layers[1] if isinstance(layers, tuple) else 1])

    def _fault_faces(
        self, dimensions: Dimensions
    ) -> Iterator[tuple[str, tuple[range, range, range], float]]:
        """A fault's last MULTFLT holds."""
        settings = [(b, record) for b in self._all("MULTFLT") for record in b.records]
        for block in self._all("FAULTS"):
            for record in block.records:
                face = word(record, 8).translate(str.maketrans("IJK", "XYZ", "+"))
                if face.rstrip("-") not in ("X", "Y", "Z"):
                    raise block.error(f'a fault has the face "{face}". Write X, Y, X- or Y-.')
                own = [(b, r) for b, r in settings if fnmatchcase(word(record, 1), word(r, 1))]
                if own and face[0] != "Z":
                    multiplier = to_float(item(own[-1][1], 2) or "1", own[-1][0])
                    cells = cells_of(block, box_in(block, record, 2), dimensions)
                    yield f"MULT{face}", cells, multiplier

    def _record(self, name: str, meaning: str) -> None:
        steps = bearing_on(self._steps, name)
        for step in steps:
            if step.operation != LISTED:
                self._source.read_as(step.block.keyword, f"edits of {name}")
            if step.target != name and step.target not in _PROPERTIES:
                self._source.read_as(step.target, f"an input to {name}")
        self._source.read_as(name, meaning)
        whole = [s.block for s in steps if (s.operation, s.target, s.box) == (LISTED, name, WHOLE)]
        if len(whole) > 1 and name not in _BARRIERS[4:]:
            self._source.warn(
                f"{whole[-1].file}, line {whole[-1].line}: {name} comes twice, and the later one "
                "holds, as in Flow. Remove the other."
            )


def _outside_refinements(blocks: list[Block]) -> Iterator[Block]:
    """The keywords of a local grid are not the main grid's."""
    local = False
    for block in blocks:
        if block.keyword and not local:
            yield block
        opens = block.keyword in ("CARFIN", "RADFIN", "RADFIN4", "REFINE")
        local = opens or (local and block.keyword != "ENDFIN")


def _holds_numbers(step: Edit) -> bool:
    start = step.block.data_start
    opening = re.sub(r"--.*", "", step.block.text[start : start + 4096])
    return step.operation != LISTED or bool(re.match(r"(?i)\s*([-+.\d]|nan)", opening))


def _dimensions(block: Block) -> Dimensions:
    sizes = [word(block.records[0], number) for number in (1, 2, 3)]
    if not all(re.fullmatch(r"0*[1-9][0-9]{0,17}", size) for size in sizes):
        raise block.error(f"give {block.keyword} as nx ny nz /.")
    nx, ny, nz = map(int, sizes)
    check_size(f"{block.file}, line {block.line}", nx * ny, MAX_CELLS, "cells")
    if word(block.records[0], 5).startswith("T"):
        raise block.error("the grid is radial. Export a Cartesian one.")
    return nz, ny, nx
