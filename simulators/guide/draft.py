"""A guide in the making: cells that may still be merged, and the tanks that will join them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from simulators.guide.end_points import with_scaled_curves
from simulators.model import Floats, Ints
from simulators.reservoir import Bore, Cells, Completion, Connections, Curves, Pvt, Reservoir

GRAVITY = {"metric": 9.80665e-5, "field": 1 / 144}  # pressure per density and depth

_STRAIGHT = Curves(*np.array([[0.0, 1.0], [0.0, 1.0], [1.0, 0.0], [0.0, 0.0]]))


@dataclass(frozen=True, eq=False)
class Tank:
    """A volume outside the grid that gives or takes fluid as the pressure beside it changes."""

    cell: Ints  # those that it touches. They may repeat
    transmissibility: Floats
    volume: Floats  # the part that goes with each
    pvt: Pvt
    # An aquifer is one cell of water, at this depth and pressure. Without them it is a dead end of
    # oil beside each cell, so that nothing can flow through it.
    water_at: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Draft:
    reservoir: Reservoir
    end_points: Floats  # [`end_points.NAMES`, cell]
    alone: NDArray[np.bool_]  # the cells of numerical aquifers, which merge with no other
    tanks: tuple[Tank, ...] = ()
    three_point: bool = False  # SCALECRS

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


def recompleted(
    bores: Sequence[Bore], change: Callable[[Completion], Completion]
) -> tuple[Bore, ...]:
    """Settings that shared a completion still do."""
    once = cache(change)
    return tuple(
        Bore(bore.name, tuple(replace(s, completion=once(s.completion)) for s in bore.settings))
        for bore in bores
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
