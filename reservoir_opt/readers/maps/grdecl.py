"""One layer of one property from an Eclipse GRDECL file, as Petrel and its peers export it.

Only that layer is expanded, so a repeat count costs no memory before it has been checked.
"""

import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.arrays import check_layer
from reservoir_opt.readers.maps.matrices import FileMap
from reservoir_opt.readers.size_limits import (
    MAX_CELLS,
    MAX_GRDECL_BYTES,
    MAX_PROPERTY_VALUES,
    check_size,
)
from reservoir_opt.readers.source import Source, marked_encoding
from reservoir_opt.wording import some
from simulators.model import Floats

_FIRST_KEYWORD = re.compile(rb"[ \t]*(?![Nn][Aa][Nn]\b)([A-Za-z][\w+-]*)")
_KEYWORD = re.compile(rb"\n" + _FIRST_KEYWORD.pattern)
_COMMENT = re.compile(rb"--[^\n]*")
_EMPTY_RECORD = re.compile(rb"/[^\n]*\n(?:\s|--[^\n]*\n)*/")
_FORTRAN = bytes.maketrans(b"dD", b"ee")
_BLOCK = 1 << 20
_OPERATORS = {"ADD", "COPY", "EQUALS", "MULTIPLY", "MAXVALUE", "MINVALUE", "OPERATE", "OPERATER"}
_OPERATORS |= {"ADDREG", "COPYBOX", "COPYREG", "EQUALREG", "MULTIREG"}
_LISTS = _OPERATORS | {"FAULTS", "MULTFLT"}  # their records may begin with a bare word
_GEOMETRY = {"SPECGRID", "DIMENS", "COORD", "ZCORN", "MAPAXES", "COORDSYS", "DX", "DY", "TOPS"}
_PROPERTIES = {"PERMX", "PERMY", "PERMZ", "PORO", "NTG", "DZ", "ACTNUM", "SWAT", "SWATINIT"}


class UnknownShape(InputError):
    """A list of values that only another map, or `grid.cells`, can cut into rows."""


@dataclass(frozen=True)
class _Keyword:
    name: str
    start: int  # of its data
    end: int


def is_grdecl(source: Source) -> bool:
    """By its name, or by a lone keyword above data that end with a slash."""
    if source.path.suffix.lower() in (".grdecl", ".inc"):
        return True
    head = source.head(1 << 16)
    text = head.decode(marked_encoding(head) or "latin-1", errors="replace").lstrip("\ufeff")
    opening = re.sub(r"--.*", "", text.replace("\r", "\n")).split(maxsplit=1)
    if not opening or not re.fullmatch(r"[A-Za-z]\w*", opening[0]):
        return False
    with source.open() as file:
        file.seek(max(0, source.path.stat().st_size - 4096))
        return bool(re.search(rb"(\d|\s)\s*/\s", file.read().replace(b"\0", b"") + b"\n"))


class Grdecl:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._data = _contents(source)
        self._keywords = list(self._scan())
        self.names = [keyword.name for keyword in self._keywords]

    def read(
        self, usual: Sequence[str], chosen: str | None, layer: int | None, shape: tuple[int, ...]
    ) -> FileMap:
        """The `chosen` keyword or else a `usual` one. `shape` is the grid's, or empty."""
        keyword = self._find(usual, chosen)
        where = f"{self._source}, {keyword.name}"
        self._refuse_edits(keyword)
        stated = self._dimensions()
        ny, nx = stated[1:] or shape or (0, 0)
        first = ((layer or 1) - 1) * nx * ny
        values, count = self._values(keyword, first, first + nx * ny)
        if not nx:
            raise UnknownShape(
                f"{where}: the file has no SPECGRID or DIMENS. Set cells = [nx, ny] under [grid]."
            )
        layers, left = divmod(count, nx * ny)
        if left or not layers or (stated and layers != stated[0]):
            size = " × ".join(map(str, (stated or shape)[::-1]))
            raise InputError(
                f"{where} has {count:,} values, which do not fill a grid of {size} cells. "
                "Export it again, or correct the grid's size."
            )
        check_layer(where, layer, layers)
        return FileMap(values.reshape(ny, nx), self._length_unit() if usual[0] == "DZ" else None)

    def runs_south(self) -> bool:
        """Whether the file's corner points and map axes put J = 1 in the north."""
        by_name = {keyword.name: keyword for keyword in self._keywords}
        stated = self._dimensions()
        if not stated or "COORD" not in by_name:
            return False
        pillars = self._values(by_name["COORD"], 0, 6 * (stated[2] + 2))[0]
        rise = pillars[-5] - pillars[1] if len(pillars) > 6 else 0.0
        if "MAPAXES" in by_name and len(axes := self._values(by_name["MAPAXES"], 0, 4)[0]) == 4:
            rise *= axes[1] - axes[3]
        return bool(rise < 0)

    def _scan(self) -> Iterator[_Keyword]:
        match = _FIRST_KEYWORD.match(self._data) or _KEYWORD.search(self._data)
        while match:
            name, resume = match[1].decode().upper(), match.end()
            if name in _LISTS and (last := _EMPTY_RECORD.search(self._data, resume)):
                resume = last.end()
            following = _KEYWORD.search(self._data, resume)
            yield _Keyword(name, match.end(), following.start() if following else len(self._data))
            match = following

    def _find(self, usual: Sequence[str], chosen: str | None) -> _Keyword:
        arrays = [k.name for k in self._keywords if re.match(rb"\s*[-+.\d]", self._opening(k))]
        arrays = [name for name in arrays if name not in _GEOMETRY]
        name = chosen.upper() if chosen else next((n for n in usual if n in self.names), usual[0])
        if name not in self.names and not chosen and len(arrays) == 1:
            name = name if arrays[0] in _PROPERTIES else arrays[0]  # Petrel exports any name
        found = [keyword for keyword in self._keywords if keyword.name == name]
        if not found:
            remedy = "name the file that it includes" if "INCLUDE" in self.names else "export it"
            raise InputError(
                f"{self._source} has no keyword {name}. It has: {some(arrays, 12) or 'none'}. "
                f'Choose one with {{ file = "...", keyword = "..." }}, or {remedy}.'
            )
        if len(found) > 1:
            raise InputError(f"{self._at(found[1].start)}: {name} comes twice. Keep only one.")
        return found[0]

    def _refuse_edits(self, wanted: _Keyword) -> None:
        """The values as listed are not the model's if the file goes on to change them."""
        boxes = [k for k in self._keywords if k.name in ("BOX", "ENDBOX") and k.end < wanted.end]
        edits = boxes[-1:] if boxes and boxes[-1].name == "BOX" else []
        for keyword in self._keywords:
            if keyword.name in _OPERATORS and keyword.start > wanted.start:
                text = _COMMENT.sub(b"", self._data[keyword.start : keyword.end]).decode("latin-1")
                records = [r.split() for r in re.split(r"/.*", re.sub("['\"]", "", text.upper()))]
                target = 1 if keyword.name.startswith("COPY") else 0
                if any(record[target : target + 1] == [wanted.name] for record in records):
                    edits.append(keyword)
        if edits:
            raise InputError(
                f"{self._at(edits[0].start)}: {edits[0].name} changes {wanted.name}, and is not "
                "applied here. Export the final values, or run the whole deck on Flow."
            )

    def _dimensions(self) -> tuple[int, ...]:
        """`(nz, ny, nx)`, or nothing."""
        keyword = next((k for k in self._keywords if k.name in ("SPECGRID", "DIMENS")), None)
        if keyword is None:
            return ()
        text = re.sub(
            rb"\b([23])\*(\d+)", lambda m: (m[2] + b" ") * int(m[1]), self._opening(keyword)
        )
        sizes = re.match(rb"\s*(\d{1,18})[\s,]+(\d{1,18})[\s,]+(\d{1,18})[\s/,]", text)
        if not sizes or 0 in map(int, sizes.groups()):
            raise InputError(f"{self._at(keyword.start)}: give {keyword.name} as nx ny nz /.")
        nx, ny, nz = map(int, sizes.groups())
        check_size(self._at(keyword.start), nx * ny, MAX_CELLS, "cells")
        return nz, ny, nx

    def _length_unit(self) -> str | None:
        for keyword in self._keywords:
            if keyword.name == "GRIDUNIT" and (unit := re.search(rb"\w+", self._opening(keyword))):
                return unit[0].decode()
        return "m" if "METRIC" in self.names else "ft" if "FIELD" in self.names else None

    def _values(self, keyword: _Keyword, first: int, last: int) -> tuple[Floats, int]:
        """The values from `first` up to `last`, and the count of all."""
        kept, count = [np.empty(0)], 0
        for offset, block in self._blocks(keyword):
            repeats, values = self._runs(block, offset)
            check_size(
                self._at_keyword(keyword), count + repeats.sum(), MAX_PROPERTY_VALUES, "values"
            )
            edges = count + np.concatenate([[0], np.cumsum(repeats.astype(np.int64))])
            kept.append(np.repeat(values, np.diff(np.clip(edges, first, last))))
            count = int(edges[-1])
        return np.concatenate(kept), count

    def _blocks(self, keyword: _Keyword) -> Iterator[tuple[int, bytes]]:
        """Whole lines of the keyword's data, up to its slash and without comments."""
        start = keyword.start
        while start < keyword.end:
            cut = self._data.find(b"\n", start + _BLOCK, keyword.end)
            end = keyword.end if cut < 0 else cut
            check_size(self._at_keyword(keyword), end - start, 64 * _BLOCK, "bytes in a line")
            block, slash, _ = _COMMENT.sub(b"", self._data[start:end]).partition(b"/")
            yield start, block
            if slash:
                return
            start = end
        raise InputError(
            f"{self._at(keyword.end)}: the values of {keyword.name} end without a slash. "
            "Add it, or export the file again if it was cut short."
        )

    def _runs(self, block: bytes, offset: int) -> tuple[Floats, Floats]:
        """Each item's repeat count and value."""
        block = re.sub(rb",(?=\s)", b" ", block)
        items = block.translate(_FORTRAN).split()
        try:
            if b"*" not in block:
                return np.ones(len(items)), np.array(list(map(float, items)))
            repeats, values = np.array(list(map(_run, items))).T
        except ValueError:
            bad = next(item for item in re.finditer(rb"\S+", block) if not _is_run(item[0]))
            above = block.count(b"\n", 0, bad.start())
            raise InputError(
                f'{self._at(offset, above)}: "{bad[0][:40].decode("latin-1")}" is not a value. '
                "Write numbers such as 12.5 or 3*12.5, between spaces."
            ) from None
        return repeats, values

    def _opening(self, keyword: _Keyword) -> bytes:
        return _COMMENT.sub(b"", self._data[keyword.start : min(keyword.end, keyword.start + 4096)])

    def _at_keyword(self, keyword: _Keyword) -> str:
        return f"{self._source}, {keyword.name}"

    def _at(self, offset: int, lines_on: int = 0) -> str:
        blocks = (self._data[k : min(k + _BLOCK, offset)] for k in range(0, offset, _BLOCK))
        line = sum(block.count(b"\n") for block in blocks) + 1
        return f"{self._source}, line {line + lines_on}"


def _contents(source: Source) -> bytes | mmap.mmap:
    """A large file of plain text is only mapped into memory."""
    head, size = source.head(400), source.path.stat().st_size
    check_size(source, size, MAX_GRDECL_BYTES, "bytes")
    with source.open() as file:
        if size > 32 * _BLOCK and b"\n" in head and not marked_encoding(head):
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    quiet = Source(source.path, encoding=source.encoding or "latin-1")  # only comments need more
    return quiet.text(MAX_GRDECL_BYTES).encode()


def _run(item: bytes) -> tuple[float, float]:
    repeat, star, value = item.rpartition(b"*")
    if star and not (repeat.isdigit() and float(repeat)):
        raise ValueError(item)
    return float(repeat or 1), float(value)


def _is_run(item: bytes) -> bool:
    try:
        _run(item.translate(_FORTRAN))
    except ValueError:
        return False
    return True
