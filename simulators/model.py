"""What a simulator takes and what it gives.

Every number is in the model's `Units`. Maps are indexed `[j, i]` from the lowest y and x, targets
`[well, period]`, and time series `[well, report step]`. Volumes and rates are at the surface.
"""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
WellKind = Literal["injector", "producer"]
Control = Literal["rate", "bhp", "deck"]  # "deck": the well keeps the controls of the user's deck

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Units:
    """A unit system. Both use mD, cP and days."""

    name: Literal["metric", "field"]
    length: str
    pressure: str
    volume: str
    darcy: float  # volume/day that 1 mD·length passes at 1 cP and one unit of pressure
    volume_per_cubic_length: float

    @property
    def rate(self) -> str:
        return f"{self.volume}/day"


METRIC = Units("metric", "m", "bar", "m³", 0.00852702, 1.0)
FIELD = Units("field", "ft", "psi", "stb", 0.00112712, 0.17810761)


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
    origin: tuple[float, float] = (0.0, 0.0)  # map position of the corner at the lowest x and y

    @property
    def shape(self) -> tuple[int, int]:
        ny, nx = self.active.shape
        return ny, nx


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


@dataclass(frozen=True)
class Well:
    name: str
    kind: WellKind
    i: int  # from 0
    j: int
    x: float  # map position
    y: float
    control: Control
    bhp_limit: float | None = None  # binds rate control only; None is no limit above zero pressure
    radius: float = 0.1
    skin: float = 0.0


@dataclass(frozen=True)
class Schedule:
    """The controlled periods. Day 0 is `start`; a deck's history lies before it."""

    start: datetime.date
    periods: tuple[float, ...]  # days
    report_step: float = DAYS_PER_YEAR / 12  # each period is cut into equal steps at most this long

    @cached_property
    def period_edges(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.periods)])

    @cached_property
    def steps_per_period(self) -> tuple[int, ...]:
        return tuple(max(1, math.ceil(days / self.report_step - 1e-9)) for days in self.periods)

    @cached_property
    def report_edges(self) -> Floats:
        """The day on which each report step starts, and the last day."""
        edges = self.period_edges
        cuts = [
            np.linspace(edges[k], edges[k + 1], steps + 1)[1:]
            for k, steps in enumerate(self.steps_per_period)
        ]
        return np.concatenate([[0.0], *cuts])

    def sum_by_period(self, series: Floats) -> Floats:
        """`[well, report step]` to `[well, period]`."""
        return np.add.reduceat(series, np.cumsum([0, *self.steps_per_period[:-1]]), axis=-1)


@dataclass(frozen=True, eq=False)
class Model:
    """A complete 2-D waterflood, which either simulator can run."""

    units: Units
    grid: Grid
    oil: Fluid
    water: Fluid
    relperm: RelPerm
    initial_pressure: float
    initial_water_saturation: Floats
    wells: tuple[Well, ...]
    schedule: Schedule


@dataclass(frozen=True, eq=False)
class Production:
    """Each well's volumes within each report step, and its BHP at the end (0 while shut)."""

    oil: Floats
    water_produced: Floats
    water_injected: Floats
    bhp: Floats
    gas: Floats | None = None  # only from a deck that has a gas phase
    water_saturation: Floats | None = None  # final map, NaN outside the reservoir
    warnings: tuple[str, ...] = ()


class SimulationError(RuntimeError):
    """A simulation gave no usable result."""

    def __init__(self, cause: str, log: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.log = log  # the text itself, since a worker's files may be out of reach

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.cause, self.log)


class Simulator(Protocol):
    """Picklable, and safe to run from several threads at once."""

    def run(self, targets: Floats) -> Production:
        """Simulate one plan, or raise `SimulationError`.

        A target is a rate or a BHP, as the well's control says. 0 shuts a well under any control.
        NaN leaves a well on the controls of the user's deck.
        """

    def close(self) -> None:
        """Release threads and files, and end any program that is still running."""
