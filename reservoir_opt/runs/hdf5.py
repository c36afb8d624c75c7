"""Values in and out of HDF5, as tables of fields lay them out.

A table maps each stored name to its `Form`. The stored name is also the attribute's, unless `Named`
gives that. None is left out, and what a file lacks takes its class's default, so tables can grow.
"""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np


@dataclass(frozen=True)
class Paths:
    """Paths are stored relative to the run folder, which may move with its case or without it."""

    folder: Path
    former_folder: Path | None = None

    def stored(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path.absolute(), self.folder)).as_posix()
        except ValueError:  # on another Windows drive
            return path.absolute().as_posix()

    def found(self, stored: str) -> Path:
        here = Path(os.path.normpath(self.folder / stored))
        if here.exists() or self.former_folder is None:
            return here
        return Path(os.path.normpath(self.former_folder / stored))


class Form(Protocol):
    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None: ...

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any: ...


@dataclass(frozen=True)
class Named:
    attribute: str
    form: Form


Table = Mapping[str, Form | Named]


def write(group: h5py.Group, table: Table, source: Any, paths: Paths) -> None:
    for name, attribute, form in _fields(table):
        if (value := getattr(source, attribute)) is not None:
            form.put(group, name, value, paths)


def read(group: h5py.Group, table: Table, paths: Paths) -> dict[str, Any]:
    """Keyword arguments."""
    stored = (field for field in _fields(table) if field[0] in group or field[0] in group.attrs)
    return {attribute: form.get(group, name, paths) for name, attribute, form in stored}


def _fields(table: Table) -> list[tuple[str, str, Form]]:
    return [
        (name, entry.attribute, entry.form) if isinstance(entry, Named) else (name, name, entry)
        for name, entry in table.items()
    ]


class _Attribute:
    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        group.attrs[name] = value

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        stored = group.attrs[name]
        return stored.item() if isinstance(stored, np.generic) else stored


class _Array:
    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        data = np.asarray(value)
        packing = {"compression": 1, "shuffle": True} if data.size > 1000 else {}
        group.create_dataset(name, data=data, **packing)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return group[name][()]


class _Texts:
    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        texts = [text.replace("\0", " ") for text in value]  # HDF5 text ends at a NUL
        group.create_dataset(name, data=np.array(texts, dtype=h5py.string_dtype()))

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return tuple(group[name].asstr()[()])


class _Path(_Attribute):
    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        group.attrs[name] = paths.stored(value)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return paths.found(group.attrs[name])


@dataclass(frozen=True)
class Converted:
    """A value that is stored as another."""

    form: Form
    to_stored: Callable[[Any], Any]
    from_stored: Callable[[Any], Any]

    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        self.form.put(group, name, self.to_stored(value), paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return self.from_stored(self.form.get(group, name, paths))


VALUE, ARRAY, TEXTS, PATH = _Attribute(), _Array(), _Texts(), _Path()
NUMBERS = Converted(ARRAY, np.asarray, lambda array: tuple(array.tolist()))


def each(form: Form, to_stored: Callable[[Any], Any], from_stored: Callable[[Any], Any]) -> Form:
    """A sequence whose items are stored as others."""
    return Converted(form, lambda v: list(map(to_stored, v)), lambda v: tuple(map(from_stored, v)))


OR_NAN = each(
    NUMBERS, lambda v: math.nan if v is None else v, lambda v: None if math.isnan(v) else v
)


@dataclass(frozen=True)
class Subgroup:
    """An object as a subgroup."""

    make: Callable[..., Any]
    table: Table

    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        write(group.create_group(name), self.table, value, paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return self.make(**read(group[name], self.table, paths))


@dataclass(frozen=True)
class Numbered:
    """A sequence as a subgroup with the members `0`, `1`, …"""

    form: Form

    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        members = group.create_group(name)
        for index, member in enumerate(value):
            self.form.put(members, str(index), member, paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        return tuple(self.form.get(group[name], str(k), paths) for k in range(len(group[name])))


@dataclass(frozen=True)
class Columns:
    """A sequence of objects as a subgroup with a column for each field."""

    make: Callable[..., Any]
    table: Table

    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        columns = group.create_group(name)
        for stored, attribute, form in _fields(self.table):
            form.put(columns, stored, [getattr(row, attribute) for row in value], paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        columns = read(group[name], self.table, paths)
        rows = zip(*columns.values(), strict=True)
        return tuple(self.make(**dict(zip(columns, row, strict=True))) for row in rows)
