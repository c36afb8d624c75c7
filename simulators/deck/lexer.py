"""Cut Eclipse text into keywords, by the rules of Flow's parser.

A keyword is the first word of a line, in any case. Its first 8 characters count, and the rest of
its line is ignored. So is the rest of a line after a record's slash.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from simulators.deck.block import Block, tokens
from simulators.deck.keywords import KEYWORD_LENGTH, SECTIONS, is_known, shape_of

_WORD = r"[ \t,]*(?!(?i:nan|inf)\b)([A-Za-z](?:[\w+]|-(?!-))*)(?=[\s,]|--)"
_WORD_HERE = re.compile(_WORD)
_WORD_BELOW = re.compile(rf"\n{_WORD}")  # a literal first character makes the search fast
_SKIP_WORD = re.compile(r"\n[ \t]*(?i:(SKIP(?:[13]00)?|ENDSKIP))(?=[\s,]|--).*")
_NO_COMMENT = re.compile(r"^[ \t]*(?!--)\S", re.MULTILINE)
_AFTER_TITLE = re.compile(r"[ \t]*TITLE\b", re.IGNORECASE)
_END_OF_CODE = re.compile(r"PYEND.*\n|\Z")
_NUMBER = re.compile(r"[-+.\d]")
_INLINE_DATA = re.compile(r"[ \t]+(?!--)(?=[-+.\d'\"]|(?:(?!--).)*/)")


class Lexer:
    """Follows the section from one file into the next."""

    def __init__(self, section: str = "", inline_data: bool = False) -> None:
        self._section = section
        self._inline_data = inline_data
        self._skipping = False  # a SKIP outlasts its file
        self.skipped: list[str] = []  # where each SKIP stands that hides more than comments

    def split(self, text: str, path: Path | None = None) -> Iterator[Block]:
        """The text must end in a newline. The blocks hold all of it, but for what SKIP hides."""
        whole = text
        text, open_ended = self._without_skipped(whole, path, 1)
        position, line = 0, 1
        while position < len(text):
            heading = _WORD_HERE.match(text, position)
            if heading:
                block = self._keyword(text, heading, Block("", file=path, line=line))
            else:
                following = _WORD_BELOW.search(text, position)
                end = following.start() + 1 if following else len(text)
                block = Block(text[position:end], "", path, line, self._section)
            yield block
            position += len(block.text)
            line += block.text.count("\n")
            if self._skipping:  # the file that this block includes has left a SKIP open
                rest = whole.split("\n", line - 1)[-1]
                (text, open_ended), position = self._without_skipped(rest, path, line), 0
        self._skipping = open_ended

    def _without_skipped(self, text: str, path: Path | None, line: int) -> tuple[str, bool]:
        """And whether it ends within a SKIP. Lines keep their numbers, from `line` on."""
        skipping, self._skipping = self._skipping, False
        padded = "\n" + text
        if not skipping and not _SKIP_WORD.search(padded):
            return text, False  # with no copy of what may be gigabytes
        kept, position = [], 1
        for match in [*_SKIP_WORD.finditer(padded), None]:
            above = padded.rfind("\n", 0, match.start()) + 1 if match else 0
            if match and _AFTER_TITLE.match(padded, above) and not skipping:
                continue
            passed = padded[position : match.start() + 1 if match else None]
            if skipping and _NO_COMMENT.search(passed):
                self.skipped.append(f"{path}, line {line}")
            line += passed.count("\n")
            kept.append("\n" * passed.count("\n") if skipping else passed)
            if match:
                position = match.end()
                if match[1].upper() != "SKIP300":  # Flow reads that, as Eclipse 100 does
                    skipping = match[1].upper() != "ENDSKIP"
        return "".join(kept), skipping

    def _keyword(self, text: str, heading: re.Match[str], place: Block) -> Block:
        keyword = _name(heading)
        if keyword in SECTIONS:
            self._section = keyword
        shape = shape_of(keyword, self._section)
        start = below = text.index("\n", heading.end()) + 1
        if self._inline_data and _INLINE_DATA.match(text, heading.end()):
            start = heading.end()
        end: int | None
        match shape:
            case "none":
                end = below
            case "line":
                end = text.find("\n", below) + 1 or below
            case "code":
                end = next(_END_OF_CODE.finditer(text, below)).end()
            case "unknown":
                end = self._next_keyword(text, start)
            case _:
                end = self._end_of_records(text, start, keyword, listed=shape == "list")
        block = replace(
            place,
            text=text[heading.start() : end or below],
            keyword=keyword,
            section=self._section,
            data_start=start - heading.start(),
        )
        if end is None or (shape in ("record", "list") and self._has_lost_data(text, block, below)):
            raise block.not_closed()
        return block

    def _has_lost_data(self, text: str, block: Block, below: int) -> bool:
        """Whether the data stand on the keyword's line, so that Flow takes the next keyword's."""
        if not block.text[: block.data_start].split("--")[0].rstrip().endswith("/"):
            return False
        first = next(tokens(text, below, block.keyword))[0][0]
        return is_known(first.upper(), self._section)

    def _end_of_records(self, text: str, start: int, keyword: str, listed: bool) -> int | None:
        empty = True
        for match, ends in tokens(text, start, keyword):
            if ends and (empty or not listed):
                return match.end() + 1
            empty = ends
        return None

    def _next_keyword(self, text: str, start: int) -> int:
        """Where the data of a keyword of unknown shape end."""
        first = next((match[0] for match, _ in tokens(text, start, "")), "/")
        holds_names = not _NUMBER.match(first) and not first.startswith("/")
        for match in _WORD_BELOW.finditer(text, start - 1):
            here = match.start() + 1
            above = _last_data_line(text, start, here)
            has_slash = "/" in text[here : text.index("\n", here)].split("--")[0]
            known = is_known(_name(match), self._section)
            if above and "/" not in above:  # within a record
                is_keyword = known and not has_slash
            elif known or not has_slash or above.startswith("/"):
                is_keyword = True
            else:
                is_keyword = bool(above) and (not holds_names or self._section == "RUNSPEC")
            if is_keyword:
                return here
        return len(text)


def _name(heading: re.Match[str]) -> str:
    return heading[1][:KEYWORD_LENGTH].upper()


def _last_data_line(text: str, start: int, end: int) -> str:
    while end > start:
        begin = max(start, text.rfind("\n", start, end - 1) + 1)
        if line := text[begin:end].split("--")[0].strip():
            return line
        end = begin
    return ""
