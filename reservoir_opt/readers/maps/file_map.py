"""What a map's file holds, whatever its format, and the choice of its layers."""

from dataclasses import dataclass
from typing import Literal

from reservoir_opt.errors import InputError
from reservoir_opt.readers.size_limits import MAX_AVERAGED_VALUES, MAX_CELLS, check_size
from simulators.frame import Frame
from simulators.model import Floats

Layers = tuple[int, int] | Literal["all"] | None  # the first and the last, from 1


class UnknownShape(InputError):
    """A list of values that only another map, or `grid.cells`, can cut into rows."""


class UnchosenLayers(InputError):
    """A file of several layers, of which the case names none."""


@dataclass(frozen=True)
class Header:
    """Where a file says that its cells lie."""

    frame: Frame
    placed: bool = True  # False if it gives the cells' size alone
    unit: str | None = None  # None is the case's
    others: tuple[Frame, ...] = ()  # what some programs mean by the same header


@dataclass(frozen=True, eq=False)
class FileMap:
    """`[row, column]` or `[layer, row, column]`, with NaN for a null."""

    values: Floats
    unit: str | None = None
    header: Header | None = None
    south_first: bool = False  # the file showed its order, and the rows are now from the south


def chosen_layers(where: object, layers: Layers, count: int, cells: int) -> range:
    """From 0, out of `count` layers of so many `cells`."""
    check_size(where, cells, MAX_CELLS, "cells")
    first, last = (1, count) if layers in (None, "all") else layers
    if (layers is None and count > 1) or last > count:
        several = ', or average some with layers = [first, last] or "all"' * (count > 1)
        raise (InputError if layers else UnchosenLayers)(
            f"{where} has {count:,} layer{'s' * (count > 1)}. Choose one from 1 to {count}, "
            f'as in {{ file = "...", layer = 1 }}{several}.'
        )
    check_size(where, (last - first + 1) * cells, MAX_AVERAGED_VALUES, "values to average")
    return range(first - 1, last)
