"""A map from NumPy's `.npy` or from HDF5. Sizes are checked before any value is read."""

import math
from typing import Any

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import squeezed
from reservoir_opt.readers.maps.matrices import FileMap
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.model import Floats


def read_npy(source: Source, layer: int | None) -> FileMap:
    try:
        array = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser, in many ways
        raise InputError(
            f"{source} is not a whole .npy file of numbers ({error}). "
            "Save it again with numpy.save."
        ) from error
    return FileMap(_layer_of(str(source), array, layer))


def read_hdf5(source: Source, dataset: str | None, usual: set[str], layer: int | None) -> FileMap:
    """The named dataset, else the one with a `usual` name, else the only one."""
    import h5py

    try:
        with h5py.File(source.path, "r") as file:
            arrays: dict[str, Any] = {}
            file.visititems(lambda name, item: arrays.update({name: item}))
            arrays = {n: a for n, a in arrays.items() if isinstance(a, h5py.Dataset) and a.shape}
            name = _chosen(source, list(arrays), dataset, usual)
            array = arrays[name]
            check_size(source, math.prod(array.chunks or ()), 16 * MAX_CELLS, "values in a chunk")
            values = _layer_of(f"{source}, dataset {name}", array, layer)
            unit = array.attrs.get("units", array.attrs.get("unit", ""))
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{source} cannot be read as HDF5 ({error}). Save it again.") from error
    return FileMap(values, (unit.decode() if isinstance(unit, bytes) else str(unit)) or None)


def check_layer(where: object, layer: int | None, layers: int) -> None:
    if (layer is None and layers > 1) or (layer or 1) > layers:
        raise InputError(
            f"{where} has {layers:,} layer{'s' * (layers > 1)}. Choose one from 1 to {layers}, "
            'as in { file = "...", layer = 1 }.'
        )


def _chosen(source: Source, names: list[str], dataset: str | None, usual: set[str]) -> str:
    if dataset is None:
        fitting = [name for name in names if squeezed(name.rpartition("/")[2]) in usual] or names
    else:
        fitting = [name for name in names if name == dataset.strip("/")]
    if len(fitting) != 1:
        raise InputError(
            f"{source} has the datasets: {some(names, 12) or 'none'}. "
            f'Choose one with {{ file = "{source.path.name}", dataset = "..." }}.'
        )
    return fitting[0]


def _layer_of(where: str, array: Any, layer: int | None) -> Floats:
    """`array` is `[row, column]`, `[layer, row, column]` or a flat list."""
    shape = tuple(array.shape)
    if array.dtype.kind not in "biuf" or not 1 <= len(shape) <= 3 or 0 in shape:
        raise InputError(
            f"{where} holds {array.dtype} values in the shape {shape}. Give real numbers as "
            "[row, column] or [layer, row, column]."
        )
    if len(shape) == 3 and shape[2] == 1 and layer is None:
        shape = shape[:2]
    check_size(where, math.prod(shape[-2:]), MAX_CELLS, "cells")
    check_layer(f"{where}, read as [layer, row, column],", layer, math.prod(shape[:-2]))
    values = np.array(array[(layer or 1) - 1] if len(shape) == 3 else array[...], dtype=float)
    return values.reshape(-1, shape[-1])
