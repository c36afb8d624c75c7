"""One plan's forecast."""

import time
from dataclasses import replace

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import PlanLike, with_plan
from reservoir_opt.evaluation.workers import Machines, Workers
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.studies.inputs import CaseLike, as_case


def simulate(
    case: CaseLike,
    plan: PlanLike = None,
    *,
    simulator: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Forecast:
    """Simulate a plan on every realization of a case, or raise `SimulationError`.

    Args:
        case: A `Case`, a case file or its folder.
        plan: A plan file, a `[well, period]` array, or a mapping from well names to targets.
            By default, and for wells that a mapping leaves out, the case's initial plan.
        simulator: "builtin" or "flow". By default the case's.
        workers: How many cores to use. By default all.
        scheduler: The address of a Dask scheduler whose workers do the simulating.

    The forecast's `seconds` is the wall time, after reading and compiling. On the built-in
    simulator, a compartment that has run with the same targets before takes none.
    """
    return timed_forecast(as_case(case, simulator), plan, Machines(workers, scheduler))


def timed_forecast(case: Case, plan: PlanLike, where: Machines, afresh: bool = False) -> Forecast:
    """With `afresh`, nothing is reused."""
    case, targets = with_plan(case, plan)
    with Workers(case, *where) as pool:
        pool.prepare(afresh)
        started = time.perf_counter()
        forecast = pool.forecast(targets)
        return replace(forecast, seconds=time.perf_counter() - started)
