"""One row of a user's table: its cells as text, or as numbers in the unit that is wanted."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import Cell, is_number, parse_number
from reservoir_opt.readers.sheets import Percentage, Uncalculated
from reservoir_opt.readers.units import FRACTION, conversion, gauge_offset, is_unit

FORMULA = re.compile(r"'*[=+\-@\t\r]")  # what a spreadsheet would run
_WITH_UNIT = re.compile(r"(\S[\d.,\s]*(?:[eE][+-]?\d+)?)\s*([^\W\d].*|[%$].*)")
_EMPTY = ("", "-", "–", "—", "na", "n/a", "none", "null")
# What exports write for a missing value: -999, -999.25, -9999.99, 1e30 and the like.
_NULL = re.compile(
    r"[-−–](9{3,8}|3276[78])([.,](0*|250*|9+0*))?|[-+]?[1-9]([.,]\d*)?[eE]\+?0?[23]\d"
)
_MAYBE_NULL = re.compile(r"9{4,}([.,][09]*)?|999[.,]250*")
_SIMPLE = re.compile(r"-?(0|[1-9][0-9]{0,15})(\.[0-9]{1,2})?")  # the same under any decimal mark


@dataclass(frozen=True)
class Layout:
    place: str  # "wells.csv, line" or "field.xlsx, sheet Wells, row"
    positions: Mapping[str, int]
    units: Mapping[str, str]
    decimal: str | None
    header: Sequence[Cell]  # as the file has it
    warn: Callable[[str], None]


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

    def header(self, key: str) -> str:
        return str(self.layout.header[self.layout.positions[key]]) if self.has_column(key) else key

    def is_empty(self, key: str) -> bool:
        return key not in self.layout.positions or self.text(key).casefold() in _EMPTY

    def is_null(self, key: str) -> bool:
        return key in self.layout.positions and bool(_NULL.fullmatch(self.text(key)))

    def is_nonzero(self, key: str) -> bool:
        """Whether the cell holds anything but 0 or a null, without reading it as a number."""
        text = self.text(key)
        return bool(text.strip("0.,")) and not has_no_value(text)

    def text(self, key: str) -> str:
        """The cell as typed. Empty if it, or its column, is missing."""
        if key not in self.layout.positions:
            return ""
        cell = self._cell(key)
        if not isinstance(cell, str):
            return f"{cell:.15g}"
        if cell.startswith('="') and cell.endswith('"'):  # how exports keep 007 from Excel
            return cell[2:-1]
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    def number(self, key: str, unit: str = FRACTION, given: str = "") -> float | None:
        """The cell converted to `unit` from its own, its header's or the `given` one."""
        if key not in self.layout.positions:
            return None
        text = self.text(key)
        if _NULL.fullmatch(text):
            self.layout.warn(
                f'"{self.header(key)}" holds {text}, which is taken for a null: '
                "such cells count as empty."
            )
            return None
        if _MAYBE_NULL.fullmatch(text):
            self.layout.warn(
                f'"{self.header(key)}" holds {text}, which is read as a number. '
                "If it stands for no value, empty those cells."
            )
        return self.coordinate(key, unit, given)

    def target(self, key: str, unit: str, given: str = "") -> float | None:
        """Like `number`, but 0 shuts a well in any unit, even a gauge pressure."""
        value = self.number(key, unit, given)
        maybe_zero = value and self.text(key)[0] not in "123456789"
        return 0.0 if maybe_zero and self._bare_number(key) == 0 else value

    def coordinate(self, key: str, unit: str, given: str = "") -> float | None:
        """Like `number`, but -999 is a place like any other."""
        cell = self._cell(key)
        header = "" if isinstance(cell, Percentage) else self.layout.units.get(key)
        if not (given or header) and isinstance(cell, str) and _SIMPLE.fullmatch(cell):
            return float(cell) + 0.0
        if self.is_empty(key):
            return None
        try:
            value = self._bare_number(key)
            stated = filter(None, (split_unit(cell)[1], given, header))
            factors = {(*conversion(own, unit), gauge_offset(own, unit)) for own in stated}
        except ValueError as error:
            raise self.error(f"in {key}, {error}") from None
        if len(factors) > 1:
            raise self.error(f"{key} has one unit here and another in its header. Keep only one.")
        times, over, offset = factors.pop() if factors else (1.0, 1.0, 0.0)
        if not math.isfinite(value * times):
            raise self.error(f"{key} is too large to be a number. Correct it.")
        return value * times / over + offset

    def required(self, key: str, unit: str = FRACTION) -> float:
        value = self.coordinate(key, unit)
        if value is None:
            raise self.error(f"{key} is empty. Fill it in, or remove the row.")
        if self.is_null(key):
            fault = f"{key} is {self.text(key)}, which looks like a null for a missing value."
            if key not in ("x", "y"):
                raise self.error(f"{fault} Fill it in, or remove the row.")
            self.layout.warn(f"{fault} It is read as a position; remove the row if it is none.")
        return value

    def whole(self, key: str) -> int:
        value = self.required(key)
        if not value.is_integer():
            raise self.error(f"{key} is {value:g}. Give a whole number.")
        return int(value)

    def _cell(self, key: str) -> Cell:
        position = self.layout.positions.get(key, len(self.cells))
        cell = self.cells[position] if position < len(self.cells) else ""
        if isinstance(cell, Uncalculated):
            raise self.error(f"in {key}, {cell.fault}")
        return cell

    def _bare_number(self, key: str) -> float:
        return parse_number(split_unit(self._cell(key))[0], self.layout.decimal)


def has_no_value(text: str) -> bool:
    return text.casefold() in _EMPTY or bool(_NULL.fullmatch(text))


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """`150 m`, `20%` or `$70` as a number and its unit."""
    if isinstance(cell, str) and len(cell) < 100 and not is_number(cell):
        match = _WITH_UNIT.fullmatch(cell)
        if match and is_unit(match[2]):
            return match[1].strip(), match[2].removesuffix("$")
        if cell.startswith("$"):
            return cell[1:].strip(), ""
    return cell, ""
