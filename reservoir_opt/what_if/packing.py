"""Scenarios in separate compartments share a simulation.

The built-in simulator solves each compartment alone, so each scenario's wells get exactly the
results that they would by themselves. Shutting every well in turn then takes as many simulations
as the largest compartment has wells.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats, Ints
from reservoir_opt.results.forecast import Forecast
from simulators.model import Production


@dataclass(frozen=True, eq=False)
class PlanEdit:
    """The rows in which a scenario's plan differs from the base plan."""

    scenario: int
    wells: Ints
    targets: Floats

    @classmethod
    def between(cls, base: Floats, plan: Floats, scenario: int) -> Self:
        differs = (plan != base) & ~np.isnan(plan)
        wells = np.flatnonzero(differs.any(axis=1))
        return cls(scenario, wells, plan[wells])


def edited(base: Floats, edits: list[PlanEdit]) -> Floats:
    plan = base.copy()
    for edit in edits:
        plan[edit.wells] = edit.targets
    return plan


def spliced(wells: NDArray[np.bool_], packed: Forecast, base: Forecast) -> Forecast:
    """The forecast of one scenario alone: the pack's series for its wells, and else the base's."""

    def joined(own: Production, other: Production) -> Production:
        series: dict[str, Any] = {
            name: np.where(wells[:, None], values, getattr(other, name))
            for name, values in vars(own).items()
            if isinstance(values, np.ndarray) and not name.endswith("saturation")  # those are maps
        }
        return replace(own, close_up=None, **series)

    plan = np.where(wells[:, None], packed.plan, base.plan)
    return Forecast(base.case, plan, tuple(map(joined, packed.productions, base.productions)))


def packs(edits: list[PlanEdit], compartments: Ints) -> list[list[PlanEdit]]:
    """Sets of edits of which no two touch the same compartment. `compartments` is by well."""
    found: list[list[PlanEdit]] = []
    first_free = np.zeros(compartments.max() + 1, dtype=int)
    for edit in edits:
        touched = compartments[edit.wells]
        place = first_free[touched].max()
        first_free[touched] = place + 1
        if place == len(found):
            found.append([])
        found[place].append(edit)
    return found
