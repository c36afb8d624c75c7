"""From the weights on the report steps to the worth of one solver step's results."""

import numpy as np

from simulators.model import Floats
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import apart, kernel
from simulators.waterflood.reporting import OIL, WATER_INJECTED, WATER_PRODUCED, overlap, water_rise
from simulators.waterflood.vectors import Records, Struct

_PRICE = np.dtype(
    [(name, "f8") for name in ("water", "oil")]  # of a surface volume through the well
    + [(name, "f8") for name in ("first_cut", "last_cut")]
    + [("closing_cut", "f8")]  # of the cut with which the well enters the step that shuts it
)


def allocate(wells: int) -> Records:
    return np.zeros(wells, _PRICE)


@kernel
def set_prices(
    prices: Records, weights: Floats, edges: Floats, step: Struct, inflow: Inflow
) -> None:
    """`weights` is `[quantity, well, report step]`."""
    apart()
    dt = step.end - step.start
    for w, well in enumerate(inflow.wells):
        price, kind = prices[w], WATER_PRODUCED if well.direction > 0 else WATER_INJECTED
        water = oil = rise = 0.0
        k = step.report_step
        while edges[k] < step.end:
            days, lateness = overlap(edges, k, step.start, step.end, well.open_share)
            water, oil = water + weights[kind, w, k] * days, oil + weights[OIL, w, k] * days
            rise += (weights[kind, w, k] - weights[OIL, w, k]) * lateness * days
            k += 1
        liquid, change = well.water + well.oil, well.last_cut - well.first_cut
        price.first_cut = price.last_cut = 0.0
        if well.direction > 0 and liquid > 0:
            if water_rise(well) == liquid * change:
                water, oil = water + rise * change, oil + rise * change
                price.first_cut, price.last_cut = -rise * liquid, rise * liquid
            elif well.water < well.oil:
                water += rise * np.copysign(2.0, change)
            else:
                oil += rise * np.copysign(2.0, change)
        price.water, price.oil = water / dt, oil / dt


@kernel
def weigh_mean_pressure(weights: Floats, edges: Floats, step: Struct) -> tuple[float, float]:
    """Its worth at the step's start and end, from the `weights` at the report steps' ends."""
    first = last = 0.0
    k = step.report_step
    while k < len(weights) and edges[k + 1] <= step.end:
        along = (edges[k + 1] - step.start) / (step.end - step.start)
        first, last = first + weights[k] * (1.0 - along), last + weights[k] * along
        k += 1
    return first, last
