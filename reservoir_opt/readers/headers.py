"""Finding a table's columns by the usual spellings of their headers, and the units in those."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from reservoir_opt.readers.numerals import Cell
from reservoir_opt.readers.units import is_like, is_unit, joined_gauge

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_BREAK = re.compile(r"\s+in\s+|[\s_,/:-]+")


@dataclass(frozen=True)
class Column:
    key: str
    also: str = ""  # other spellings, between commas
    required: bool = False
    numeric: bool = True
    instead_of: str = ""  # a required column that this one may replace
    lenient: bool = False  # of several headers that fit, the first will do
    ours: bool = False  # only our own files have it, and their other sheets hold results
    unread: str | None = None  # known but left, with this warning unless it is empty
    unit_like: str = ""  # a header with another kind of unit is another column, as `Start (MD)` is
    maybe_words: bool = False  # with words alone it is another column, as a geological `Period` is
    meaning: str = ""  # for `check`, where the key does not say it
    test: Callable[[str], bool] | None = None  # for headers that no list of spellings could hold

    def fits(self, spelling: str, unit: str | None) -> bool:
        if spelling not in self.spellings:
            return False
        return not (self.unit_like and unit and is_unit(unit)) or is_like(unit, self.unit_like)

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


@lru_cache(1024)
def squeezed(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def in_any_order(*choices: str) -> str:
    """Spellings with one word from each list between commas. An empty word may be left out."""
    picks = itertools.product(*(words.split(",") for words in choices))
    return ",".join(dict.fromkeys("".join(o) for p in picks for o in itertools.permutations(p)))


def find_headings(cells: Sequence[Cell], columns: Sequence[Column]) -> list[Heading]:
    headings = []
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and 0 < len(cell) < 100:
            if key := next((c.key for c in columns if c.test and c.test(cell)), None):
                headings.append(Heading(position, cell, key, None, False))
                continue
            for name, unit in _readings(cell):
                spelling = squeezed(name)
                if key := next((c.key for c in columns if c.fits(spelling, unit)), None):
                    exact = spelling == squeezed(key)
                    headings.append(Heading(position, cell, key, unit, exact))
                    break
    return headings


def resembled_column(text: str, columns: Sequence[Column], strict: bool) -> str | None:
    """The column that an unknown header was likely meant to be. `strict` allows only a slip."""
    name = squeezed(_BRACKETS.sub("", text))
    keys = {s: column.key for column in columns for s in column.spellings if len(s) > 3}
    near = [spelling for spelling in keys if abs(len(spelling) - len(name)) <= 2]
    close = difflib.get_close_matches(name, sorted(near), 1, 0.9 if strict else 0.8)
    close = close or sorted(s for s in keys if not strict and name.startswith(s))[-1:]
    return keys[close[0]] if close else None


def _readings(text: str) -> list[tuple[str, str | None]]:
    """Each way to cut a header into a name and a unit: `X (m)`, `x_m`, `X, m`, `X in m`."""
    text = joined_gauge(unicodedata.normalize("NFKC", text))
    if brackets := _BRACKETS.findall(text):
        # Brackets may also hold part of the name, as in `Max rate (oil)`.
        worded = _BRACKETS.sub(lambda match: "" if is_unit(match[1]) else match[1], text)
        return [
            (worded, " ".join(filter(is_unit, brackets)).strip() or None),
            (_BRACKETS.sub("", text), " ".join(brackets).strip() or None),
            (text, None),
        ]
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in _BREAK.finditer(text)]
    whole = [] if "%" in text else [(text, None)]
    return [*whole, *((name, unit) for name, unit in cuts if is_unit(unit) and unit != "1")]
