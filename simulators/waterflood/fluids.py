"""Fluid and rock properties in the form that the kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Ints
from simulators.reservoir import Curves, Liquid, Pvt
from simulators.waterflood.vectors import Records

# What pressure changes. A shrinkage is 1/B, and a fluidity 1/μ.
PORES, WATER_SHRINKAGE, OIL_SHRINKAGE, WATER_FLUIDITY, OIL_FLUIDITY = range(5)

# A parabola about `pressure`, whose slope changes at each of the kinks from `first` to `last`.
_LAW = np.dtype(
    [(name, "f8") for name in ("pressure", "value", "slope", "bend")]
    + [("first", "u4"), ("last", "u4")]
)
# At a sharp kink, such as a bubble point, `steeper` is 1 or -1 for the side with the steep slope.
_KINK = np.dtype([("pressure", "f8"), ("change", "f8"), ("steeper", "f8")])
_SHARP = 3.0  # the ratio of the slopes
# A row of SWOF, and the slopes over the `width` up to the next.
_ROW = np.dtype(
    [(name, "f8") for name in ("sw", "width", "krw", "kro", "pc", "dkrw", "dkro", "dpc")]
)
_MOST_SAG = 2e-3  # of 1/μ, between two rows


class Fluids(NamedTuple):
    laws: Records  # [PVT region, property]
    kinks: Records
    densities: Floats  # [PVT region, water or oil], at the surface
    rows: Records  # `table_size` for each saturation region, filled up with its last
    table_size: int  # a power of 2, for bisection


class Extremes(NamedTuple):
    """Of one region's curves at given viscosities. They bound what a step may do."""

    driest: float  # the saturations between which both phases move
    wettest: float
    steepest: float  # slope of water's share of the flow
    # How fast a counter-current flow changes with saturation, for a transmissibility of 1:
    buoyant: float  # under one unit of pressure
    capillary: float
    mobility: float  # the largest of λw·λo / (λw + λo) between any two cells
    suction: float  # the capillary pressure midway


def tabulate(pvt: Sequence[Pvt], curves: Sequence[Curves]) -> Fluids:
    kinks: list[tuple] = []
    laws = []
    for region in pvt:
        water, oil = _liquid_laws(region.water, kinks), _liquid_laws(region.oil, kinks)
        pores = _growth(region.rock_pressure, 1.0, region.rock_compressibility)
        laws.append([pores, water[0], oil[0], water[1], oil[1]])
    size = 1 << max(max(len(table.sw) for table in curves) - 2, 0).bit_length()
    return Fluids(
        np.array(laws, _LAW),
        np.array(kinks, _KINK),
        np.array([[region.water.density, region.oil.density] for region in pvt], float),
        np.concatenate([_rows(table, size) for table in curves]),
        size,
    )


def evaluate(fluids: Fluids, region: int, which: int, pressure: Floats) -> tuple[Floats, Floats]:
    """A property and its slope with pressure, outside the kernels."""
    reference, value, slope, bend, first, last = fluids.laws[region, which].item()
    rise = pressure - reference
    value, slope = value + rise * (slope + bend * rise), slope + 2 * bend * rise
    for kink, change, _ in fluids.kinks[first:last].tolist():
        value = value + change * np.maximum(pressure - kink, 0)
        slope = slope + change * (pressure > kink)
    return value, slope


def has_sharp_kink(fluids: Fluids, regions: Ints) -> bool:
    """Whether the oil's compressibility jumps in any of these."""
    laws = fluids.laws[regions, OIL_SHRINKAGE]
    return any(fluids.kinks["steeper"][law["first"] : law["last"]].any() for law in laws)


def extremes(curves: Curves, water_fluidity: float, oil_fluidity: float) -> Extremes:
    # Within a row, water's share is steepest at one end, so the rows themselves show it.
    sw, pc = curves.sw, curves.capillary_pressure
    water, oil = curves.krw * water_fluidity, _never_both_still(curves) * oil_fluidity
    water_slope, oil_slope = np.diff(water) / np.diff(sw), np.diff(oil) / np.diff(sw)
    total = water + oil
    turn = np.abs(water_slope * oil[:-1] - oil_slope * water[:-1])
    steepest = np.max(turn / np.minimum(total[:-1], total[1:]) ** 2, initial=1.0)

    tiny = 1e-30
    buoyant = np.abs(water_slope) * (oil.max() / (water[:-1] + oil.max() + tiny)) ** 2
    buoyant += np.abs(oil_slope) * (water.max() / (oil[1:] + water.max() + tiny)) ** 2
    some = np.unique(np.linspace(0, len(sw) - 1, 64).astype(int))  # bounds the count of pairs
    dry, wet = (some[side] for side in np.triu_indices(len(some), 1))
    both = water[wet] * oil[dry] / (water[wet] + oil[dry] + tiny)
    capillary = both * np.abs(pc[dry] - pc[wet]) / (sw[wet] - sw[dry])
    driest, wettest = sw[curves.krw == 0].max(initial=0.0), sw[curves.kro == 0].min(initial=1.0)
    return Extremes(
        driest,
        wettest,
        float(steepest),
        float(buoyant.max(initial=0.0)),
        float(capillary.max(initial=0.0)),
        float(both.max(initial=0.0)),
        float(np.interp((driest + wettest) / 2, sw, pc)),
    )


def _growth(pressure: float, value: float, compressibility: float) -> tuple:
    """By the factor 1 + X + X²/2, where X is the compressibility times the rise in pressure."""
    return pressure, value, value * compressibility, value * compressibility**2 / 2, 0, 0


def _liquid_laws(liquid: Liquid, kinks: list[tuple]) -> list[tuple]:
    """Its shrinkage and fluidity. A table goes on beyond its ends."""
    pressure, columns = liquid.pressure, (1 / liquid.volume_factor, 1 / liquid.viscosity)
    if len(pressure) == 1:
        rates = liquid.compressibility, -liquid.viscosibility
        return [_growth(pressure[0], v[0], rate) for v, rate in zip(columns, rates, strict=True)]
    laws = []
    for rows, values in ((pressure, columns[0]), _fluidities(pressure, *columns)):
        slopes, first = np.diff(values) / np.diff(rows), len(kinks)
        below, above = np.abs(slopes[:-1]), np.abs(slopes[1:])
        steeper = 1.0 * (above > _SHARP * below) - (below > _SHARP * above)
        kinks.extend(zip(rows[1:-1], np.diff(slopes), steeper, strict=True))
        laws.append((rows[0], values[0], slopes[0], 0.0, first, len(kinks)))
    return laws


def _fluidities(pressure: Floats, shrinkage: Floats, fluidity: Floats) -> tuple[Floats, Floats]:
    """Flow takes 1/B and 1/(B·μ) as linear. Rows are added until 1/μ is linear between them too."""
    sag = np.abs(np.diff(np.log(shrinkage)) * np.diff(np.log(fluidity))) / 4
    pieces = (1 + np.sqrt(sag / _MOST_SAG)).astype(int)
    rows = np.interp(np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), pressure)
    product = np.interp(rows, pressure, shrinkage * fluidity)
    return rows, product / np.interp(rows, pressure, shrinkage)


def _rows(curves: Curves, size: int) -> Records:
    rows = np.zeros(size, _ROW)
    at = np.minimum(np.arange(size + 1), len(curves.sw) - 1)
    rows["sw"], rows["width"] = curves.sw[at[:-1]], np.diff(curves.sw[at])
    columns = {"krw": curves.krw, "kro": _never_both_still(curves), "pc": curves.capillary_pressure}
    for name, values in columns.items():
        rows[name] = values[at[:-1]]
        np.divide(np.diff(values[at]), rows["width"], out=rows["d" + name], where=rows["width"] > 0)
    return rows


def _never_both_still(curves: Curves) -> Floats:
    """kro, kept above 0 where krw is 0, so that water's share of the flow is defined."""
    return np.where(curves.krw + curves.kro > 0, curves.kro, 1e-6)
