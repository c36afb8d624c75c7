"""Users' files of Eclipse keywords, such as GRDECL and SWOF, through the deck's lexer."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from reservoir_opt.errors import InputError
from reservoir_opt.readers.sheets import is_workbook
from reservoir_opt.readers.size_limits import MAX_GRDECL_BYTES, MAX_INCLUDES, check_size
from reservoir_opt.readers.source import Source, marked_encoding
from simulators.deck.block import Block
from simulators.deck.model import DeckError
from simulators.deck.text import DeckText, read_fragment

OPENING = 1 << 16  # characters, below any heading, that show a file's format
_LONGEST_HEADING = 1 << 22
_HEADING = re.compile(r'(?:(?![ \t"]*[-+.]?\d).*\n)*+')  # lines that open with no number
_COMMENT = re.compile(r"--.*")


def opening_text(source: Source) -> str:
    """The file's heading, however many comments that has, and what follows it."""
    for size in (2 * OPENING, _LONGEST_HEADING):
        head = source.head(size)
        text = head.decode(marked_encoding(head) or "utf-8", errors="replace")
        text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").replace("\xa0", " "))
        if opening_end(text) <= len(text):
            break
    return text[: opening_end(text)]


def opening_end(text: str) -> int:
    return next(_HEADING.finditer(text)).end() + OPENING


def is_keyword_file(source: Source) -> bool:
    """By its name, or by a keyword above data that end with a slash."""
    if source.path.suffix.lower() in (".grdecl", ".inc"):
        return True
    opening = _COMMENT.sub("", opening_text(source))
    if is_workbook(source) or not re.search(r"\A\s*[A-Za-z]\w*\s|(?m:^[A-Z]{2,8}[ \t]*$)", opening):
        return False
    with source.open() as file:
        file.seek(max(0, source.path.stat().st_size - 4096))
        return bool(re.search(rb"[\d\s']\s*/\s", file.read().replace(b"\0", b"") + b"\n"))


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except DeckError as error:
        raise InputError(str(error)) from None


def read_keywords(source: Source) -> DeckText:
    """With its includes in place. The limit on bytes is for all of them together."""
    sizes: list[int] = []

    def load(path: Path) -> str:
        sizes.append(path.stat().st_size)
        check_size(source, len(sizes) - 1, MAX_INCLUDES, "includes")
        check_size(source, sum(sizes), MAX_GRDECL_BYTES, "bytes")
        quiet = replace(source, path=path, encoding=source.encoding or "latin-1")
        return quiet.text(MAX_GRDECL_BYTES)  # only comments need more than ASCII

    with as_input_errors():
        deck = read_fragment(source.path, load)
        for block in deck.blocks:
            _refuse_stray_values(block)
    return deck


def refuse_decimal_commas(block: Block) -> None:
    """A comma parts two values, so `0,2 0,3` would be read as four."""
    opening = _COMMENT.sub("", block.text[block.data_start : block.data_start + OPENING])
    opening = opening.partition("/")[0]
    comma = re.search(r"\d+,\d+", opening)
    if comma and re.search(r"\d[ \t]+[-+.\d]|^\s*\d+\*\d+,\d+\s*$", opening):
        raise block.error(
            f'"{comma[0]}" in {block.keyword} is not a value. Write numbers such as 12.5.',
            block.text.find(comma[0], block.data_start),
        )


def _refuse_stray_values(block: Block) -> None:
    """Numbers under no keyword, as in an include that goes on with its parent's array."""
    if not block.keyword and (stray := re.search(r"(?m)^[ \t]*[-+]?\.?\d.*/", block.text[:4096])):
        raise block.error("these values have no keyword. Put it above them.", stray.start())
