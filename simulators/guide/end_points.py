"""The end points of a block, whose cells may differ in their own and in their tables."""

from collections.abc import Callable

import numpy as np

from simulators.model import Floats
from simulators.reservoir import Curves, EndPoints, Reservoir


def of_cells(reservoir: Reservoir, name: str) -> Floats:
    """One of `EndPoints` for every cell: its own, or else its table's."""
    tables = np.array([_of_table(curves)[name] for curves in reservoir.curves])
    usual = tables[reservoir.cells.saturation_region]
    own = getattr(reservoir.end_points, name, None)
    return usual if own is None else np.where(np.isnan(own), usual, own)


def merged(fine: Reservoir, mean: Callable[[Floats], Floats]) -> EndPoints:
    """Means by pore volume, so that the water and the oil that cannot move stay as they are."""
    given = fine.end_points or EndPoints()
    names = ["swl", "swcr", "sowcr", "swu", "krw", "kro"]
    names += [name for name in ("krwr", "krorw") if getattr(given, name) is not None]
    means = {name: mean(of_cells(fine, name)) for name in names}
    if given.capillary_scale is not None:
        # Each counts by the pressure that it scales. The phases' pressures then stay in balance.
        weights = np.abs(_unscaled_capillary_pressure(fine)) + 1e-9
        means["capillary_scale"] = mean(weights * of_cells(fine, "capillary_scale")) / mean(weights)
    return EndPoints(three_point=given.three_point, **means)


def movable_range(table: Curves) -> tuple[float, float]:
    """The water saturations between which both phases flow."""
    critical = table.sw[table.krw <= 0].max(initial=table.sw[0])
    return critical, max(table.sw[table.kro <= 0].min(initial=table.sw[-1]), critical)


def _of_table(table: Curves) -> dict[str, float]:
    sw, (critical, residual) = table.sw, movable_range(table)
    return {
        "swl": sw[0],
        "swcr": critical,
        "sowcr": 1 - residual,
        "swu": sw[-1],
        "krw": table.krw[-1],
        "krwr": np.interp(residual, sw, table.krw),
        "kro": table.kro[0],
        "krorw": np.interp(critical, sw, table.kro),
        "capillary_scale": 1.0,
    }


def _unscaled_capillary_pressure(reservoir: Reservoir) -> Floats:
    cells, low, high = reservoir.cells, of_cells(reservoir, "swl"), of_cells(reservoir, "swu")
    along = (cells.water_saturation - low) / np.maximum(high - low, 1e-9)
    pressure = np.zeros(len(along))
    for region, table in enumerate(reservoir.curves):
        here = cells.saturation_region == region
        sw = table.sw[0] + along[here] * np.ptp(table.sw)
        pressure[here] = np.interp(sw, table.sw, table.capillary_pressure)
    return pressure
