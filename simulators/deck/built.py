"""What Flow built of a user's deck. With it, the built-in simulator needs neither again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from simulators.maps import DOES_NOT_FIT
from simulators.model import Floats, Ints, ReservoirSummary, Units, Well
from simulators.reservoir import Bore, Completion, Pvt, Reservoir, Setting


@dataclass(frozen=True)
class LeftOut:
    """Something in a deck that the built-in simulator does not model."""

    keyword: str
    topic: str  # such as "free gas". Empty for a keyword that we do not know
    place: str  # its file and line

    def __str__(self) -> str:
        if not self.topic:
            return f"the keyword {self.keyword} ({self.place})"
        return f"{self.topic} ({self.keyword} in {self.place})"


@dataclass(frozen=True, eq=False)
class CellRock:
    """By cell: what a cross-section and a new vertical well need."""

    thickness: Floats
    kh: Floats  # horizontal permeability times net thickness
    equivalent_radius: Floats  # Peaceman's


@dataclass(frozen=True, eq=False)
class Tank:
    """A dead end of oil beside each of some cells, which gives or takes as its pressure changes."""

    cell: Ints  # those that it touches. They may repeat
    transmissibility: Floats
    volume: Floats  # the part that goes with each
    pvt: Pvt


@dataclass(frozen=True, eq=False)
class BuiltDeck:
    """If anything is left out, `reservoir` is the nearest oil-water model."""

    reservoir: Reservoir
    rock: CellRock
    summary: ReservoirSummary
    left_out: tuple[LeftOut, ...] = ()
    tied: bool = False  # whether the deck may let wells act on each other, other than through rock
    added: int = 0  # the last so many bores are a scenario's, and not in the deck's files
    aquifer_cells: Ints | None = None  # those of numerical aquifers
    cap_cells: Ints | None = None  # those of gas caps. The nearest model has `caps` in their place
    caps: tuple[Tank, ...] = ()
    unlike: str = ""  # a clause that says why no oil-water model is near, if none is
    history: Floats | None = None  # as in `Production`

    def drilled(self, well: Well, layers: range | None, units: Units) -> Self:
        """By default an injector is open in every layer, and a producer wherever oil can move."""
        cells, rock = self.reservoir.cells, self.rock
        column = np.flatnonzero((cells.i == well.i) & (cells.j == well.j) & (rock.kh > 0))
        if layers is not None:
            if layers.stop > (count := self.reservoir.shape[0]):
                raise ValueError(f"there is no layer {layers.stop}. Give layers from 1 to {count}.")
            column = column[np.isin(cells.k[column], layers)]
        elif well.kind == "producer":
            column = np.array([cell for cell in column.tolist() if self._oil_moves(cell)] or column)
        if not len(column):
            raise ValueError("none of the new well's cells is reservoir. Move it.")
        resistance = np.log(rock.equivalent_radius[column] / well.radius) + well.skin
        if resistance.min() <= 0:
            raise ValueError(DOES_NOT_FIT)
        factor = units.darcy * 2 * math.pi * rock.kh[column] / resistance
        return self._with(well, Completion(column, factor, float(cells.depth[column[0]])))

    def converted(self, producer: int, day: float, injector: Well) -> Self:
        """A producer that is closed on that day gives the connections that it last had."""
        bore = self.reservoir.bores[producer]
        known = [s.completion for s in bore.settings if s.day <= day and len(s.completion.cell)]
        if not known:
            raise ValueError(f"{bore.name} has no open connection by then. Convert it later.")
        return self._with(injector, replace(known[-1]))

    def _oil_moves(self, cell: int) -> bool:
        cells, points = self.reservoir.cells, self.reservoir.end_points
        if points and points.sowcr is not None:
            return bool(cells.water_saturation[cell] < 1 - points.sowcr[cell])
        curves = self.reservoir.curves[cells.saturation_region[cell]]
        return bool(np.interp(cells.water_saturation[cell], curves.sw, curves.kro) > 0)

    def _with(self, well: Well, completion: Completion) -> Self:
        bore = Bore(well.name, (Setting(0.0, well.kind, "shut", completion),))
        reservoir = replace(self.reservoir, bores=(*self.reservoir.bores, bore))
        return replace(self, reservoir=reservoir, added=self.added + 1)


def recompleted(
    bores: Sequence[Bore], change: Callable[[Completion], Completion]
) -> tuple[Bore, ...]:
    """Settings that shared a completion still do."""
    once = cache(change)
    return tuple(
        Bore(bore.name, tuple(replace(s, completion=once(s.completion)) for s in bore.settings))
        for bore in bores
    )
