"""Simulating scenarios with the plan held fixed."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.what_if.effects import Tally
from reservoir_opt.what_if.packing import Compartments, PlanEdit, edited
from reservoir_opt.what_if.variant import Variant
from simulators.model import Floats, Production, SimulationError

OPEN_MODELS = 32  # changed cases held at once; each has its own simulators

Answer = tuple[int, Tally | SimulationError]  # a scenario's place, and what came of it


class FixedPlans:
    """The base plan, the plans that edit it, and the cases that differ in more than the plan."""

    def __init__(
        self,
        workers: Workers,
        plan: Floats,
        edits: list[PlanEdit],
        other_cases: int,
        progress: Callable[[int, int], None],
    ) -> None:
        self._workers, self._plan, self._progress = workers, plan, progress
        self._compartments = Compartments(workers.case)
        self._packs = self._compartments.packs(edits)
        self._done, self._total = 0, 1 + len(self._packs) + other_cases

    def base(self) -> Forecast | SimulationError:
        self._count(0)
        (forecast,) = self._workers.forecasts([self._plan])
        self._count(1)
        return forecast

    def edits(self, base: Tally) -> Iterator[Answer]:
        return self._simulated(self._packs, base)

    def _simulated(self, packs: list[list[PlanEdit]], base: Tally) -> Iterator[Answer]:
        forecasts = self._workers.forecasts(edited(self._plan, pack) for pack in packs)
        for pack, forecast in zip(packs, forecasts, strict=True):
            self._count(1)
            if isinstance(forecast, Forecast):
                totals = Tally.of(forecast)
                for edit in pack:
                    yield edit.scenario, totals.only_in(self._compartments.reached_by(edit), base)
            elif len(pack) == 1:
                yield pack[0].scenario, forecast
            else:  # find out whose failure it is
                self._total += len(pack)
                yield from self._simulated([[edit] for edit in pack], base)

    def other_cases(
        self, variants: Iterable[tuple[int, Variant]], scheduler: str | None
    ) -> Generator[Answer, None, None]:
        """Simulators are opened and closed in this thread, so that Ctrl-C ends their programs."""
        waiting, realizations = iter(variants), range(len(self._workers.case.realizations))
        at_once = max(1, min(OPEN_MODELS, 4 * self._workers.count // len(realizations)))
        while batch := list(itertools.islice(waiting, at_once)):
            with ExitStack() as stack:
                # A held plan is judged by its report steps, so it needs no close-up.
                plain = [(replace(v.case, result_limits=()), v) for _, v in batch]
                own = [(stack.enter_context(Workers(case, 1, scheduler)), v) for case, v in plain]
                jobs = [(pool, v.plan, r) for pool, v in own for r in realizations]
                results = self._workers.map(lambda job: job[0].simulate(job[1], job[2]), jobs)
                for k, variant in batch:
                    answer = _joined(variant, [next(results) for _ in realizations])
                    self._count(1)
                    yield k, answer

    def _count(self, plans: int) -> None:
        self._done += plans
        each = len(self._workers.case.realizations)
        self._progress(self._done * each, self._total * each)


def _joined(
    variant: Variant, results: list[Production | SimulationError]
) -> Tally | SimulationError:
    errors = [result for result in results if isinstance(result, SimulationError)]
    productions = tuple(result for result in results if isinstance(result, Production))
    return errors[0] if errors else Tally.of(Forecast(variant.case, variant.plan, productions))
