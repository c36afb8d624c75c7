"""A model that a user's own deck describes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from simulators.deck.built import BuiltDeck
from simulators.model import Floats, Ints, Model, PlanView, ReservoirSummary, Well, WellKind
from simulators.reservoir import Reservoir


@dataclass(frozen=True, eq=False, kw_only=True)
class Deck(Model):
    """A user's own deck, with the wells and periods that we control."""

    path: Path
    controls_include: str | None = None  # the included file that each simulation writes anew
    files: Mapping[str, Path] = field(default_factory=dict)  # included name → this realization's
    guessed: tuple[str, ...] = ()  # wells whose type only their preferred phase suggests
    convertible: tuple[str, ...] = ()  # wells whose type it changes within the periods, or may
    plan_view: PlanView | None = None
    built: BuiltDeck | None = None  # only once something has needed its cells

    @property
    def deck_path(self) -> Path:
        return self.path

    @property
    def geometry(self) -> PlanView | None:
        return self.plan_view

    def summary(self) -> ReservoirSummary | None:
        return self.built.summary if self.built else None

    def compartments(self) -> Ints | None:
        if self.built is None or self.built.tied:
            return None
        return self.built.reservoir.bore_compartments()

    def kinds(self, well: int) -> set[WellKind]:
        converts = self.wells[well].name in self.convertible
        return {"injector", "producer"} if converts else super().kinds(well)

    def reservoir(self) -> Reservoir | None:
        return self.built.reservoir if self.built else None

    @property
    def has_cells(self) -> bool:
        return self.built is not None

    @property
    def bubble_point(self) -> float | None:
        regions = self.built.reservoir.pvt if self.built else ()
        return max((pvt.bubble_point for pvt in regions if pvt.bubble_point), default=None)

    def without_bubble_point(self) -> Self:
        if self.built is None:
            return self
        reservoir = self.built.reservoir
        pvt = tuple(replace(own, bubble_point=None) for own in reservoir.pvt)
        return replace(self, built=replace(self.built, reservoir=replace(reservoir, pvt=pvt)))

    def cell_thickness(self) -> Floats | None:
        return self.built.rock.thickness if self.built else None

    def drilled(self, well: Well, layers: range | None = None) -> Self:
        assert self.built is not None
        built = self.built.drilled(well, layers, self.units)
        return replace(self, wells=(*self.wells, well), built=built)

    def converted(self, producer: int, day: float, injector: Well) -> Self:
        assert self.built is not None
        built = self.built.converted(producer, day, injector)
        return replace(self, wells=(*self.wells, injector), built=built)


class DeckError(ValueError):
    """A deck that cannot be used. The message names the file, the line and the remedy."""
