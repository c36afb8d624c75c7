"""What is asked of a simulator, what it answers, and the record that a run keeps of both."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from reservoir_opt.problem import Charge, Phase
from simulators.model import Floats, Production

Figures = Mapping[str, Floats]  # by name, each of any shape


@dataclass(frozen=True, eq=False)
class Request:
    x: Floats
    simulator: str
    kind: Literal["value", "gradient"] = "value"
    realizations: tuple[int, ...] | None = None  # None is all of them
    parameters: tuple[float, ...] = ()  # whatever else the answer depends on
    charge: Charge | None = None  # too large to record, so `parameters` holds its digest

    @cached_property
    def key(self) -> bytes:
        rest = self.simulator, self.kind, self.realizations, self.parameters
        return hashlib.sha256(self.x.tobytes() + repr(rest).encode()).digest()


@dataclass(frozen=True, eq=False)
class Entry:
    """One simulation."""

    plan: int  # the place of its request in the order asked, from 0
    request: Request
    realization: int
    simulation: int  # its number from 1, which does not depend on which worker finished first
    phase: Phase
    seconds: float  # of the run, when it finished
    figures: Figures | None  # None for a failure
    cause: str | None = None
    log: str | None = None  # path within the run folder


@dataclass(eq=False)
class Candidate:
    """A request that has been made, and what is known of its answer."""

    number: int  # its place in the order asked, from 0
    request: Request
    figures: dict[int, Figures | None] = field(default_factory=dict)  # by finished realization
    series: dict[int, Production] = field(default_factory=dict)  # held only while it may be best
    phase: Phase | None = None  # in which it was first asked for


class Departure(Exception):
    """The method has left the recorded order. Start it again: its past plans are now free."""


def planned_budgets(budgets: Sequence[int]) -> list[int]:
    """Those that a method plans for, in turn. A budget that was later lowered is void."""
    return [b for k, b in enumerate(budgets) if all(b < later for later in budgets[k + 1 :])]


class Ledger:
    """Numbers the requests, and keeps nothing. A run's journal stands in for it."""

    folder: Path | None = None  # for the logs of failures
    seconds = 0.0  # spent before now

    def __init__(self, budgets: Sequence[int]) -> None:
        self.budgets = planned_budgets(budgets)
        self._next = 0

    @property
    def caught_up(self) -> bool:
        """Whether all that was recorded earlier has been asked for again."""
        return True

    def take(self, request: Request) -> Candidate:
        """The next request, with whatever results are recorded for it."""
        self._next += 1
        return Candidate(self._next - 1, request)

    def departure(self, request: Request) -> list[Candidate]:
        """If this new request leaves the recorded order, those that now count as spent."""
        return []

    def add(self, entry: Entry, candidate: Candidate, series: Production | None = None) -> None:
        """Called from the workers' threads."""

    def beaten(self, candidate: Candidate) -> None:
        """Its time series are no longer needed."""

    def close(self, best: Candidate | None) -> None:
        """The search has ended, for whatever reason."""
