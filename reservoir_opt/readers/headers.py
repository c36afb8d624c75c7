"""Finding a table's columns by the usual spellings of their headers, and the units in those."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from reservoir_opt.readers.numerals import Cell
from reservoir_opt.readers.units import is_unit

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_BREAK = re.compile(r"\s+in\s+|[\s_,/:-]+")


@dataclass(frozen=True)
class Column:
    key: str
    also: str = ""  # other spellings, between commas
    required: bool = False
    numeric: bool = True
    instead_of: str = ""  # a required column that this one may replace

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(filter(None, map(squeezed, [self.key, *self.also.split(",")])))


@dataclass(frozen=True)
class Heading:
    position: int
    text: str
    key: str
    unit: str | None
    exact: bool  # spelled as the key itself


def squeezed(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def find_headings(cells: Sequence[Cell], columns: Sequence[Column]) -> list[Heading]:
    keys = {spelling: column.key for column in columns for spelling in column.spellings}
    headings = []
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and 0 < len(cell) < 100:
            for name, unit in _readings(cell):
                if key := keys.get(squeezed(name)):
                    exact = squeezed(name) == squeezed(key)
                    headings.append(Heading(position, cell, key, unit, exact))
                    break
    return headings


def resembled_column(text: str, columns: Sequence[Column]) -> str | None:
    """The column that an unknown header was likely meant to be."""
    name = squeezed(_BRACKETS.sub("", text))
    keys = {s: column.key for column in columns for s in column.spellings if len(s) > 3}
    close = difflib.get_close_matches(name, keys, 1, 0.8) or [s for s in keys if name.startswith(s)]
    return keys[close[0]] if close else None


def _readings(text: str) -> list[tuple[str, str | None]]:
    """Each way to cut a header into a name and a unit: `X (m)`, `x_m`, `X, m`, `X in m`."""
    if brackets := _BRACKETS.findall(text):
        return [(_BRACKETS.sub("", text), " ".join(brackets).strip() or None)]
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in _BREAK.finditer(text)]
    whole = [] if "%" in text else [(text, None)]
    return [*whole, *((name, unit) for name, unit in cuts if is_unit(unit) and unit != "1")]
