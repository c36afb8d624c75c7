"""A map from NumPy's `.npy` or from HDF5. Sizes are checked before any value is read."""

import math
from typing import Any

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.file_map import FileMap, Layers, chosen_layers
from reservoir_opt.readers.maps.nulls import equal_to
from reservoir_opt.readers.maps.properties import how_to_use, key_spelled
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from reservoir_opt.wording import some
from simulators.model import Floats


def read_npy(source: Source, layers: Layers) -> FileMap:
    try:
        array = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser, in many ways
        raise InputError(
            f"{source} is not a whole .npy file of numbers ({error}). "
            "Save it again with numpy.save."
        ) from error
    return FileMap(_layers_of(str(source), array, layers))


def read_hdf5(source: Source, key: str, dataset: str | None, layers: Layers) -> FileMap:
    """The named dataset, else the one with a usual name, else the only one."""
    import h5py

    try:
        with h5py.File(source.path, "r") as file:
            arrays: dict[str, Any] = {}
            file.visititems(lambda name, item: arrays.update({name: item}))
            arrays = {n: a for n, a in arrays.items() if isinstance(a, h5py.Dataset) and a.shape}
            name = _chosen(source, list(arrays), dataset, key)
            array = arrays[name]
            check_size(source, math.prod(array.chunks or ()), 16 * MAX_CELLS, "values in a chunk")
            values = _layers_of(f"{source}, dataset {name}", array, layers)
            for mark in {"_FillValue", "missing_value", "nodata"}.intersection(array.attrs):
                for null in np.ravel(array.attrs[mark]):
                    if isinstance(null, np.number):
                        values[equal_to(values, float(null))] = np.nan
            unit = array.attrs.get("units", array.attrs.get("unit", ""))
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{source} cannot be read as HDF5 ({error}). Save it again.") from error
    for other in arrays:
        source.left(other, how_to_use(other.rpartition("/")[2]))
    source.read_as(name, key)
    return FileMap(values, (unit.decode() if isinstance(unit, bytes) else str(unit)) or None)


def _chosen(source: Source, names: list[str], dataset: str | None, key: str) -> str:
    if dataset is None:
        fitting = [name for name in names if key_spelled(name.rpartition("/")[2]) == key] or names
    else:
        fitting = [name for name in names if name == dataset.strip("/")]
    if len(fitting) != 1:
        raise InputError(
            f"{source} has the datasets: {some(names, 12) or 'none'}. "
            f'Choose one with {{ file = "{source.path.name}", dataset = "..." }}.'
        )
    return fitting[0]


def _layers_of(where: str, array: Any, layers: Layers) -> Floats:
    """`array` is `[row, column]`, `[layer, row, column]` or a flat list."""
    shape = tuple(array.shape)
    if array.dtype.kind not in "biuf" or not 1 <= len(shape) <= 3 or 0 in shape:
        raise InputError(
            f"{where} holds {array.dtype} values in the shape {shape}. Give real numbers as "
            "[row, column] or [layer, row, column]."
        )
    if len(shape) == 3 and shape[2] == 1 and layers is None:
        shape = shape[:2]
    where += ", read as [layer, row, column],"
    kept = chosen_layers(where, layers, math.prod(shape[:-2]), math.prod(shape[-2:]))
    values = np.array(array[kept.start : kept.stop] if len(shape) == 3 else array[...], dtype=float)
    return values.reshape(len(kept), -1, shape[-1])
