"""Forecasts of the scenarios with the plan held fixed, each by the cheapest way open to it."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from enum import Enum, auto

from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.forecast import Forecast
from reservoir_opt.studies.whatif.variant import Variant
from simulators.model import Production, SimulationError

OPEN_MODELS = 32  # changed models held at once; each has its own simulators


class Needs(Enum):
    NOTHING = auto()  # the base case's volumes hold, perhaps at other prices
    PLAN = auto()  # another plan on the base case's simulators
    MODEL = auto()  # simulators of its own, since its wells differ


def needs_of(variant: Variant, base: Variant) -> Needs:
    if variant.case.realizations is not base.case.realizations:
        return Needs.MODEL
    return Needs.NOTHING if variant.plan.tobytes() == base.plan.tobytes() else Needs.PLAN


def repriced(variants: Iterable[Variant], base: Forecast) -> Iterator[Forecast]:
    return (Forecast(variant.case, variant.plan, base.productions) for variant in variants)


def on_same_wells(
    variants: Iterable[Variant], workers: Workers
) -> Iterator[Forecast | SimulationError]:
    variants, ahead = itertools.tee(variants)
    for variant, result in zip(variants, workers.forecasts(v.plan for v in ahead), strict=True):
        if isinstance(result, Forecast):
            result = Forecast(variant.case, variant.plan, result.productions)  # at its own prices
        yield result


def on_other_wells(
    variants: Iterable[Variant], workers: Workers, scheduler: str | None
) -> Iterator[Forecast | SimulationError]:
    """Simulators are opened and closed in this thread, so that Ctrl-C ends their programs."""
    waiting, realizations = iter(variants), range(len(workers.case.realizations))
    at_once = max(1, min(OPEN_MODELS, 4 * workers.count // len(realizations)))
    while batch := list(itertools.islice(waiting, at_once)):
        with ExitStack() as stack:
            own = [stack.enter_context(Workers(v.case, 1, scheduler)) for v in batch]
            jobs = [(w, v.plan, r) for w, v in zip(own, batch, strict=True) for r in realizations]
            results = workers.map(lambda job: job[0].simulate(job[1], job[2]), jobs)
            for variant in batch:
                yield _joined(variant, [next(results) for _ in realizations])


def _joined(
    variant: Variant, results: list[Production | SimulationError]
) -> Forecast | SimulationError:
    errors = [result for result in results if isinstance(result, SimulationError)]
    productions = tuple(result for result in results if isinstance(result, Production))
    return errors[0] if errors else Forecast(variant.case, variant.plan, productions)
