"""A whole deck as blocks, with its includes in place.

Every block goes to Flow as the user wrote it, so a deck may use anything that their Flow knows.
"""

import codecs
import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from simulators.deck.block import Block, item, word
from simulators.deck.keywords import KEYWORD_LENGTH
from simulators.deck.lexer import Lexer
from simulators.deck.model import DeckError
from simulators.memo import Memo

CONTROLS = "controls"  # in place of a keyword: where the deck includes the controls file
_BINARY = ("GDFILE", "IMPORT")


_recent: Memo["_Reader"] = Memo(128 * 2**20)


class MissingFile(DeckError):
    def __init__(self, message: str, name: str = "", section: str = "") -> None:
        super().__init__(message)
        self.name, self.section = name, section  # as the deck spells it, and where


@dataclass
class DeckText:
    blocks: list[Block] = field(default_factory=list)
    attachments: dict[str, bytes] = field(default_factory=dict)  # binary files, by their new name
    sources: list[Path] = field(default_factory=list)
    replaced: list[Block] = field(default_factory=list)  # what the controls file now holds
    skipped: list[str] = field(default_factory=list)  # the file and line of each SKIP

    @property
    def has_gas(self) -> bool:
        return any(block.keyword == "GAS" for block in self.before("GRID"))

    @property
    def scales_three_points(self) -> bool:
        block = self.find("SCALECRS")
        return bool(block and word(block.records[0], 1).startswith("Y"))

    def find(self, *keywords: str) -> Block | None:
        return next((block for block in self.blocks if block.keyword in keywords), None)

    def section(self, name: str) -> list[Block]:
        """Its keywords, without the section's own."""
        return [b for b in self.blocks if b.section == name and b.keyword not in ("", name)]

    def before(self, *keywords: str) -> list[Block]:
        """The blocks before the first of these keywords, or all if the deck has none of them."""
        return list(takewhile(lambda block: block.keyword not in keywords, self.blocks))


def read_text(
    path: Path, controls_include: str | None = None, files: Mapping[str, Path] | None = None
) -> DeckText:
    """`files` stand in for the included files of those names.

    While no file's content has changed, every caller gets the same text. Do not alter it.
    """
    files = files or {}
    key = path, controls_include, tuple(files.items())
    if (known := _recent.get(key)) and known.is_current():
        return known.deck
    reader = _Reader(path.parent, controls_include, files)
    reader.include(path, ())
    for name in [*files, *([controls_include] if controls_include else [])]:
        if reader.locate(name) not in reader.included:
            raise DeckError(
                f"{path} does not include {name!r}. Give the name as the deck's INCLUDE spells "
                f"it: {', '.join(reader.included.values()) or 'the deck includes no file'}."
            )
    _recent.put(key, reader, reader.size)
    return reader.deck


def read_fragment(path: Path, load: Callable[[Path], str]) -> DeckText:
    """A file that Flow never sees, such as a GRDECL export. `load` gives each file's text.

    Data may begin on their keyword's line, and binary files are not followed.
    """
    reader = _Reader(path.parent, None, {}, load)
    reader.include(path, ())
    return reader.deck


def write_text(path: Path, blocks: Sequence[Block], attachments: Mapping[str, bytes]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(block.text for block in blocks)
    for name, contents in attachments.items():
        path.with_name(name).write_bytes(contents)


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

    def of_unknown(match: re.Match[str]) -> str:
        """Flow 2022.10 does not say where a keyword that it does not know stands."""
        found = (b for b in blocks if b.file and b.keyword == match[1][:KEYWORD_LENGTH].upper())
        return next((f"{block.file} line {block.line}" for block in found), match[0])

    message = re.sub(r"<memory string> line 0(?=\s+Unknown keyword: (\S+))", of_unknown, message)
    return re.sub(rf"\S*{re.escape(name)}'?,? (?:at )?line:? (\d+)", origin, message)


class _Reader:
    def __init__(
        self,
        folder: Path,
        controls: str | None,
        files: Mapping[str, Path],
        load: Callable[[Path], str] | None = None,
    ) -> None:
        self._load = load
        self._lexer = Lexer(inline_data=load is not None)
        self.deck = DeckText(skipped=self._lexer.skipped)
        self.included: dict[Path, str] = {}
        self._folder = folder
        self._controls = controls
        self._files = files
        self._aliases: dict[str, str] = {}
        self._ended = False
        self._links: dict[Path, Path] = {}
        self._digests: dict[Path, bytes | None] = {}
        self.size = 0  # in bytes

    def is_current(self) -> bool:
        """Whether the same names still lead to the same contents."""
        return all(name.resolve() == path for name, path in self._links.items()) and all(
            _digest(path) == then for path, then in self._digests.items()
        )

    def _read(self, path: Path) -> bytes:
        self._digests[path] = None
        try:
            data = path.read_bytes()
        except OSError as error:
            raise DeckError(f"Cannot read {path}: {error.strerror}.") from None
        self._digests[path] = hashlib.sha256(data).digest()
        self.size += len(data)
        return data

    def locate(self, name: str) -> Path:
        """Flow looks for every file from the main deck's folder, however deep the include."""
        name = re.sub(r"\$([\w-]+)", lambda m: self._aliases.get(m[1], m[0]), name.strip())
        path = self._folder / name.replace("\\", "/")
        return self._links.setdefault(path, path.resolve())

    def include(self, path: Path, parents: tuple[Path, ...]) -> None:
        if path not in self.deck.sources:
            self.deck.sources.append(path)
        text = self._load(path) if self._load else _decode(self._read(path))
        for block in self._lexer.split(_plain(text), path):
            self._ended |= block.keyword == "END"
            if self._ended or block.keyword == "ENDINC":
                return
            if block.keyword == "PATHS":
                for record in block.records:  # an alias keeps its first meaning
                    self._aliases.setdefault(item(record, 1) or "", item(record, 2) or "")
            elif block.keyword == "INCLUDE" or (block.keyword in _BINARY and not self._load):
                self._follow(block, (*parents, path))
            else:
                self.deck.blocks.append(block)

    def _follow(self, block: Block, parents: tuple[Path, ...]) -> None:
        name = item(block.records[0], 1) or ""
        path = self.locate(name)
        self.included[path] = name
        if self._controls and path == self.locate(self._controls):
            self.deck.blocks.append(replace(block, text="", keyword=CONTROLS, data_start=0))
            with suppress(DeckError):  # it need not exist, or be sound
                text = _plain(_decode(self._read(path)))
                self.deck.replaced = list(Lexer("SCHEDULE").split(text, path))
            return
        path = next((f for key, f in self._files.items() if self.locate(key) == path), path)
        if not path.is_file():
            others = (
                ", give the file under [[realizations]], or name it as simulator.controls_include"
            )
            error = block.error(
                f"{block.keyword} names {name!r}, but there is no file {path}. "
                f"Correct the name{'' if self._load else others}."
            )
            raise MissingFile(str(error), name, block.section)
        if path in parents:
            raise block.error(f"{name!r} includes itself. Remove this INCLUDE.")
        if block.keyword == "INCLUDE":
            self.include(path, parents)
        else:
            self._attach(block, path)

    def _attach(self, block: Block, path: Path) -> None:
        name = f"FILE{len(self.deck.attachments) + 1}{path.suffix}"
        self.deck.attachments[name] = self._read(path)
        if path not in self.deck.sources:
            self.deck.sources.append(path)
        rest = " ".join(value or "1*" for value in block.records[0][1:])
        text = f"{block.keyword}\n'{name}' {rest} /\n"
        self.deck.blocks.append(replace(block, text=text, data_start=len(block.keyword) + 1))


def _digest(path: Path) -> bytes | None:
    try:
        return hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return None


def _decode(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")  # keywords and numbers are ASCII in every code page


def _plain(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text if text.endswith("\n") and "\x1a" not in text[-4:] else text.rstrip("\x1a\n") + "\n"
