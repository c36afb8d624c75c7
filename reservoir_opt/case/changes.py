"""Changes to a case file's keys that come from Python. They are checked as the file is."""

import os
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import CaseSpec, WellTypeSpec
from reservoir_opt.readers.toml_file import Section, validate
from reservoir_opt.readers.well_names import WellNames, loosely
from simulators.model import Well


def plain(value: Any) -> Any:
    """As TOML would give it, from NumPy's numbers and arrays too."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def changed_spec(files: CaseFiles, spec: CaseSpec) -> CaseSpec:
    for name, table in files.changes.items():
        if not isinstance(table, Mapping):
            raise files.error(f"`{name}` is {table!r:.60}. Give a dictionary.")
    tables = {name: table for name, table in files.changes.items() if name != "bounds"}
    return validate(_merged(spec, tables), CaseSpec, f"{files.path}, as changed")


def given_bounds(files: CaseFiles, well: Well) -> tuple[str, WellTypeSpec] | None:
    """The last of `bounds` that names the well, after the words that point to it."""
    for pattern, pairs in reversed(files.changes.get("bounds", {}).items()):
        glob = pattern.casefold().replace("[", "[[]")
        if loosely(pattern) == loosely(well.name) or fnmatchcase(well.name.casefold(), glob):
            where = f'bounds["{pattern}"]'
            return where, validate({"bounds": pairs or ()}, WellTypeSpec, f"{files.path}, {where}")
    return None


def check_bounds(files: CaseFiles, wells: Sequence[Well]) -> None:
    names = WellNames(wells)
    for pattern in files.changes.get("bounds", ()):
        named = names.matching(pattern, f"{files.path}, bounds")
        if all(wells[k].control == "deck" for k in named):
            raise files.error(
                f'bounds["{pattern}"] has no effect on the deck\'s controls. Choose the wells to '
                'control, as in wells={"producers": {"names": ["P1"]}}.'
            )
        if len({wells[k].control for k in named} - {"deck"}) > 1:
            raise files.error(f'bounds["{pattern}"] names wells on both rate and bhp. Split it.')


def described(changes: Mapping[str, Any], table: str = "") -> Iterator[str]:
    for key, value in changes.items():
        if isinstance(value, Mapping):
            yield from described(value, f"{table}{key}.")
        else:
            yield f"{table}{key} = {value!r}"


def _merged(old: Any, new: Any) -> Any:
    if not isinstance(new, Mapping) or not isinstance(old, Section):
        return new
    keys = {key: getattr(old, key) for key in old.model_fields_set}
    keys |= {key: _merged(keys.get(key), value) for key, value in new.items()}
    known = type(old).model_fields  # a misspelt key stays, to be refused
    return {key: value for key, value in keys.items() if value is not None or key not in known}
