"""How close the best plan comes to the field's limits."""

from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.limits import BINDING, exceeds
from reservoir_opt.wording import counted, in_periods, span
from simulators.model import Floats


@dataclass(frozen=True)
class LimitRow:
    name: str
    wells: int
    limit: str
    used: str
    verdict: str
    exceeded: bool


def limit_rows(case: Case, plan: Floats) -> list[LimitRow]:
    rows = []
    for cap in case.caps:
        used, limit = cap.used(plan), np.array(cap.rates)
        if not (capped := np.isfinite(limit)).any():
            continue
        reached = used >= BINDING * limit
        rows.append(
            LimitRow(
                cap.name,
                len(cap.wells),
                f"{span(limit[capped].tolist())} {case.units.rate}",
                f"{span(used[capped].tolist())} {case.units.rate}",
                f"binds{in_periods(reached)}" if reached.any() else "does not bind",
                bool(exceeds(used, limit).any()),
            )
        )
    return rows + _change_rows(case, plan)


def _change_rows(case: Case, plan: Floats) -> list[LimitRow]:
    if case.max_change is None or plan.shape[1] < 2:
        return []
    moves = case.limits.moves(plan).max(axis=1)
    controls = np.array([well.control for well in case.wells])
    rows = []
    for control, what, unit in (
        ("rate", "rate", case.units.rate),
        ("bhp", "BHP", case.units.pressure),
    ):
        chosen = (controls == control) & np.isfinite(case.max_change)
        if not chosen.any():
            continue
        used, limit = moves[chosen], case.max_change[chosen]
        reached = int(np.sum(used >= BINDING * limit))
        rows.append(
            LimitRow(
                f"change of {what} between periods",
                len(used),
                f"{span(limit.tolist())} {unit}",
                f"up to {span([used.max()])} {unit}",
                f"binds for {counted(reached, 'well')}" if reached else "does not bind",
                bool(exceeds(used, limit).any()),
            )
        )
    return rows
