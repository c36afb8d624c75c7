"""A model that a user's own deck describes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from simulators.model import Model, PlanView


@dataclass(frozen=True, eq=False, kw_only=True)
class Deck(Model):
    """A user's own deck, with the wells and periods that we control."""

    path: Path
    controls_include: str | None = None  # the included file that each simulation writes anew
    files: Mapping[str, Path] = field(default_factory=dict)  # included name → this realization's
    plan_view: PlanView | None = None

    @property
    def deck_path(self) -> Path:
        return self.path

    @property
    def geometry(self) -> PlanView | None:
        return self.plan_view

    def summary(self) -> None:
        return None

    def compartments(self) -> None:
        return None


class DeckError(ValueError):
    """A deck that cannot be used. The message names the file, the line and the remedy."""
