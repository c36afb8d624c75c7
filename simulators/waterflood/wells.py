"""Wells within one step: their rates as a function of their cells' pressure.

A well flows `conductance × drawdown`, but never backwards and never above its `ceiling`.
Rates here are reservoir volumes per day, positive for both kinds of well.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.compartments import Wells
from simulators.waterflood.jit import kernel
from simulators.waterflood.state import State


class Inflow(NamedTuple):
    conductance: Floats
    limit: Floats  # the BHP that the drawdown is measured to
    ceiling: Floats  # the rate target
    rate: Floats
    slope: Floats  # of the rate with pressure: the conductance while at the limit, else 0


def allocate(wells: Wells) -> Inflow:
    return Inflow(*np.zeros((5, len(wells.cell))))


@kernel
def set_controls(
    inflow: Inflow, wells: Wells, targets: Floats, state: State, mobility: Floats
) -> None:
    for w, c in enumerate(wells.cell):
        fraction = state.fraction[c] if wells.direction[w] > 0 else 1.0
        inflow.conductance[w] = wells.index[w] * mobility[c]
        inflow.slope[w] = 0.0
        if wells.on_rate[w] or targets[w] == 0:
            inflow.limit[w] = wells.bhp_limit[w]
            inflow.ceiling[w] = targets[w] / shrinkage(state, c, fraction)
        else:
            inflow.limit[w] = targets[w]
            inflow.ceiling[w] = np.inf


@kernel
def shrinkage(state: State, c: int, fraction: float) -> float:
    """Surface volume per reservoir volume of a stream with this fraction of water."""
    return fraction / state.water_factor[c] + (1.0 - fraction) / state.oil_factor[c]


@kernel
def rate_and_slope(inflow: Inflow, wells: Wells, w: int, pressure: float) -> tuple[float, float]:
    at_limit = inflow.conductance[w] * wells.direction[w] * (pressure - inflow.limit[w])
    if at_limit >= inflow.ceiling[w]:
        return inflow.ceiling[w], 0.0
    if at_limit <= 0:
        return 0.0, 0.0
    return at_limit, inflow.conductance[w]


@kernel
def bottom_hole_pressure(inflow: Inflow, wells: Wells, w: int, pressure: float) -> float:
    if inflow.ceiling[w] == 0:
        return 0.0
    return pressure - wells.direction[w] * inflow.rate[w] / inflow.conductance[w]
