"""How the user wants Flow to be run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FlowOptions:
    program: str = "flow"
    arguments: tuple[str, ...] = ()
    time_limit: float | None = None  # seconds for one simulation; None only guards against hangs
