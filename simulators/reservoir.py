"""A model as cells, connections and wells: what the built-in simulator runs.

Every number is in the model's `Units`, and as it stands on day 0. Depth grows downwards, pressure
is the oil's, and cells, regions and i, j and k count from 0. Transmissibilities and connection
factors include the Darcy constant, as in a deck: times kr/μ and a pressure, they give a rate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from simulators.terms import Floats, Ints, WellKind

MOST_CELLS = 4_000_000  # active ones. Each takes under 1 kB while it is simulated

# A stopped well is closed at the surface, but its layers may still feed each other through it.
Status = Literal["open", "stopped", "shut"]


@dataclass(frozen=True, eq=False)
class Cells:
    """The active cells, in the grid's order: i runs fastest, then j, then k."""

    i: Ints
    j: Ints
    k: Ints
    pore_volume: Floats  # above 0, at the reference pressure of the cell's rock
    depth: Floats  # of the centre
    pvt_region: Ints  # its place in `Reservoir.pvt`
    saturation_region: Ints  # and in `Reservoir.curves`
    pressure: Floats
    water_saturation: Floats


@dataclass(frozen=True, eq=False)
class Connections:
    """Pairs of cells, neighbours or not, in any order. Those that repeat add up."""

    first: Ints
    second: Ints
    transmissibility: Floats  # 0 is no connection
    # THPRES: what each phase's pressure difference must exceed, either way. It is then that less.
    threshold: Floats | None = None


@dataclass(frozen=True, eq=False)
class Liquid:
    """One row is PVCDO or PVTW. More rows, by rising pressure, are PVDO."""

    density: float  # at the surface, in kg/m³ or lb/ft³
    pressure: Floats
    volume_factor: Floats
    viscosity: Floats
    compressibility: float = 0.0  # these two go with a single row
    viscosibility: float = 0.0


@dataclass(frozen=True, eq=False)
class Pvt:
    """Cells whose rock and fluid regions differ get one of these for each pairing."""

    oil: Liquid
    water: Liquid
    rock_pressure: float
    rock_compressibility: float
    # Oil that holds gas, and is modelled only above its bubble point:
    dissolved_gas: float | None = None  # for each surface volume of oil. None: no gas phase
    bubble_point: float | None = None


@dataclass(frozen=True, eq=False)
class Curves:
    """SWOF: linear between rows of rising `sw`, constant beyond them."""

    sw: Floats
    krw: Floats
    kro: Floats
    capillary_pressure: Floats  # the oil's pressure less the water's


@dataclass(frozen=True, eq=False, kw_only=True)
class EndPoints:
    """ENDSCALE: how each cell stretches its region's `Curves`. None or NaN keeps the table's value.

    krw is stretched between `swcr` and `swu`, kro between `swl` and 1 − `sowcr`, and the capillary
    pressure between `swl` and `swu`.
    """

    three_point: bool = False  # SCALECRS: each kr also keeps its place where the other phase stops
    swl: Floats | None = None
    swcr: Floats | None = None
    sowcr: Floats | None = None
    swu: Floats | None = None
    krw: Floats | None = None  # at `swu`
    krwr: Floats | None = None  # at 1 − `sowcr`. Without it, the whole curve follows `krw`
    kro: Floats | None = None  # at `swl`
    krorw: Floats | None = None  # at `swcr`. Without it, the whole curve follows `kro`
    capillary_scale: Floats | None = None  # a factor, from PCW, SWATINIT or JFUNC

    def mapped(self, change: Callable[[Floats], Floats]) -> "EndPoints":
        """With `change` made to each array that is given, as when cells are merged or dropped."""
        given = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: change(own) for name, own in given.items()})  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, kw_only=True)
class Aquifer:
    """Water outside the grid, after Carter and Tracy. Its influx is in surface volumes.

    `drop` is how far the pressure at its face has fallen after so many `days` of a steady influx
    of 1. It is linear between rows, and beyond them. A numerical aquifer is ordinary cells instead.
    """

    cell: Ints  # those that it touches. They may repeat
    share: Floats  # of its face, for each. They add up to 1
    depth: float
    pressure: float  # of its water at that depth, before any influx
    days: Floats
    drop: Floats
    age: float = 0.0  # days for which it has flowed, by day 0
    influx: float = 0.0  # in that time


def tank_influence(productivity: float, storage: float) -> tuple[Floats, Floats]:
    """`Aquifer.days` and `drop` for Fetkovich's. `storage` is its volume times compressibility."""
    days = np.array([0.0, 1000.0])
    return days, 1 / productivity + days / storage


@dataclass(frozen=True, eq=False)
class Completion:
    """A well's open connections, in their order along the bore from its head."""

    cell: Ints
    factor: Floats
    reference_depth: float  # of the BHP
    crossflow: bool = True  # whether a connection may flow against the well's direction


@dataclass(frozen=True, eq=False)
class Setting:
    """All that holds for a well from `day` until its next setting.

    An open well flows as fast as the tightest of its limits allows, and never backwards as a whole.
    Rate limits hold while it is on stream, and `efficiency` is the share of the time that it is.
    """

    day: float  # need not be the edge of a period
    kind: WellKind
    status: Status
    completion: Completion  # a bore's settings share one while it lasts. Two bores never do
    bhp_limit: float | None = None  # None: down to zero pressure, or without bound for an injector
    oil_rate: float = math.inf
    water_rate: float = math.inf  # produced or injected
    liquid_rate: float = math.inf
    reservoir_rate: float = math.inf  # at the mean pressure of the well's compartment
    efficiency: float = 1.0
    max_water_cut: float | None = None  # above it a producer shuts,
    reopens: bool = False  # and stays shut until a setting with this begins


@dataclass(frozen=True, eq=False)
class Bore:
    """A well through time. Before its first setting it does not exist, whatever its target."""

    name: str
    settings: tuple[Setting, ...]  # by rising day; the first may be at or before day 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Reservoir:
    """`bores` begins with the model's wells, in their order. Any further ones are not reported.

    In each period, a target of a model's well lies over its settings:

    - NaN leaves them as they are. The `Well`'s `bhp_limit`, if it has one, replaces theirs.
    - 0 shuts the well.
    - Any other opens it as the `Well`'s kind. Under rate control the target replaces the limit on a
      producer's liquid or an injector's water, and the BHP limit is the `Well`'s or else the
      setting's. Under BHP control it replaces the BHP limit. A setting's other limits hold, unless
      it is of the other kind.

    Completions, efficiency and the water-cut limit hold under any target. The `Well`'s
    `max_water_cut` holds beside the settings', and nothing reopens such a well once it has watered
    out. Any other opens again after a period with a target of 0.
    """

    shape: tuple[int, int, int]  # of the whole grid, as [k, j, i]
    cells: Cells
    connections: Connections
    pvt: tuple[Pvt, ...]
    curves: tuple[Curves, ...]
    bores: tuple[Bore, ...]
    end_points: EndPoints | None = None
    aquifers: tuple[Aquifer, ...] = ()

    def compartments(self) -> NDArray[np.int32]:
        """Each cell's compartment, from 0. A well or an aquifer joins all the cells it touches."""
        faces, count = self.connections, len(self.cells.depth)
        is_open = faces.transmissibility > 0
        reached = [cells for bore in self.bores if len(cells := cells_of(bore))]
        reached += [aquifer.cell for aquifer in self.aquifers]
        near = np.concatenate([faces.first[is_open], *(cells[:-1] for cells in reached)])
        far = np.concatenate([faces.second[is_open], *(cells[1:] for cells in reached)])
        return label_connected(count, near, far)

    def bore_compartments(self) -> Ints:
        """A label for each bore. One that is never open to a cell has a label of its own."""
        labels = self.compartments()
        spare = int(labels.max()) + 1
        reached = enumerate(map(cells_of, self.bores))
        return np.array([labels[c[0]] if len(c) else spare + k for k, c in reached], np.intp)

    def to_grid(self, values: Floats) -> Floats:
        """By cell to `[k, j, i]`, with NaN outside the reservoir."""
        grid = np.full(self.shape, np.nan, values.dtype)
        grid[self.cells.k, self.cells.j, self.cells.i] = values
        return grid

    def column_means(self, values: Floats) -> Floats:
        """By cell to a `[j, i]` map, weighted by pore volume, with NaN outside the reservoir."""
        cells, (_, ny, nx) = self.cells, self.shape
        column = cells.j * nx + cells.i
        pores = np.bincount(column, cells.pore_volume, ny * nx)
        sums = np.bincount(column, cells.pore_volume * values, ny * nx)
        return np.divide(sums, pores, out=np.full(ny * nx, np.nan), where=pores > 0).reshape(ny, nx)


def cells_of(bore: Bore) -> Ints:
    """Those that it is open to at any time."""
    completions = dict.fromkeys(setting.completion for setting in bore.settings)
    return np.unique(np.concatenate([np.empty(0, np.intp), *(c.cell for c in completions)]))


def label_connected(count: int, near: Ints, far: Ints) -> NDArray[np.int32]:
    """Number the sets of nodes that these pairs join, from 0."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    links = csr_array((np.ones(len(near), bool), (near, far)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]
