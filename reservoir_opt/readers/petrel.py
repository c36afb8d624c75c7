"""Petrel's text exports, such as well heads, whose header has one name on each line."""

import itertools
import re
from collections.abc import Iterator

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import Cell
from reservoir_opt.readers.sheets import Line
from reservoir_opt.readers.source import Source

_BEGIN = re.compile(r"(?im)^[ \t]*BEGIN HEADER[ \t]*$")
_END = re.compile(r"(?im)^[ \t]*END HEADER[ \t]*$")
_MAP_UNIT = re.compile(r"(?im)^#\s*Unit in X and Y direction:[ \t]*(\S+)")
_ATTRIBUTE_TYPE = re.compile(r"(?i)^(string|float|double|int|date|datetime|bool|boolean)\s*,\s*")
_CELL = re.compile(r'"([^"]*)"|(\S+)')


def is_petrel(head: str) -> bool:
    return bool(_BEGIN.search(head))


def petrel_lines(source: Source, text: str) -> Iterator[Line]:
    """The header as one line, with the stated unit on X and Y, and then the rows."""
    begin = _BEGIN.search(text)
    end = begin and _END.search(text, begin.end())
    if not begin or not end:
        raise InputError(f"{source} has BEGIN HEADER but no END HEADER. Export it again.")
    unit = _MAP_UNIT.search(text, 0, begin.start())
    header: list[Cell] = []
    for line in filter(None, map(str.strip, text[begin.end() : end.start()].split("\n"))):
        name = _ATTRIBUTE_TYPE.sub("", line)
        header.append(f"{name} ({unit[1]})" if unit and re.search(r"(?i)\b[xy]$", name) else name)
    yield text.count("\n", 0, begin.start()) + 1, header
    numbers = itertools.count(text.count("\n", 0, end.start()) + 1)
    for number, match in zip(numbers, re.finditer(r".*\n|.+", text[end.end() :]), strict=False):
        if cells := [quoted.strip() or word for quoted, word in _CELL.findall(match[0])]:
            yield number, cells
