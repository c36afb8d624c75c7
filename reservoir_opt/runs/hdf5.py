"""Values in and out of HDF5, as tables of fields lay them out.

A table maps each stored name to its `Form`. The stored name is also the attribute's, unless `Named`
gives that. None is left out, and what a file lacks takes its class's default, so tables can grow.

`layout` makes the table of a dataclass. Its fields' names are then a format: to rename one, give
its old name by `Named`. tests/runs/released-names.txt holds them to that.
"""

import datetime
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Protocol, Union, get_args, get_origin, get_type_hints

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
_DATE = Converted(VALUE, datetime.date.isoformat, datetime.date.fromisoformat)


def _form_of(kind: Any) -> Form:
    """That of a field with this annotation."""
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return Numbered(Subgroup(item)) if is_dataclass(item) else _column_of(item)
    if kind in (str, int, float, bool) or get_origin(kind) is Literal:
        return VALUE
    if get_origin(kind) is np.ndarray:
        return ARRAY
    return PATH if kind is Path else _DATE if kind is datetime.date else Subgroup(kind)


def _column_of(kind: Any) -> Form:
    """That of a sequence of such values."""
    if kind is str or get_origin(kind) is Literal:
        return TEXTS
    if kind not in (int, float, bool, float | None):
        raise TypeError(f"{kind} has no usual form. Give the field its own.")
    return OR_NAN if kind == float | None else NUMBERS


def layout(
    kind: Any, but: str = "", usual: Callable[[Any], Form] = _form_of, /, **own: Form | Named
) -> Table:
    """All fields of a dataclass `but` some. Each has the `usual` form of its type, or its `own`."""
    taken = {*but.split(), *(attribute for _, attribute, _ in _fields(own))}
    kinds = get_type_hints(kind)
    return {f.name: usual(kinds[f.name]) for f in fields(kind) if f.name not in taken} | own


class Subgroup:
    """A dataclass as a subgroup."""

    def __init__(self, make: Any, **own: Form | Named) -> None:
        self.make, self.table = make, layout(make, **own)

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


class Columns:
    """A sequence of dataclasses as a subgroup with a column for each field."""

    def __init__(self, make: Any, **own: Form | Named) -> None:
        self.make, self.table = make, layout(make, "", _column_of, **own)

    def put(self, group: h5py.Group, name: str, value: Any, paths: Paths) -> None:
        columns = group.create_group(name)
        for stored, attribute, form in _fields(self.table):
            form.put(columns, stored, [getattr(row, attribute) for row in value], paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Any:
        columns = read(group[name], self.table, paths)
        rows = zip(*columns.values(), strict=True)
        return tuple(self.make(**dict(zip(columns, row, strict=True))) for row in rows)
