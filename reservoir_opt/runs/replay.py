"""A journal as a run's `Ledger`: it answers what it has seen, and keeps the rest."""

from collections.abc import Callable
from contextlib import suppress

from reservoir_opt.evaluation.record import Candidate, Entry, Ledger, Request
from reservoir_opt.runs.journal import Journal
from simulators.model import Production


class Replay(Ledger):
    """Hands out recorded plans only as they are asked for, so a method sees what it saw before.

    Another version of the method may ask for something else. The recorded plans then count as
    spent, all at once, and the journal marks where they end so that the next replay agrees.
    """

    def __init__(self, journal: Journal, costly: bool, guided: Callable[[], bool] = bool) -> None:
        """If it is too `costly` to simulate the best plan again, all series wait on disk.

        While the search is `guided` they all stay there, since they correct the guide.
        """
        kept = journal.kept_for_baselines
        super().__init__([b - kept.get(b, 0) for b in journal.budgets])
        self.folder, self.seconds = journal.folder, journal.seconds_worked()
        self._journal, self._costly, self._guided = journal, costly, guided
        self._recorded: dict[int, Candidate] = {}
        for entry in journal.entries():
            candidate = self._recorded.setdefault(entry.plan, Candidate(entry.plan, entry.request))
            candidate.figures[entry.realization] = entry.figures
            candidate.phase = entry.phase
        self._unasked = {candidate.request.key for candidate in self._recorded.values()}

    @property
    def caught_up(self) -> bool:
        return not self._recorded

    def take(self, request: Request) -> Candidate:
        fresh = super().take(request)
        self._unasked.discard(request.key)
        return self._recorded.pop(fresh.number, fresh)

    def departure(self, request: Request) -> list[Candidate]:
        """The recorded plans up to where another method took over, or else all of them."""
        expected = self._recorded.get(self._next)  # None also for one in flight at a kill
        if request.key == expected.request.key if expected else request.key not in self._unasked:
            return []
        marks = self._journal.departures
        end = next((mark for mark in marks if mark > self._next), None)
        if end is None:
            end = max(self._recorded) + 1
            self._journal.departures = [*marks, end]
        skipped = [self._recorded.pop(n) for n in sorted(self._recorded) if n < end]
        self._unasked -= {candidate.request.key for candidate in skipped}
        self._next = end
        return skipped

    def add(self, entry: Entry, candidate: Candidate, series: Production | None = None) -> None:
        at_once = self._costly or entry.plan == 0
        self._journal.add(entry, series if at_once else None)
        if series and not at_once:
            candidate.series[entry.realization] = series

    def beaten(self, candidate: Candidate) -> None:
        candidate.series.clear()
        if self._costly and candidate.number != 0 and not self._guided():
            self._journal.drop_series(candidate.number)

    def close(self, best: Candidate | None) -> None:
        if best and best.series:
            with suppress(OSError):  # they are cheap to make again
                self._journal.keep_series(best.number, best.series)
