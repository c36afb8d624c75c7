"""One session of a run: replay the journal, search on, then write the results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.evaluator import Evaluator, Progress
from reservoir_opt.evaluation.record import Departure
from reservoir_opt.evaluation.workers import Machines
from reservoir_opt.export.plan_table import write_plan
from reservoir_opt.files import unused_path
from reservoir_opt.guide.loop import GuidedSearch
from reservoir_opt.problem import BudgetExhausted, Floats, Grouping, Phase
from reservoir_opt.runs.evaluations import Evaluations, read_evaluations
from reservoir_opt.runs.facts import Influence
from reservoir_opt.runs.folder import PLAN, RUN
from reservoir_opt.runs.guidance import GuideLog
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.journaled_run import journaled_run
from reservoir_opt.runs.replay import Replay
from reservoir_opt.runs.run import Run, StopReason
from reservoir_opt.runs.stored_run import write_run
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.baselines import simulate_baselines
from reservoir_opt.studies.methods import run_method
from reservoir_opt.studies.roles import well_roles
from reservoir_opt.studies.verify import verify_plans


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `run` is the result so far, or None if there was none yet."""

    def __init__(self, run: Run | None) -> None:
        super().__init__()
        self.run = run


@dataclass(frozen=True)
class Session:
    journal: Journal
    case: Case
    where: Machines
    progress: Callable[[Progress], None] | None

    def carry_out(self) -> Run:
        journal = self.journal
        journal.written = False
        if not self.case.traits.costly:
            journal.write_ahead()
        try:
            reason = journal.stop_reason or self._search()
            evaluations = read_evaluations(journal, self.case)
            with repeatable_arithmetic():
                simulate_baselines(journal, self.case, evaluations, self.where)
            if journal.verify:
                self._announce("verify", evaluations)
                verify_plans(journal, self.case, evaluations, self.where)
        except KeyboardInterrupt:
            evaluations = read_evaluations(journal, self.case)
            run = None if evaluations.best is None else self._write(evaluations, "interrupted")
            raise Interrupted(run) from None
        return self._write(evaluations, reason)

    def _search(self) -> StopReason:
        case, log = self.case, GuideLog(self.journal, self.case)
        latest = Progress("start", self.journal.count(), case.settings.budget, None)

        def tell(now: Progress) -> None:
            nonlocal latest
            count = now.guide_simulations or log.simulations
            # The evaluator's budget is less what is kept for the baselines.
            latest = replace(now, budget=case.settings.budget, guide_simulations=count)
            if self.progress:
                self.progress(latest)

        def on_guide(simulations: int) -> None:
            tell(replace(latest, phase="guide", guide_simulations=simulations))

        tell(latest)
        replay = Replay(
            self.journal, case.traits.costly, lambda: case.is_guided and not log.has_ended
        )
        evaluator = Evaluator(case, *self.where, record=replay, progress=tell)
        guided = None
        if case.is_guided:
            guided = GuidedSearch(evaluator, well_roles(case), log, *self.where, on_guide)
        trace = _JournalTrace(self.journal, evaluator)
        reason: StopReason = "converged"
        with evaluator, repeatable_arithmetic():
            try:
                _run_to_the_end(evaluator, trace, guided)
            except BudgetExhausted:
                reason = "budget"
        if trace.ended_in_grouping(reason):
            reason = "budget_in_grouping"
        with self.journal.transaction():
            trace.write()
            self.journal.stop_reason, self.journal.seconds = reason, evaluator.seconds
        return reason

    def _write(self, evaluations: Evaluations, reason: StopReason) -> Run:
        self._announce("report", evaluations)
        run = journaled_run(self.journal, self.case, evaluations, reason)
        if folder := self.journal.folder:
            try:
                write_plan(run.best, folder / PLAN)
            except PermissionError as error:
                write_plan(run.best, spare := unused_path(folder / PLAN))
                note = (
                    f"{error.strerror}, so it is left as it was. The plan is in {spare.name}. "
                    f"Close {PLAN}, and `resume` writes it anew."
                )
                run = replace(run, notes=(*run.notes, note), plan_file=spare.name)
            write_run(run, evaluations, folder / RUN)
            self.journal.written = True

            from reservoir_opt.report.write import write_outputs

            write_outputs(run, folder)
        return run

    def _announce(self, phase: str, evaluations: Evaluations) -> None:
        if self.progress:
            best = evaluations.best
            best_npv = None if best is None else float(evaluations.history.npv[best])
            budget, guide = self.case.settings.budget, GuideLog(self.journal, self.case)
            spent = evaluations.simulations
            if self.case.traits.costly:
                spent += self.journal.baseline_simulations
            self.progress(Progress(phase, spent, budget, best_npv, guide.simulations))


@contextmanager
def repeatable_arithmetic() -> Iterator[None]:
    """BLAS sums in an order that depends on its threads, and one changed bit derails a replay."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded by now)

    with threadpool_limits(1, "blas"):
        yield


def _run_to_the_end(
    evaluator: Evaluator, trace: "_JournalTrace", guided: GuidedSearch | None
) -> None:
    """A method that cannot replay the journal starts afresh, from the best plan in it."""
    problem = evaluator.problem
    while True:
        try:
            _start(evaluator, trace)
            return run_method(evaluator.case, problem, evaluator, trace, guided)
        except Departure:
            trace.phase("start")
            if evaluator.best is not None:
                problem = replace(problem, start=evaluator.best.copy())


def _start(evaluator: Evaluator, trace: "_JournalTrace") -> None:
    """The user's plan comes first, and one within the limits no later than second."""
    initial = evaluator.controls.vector(evaluator.case.initial_plan)
    points = [initial]
    if not evaluator.problem.allows(initial):
        trace.note(
            "The initial plan breaks the field's limits. It is simulated for comparison only, "
            "so the best plan within them may earn less."
        )
        points.append(repair(evaluator.problem, evaluator.problem.start))
    for point in points:
        evaluator(point[None])


class _JournalTrace:
    """Keeps what a method says. A replay says it all again, so it writes once it has caught up."""

    def __init__(self, journal: Journal, evaluator: Evaluator) -> None:
        self._journal = journal
        self._evaluator = evaluator
        self._had_groups = bool(journal.groups)
        self._earlier_notes: list[str] = journal.notes
        self._notes: list[str] = []
        self._grouping: Grouping | None = None
        self._search_began: int | None = None

    def phase(self, name: Phase) -> None:
        self._evaluator.phase = name
        if name == "search" and self._search_began is None:
            self._search_began = self._evaluator.used

    def note(self, text: str) -> None:
        self._notes.append(text)
        if not self._evaluator.replaying:
            self.write()

    def grouped(self, grouping: Grouping) -> None:
        self._grouping = grouping
        self._notes += grouping.notes
        if not self._evaluator.replaying:
            self.write()

    def priced(self, caps: Floats, margins: Floats) -> None:
        self._journal.prices = {"caps": caps.tolist(), "margins": margins.tolist()}

    def ended_in_grouping(self, reason: StopReason) -> bool:
        if not self._evaluator.spent or self._search_began not in (None, self._evaluator.used):
            return False
        if self._grouping is None:
            return reason == "budget" and self._evaluator.phase == "grouping"
        return not self._grouping.complete

    def write(self) -> None:
        notes, grouping = self._notes, self._grouping
        if self._journal.departures:
            notes = [*self._earlier_notes, _DEPARTURE, *notes]
            if self._had_groups and grouping and not grouping.complete:
                grouping = None
        with self._journal.transaction():
            self._journal.notes = list(dict.fromkeys(notes))
            if grouping:
                self._journal.groups = [[int(site) for site in group] for group in grouping.groups]
                matrix = grouping.influence
                self._journal.influence = None if matrix is None else Influence.of(matrix)


_DEPARTURE = (
    "On resuming, the method asked for other plans than before, as a lowered budget, another "
    "version or another processor can make it. It began again from the best plan so far, so "
    "repeating the run may give another plan. The earlier simulations are kept, and count as spent."
)
