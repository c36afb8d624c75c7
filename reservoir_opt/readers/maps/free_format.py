"""The body of a text grid: numbers in order, however they are spread over lines."""

import re
from collections.abc import Iterator

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import decimal_mark, parse_number
from reservoir_opt.readers.source import Source
from simulators.model import Floats

_PIECE = 1 << 20  # characters parsed at a time, which bounds the memory
_COMMENT = re.compile(r"(?m)^[ \t]*(?:!|#(?!N/A)|-- ).*")
_GAPS = str.maketrans(';|"', "   ")
NO_VALUE = ("nan", "na", "n/a", "#n/a", "null", "-nan(ind)", "1.#qnan", "-1.#ind", "*")


def commas_separate(source: Source, sample: str) -> bool:
    """Whether commas stand between numbers, and not within them."""
    sample = _COMMENT.sub("", sample)
    spaced = re.search(r'\d"?[ \t;|]+"?[-+.\d]', sample)
    return source.decimal != "," and not (spaced and re.search(r"\d,\d", sample))


def words(text: str, commas: bool) -> list[str]:
    if any(mark in text for mark in ("!", "#", "-- ")):
        text = _COMMENT.sub("", text)
    if commas:  # a comma within quotation marks is a decimal one
        text = re.sub(r'"([-+\d]+),([-+\deE]+)"', r"\1.\2", text).replace(",", " ")
    return text.translate(_GAPS).split()


def pieces(source: Source, text: str, start: int, commas: bool) -> Iterator[Floats]:
    decimal = source.decimal
    while start < len(text):
        end = text.find("\n", start + _PIECE, start + 2 * _PIECE) + 1
        end = end or text.find(" ", start + _PIECE) + 1 or len(text)
        items = words(text[start:end], commas)
        try:
            if decimal == ",":
                raise ValueError
            values = np.fromiter(map(float, items), float, len(items))
        except ValueError:
            decimal = decimal or decimal_mark([set(items)], ",")
            values = _unusual(source, text, start, items, decimal)
        yield values
        start = end


def read_values(source: Source, text: str, start: int, count: int, commas: bool) -> Floats:
    """Exactly `count` values, from `start` to the end."""
    parts, found = [np.empty(0)], 0
    for values in pieces(source, text, start, commas):
        parts.append(values)
        found += len(values)
        if found > count:
            break
    if found != count:
        amount = f"only {found:,}" if found < count else "more"
        raise InputError(
            f"{source}: its header calls for {count:,} values, but it has {amount}. "
            "Export it again, or correct the header."
        )
    return np.concatenate(parts)


def _unusual(
    source: Source, text: str, start: int, items: list[str], decimal: str | None
) -> Floats:
    known = {}
    for item in dict.fromkeys(items):
        try:
            known[item] = np.nan if item.casefold() in NO_VALUE else parse_number(item, decimal)
        except ValueError as error:
            line = text.count("\n", 0, max(start, text.find(item, start))) + 1
            raise InputError(f"{source}, line {line}: {error}") from None
    return np.array([known[item] for item in items])
