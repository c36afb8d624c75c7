"""The simulators for a case's realizations."""

import math

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from simulators.catalog import open_simulator, refusal
from simulators.model import Simulator


def require_suitable(case: Case) -> None:
    for realization in case.realizations:
        if reason := refusal(case.simulator, realization.model):
            raise InputError(f"{case.path or case.name}: {reason}")


def open_simulators(case: Case, threads: int) -> list[Simulator]:
    """One for each realization, with `threads` between them."""
    require_suitable(case)
    share = math.ceil(threads / len(case.realizations))
    return [open_simulator(case.simulator, r.model, case.flow, share) for r in case.realizations]
