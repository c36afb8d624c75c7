"""The simulators for a case's realizations."""

import math
from dataclasses import replace
from multiprocessing.pool import ThreadPool

from reservoir_opt.case.case import Case, Realization
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.replay import replayed
from simulators import catalog
from simulators.deck.model import DeckError
from simulators.model import SimulationError, Simulator


def suited(case: Case, threads: int = 1) -> Case:
    """The case with all that its simulator needs, or an `InputError` if that cannot run it."""
    _require_suitable(case)
    if catalog.needs_cells(case.simulator):
        case = with_cells(case, threads)
        _require_suitable(case)  # only now is a deck's size known for certain
    return replayed(case, threads)


def with_cells(case: Case, threads: int = 1) -> Case:
    """Each realization with its cells and connections, which Flow builds for a deck."""
    if all(model.has_cells for model in case.models):
        return case

    def built(realization: Realization) -> Realization:
        try:
            return replace(realization, model=catalog.with_cells(realization.model, case.flow))
        except (SimulationError, DeckError) as error:
            which = f" of realization {realization.name}" * (len(case.realizations) > 1)
            raise InputError(
                f"{case.path or case.name}: Flow could not build the model{which}. {error}"
            ) from None

    if min(threads, len(case.realizations)) == 1:
        return replace(case, realizations=tuple(map(built, case.realizations)))
    with ThreadPool(threads) as pool:  # its threads are daemons, so Ctrl-C does not wait for Flow
        return replace(case, realizations=tuple(pool.imap(built, case.realizations)))


def open_simulators(case: Case, threads: int) -> list[Simulator]:
    """One for each realization, with `threads` between them."""
    share = math.ceil(threads / len(case.realizations))
    close_up = any(limit.has_peaks for limit in case.result_limits)
    return [
        catalog.open_simulator(case.simulator, model, case.flow, share, close_up)
        for model in suited(case).models
    ]


def _require_suitable(case: Case) -> None:
    for model in case.models:
        try:
            reason = catalog.refusal(case.simulator, model)
        except DeckError as error:
            raise InputError(str(error)) from None
        if reason:
            raise InputError(f"{case.path or case.name}: {reason}")
