"""Numbering the plans that a method asks for, and finding them again in a journal."""

import hashlib
from dataclasses import dataclass, field

from reservoir_opt.runs.journal import Journal
from simulators.model import Floats, Production


@dataclass(eq=False)
class Candidate:
    """A plan that has been asked for."""

    number: int  # its place in the order asked, from 0
    x: Floats
    key: bytes
    figures: dict[int, Floats | None] = field(default_factory=dict)  # by finished realization
    series: dict[int, Production] = field(default_factory=dict)  # held only while it may be best


class Departure(Exception):
    """The method has left the recorded order. Start it again: its past plans are now free."""


def key_of(x: Floats) -> bytes:
    return hashlib.sha256(x.tobytes()).digest()


class Replay:
    """Hands out recorded plans only as they are asked for, so a method sees what it saw before.

    Another version of the method may ask for something else. The recorded plans then count as
    spent, all at once, and the journal marks where they end so that the next replay agrees.
    """

    def __init__(self, journal: Journal | None) -> None:
        self._journal = journal
        self._next = 0
        self._recorded: dict[int, Candidate] = {}
        for entry in journal.entries() if journal else ():
            candidate = Candidate(entry.plan, entry.x, key_of(entry.x))
            candidate = self._recorded.setdefault(entry.plan, candidate)
            candidate.figures[entry.realization] = entry.figures
        self._unasked_keys = {candidate.key for candidate in self._recorded.values()}

    @property
    def caught_up(self) -> bool:
        return not self._recorded

    def take(self, x: Floats, key: bytes) -> Candidate:
        """The next plan, with whatever results are recorded for it."""
        candidate = self._recorded.pop(self._next, None) or Candidate(self._next, x, key)
        self._unasked_keys.discard(key)
        self._next += 1
        return candidate

    def departs(self, key: bytes) -> bool:
        """Whether asking for this new plan leaves the recorded order."""
        expected = self._recorded.get(self._next)  # None also for one in flight at a kill
        return key != expected.key if expected else key in self._unasked_keys

    def skip_ahead(self) -> list[Candidate]:
        """The recorded plans up to where another method took over, or else all of them."""
        assert self._journal is not None
        marks = self._journal.fact("departures", [])
        end = next((mark for mark in marks if mark > self._next), None)
        if end is None:
            end = max(self._recorded) + 1
            self._journal.set_facts(departures=[*marks, end])
        skipped = [self._recorded.pop(n) for n in sorted(self._recorded) if n < end]
        self._unasked_keys -= {candidate.key for candidate in skipped}
        self._next = end
        return skipped
