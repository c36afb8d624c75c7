"""What the Flow simulator takes beyond a `Model`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from simulators.model import Floats, Schedule, Units, Well


@dataclass(frozen=True)
class FlowOptions:
    program: str = "flow"
    arguments: tuple[str, ...] = ()
    time_limit: float | None = None  # seconds for one simulation; None only guards against hangs


@dataclass(frozen=True, eq=False)
class PlanView:
    """A deck's grid from above, in the frame of its wells' positions."""

    x: Floats  # [j, i] of the columns' corners: one more row and column than `permeability`
    y: Floats
    permeability: Floats  # mean PERMX of each column's active cells, NaN where there is none


@dataclass(frozen=True, eq=False)
class Deck:
    """A user's own deck, with the wells and periods that we control."""

    path: Path
    units: Units
    wells: tuple[Well, ...]
    schedule: Schedule
    controls_include: str | None = None  # the included file that each simulation writes anew
    files: Mapping[str, Path] = field(default_factory=dict)  # included name → this realization's
    plan_view: PlanView | None = None


class DeckError(ValueError):
    """A deck that cannot be used. The message names the file, the line and the remedy."""
