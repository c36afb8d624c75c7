"""A guide has no gas, so dead ends of springy oil take the place of a gas cap's cells."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from simulators.deck.built import Tank, recompleted
from simulators.guide.partition import spare_places, sums
from simulators.model import Ints
from simulators.reservoir import Aquifer, Cells, Completion, Connections, Curves, Reservoir

_STRAIGHT = Curves(*np.array([[0.0, 1.0], [0.0, 1.0], [1.0, 0.0], [0.0, 0.0]]))


def without(reservoir: Reservoir, gone: Ints) -> tuple[Reservoir, Ints]:
    """Less these cells, and whatever is connected to them. Also each cell's new place, or −1."""
    stays = ~np.isin(np.arange(len(reservoir.cells.depth)), gone)
    number, faces = np.where(stays, np.cumsum(stays) - 1, -1), reservoir.connections
    kept = stays[faces.first] & stays[faces.second]

    def completion(own: Completion) -> Completion:
        here = stays[own.cell]
        return replace(own, cell=number[own.cell[here]], factor=own.factor[here])

    def aquifer(own: Aquifer) -> Aquifer:
        share = own.share[here := stays[own.cell]]
        return replace(own, cell=number[own.cell[here]], share=share / share.sum())

    rest = replace(
        reservoir,
        cells=Cells(*(column[stays] for column in _columns(reservoir.cells))),
        connections=Connections(
            number[faces.first[kept]],
            number[faces.second[kept]],
            faces.transmissibility[kept],
            None if faces.threshold is None else faces.threshold[kept],
        ),
        bores=recompleted(reservoir.bores, completion),
        end_points=reservoir.end_points and reservoir.end_points.mapped(lambda own: own[stays]),
        aquifers=tuple(aquifer(own) for own in reservoir.aquifers if stays[own.cell].any()),
    )
    return rest, number


def with_tanks(reservoir: Reservoir, tanks: Sequence[Tank], number: Ints) -> Reservoir:
    """`number` gives the reservoir's cell for each that the tanks name, or −1."""
    if not tanks:
        return reservoir
    cells, faces = reservoir.cells, reservoir.connections
    first = count = len(cells.depth)
    parts, joins = [], [(faces.first, faces.second, faces.transmissibility)]
    for region, tank in enumerate(tanks, len(reservoir.pvt)):
        here = number[tank.cell] >= 0
        beside, which = np.unique(number[tank.cell[here]], return_inverse=True)
        volume, conducts = (sums(which, v[here]) for v in (tank.volume, tank.transmissibility))
        state = cells.pressure[beside], 0.0
        parts.append(
            np.broadcast_arrays(volume, cells.depth[beside], region, len(reservoir.curves), *state)
        )
        joins.append((beside, count + np.arange(len(beside)), conducts))
        count += len(beside)
    more, points = (0, count - first), reservoir.end_points
    (k, j, i), shape = spare_places(reservoir.shape, count - first)
    added = i, j, k, *map(np.concatenate, zip(*parts, strict=True))
    near, far, conducts = map(np.concatenate, zip(*joins, strict=True))
    threshold = None if faces.threshold is None else np.pad(faces.threshold, more)
    return replace(
        reservoir,
        shape=shape,
        cells=Cells(*map(np.concatenate, zip(_columns(cells), added, strict=True))),
        connections=Connections(near, far, conducts, threshold),
        pvt=(*reservoir.pvt, *(tank.pvt for tank in tanks)),
        curves=(*reservoir.curves, _STRAIGHT),
        end_points=points and points.mapped(lambda own: np.pad(own, more, constant_values=np.nan)),
    )


def _columns(cells: Cells) -> list[np.ndarray]:
    return [getattr(cells, field.name) for field in fields(cells)]
