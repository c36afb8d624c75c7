"""The one reader of users' tables, as CSV, TSV or xlsx, and a writer whose CSV it reads back."""

import csv
import functools
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, takewhile
from pathlib import Path

from reservoir_opt.errors import InputError
from reservoir_opt.readers.concerns import column_concern, is_remark, name_concern
from reservoir_opt.readers.headers import Column, Heading, find_headings, resembled_column
from reservoir_opt.readers.numerals import Cell, decimal_mark, is_number
from reservoir_opt.readers.petrel import is_petrel, petrel_lines
from reservoir_opt.readers.rows import FORMULA, Layout, Row, split_unit
from reservoir_opt.readers.sheets import (
    SPACES,
    Line,
    Workbook,
    is_workbook,
    open_workbook,
    sheet_item,
    text_lines,
)
from reservoir_opt.readers.size_limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.units import is_unit, joined_gauge

_DELIMITERS = (",", ";", "\t", "|", SPACES)
_TITLE_LINES = (50, 1000)  # how far down the header is sought: at first, and failing that
_REMEDY = "If it should count, give it under a documented header or in the case file."


@dataclass(frozen=True)
class _Candidate:
    """A line that may be the header, under one delimiter or in one sheet."""

    place: str
    delimiter: str
    header: Line
    headings: list[Heading]
    body: Iterator[Line]
    missing: list[str]
    sheet: str = ""  # where the workbook has several
    above: Line | None = None  # the line before the header

    @property
    def fits(self) -> bool:
        return bool(self.headings) and not self.missing

    @property
    def merit(self) -> tuple[int, bool, int, int]:
        """Spaces come last, since they also cut a header of another delimiter into words."""
        keys = {heading.key for heading in self.headings}
        words = sum(isinstance(c, str) and c[:1].isalpha() for c in self.header[1] if self.missing)
        return -len(self.missing), self.delimiter != SPACES, len(keys), words


def read_table(
    source: Source,
    columns: Sequence[Column],
    max_rows: int = MAX_TABLE_ROWS,
    first_year: int | None = None,
) -> list[Row]:
    """The rows below the header, of which there is at least one.

    The source's inventory gets every column and sheet. `first_year` is the schedule's: a column of
    earlier records, such as spud dates, is left without a warning.
    """
    if not is_workbook(source):
        return _rows(source, _text_table(source, columns), columns, max_rows, first_year)
    with open_workbook(source, fill_merged=True) as workbook:
        found = _sheet_tables(source, workbook, columns)
        fitting = [name for name, c in found.items() if c and not c.missing]
        if len(fitting) > 1:
            raise InputError(
                f"{source}: the sheets {' and '.join(fitting)} all hold such a table. "
                "Name one as `sheet`, or save it alone."
            )
        table = _best(source, list(found.values()), columns)
        for name, lines in workbook.others.items():
            with suppress(InputError):  # a sheet that is not ours to read cannot be at fault
                found[name] = _find_header("", "", lines, columns)
        if len(found) > 1:
            table = replace(table, sheet=fitting[0])
            _record_sheets(source, table, found, workbook.hidden, columns)
        return _rows(source, table, columns, max_rows, first_year)


@dataclass(frozen=True)
class BareTable:
    """A table whose columns are left for the caller to tell apart."""

    place: str
    sheet: str
    delimiter: str
    above: list[Cell]  # the line before the header
    header: Line
    body: list[Line]


def read_cells(
    source: Source, columns: Sequence[Column], max_rows: int, max_cells: int
) -> list[BareTable]:
    """The table under a header with the required columns: one for each sheet that has such."""
    if not is_workbook(source):
        return [_cells(source, _text_table(source, columns), max_rows, max_cells)]
    with open_workbook(source, fill_merged=True) as workbook:
        found = _sheet_tables(source, workbook, columns)
        _best(source, list(found.values()), columns)
        for name in (*found, *workbook.others):
            source.left(sheet_item(name))
        fitting = [replace(c, sheet=name) for name, c in found.items() if c and c.fits]
        return [_cells(source, table, max_rows, max_cells) for table in fitting]


def _cells(source: Source, table: _Candidate, max_rows: int, max_cells: int) -> BareTable:
    body, count = [], 0
    check_size(source, len(table.header[1]), MAX_TABLE_COLUMNS, "columns")
    for line in table.body:
        if _is_data(line, table.header[1]):
            body.append(line)
            count += max(len(line[1]), len(table.header[1]))
            check_size(source, len(body), max_rows, "or more rows")
            check_size(source, count, max_cells, "or more cells")
    worded = takewhile(lambda line: not any(map(is_number, line[1])), body)  # more of the header
    _check_cells(replace(table, header=max([table.header, *worded], key=lambda h: len(h[1]))), body)
    above = table.above[1] if table.above else []
    return BareTable(table.place, table.sheet, table.delimiter, above, table.header, body)


def _sheet_tables(
    source: Source, workbook: Workbook, columns: Sequence[Column]
) -> dict[str, _Candidate | None]:
    return {
        name: _find_header(f'{source}, sheet "{name}", row', "", lines, columns)
        for name, lines in workbook.chosen.items()
    }


def _text_table(source: Source, columns: Sequence[Column]) -> _Candidate:
    if source.sheet:
        source.warn(f"{source} is no workbook, so its `sheet` has no effect. Remove that key.")
    text, place = source.text(), f"{source}, line"
    head = text[:100_000]
    if is_petrel(head):
        delimiter, lines = SPACES, petrel_lines(source, text)
    else:
        for depth in _TITLE_LINES:
            tops = {d: islice(text_lines(source, head, d), depth) for d in _DELIMITERS}
            found = [_find_header(place, d, top, columns) for d, top in tops.items()]
            if any(candidate and candidate.fits for candidate in found):
                break
        delimiter = _best(source, found, columns).delimiter
        lines = text_lines(source, text, delimiter)
    return _best(source, [_find_header(place, delimiter, lines, columns)], columns)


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
    top, candidates = list(islice(lines, _TITLE_LINES[0])), list[_Candidate]()
    for k, line in enumerate(top):
        headings = find_headings(line[1][:MAX_TABLE_COLUMNS], columns)
        keys = {heading.key for heading in headings}
        keys |= {column.instead_of for column in columns if column.key in keys}
        missing = [c.key for c in columns if c.required and c.key not in keys]
        body = chain(islice(top, k + 1, None), lines)
        above = top[k - 1] if k else None
        candidates.append(_Candidate(place, delimiter, line, headings, body, missing, "", above))
        if k + 1 == _TITLE_LINES[0] and not any(candidate.fits for candidate in candidates):
            top += islice(lines, _TITLE_LINES[1] - len(top))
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


def _rows(
    source: Source, table: _Candidate, columns: Sequence[Column], limit: int, first_year: int | None
) -> list[Row]:
    header = table.header[1]
    check_size(source, len(header), MAX_TABLE_COLUMNS, "columns")
    body = list(islice((line for line in table.body if _is_data(line, header)), limit + 2))
    headings = _distinct(table, body, {column.key for column in columns if column.lenient})
    doubtful = {column.key for column in columns if column.maybe_words}
    headings = [h for h in headings if h.key not in doubtful or not _only_words(body, h.position)]
    units = {h.key: h.unit for h in headings if h.unit}
    numeric = {column.key for column in columns if column.numeric}
    below: dict[int, str] = {}
    if body and _is_unit_row(body[0][1], [h.position for h in headings if h.key in numeric]):
        below = {k: _unit_text(cell) for k, cell in enumerate(body.pop(0)[1]) if cell not in header}
        units |= {h.key: below[h.position] for h in headings if below.get(h.position)}
    if len(body) > limit:
        raise InputError(f"{source} has more rows than the limit of {limit:,}. Make it smaller.")
    if not body:
        raise InputError(f"{source} has no rows below its header. Add them.")
    _check_cells(table, body)
    _record_columns(source, replace(table, headings=headings), body, below, columns, first_year)
    numbers = (_column(body, h.position) for h in headings if h.key in numeric)
    bare = ((split_unit(cell)[0] for cell in set(column)) for column in numbers)
    decimal = source.decimal or decimal_mark(bare, table.delimiter)
    warn = functools.cache(lambda text: source.warn(f"{source}: {text}"))  # many rows, one fault
    positions = {h.key: h.position for h in headings}
    layout = Layout(table.place, positions, units, decimal, header, warn)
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
    texts = [_unit_text(cells[k]) for k in numeric if k < len(cells)]
    return any(is_unit(text) and text != "-" for text in texts) and not any(map(is_number, texts))


def _unit_text(cell: Cell) -> str:
    return joined_gauge(str(cell)).strip("()[] ")


def _column(body: list[Line], position: int) -> list[Cell]:
    return [cells[position] if position < len(cells) else "" for _, cells in body]


def _only_words(body: list[Line], position: int) -> bool:
    cells = "".join(map(str, _column(body, position)))
    return any(map(str.isalpha, cells)) and not any(map(str.isdigit, cells))


def _distinct(table: _Candidate, body: list[Line], lenient: set[str]) -> list[Heading]:
    """One heading for each column. The key's own spelling wins over the others."""
    chosen: dict[str, Heading] = {}
    for heading in sorted(table.headings, key=lambda h: not h.exact):
        first = chosen.setdefault(heading.key, heading)
        rivals = first is not heading and first.exact == heading.exact and first.key not in lenient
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


def _record_columns(
    source: Source,
    table: _Candidate,
    body: list[Line],
    units_below: Mapping[int, str],
    columns: Sequence[Column],
    first_year: int | None,
) -> None:
    header, known = table.header[1], {h.position: h.key for h in table.headings}
    absent = [c for c in columns if not (c.key in known.values() or c.lenient or c.maybe_words)]
    unread = {column.key: column.unread for column in columns if column.unread is not None}
    meanings = {column.key: column.meaning or column.key for column in columns}
    for position in range(min(max(len(header), *(len(c) for _, c in body)), MAX_TABLE_COLUMNS)):
        text = str(header[position]) if position < len(header) else ""
        name = f"{table.sheet}!" * bool(table.sheet) + (text[:100] or f"column {position + 1}")
        if position in known and known[position] not in unread:
            source.read_as(name, meanings[known[position]])
            continue
        cells = set(_column(body, position)) - {""}
        if not (text or cells):
            continue
        what = column_concern(f"{text} {units_below.get(position, '')}", cells, first_year)
        concern = what and f"That looks like {what}. {_REMEDY}"
        if position in known:
            concern = unread[known[position]] if cells else ""
        elif not text and position > min(known, default=0) and any(map(is_number, cells)):
            concern = "It has numbers and no header. If it should count, give it one."
        elif not is_remark(text) and (key := resembled_column(text, absent, strict=bool(what))):
            concern = f"If it is {key}, name it so."
        source.left(name, concern, "column")


def _record_sheets(
    source: Source,
    table: _Candidate,
    sheets: Mapping[str, _Candidate | None],
    hidden: frozenset[str],
    columns: Sequence[Column],
) -> None:
    """Another version of the same table, a hidden sheet and our own results raise no concern."""
    keys = {heading.key for heading in table.headings}
    ours = any(column.ours and column.key in keys for column in columns)
    for name, sheet in sheets.items():
        if name == table.sheet:
            source.read_as(sheet_item(name), "a table")
        elif sheet is None or not sheet.missing or name in hidden or ours:
            source.left(sheet_item(name))
        else:
            top = [sheet.header, *islice(sheet.body, 3)]
            labels = (c for _, cells in top for c in cells if isinstance(c, str) and len(c) < 40)
            what = next(filter(None, map(name_concern, [name, *labels])), "")
            source.left(sheet_item(name), what and f"It seems to hold {what}. {_REMEDY}")
