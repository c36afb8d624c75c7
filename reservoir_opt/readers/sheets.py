"""Rows of cells from delimited text or from a workbook, before anyone asks what they mean."""

import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import Cell
from reservoir_opt.readers.size_limits import (
    MAX_CELLS,
    MAX_TABLE_COLUMNS,
    MAX_WORKBOOK_BYTES,
    check_size,
)
from reservoir_opt.readers.source import Source

Line = tuple[int, list[Cell]]  # the line or row number, and its cells without trailing empty ones

SPACES = " "  # as a delimiter: any run of white space
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^)\]]*[)\]])?)')  # `X (m)` is one cell
_LAST_ROW = 1_048_576  # of a worksheet
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_ANY_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_BARE_FORMULA = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)\s*(<v ?/>|<v></v>)?\s*</(\w+:)?c>")


def is_workbook(source: Source) -> bool:
    head = source.head()
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{source} is an old .xls workbook or has a password. Save it as .xlsx without one."
        )
    return head.startswith(b"PK\x03\x04")


def text_lines(source: Source, text: str, delimiter: str) -> Iterator[Line]:
    """The lines that are not empty."""
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            if cells := _trimmed([quoted or word for quoted, word in _WORD.findall(line)]):
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if cells := _trimmed(row):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {number}: {error}. Look for a quotation mark that is not closed."
        ) from error


def sheet_item(name: str) -> str:
    """A sheet's name in the inventory."""
    return f'the sheet "{name}"'


@dataclass(frozen=True)
class Workbook:
    """Sheets by name. Their lines are read only when asked for."""

    chosen: dict[str, Iterator[Line]]  # the sheet that the user names, or else all visible ones
    others: dict[str, Iterator[Line]]
    hidden: frozenset[str]


@contextmanager
def open_workbook(source: Source, fill_merged: bool = False) -> Iterator[Workbook]:
    import openpyxl

    with source.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        with _damage_reported(source):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            check_size(source, unpacked, MAX_WORKBOOK_BYTES, "unpacked bytes")
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            stale = _awaits_calculation(file)
            pattern = _ANY_FORMULA if stale else _BARE_FORMULA
            doubtful = any(any(_found_in(sheet, pattern)) for sheet in values.worksheets)
            formulas = openpyxl.load_workbook(file, read_only=True) if doubtful else None
        chosen: dict[str, Iterator[Line]] = {}
        others: dict[str, Iterator[Line]] = {}
        for sheet in values.worksheets:
            lines = _sheet_lines(source, sheet, formulas and formulas[sheet.title], stale)
            lines = _merged_cells_filled(source, sheet, lines) if fill_merged else lines
            (chosen if _is_chosen(sheet, source.sheet) else others)[sheet.title] = lines
        if not chosen:
            raise InputError(
                f'{source} has no sheet "{source.sheet}". Choose from: '
                f"{', '.join(values.sheetnames)}."
            )
        hidden = frozenset(s.title for s in values.worksheets if not _is_chosen(s, None))
        yield Workbook(chosen, others, hidden)


def _is_chosen(sheet: Any, name: str | None) -> bool:
    if name is None:
        return bool(sheet.sheet_state == "visible")
    return bool(sheet.title.strip().casefold() == name.strip().casefold())


def _awaits_calculation(file: Any) -> bool:
    """Programs that cannot calculate store 0 for a formula, and set this flag. Saving clears it."""
    archive = zipfile.ZipFile(file)
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb"fullCalcOnLoad=.(1|true)", part) for part in parts)


def _found_in(sheet: Any, pattern: re.Pattern[bytes]) -> Iterator[re.Match[bytes]]:
    """In the sheet's XML, for what openpyxl does not tell. A match may come twice."""
    with sheet._get_source() as part:
        tail = b""
        while block := part.read(1 << 20):
            yield from pattern.finditer(tail + block)
            tail = block[-200:]


def _sheet_lines(source: Source, sheet: Any, formulas: Any, stale: bool) -> Iterator[Line]:
    with _damage_reported(source):
        sheet.reset_dimensions()  # the size that a sheet claims is often wrong
        if formulas:
            formulas.reset_dimensions()
        typed_rows = formulas.iter_rows(values_only=True) if formulas else iter(())
        spanned = 0
        for number, row in enumerate(sheet.iter_rows(), 1):
            spanned += len(row)
            check_size(source, spanned, MAX_CELLS, "or more cells, filled or formatted,")
            check_size(source, number, _LAST_ROW, "rows")
            typed = next(typed_rows, ())
            if not row:
                continue
            values = [_cell_value(cell) for cell in row]
            for k, formula in enumerate(typed):
                stored = row[k].value
                missing = stored is None and row[k].data_type == "n"
                if formula not in (None, stored) and (missing or (stale and stored == 0)):
                    values[k] = Uncalculated(getattr(formula, "text", formula))
            if cells := _trimmed(values):
                yield number, cells


def _merged_cells_filled(source: Source, sheet: Any, lines: Iterator[Line]) -> Iterator[Line]:
    """A cell that is merged over several rows is stored in the first, and meant for all."""
    from openpyxl.utils import column_index_from_string

    merged: dict[int, dict[int, int]] = {}  # first row → column → last row
    with _damage_reported(source):
        for match in _found_in(sheet, _MERGED):
            column = column_index_from_string(match[1].decode()) - 1
            merged.setdefault(int(match[2]), {})[column] = int(match[3])
    held: dict[int, tuple[Cell, int]] = {}
    for number, cells in lines:
        held = {k: (cell, last) for k, (cell, last) in held.items() if number <= last}
        for k, (cell, _) in held.items():
            cells += [""] * (k + 1 - len(cells))
            cells[k] = cell
        for k, last in merged.get(number, {}).items():
            if k < min(len(cells), MAX_TABLE_COLUMNS) and cells[k] != "":
                held[k] = cells[k], last
        yield number, cells


def _cell_value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # 7 shown as 007
    if "%" in (cell.number_format or ""):
        return Percentage(value)
    return float(value)


class Uncalculated(str):
    """The text of a formula that has no result, which must not pass for 0 or an empty cell."""

    @property
    def fault(self) -> str:
        return (
            f'"{self[:40]}" is not a number or a word, but a formula that was never calculated. '
            "Open the workbook in a spreadsheet, recalculate it and save it."
        )


class Percentage(float):
    """A fraction that its sheet shows in percent, so that a `(%)` header must not scale it."""


def _trimmed(row: list[str] | list[Cell]) -> list[Cell]:
    cells = [_cleaned(cell) if type(cell) is str else cell for cell in row]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _cleaned(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return text.strip()


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the zip, XML and workbook layers each raise their own kinds
        raise InputError(
            f"{source} cannot be read as an .xlsx workbook ({error}). Save it again as .xlsx."
        ) from error
