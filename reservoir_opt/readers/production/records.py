"""From the cells of a production table to one record for each well and date."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.numerals import Cell, decimal_mark
from reservoir_opt.readers.production import amounts
from reservoir_opt.readers.production.columns import TIMES, Head, Heads, carried_on
from reservoir_opt.readers.production.keys import HistoryKeys, Question
from reservoir_opt.readers.production.spans import Spans, between, days_of, spans_of
from reservoir_opt.readers.production.vocabulary import (
    FLOWS,
    PRESSURE_UNIT,
    PRESSURES,
    SERIES,
    UNKNOWN,
    Tags,
    meaning,
    tags_of,
)
from reservoir_opt.readers.rows import Layout, Row, has_no_value, split_unit
from reservoir_opt.readers.sheets import Line
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import BareTable
from reservoir_opt.readers.well_names import loosely
from reservoir_opt.wording import counted
from simulators.model import Floats, Ints, Units

_TOTAL = re.compile(r"(?i)\b(sub)?totals?\b|^sum\b")
_DAILY = 10  # rows for a well in a month. Fewer are its products or its pools
_NO_NUMBER = ("nan", "#n/a", "\\n", "(null)", "<null>", "--")


@dataclass(frozen=True, eq=False)
class Entries:
    """A column's numbers, or those of its rows that have one label. NaN is an empty cell."""

    head: Head
    rows: Ints
    values: Floats


class Records:
    """One table, without its totals and footnotes."""

    def __init__(self, source: Source, table: BareTable, heads: Heads, keys: HistoryKeys) -> None:
        self.source, self.table, self.keys, self._known = source, table, keys, heads.wells
        self.heads, self._body = heads.of(table)
        self._body = self._data_rows()
        self.lines = [number for number, _ in self._body]

    def error(self, message: str, row: int | None = None) -> InputError:
        line = self.table.header[0] if row is None else self.lines[row]
        return InputError(f"{self.table.place} {line}: {message}")

    def ask(self, doubt: str, key: str, *answers: str, row: int | None = None) -> Question:
        choices = " or ".join(f'"{answer}"' for answer in answers)
        remedy = f"Add `{key}` to [history]: {choices}."
        return Question(str(self.error(f"{doubt} {remedy}", row)), key, answers)

    def name(self, head: Head) -> str:
        """In the inventory."""
        return f"{self.table.sheet}!" * bool(self.table.sheet) + head.text[:100]

    def having(self, *meanings: str) -> list[Head]:
        return [head for head in self.heads if head.meaning in meanings]

    def cells(self, head: Head) -> list[Cell]:
        k = head.position
        return [cells[k] if k < len(cells) else "" for _, cells in self._body]

    def texts(self, head: Head) -> list[str]:
        layout, cells = self._layout(head), self.cells(head)
        texts = {cell: Row(0, [cell], layout).text(head.text) for cell in set(cells)}
        return [texts[cell] for cell in cells]

    @cached_property
    def wells(self) -> list[str] | None:
        """By row. Of several columns of names, that with most of the case's wells."""

        def merit(head: Head) -> tuple[int, int, bool]:
            names = set(map(loosely, set(self.texts(head))))
            return len(names & self._known), len(names), "name" in head.tags

        if not (head := max(self.having("well"), key=merit, default=None)):
            return None
        self.source.read_as(self.name(head), "well")
        return self._filled_down(head)

    def parts(self) -> list[tuple[str, ...]] | None:
        """By row: the pool or completion."""
        return list(zip(*map(self.texts, self.having("part")), strict=True)) or None

    def is_same(self, row: int, other: int) -> bool:
        return self._body[row][1] == self._body[other][1]

    def spans(self, at_end: bool) -> tuple[Spans, bool]:
        """And whether the dates close their intervals."""
        found = {key: self.having(key) for key in TIMES}
        used = self._in_parts(found) or self._dates(found)[:1] or found["end"][:1]
        used = used or found["year"][:1]
        if not used:
            raise self.error("no column has whole dates. Add one, or a column for the year.")
        at_end |= used[0].meaning == "end"
        starts, ends = self._days(used)
        if found["end"] and used[0].meaning != "end":
            lasts, closes = self._days(found["end"][:1])
            spans = Spans(starts, closes) if (closes > lasts).all() else between(starts, lasts)
            if (backwards := spans.ends <= starts).any():
                raise self.error("the row ends before it starts.", int(backwards.argmax()))
            return spans, False
        return Spans(starts, ends) if (ends > starts).all() else spans_of(starts, at_end), at_end

    def _in_parts(self, found: dict[str, list[Head]]) -> list[Head]:
        """The columns of year, month and any day, unless a date has the days that they lack."""
        parts = [found[key][0] for key in ("day", "month", "year") if found[key]]
        parts = [head for head in parts if head.meaning != "day" or self._is_bare(head)]
        if not (found["year"] and found["month"] and self._is_bare(found["month"][0])):
            return []
        rows = set(zip(self.wells or self.lines, *map(self.texts, parts), strict=True))
        daily = self.wells is None or len(self.lines) > _DAILY * len(rows)
        return [] if self._dates(found) and (daily or self._dates(found)[0].named) else parts

    def _dates(self, found: dict[str, list[Head]]) -> list[Head]:
        """The columns of whole dates, with the one that has most first. A spud date has few."""
        heads = [head for key in ("date", "day", "month") for head in found[key]]
        whole = [head for head in heads if head.named or not self._is_bare(head)]
        return sorted(whole, key=lambda head: (not head.named, -len(set(self.cells(head)))))

    def _is_bare(self, head: Head) -> bool:
        """Whether it has the month or the day alone."""
        return all(len(text) < 4 or text.isalpha() for text in set(self.texts(head)))

    def _days(self, heads: Sequence[Head]) -> tuple[Ints, Ints]:
        for head in heads:
            self.source.read_as(self.name(head), head.meaning)
        columns = [self._filled_down(head) for head in heads]
        if len(columns) == 3 and columns[1][0].isdigit():
            columns.reverse()  # so that day and month are certain
        texts = list(map("-".join, zip(*columns, strict=True)))
        return days_of(texts, self.lines, self.table.place)

    def _filled_down(self, head: Head) -> list[str]:
        """A report gives a name once for all of its rows. A few gaps are slips."""
        texts = self.texts(head)
        if "" not in texts:
            return texts
        if not texts[0] or 2 * texts.count("") < len(texts):
            fault = f'"{head.text}" is empty. Fill it in, or remove the row.'
            raise self.error(fault, texts.index(""))
        return carried_on(texts)

    def _data_rows(self) -> list[Line]:
        columns = [self.texts(head) for head in self.having("well", *TIMES)]
        labels = list(zip(*columns, strict=True)) or [()] * len(self._body)
        totals = {text for column in columns for text in set(column) if _TOTAL.search(text)}
        totals = {text for text in totals if loosely(text) not in self._known}
        kept, sums = list[Line](), list[Line]()
        for line, own in zip(self._body, labels, strict=True):
            if len(line[1]) == 1 and len(self.heads) > 1:
                continue  # a footnote
            (kept if any(own) and totals.isdisjoint(own) else sums).append(line)
        if sums and kept:
            self.source.warn(
                f"{self.table.place} {sums[0][0]}: {counted(len(sums), 'row')} with a total, or "
                "with neither well nor date, left out."
            )
        return kept

    def entries(self, units: Units) -> list[Entries]:
        """The least doubtful for each quantity and well."""
        groups: dict[tuple[str, str], list[tuple[Head, Ints]]] = {}
        for head, rows in self._labelled():
            groups.setdefault((head.meaning, head.well), []).append((head, rows))
        chosen = [own for group in groups.values() for own in self._least_doubtful(group)]
        columns = ({split_unit(c)[0] for c in set(self.cells(head))} for head, _ in chosen)
        decimal = self.source.decimal or decimal_mark(columns, self.table.delimiter)
        return [self._numbers(head, rows, decimal, units) for head, rows in chosen]

    def _labelled(self) -> Iterator[tuple[Head, Ints]]:
        """Other columns may say what a row's number is: its fluid, its direction or its unit."""
        for head in self.having(*SERIES, "value"):
            labels = [label for label in self.having("label") if self._describes(label, head)]
            if not labels and head.meaning != "value":
                yield head, np.arange(len(self.lines))
            groups: dict[tuple[str, ...], list[int]] = {}
            for row, own in enumerate(zip(*map(self.texts, labels), strict=True)):
                groups.setdefault(own, []).append(row)
            by_tags: dict[Tags, list[int]] = {}
            for own, rows in groups.items():
                said = [tags_of(text) for text in own]
                if head.meaning != "value":
                    said = [t if t & amounts.VOLUME_UNITS else t & {"inject"} for t in said]
                tags = head.tags.union(*said)
                if meaning(tags) in SERIES or head.meaning != "value":
                    by_tags.setdefault(tags, []).extend(rows)
                elif meaning(tags - {UNKNOWN}) in FLOWS[:2]:
                    self.source.warn(f'{self.source}: the rows of "{" ".join(own)}" are left out.')
            for tags, rows in by_tags.items():
                found = meaning(tags) if head.meaning in ("value", "water") else ""
                yield replace(head, tags=tags, meaning=found or head.meaning), np.sort(rows)
                for label in labels if tags != head.tags else ():
                    self.source.read_as(self.name(label), "what a row holds")

    def _describes(self, label: Head, head: Head) -> bool:
        if head.meaning == "value":
            return True
        if "unit" not in label.tags:  # such as the well's type
            return head.meaning == "water" and not self.having("injection")
        unitless = head.meaning in FLOWS and not head.tags & amounts.VOLUME_UNITS
        return unitless and meaning(label.tags - {"unit"}) in ("", "value", head.meaning)

    def _least_doubtful(self, group: list[tuple[Head, Ints]]) -> list[tuple[Head, Ints]]:
        """Labelled rows of one column all count, as do days on production and on injection."""
        first = min((head for head, _ in group), key=lambda head: amounts.doubt(head.tags))
        if first.meaning not in FLOWS:
            return group
        alike = [own for own in group if amounts.doubt(own[0].tags) == amounts.doubt(first.tags)]
        for other, _ in alike:
            same_unit = other.tags & amounts.VOLUME_UNITS == first.tags & amounts.VOLUME_UNITS
            if same_unit and self.cells(other) != self.cells(first):
                raise self.error(
                    f'both "{first.text}" and "{other.text}" could be the {first.meaning}. '
                    f"Name one under `columns`, as `{first.meaning}`, or remove the other."
                )
        return [own for own in alike if own[0].position == first.position]

    def _layout(self, head: Head, unit: str = "", decimal: str | None = None) -> Layout:
        def warn(text: str) -> None:
            self.source.warn(f"{self.source}: {text}")

        units = {head.text: unit} if unit else {}
        return Layout(self.table.place, {head.text: 0}, units, decimal, [head.text], warn)

    def _numbers(self, head: Head, rows: Ints, decimal: str | None, units: Units) -> Entries:
        given, wanted = "%" * ("percent" in head.tags), "fraction"
        if head.meaning in PRESSURES:
            stated = [t.removeprefix(PRESSURE_UNIT) for t in head.tags if PRESSURE_UNIT in t]
            given, wanted = min(stated, default=self.keys.pressure_unit or ""), units.pressure
        layout, cells = self._layout(head, given, decimal), self.cells(head)
        if head.well:  # there, an empty cell stands for the row that another table leaves out
            rows = rows[np.array([cells[row] != "" for row in rows], dtype=bool)]
        numbers: dict[Cell, float | None] = {}
        for row in rows.tolist():
            if (cell := cells[row]) not in numbers:
                empty = str(cell).casefold() in _NO_NUMBER
                own = Row(self.lines[row], ["" if empty else cell], layout)
                numbers[cell] = own.target(head.text, wanted)
        return Entries(head, rows, np.array([numbers[cells[row]] for row in rows], dtype=float))

    def leave_the_rest(self, read: set[str]) -> None:
        """With a warning, where a column may hold a quantity that no other gave."""
        for head in self.heads:
            likely = meaning(head.tags - {UNKNOWN}) or "bhp" * (head.tags == {"pressure"})
            doubtful = likely in (*FLOWS[:3], "bhp") and likely not in read
            if head.text and not head.meaning and doubtful and self._has_values(head):
                concern = f"If it is the {likely}, name it under `columns` in [history]."
                self.source.left(self.name(head), concern, "column")
            elif head.text:
                self.source.left(self.name(head))

    def _has_values(self, head: Head) -> bool:
        return not all(map(has_no_value, set(self.texts(head))))
