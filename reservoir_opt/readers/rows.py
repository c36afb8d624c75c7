"""One row of a user's table: its cells as text, or as numbers in the unit that is wanted."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import Cell, is_number, parse_number
from reservoir_opt.readers.sheets import Percentage
from reservoir_opt.readers.units import FRACTION, conversion, is_unit

FORMULA = re.compile(r"'*[=+\-@\t\r]")  # what a spreadsheet would run
_WITH_UNIT = re.compile(r"(\S[\d.,\s]*(?:[eE][+-]?\d+)?)\s*([^\W\d].*|[%$].*)")


@dataclass(frozen=True)
class Layout:
    place: str  # "wells.csv, line" or "field.xlsx, sheet Wells, row"
    positions: Mapping[str, int]
    units: Mapping[str, str]
    decimal: str | None


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: Sequence[Cell]
    layout: Layout

    @property
    def where(self) -> str:
        return f"{self.layout.place} {self.line}"

    def cite(self, line: int) -> str:
        """Another row of this table: `line 3` in text and `row 3` in a sheet."""
        return f"{self.layout.place.rpartition(' ')[2]} {line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def has_column(self, key: str) -> bool:
        return key in self.layout.positions

    def text(self, key: str) -> str:
        """The cell as typed. Empty if it, or its column, is missing."""
        cell = self._cell(key)
        if not isinstance(cell, str):
            return f"{cell:.15g}"
        if cell.startswith('="') and cell.endswith('"'):  # how exports keep 007 from Excel
            return cell[2:-1]
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    def number(self, key: str, unit: str = FRACTION, given: str = "") -> float | None:
        """The cell converted to `unit` from its own, its header's or the `given` one."""
        cell = self._cell(key)
        if cell in ("", "-", "–", "—") or str(cell).casefold() in ("na", "n/a", "none", "null"):
            return None
        cell, own = split_unit(cell)
        header = "" if isinstance(cell, Percentage) else self.layout.units.get(key)
        try:
            value = parse_number(cell, self.layout.decimal)
            factors = {conversion(stated, unit) for stated in (own, given, header) if stated}
        except ValueError as error:
            raise self.error(f"in {key}, {error}") from None
        if len(factors) > 1:
            raise self.error(f"{key} has one unit here and another in its header. Keep only one.")
        times, over = factors.pop() if factors else (1.0, 1.0)
        if not math.isfinite(value * times):
            raise self.error(f"{key} is too large to be a number. Correct it.")
        return value * times / over

    def required(self, key: str, unit: str = FRACTION) -> float:
        value = self.number(key, unit)
        if value is None:
            raise self.error(f"{key} is empty. Fill it in, or remove the row.")
        return value

    def whole(self, key: str) -> int:
        value = self.required(key)
        if not value.is_integer():
            raise self.error(f"{key} is {value:g}. Give a whole number.")
        return int(value)

    def _cell(self, key: str) -> Cell:
        position = self.layout.positions.get(key, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """`150 m`, `20%` or `$70` as a number and its unit."""
    if isinstance(cell, str) and len(cell) < 100 and not is_number(cell):
        match = _WITH_UNIT.fullmatch(cell)
        if match and is_unit(match[2]):
            return match[1].strip(), match[2].removesuffix("$")
        if cell.startswith("$"):
            return cell[1:].strip(), ""
    return cell, ""
