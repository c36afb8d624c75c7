"""A flat model, described by maps of its rock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simulators.frame import Frame
from simulators.model import Floats, Ints, Model, PlanView, ReservoirSummary, Spread, Well
from simulators.past import Past, ReplayedPast
from simulators.reservoir import (
    Bore,
    Cells,
    Completion,
    Connections,
    Curves,
    Liquid,
    Pvt,
    Reservoir,
    Setting,
    label_connected,
)

DOES_NOT_FIT = "the field's usual radius and skin do not fit this cell. Move it."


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

    def multiplied(self, permx: Floats, permy: Floats, porosity: Floats) -> Self:
        maps = self.permx * permx, self.permy * permy, self.porosity * porosity
        return replace(self, permx=maps[0], permy=maps[1], porosity=maps[2])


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
    """With a `past`, its initial pressure and saturation are those before any production."""

    grid: Grid
    oil: Fluid
    water: Fluid
    relperm: RelPerm
    initial_pressure: float
    initial_water_saturation: Floats
    past: Past | None = None
    replay: ReplayedPast | None = None  # of the past, once a simulator has run it

    @property
    def state(self) -> tuple[Floats, Floats]:
        """Maps of the pressure and the water saturation on day 0."""
        if self.replay:
            return self.replay.pressure, self.replay.water_saturation
        if self.past:
            raise ValueError("the model's past must be replayed first")
        return np.full(self.grid.shape, float(self.initial_pressure)), self.initial_water_saturation

    @property
    def deck_path(self) -> None:
        return None

    @cached_property
    def geometry(self) -> PlanView:
        grid = self.grid
        j, i = np.indices(np.add(grid.shape, 1).tolist(), dtype=float, sparse=True)
        x, y = grid.frame.to_map(i, j)
        view = PlanView(x, y, np.where(grid.active, grid.permx, np.nan))
        return view.with_faults(grid.multx != 1, grid.multy != 1)

    def summary(self) -> ReservoirSummary:
        grid = self.grid
        bulk = grid.dx * grid.dy * grid.thickness * self.units.volume_per_cubic_length
        pores = (bulk * grid.net_to_gross * grid.porosity)[grid.active]
        sw = self.replay.water_saturation if self.replay else self.initial_water_saturation
        oil = pores * (1.0 - sw[grid.active]) / self.oil.volume_factor
        return ReservoirSummary(
            cells=grid.shape[::-1],
            active_cells=len(pores),
            compartments=int(label_compartments(grid).max()) + 1,
            cut_faces=int(np.sum(grid.multx != 1) + np.sum(grid.multy != 1)),
            permeability=Spread.of(grid.permx[grid.active]),
            porosity=Spread.of(grid.porosity[grid.active]),
            pore_volume=float(pores.sum()),
            oil_in_place=float(oil.sum()),
        )

    def compartments(self) -> Ints:
        cells = [well.j for well in self.wells], [well.i for well in self.wells]
        return label_compartments(self.grid)[cells].astype(np.intp)

    @property
    def frame(self) -> Frame:
        return self.grid.frame

    def drilled(self, well: Well, layers: range | None = None) -> Self:
        if layers not in (None, range(1)):
            raise ValueError("a field from maps has one layer. Leave out layers.")
        try:
            well_index(self.grid, well)
        except ValueError:
            raise ValueError(DOES_NOT_FIT) from None
        return replace(self, wells=(*self.wells, well))

    def reservoir(self) -> Reservoir:
        grid, units, curves = self.grid, self.units, self.relperm
        j, i = np.nonzero(grid.active)
        bulk = grid.dx * grid.dy * units.volume_per_cubic_length
        zeros, (pressure, saturation) = np.zeros_like(i), self.state
        cells = Cells(
            i,
            j,
            k=zeros,
            pore_volume=(bulk * grid.thickness * grid.net_to_gross * grid.porosity)[j, i],
            depth=np.zeros(len(i)),
            pvt_region=zeros,
            saturation_region=zeros,
            pressure=pressure[j, i],
            water_saturation=saturation[j, i].astype(float),
        )
        oil, water = self._liquid(self.oil), self._liquid(self.water)
        number = _cell_numbers(grid)
        return Reservoir(
            shape=(1, *grid.shape),
            cells=cells,
            connections=_connections(grid, units.darcy),
            pvt=(Pvt(oil, water, self.initial_pressure, grid.rock_compressibility),),
            curves=(Curves(curves.sw, curves.krw, curves.kro, np.zeros(len(curves.sw))),),
            bores=tuple(self._bore(well, number[well.j, well.i]) for well in self.wells),
        )

    def _liquid(self, fluid: Fluid) -> Liquid:
        """Weightless, since all cells lie at one depth."""
        row = np.array([[self.initial_pressure], [fluid.volume_factor], [fluid.viscosity]], float)
        return Liquid(0.0, row[0], row[1], row[2], fluid.compressibility)

    def _bore(self, well: Well, cell: int) -> Bore:
        factor = self.units.darcy * well_index(self.grid, well)
        completion = Completion(np.array([cell]), np.array([factor]), 0.0, crossflow=False)
        return Bore(well.name, (Setting(0.0, well.kind, "shut", completion),))


def label_compartments(grid: Grid) -> NDArray[np.int32]:
    """Each cell's compartment, from 0; -1 outside the reservoir."""
    faces = _connections(grid, 1.0)
    labels = np.full(grid.shape, -1, dtype=np.int32)
    labels[grid.active] = label_connected(int(grid.active.sum()), faces.first, faces.second)
    return labels


def transmissibilities(grid: Grid) -> tuple[Floats, Floats]:
    """Of each cell's east and north face, before the units' Darcy constant."""
    height = grid.thickness * grid.net_to_gross
    with np.errstate(divide="ignore"):
        along_x = np.where(grid.active, grid.dx / (2 * grid.permx * height * grid.dy), np.inf)
        along_y = np.where(grid.active, grid.dy / (2 * grid.permy * height * grid.dx), np.inf)
    east, north = np.zeros(grid.shape), np.zeros(grid.shape)
    east[:, :-1] = grid.multx[:, :-1] / (along_x[:, :-1] + along_x[:, 1:])
    north[:-1] = grid.multy[:-1] / (along_y[:-1] + along_y[1:])
    return east, north


def well_index(grid: Grid, well: Well) -> float:
    """Peaceman's formula for a vertical well, before the units' Darcy constant."""
    at = well.j, well.i
    kx, ky = grid.permx[at], grid.permy[at]
    if not (grid.active[at] and kx > 0 and ky > 0):
        raise ValueError(f"well {well.name} is in a cell that is not reservoir")
    ratio = math.sqrt(ky / kx)
    equivalent_radius = (
        0.28 * math.sqrt(ratio * grid.dx**2 + grid.dy**2 / ratio) / (ratio**0.5 + ratio**-0.5)
    )
    resistance = math.log(equivalent_radius / well.radius) + well.skin
    if resistance <= 0:
        raise ValueError(f"well {well.name}: reduce its radius or raise its skin to fit its cell")
    height = grid.thickness[at] * grid.net_to_gross[at]
    return float(2 * math.pi * math.sqrt(kx * ky) * height / resistance)


def _cell_numbers(grid: Grid) -> Ints:
    return np.cumsum(grid.active).reshape(grid.shape) - 1


def _connections(grid: Grid, darcy: float) -> Connections:
    east, north = (faces.ravel() for faces in transmissibilities(grid))
    eastward, northward = np.flatnonzero(east > 0), np.flatnonzero(north > 0)
    number = _cell_numbers(grid).ravel()
    return Connections(
        number[np.concatenate([eastward, northward])],
        number[np.concatenate([eastward + 1, northward + grid.shape[1]])],
        darcy * np.concatenate([east[eastward], north[northward]]),
    )
