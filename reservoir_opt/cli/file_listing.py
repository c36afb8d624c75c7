"""`check`'s list of what was read from each file, and what was left."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from reservoir_opt.cli.summaries import row
from reservoir_opt.wording import some

if TYPE_CHECKING:
    from reservoir_opt.case.case import Case


def files_as_json(case: "Case") -> list[dict[str, Any]]:
    files: dict[str, dict[str, Any]] = {}
    for item in case.inventory:
        entry = files.setdefault(item.file, {"file": item.file, "read": {}, "unread": []})
        if item.read_as:
            entry["read"][item.name] = item.read_as
        else:
            entry["unread"].append(item.name)
    return list(files.values())


def file_lines(case: "Case") -> Iterator[str]:
    """Files that read alike, as an ensemble's maps do, share their lines."""
    alike: dict[tuple[str, str], list[str]] = {}
    for entry in files_as_json(case):
        read = (name if name == to else f"{name} as {to}" for name, to in entry["read"].items())
        name = entry["file"].removeprefix(f"{case.path.parent}{os.sep}" if case.path else "")
        alike.setdefault((", ".join(read), ", ".join(entry["unread"])), []).append(name)
    for (taken, left), names in alike.items():
        yield row("File", some(names, 3))
        if taken:
            yield row("  read", taken)
        if left:
            yield row("  not read", left)
