"""A guide in the making: cells that may still be merged, and the tanks that will join them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from simulators.deck.built import BuiltDeck, Tank, recompleted
from simulators.guide.aquifers import as_tank
from simulators.guide.end_points import of_cells, with_scaled_curves
from simulators.model import Floats, Ints, Model
from simulators.reservoir import Cells, Completion, Connections, Curves, Reservoir

_STRAIGHT = Curves(*np.array([[0.0, 1.0], [0.0, 1.0], [1.0, 0.0], [0.0, 0.0]]))


@dataclass(frozen=True, eq=False)
class Draft:
    reservoir: Reservoir
    end_points: Floats  # [`end_points.NAMES`, cell]
    alone: NDArray[np.bool_]  # the cells of numerical aquifers, which merge with no other
    tanks: tuple[Tank, ...] = ()
    three_point: bool = False  # SCALECRS

    @classmethod
    def of(cls, reservoir: Reservoir) -> "Draft":
        """A guide may go below the bubble point, and has its end points in `end_points`."""
        pvt = tuple(replace(own, bubble_point=None) for own in reservoir.pvt)
        return cls(
            replace(reservoir, pvt=pvt, end_points=None, aquifers=()),
            of_cells(reservoir),
            np.zeros(len(reservoir.cells.depth), bool),
            three_point=bool(reservoir.end_points and reservoir.end_points.three_point),
        )

    @classmethod
    def of_deck(cls, built: BuiltDeck, model: Model) -> "Draft":
        reservoir = built.reservoir
        alone, gone = (
            np.isin(np.arange(len(reservoir.cells.depth)), () if cells is None else cells)
            for cells in (built.aquifer_cells, built.cap_cells)
        )
        tanks = (*(as_tank(own, reservoir, model) for own in reservoir.aquifers), *built.caps)
        draft = replace(cls.of(reservoir), alone=alone, tanks=tanks)
        return draft.without(gone) if gone.any() else draft

    def finished(self) -> Reservoir:
        reservoir = with_scaled_curves(self.reservoir, self.end_points, self.three_point)
        return _with_tanks(reservoir, self.tanks) if self.tanks else reservoir

    def without(self, gone: NDArray[np.bool_]) -> "Draft":
        """Less these cells, and whatever is connected to them."""
        old, number = self.reservoir, np.cumsum(~gone) - 1
        faces = old.connections
        kept = ~(gone[faces.first] | gone[faces.second])

        def completion(own: Completion) -> Completion:
            stays = ~gone[own.cell]
            return replace(own, cell=number[own.cell[stays]], factor=own.factor[stays])

        def tank(own: Tank) -> Tank:
            stays = ~gone[own.cell]
            parts = number[own.cell[stays]], own.transmissibility[stays], own.volume[stays]
            return Tank(*parts, own.pvt, own.water_at)

        reservoir = replace(
            old,
            cells=Cells(*(column[~gone] for column in _columns(old.cells))),
            connections=Connections(
                number[faces.first[kept]], number[faces.second[kept]], faces.transmissibility[kept]
            ),
            bores=recompleted(old.bores, completion),
        )
        tanks = tuple(new for own in self.tanks if len((new := tank(own)).cell))
        return Draft(
            reservoir, self.end_points[:, ~gone], self.alone[~gone], tanks, self.three_point
        )


def sums(group: Ints, values: Floats) -> Floats:
    return np.bincount(group, values).astype(float, copy=False)


def spare_places(shape: tuple[int, int, int], count: int) -> tuple[Ints, tuple[int, int, int]]:
    """`[k, j, i]` for more cells, in new rows of the grid, and the shape with those."""
    nz, ny, nx = shape
    rows = -(-count // (nz * nx))
    j, k, i = np.unravel_index(np.arange(count), (max(rows, 1), nz, nx))
    return np.array([k, ny + j, i]), (nz, ny + rows, nx)


def _columns(cells: Cells) -> list[np.ndarray]:
    return [getattr(cells, field.name) for field in fields(cells)]


def _with_tanks(reservoir: Reservoir, tanks: Sequence[Tank]) -> Reservoir:
    cells, faces = reservoir.cells, reservoir.connections
    first = count = len(cells.depth)
    parts, joins = [], [(faces.first, faces.second, faces.transmissibility)]
    for region, tank in enumerate(tanks, len(reservoir.pvt)):
        beside, which = np.unique(tank.cell, return_inverse=True)
        if tank.water_at:
            own = np.zeros_like(beside)
            volume, (depth, pressure) = tank.volume.sum(keepdims=True), tank.water_at
        else:
            own, volume = np.arange(len(beside)), np.bincount(which, tank.volume)
            depth, pressure = cells.depth[beside], cells.pressure[beside]  # type: ignore[assignment]
        water = float(bool(tank.water_at))
        parts.append(
            np.broadcast_arrays(volume, depth, region, len(reservoir.curves), pressure, water)
        )
        joins.append((beside, count + own, sums(which, tank.transmissibility)))
        count += len(volume)
    (k, j, i), shape = spare_places(reservoir.shape, count - first)
    added = i, j, k, *map(np.concatenate, zip(*parts, strict=True))
    return replace(
        reservoir,
        shape=shape,
        cells=Cells(*map(np.concatenate, zip(_columns(cells), added, strict=True))),
        connections=Connections(*map(np.concatenate, zip(*joins, strict=True))),
        pvt=(*reservoir.pvt, *(tank.pvt for tank in tanks)),
        curves=(*reservoir.curves, _STRAIGHT),
    )
