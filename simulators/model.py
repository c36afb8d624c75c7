"""What a simulator takes and what it gives.

Every number is in the model's `Units`. Maps are indexed `[j, i]` from the lowest y and x, targets
`[well, period]`, and time series `[well, report step]`. Volumes and rates are at the surface.
"""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Literal, Protocol, Self

import numpy as np

from simulators.frame import Frame
from simulators.reservoir import Reservoir
from simulators.terms import Floats as Floats
from simulators.terms import Ints as Ints
from simulators.terms import WellKind as WellKind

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

    def of_target(self, control: Control) -> str:
        return {"rate": self.rate, "bhp": self.pressure, "deck": ""}[control]


METRIC = Units("metric", "m", "bar", "m³", 0.00852702, 1.0)
FIELD = Units("field", "ft", "psi", "stb", 0.00112712, 0.17810761)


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
    max_water_cut: float | None = None  # above it a producer shuts for good, as with WECON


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

    @cached_property
    def first_steps(self) -> Ints:
        """The report step with which each period begins."""
        return np.cumsum([0, *self.steps_per_period[:-1]])

    @cached_property
    def period_of_step(self) -> Ints:
        return np.repeat(np.arange(len(self.periods)), self.steps_per_period)

    def date(self, day: float) -> datetime.date:
        """The date within which that day falls."""
        return self.start + datetime.timedelta(days=float(day))

    def sum_by_period(self, series: Floats) -> Floats:
        """`[well, report step]` to `[well, period]`."""
        return np.add.reduceat(series, self.first_steps, axis=-1)


@dataclass(frozen=True, eq=False)
class PlanView:
    """A model's geometry from above, in the frame of its wells' positions."""

    x: Floats  # [j, i] of the columns' corners: one more row and column than `permeability`
    y: Floats
    permeability: Floats  # mean PERMX of each column's active cells, NaN where there is none
    faults: Floats | None = None  # [face, end, x or y]
    bores: Floats | None = None  # [piece, end, x or y] of the wells that leave their column
    bore_wells: Ints | None = None  # [piece]: its well

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """x and y of the columns, as `[j, i]`."""
        x, y = ((v[:-1, :-1] + v[1:, :-1] + v[:-1, 1:] + v[1:, 1:]) / 4 for v in (self.x, self.y))
        return x, y

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        return self.x.min(), self.x.max(), self.y.min(), self.y.max()

    def with_faults(self, cut_i: np.ndarray, cut_j: np.ndarray) -> Self:
        """These mark the faces after a column. Only those between two active ones count."""
        active, corners = ~np.isnan(self.permeability), np.stack([self.x, self.y], axis=-1)
        j, i = np.nonzero(cut_i[:, :-1] & active[:, :-1] & active[:, 1:])
        across_i = np.stack([corners[j, i + 1], corners[j + 1, i + 1]], axis=1)
        j, i = np.nonzero(cut_j[:-1] & active[:-1] & active[1:])
        across_j = np.stack([corners[j + 1, i], corners[j + 1, i + 1]], axis=1)
        return replace(self, faults=np.concatenate([across_i, across_j]))


@dataclass(frozen=True)
class Spread:
    least: float
    median: float
    most: float

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        return cls(*np.percentile(values, [0, 50, 100]).tolist())


@dataclass(frozen=True)
class ReservoirSummary:
    cells: tuple[int, ...]  # along x and y
    active_cells: int
    compartments: int
    cut_faces: int  # by faults
    permeability: Spread
    porosity: Spread
    pore_volume: float
    oil_in_place: float  # at the surface


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """One geology with its wells and periods, whether it came from maps or from a deck."""

    units: Units
    wells: tuple[Well, ...]
    schedule: Schedule

    @property
    @abstractmethod
    def deck_path(self) -> Path | None:
        """The user's own deck, which has a schedule of its own and is read for each run."""

    @property
    @abstractmethod
    def geometry(self) -> PlanView | None:
        """None if a deck's grid could not be read."""

    @abstractmethod
    def summary(self) -> ReservoirSummary | None:
        """None where the cells are not known."""

    @abstractmethod
    def compartments(self) -> Ints | None:
        """A label for each well: those that differ cannot affect each other. None if unknown."""

    def kinds(self, well: int) -> set[WellKind]:
        """What a well is at some time in the periods. Its `kind` is the first of them."""
        return {self.wells[well].kind}

    def reservoir(self) -> Reservoir | None:
        """Its cells, connections and wells on day 0. None where they are not known."""
        return None

    @property
    def has_cells(self) -> bool:
        """Whether it has a `reservoir`, which may take time to put together."""
        return True

    @property
    def bubble_point(self) -> float | None:
        """The highest of its oils', if `reservoir` holds only above that."""
        return None

    def without_bubble_point(self) -> Self:
        """As a guide takes it: the oil's tables go on below that pressure."""
        return self

    def cell_thickness(self) -> Floats | None:
        """Of each cell of `reservoir`, where that has layers."""
        return None

    @property
    def frame(self) -> Frame | None:
        """Where its grid lies on the map, if that is regular."""
        return None

    @abstractmethod
    def drilled(self, well: Well, layers: range | None = None) -> Self:
        """With one more well, which is vertical. A `ValueError` says why it does not fit."""

    def converted(self, producer: int, day: float, injector: Well) -> Self:
        """With one more well, which has the connections that a producer has on that day."""
        return replace(self, wells=(*self.wells, injector))


class Restraint(IntEnum):
    """What kept a well from its target. Of several, the highest counts."""

    NONE = 0
    DECK = 1  # a limit, closure or action of the deck's held it back, or it was not yet drilled
    BHP_LIMIT = 2
    WATER_CUT = 3  # it passed its `max_water_cut`
    OVERRIDDEN = 4  # the deck ran it while it should be shut, or past its target or its BHP limit


@dataclass(frozen=True, eq=False)
class CloseUp:
    """Series of a `Production` again, from a simulation with shorter steps."""

    edges: Floats  # of its steps. Those of the report steps are among them
    oil: Floats
    water_produced: Floats
    reservoir_pressure: Floats


@dataclass(frozen=True, eq=False)
class Production:
    """Each well's volumes within each report step, and its BHP at the end (0 while shut)."""

    oil: Floats
    water_produced: Floats
    water_injected: Floats
    bhp: Floats
    gas: Floats | None = None  # only from a deck that has a gas phase
    water_saturation: Floats | None = None  # final mean of each column, NaN outside the reservoir
    warnings: tuple[str, ...] = ()
    # The mean of the well's compartment at the step's end, weighted by the pore volume of its oil:
    reservoir_pressure: Floats | None = None
    reservoir_volume: Floats | None = None  # injected or produced, at that mean pressure
    injected_share: Floats | None = None  # of that volume, NaN where it is 0. Only on a user's deck
    cell_saturation: Floats | None = None  # final, of water, as [k, j, i]. None for a single layer
    # Only on a user's deck:
    on_stream: Floats | None = None  # the share of the step in which it flowed, less its downtime
    restraint: Ints | None = None  # a `Restraint`
    oil_in_place: float | None = None  # on day 0. From Flow, whose decks may have no known cells
    delayed_oil: Floats | None = None  # from Flow: about what short time steps would add to `oil`
    close_up: CloseUp | None = None  # only where it was asked for
    # Only where oil with a bubble point is modelled as staying above it: the least that it does so
    # within the step, in the cells nearer to this well than to any other. Below 0, gas comes free.
    bubble_margin: Floats | None = None
    history: Floats | None = None  # of a user's deck, from Flow: see `summary.read_history`


def share_of(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is 0."""
    return np.divide(part, whole, out=np.full(whole.shape, np.nan), where=whole > 0).clip(0, 1)


@dataclass(frozen=True, eq=False)
class Weights:
    """The derivatives of one figure with respect to the series of a `Production`.

    Each is `[well, report step]`, or broadcasts to that.
    """

    oil: Floats | float = 0.0
    water_produced: Floats | float = 0.0
    water_injected: Floats | float = 0.0
    reservoir_pressure: Floats | float = 0.0
    reservoir_volume: Floats | float = 0.0
    close_up: "Weights | None" = None  # on the series of `Production.close_up`, by its steps
    # These count only where the `Production` has them:
    gas: Floats | float = 0.0
    bubble_margin: Floats | float = 0.0


WEIGHED_SERIES = tuple(field.name for field in fields(Weights)[:5])  # those that it always has

Weigh = Callable[[Production], Weights]


class SimulationError(RuntimeError):
    """A simulation gave no usable result."""

    def __init__(self, cause: str, log: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.log = log  # the text itself, since a worker's files may be out of reach

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.cause, self.log)


@dataclass(frozen=True)
class Traits:
    """What sets simulators apart. The application asks for these, never for a name."""

    title: str
    costly: bool  # a simulation is too slow to repeat, and slow beside a write to disk
    noisy: bool  # separate compartments share time steps, and so disturb each other
    external: bool  # a program of its own: it reads files, may be missing, and gets signals
    gradients: bool = False  # it is `Differentiable`


class Simulator(Protocol):
    """Picklable, and safe to run from several threads at once."""

    def prepare(self, afresh: bool = True) -> None:
        """Be ready to time a simulation: compile and, if `afresh`, keep nothing to reuse.

        Raises `SimulationError` if this machine cannot run the simulator.
        """

    def run(self, targets: Floats) -> Production:
        """Simulate one plan, or raise `SimulationError`.

        A target is a rate or a BHP, as the well's control says. 0 shuts a well under any control.
        NaN leaves a well on the controls of the user's deck.
        """

    def close(self) -> None:
        """Release threads and files, and end any program that is still running."""


class Differentiable(Simulator, Protocol):
    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        """As `run`, with the slopes `[well, period]` of the figure that `weigh` describes."""
