"""Cutting a model into hydraulically separate compartments.

A compartment's maps are flat arrays over its bounding box, with a ring of dead cells around it.
Cell c has the neighbours c ± 1 and c ± width, and a face belongs to the cell on its lower side.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from simulators.maps import MapModel, transmissibilities, well_index
from simulators.model import Floats, Well

Box = tuple[slice, slice]


class Rock(NamedTuple):
    width: int
    pore_volume: Floats  # at the initial pressure; 0 in dead cells
    east: Floats  # transmissibility towards c + 1
    north: Floats  # and towards c + width
    initial_saturation: Floats


class Wells(NamedTuple):
    cell: NDArray[np.uint32]
    direction: Floats  # 1 for a producer, -1 for an injector
    well_index: Floats
    on_rate: NDArray[np.bool_]
    bhp_limit: Floats


class Compartment(NamedTuple):
    rock: Rock
    wells: Wells
    well_numbers: NDArray[np.intp]  # positions in the model
    box: Box
    inside: NDArray[np.bool_]  # its own cells within the box

    def to_map(self, values: Floats) -> Floats:
        """A flat array as a map of the bounding box."""
        return values.reshape(-1, self.rock.width)[1:-1, :-1]


def label_connected(
    cells: NDArray[np.bool_], east: NDArray[np.bool_], north: NDArray[np.bool_]
) -> NDArray[np.int32]:
    """Number the sets of cells that open faces join, from 0; other cells get -1."""
    node = np.cumsum(cells, dtype=np.int32) - 1
    eastward, northward = np.flatnonzero(east), np.flatnonzero(north)
    near = node[np.concatenate([eastward, northward])]
    far = node[np.concatenate([eastward + 1, northward + cells.shape[1]])]
    links = csr_array((np.ones(len(near), bool), (near, far)), shape=(node[-1] + 1,) * 2)
    labels = np.full(cells.shape, -1, dtype=np.int32)
    labels[cells] = connected_components(links, directed=False)[1]
    return labels


def split(model: MapModel) -> list[Compartment]:
    """The compartments that hold wells; nothing moves in the others."""
    grid, units = model.grid, model.units
    east, north = (units.darcy * faces for faces in transmissibilities(grid))
    labels = label_connected(grid.active, east > 0, north > 0)
    bulk = grid.dx * grid.dy * units.volume_per_cubic_length
    pore_volume = bulk * grid.thickness * grid.net_to_gross * grid.porosity
    maps = pore_volume, east, north, model.initial_water_saturation
    boxes = _bounding_boxes(labels)

    members = defaultdict(list)
    for number, well in enumerate(model.wells):
        members[labels[well.j, well.i]].append(number)

    compartments = []
    for label, numbers in members.items():
        box = boxes[label]
        inside = labels[box] == label
        rock = Rock(inside.shape[1] + 1, *(_flatten(values[box], inside) for values in maps))
        wells = _connect(model, [model.wells[k] for k in numbers], box, rock.width)
        compartments.append(Compartment(rock, wells, np.array(numbers), box, inside))
    return compartments


def lone_cell() -> Compartment:
    """The smallest compartment there is: one cell with one producer."""
    inside, one, zero = np.ones((1, 1), bool), np.ones((1, 1)), np.zeros((1, 1))
    rock = Rock(2, *(_flatten(values, inside) for values in (one, zero, zero, zero)))
    wells = Wells(np.array([2], np.uint32), one[0], one[0], inside[0], zero[0])
    return Compartment(rock, wells, np.array([0]), (slice(1), slice(1)), inside)


def _bounding_boxes(labels: NDArray[np.int32]) -> list[Box]:
    spans = []
    for positions in np.nonzero(labels >= 0):
        low, high = np.full(labels.max() + 1, labels.size), np.full(labels.max() + 1, 0)
        np.minimum.at(low, labels[labels >= 0], positions)
        np.maximum.at(high, labels[labels >= 0], positions + 1)
        spans.append(map(slice, low.tolist(), high.tolist()))
    return list(zip(*spans, strict=True))


def _flatten(values: Floats, inside: NDArray[np.bool_]) -> Floats:
    ny, nx = inside.shape
    ringed = np.zeros((ny + 2, nx + 1))  # one dead column serves both sides
    np.copyto(ringed[1:-1, :-1], values, where=inside)
    return ringed.ravel()


def _connect(model: MapModel, wells: list[Well], box: Box, width: int) -> Wells:
    rows, columns = box
    no_limit = {"producer": 0.0, "injector": 1e6 * model.initial_pressure}
    return Wells(
        np.array([(w.j - rows.start + 1) * width + w.i - columns.start for w in wells], np.uint32),
        np.array([1.0 if w.kind == "producer" else -1.0 for w in wells]),
        np.array([model.units.darcy * well_index(model.grid, w) for w in wells]),
        np.array([w.control == "rate" for w in wells]),
        np.array([no_limit[w.kind] if w.bhp_limit is None else w.bhp_limit for w in wells], float),
    )
