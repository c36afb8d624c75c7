"""The comment that marks a value as a guess, and the warning that stands as long as it does."""

import re

from reservoir_opt.readers.size_limits import MAX_TOML_BYTES
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import counted, some

MARK = "CONFIRM"

_MARKED = re.compile(rf"""(?:"(?:[^"\\]|\\.)*+"|'[^']*'|[^"'#])*+#[#\s]*{MARK}\b""")
_TABLE = re.compile(r"\s*\[+\s*([\w.]+)\s*\]")
_KEY = re.compile(r"\s*(\w+)\s*=")
_SHOWN = 14
# What a wrong guess spoils most comes first: which model it is, its money, its oil, then its flow.
_BY_EFFECT = (
    "units simulator realizations economics.oil_price grid.cell_size grid.thickness grid.porosity "
    "grid wells relperm oil initial economics.gas_price economics schedule"
)


def marked_keys(source: Source) -> list[str]:
    """In order of effect. A mark on a table's heading gives that table."""
    keys, table = [], ""
    for number, line in enumerate(source.text(MAX_TOML_BYTES).split("\n"), 1):
        if heading := _TABLE.match(line):
            table = heading[1]
        if _MARKED.match(line):
            key = _KEY.match(line)
            place = table if heading else f"line {number}"
            keys.append(f"{table}.{key[1]}".lstrip(".") if key else place)
    starts = [*_BY_EFFECT.split(), ""]
    return sorted(keys, key=lambda key: [*map(key.startswith, starts)].index(True))


def mark_warnings(source: Source) -> list[str]:
    keys = marked_keys(source)
    if not keys:
        return []
    return [
        f"{source.path.name} still has {counted(len(keys), 'value')} marked {MARK}, so results "
        f"rest on guesses: {some(keys, _SHOWN)}. Check each, and delete its mark."
    ]
