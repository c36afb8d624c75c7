"""The files that one case is read from, and the warnings that reading them gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from reservoir_opt.case.schema import FileSpec
from reservoir_opt.errors import InputError
from reservoir_opt.files import sha256_of
from reservoir_opt.readers.inventory import Inventory
from reservoir_opt.readers.source import Source

Value = TypeVar("Value")


@dataclass(frozen=True)
class CaseFiles:
    path: Path  # the case file
    used: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inventory: Inventory = field(default_factory=Inventory)
    changes: Mapping[str, Any] = field(default_factory=dict)  # the arguments of `load_case`

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def need(self, value: Value | None, key: str) -> Value:
        if value is None:
            raise self.error(f"{key} is missing. Add it.")
        return value

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def locate(self, name: str, key: str) -> Path:
        """The file that `key` names, also in a case that was written on Windows."""
        path = self.path.parent / name
        try:
            if not path.exists():
                path = _in_any_case(self.path.parent / Path(name.replace("\\", "/")).expanduser())
            found = path.is_file()
        except (OSError, RuntimeError):
            found = False
        if not found:
            raise self.error(
                f'{key} is "{name}", and there is no such file. Paths start from the case file\'s '
                "folder, and numbers take no quotation marks."
            )
        self.used.append(path)
        return path

    def source(self, spec: FileSpec, key: str) -> Source:
        path = self.locate(spec.file, key)
        return Source(path, spec.sheet, spec.encoding, spec.decimal, self.warn, self.inventory)

    def fingerprints(self) -> dict[Path, str]:
        paths = dict.fromkeys(path.resolve() for path in [self.path, *self.used])
        return {path: sha256_of(path) for path in paths}


def _in_any_case(path: Path) -> Path:
    if path.exists() or path == path.parent:
        return path
    folder = _in_any_case(path.parent)
    alike = [p for p in folder.iterdir() if p.name.casefold() == path.name.casefold()]
    return alike[0] if len(alike) == 1 else path
