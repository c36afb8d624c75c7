"""Finding wells by the names and patterns that users type."""

import difflib
import fnmatch
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from reservoir_opt.errors import InputError
from reservoir_opt.wording import some
from simulators.model import Well


class WellNames:
    """A name finds its well as typed or, where only one well fits, in any letter case."""

    def __init__(self, wells: Sequence[Well]) -> None:
        self._exact = {well.name: k for k, well in enumerate(wells)}
        self._alike: dict[str, list[int]] = defaultdict(list)
        for name, k in self._exact.items():
            self._alike[loosely(name)].append(k)

    def get(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        alike = self._alike.get(loosely(name), [])
        return alike[0] if len(alike) == 1 else None

    def index(self, name: str, where: str) -> int:
        position = self.get(name)
        if position is not None:
            return position
        if not name:
            raise InputError(f"{where}: the well's name is empty. Fill it in, or remove the row.")
        close = difflib.get_close_matches(name, self._exact, 1)
        remedy = f'Did you mean "{close[0]}"?' if close else f"The wells are {some(self._exact)}."
        raise InputError(f'{where}: the case has no well "{name[:60]}". {remedy}')

    def matching(self, pattern: str, where: str) -> list[int]:
        """A well's own name wins over its reading as a pattern with `*` and `?`."""
        if self.get(pattern) is None and ("*" in pattern or "?" in pattern):
            glob = pattern.casefold().replace("[", "[[]")
            found = [k for n, k in self._exact.items() if fnmatch.fnmatchcase(n.casefold(), glob)]
            if found:
                return found
        return [self.index(pattern, where)]


def find_wells(wells: Sequence[Well], patterns: Iterable[str], where: str) -> tuple[int, ...]:
    """The positions, in order, of the wells named. Every name or pattern must find one."""
    names = WellNames(wells)
    return tuple(sorted({k for pattern in patterns for k in names.matching(pattern, where)}))


def loosely(name: str) -> str:
    """A name in any letter case. A spreadsheet that opens a plan saves the well 007 as 7."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return (text.lstrip("0") or "0") if text.isdigit() else text
