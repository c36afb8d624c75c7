"""A GSLIB grid: a title, the count and names of the variables, and a line for each cell.

x runs fastest, then y, then z. The format itself has no place for the grid's size, so programs
put that in the title, after the count, or in columns of coordinates or of cell numbers.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import squeezed
from reservoir_opt.readers.keyword_files import opening_end
from reservoir_opt.readers.maps.file_map import (
    FileMap,
    Header,
    Layers,
    UnknownShape,
    chosen_layers,
)
from reservoir_opt.readers.maps.free_format import NO_VALUE, pieces, words
from reservoir_opt.readers.maps.matrices import unit_in
from reservoir_opt.readers.maps.points import LEAST_FILLED, frame_of_centres, lattice
from reservoir_opt.readers.maps.properties import KEYWORDS, how_to_use
from reservoir_opt.readers.numerals import is_number, parse_number
from reservoir_opt.readers.size_limits import MAX_AVERAGED_VALUES, MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.frame import Frame
from simulators.model import Floats

_AXES = {
    **{axis: f"{axis}(loc(ation)?|coord(inate)?)?" for axis in "xyz"},
    **{index: f"{index}(index)?|i{axis}" for index, axis in zip("ijk", "xyz", strict=True)},
}
_AXES["x"] += "|east(ing)?"
_AXES["y"] += "|north(ing)?"
_PETREL_TAIL = re.compile(r"\s+unit\d+\s+scale\d+$")  # as in `Porosity unit1 scale1`
_AFTER_COUNT = ("nx", "ny", "nz", "xmn", "ymn", "zmn", "xsiz", "ysiz", "zsiz")
_NUMBERS = re.compile(r"\s*(\d+)\s+(\d+)\s+(\d+)((?:\s+[-+.\deE]+){6})?\s*")
_TRIED = 6  # lines that open with a number. The format has one line of title; people add more


@dataclass(frozen=True)
class GslibHeading:
    names: list[str]
    stated: dict[str, float]  # of `_AFTER_COUNT`
    end: int
    commas: bool  # between the numbers
    title: str


def gslib_heading(text: str) -> GslibHeading | None:
    """None if the text is not GSLIB."""
    lines = [m for m in re.finditer(r".+", text[: opening_end(text)]) if m[0].strip(' \t,;"')]
    numbered = ((k, m) for k, m in enumerate(lines) if m[0].strip(' \t,;"')[0].isdigit())
    for place, line in islice(numbered, _TRIED):
        counts = line[0].strip(' \t,;"')
        count, *rest = words(counts, commas="." in counts or " " not in counts) or [""]
        if not re.fullmatch(r"[1-9][0-9]{0,2}", count) or place + int(count) + 1 >= len(lines):
            continue
        *named, first = lines[place + 1 : place + int(count) + 2]
        names = [_PETREL_TAIL.sub("", name[0].strip(' \t,;"')) for name in named]
        data = first[0].rstrip(" ,")
        commas = (
            len(words(data, commas=False)) != len(names) or "." in data or data != first[0].rstrip()
        )
        row = words(data, commas)
        worded = all(re.match(r"(?!(?i:nan)$)[^-+.\d]", name) for name in names)
        numeric = all(is_number(value) or value.lower() in NO_VALUE for value in row)
        if worded and numeric and len(row) == len(names):
            title = text[: line.start()]
            return GslibHeading(names, _stated(title, rest), first.start(), commas, title)
    return None


def read_gslib(
    source: Source, text: str, key: str, chosen: str | None, layers: Layers, shape: tuple[int, ...]
) -> FileMap:
    heading = gslib_heading(text)
    assert heading is not None
    names, stated = heading.names, heading.stated
    axes = _axes(names)
    if "nx" in stated and "ny" in stated:
        check_size(source, stated["nx"] * stated["ny"], MAX_CELLS, "cells")
        shape = int(stated["ny"]), int(stated["nx"])
    column = _column(source, names, list(axes.values()), key, chosen)
    for name in names:
        source.left(name, how_to_use(_bare(name)))
    source.read_as(names[column], key)
    table = _table(source, text, heading)
    places = {axis: table[:, place] for axis, place in axes.items()}
    for axis, place in axes.items():
        source.read_as(names[place], axis)
    if "i" in axes:
        values, header = _from_indices(source, table[:, column], places, shape)
    elif "x" in axes:
        values, header = _from_points(source, table[:, column], places)
    else:
        if "xsiz" not in stated and (more := _NUMBERS.fullmatch(heading.title)) and more[4]:
            source.warn(
                f"{source}: of the numbers in its title only nx, ny and nz are read, since programs"
                " order the others differently. Give grid.cell_size and grid.origin."
            )
        values, header = _in_order(source, table[:, column], stated, shape)
    kept = chosen_layers(source, layers, len(values), values[0].size)
    values = values[kept.start : kept.stop].copy()
    return FileMap(
        values, unit_in(names[column]), header, south_first="y" in axes and "j" not in axes
    )


def _axes(names: list[str]) -> dict[str, int]:
    """The columns that place a value. Without i and j, or as the last one left, k is a value."""
    axes = {
        axis: place
        for place, name in enumerate(names)
        for axis, spellings in _AXES.items()
        if re.fullmatch(spellings, _bare(name))
    }
    used = "xy" * ({"x", "y"} <= axes.keys())
    if {"i", "j"} <= axes.keys():
        used += "ij" + "k" * (len(axes) < len(names))
    elif used:
        used += "z"
    return {axis: axes[axis] for axis in used if axis in axes}


def _stated(title: str, after_count: list[str]) -> dict[str, float]:
    stated: dict[str, float] = {}
    sizes = re.search(r"\((\d+) ?x ?(\d+) ?x ?(\d+)\)", title)  # as SGeMS writes them
    if sizes := sizes or _NUMBERS.fullmatch(title):
        stated |= zip(_AFTER_COUNT, map(float, sizes.groups()[:3]), strict=False)
    for name, value in re.findall(r"(?i)\b(n[xyz]|[xy]mi?n|[xy]siz) *= *([-+]?\d+\.?\d*)", title):
        stated[name.lower().replace("min", "mn")] = float(value)
    if len(after_count) > 1 and all(map(is_number, after_count)):
        numbers = (parse_number(text.replace(",", "."), ".") for text in after_count)
        stated |= zip(_AFTER_COUNT, numbers, strict=False)
    sized = min(stated.get("nx", 0), stated.get("ny", 0)) >= 1
    return stated if sized and all(map(math.isfinite, stated.values())) else {}


def _bare(name: str) -> str:
    return squeezed(re.sub(r"[(\[].*", "", name))


def _column(
    source: Source, names: list[str], axes: Sequence[int], key: str, chosen: str | None
) -> int:
    def called(*spellings: str) -> list[int]:
        wanted = set(map(squeezed, spellings))
        return [k for k, name in enumerate(names) if {_bare(name), squeezed(name)} & wanted]

    fitting = called(chosen) if chosen else called(key, *KEYWORDS[key])
    if not fitting and not chosen:
        others = called(*KEYWORDS, *(usual[0] for usual in KEYWORDS.values()))
        free = (k for k, name in enumerate(names) if not re.fullmatch(_AXES["z"], _bare(name)))
        fitting = [] if others else [k for k in free if k not in axes]
    if len(fitting) != 1:
        raise InputError(
            f"{source} has the variables: {some(names, 12)}. "
            f'Choose one for {key} with {{ file = "{source.path.name}", keyword = "..." }}.'
        )
    return fitting[0]


def _table(source: Source, text: str, heading: GslibHeading) -> Floats:
    width = len(heading.names)
    lines = text.count("\n", heading.end)
    check_size(source, lines * width, MAX_AVERAGED_VALUES, "values")
    values = np.concatenate(list(pieces(source, text, heading.end, heading.commas)))
    if len(values) % width:
        raise InputError(
            f"{source} has {len(values):,} values, which do not fill lines of {width} variables. "
            "Export it again."
        )
    return values.reshape(-1, width)


def _in_order(
    source: Source, values: Floats, stated: dict[str, float], shape: tuple[int, ...]
) -> tuple[Floats, Header | None]:
    """Realizations that follow each other count as further layers."""
    if not shape:
        raise UnknownShape(
            f"{source} is a GSLIB file that does not give its grid's size. "
            "Set cells = [nx, ny] under [grid]."
        )
    ny, nx = shape
    if len(values) % (nx * ny * max(1, stated.get("nz", 1))):
        raise InputError(
            f"{source} has {len(values):,} values, which do not fill a grid of {nx} × {ny} cells. "
            "Export it again, or correct the grid's size."
        )
    dx, dy = stated.get("xsiz", 0), stated.get("ysiz", 0)
    x, y = stated.get("xmn", math.nan) - dx / 2, stated.get("ymn", math.nan) - dy / 2
    placed = not math.isnan(x + y)
    frame = Frame(nx, ny, dx, dy, (x, y) if placed else (0, 0))
    # Cells of 1 × 1 are what a simulation in cell numbers states.
    sized = min(dx, dy) > 0 and (dx, dy) != (1, 1)
    return values.reshape(-1, ny, nx), Header(frame, placed) if sized else None


def _from_indices(
    source: Source, values: Floats, axes: dict[str, Floats], shape: tuple[int, ...]
) -> tuple[Floats, Header | None]:
    """Petrel lists cells in any order, and may leave out those without a value."""
    numbers = np.array([axes.get(axis, np.ones(len(values))) for axis in "kji"])
    whole = np.all((numbers >= 0) & (numbers <= MAX_AVERAGED_VALUES) & (numbers == numbers.round()))
    if whole:
        numbers[1:] -= numbers[1:].min() > 0  # counted from 1, unless there is a 0
        numbers[0] -= numbers[0].min() > 0
        k, j, i = numbers.astype(int)
        nz, ny, nx = (int(index.max()) + 1 for index in (k, j, i))
        if shape and shape[0] >= ny and shape[1] >= nx:
            ny, nx = shape
        check_size(source, nz * ny * nx, MAX_AVERAGED_VALUES, "values")
    if not whole or len(np.unique((k * ny + j) * nx + i)) < len(values):
        raise InputError(f"{source} does not give each value a cell of its own. Export it again.")
    grid = np.full((nz, ny, nx), np.nan)
    grid[k, j, i] = values
    frame = frame_of_centres(nx, ny, i, j, axes["x"], axes["y"]) if "x" in axes else None
    if "x" in axes and frame is None:
        source.warn(
            f"{source}: its x and y do not make equal rectangles, and are not used. "
            "Give grid.cell_size, and the wells by i and j."
        )
    return grid, Header(frame) if frame and (frame.dx, frame.dy) != (1, 1) else None


def _from_points(
    source: Source, values: Floats, axes: dict[str, Floats]
) -> tuple[Floats, Header | None]:
    levels, k = np.unique(axes.get("z", np.zeros(len(values))), return_inverse=True)
    if found := lattice(axes["x"], axes["y"]):
        frame, i, j = found
        if len(np.unique(j * frame.nx + i)) == len(values):  # z is the depth of one surface
            levels, k = levels[:1], 0 * k
        cells = (k * frame.ny + j) * frame.nx + i
        size = len(levels) * frame.ny * frame.nx
        check_size(source, size, MAX_AVERAGED_VALUES, "values")
        if len(np.unique(cells)) == len(values) >= LEAST_FILLED * size:
            grid = np.full(size, np.nan)
            grid[cells] = values
            header = None if (frame.dx, frame.dy) == (1, 1) else Header(frame)
            return grid.reshape(-1, frame.ny, frame.nx), header
    raise InputError(
        f"{source} lists points that are not the cells of an unrotated regular grid. "
        "Grid them first, or export them with their i, j and k."
    )
