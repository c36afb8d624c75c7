"""Which column of a production table holds what, and for which well."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from reservoir_opt.readers.headers import Column, squeezed
from reservoir_opt.readers.numerals import Cell, is_number
from reservoir_opt.readers.production.keys import HistoryColumns
from reservoir_opt.readers.production.vocabulary import SERIES, UNKNOWN, Tags, meaning, tags_of
from reservoir_opt.readers.rows import has_no_value
from reservoir_opt.readers.sheets import Line
from reservoir_opt.readers.tables import BareTable
from reservoir_opt.readers.well_names import loosely

TIMES = ("date", "end", "year", "month", "day")
_PIECES = re.compile(r"[^\s:_|,;()\[\]-]+")
_LINES_BELOW = 3  # that may still belong to the header: wells, quantities and units


@dataclass(frozen=True)
class Head:
    position: int
    text: str
    tags: Tags
    meaning: str
    well: str = ""  # in a table with a column for each well
    named: bool = False  # by the case


class Heads:
    """Reads headers, with the help of the case's names for columns and for wells."""

    def __init__(self, named: HistoryColumns, wells: Iterable[str]) -> None:
        self.named: dict[str, str] = named.model_dump(exclude_none=True)
        self.wells = frozenset(map(loosely, wells))
        self._by_header = {squeezed(header): key for key, header in self.named.items()}

    def sought(self) -> list[Column]:
        """What makes a line the header."""

        def has_flow(text: str) -> bool:
            own, (well, rest) = self._head(0, text).meaning, self._split(text)
            of_a_well = loosely(well) in self.wells or meaning(tags_of(rest)) in SERIES
            return of_a_well or own in (*SERIES, "value")

        return [
            Column("date", required=True, test=lambda text: self._head(0, text).meaning in TIMES),
            Column("well", test=lambda text: self._head(0, text).meaning == "well"),
            Column("oil", required=True, test=has_flow),
        ]

    def of(self, table: BareTable) -> tuple[list[Head], list[Line]]:
        """Each column's head, and the rows below all lines of the header."""
        header, body = table.header[1], table.body
        times = [k for k, c in enumerate(header) if self._head(k, str(c)).meaning in TIMES]
        below = []
        for _, cells in body[:_LINES_BELOW]:
            dated = any(re.search(r"\d", str(cell)) for k, cell in enumerate(cells) if k in times)
            if dated or any(map(is_number, cells)):
                break
            below.append(cells)
        width = max(map(len, [header, *below]))
        lines = [_texts(line, width) for line in (header, *below)]
        lines[:-1] = map(carried_on, lines[:-1])  # as a merged cell stands over several columns
        heads = [self._stacked(k, [line[k] for line in lines]) for k in range(width)]
        above = carried_on(_texts(table.above, width))
        if not any(head.meaning == "well" for head in heads):
            heads = [self._of_a_well(head, above[head.position], table) for head in heads]
        elif all(UNKNOWN not in tags_of(text) for text in above) and len(set(above) - {""}) > 1:
            heads = [_under(head, tags_of(above[head.position])) for head in heads]
        sheet = tags_of(table.sheet)
        if (
            sheet & {"inject", "produce", UNKNOWN} == {"inject"}
            and loosely(table.sheet) not in self.wells
        ):
            heads = [_under(head, sheet & {"inject"}) for head in heads]
        return heads, body[len(below) :]

    def _head(self, position: int, text: str) -> Head:
        tags = tags_of(text)
        if key := self._by_header.get(squeezed(text)):
            return Head(position, text, tags, key, named=True)
        found = meaning(tags)
        return Head(position, text, tags, "" if found in self.named else found)

    def _stacked(self, position: int, texts: Sequence[str]) -> Head:
        """Below a date or a name there may be its format, which changes nothing."""
        first = self._head(position, texts[0])
        whole = self._head(position, " ".join(dict.fromkeys(filter(None, texts))))
        if first.named or first.meaning in (*TIMES, "well"):
            return replace(first, tags=whole.tags)
        return whole

    def _of_a_well(self, head: Head, above: str, table: BareTable) -> Head:
        """The well, or the quantity, may also stand above the header or in the sheet's name."""
        if head.meaning in (*TIMES, "label"):
            return head
        for text in (head.text, f"{above} {head.text}", f"{table.sheet} {head.text}"):
            well, rest = self._split(text)
            tags = tags_of(rest)
            if well and (found := meaning(tags)) in SERIES:
                return Head(head.position, text.strip(), tags, found, well)
        well, rest = self._split(head.text)
        if loosely(well) in self.wells and meaning(tags_of(rest)) in ("", "value"):
            return Head(head.position, head.text, tags_of(rest), "value" * _is_plain(rest), well)
        return replace(head, meaning="")

    def _split(self, text: str) -> tuple[str, str]:
        """A well's name and the rest: a name of the case's, or else the words that we lack."""
        pieces = list(_PIECES.finditer(text[:200]))
        runs = [(a.start(), b.end()) for k, a in enumerate(pieces) for b in pieces[k : k + 6]]
        known = [(a, b) for a, b in runs if loosely(text[a:b]) in self.wells and _ends(text, a, b)]
        words = re.finditer(r"[^\s:_|,;()\[\]]+", text[:200])
        strange = [word for word in words if UNKNOWN in tags_of(word[0])]
        if known:
            start, end = max(known, key=lambda run: run[1] - run[0])
        elif strange:
            start, end = strange[0].start(), strange[-1].end()
        else:
            return "", text
        return text[start:end], f"{text[:start]} {text[end:]}"


def _ends(text: str, start: int, end: int) -> bool:
    """P-1 is not the well of `P-1-2 oil`."""
    return not (re.match(r"-\d", text[end:]) or re.search(r"\d-$", text[:start]))


def _is_plain(text: str) -> bool:
    return UNKNOWN not in tags_of(text)


def _texts(line: Sequence[Cell], width: int) -> list[str]:
    texts = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in line[:width]]
    return ["" if has_no_value(text) else text for text in texts] + [""] * (width - len(texts))


def carried_on(texts: Iterable[str]) -> list[str]:
    """With the one before in place of each that is empty."""
    last = ""
    return [last := text or last for text in texts]


def _under(head: Head, tags: Tags) -> Head:
    if head.named or head.meaning not in (*SERIES, "value"):
        return head
    return replace(head, tags=head.tags | tags, meaning=meaning(head.tags | tags))
