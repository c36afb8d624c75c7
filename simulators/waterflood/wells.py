"""Wells within one step: their rates as a function of their cells' pressure.

A well flows `conductance × drawdown`, but never backwards and never above its `ceiling`.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.compartments import Wells
from simulators.waterflood.jit import inlined, kernel
from simulators.waterflood.state import State


class Inflow(NamedTuple):
    """By well. Rates are positive for both kinds of well."""

    conductance: Floats
    limit: Floats  # the BHP that the drawdown is measured to
    target: Floats  # surface rate; infinite under BHP control
    ceiling: Floats  # the same in reservoir volume
    rate: Floats  # reservoir volume per day
    slope: Floats  # of the rate with pressure: the conductance while at the limit, else 0
    first_fraction: Floats  # of water in the well's stream as the step begins
    oil: Floats  # surface rates, as means over the step
    water: Floats


def allocate(wells: Wells) -> Inflow:
    return Inflow(*np.zeros((len(Inflow._fields), len(wells.cell))))


@kernel
def set_controls(
    inflow: Inflow, wells: Wells, targets: Floats, state: State, mobility: Floats
) -> None:
    for w, c in enumerate(wells.cell):
        on_rate = wells.on_rate[w] or targets[w] == 0
        inflow.limit[w] = wells.bhp_limit[w] if on_rate else targets[w]
        inflow.target[w] = targets[w] if on_rate else np.inf
        inflow.first_fraction[w] = state.fraction[c] if wells.direction[w] > 0 else 1.0
        inflow.ceiling[w] = inflow.target[w] / _shrinkage(state, c, inflow.first_fraction[w])
        inflow.conductance[w] = wells.well_index[w] * mobility[c]
        inflow.rate[w] = inflow.slope[w] = 0.0


@inlined
def rate_and_slope(inflow: Inflow, wells: Wells, w: int, pressure: float) -> tuple[float, float]:
    at_limit = inflow.conductance[w] * wells.direction[w] * (pressure - inflow.limit[w])
    if at_limit >= inflow.ceiling[w]:
        return inflow.ceiling[w], 0.0
    if at_limit <= 0:
        return 0.0, 0.0
    return at_limit, inflow.conductance[w]


@kernel
def inject(inflow: Inflow, wells: Wells, state: State, produced: Floats, dt: float) -> None:
    """Before transport: add the injectors' water, and note what the producers will take."""
    for c in wells.cell:
        produced[c] = 0.0
    for w, c in enumerate(wells.cell):
        if wells.direction[w] > 0:
            produced[c] += inflow.rate[w]
        else:
            inflow.water[w] = _surface_rate(inflow, w, 1.0 / state.water_factor[c])
            state.water[c] += inflow.water[w] * dt


@kernel
def produce(inflow: Inflow, wells: Wells, state: State, fraction: Floats, dt: float) -> None:
    """After transport: take the producers' oil and water, at their cells' mean water fraction."""
    for w, c in enumerate(wells.cell):
        if wells.direction[w] > 0:
            shrinkage = _shrinkage(state, c, fraction[c])
            liquid = _surface_rate(inflow, w, shrinkage)
            inflow.water[w] = liquid * min(fraction[c] / state.water_factor[c] / shrinkage, 1.0)
            inflow.oil[w] = liquid - inflow.water[w]
            state.water[c] -= inflow.water[w] * dt
            state.oil[c] -= inflow.oil[w] * dt


@kernel
def bottom_hole_pressure(inflow: Inflow, wells: Wells, w: int, pressure: float) -> float:
    if inflow.target[w] == 0:
        return 0.0
    return pressure - wells.direction[w] * inflow.rate[w] / inflow.conductance[w]


@kernel
def _surface_rate(inflow: Inflow, w: int, shrinkage: float) -> float:
    """Exactly the target where the well reaches it, and never more."""
    if inflow.rate[w] == inflow.ceiling[w]:
        return inflow.target[w]
    return min(inflow.rate[w] * shrinkage, inflow.target[w])


@kernel
def _shrinkage(state: State, c: int, fraction: float) -> float:
    """Surface volume per reservoir volume of a stream with this fraction of water."""
    return fraction / state.water_factor[c] + (1.0 - fraction) / state.oil_factor[c]
