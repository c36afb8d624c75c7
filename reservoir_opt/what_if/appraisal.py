"""A study under way: its scenarios checked, then simulated, then optimized again."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from reservoir_opt.economics.cash_flow import Outlays
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.failures import save_log
from reservoir_opt.evaluation.workers import Machines, Workers, joined
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import Run
from reservoir_opt.what_if.changes import applied
from reservoir_opt.what_if.effects import Tally
from reservoir_opt.what_if.outputs import write_results
from reservoir_opt.what_if.packing import PlanEdit, edited, packs
from reservoir_opt.what_if.result import ScenarioResult, WhatIf
from reservoir_opt.what_if.scenarios import Scenario
from reservoir_opt.what_if.searches import BASE, Searches
from reservoir_opt.what_if.standard_studies import InfillMap, StandardStudy, WellWorth
from reservoir_opt.what_if.variant import Variant
from simulators.model import Ints, SimulationError

NOT_REACHED = "The study was interrupted before this scenario."
NO_CHANGE = "The base plan is so already."
OPEN_MODELS = 32  # changed cases held at once; each has its own simulators


class Appraisal:
    """Its attributes hold what is known so far, so that an interrupted study can be written."""

    def __init__(
        self,
        base: Variant,
        scenarios: Sequence[tuple[str, Scenario]],
        where: Machines,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.results: list[ScenarioResult] = []
        self.forecast: Forecast | None = None
        self.base_run: Run | None = None
        self.base_doubts: list[str] = []
        self.simulations = 0
        self.seconds = 0.0
        self._base, self._scenarios = base, [scenario for _, scenario in scenarios]
        self._where, self._progress = where, progress or (lambda now: None)
        self._waiting = 0  # plans still to simulate
        self._names = WellNames(base.case.wells)
        self._base_breaches = base.breaches()
        self._same_volumes: list[int] = []  # scenarios that change prices at most
        self._edits: list[PlanEdit] = []  # those that change only the plan
        self._other_cases: list[int] = []
        self._outlays: list[Outlays] = []
        with self._timed():
            for k, (place, scenario) in enumerate(scenarios):
                try:
                    self._enter(k, self._variant(k))
                except InputError as error:
                    raise InputError(f"{place} ({scenario.label[:80]}): {error}") from None

    def _variant(self, k: int) -> Variant:
        """Made anew when needed: thousands of plans, each for thousands of wells, would not fit."""
        return applied(self._scenarios[k], self._base, self._names)

    def _enter(self, k: int, variant: Variant) -> None:
        """Find the cheapest way to the scenario's result, and what to tell the user about it."""
        scenario, base = self._scenarios[k], self._base
        breaches = variant.breaches()
        notes = [*variant.notes, *(text for text in breaches if text not in self._base_breaches)]
        if variant.case.realizations is not base.case.realizations:
            self._other_cases.append(k)
        elif not len((edit := PlanEdit.between(base.plan, variant.plan, k)).wells):
            self._same_volumes.append(k)
            notes += [NO_CHANGE] if variant.case is base.case else []
        elif variant.case is base.case:
            self._edits.append(edit)
        else:
            self._other_cases.append(k)
        self._outlays.append(variant.outlays)
        drilled = variant.case.wells[-len(scenario.drill)] if scenario.drill else None
        position = (drilled.x, drilled.y) if drilled else None
        self.results.append(
            ScenarioResult(
                k + 1, scenario.label, variant.cost, position, error=NOT_REACHED, notes=tuple(notes)
            )
        )

    def hold_plan(self, known: Forecast | None, comparable: bool, folder: Path | None) -> None:
        """`known` is the base case's forecast from an earlier run. It serves to change prices on.

        Other changes are set against it only if it is `comparable`, and else it runs again.
        """
        case = self._base.case
        if known and not self._edits and not self._other_cases:
            with self._timed():
                self._start_from(known)
            return
        labels = None if case.traits.noisy else case.compartments()
        labels = np.zeros(len(case.wells), dtype=np.intp) if labels is None else labels
        known = known if comparable else None
        with Workers(case, *self._where) as workers:
            workers.prepare()
            with self._timed():
                packed = packs(self._edits, labels)
                self._count(waiting=(known is None) + len(packed) + len(self._other_cases))
                base = self._start_from(known or self._simulate_base(workers, folder))
                self._simulate_edits(workers, packed, labels, base)
                self._simulate_other_cases(workers, base)

    def _simulate_base(self, workers: Workers, folder: Path | None) -> Forecast:
        try:
            return workers.forecast(self._base.plan)
        except SimulationError as error:
            log = save_log(folder, 1, error)
            pointer = f"\nThe log is {folder / log}." if folder and log else ""
            cause = f"The base case failed: {error.cause}{pointer}"
            raise SimulationError(cause, error.log) from None
        finally:
            self._count(done=1)

    def _simulate_edits(
        self, workers: Workers, packed: list[list[PlanEdit]], compartments: Ints, base: Tally
    ) -> None:
        forecasts = workers.forecasts(edited(self._base.plan, pack) for pack in packed)
        for pack, forecast in zip(packed, forecasts, strict=True):
            self._count(done=1)
            if isinstance(forecast, Forecast):
                totals = Tally.of(forecast)
                for edit in pack:
                    reached = np.isin(compartments, compartments[edit.wells], kind="table")
                    self._record(edit.scenario, totals.only_in(reached, base), base)
            elif len(pack) == 1:
                self._record(pack[0].scenario, forecast, base)
            else:  # find out whose failure it is
                self._waiting += len(pack)
                self._simulate_edits(workers, [[edit] for edit in pack], compartments, base)

    def _simulate_other_cases(self, workers: Workers, base: Tally) -> None:
        """Simulators are opened and closed in this thread, so that Ctrl-C ends their programs."""
        waiting = ((k, self._variant(k)) for k in self._other_cases)
        realizations, scheduler = range(len(base.case.realizations)), self._where.scheduler
        at_once = max(1, min(OPEN_MODELS, 4 * workers.count // len(realizations)))
        while batch := list(itertools.islice(waiting, at_once)):
            with ExitStack() as stack:
                # A held plan is judged by its report steps, so it needs no close-up.
                plain = [(replace(v.case, result_limits=()), v) for _, v in batch]
                own = [(stack.enter_context(Workers(case, 1, scheduler)), v) for case, v in plain]
                jobs = [(pool, v.plan, r) for pool, v in own for r in realizations]
                results = workers.map(lambda job: job[0].simulate(job[1], job[2]), jobs)
                for k, variant in batch:
                    ran = [next(results) for _ in realizations]
                    found = joined(variant.case, variant.plan, ran)
                    self._count(done=1)
                    self._record(k, Tally.of(found) if isinstance(found, Forecast) else found, base)

    def _start_from(self, forecast: Forecast) -> Tally:
        """Take the base case's forecast, and settle the scenarios that need no other."""
        self.forecast, base = forecast, Tally.of(forecast)
        for k in self._same_volumes:
            case = self._variant(k).case
            same = case is self._base.case
            self._record(k, base if same else Tally.of(replace(forecast, case=case)), base)
        return base

    def _record(self, k: int, answer: Tally | SimulationError, base: Tally) -> None:
        result = self.results[k]
        if isinstance(answer, SimulationError):
            self.results[k] = replace(result, error=answer.cause, log=answer.log)
        else:
            notes = (*result.notes, *(w for w in answer.warnings if w not in base.warnings))
            effect = answer.against(base, result.cost, self._outlays[k])
            self.results[k] = replace(result, held=effect, error=None, notes=notes)

    def _count(self, done: int = 0, waiting: int = 0) -> None:
        each = len(self._base.case.realizations)
        self.simulations += done * each
        self._waiting += waiting - done
        total = self.simulations + self._waiting * each
        self._progress(Progress("scenarios", self.simulations, total, None))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - started

    def reoptimize(self, folder: Path | None) -> None:
        """Every search gets the same settings, seed and budget, the base case's included."""
        searches = Searches(
            lambda number: self._base if number == BASE else self._variant(number - 1),
            [result.number for result in self.results if result.held],
            folder,
            self._where,
            self._progress,
        )
        try:
            searches.carry_out()
        finally:
            self.simulations += searches.simulations
            self.seconds += searches.seconds
            self.base_run = searches.runs.get(BASE)
            self._record_searches(searches)

    def concluded(
        self, base: Forecast, study: StandardStudy | None, warnings: list[str], folder: Path | None
    ) -> WhatIf:
        result = WhatIf(
            base,
            tuple(self.results),
            self.simulations,
            self.seconds,
            self.base_run,
            losses_first=isinstance(study, WellWorth),
            warnings=(*warnings, *base.breaches(), *base.warnings, *self.base_doubts),
            folder=folder,
            budget=self._base.case.settings.budget if self.base_run else 0,
        )
        if isinstance(study, InfillMap):
            result = replace(result, verdict=study._verdict(result))
        if folder:
            write_results(result, study, folder)
        return result

    def _record_searches(self, searches: Searches) -> None:
        if self.base_run is None:
            return
        self.base_doubts = searches.doubts(BASE, "The base case's")
        base = Tally.of(self.base_run.best)
        for k, result in enumerate(self.results):
            if run := searches.runs.get(result.number):
                targets = zip(run.case.wells, run.plan.tolist(), strict=True)
                self.results[k] = replace(
                    result,
                    reoptimized=Tally.of(run.best).against(base, result.cost, self._outlays[k]),
                    plan={well.name: tuple(row) for well, row in targets},
                    folder=run.folder,
                    notes=(*result.notes, *searches.doubts(result.number, "Its")),
                )
            elif error := searches.errors.get(result.number):
                self.results[k] = replace(result, error=error)
