"""A case's guides, one for each realization, and the searches that run on them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import Self, cast

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.evaluation.workers import Workers, available_cores
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.problem import BudgetExhausted
from reservoir_opt.runs.guidance import Proposal
from reservoir_opt.search.guided.correction import Corrected, Correction, Yardstick
from reservoir_opt.search.guided.field_pressure import FieldPressure
from reservoir_opt.search.guided.trust import least_margins
from simulators import catalog
from simulators.guide.model import GuideModel
from simulators.model import Differentiable, Floats, Production, SimulationError

_MOST_KNOWN = 12  # Flow results in the correction: those that are nearest to the best plan


def guide_models(case: Case, most_cost: float, workers: int | None) -> list[GuideModel]:
    """Raises `NoGuide`."""
    models = [realization.model for realization in case.realizations]
    build = partial(
        catalog.guide_model, options=case.flow, most_cost=most_cost, targets=case.initial_plan
    )
    if (threads := min(workers or len(models), available_cores(), len(models))) == 1:
        return list(map(build, models))
    with ThreadPool(threads) as pool:
        return pool.map(build, models)


class Guide:
    """Use it in a `with`. Where one of its own simulations fails, it raises `SimulationError`."""

    def __init__(
        self,
        case: Case,
        models: Sequence[GuideModel],
        workers: int | None,
        scheduler: str | None,
        on_work: Callable[[], None],
    ) -> None:
        # Its results are judged as Flow's are, so the case keeps its own models.
        self._case = replace(
            case.with_models(model.without_bubble_point() for model in case.models),
            simulator=cast(catalog.SimulatorName, case.settings.guide),
        )
        own = self._case.with_models(models)
        # A single descent would only wait for the network.
        scheduler = scheduler if len(models) > 1 else None
        # Without the limits it takes no close-up, which Flow's results could not correct.
        self._workers = Workers(replace(own, result_limits=()), workers, scheduler)
        self.controls, self._valuation = Controls(self._case), Valuation(case)
        self._on_work = on_work
        self._results: dict[bytes, list[Production]] = {}
        self._corrections: list[Correction] = []
        self.models, self.problem = models, self.controls.problem
        self.simulations = 0
        labels = own.compartments()
        self.group_of = np.zeros(len(case.wells), dtype=np.intp)
        if labels is not None:
            self.group_of = np.unique(labels, return_inverse=True)[1]
        # Where Flow's compartments are not known, it gives the field's pressure for every well.
        limited = any(limit.quantity == "pressure" for limit in case.result_limits)
        self._on_field_pressure = limited and case.compartments() is None
        if self._on_field_pressure:
            self.group_of[:] = 0

    def __enter__(self) -> Self:
        self._workers.__enter__()
        self._simulators = cast(list[Differentiable], self._workers.simulators)
        if self._on_field_pressure:
            pairs = zip(self._simulators, self.models, strict=True)
            self._simulators = [FieldPressure.of(*pair) for pair in pairs]
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.__exit__(*error)

    @property
    def groups(self) -> list[list[int]]:
        """Its compartments, unless a limit on the field's pressure ties them together."""
        labels = np.unique(self.group_of)
        return sorted(np.flatnonzero(self.group_of == label).tolist() for label in labels)

    def correct(
        self, known: Sequence[tuple[Floats, dict[int, Production]]], centre: Floats
    ) -> None:
        """With Flow's results by realization, in the order run. The first has them all."""
        guided = [self._run(x) for x, _ in known]
        pairs = [(own, true) for own, (_, true) in zip(guided, known, strict=True)]
        yardsticks = [
            Yardstick([(own[k], true[k]) for own, true in pairs if k in true], self.group_of)
            for k in range(len(self.models))
        ]
        errors: list[Floats] = []
        for own, true in pairs:
            found = {k: yardsticks[k].error(own[k], true[k]) for k in true}
            if len(found) == len(own):
                whole = np.array(list(found.values()))
                errors.append(whole)
                continue
            # The realizations that did not run are taken to have changed as the others did.
            errors.append(whole + np.mean([found[k] - whole[k] for k in found], axis=0))
            errors[-1][list(found)] = list(found.values())
        span = self.problem.upper - self.problem.lower
        far = [np.sum(((x - centre) / span) ** 2) for x, _ in known]
        near = np.argsort(far, kind="stable")[:_MOST_KNOWN][::-1].tolist()
        self._corrections = [
            Correction(
                [guided[j][k] for j in near], np.array([errors[j][k] for j in near]), yardstick
            )
            for k, yardstick in enumerate(yardsticks)
        ]

    def proposal(self, x: Floats, distance: float = 0.0) -> Proposal:
        """With the predictions of the guide as it is now corrected."""
        own, plan = self._run(x), self.controls.plan(x)
        results = own
        if self._corrections:
            results = [fix(p) for fix, p in zip(self._corrections, own, strict=True)]
        figures = [self._valuation.figures(plan, production) for production in results]
        margins = np.array([f.get("margins", ()) for f in figures])
        least = least_margins(self._valuation.limits, margins).tolist()
        npvs, oils = [float(f["npv"].sum()) for f in figures], [float(p.oil.sum()) for p in own]
        return Proposal(x.tolist(), npvs, least, distance, oils=oils)

    @contextmanager
    def objective(self, plans: int, limits: tuple[ResultLimit, ...]) -> Iterator[Evaluator]:
        """The corrected guide, with a budget of so many plans."""
        case, before = self._case, self.simulations
        settings = replace(case.settings, budget=plans * len(case.realizations))
        pairs = zip(self._simulators, self._corrections, strict=True)

        def count(_: object) -> None:
            self.simulations = before + evaluator.simulations
            self._on_work()

        with Evaluator(
            replace(case, settings=settings, result_limits=limits),
            workers=self._workers.count,
            progress=count,
            simulators=[Corrected(*pair) for pair in pairs],
        ) as evaluator:
            try:
                yield evaluator
            except BudgetExhausted as error:  # it must not pass for the end of Flow's budget
                raise SimulationError("Its search ran past its budget.") from error

    def _run(self, x: Floats) -> list[Production]:
        """Not counted: a search has run this plan before, or Flow has."""
        if x.tobytes() not in self._results:
            plan = self.controls.plan(x)
            results = self._workers.map(lambda simulator: simulator.run(plan), self._simulators)
            self._results[x.tobytes()] = [
                replace(p, water_saturation=None, cell_saturation=None) for p in results
            ]
        return self._results[x.tobytes()]
