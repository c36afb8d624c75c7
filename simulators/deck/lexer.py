"""Read a deck as text, with its includes in place.

Only the keywords that we act on are parsed. The rest goes to Flow as the user wrote it, so a deck
may use anything that the user's Flow knows.
"""

import codecs
import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from simulators.deck.model import DeckError

Record = tuple[str | None, ...]  # None is a defaulted item

CONTROLS = "controls"  # in place of a keyword: where the deck includes the controls file
MAX_ITEMS = 100_000  # in one record, repeat counts expanded

_NO_RECORD = (
    "RUNSPEC|GRID|PROPS|REGIONS|SOLUTION|SUMMARY|SCHEDULE|END|ENDINC|ENDACTIO|METRIC|FIELD|LAB|"
    "PVT-M|GAS|UNIFOUT|MULTOUT|FMTOUT|NOSIM|INIT|TITLE|SKIP|SKIP100|SKIP300"
)
_FILE_NAME = "INCLUDE|GDFILE|IMPORT|RESTART"
_ONE_RECORD = "START|TSTEP|RPTRST|RPTSOL|RPTSCHED"
_RECORD_LIST = (
    "PATHS|DATES|ACTIONX|WELSPECS|WLIST|WCONPROD|WCONHIST|WCONINJE|WCONINJH|WELOPEN|WELTARG"
)
# A line with a slash is data, such as the group FIELD or a well named END.
_KEYWORD = re.compile(
    rf"^[ \t]*(?:({_NO_RECORD})(?:[ \t][^/\n]*?)?(?:--.*)?"
    rf"|({_FILE_NAME}|{_ONE_RECORD}|{_RECORD_LIST})(?:(?:[ \t]|--).*)?)\n",
    re.MULTILINE | re.IGNORECASE,
)
_QUOTED = r"""--.*|'[^'\n]*'|"[^"\n]*"|/.*"""
_TOKEN = re.compile(rf"{_QUOTED}|(?:(?!--)[^\s,/'\"])+")
_PATH_TOKEN = re.compile(rf"{_QUOTED}|(?:(?!--)[^\s/]|/(?=[\w.$]))+")
_REPEAT = re.compile(r"(\d*)\*(.*)")
_END_OF_SKIP = re.compile(r"^[ \t]*ENDSKIP\b.*\n|\Z", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """Whole lines of a deck: one parsed keyword, or any text between two of them."""

    text: str
    keyword: str = ""
    records: tuple[Record, ...] = ()
    file: Path | None = None  # None for text of our own
    line: int = 1

    def error(self, problem: str) -> DeckError:
        return DeckError(f"{self.file}, line {self.line}: {problem}")


@dataclass
class DeckText:
    blocks: list[Block] = field(default_factory=list)
    attachments: dict[str, bytes] = field(default_factory=dict)  # binary files, by their new name
    sources: list[Path] = field(default_factory=list)

    @property
    def has_gas(self) -> bool:
        return any(block.keyword == "GAS" for block in self.before("GRID"))

    def find(self, *keywords: str) -> Block | None:
        return next((block for block in self.blocks if block.keyword in keywords), None)

    def before(self, *keywords: str) -> list[Block]:
        """The blocks before the first of these keywords, or all if the deck has none of them."""
        return list(takewhile(lambda block: block.keyword not in keywords, self.blocks))


def read_text(path: Path, controls_include: str | None, files: Mapping[str, Path]) -> DeckText:
    """`files` stand in for the included files of those names."""
    reader = _Reader(path.parent, controls_include, files)
    reader.include(path, ())
    for name in [*files, *([controls_include] if controls_include else [])]:
        if reader.locate(name) not in reader.included:
            raise DeckError(
                f"{path} does not include {name!r}. Give the name as the deck's INCLUDE spells "
                f"it: {', '.join(reader.included.values()) or 'the deck includes no file'}."
            )
    return reader.deck


def write_text(path: Path, blocks: Sequence[Block], attachments: Mapping[str, bytes]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(block.text for block in blocks)
    for name, contents in attachments.items():
        path.with_name(name).write_bytes(contents)


def item(record: Record, number: int) -> str | None:
    """A record's item, counted from 1 as in the Flow manual."""
    return record[number - 1] if number <= len(record) else None


def to_float(text: str | None, block: Block) -> float:
    try:
        return float((text or "").upper().replace("D", "E"))
    except ValueError:
        raise block.error(f"{block.keyword} needs a number in place of {text or '1*'!r}.") from None


def trace_lines(message: str, name: str, blocks: Sequence[Block]) -> str:
    """Turn lines of the joined blocks, called `name` in a message, into the user's own lines."""

    def origin(match: re.Match[str]) -> str:
        offset = int(match[1]) - 1
        for block in blocks:
            lines = block.text.count("\n")
            if offset < lines:
                return f"{block.file} line {block.line + offset}" if block.file else match[0]
            offset -= lines
        return match[0]

    return re.sub(rf"\S*{re.escape(name)}'?,? (?:at )?line:? (\d+)", origin, message)


class _Reader:
    def __init__(self, folder: Path, controls: str | None, files: Mapping[str, Path]) -> None:
        self.deck = DeckText()
        self.included: dict[Path, str] = {}
        self._folder = folder
        self._controls = controls
        self._files = files
        self._aliases: dict[str, str] = {}
        self._ended = False

    def locate(self, name: str) -> Path:
        """Flow looks for every file from the main deck's folder, however deep the include."""
        name = re.sub(r"\$([\w-]+)", lambda m: self._aliases.get(m[1], m[0]), name.strip())
        return (self._folder / posixpath.normpath(name.replace("\\", "/"))).resolve()

    def include(self, path: Path, parents: tuple[Path, ...]) -> None:
        for block in split(_decode(self._read(path)), path):
            self._ended |= block.keyword == "END"
            if self._ended or block.keyword == "ENDINC":
                return
            if block.keyword == "PATHS":
                self._aliases |= {item(r, 1) or "": item(r, 2) or "" for r in block.records}
            elif block.keyword in ("INCLUDE", "GDFILE", "IMPORT"):
                self._follow(block, (*parents, path))
            else:
                self.deck.blocks.append(block)

    def _follow(self, block: Block, parents: tuple[Path, ...]) -> None:
        name = item(block.records[0], 1) or ""
        path = self.locate(name)
        self.included[path] = name
        if self._controls and path == self.locate(self._controls):
            self.deck.blocks.append(Block("", CONTROLS, (), block.file, block.line))
            return
        path = next((f for key, f in self._files.items() if self.locate(key) == path), path)
        if not path.is_file():
            raise block.error(
                f"{block.keyword} names {name!r}, but there is no file {path}. Correct the name, "
                "give the file under [[realizations]], or name it as simulator.controls_include."
            )
        if path in parents:
            raise block.error(f"{name!r} includes itself. Remove this INCLUDE.")
        if block.keyword == "INCLUDE":
            self.include(path, parents)
        else:
            self._attach(block, path)

    def _attach(self, block: Block, path: Path) -> None:
        name = f"FILE{len(self.deck.attachments) + 1}{path.suffix}"
        self.deck.attachments[name] = self._read(path)
        rest = " ".join(value or "1*" for value in block.records[0][1:])
        text = f"{block.keyword}\n'{name}' {rest} /\n"
        self.deck.blocks.append(Block(text, block.keyword, (), block.file, block.line))

    def _read(self, path: Path) -> bytes:
        if path not in self.deck.sources:
            self.deck.sources.append(path)
        try:
            return path.read_bytes()
        except OSError as error:
            raise DeckError(f"Cannot read {path}: {error.strerror}.") from None


def _decode(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # keywords and numbers are ASCII in every code page
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text.rstrip("\x1a\n") + "\n"


def split(text: str, path: Path | None = None) -> Iterator[Block]:
    """Cut text that ends in a newline into blocks."""
    position, line = 0, 1
    while match := _KEYWORD.search(text, position):
        if match.start() > position:
            yield Block(text[position : match.start()], file=path, line=line)
            line += text.count("\n", position, match.start())
        keyword = (match[1] or match[2]).upper()
        heading = Block(match[0], keyword, (), path, line)
        if "/" in heading.text.split("--")[0]:
            raise heading.error(f"Flow ignores data on the line of {keyword}. Move it to the next.")
        records, position = _records(text, match.end(), heading)
        if not keyword.startswith("SKIP"):
            yield Block(text[match.start() : position], keyword, records, path, line)
        line += text.count("\n", match.start(), position)
    yield Block(text[position:], file=path, line=line)


def _records(text: str, position: int, block: Block) -> tuple[tuple[Record, ...], int]:
    """The records of the keyword whose line ends at `position`, and where they end."""
    keyword = block.keyword
    if keyword == "TITLE":
        return (), text.find("\n", position) + 1 or position
    if keyword in ("SKIP", "SKIP100"):  # Flow reads what follows SKIP300, as Eclipse 100 does
        return (), next(_END_OF_SKIP.finditer(text, position)).end()
    if keyword in _NO_RECORD.split("|"):
        return (), position
    listed = keyword in _RECORD_LIST.split("|")
    tokens = _PATH_TOKEN if keyword in [*_FILE_NAME.split("|"), "PATHS"] else _TOKEN
    records: list[Record] = []
    items: list[str | None] = []
    for match in tokens.finditer(text, position):
        token = match[0]
        if token.startswith("/"):
            if items or not listed:
                records.append(tuple(items))
            if not (items and listed):
                return tuple(records), match.end() + 1
            items = []
        elif not token.startswith("--"):
            items += _expand(token, block, room=MAX_ITEMS - len(items))
    raise block.error(f"{keyword} is not closed. End its data with a slash.")


def _expand(token: str, block: Block, room: int) -> list[str | None]:
    if token[0] in "'\"":
        return [token[1:-1]]
    repeat = _REPEAT.fullmatch(token)
    if not repeat or not repeat[1]:  # a bare * may be a pattern of well names
        return [token]
    if int(repeat[1][:12]) > room:
        raise block.error(f"{block.keyword} has over {MAX_ITEMS:,} items. Check {token[:30]!r}.")
    return [repeat[2] or None] * int(repeat[1])
