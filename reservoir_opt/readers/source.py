"""A user's file: where it is, how to read it, and its text in whatever encoding it was saved."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from reservoir_opt.errors import InputError
from reservoir_opt.readers.inventory import Inventory, Item
from reservoir_opt.readers.size_limits import MAX_TEXT_BYTES, check_size

_BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","; None works it out from the numbers
    warn: Callable[[str], None] = lambda message: None
    inventory: Inventory = field(default_factory=Inventory, compare=False)

    def __str__(self) -> str:
        return str(self.path)

    def read_as(self, name: str, meaning: str) -> None:
        """Record that a column, keyword or sheet was read."""
        self.inventory.read(self.path, name, meaning)

    def left(self, name: str, concern: str = "", kind: str = "") -> None:
        """Record that one was not. With a `concern` it gets a warning, unless another reads it."""
        self.inventory.left(self.path, name, concern, kind)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            if not self.path.is_file():
                fault = "is not a file" if self.path.exists() else "does not exist"
                raise InputError(f"{self} {fault}. Check the name and the folder.")
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(
                f"{self} cannot be read ({error.strerror}). "
                "Check its permissions, and close it in other programs."
            ) from error
        with file:
            yield file

    def head(self, size: int = 8) -> bytes:
        with self.open() as file:
            return file.read(size)

    def text(self, max_bytes: int = MAX_TEXT_BYTES) -> str:
        """The whole file, with every line ended by a line feed."""
        with self.open() as file:
            check_size(self, self.path.stat().st_size, max_bytes, "bytes")
            text = self._decode(file.read())
        text = text.rstrip("\x1a\0").replace("\ufeff", "")  # end marks of DOS and of padded files
        if "\0" in text:
            raise InputError(f"{self} is not a text file. Save it again as text in UTF-8.")
        text = text.replace("\r\n", "\n")  # in half the memory that the pattern takes
        return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text

    def _decode(self, data: bytes) -> str:
        encoding = marked_encoding(data) or self.encoding
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f'{self}: there is no encoding "{encoding}". Use a name such as "cp1252".'
            ) from None
        except UnicodeDecodeError as error:
            if encoding or _is_mostly_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{self}, line {line}: a character is not valid {encoding or 'UTF-8'}. "
                    "Type it again, and save the file as UTF-8."
                ) from error
        encoding = _likely_code_page(data)
        text = data.decode(encoding, errors="replace")
        if word := re.search(r"[\w-]{0,20}[^\0-\x7f°²³µ\xa0][\w-]{0,20}", text):
            self.warn(
                f'{self} is not UTF-8, and was read as {encoding}. If "{word[0]}" looks wrong, '
                "save the file as UTF-8 or give its `encoding`."
            )
        return text


@contextmanager
def lone_source(
    path: Path, warn: Callable[[str], None], known: Iterable[Item] = ()
) -> Iterator[Source]:
    """A file that is read beside a case. What is left, and not `known` as read, is warned of."""
    source = Source(path, warn=warn)
    yield source
    for item in known:
        if item.read_as and os.path.realpath(item.file) == os.path.realpath(path):
            source.read_as(item.name, item.read_as)
    for warning in source.inventory.warnings():
        warn(warning)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data[:1_000_000].decode(errors="replace")
    return len(re.findall(r"[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd")


def _likely_code_page(data: bytes) -> str:
    """A guess from the bytes above ASCII. They are too few, in a few names, for statistics."""
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    high = b" ".join(runs)
    if re.search(rb"[\x81-\x84\x88\x89\x8b-\x8d\x8f\x90]", high) and _decodes(data, "cp932"):
        return "cp932"
    if sum(map(len, runs)) <= 1.5 * len(runs):
        return "cp1252"  # Western text has lone accented letters
    words = high.decode("cp1251", errors="replace").split()
    if all(re.fullmatch("[А-ЯЁ№]*[а-яё]*", word) for word in words):
        return "cp1251"
    if re.fullmatch(rb"(?: *[\xb0-\xc8][\xa1-\xfe]){5,}", high):
        return "cp949"  # Hangul fills only these rows of the table that Chinese also uses
    return next((page for page in ("gb2312", "cp932", "gbk") if _decodes(data, page)), "cp1252")


def _decodes(data: bytes, encoding: str) -> bool:
    return "\ufffd" not in data.decode(encoding, errors="replace")
