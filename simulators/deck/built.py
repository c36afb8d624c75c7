"""What Flow built of a user's deck. With it, the built-in simulator needs neither again."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simulators.maps import DOES_NOT_FIT
from simulators.model import Floats, ReservoirSummary, Units, Well
from simulators.reservoir import Bore, Completion, Reservoir, Setting


@dataclass(frozen=True)
class LeftOut:
    """Something in a deck that the built-in simulator does not model."""

    keyword: str
    topic: str  # such as "gas". Empty for a keyword that we do not know
    place: str  # its file and line

    def __str__(self) -> str:
        keyword = f"{self.keyword} in {self.place}" if self.place else self.keyword
        return f"{self.topic} ({keyword})" if self.topic else keyword


@dataclass(frozen=True, eq=False)
class CellRock:
    """By cell: what a cross-section and a new vertical well need."""

    thickness: Floats
    kh: Floats  # horizontal permeability times net thickness
    equivalent_radius: Floats  # Peaceman's


@dataclass(frozen=True, eq=False)
class BuiltDeck:
    """If anything is left out, `reservoir` is the nearest oil-water model."""

    reservoir: Reservoir
    rock: CellRock
    summary: ReservoirSummary
    left_out: tuple[LeftOut, ...] = ()
    tied: bool = False  # whether the deck may let wells act on each other, other than through rock
    added: int = 0  # the last so many bores are a scenario's, and not in the deck's files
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
        cells = self.reservoir.cells
        curves = self.reservoir.curves[cells.saturation_region[cell]]
        return bool(np.interp(cells.water_saturation[cell], curves.sw, curves.kro) > 0)

    def _with(self, well: Well, completion: Completion) -> Self:
        bore = Bore(well.name, (Setting(0.0, well.kind, "shut", completion),))
        reservoir = replace(self.reservoir, bores=(*self.reservoir.bores, bore))
        return replace(self, reservoir=reservoir, added=self.added + 1)
