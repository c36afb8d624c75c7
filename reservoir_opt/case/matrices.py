"""A map as a matrix of numbers, in a text file or in a workbook."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.headers import squeezed
from reservoir_opt.case.numerals import Cell, decimal_mark, is_number, parse_number
from reservoir_opt.case.sheets import SPACES, Line, open_sheets, text_lines
from reservoir_opt.case.size_limits import MAX_CELLS, check_size
from reservoir_opt.case.source import Source
from reservoir_opt.case.units import is_unit
from reservoir_opt.errors import InputError
from simulators.model import Floats

_NO_VALUE = ("nan", "na", "n/a", "#n/a", "null")


@dataclass(frozen=True, eq=False)
class FileMap:
    """`[row, column]` in the file's order, and what the file itself says of it."""

    values: Floats
    unit: str | None = None
    north_first: bool = False


def read_text_matrix(source: Source) -> FileMap:
    text = source.text()
    delimiter = _delimiter(text)
    if delimiter != SPACES:
        check_size(source, text.count(delimiter) + text.count("\n"), 2 * MAX_CELLS, "cells")
    elif len(text) > 4 * MAX_CELLS:
        blocks = (text[k : k + 2**20] for k in range(0, len(text), 2**20))
        cells = 0
        for block in blocks:
            cells += len(block.split())
            check_size(source, cells, 2 * MAX_CELLS, "or more cells")
    clean = None if source.decimal else _clean_matrix(text, delimiter)
    if clean is not None:
        return FileMap(clean)
    return _from_lines(source, f"{source}, line", text_lines(source, text, delimiter), delimiter)


def read_sheet_matrix(source: Source) -> FileMap:
    with open_sheets(source) as sheets:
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
    return _from_lines(source, f'{source}, sheet "{name}", row', lines, "")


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
    if not text.strip():
        return None
    try:
        lines = text.strip("\n").split("\n")
        values = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return None if _is_count(values[0]) or _is_count(values[:, 0]) else values


def _from_lines(source: Source, place: str, lines: Iterable[Line], delimiter: str) -> FileMap:
    rows = list(lines)
    start = next((k for k, line in enumerate(rows) if _is_numeric(line[1])), None)
    if start is None:
        raise InputError(f"{source} holds no rows of numbers. Give one row for each row of cells.")
    title, rows = rows[:start], [row for row in rows[start:] if not _is_comment(row[1])]
    _refuse_point_list(source, title)
    if title and _is_spoilt_row(title[-1][1], len(rows[0][1])):
        rows.insert(0, title.pop())
    margin = min(next(k for k, cell in enumerate(cells) if cell != "") for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows]
    corner = rows[0][1][0]
    labelled = len(rows) > 2 and not _is_value(corner) and len(rows[0][1]) > 2
    if labelled and _has_even_steps(rows[0][1][1:]):
        rows[0][1][0] = 0.0
    values = _numbers(source, place, rows, delimiter)
    esri = {str(cells[0]).lower(): cells[-1] for _, cells in title}
    if "ncols" in esri:  # an Esri ASCII grid starts in the north
        marker = esri.get("nodata_value", "")
        blank = values == parse_number(marker, ".") if is_number(marker) else False
        return FileMap(np.where(blank, np.nan, values), north_first=True)
    return _without_labels(source, values, not _is_value(corner), _unit_in(title))


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or str(cell).casefold() in _NO_VALUE


def _is_comment(cells: list[Cell]) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells, not comments."""
    return bool(re.match(r"#(?![A-Z/0]+[!?A]$)|-- *[^\W\d]|%", str(cells[0])))


def _is_numeric(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells[:50] if cell != ""]
    return 2 * sum(map(_is_value, filled)) > len(filled) and not _is_comment(cells)


def _is_spoilt_row(cells: list[Cell], width: int) -> bool:
    """A row of data with slips in it must not pass for a title."""
    spoilt = any(map(is_number, cells)) or all(cell in ("", "-") for cell in cells)
    worded = re.fullmatch(r"[^\W\d]{4,}:?", str(cells[0]))
    return len(cells) == width and spoilt and not (worded or _is_comment(cells))


def _refuse_point_list(source: Source, title: list[Line]) -> None:
    for _, cells in title:
        words = {squeezed(re.sub(r"[(\[].*", "", str(cell))) for cell in cells}
        if {"x", "y"} <= words or {"i", "j"} <= words:
            raise InputError(
                f"{source} lists points, one in each row. Give a matrix with a number for each "
                "cell, or GRDECL."
            )


def _unit_in(title: list[Line]) -> str | None:
    """`Permeability (D)` or `Porosity in %`."""
    text = "\n".join(" ".join(map(str, cells)) for _, cells in title)
    words = re.findall(r"[(\[]([^)\]]+)[)\]]|(?:\bin|\bunits?:?) +(\S+)", text)
    return next((a or b for a, b in words if is_unit(a or b) and (a or b) != "1"), None)


def _numbers(source: Source, place: str, rows: list[Line], delimiter: str) -> Floats:
    width = len(rows[0][1])
    check_size(source, width * len(rows), 2 * MAX_CELLS, "cells")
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
                missing = isinstance(cell, str) and cell.casefold() in _NO_VALUE
                values[j, i] = math.nan if missing else parse_number(cell, decimal)
            except ValueError as error:
                fault = "the cell is empty. Write 0 for no reservoir." if cell == "" else error
                raise InputError(f"{place} {number}, column {i + 1}: {fault}") from None
    return values


def _without_labels(source: Source, values: Floats, corner: bool, unit: str | None) -> FileMap:
    """Drop the numbers or coordinates of rows and columns, as spreadsheets and pandas add them."""
    if corner:
        across, down = values[0, 1:], values[1:, 0]
        if not _has_even_steps(down.tolist()):
            raise InputError(f"{source}: the first cell is not a number. Fill it in.")
        inner = values[1:, 1:] if across[0] <= across[-1] else values[1:, :0:-1]
        return FileMap(inner, unit, north_first=bool(down[0] > down[-1]))
    if len(values) > 1 and _is_count(values[0]):
        source.warn(f"{source}: the first row only counts the columns, and was left out.")
        values = values[1:]
    if values.shape[1] > 1 and _is_count(values[:, 0]):
        source.warn(f"{source}: the first column only counts the rows, and was left out.")
        values = values[:, 1:]
    return FileMap(values, unit)


def _is_count(values: Floats) -> bool:
    return len(values) > 4 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _has_even_steps(cells: list[Cell]) -> bool:
    try:
        steps = np.diff([parse_number(cell, ".") for cell in cells])
    except ValueError:
        return False
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01))
