"""The model that stands in for one that is slow to simulate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from simulators.model import Ints, Model, PlanView, ReservoirSummary, Well
from simulators.reservoir import Reservoir


class NoGuide(ValueError):
    """No oil-water model is near enough. The message is a clause that says why."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GuideModel(Model):
    """It has the wells and periods of the model that it stands in for, and cells of its own."""

    stand_in: Reservoir
    path: Path | None
    labels: Ints | None  # the compartments of that model
    left_out: tuple[str, ...]  # a sentence for each thing that it simplifies
    full_cells: int  # active in that model
    cost: float  # of one gradient, in Flow runs. Reckoned from cells and steps, so it repeats

    @property
    def cells(self) -> int:
        return len(self.stand_in.cells.depth)

    @property
    def deck_path(self) -> Path | None:
        return self.path

    @property
    def geometry(self) -> PlanView | None:
        return None

    def summary(self) -> ReservoirSummary | None:
        return None

    def compartments(self) -> Ints | None:
        return self.labels

    def reservoir(self) -> Reservoir:
        return self.stand_in

    def drilled(self, well: Well, layers: range | None = None) -> Self:
        raise ValueError("a guide takes no new well. Drill it in the model that it stands in for.")
