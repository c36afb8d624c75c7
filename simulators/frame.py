"""Where a regular grid lies on the map: the one way from map positions to cells, and back."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from simulators.terms import Floats

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Frame:
    """Distances along i and j are in cells, so the first cell's centre is at 0.5, 0.5."""

    nx: int
    ny: int
    dx: float
    dy: float
    origin: tuple[float, float] = (0.0, 0.0)  # of the first cell's outer corner
    rotation: float = 0.0  # degrees anticlockwise from east to the i axis
    mirrored: bool = False  # j lies clockwise from i, as when i runs east and j south

    @property
    def upright(self) -> bool:
        """Whether i runs east and j north."""
        return self.axes == ((1, 0), (0, 1))

    @property
    def axes(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The unit vectors along i and j. Rounded, so that quarter turns are exact."""
        angle = math.radians(self.rotation)
        cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
        return (cos, sin), (sin, -cos) if self.mirrored else (-sin, cos)

    @property
    def corners(self) -> Floats:
        """`[corner, x or y]`, from the origin along i and on around the grid."""
        i, j = np.array([[0.0, 1, 1, 0], [0, 0, 1, 1]])
        return np.column_stack(self.to_map(i * self.nx, j * self.ny))

    def to_map(self, i: Values, j: Values) -> tuple[Values, Values]:
        (ix, iy), (jx, jy) = self.axes
        u, v = i * self.dx, j * self.dy
        return self.origin[0] + (u * ix + v * jx), self.origin[1] + (u * iy + v * jy)

    def to_cells(self, x: Values, y: Values) -> tuple[Values, Values]:
        (ix, iy), (jx, jy) = self.axes
        east, north = x - self.origin[0], y - self.origin[1]
        return (east * ix + north * iy) / self.dx, (east * jx + north * jy) / self.dy
