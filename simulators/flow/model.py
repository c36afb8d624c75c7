"""What the Flow simulator takes beyond a `Model`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from simulators.model import Schedule, Units, Well


@dataclass(frozen=True)
class FlowOptions:
    program: str = "flow"
    arguments: tuple[str, ...] = ()
    time_limit: float | None = None  # seconds for one simulation


@dataclass(frozen=True, eq=False)
class Deck:
    """A user's own deck, with the wells and periods that we control."""

    path: Path
    units: Units
    wells: tuple[Well, ...]
    schedule: Schedule
    controls_include: str | None = None  # the included file that each simulation writes anew
    files: Mapping[str, Path] = field(default_factory=dict)  # included name → this realization's
