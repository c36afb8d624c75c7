"""Numbers as people and their programs write them: `1.5`, `1,5`, `1 234,5`, `3.0D-6`."""

import re
from collections.abc import Iterable

Cell = str | float  # a workbook's numbers need no reading

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])(?:\d\d(?P=group))*\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1.234: one or a thousand?
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．", "--   '0123456789.")
_OTHER_MARK = {".": ",", ",": "."}


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text = cell.translate(_TYPOGRAPHY)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def parse_number(cell: Cell, decimal: str | None) -> float:
    """`decimal` settles only numbers such as `1,234`. A `ValueError` says what is wrong."""
    if not isinstance(cell, str):
        return cell
    text = cell.translate(_TYPOGRAPHY)
    if either := _EITHER.fullmatch(text):
        whole = text.replace(either[1], "")
        if decimal is None:
            small = text.replace(",", ".").rstrip("0").rstrip(".")
            raise ValueError(
                f'"{cell}" may have a decimal mark or a thousands separator. '
                f"Write {whole} or {small}{'0' * (len(small) == len(text))}, "
                "or give the file's `decimal` mark."
            )
        text = text if either[1] == decimal else whole
    elif not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise ValueError(f'"{cell[:40]}" is not a number. Write one such as 12.5.')
        text = text.replace(grouped["group"], "")
    return float(text.lower().replace(",", ".").replace("d", "e"))


def decimal_mark(columns: Iterable[Iterable[Cell]], delimiter: str) -> str | None:
    """The mark that a file's numbers show, else the one that its delimiter implies, else None."""
    shown: set[str] = set()
    doubtful: set[str] = set()
    beside_integers = False
    for column in columns:
        texts = {cell.translate(_TYPOGRAPHY) for cell in column if isinstance(cell, str)}
        unsure = {text for text in texts if _EITHER.fullmatch(text)}
        shown.update(filter(None, map(_mark_shown, texts - unsure)))
        doubtful.update(text[-4] for text in unsure)
        beside_integers |= bool(unsure) and any(text.isdigit() for text in texts)
    if shown:
        return shown.pop() if len(shown) == 1 else None
    if delimiter == ";":
        return "," if doubtful == {","} else None
    # 950 beside 1.050 is how a spreadsheet with decimal commas writes whole numbers.
    return "." if doubtful == {"."} and (delimiter == "," or not beside_integers) else None


def _mark_shown(text: str) -> str | None:
    if _PLAIN.fullmatch(text):
        return next((mark for mark in ".," if mark in text), None)
    grouped = _GROUPED.fullmatch(text)
    return (grouped["mark"] or _OTHER_MARK.get(grouped["group"])) if grouped else None
