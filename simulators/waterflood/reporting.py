"""Sharing the solver's steps out among the report steps, which play no part in choosing them."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Restraint, Schedule
from simulators.waterflood.controls import BHP_TARGET, RATE_TARGET
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.vectors import Records, Struct

OIL, WATER_PRODUCED, WATER_INJECTED, BHP, ON_STREAM, RESTRAINT = range(6)
_DECK, _BHP_LIMIT, _WATER_CUT = map(int, (Restraint.DECK, Restraint.BHP_LIMIT, Restraint.WATER_CUT))


class Report(NamedTuple):
    edges: Floats
    series: Floats  # [quantity, well, report step]
    pressure: Floats  # the compartment's mean, at each edge
    margin: Floats  # [well, report step] above the bubble point; infinite if there is none
    last_bhp: Floats


def allocate(wells: int, schedule: Schedule) -> Report:
    edges = schedule.report_edges
    series, margin = np.zeros((6, wells, len(edges) - 1)), np.full((wells, len(edges) - 1), np.inf)
    return Report(edges, series, np.zeros(len(edges)), margin, np.zeros(wells))


@kernel
def record(
    report: Report,
    r: int,
    inflow: Inflow,
    controls: Records,
    start: float,
    end: float,
    first_pressure: float,
    last_pressure: float,
    new_controls: bool,
) -> int:
    """Add a solver step that starts in report step `r`. Returns where the next one starts."""
    apart()
    edges, series, dt = report.edges, report.series, end - start
    last = r
    while edges[last + 1] < end:
        last += 1
    for k in range(r, last + 1):
        along = (min(edges[k + 1], end) - start) / dt
        report.pressure[k + 1] = first_pressure + (last_pressure - first_pressure) * along
    for w, well in enumerate(inflow.wells):
        first_bhp = well.bhp if new_controls or well.bhp == 0 else report.last_bhp[w]
        report.last_bhp[w] = well.bhp
        rise, kind = water_rise(well), WATER_PRODUCED if well.direction > 0 else WATER_INJECTED
        restraint, flowing = _restraint(well, controls[w]), controls[w].efficiency * (well.rate > 0)
        for k in range(r, last + 1):
            days, lateness = overlap(edges, k, start, end, well.open_share)
            series[OIL, w, k] += (well.oil - rise * lateness) * days
            series[kind, w, k] += (well.water + rise * lateness) * days
            along = (min(edges[k + 1], end) - start) / dt
            bhp = first_bhp + (well.bhp - first_bhp) * along
            closed = along > well.open_share
            series[BHP, w, k] = 0.0 if closed else first_bhp if well.open_share < 1 else bhp
            series[ON_STREAM, w, k] += flowing * days * well.open_share / (edges[k + 1] - edges[k])
            series[RESTRAINT, w, k] = max(series[RESTRAINT, w, k], restraint, _WATER_CUT * closed)
    return last + 1 if edges[last + 1] == end else last


@inlined
def _restraint(well: Struct, control: Struct) -> int:
    if control.target != RATE_TARGET and control.target != BHP_TARGET:
        return 0
    if well.watered_out:
        return _WATER_CUT
    if well.first == well.last:
        return _DECK
    if well.open_share < 1:
        return 0
    if well.rate < well.ceiling:
        return _BHP_LIMIT if control.target == RATE_TARGET else 0
    return 0 if control.target == RATE_TARGET and well.water_part == well.oil_part == 1 else _DECK


@inlined
def water_rise(well: Struct) -> float:
    """Of a producer's water rate through the step, as far as both its rates stay positive."""
    rise, most = (
        (well.oil + well.water) * (well.last_cut - well.first_cut),
        min(well.oil, well.water),
    )
    return min(max(rise, -2 * most), 2 * most)


@inlined
def overlap(edges: Floats, k: int, start: float, end: float, share: float) -> tuple[float, float]:
    """Of report step `k` with the `share` of a solver step for which a well is open.

    Returns the days' worth of the step's mean rate, and how late they lie, from −½ to ½.
    """
    length = share * (end - start)
    low, high = max(edges[k], start), min(edges[k + 1], end if share == 1 else start + length)
    if high <= low:
        return 0.0, 0.0
    return (high - low) / share, (0.5 * (low + high) - start) / length - 0.5
