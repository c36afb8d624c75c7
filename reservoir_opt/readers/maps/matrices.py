"""A map as a matrix of numbers, in a text file or in a workbook."""

import math
import re
from collections.abc import Iterable

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import squeezed
from reservoir_opt.readers.maps.file_map import FileMap, Header
from reservoir_opt.readers.maps.free_format import NO_VALUE
from reservoir_opt.readers.maps.points import lattice
from reservoir_opt.readers.maps.properties import how_to_use
from reservoir_opt.readers.maps.surfaces import read_esri
from reservoir_opt.readers.numerals import Cell, decimal_mark, is_number, parse_number
from reservoir_opt.readers.sheets import (
    SPACES,
    Line,
    Uncalculated,
    open_workbook,
    sheet_item,
    text_lines,
)
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.units import is_unit
from simulators.frame import Frame
from simulators.model import Floats

_LIKE_A_UNIT = re.compile(r"(?i)\b(log\d*|ln|[mn]d|\w*darcy|\w?m[2²])\b")
_LIKE_A_HEADER = re.compile(
    r"(?i)\b(north|west|origin|[xy]_?(min|0|ori|inc)|[dos][xy]|cell ?size|spacing|rotation|null|"
    r"no_?data|missing|undefined)( value)?\b[ :=]+[-+]?\d[\d.e]*"
)


def read_text_matrix(source: Source) -> FileMap:
    text = source.text()
    delimiter = _delimiter(text)
    _refuse_huge(source, text, delimiter)
    clean = None if source.decimal else _clean_matrix(text, delimiter)
    if clean is not None:
        _refuse_bare_points(source, clean)
        return FileMap(clean)
    return _from_lines(source, f"{source}, line", text_lines(source, text, delimiter), delimiter)


def read_sheet_matrix(source: Source) -> FileMap:
    with open_workbook(source) as workbook:
        sheets = workbook.chosen
        filled = {name: [first] for name, rows in sheets.items() if (first := next(rows, None))}
        if len(filled) > 1:
            filled = {n: top for n, top in filled.items() if _has_numbers(top, sheets[n])}
        if len(filled) != 1:
            raise InputError(
                f"{source} has {len(filled)} sheets with numbers. Choose one of "
                f'{", ".join(sheets)} with {{ file = "{source.path.name}", sheet = "..." }}.'
            )
        name, lines = filled.popitem()
        lines.extend(sheets[name])
    if len(names := [*sheets, *workbook.others]) > 1:
        for other in names:
            source.left(sheet_item(other), "" if other in workbook.hidden else how_to_use(other))
        source.read_as(sheet_item(name), "a map")
    if any(str(cells[0]).lower() == "ncols" for _, cells in lines[:10]):
        return read_esri(source, "\n".join(" ".join(map(str, cells)) for _, cells in lines))
    return _from_lines(source, f'{source}, sheet "{name}", row', lines, "")


def _refuse_huge(source: Source, text: str, delimiter: str) -> None:
    """A rough count before any number is read, with room for labels and a title."""
    cells = 0
    for block in (text[k : k + 2**20] for k in range(0, len(text), 2**20)):
        spaced = delimiter == SPACES
        cells += len(block.split()) if spaced else block.count(delimiter) + block.count("\n")
        if cells > 1.05 * MAX_CELLS:
            check_size(source, cells, MAX_CELLS, "or more cells")


def _has_numbers(top: list[Line], rest: Iterable[Line]) -> bool:
    """Read on, into `top`, until a row of numbers shows that this is no sheet of notes."""
    rows = iter(rest)
    while not _is_numeric(top[-1][1]):
        line = next(rows, None)
        if line is None or len(top) > 50:
            return False
        top.append(line)
    return True


def _delimiter(text: str) -> str:
    """Judged from the end, since a title may hold anything."""
    lines = [line.strip(" ") for line in text[-200_000:].split("\n") if re.search(r"\d", line)]
    sample = "\n".join(line for line in lines[-3:] if not re.search(r"[^\W\d]{4}|#", line))
    for delimiter in ";\t|":
        if delimiter in sample:
            return delimiter
    spaced = re.search(r'[\d"] +["+-]?\d', sample)
    return "," if "," in sample and (not spaced or re.search(r'[" ],|, ', sample)) else SPACES


def _clean_matrix(text: str, delimiter: str) -> Floats | None:
    """The quick way, for plain numbers that leave nothing to decide."""
    if delimiter != ",":
        marks = [mark for mark in ".," if mark in text]
        if len(marks) > 1 or (marks and not re.search(r"[.,](?!\d{3}(?![\deE]))|\b0[.,]", text)):
            return None
        text = text.replace(",", ".")
    lines = text.strip("\n").split("\n")
    if not all(map(str.strip, lines)):
        return None
    try:
        values = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return None if _opens_with_count(values) or _opens_with_count(values.T) else values


def _from_lines(source: Source, place: str, lines: Iterable[Line], delimiter: str) -> FileMap:
    title, rows = _title_and_rows(source, list(lines))
    corner, *across = rows[0][1]
    labelled = not _is_value(corner) and min(len(rows) - 1, len(across)) > 1
    if labelled and _has_even_steps(across):
        rows[0][1][0] = 0.0
    values = _numbers(source, place, rows, delimiter)
    _refuse_bare_points(source, values)
    heading = "\n".join(" ".join(map(str, cells)) for _, cells in title)
    if stated := _LIKE_A_HEADER.search(heading):
        source.warn(
            f'{source} was read as a plain matrix, so "{stated[0]}" above it is not read. Give '
            "the cell size and origin under [grid], and the map's first_row and null."
        )
    return _without_labels(source, values, labelled, unit_in(heading))


def _title_and_rows(source: Source, lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """The rows lose their comments, and any empty columns on their left."""
    start = next((k for k, line in enumerate(lines) if _is_numeric(line[1])), None)
    if start is None:
        raise InputError(f"{source} holds no rows of numbers. Give one row for each row of cells.")
    _refuse_point_list(source, lines[:start])
    if start and _is_spoilt_row(lines[start - 1][1], len(lines[start][1])):
        start -= 1
    if len(set(np.diff([number for number, _ in lines[start:]]))) > 1:
        source.warn(
            f"{source} has empty rows within the map, which were skipped. "
            "If they are cells outside the reservoir, fill them with 0."
        )
    rows = [line for line in lines[start:] if not _is_comment(line[1])]
    margin = min(next(k for k, cell in enumerate(cells) if cell != "") for _, cells in rows)
    return lines[:start], [(number, cells[margin:]) for number, cells in rows]


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or isinstance(cell, Uncalculated) or str(cell).casefold() in NO_VALUE


def _is_comment(cells: list[Cell]) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells, not comments."""
    return bool(re.match(r"#(?![A-Z/0]+[!?A]$)|-- *[^\W\d]|%", str(cells[0])))


def _is_numeric(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells[:50] if cell != ""]
    return 2 * sum(map(_is_value, filled)) > len(filled) and not _is_comment(cells)


def _is_spoilt_row(cells: list[Cell], width: int) -> bool:
    """A row of data with slips in it must not pass for a title."""
    spoilt = any(map(is_number, cells)) or all(str(cell)[:1] in "-#" for cell in cells)
    worded = re.fullmatch(r"[^\W\d]{4,}:?", str(cells[0]))
    return len(cells) == width and spoilt and not (worded or _is_comment(cells))


def _refuse_point_list(source: Source, title: list[Line]) -> None:
    for _, cells in title:
        words = {squeezed(re.sub(r"[(\[].*", "", str(cell))) for cell in cells}
        if {"x", "y"} <= words or {"i", "j"} <= words:
            raise _point_list(source)


def _refuse_bare_points(source: Source, values: Floats) -> None:
    """x, y and a value without a header, as in XYZ, would pass for a grid three cells wide."""
    if 3 <= values.shape[1] <= 5 < len(values) and (found := lattice(values[:, 0], values[:, 1])):
        frame, i, j = found
        if len(np.unique(j * frame.nx + i)) == len(values) > frame.nx * frame.ny / 2:
            raise _point_list(source)


def _point_list(source: Source) -> InputError:
    return InputError(
        f"{source} lists points, one in each row. Export the map as a grid: ZMAP+, IRAP Classic "
        "ASCII, GRDECL, or a matrix with a number for each cell."
    )


def unit_in(text: str) -> str | None:
    """`Permeability (D)` or `Porosity in %`."""
    words = re.findall(r"[(\[]([^)\]]+)[)\]]|(?:\bin|\bunits?:?) +(\S+)", text)
    stated = (bracketed or bare for bracketed, bare in words)
    return next((u for u in stated if (is_unit(u) and u != "1") or _LIKE_A_UNIT.search(u)), None)


def _numbers(source: Source, place: str, rows: list[Line], delimiter: str) -> Floats:
    width = len(rows[0][1])
    check_size(source, (width - 1) * (len(rows) - 1), MAX_CELLS, "or more cells")
    distinct = {cell for _, cells in rows for cell in cells}
    decimal = source.decimal or decimal_mark([distinct], delimiter)
    values = np.empty((len(rows), width))
    for j, (number, cells) in enumerate(rows):
        if len(cells) != width:
            raise InputError(
                f"{place} {number}: {len(cells)} values, where the first row has {width}. "
                "Give every cell a number, with 0 where there is no reservoir."
            )
        for i, cell in enumerate(cells):
            try:
                missing = isinstance(cell, str) and cell.casefold() in NO_VALUE
                values[j, i] = math.nan if missing else parse_number(cell, decimal)
            except ValueError as error:
                fault = "the cell is empty. Write 0 for no reservoir." if cell == "" else error
                fault = cell.fault if isinstance(cell, Uncalculated) else fault
                raise InputError(f"{place} {number}, column {i + 1}: {fault}") from None
    return values


def _without_labels(source: Source, values: Floats, labelled: bool, unit: str | None) -> FileMap:
    """Drop the numbers or coordinates of rows and columns, as spreadsheets and pandas add them."""
    if labelled:
        across, down = values[0, 1:], values[1:, 0]
        if not _has_even_steps(down.tolist()):
            raise InputError(f"{source}: the first cell is not a number. Fill it in.")
        inner = values[1:, 1:] if across[0] <= across[-1] else values[1:, :0:-1]
        dx, dy = (float(np.ptp(labels) / (len(labels) - 1)) for labels in (across, down))
        # Labels may be centres or corners, so they give no origin. Steps of 1 only count cells.
        header = None if 1 in (dx, dy) else Header(Frame(len(across), len(down), dx, dy), False)
        falling = bool(down[0] > down[-1])
        return FileMap(inner[::-1] if falling else inner, unit, header, south_first=falling)
    if _opens_with_count(values):
        source.warn(f"{source}: the first row only counts the columns, and was left out.")
        values = values[1:]
    if _opens_with_count(values.T):
        source.warn(f"{source}: the first column only counts the rows, and was left out.")
        values = values[:, 1:]
    return FileMap(values, unit)


def _opens_with_count(values: Floats) -> bool:
    """Whether the first row, unlike the second, is 0, 1, 2, … or 1, 2, 3, …"""
    if len(values) < 2 or values.shape[1] < 5 or values[0, 0] not in (0, 1):
        return False
    first, second = np.all(values[:2, 1:] == values[:2, :-1] + 1, axis=1)
    return bool(first and not second)


def _has_even_steps(cells: list[Cell]) -> bool:
    try:
        steps = np.diff([parse_number(cell, ".") for cell in cells])
    except ValueError:
        return False
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01))
