"""Replaying a case's history, and saying where its model could not follow."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.pool import ThreadPool

import numpy as np

from reservoir_opt.case.case import Case, Realization
from reservoir_opt.wording import number, some
from simulators import catalog
from simulators.maps import MapModel
from simulators.model import Floats, Model, SimulationError

_SHORT = 0.02  # of an interval's recorded volume. Less is within the error of a meter


def replayed(case: Case, threads: int = 1) -> Case:
    """Each realization in the state in which the case's simulator leaves its past."""
    if not any(catalog.needs_replay(case.simulator, model) for model in case.models):
        return case

    def replay(realization: Realization) -> Model:
        model = realization.model
        assert isinstance(model, MapModel)
        try:
            return replace(model, replay=catalog.replay(case.simulator, model, case.flow))
        except SimulationError as error:
            which = f" on realization {realization.name}" * (len(case.realizations) > 1)
            cause = f"The history could not be replayed{which}: {error.cause}"
            raise SimulationError(cause, error.log) from None

    with ThreadPool(min(threads, len(case.realizations))) as pool:
        case = case.with_models(pool.imap(replay, case.realizations))
    return replace(case, warnings=tuple(dict.fromkeys([*case.warnings, *_shortfalls(case)])))


def _shortfalls(case: Case) -> Iterator[str]:
    models = [model for model in case.models if isinstance(model, MapModel)]
    past, runs = models[0].past, [model.replay.production for model in models if model.replay]
    assert past is not None
    yield from (f"In the history: {warning}" for run in runs for warning in run.warnings)
    ceiling = f"{number(past.highest_bhp)} {case.units.pressure}"
    produced = [run.oil + run.water_produced for run in runs]
    injected = [run.water_injected for run in runs]
    for what, rates, volumes, limit in (
        ("produce the recorded liquid", past.produced, produced, "atmospheric pressure"),
        ("inject the recorded water", past.injected, injected, ceiling),
    ):
        recorded = rates * past.days
        missing = recorded - np.array(volumes)
        missing[missing <= _SHORT * recorded] = 0.0
        if failing := np.count_nonzero(missing.any(axis=(1, 2))):
            among = f"On {failing} of {len(runs)} realizations, the" if len(runs) > 1 else "The"
            wells = _worst_first(case, past.days, recorded, missing.max(axis=0))
            yield (
                f"{among} model could not {what}, even at {limit}: {wells}. Check the table's "
                "units and the permeability there, or run `reservoir-opt match`."
            )


def _worst_first(case: Case, days: Floats, recorded: Floats, missing: Floats) -> str:
    edges = np.append(0.0, np.cumsum(days)) - days.sum()

    def described(well: int) -> str:
        short = np.flatnonzero(missing[well])
        first, last = (
            case.schedule.start + datetime.timedelta(days=round(day))
            for day in (edges[short[0]], edges[short[-1] + 1] - 1)
        )
        share = missing[well].sum() / recorded[well].sum()
        return f"{case.wells[well].name} ({share:.1%} short, between {first} and {last})"

    order = np.argsort(-missing.sum(axis=1), kind="stable")
    return some(described(well) for well in order if missing[well].any())
