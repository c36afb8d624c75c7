"""A study under way: its scenarios checked, then simulated, then optimized again."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from reservoir_opt.case.case import Case
from reservoir_opt.case.names import WellNames
from reservoir_opt.case.plans import plan_warnings
from reservoir_opt.case.scenarios import Scenario
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.failures import save_log
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.forecast import Forecast
from reservoir_opt.results.run import Run
from reservoir_opt.studies.whatif import held
from reservoir_opt.studies.whatif.baseline import Baseline
from reservoir_opt.studies.whatif.changes import applied
from reservoir_opt.studies.whatif.held import Needs
from reservoir_opt.studies.whatif.outputs import run_folder
from reservoir_opt.studies.whatif.result import ScenarioResult
from reservoir_opt.studies.whatif.variant import Variant
from simulators.model import SimulationError

NOT_REACHED = "The study was interrupted before this scenario."


class Inquiry:
    """Its attributes hold what is known so far, so that an interrupted study can be written."""

    def __init__(
        self,
        base: Variant,
        scenarios: Sequence[Scenario],
        *,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.results: list[ScenarioResult] = []
        self.forecast: Forecast | None = None
        self.base_run: Run | None = None
        self.simulations = 0
        self.seconds = 0.0
        self._base, self._scenarios = base, scenarios
        self._workers, self._scheduler = workers, scheduler
        self._progress = progress or (lambda now: None)
        self._names = WellNames(base.case.wells)
        self._base_warnings = plan_warnings(base.case, base.plan)
        self._needing: dict[Needs, list[int]] = {needs: [] for needs in Needs}
        started = time.perf_counter()
        for k, scenario in enumerate(scenarios):
            try:
                self._enter(k, self._variant(k))
            except InputError as error:
                raise InputError(f'scenario {k + 1}, "{scenario.label[:80]}": {error}') from None
        self.seconds += time.perf_counter() - started

    def _variant(self, k: int) -> Variant:
        """Made anew when needed: thousands of plans, each for thousands of wells, would not fit."""
        return applied(self._scenarios[k], self._base, self._names)

    def _enter(self, k: int, variant: Variant) -> None:
        scenario, needs = self._scenarios[k], held.needs_of(variant, self._base)
        self._needing[needs].append(k)
        notes = plan_warnings(variant.case, variant.plan)
        drilled = variant.case.wells[-len(scenario.drill)] if scenario.drill else None
        result = ScenarioResult(
            k + 1,
            scenario.label,
            variant.cost,
            (drilled.x, drilled.y) if drilled else None,
            error=NOT_REACHED,
            notes=(*variant.notes, *(note for note in notes if note not in self._base_warnings)),
        )
        self.results.append(result)

    def hold_plan(self, known: Forecast | None, folder: Path | None) -> None:
        """`known` is the base case's forecast from an earlier run, enough to change prices on."""
        if known and not self._needing[Needs.PLAN] and not self._needing[Needs.MODEL]:
            self.forecast = known
            self._record(Baseline(known), Needs.NOTHING, lambda v: held.repriced(v, known))
            return
        with Workers(self._base.case, self._workers, self._scheduler) as workers:
            getattr(workers.simulators[0], "warm_up", lambda: None)()
            baseline = Baseline(base := self._simulate_base(workers, folder))
            self._record(baseline, Needs.NOTHING, lambda v: held.repriced(v, base))
            self._record(baseline, Needs.PLAN, lambda v: held.on_same_wells(v, workers))
            self._record(
                baseline, Needs.MODEL, lambda v: held.on_other_wells(v, workers, self._scheduler)
            )

    def _simulate_base(self, workers: Workers, folder: Path | None) -> Forecast:
        self._count(0)
        started = time.perf_counter()
        (forecast,) = workers.forecasts([self._base.plan])
        self.seconds += time.perf_counter() - started
        if isinstance(forecast, SimulationError):
            log = save_log(folder, 1, forecast)
            pointer = f"\nThe log is {folder / log}." if folder and log else ""
            raise SimulationError(f"The base case failed: {forecast.cause}{pointer}", forecast.log)
        self.forecast = forecast
        self._count(1)
        return forecast

    def _record(
        self,
        baseline: Baseline,
        needs: Needs,
        forecasts: Callable[[Iterable[Variant]], Iterator[Forecast | SimulationError]],
    ) -> None:
        started, chosen = time.perf_counter(), self._needing[needs]
        for k, forecast in zip(chosen, forecasts(map(self._variant, chosen)), strict=True):
            result = self.results[k]
            if isinstance(forecast, SimulationError):
                self.results[k] = replace(result, error=forecast.cause, log=forecast.log)
            else:
                warnings = [w for w in forecast.warnings if w not in baseline.forecast.warnings]
                effect, notes = baseline.effect(forecast, result.cost), (*result.notes, *warnings)
                self.results[k] = replace(result, held=effect, error=None, notes=notes)
            if needs is not Needs.NOTHING:
                self._count(1)
        self.seconds += time.perf_counter() - started

    def _count(self, plans: int) -> None:
        each = len(self._base.case.realizations)
        total = each * (1 + len(self._needing[Needs.PLAN]) + len(self._needing[Needs.MODEL]))
        self.simulations += plans * each
        self._progress(Progress("scenarios", self.simulations, total, None))

    def reoptimize(self, folder: Path | None) -> None:
        """Every search gets the same settings, seed and budget, the base case's included."""
        self.base_run = self._optimized(self._base.to_optimize(), 0, folder)
        baseline = Baseline(self.base_run.best)
        for k, result in enumerate(self.results):
            if not result.held:
                continue
            try:
                run = self._optimized(self._variant(k).to_optimize(), result.number, folder)
            except (InputError, SimulationError) as error:
                self.results[k] = replace(result, error=f"Not re-optimized: {error}")
                continue
            targets = zip(run.case.wells, run.plan.tolist(), strict=True)
            self.results[k] = replace(
                result,
                reoptimized=baseline.effect(run.best, result.cost),
                plan={well.name: tuple(row) for well, row in targets},
                folder=run.folder,
            )

    def _optimized(self, case: Case, number: int, folder: Path | None) -> Run:
        from reservoir_opt.studies.optimize import optimize

        budget = case.settings.budget
        total = budget * (len(self.results) + 1)

        def progress(now: Progress) -> None:
            done = number * budget + now.simulations
            self._progress(Progress("re-optimizing", done, total, None))

        run = optimize(
            case,
            out=run_folder(folder, number) if folder else None,
            workers=self._workers,
            scheduler=self._scheduler,
            progress=progress,
        )
        self.simulations += run.simulations
        self.seconds += run.seconds
        return run
