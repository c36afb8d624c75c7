"""An array's final values in some layers, after every step that bears on it.

Only those layers are expanded, so a repeat count costs no memory before it has been checked.
"""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from reservoir_opt.readers.keyword_files import refuse_decimal_commas
from reservoir_opt.readers.maps.grdecl.edits import LISTED, WHOLE, Box, Edit
from reservoir_opt.readers.maps.nulls import equal_to, usual_nulls
from reservoir_opt.readers.size_limits import MAX_PROPERTY_VALUES, check_size
from simulators.deck.block import Block, to_float
from simulators.model import Floats

Dimensions = tuple[int, int, int]  # nz, ny, nx

_OPERATIONS: dict[str, Callable[[Floats, Floats | float], Floats | float]] = {
    "EQUALS": lambda old, new: new,
    "COPY": lambda old, new: new,
    "ADD": np.add,
    "MULTIPLY": np.multiply,
    "MINVALUE": np.maximum,
    "MAXVALUE": np.minimum,
}
_ONE_BY_DEFAULT = re.compile(r"NTG|ACTNUM|MULT([XYZ]-?|PV|NUM)")
_COPIED_DOWN = ("PERMX", "PERMY", "PERMZ", "PORO")  # from the top layer, into cells without a value
_CELL_SIZES = ("DX", "DY", "DZ")  # which may end after any whole layer


def is_one_by_default(name: str) -> bool:
    return bool(_ONE_BY_DEFAULT.fullmatch(name))


def bearing_on(steps: Sequence[Edit], name: str) -> list[Edit]:
    names, found = {name}, []
    for step in reversed(steps):
        if step.target in names:
            names |= step.inputs
            found.append(step)
    return found[::-1]


def values_between(block: Block, first: int, last: int) -> tuple[Floats, int]:
    """The listed values from `first` up to `last`, and the count of all."""
    refuse_decimal_commas(block)
    kept, count = [np.empty(0)], 0
    for repeats, values in block.runs():
        where = f"{block.file}, {block.keyword}"
        check_size(where, count + repeats.sum(), MAX_PROPERTY_VALUES, "values")
        edges = count + np.concatenate([[0], np.cumsum(repeats.astype(np.int64))])
        kept.append(np.repeat(values, np.diff(np.clip(edges, first, last))))
        count = int(edges[-1])
    return np.concatenate(kept), count


def cells_of(block: Block, box: Box, dimensions: Dimensions) -> tuple[range, range, range]:
    """Along k, j and i, from 0."""
    spans = []
    for axis, count in zip((2, 1, 0), dimensions, strict=True):
        first, last = box[2 * axis], box[2 * axis + 1]
        first, last = 1 if first is None else first, count if last is None else last
        if not 1 <= first <= last <= count:
            raise block.error(
                f"{block.keyword} is for {'ijk'[axis]} from {first} to {last}, but the grid has "
                f"1 to {count}. Correct the box, or the grid's size."
            )
        spans.append(range(first - 1, last))
    return spans[0], spans[1], spans[2]


class Arrays:
    """The arrays in `layers`, while the steps are applied. NaN is no value."""

    def __init__(self, dimensions: Dimensions, layers: range, null: float | None = None) -> None:
        self._dimensions, self._layers, self._null = dimensions, layers, null
        self._arrays: dict[str, Floats] = {}

    def after(self, steps: Sequence[Edit], name: str) -> Floats:
        for step in bearing_on(steps, name):
            if step.operation == LISTED:
                self._list(step)
            else:
                self._operate(step)
        return self._array(name)

    def _array(self, name: str) -> Floats:
        if name not in self._arrays:
            shape = len(self._layers), *self._dimensions[1:]
            self._arrays[name] = np.full(shape, 1.0 if is_one_by_default(name) else np.nan)
        return self._arrays[name]

    def _within(self, name: str, k: range, j: range, i: range) -> Floats:
        first, last = (max(0, edge - self._layers.start) for edge in (k.start, k.stop))
        return self._array(name)[first:last, j.start : j.stop, i.start : i.stop]

    def _list(self, step: Edit) -> None:
        block, name = step.block, step.target
        k, j, i = cells_of(block, step.box, self._dimensions)
        target, area = self._within(name, k, j, i), len(j) * len(i)
        first = max(0, self._layers.start - k.start) * area
        values, count = values_between(block, first, first + target.size)
        if name in _CELL_SIZES and 0 < count < len(k) * area and count % area == 0:
            last = values_between(block, count - area, count)[0]
            values = np.append(values, np.tile(last, (target.size - len(values)) // area))
        elif count != len(k) * area:
            raise block.error(
                f"{name} has {count:,} values, which do not fill a "
                f"{'grid' if step.box == WHOLE else 'box'} of {len(i)} × {len(j)} × {len(k)} cells."
                " Export it again, or correct the size."
            )
        values = values.reshape(target.shape)
        given = ~np.isnan(values)  # a defaulted value keeps what the cell has
        if not given.all() and re.search(r"(?im)^(?:(?!--).)*?\bnan\b", block.text):
            given[...] = True
        if name.startswith("MULT") and block.section == "EDIT":
            values = values * target
        target[given] = self._without_nulls(name, values)[given]
        if name in _COPIED_DOWN and k.start == 0 and len(k) < self._dimensions[0]:
            top = values_between(block, 0, area)[0].reshape(len(j), len(i))
            below = self._within(name, range(k.stop, self._dimensions[0]), j, i)
            np.copyto(below, self._without_nulls(name, top), where=np.isnan(below))

    def _without_nulls(self, name: str, values: Floats) -> Floats:
        """Before any edit, which would disguise them."""
        null = usual_nulls(values, permeability=name != "DZ" and not is_one_by_default(name))
        if self._null is not None:
            null |= equal_to(values, self._null)
        return np.where(null, math.nan, values)

    def _operate(self, step: Edit) -> None:
        block = step.block
        if step.operation not in _OPERATIONS:
            raise block.error(
                f"{block.keyword} changes {step.target}, and is not applied here. Export the "
                "final values, or run the whole deck on Flow."
            )
        for name in step.inputs:
            if name not in self._arrays and (step.region or not is_one_by_default(name)):
                raise block.error(
                    f"{block.keyword} needs {name}, which nothing above it gives. "
                    "INCLUDE the file that has it."
                )
        cells = cells_of(block, step.box, self._dimensions)
        target = self._within(step.target, *cells)
        operand: Floats | float
        if step.operation == "COPY":
            operand = self._within(step.operand or "", *cells)
        else:
            operand = to_float(step.operand, block)
        chosen = self._arrays[step.region[0]] == step.region[1] if step.region else True
        np.copyto(target, _OPERATIONS[step.operation](target, operand), where=chosen)
