"""Sharing the solver's steps out among the report steps, which play no part in choosing them."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Schedule
from simulators.waterflood.compartments import Wells
from simulators.waterflood.jit import kernel
from simulators.waterflood.state import State
from simulators.waterflood.wells import Inflow, bottom_hole_pressure

_OIL, _WATER_PRODUCED, _WATER_INJECTED, _BHP = range(4)  # the order of `Production`


class Report(NamedTuple):
    edges: Floats
    series: Floats  # [quantity, well, report step]
    last_bhp: Floats


def allocate(wells: Wells, schedule: Schedule) -> Report:
    edges = schedule.report_edges
    return Report(edges, np.zeros((4, len(wells.cell), len(edges) - 1)), np.zeros(len(wells.cell)))


@kernel
def record(
    report: Report,
    r: int,
    inflow: Inflow,
    wells: Wells,
    state: State,
    start: float,
    end: float,
    new_controls: bool,
) -> int:
    """Add a solver step that starts in report step `r`. Returns where the next one starts."""
    edges, series, dt = report.edges, report.series, end - start
    last = r
    while edges[last + 1] < end:
        last += 1
    for w, c in enumerate(wells.cell):
        oil, water = inflow.oil[w], inflow.water[w]
        produces = wells.direction[w] > 0
        # The water cut rises through the step as it does in the well's cell.
        rise = (oil + water) * (state.fraction[c] - inflow.first_fraction[w]) if produces else 0.0
        rise = min(max(rise, -2 * min(oil, water)), 2 * min(oil, water))
        bhp = bottom_hole_pressure(inflow, wells, w, state.pressure[c])
        first_bhp = bhp if new_controls else report.last_bhp[w]
        report.last_bhp[w] = bhp
        for k in range(r, last + 1):
            low, high = max(edges[k], start), min(edges[k + 1], end)
            shift = rise * ((0.5 * (low + high) - start) / dt - 0.5)
            series[_OIL, w, k] += (oil - shift) * (high - low)
            kind = _WATER_PRODUCED if produces else _WATER_INJECTED
            series[kind, w, k] += (water + shift) * (high - low)
            series[_BHP, w, k] = first_bhp + (bhp - first_bhp) * (high - start) / dt
    return last + 1 if edges[last + 1] == end else last
