"""Which simulator runs a case's realizations."""

import math

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from simulators.model import Model, Simulator


def require_suitable(case: Case) -> None:
    if case.simulator == "builtin" and not isinstance(case.model, Model):
        raise InputError(
            f"{case.path or case.name}: the built-in simulator cannot run a deck. Use flow."
        )


def open_simulators(case: Case, threads: int) -> list[Simulator]:
    """One for each realization, with `threads` between them. Each import is slow, so only one."""
    models = [realization.model for realization in case.realizations]
    if case.simulator == "flow":
        from simulators.flow.simulator import Flow

        return [Flow(model, case.flow) for model in models]
    require_suitable(case)
    from simulators.waterflood import Waterflood

    share = math.ceil(threads / len(models))
    return [Waterflood(model, threads=share) for model in models if isinstance(model, Model)]
