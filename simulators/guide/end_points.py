"""Curves whose end points vary from cell to cell, as a few dozen tables.

They vary under ENDSCALE, and where coarsening has mixed rock types.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulators.model import Floats
from simulators.reservoir import Curves, Reservoir

NAMES = ("SWL", "SWCR", "SOWCR", "KRW", "KRO")
_MOST_TABLES = 64
_FINEST = 0.005  # cells whose end points round alike to this share a table
_KR_WEIGHT = 0.2  # beside a saturation, in that rounding


def of_tables(curves: Sequence[Curves]) -> Floats:
    """`[NAMES, saturation region]`."""
    return np.array(
        [
            [
                c.sw[0],
                c.sw[c.krw == 0].max(initial=c.sw[0]),
                1 - c.sw[c.kro == 0].min(initial=c.sw[-1]),
                c.krw.max(),
                c.kro.max(),
            ]
            for c in curves
        ]
    ).T


def of_cells(reservoir: Reservoir) -> Floats:
    """The deck's where it gives them."""
    region = reservoir.cells.saturation_region
    tables = of_tables(reservoir.curves)
    points = tables[:, region]
    # A curve is scaled as a whole, by its value where the other phase stops if that is given.
    residual = np.array(
        [
            [np.interp(1 - sowcr, c.sw, c.krw), np.interp(swcr, c.sw, c.kro)]
            for c, swcr, sowcr in zip(reservoir.curves, tables[1], tables[2], strict=True)
        ]
    ).T
    to_peak = (tables[3:] / np.maximum(residual, 1e-9))[:, region]
    for row, name, factor in (
        *((row, name, 1.0) for row, name in enumerate(NAMES)),
        (3, "KRWR", to_peak[0]),
        (4, "KRORW", to_peak[1]),
    ):
        if (own := getattr(reservoir.end_points, name.lower(), None)) is not None:
            np.copyto(points[row], own * factor, where=own >= 0)
    return points


def with_scaled_curves(reservoir: Reservoir, points: Floats, three_point: bool) -> Reservoir:
    cells, tables = reservoir.cells, of_tables(reservoir.curves)
    region = cells.saturation_region
    shift = points - tables[:, region]
    shift[3:] *= _KR_WEIGHT
    if np.abs(shift).max() < _FINEST / 2:
        return reservoir
    step = _FINEST
    while True:
        group = region
        for row in np.rint(shift / step).astype(np.intp):
            key = group * (np.ptp(row) + 1) + row - row.min()
            _, first, group = np.unique(key, return_index=True, return_inverse=True)
        if len(first) <= max(_MOST_TABLES, 2 * len(reservoir.curves)):
            break
        step *= 1.5
    pores = np.bincount(group, cells.pore_volume)
    means = np.array([np.bincount(group, cells.pore_volume * row) for row in points]) / pores
    curves = tuple(
        scaled(reservoir.curves[own], tables[:, own], mean, three_point)
        for own, mean in zip(region[first], means.T, strict=True)
    )
    # Water that could not move in its own cell must not move under the shared table.
    sw = cells.water_saturation
    sw = np.where(sw <= points[1] + 1e-6, np.minimum(sw, means[1, group]), sw)
    cells = replace(cells, saturation_region=group, water_saturation=sw)
    return replace(reservoir, cells=cells, curves=curves)


def scaled(curves: Curves, old: Floats, new: Floats, three_point: bool) -> Curves:
    """Each curve is stretched between its own end points."""
    # Connate water, critical water, the water at residual oil, and the table's end.
    before, after = (
        np.maximum.accumulate([*ends[:2], 1 - ends[2], curves.sw[-1]]) for ends in (old, new)
    )
    anchors = ([1, 2, 3], [0, 1, 2], [0, 3]) if three_point else ([1, 3], [0, 2], [0, 3])
    moved = [np.interp(curves.sw, before[a], after[a]) for a in anchors]
    sw = np.unique(np.concatenate([*moved[:2], after]).round(6))
    columns = curves.krw, curves.kro, curves.capillary_pressure
    krw, kro, capillary = (
        np.interp(np.interp(sw, after[a].round(6), before[a]), curves.sw, column)
        for a, column in zip(anchors, columns, strict=True)
    )
    water, oil = new[3:] / np.maximum(old[3:], 1e-9)
    return Curves(sw, krw * water, kro * oil, capillary)
