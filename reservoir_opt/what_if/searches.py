"""Optimizing the base case and its scenarios again, so that none ends below a plan that it knows.

Each is first searched from the base plan, and so with equal effort. Then they exchange their plans:
the base's is carried to each scenario, and each scenario's to the base. One that gains by that is
searched once more from there. After that it only takes such a plan over, so the exchange ends.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Progress
from reservoir_opt.evaluation.workers import Machines, Workers
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import Run
from reservoir_opt.what_if.outputs import run_folder, spare_folder, swap_in
from reservoir_opt.what_if.variant import Variant, carried
from simulators.model import Floats, SimulationError

BASE = 0  # scenarios are numbered from 1


class Searches:
    def __init__(
        self,
        variant: Callable[[int], Variant],
        scenarios: Sequence[int],
        folder: Path | None,
        where: Machines,
        progress: Callable[[Progress], None],
    ) -> None:
        """`variant` gives the base case or a scenario by its number."""
        self.runs: dict[int, Run] = {}
        self.errors: dict[int, str] = {}  # of the scenarios that have no run
        self.simulations, self.seconds = 0, 0.0
        self._variant, self._scenarios, self._folder = variant, scenarios, folder
        self._where, self._progress = where, progress
        self._budget = variant(BASE).case.settings.budget
        self._waiting = 1 + len(scenarios)  # first searches
        self._cases: dict[int, Case] = {}
        self._tried: set[tuple[int, bytes]] = set()
        self._searched_twice: set[int] = set()
        self._last_full: dict[int, Run] = {}  # a run that takes a plan over is no search
        self._setbacks: dict[int, str] = {}  # errors that left an earlier run standing

    def carry_out(self) -> None:
        """If it is interrupted, the attributes hold what is known."""
        for number in (BASE, *self._scenarios):
            self._waiting -= 1
            self._attempt(number, self._first_search)
        while True:
            before = self.runs[BASE]
            for number in sorted(self._cases.keys() - {BASE}):
                self._attempt(number, self._exchange)
            self._attempt(BASE, self._exchange)
            if self.runs[BASE] is before:
                return

    def doubts(self, number: int, whose: str) -> list[str]:
        """What may make a re-optimized change mislead."""
        run = self._last_full.get(number, self.runs[number])
        found = run.initial.overshoots(f"{whose} starting plan")
        if run.still_climbing:
            found.append(
                f"{whose} search was still climbing when its budget ended, so the re-optimized "
                "change may be far off. Give a larger --budget."
            )
        if error := self._setbacks.get(number):
            found.append(
                f"{whose} search from a better plan failed, so it may end too low: {error}"
            )
        return found

    def _attempt(self, number: int, job: Callable[[int], None]) -> None:
        try:
            job(number)
        except (InputError, SimulationError) as error:
            if number in self.runs:
                self._setbacks[number] = str(error)
            elif number == BASE:
                raise
            else:
                self.errors[number] = f"Not re-optimized: {error}"

    def _first_search(self, number: int) -> None:
        case = self._cases[number] = self._variant(number).to_optimize()
        start, idle = case.initial_plan, carried(self._variant(BASE).plan, case, idle=True)
        if number != BASE and len(idle) > len(self._cases[BASE].wells):
            best = self._best(number, [start, idle])
            start = best.plan if best else start
        self._search(number, replace(case, initial_plan=start))

    def _exchange(self, number: int) -> None:
        case, run = self._cases[number], self.runs.get(number)
        best = self._best(number, self._offers(number))
        if best is None or (run and best.objective <= run.best.objective):
            return
        if number in self._searched_twice:
            case = case.with_settings(budget=len(case.realizations))
        self._searched_twice.add(number)
        self._search(number, replace(case, initial_plan=best.plan))

    def _offers(self, number: int) -> Iterator[Floats]:
        case = self._cases[number]
        if number == BASE:
            yield from (carried(run.plan, case) for run in self.runs.values())
        else:
            yield from (carried(self.runs[BASE].plan, case, idle) for idle in (False, True))

    def _best(self, number: int, plans: Iterable[Floats]) -> Forecast | None:
        """Of those that keep every limit. No plan is simulated twice for the same case."""
        case = self._cases[number]
        distinct = {(number, plan.tobytes()): plan for plan in plans}
        new = [p for key, p in distinct.items() if key not in self._tried]
        self._tried |= distinct.keys()
        if not (new := [plan for plan in new if not case.limits.breaches(plan)]):
            return None
        self.simulations += len(new) * len(case.realizations)
        with Workers(case, *self._where) as workers:
            started = time.perf_counter()
            results = (f for f in workers.forecasts(new) if isinstance(f, Forecast))
            kept = (f for f in results if not f.violations())
            best = max(kept, key=lambda forecast: forecast.objective, default=None)
            self.seconds += time.perf_counter() - started
        return best

    def _search(self, number: int, case: Case) -> None:
        from reservoir_opt.studies.optimize import optimize

        before = self.simulations
        total = before + case.settings.budget + self._waiting * self._budget

        def progress(now: Progress) -> None:
            self.simulations = before + now.simulations  # a search that fails has spent them too
            self._progress(Progress("re-optimizing", self.simulations, total, None))

        folder = run_folder(self._folder, number) if self._folder else None
        spare = spare_folder(folder) if folder and number in self.runs else None
        where: dict[str, Any] = self._where._asdict() | {"verify": "none"}
        run = optimize(case, out=spare or folder, overwrite=True, progress=progress, **where)
        if folder and spare:
            swap_in(spare, folder)
            run = replace(run, folder=folder)
        self.runs[number] = run
        if case.settings.budget == self._budget:
            self._last_full[number] = run
        self.simulations = before + run.simulations
        self.seconds += run.seconds
        self.errors.pop(number, None)
        self._tried |= {(number, plan.tobytes()) for plan in (case.initial_plan, run.plan)}
