"""What the readers took from each file, and what they left."""

from dataclasses import dataclass
from pathlib import Path

from reservoir_opt.wording import some


@dataclass(frozen=True)
class Item:
    """A column, keyword or sheet of a user's file."""

    file: str
    name: str  # as the file has it
    read_as: str  # empty if it was left


class Inventory:
    """One file may serve several readers, so an item is left only if none of them reads it."""

    def __init__(self) -> None:
        self._meanings: dict[tuple[str, str], list[str]] = {}
        self._concerns: dict[tuple[str, str], tuple[str, str]] = {}

    def read(self, file: Path | str, name: str, meaning: str) -> None:
        meanings = self._meanings.setdefault((str(file), name), [])
        if meaning not in meanings:
            meanings.append(meaning)

    def left(self, file: Path | str, name: str, concern: str = "", kind: str = "") -> None:
        """`concern` is for what may change the result: sentences on why, and on the remedy."""
        self._meanings.setdefault((str(file), name), [])
        if concern:
            self._concerns.setdefault((str(file), name), (kind, concern))

    def items(self) -> tuple[Item, ...]:
        return tuple(Item(*key, " and ".join(read)) for key, read in self._meanings.items())

    def warnings(self) -> list[str]:
        """One for each file and concern."""
        alike: dict[tuple[str, str, str], list[str]] = {}
        for (file, name), (kind, concern) in self._concerns.items():
            if not self._meanings[file, name]:
                alike.setdefault((file, kind, concern), []).append(name)
        return [
            f"{file}: {_subject(kind, names)} not read. {concern}"
            for (file, kind, concern), names in alike.items()
        ]


def _subject(kind: str, names: list[str]) -> str:
    """`MULTX is`, or `the columns "A", "B" are`."""
    plural, verb = ("", "is") if len(names) == 1 else ("s", "are")
    if not kind:
        return f"{some(names, 8)} {verb}"
    quoted = (f'"{name}"' for name in names)
    return f"the {kind}{plural} {some(quoted, 8)} {verb}"
