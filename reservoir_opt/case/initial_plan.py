"""The plan that a search starts from: the user's, or else one midway that keeps the limits."""

from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import plan_from
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import exceeds
from reservoir_opt.readers.source import Source
from simulators.model import Floats


def read_initial_plan(source: Source, case: Case) -> Floats:
    plan = plan_from(source, case)
    if (outside := (plan < case.lower) | (plan > case.upper)).any():
        raise InputError(
            f"{source}: the initial plan is outside the bounds of {case.limits.named(outside)}. "
            "Change their targets or their bounds; bounds of 0 to 0 keep a well shut."
        )
    return plan


def default_plan(case: Case, given: Floats) -> Floats:
    """`given` has NaN where the user gives no initial target."""
    limits = case.limits
    lowest = limits.lowest()
    floor = np.where(case.upper > 0, np.maximum(lowest, limits.least), lowest)
    plan = np.maximum((case.lower + case.upper) / 2, floor)
    reach = limits.reach(case.upper)
    pairs = range(reach.shape[1])
    for here, beside in [*((k + 1, k) for k in pairs), *((k, k + 1) for k in reversed(pairs))]:
        ceiling = plan[:, beside] + reach[:, min(here, beside)]
        plan[:, here] = np.where(ceiling < plan[:, here], ceiling, plan[:, here])
    plan = np.maximum(plan, floor)
    # Where a cap has no room for every well's least rate, the last wells start shut.
    for cap in case.caps:
        used = cap.used(np.where(np.isnan(given), floor, given))
        for k in reversed(cap.wells):
            if not exceeds(used, np.array(cap.rates)).any():
                break
            if np.isnan(given[k]).all() and (floor[k] > lowest[k]).any():
                used -= floor[k] - lowest[k]
                plan[k] = floor[k] = lowest[k]
    return _within_caps(replace(case, lower=floor, initial_plan=plan), given)


def _within_caps(case: Case, given: Floats) -> Floats:
    """Fill the gaps in `given` from the initial plan, lowered alike in all periods to fit."""
    plan = np.where(np.isnan(given), case.initial_plan, given)
    least = np.where(np.isnan(given), case.lower, given)
    share = np.ones(len(case.wells))
    for cap in case.caps:
        wells = list(cap.wells)
        floor, total = cap.used(least), cap.used(plan)
        over = (total > cap.rates) & (total > floor)
        if over.any():
            fits = ((cap.rates - floor)[over] / (total - floor)[over]).min()
            share[wells] = np.minimum(share[wells], max(fits, 0.0))
    return np.where(share[:, None] < 1, least + share[:, None] * (plan - least), plan)
