"""A flat model, described by maps of its rock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simulators.frame import Frame
from simulators.model import Floats, Ints, Model, PlanView, ReservoirSummary, Spread


@dataclass(frozen=True, eq=False)
class Grid:
    """A 2-D areal grid. All maps have one shape."""

    dx: float
    dy: float
    thickness: Floats
    permx: Floats
    permy: Floats
    porosity: Floats
    net_to_gross: Floats
    active: NDArray[np.bool_]  # False wherever a cell is not reservoir, for whatever reason
    multx: Floats  # transmissibility multiplier of the face towards i + 1
    multy: Floats  # and towards j + 1
    rock_compressibility: float
    origin: tuple[float, float] = (0.0, 0.0)  # this and the next two as in `Frame`
    rotation: float = 0.0
    mirrored: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        ny, nx = self.active.shape
        return ny, nx

    @property
    def frame(self) -> Frame:
        return Frame(*self.shape[::-1], self.dx, self.dy, self.origin, self.rotation, self.mirrored)


@dataclass(frozen=True)
class Fluid:
    viscosity: float
    compressibility: float
    volume_factor: float  # at the initial pressure


@dataclass(frozen=True, eq=False)
class RelPerm:
    """Relative permeabilities: linear between rows of rising `sw`, constant beyond them."""

    sw: Floats
    krw: Floats
    kro: Floats

    @classmethod
    def corey(
        cls, swc: float, sor: float, krw: float, kro: float, nw: float, no: float
    ) -> "RelPerm":
        s = np.linspace(0.0, 1.0, 65)
        return cls(swc + s * (1.0 - swc - sor), krw * s**nw, kro * (1.0 - s) ** no)


@dataclass(frozen=True, eq=False, kw_only=True)
class MapModel(Model):
    grid: Grid
    oil: Fluid
    water: Fluid
    relperm: RelPerm
    initial_pressure: float
    initial_water_saturation: Floats

    @property
    def deck_path(self) -> None:
        return None

    @cached_property
    def geometry(self) -> PlanView:
        grid = self.grid
        j, i = np.indices(np.add(grid.shape, 1).tolist(), dtype=float, sparse=True)
        x, y = grid.frame.to_map(i, j)
        return PlanView(x, y, np.where(grid.active, grid.permx, np.nan), _fault_faces(grid))

    def summary(self) -> ReservoirSummary:
        grid = self.grid
        bulk = grid.dx * grid.dy * grid.thickness * self.units.volume_per_cubic_length
        pores = (bulk * grid.net_to_gross * grid.porosity)[grid.active]
        oil = pores * (1.0 - self.initial_water_saturation[grid.active]) / self.oil.volume_factor
        return ReservoirSummary(
            cells=grid.shape[::-1],
            active_cells=len(pores),
            compartments=int(self._labels().max()) + 1,
            cut_faces=int(np.sum(grid.multx != 1) + np.sum(grid.multy != 1)),
            permeability=Spread.of(grid.permx[grid.active]),
            porosity=Spread.of(grid.porosity[grid.active]),
            pore_volume=float(pores.sum()),
            oil_in_place=float(oil.sum()),
        )

    def compartments(self) -> Ints:
        cells = [well.j for well in self.wells], [well.i for well in self.wells]
        return self._labels()[cells].astype(np.intp)

    def _labels(self) -> NDArray[np.int32]:
        from simulators.waterflood.compartments import label_compartments  # slow, for scipy

        return label_compartments(self.grid)


def _fault_faces(grid: Grid) -> Floats:
    """`[face, end, x or y]` of the faces between active cells that have a multiplier."""
    active = grid.active
    j, i = np.nonzero((grid.multx[:, :-1] != 1) & active[:, :-1] & active[:, 1:])
    upright = np.column_stack([i + 1, j, i + 1, j + 1])
    j, i = np.nonzero((grid.multy[:-1] != 1) & active[:-1] & active[1:])
    level = np.column_stack([i, j + 1, i + 1, j + 1])
    ends = np.concatenate([upright, level]).reshape(-1, 2, 2).astype(float)
    return np.stack(grid.frame.to_map(ends[..., 0], ends[..., 1]), axis=-1)
