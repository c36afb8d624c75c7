"""Plain values in and out of HDF5, with text as UTF-8."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np


def put_values(group: h5py.Group, /, **values: object) -> None:
    """As attributes. None is left out."""
    group.attrs.update({name: value for name, value in values.items() if value is not None})


def value(group: h5py.Group, name: str) -> Any:
    stored = group.attrs.get(name)
    return stored.item() if isinstance(stored, np.generic) else stored


def put_arrays(group: h5py.Group, /, **arrays: Any) -> None:
    """As datasets. None is left out."""
    for name, given in arrays.items():
        if given is not None:
            data = np.asarray(given)
            packing = {"compression": 1, "shuffle": True} if data.size > 1000 else {}
            group.create_dataset(name, data=data, **packing)


def array(group: h5py.Group, name: str) -> Any:
    return group[name][()] if name in group else None


def numbers(group: h5py.Group, name: str) -> Any:
    return tuple(group[name][()].tolist()) if name in group else None


def put_texts(group: h5py.Group, /, **columns: Iterable[str]) -> None:
    for name, column in columns.items():
        group.create_dataset(name, data=np.array(list(column), dtype=h5py.string_dtype()))


def texts(group: h5py.Group, name: str) -> tuple[str, ...]:
    return tuple(group[name].asstr()[()])


def numbered(group: h5py.Group) -> list[h5py.Group]:
    """The subgroups `0`, `1`, …, in order."""
    return [group[str(index)] for index in range(len(group))]
