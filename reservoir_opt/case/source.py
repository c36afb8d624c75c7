"""A user's file: where it is, how to read it, and its text in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from reservoir_opt.case.size_limits import MAX_TEXT_BYTES, check_size
from reservoir_opt.errors import InputError

_BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1256"]


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","; None works it out from the numbers
    warn: Callable[[str], None] = lambda message: None

    def __str__(self) -> str:
        return str(self.path)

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
        return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text

    def _decode(self, data: bytes) -> str:
        encoding = marked_encoding(data) or self.encoding
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f'{self}: there is no encoding "{encoding}". Use a name such as "cp1252".'
            ) from None
        except UnicodeError as error:
            if encoding:
                raise InputError(
                    f"{self} is not valid {encoding}. Save it again as text in UTF-8."
                ) from error
        encoding = _likely_code_page(data)
        text = data.decode(encoding, errors="replace")
        if word := re.search(r"[\w-]{0,20}[^\0-\x7f°²³µ\xa0][\w-]{0,20}", text):
            self.warn(
                f'{self} is not UTF-8, and was read as {encoding}. If "{word[0]}" looks wrong, '
                "save the file as UTF-8 or give its `encoding`."
            )
        return text


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _likely_code_page(data: bytes) -> str:
    """Western text has lone accented letters. Other scripts have runs of bytes above ASCII."""
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if sum(map(len, runs)) <= 1.5 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(runs[:2000]), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
