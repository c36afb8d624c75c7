"""One keyword of a deck as it was written. Its data are parsed only when asked for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np

from simulators.deck.keywords import EXPRESSIONS, FILE_NAMES, shape_of
from simulators.deck.model import DeckError
from simulators.model import Floats

Record = tuple[str | None, ...]  # None is a defaulted item

MAX_ITEMS = 100_000  # in one record, repeat counts expanded
_CHUNK = 1 << 20  # characters of an array parsed at a time, which bounds the memory

_QUOTED = r"""(?:\d+\*)?(?:'[^'\n]*'|"[^"\n]*")"""
_TOKEN = re.compile(rf"--.*|{_QUOTED}|/.*|(?:(?!--)[^\s,/])+")
_PATH_TOKEN = re.compile(rf"--.*|{_QUOTED}|/.*|(?:(?!--)[^\s/]|/(?=[\w.$]))+")
_EXPRESSION_TOKEN = re.compile(rf"--.*|{_QUOTED}|/(?=(?:(?!--).)*/)|/.*|(?:(?!--)[^\s,/])+")
_REPEAT = re.compile(r"(\d+)\*(.*)")
_COMMENT = re.compile(r"--.*")
_SEPARATOR = re.compile(r"\s")


@dataclass(frozen=True)
class Block:
    """Whole lines of a deck: one keyword with its data, or text that holds no keyword."""

    text: str
    keyword: str = ""  # in capitals, and cut to 8 characters
    file: Path | None = None  # None for text of our own
    line: int = 1
    section: str = ""
    data_start: int = 0  # in `text`

    def error(self, problem: str, offset: int = 0) -> DeckError:
        line = self.line + self.text.count("\n", 0, offset)
        return DeckError(f"{self.file}, line {line}: {problem}")

    @cached_property
    def records(self) -> tuple[Record, ...]:
        """Without the empty record that ends a list. For an array, use `numbers` or `runs`."""
        shape = shape_of(self.keyword, self.section)
        if not self.keyword or shape in ("none", "line", "code"):
            return ()
        records: list[Record] = []
        items: list[str | None] = []
        for match, ends in tokens(self.text, self.data_start, self.keyword):
            if ends:
                records.append(tuple(items))
                items = []
            else:
                items += self._expand(match, room=MAX_ITEMS - len(items))
        if items:
            raise self.not_closed()
        return tuple(records[:-1] if shape == "list" else records)

    def numbers(self, most: int) -> Floats:
        """The first record as an array, with NaN for a defaulted value."""
        parts, count = [], 0.0
        for repeats, values in self.runs():
            count += repeats.sum()
            if count > most:
                raise self.error(f"{self.keyword} has over {most:,} values. Check their count.")
            parts.append(np.repeat(values, repeats.astype(np.intp)))
        return np.concatenate(parts)

    def runs(self) -> Iterator[tuple[Floats, Floats]]:
        """The first record in pieces of repeat counts and values, with nothing expanded."""
        start = self.data_start
        while start < len(self.text):
            end = self._chunk_end(start)
            piece, slash, _ = _COMMENT.sub("", self.text[start:end]).partition("/")
            try:
                yield _runs(piece)
            except ValueError:
                raise self._not_a_number(start) from None
            if slash:
                return
            start = end
        raise self.not_closed()

    def not_closed(self) -> DeckError:
        if "/" in self.text[: self.data_start].split("--")[0]:
            return self.error(
                f"Flow ignores data on the line of {self.keyword}. Move it to the next."
            )
        return self.error(f"{self.keyword} is not closed. End its data with a slash.")

    def _chunk_end(self, start: int) -> int:
        """Between two values, and not within a comment."""
        gap = _SEPARATOR.search(self.text, start + _CHUNK)
        if gap is None:
            return len(self.text)
        line_start = max(start, self.text.rfind("\n", start, gap.start()))
        if self.text.find("--", line_start, gap.start()) < 0:
            return gap.end()
        return self.text.find("\n", gap.start()) + 1

    def _not_a_number(self, start: int) -> DeckError:
        for match, _ in tokens(self.text, start, self.keyword):
            try:
                _runs(match[0])
            except ValueError:
                return self.error(
                    f'"{match[0][:40]}" in {self.keyword} is not a value. '
                    "Write numbers such as 12.5 or 3*12.5, between spaces.",
                    match.start(),
                )
        return self.not_closed()

    def _expand(self, match: re.Match[str], room: int) -> list[str | None]:
        token = match[0]
        if self.keyword in EXPRESSIONS:
            return [_unquoted(token)]
        repeat = _REPEAT.fullmatch("1*" if token == "*" else token)
        count, value = (int(repeat[1][:12]), repeat[2]) if repeat else (1, token)
        if count > room:
            raise self.error(
                f"{self.keyword} has over {MAX_ITEMS:,} items. Check {token[:30]!r}.", match.start()
            )
        return [_unquoted(value) if value else None] * count


def tokens(text: str, start: int, keyword: str) -> Iterator[tuple[re.Match[str], bool]]:
    """Each item, and each slash that ends a record. The rest of that slash's line is ignored."""
    expression = keyword in EXPRESSIONS
    pattern = _EXPRESSION_TOKEN if expression else _PATH_TOKEN if keyword in FILE_NAMES else _TOKEN
    for match in pattern.finditer(text, start):
        if not match[0].startswith("--"):
            yield match, match[0][0] == "/" and text[match.end()] == "\n"


def item(record: Record, number: int) -> str | None:
    """A record's item, counted from 1 as in the Flow manual."""
    return record[number - 1] if number <= len(record) else None


def word(record: Record, number: int, default: str = "") -> str:
    return (item(record, number) or default).strip().upper()


def to_float(text: str | None, block: Block) -> float:
    try:
        return float((text or "").upper().replace("D", "E"))
    except ValueError:
        raise block.error(f"{block.keyword} needs a number in place of {text or '1*'!r}.") from None


def record_text(record: Record) -> str:
    """The first item is always a name, and so in quotes even if it looks like a number."""
    name, *rest = record
    while rest and rest[-1] is None:
        rest.pop()
    items = [f"'{name}'"]
    for value, run in groupby(rest):
        count = len(list(run))
        items += [f"{count}*"] if value is None else [_quoted(value)] * count
    return " ".join(items)


def _quoted(value: str) -> str:
    return value if re.fullmatch(r"(?!.*--)[\w.+-]+", value) else f"'{value}'"


def _unquoted(token: str) -> str:
    return token[1:-1] if len(token) > 1 and token[0] == token[-1] and token[0] in "'\"" else token


def _runs(text: str) -> tuple[Floats, Floats]:
    items = text.replace(",", " ").replace("D", "e").replace("d", "e").split()
    if "*" not in text:
        return np.ones(len(items)), np.fromiter(map(float, items), float, len(items))
    repeats = np.ones(len(items))
    for place, token in enumerate(items):
        if "*" in token:
            count, _, value = ("1*" if token == "*" else token).partition("*")
            if not count.isdigit() or not float(count):
                raise ValueError(token)
            repeats[place], items[place] = float(count), value or "nan"
    return repeats, np.fromiter(map(float, items), float, len(items))
