"""How the user wants Flow to be run."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FlowOptions:
    program: str = "flow"
    arguments: tuple[str, ...] = ()
    time_limit: float | None = None  # seconds for one simulation; None only guards against hangs
    # What Flow reads by way of the arguments, by full path, as it was when the case was read.
    files: Mapping[str, bytes] = field(default_factory=dict, hash=False, repr=False)
