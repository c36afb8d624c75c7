"""The plan and its results as an Excel workbook."""

import math
from itertools import chain, islice
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from reservoir_opt.export import tables
from reservoir_opt.export.plan_table import HEADER, plan_rows
from reservoir_opt.export.tables import Table
from reservoir_opt.runs.run import Run

MOST_COLUMNS = 16_384  # of an Excel sheet
MOST_WELL_STEPS = 500_000  # whose series take about half a minute to write


def write_workbook(run: Run, path: Path) -> None:
    """Only the sheet "Plan" has a `target` column, so the workbook reads back as a plan."""
    workbook = Workbook(write_only=True)
    _add_sheet(workbook, "Plan", Table(HEADER, plan_rows(run.best)), rounded=False)
    _add_sheet(workbook, "Summary", tables.summary_table(run))
    _add_sheet(workbook, "By period", tables.targets_table(run), rounded=False)
    _add_sheet(workbook, "Wells", tables.wells_table(run))
    _add_sheet(workbook, "Field rates", tables.field_table(run))
    _add_sheet(workbook, "Cash flow", tables.cash_table(run))
    _add_sheet(workbook, "Periods", tables.periods_table(run))
    _add_sheet(workbook, "Baselines", tables.baselines_table(run))
    if run.best.limits:
        _add_sheet(workbook, "Limits", tables.limits_table(run))
    wells, steps = len(run.case.wells), len(run.case.schedule.report_edges) - 1
    if wells < MOST_COLUMNS and wells * steps <= MOST_WELL_STEPS:
        for name, table in tables.series_tables(run).items():
            _add_sheet(workbook, name, table, rounded=False)
    else:
        note = "Too many wells and report steps for a workbook. run.h5 has each well's series."
        _add_sheet(workbook, "Well series", Table(["note"], [[note]]))
    if len(run.case.realizations) > 1:
        _add_sheet(workbook, "Realizations", tables.realizations_table(run))
    _add_sheet(workbook, "Convergence", tables.history_table(run))
    workbook.save(path)


def _add_sheet(workbook: Workbook, name: str, table: Table, rounded: bool = True) -> None:
    """`rounded` changes how numbers show, never what they hold."""
    sheet = workbook.create_sheet(name)
    sheet.freeze_panes = "B2"
    rows = iter(table.rows)
    first = list(islice(rows, 200))
    for k in range(len(table.header)):
        texts = [row[k] for row in first if k < len(row) and isinstance(row[k], str)]
        width = min(40, max([15, *(len(str(text)) for text in texts)]) + 2)
        sheet.column_dimensions[get_column_letter(k + 1)].width = width
    sheet.append([_heading(sheet, text) for text in table.header])
    for row in chain(first, rows):
        sheet.append([_cell(sheet, value, rounded) for value in row])


def _heading(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"  # it may begin with a well's name
    cell.font = Font(bold=True)
    cell.fill = PatternFill("solid", fgColor="E3E6E9")
    cell.alignment = Alignment(wrap_text=True, horizontal="center", vertical="center")
    return cell


def _cell(sheet: Any, value: object, rounded: bool) -> Any:
    if isinstance(value, str):
        return _text(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    if not rounded and float(f"{value:.15g}") == value:
        return value  # which is far quicker to write
    cell = WriteOnlyCell(sheet, repr(float(value)))  # openpyxl would drop a float's last digit
    cell.data_type = "n"
    if rounded:
        cell.number_format = "#,##0" if abs(value) >= 1000 or value == 0 else "0.00"
    return cell


def _text(sheet: Any, text: str) -> Any:
    """Left alone, `=1+1` would be a formula, `#N/A` an error, and `007` a 7 once edited."""
    if not text or text[0].isalpha():
        return text or None
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    cell.quotePrefix = True
    return cell
