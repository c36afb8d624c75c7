"""The one reader of users' tables, as CSV, TSV or xlsx, and a writer whose CSV it reads back."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column, Heading, find_headings, resembled_column
from reservoir_opt.readers.numerals import Cell, decimal_mark, is_number
from reservoir_opt.readers.rows import FORMULA, Layout, Row, split_unit
from reservoir_opt.readers.sheets import SPACES, Line, is_workbook, open_sheets, text_lines
from reservoir_opt.readers.size_limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.units import is_unit

_DELIMITERS = (",", ";", "\t", "|", SPACES)
_TITLE_LINES = 50  # how far down the header may be


@dataclass(frozen=True)
class _Candidate:
    """A line that may be the header, under one delimiter or in one sheet."""

    place: str
    delimiter: str
    header: Line
    headings: list[Heading]
    body: Iterator[Line]
    missing: list[str]

    @property
    def merit(self) -> tuple[int, bool, int]:
        """Spaces come last, since they also cut a header of another delimiter into words."""
        keys = {heading.key for heading in self.headings}
        return -len(self.missing), self.delimiter != SPACES, len(keys)


def read_table(
    source: Source, columns: Sequence[Column], max_rows: int = MAX_TABLE_ROWS
) -> list[Row]:
    """The rows below the header, of which there is at least one."""
    if not is_workbook(source):
        text = source.text()
        head = text[:100_000]
        tries = [(d, text_lines(source, head, d)) for d in _DELIMITERS]
        found = [_find_header(f"{source}, line", d, lines, columns) for d, lines in tries]
        delimiter = _best(source, found, columns).delimiter
        lines = text_lines(source, text, delimiter)
        table = _best(source, [_find_header(f"{source}, line", delimiter, lines, columns)], columns)
        return _rows(source, table, columns, max_rows)
    with open_sheets(source) as sheets:
        found = [
            _find_header(f'{source}, sheet "{name}", row', "", lines, columns)
            for name, lines in sheets.items()
        ]
        fitting = [name for name, c in zip(sheets, found, strict=True) if c and not c.missing]
        if len(fitting) > 1:
            raise InputError(
                f"{source}: the sheets {' and '.join(fitting)} all hold such a table. "
                "Name one as `sheet`, or save it alone."
            )
        return _rows(source, _best(source, found, columns), columns, max_rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Floats read back exactly, None and NaN are empty, and no text can run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        map(_written, r) for r in chain([header], rows)
    )
    text = buffer.getvalue()
    # Excel takes UTF-8 for a code page unless it is marked.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _written(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def _find_header(
    place: str, delimiter: str, lines: Iterator[Line], columns: Sequence[Column]
) -> _Candidate | None:
    top = list(islice(lines, _TITLE_LINES))
    candidates = []
    for k, line in enumerate(top):
        headings = find_headings(line[1][:MAX_TABLE_COLUMNS], columns)
        keys = {heading.key for heading in headings}
        keys |= {column.instead_of for column in columns if column.key in keys}
        missing = [c.key for c in columns if c.required and c.key not in keys]
        body = chain(top[k + 1 :], lines)
        candidates.append(_Candidate(place, delimiter, line, headings, body, missing))
    return max(candidates, key=lambda c: c.merit, default=None)


def _best(source: Source, found: list[_Candidate | None], columns: Sequence[Column]) -> _Candidate:
    best = max(filter(None, found), key=lambda c: c.merit, default=None)
    needed = ", ".join(column.key for column in columns if column.required)
    if best is None:
        header = f"a header ({needed})" if needed else "a header"
        raise InputError(f"{source} is empty. Give it {header} and rows.")
    if best.missing:
        seen = ", ".join(str(cell)[:30] for cell in best.header[1][:12])
        raise InputError(
            f"{best.place} {best.header[0]}: the header has no column {' or '.join(best.missing)} "
            f"(it has: {seen}). The table needs a header with {needed}."
        )
    return best


def _rows(source: Source, table: _Candidate, columns: Sequence[Column], limit: int) -> list[Row]:
    header = table.header[1]
    check_size(source, len(header), MAX_TABLE_COLUMNS, "columns")
    body = list(islice((line for line in table.body if _is_data(line, header)), limit + 2))
    headings = _distinct(table, body)
    units = {h.key: h.unit for h in headings if h.unit}
    numeric = {column.key for column in columns if column.numeric}
    if body and _is_unit_row(body[0][1], [h.position for h in headings if h.key in numeric]):
        below = dict(enumerate(str(cell).strip("()[] ") for cell in body.pop(0)[1]))
        units |= {h.key: below[h.position] for h in headings if below.get(h.position)}
    if len(body) > limit:
        raise InputError(f"{source} has more rows than the limit of {limit:,}. Make it smaller.")
    if not body:
        raise InputError(f"{source} has no rows below its header. Add them.")
    _check_cells(table, body)
    _warn_of_near_misses(source, table, columns)
    numbers = (_column(body, h.position) for h in headings if h.key in numeric)
    bare = ((split_unit(cell)[0] for cell in set(column)) for column in numbers)
    decimal = source.decimal or decimal_mark(bare, table.delimiter)
    layout = Layout(table.place, {h.key: h.position for h in headings}, units, decimal)
    return [Row(number, cells, layout) for number, cells in body]


def _is_data(line: Line, header: list[Cell]) -> bool:
    """Not a comment, a rule or a repeat of the header. `#1` may be a well's name."""
    cells = line[1]
    first = str(cells[0])
    comment = first.startswith(("#", "--", "//")) and (
        len(cells) == 1 or (len(cells) != len(header) and not any(map(is_number, cells)))
    )
    rule = all(isinstance(cell, str) and not cell.strip("-=:") for cell in cells)
    return not (comment or rule or cells == header)


def _is_unit_row(cells: list[Cell], numeric: list[int]) -> bool:
    texts = [str(cells[k]).strip("()[] ") for k in numeric if k < len(cells)]
    return any(is_unit(text) and text != "-" for text in texts) and not any(map(is_number, texts))


def _column(body: list[Line], position: int) -> list[Cell]:
    return [cells[position] if position < len(cells) else "" for _, cells in body]


def _distinct(table: _Candidate, body: list[Line]) -> list[Heading]:
    """One heading for each column. The key's own spelling wins over the others."""
    chosen: dict[str, Heading] = {}
    for heading in sorted(table.headings, key=lambda h: not h.exact):
        first = chosen.setdefault(heading.key, heading)
        rivals = first is not heading and first.exact == heading.exact
        if rivals and _column(body, first.position) != _column(body, heading.position):
            raise InputError(
                f'{table.place} {table.header[0]}: both "{first.text}" and "{heading.text}" '
                f"could be the {heading.key}. Rename or remove one."
            )
    return list(chosen.values())


def _check_cells(table: _Candidate, body: list[Line]) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    width = len(table.header[1])
    for number, cells in body:
        long = table.delimiter in (",", SPACES) and any(map(is_number, cells[width:]))
        if long or (table.delimiter == SPACES and len(cells) != width):
            raise InputError(
                f"{table.place} {number}: {len(cells)} cells under a header of {width}. Give each "
                "column a header, and put quotation marks around cells with a comma or a space."
            )
        below = "".join(str(cell).partition("\n")[2] for cell in cells)
        if table.delimiter and below.count(table.delimiter) >= max(width - 1, 1):
            raise InputError(
                f"{table.place} {number}: a cell runs on over the next rows. "
                "Close its quotation mark."
            )


def _warn_of_near_misses(source: Source, table: _Candidate, columns: Sequence[Column]) -> None:
    absent = [c for c in columns if all(h.key != c.key for h in table.headings)]
    known = {heading.position: heading.key for heading in table.headings}
    for position, cell in enumerate(table.header[1]):
        if position in known:
            source.read_as(str(cell), known[position])
        elif cell != "":
            key = resembled_column(str(cell), absent)
            source.left(str(cell), f"If it is {key}, name it so." if key else "", "column")
