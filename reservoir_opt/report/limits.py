"""How close the best plan comes to the field's limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.limits.checks import LimitCheck
from reservoir_opt.limits.targets import BINDING, exceeds
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import LimitWorth
from reservoir_opt.wording import counted, money, number, span
from simulators.model import Control, Floats

_CHANGED: dict[Control, str] = {"rate": "rate", "bhp": "BHP"}


@dataclass(frozen=True)
class LimitRow:
    name: str
    limit: str
    used: str  # where the plan comes closest
    where: str
    verdict: str
    exceeded: bool
    worth: str = ""  # of easing it


def limit_rows(forecast: Forecast, worths: Sequence[LimitWorth] = ()) -> list[LimitRow]:
    worth_of = {worth.name: _worth(worth) for worth in worths}
    rows = [
        LimitRow(
            check.name,
            f"{number(check.limit)} {check.unit}",
            _used(check),
            check.where,
            check.verdict,
            not check.kept,
            worth_of.get(check.name, ""),
        )
        for check in forecast.limits
    ]
    return rows + _change_rows(forecast.case, forecast.plan)


def _used(check: LimitCheck) -> str:
    if check.value is None or check.extreme is None:
        return "nothing produced"
    used, worst = number(check.value), number(check.extreme)
    return f"{used} {check.unit}" + (
        f", and {worst} at worst" if check.binds and worst != used else ""
    )


def _worth(worth: LimitWorth) -> str:
    """A whole unit of a ratio would be far beyond where a slope holds."""
    if not worth.unit:
        return f"{money(worth.worth / 100)} for 0.01"
    return f"{money(worth.worth)} for 1 {worth.unit}"


def _change_rows(case: Case, plan: Floats) -> list[LimitRow]:
    if case.max_change is None or plan.shape[1] < 2:
        return []
    moves = case.limits.moves(plan).max(axis=1)
    rows = []
    for control, what in _CHANGED.items():
        chosen = case.on(control)[:, 0] & np.isfinite(case.max_change)
        if not chosen.any():
            continue
        used, limit, unit = moves[chosen], case.max_change[chosen], case.units.of_target(control)
        reached = int(np.sum(used >= BINDING * limit))
        verdict = f"binds for {counted(reached, 'well')}" if reached else "does not bind"
        broken = bool(exceeds(used, limit).any())
        rows.append(
            LimitRow(
                f"change of {what} between periods",
                f"{span(limit.tolist())} {unit}",
                f"{number(used.max())} {unit}",
                f"at {case.wells[np.flatnonzero(chosen)[used.argmax()]].name}",
                "is broken" if broken else verdict,
                broken,
            )
        )
    return rows
