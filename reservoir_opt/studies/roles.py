"""What `auto` is told of the wells."""

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.tank import Tanks
from reservoir_opt.limits.voidage import injectors
from reservoir_opt.search.auto.roles import FixedCosts, Roles, Track
from simulators.model import DAYS_PER_YEAR


def well_roles(case: Case) -> Roles:
    free = case.lower < case.upper
    always_shut = np.all(case.upper == 0, axis=1)
    return Roles(
        is_source=injectors(case.wells),
        on_rate=case.on("rate")[:, 0] | always_shut,
        fixed_rates=np.where(case.on("rate") & ~free, np.nan_to_num(case.lower), 0.0),
        period_of=np.nonzero(free)[1],
        period_shares=np.array(case.schedule.periods) / sum(case.schedule.periods),
        tracks=tuple(Track(*track) for track in case.limits_on_results.each_track()),
        respond=Tanks(case, case.compartments()),
        fixed_costs=_fixed_costs(case) if case.economics.has_fixed_costs else None,
    )


def _fixed_costs(case: Case) -> FixedCosts:
    """At present value, after tax."""
    economics, schedule = case.economics, case.schedule
    worth = (1 - economics.tax) * case.accounts.discount
    years = schedule.sum_by_period(worth * np.diff(schedule.report_edges)) / DAYS_PER_YEAR
    return FixedCosts(
        running=economics.well_cost_per_year * years,
        switching=economics.switch_cost * worth[schedule.first_steps],
    )
