"""The comment that marks a value as a guess, and the warning that stands as long as it does."""

import re

from reservoir_opt.readers.size_limits import MAX_TOML_BYTES
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import counted, some

MARK = "CONFIRM"

_MARKED = re.compile(rf"""(?:"(?:[^"\\]|\\.)*+"|'[^']*'|[^"'#])*+#[#\s]*{MARK}\b""")
_TABLE = re.compile(r"\s*\[+\s*([\w.]+)\s*\]")
_KEY = re.compile(r"\s*(\w+)\s*=")
_SHOWN = 8


def marked_keys(source: Source) -> list[str]:
    """The prices come first, since every NPV rests on them."""
    keys, table = [], ""
    for number, line in enumerate(source.text(MAX_TOML_BYTES).split("\n"), 1):
        if heading := _TABLE.match(line):
            table = heading[1]
        if _MARKED.match(line):
            key = _KEY.match(line)
            keys.append(f"{table}.{key[1]}".lstrip(".") if key else f"line {number}")
    return sorted(keys, key=lambda key: not key.startswith("economics."))


def mark_warnings(source: Source) -> list[str]:
    keys = marked_keys(source)
    if not keys:
        return []
    return [
        f"{source.path.name} still has {counted(len(keys), 'value')} marked {MARK}, so results "
        f"rest on guesses: {some(keys, _SHOWN)}. Check each, and delete its mark."
    ]
