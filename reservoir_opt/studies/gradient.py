"""The slope of a plan's NPV in each of its targets."""

from reservoir_opt.case.plans import PlanLike, as_plan
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.failures import on_realization
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.results.risk import weighted_mean
from reservoir_opt.studies.inputs import CaseLike, as_case
from simulators.catalog import DIFFERENTIABLE
from simulators.model import Floats, SimulationError


def gradient(
    case: CaseLike,
    plan: PlanLike = None,
    *,
    simulator: str = DIFFERENTIABLE,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Floats:
    """The NPV's slope in each target, as `[well, period]`, in $ for each unit of the target.

    The arguments are those of `simulate`, but only the built-in simulator has gradients, so it runs
    whatever the case names. On an ensemble this is the slope of the mean NPV. A well at its BHP
    limit, or on its deck's controls, has none. A shut rate well has that of opening it a little.
    """
    case = as_case(case, simulator)
    if not case.traits.gradients:
        raise InputError(f'{case.traits.title} gives no gradient. Use "{DIFFERENTIABLE}".')
    targets, weigh, slopes = as_plan(case, plan), Valuation(case).weighing(), []
    with Workers(case, workers, scheduler) as pool:
        each = pool.map(lambda k: pool.gradient(targets, k, weigh), range(len(case.realizations)))
        for realization, result in enumerate(each):
            if isinstance(result, SimulationError):
                raise on_realization(case, realization, result)
            slopes.append(result[1])
    return weighted_mean(case, slopes)
