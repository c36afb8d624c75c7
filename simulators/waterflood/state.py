"""What each cell holds, and what follows from its pressure and saturation."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.end_points import curves_at
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    PORES,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
    Fluids,
)
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.rock import Rock
from simulators.waterflood.vectors import TINY, Index, Indices, Records, Single, Singles, singles

_LEAST = 1e-3  # of a property's reference value, where its law is followed far out of range
_CURVES = np.dtype([(name, "f8") for name in ("sw", "krw", "kro", "pc", "dkrw", "dkro", "dpc")])


class State(NamedTuple):
    pressure: Floats
    # Surface volumes, which are conserved exactly. What does not fit the pore volume is a source
    # in the next pressure step, so errors do not add up.
    water: Floats
    oil: Floats
    # As the last transport step found them:
    saturation: Singles
    row: Indices  # of the saturation tables
    curves: Records  # what `curves_at` last gave, where cells have no rows. Most stay as they are
    # From the pressure, as [property, slot]. `PORES` is the pore volume itself.
    properties: Floats
    slopes: Singles
    # From both, as a step begins:
    water_density: Singles
    oil_density: Singles
    water_mobility: Singles
    oil_mobility: Singles
    fraction: Singles  # water's share of the flow
    capillary_pressure: Singles
    water_slope: Singles  # of the mobilities and the capillary pressure, with saturation
    oil_slope: Singles
    capillary_slope: Singles
    front: Singles  # the square of the last change in `fraction`


def allocate(rock: Rock) -> State:
    """With the pressure and saturation of day 0, from which `fill` works out the rest."""
    slots = len(rock.pressure)
    water, oil = np.zeros((2, slots))
    saturation = rock.saturation.astype(np.float32)
    curves = np.full(slots * (rock.coupled or len(rock.stretch) > 0), np.nan, _CURVES)
    held = rock.pressure.copy(), water, oil, saturation, rock.row.copy(), curves
    return State._make((*held, np.ones((5, slots)), singles(5, slots), *singles(10, slots)))


@kernel
def fill(state: State, mesh: Mesh, rock: Rock) -> None:
    for c in range(mesh.first, mesh.last):
        pores, sw = state.properties[PORES, c], rock.saturation[c]
        state.water[c] = pores * sw * state.properties[WATER_SHRINKAGE, c]
        state.oil[c] = pores * (1.0 - sw) * state.properties[OIL_SHRINKAGE, c]


@kernel
def follow_pressure(state: State, mesh: Mesh, rock: Rock, fluids: Fluids, anew: bool) -> None:
    """Properties that pressure does not change are set only if `anew`."""
    apart()
    pressure = state.pressure
    for run, region in enumerate(rock.run_region):
        start, end = np.uint64(rock.run_start[run]), np.uint64(rock.run_start[run + 1])
        for which in range(5):
            law = fluids.laws[region, which]
            if not (anew or which == PORES or law.slope != 0 or law.last > law.first):
                continue
            values, slopes = state.properties[which], state.slopes[which]
            reference, value, slope, bend = law.pressure, law.value, law.slope, law.bend
            for c in range(start, end):
                rise = pressure[c] - reference
                values[c] = value + rise * (slope + bend * rise)
                slopes[c] = slope + 2.0 * bend * rise
            for k in range(law.first, law.last):
                kink, change = fluids.kinks[k].pressure, fluids.kinks[k].change
                for c in range(start, end):
                    values[c] += change * max(pressure[c] - kink, 0.0)
                    slopes[c] += np.float32(change if pressure[c] > kink else 0.0)
            if bend == 0 and which != PORES:
                for c in range(start, end):
                    values[c] = max(values[c], _LEAST * value)
    pores, slopes = state.properties[PORES], state.slopes[PORES]
    for c in range(mesh.first, mesh.last):
        pores[c] *= mesh.pore_volume[c]
        slopes[c] *= np.float32(mesh.pore_volume[c])


@kernel
def stop_at_kinks(pressure: Floats, before: Floats, rock: Rock, fluids: Fluids) -> None:
    """Take back each cell whose oil has become far more compressible, to just past that point.

    The straight line that took them there stores too little, so they overshoot. From the far side
    the next line would overshoot back, however short the step.
    """
    for run, region in enumerate(rock.run_region):
        law = fluids.laws[region, OIL_SHRINKAGE]
        for kink in fluids.kinks[law.first : law.last]:
            side, stop = kink.steeper, kink.pressure * (1.0 + 1e-9 * kink.steeper)
            for c in range(rock.run_start[run], rock.run_start[run + 1] * (side != 0)):
                if side * (before[c] - kink.pressure) <= 0 < side * (pressure[c] - stop):
                    pressure[c] = stop


@kernel
def follow_saturation(
    state: State, mesh: Mesh, rock: Rock, fluids: Fluids, with_slopes: bool
) -> None:
    """After `follow_pressure`."""
    apart()
    for run in range(len(rock.run_region) * rock.buoyant):
        region = rock.run_region[run]
        water, oil = fluids.densities[region, 0], fluids.densities[region, 1]
        for c in range(np.uint64(rock.run_start[run]), np.uint64(rock.run_start[run + 1])):
            state.water_density[c] = water * state.properties[WATER_SHRINKAGE, c]
            state.oil_density[c] = oil * state.properties[OIL_SHRINKAGE, c]
    water_fluidity, oil_fluidity = state.properties[WATER_FLUIDITY], state.properties[OIL_FLUIDITY]
    # Only transport cell by cell, in a shared table, leaves each cell's row.
    searched = mesh.last if len(state.curves) else mesh.first
    for c in range(mesh.first, searched):
        own, sw = state.curves[c], np.float64(state.saturation[c])
        if own.sw != sw:
            found = curves_at(fluids, rock.stretch, c, np.uint64(state.row[c]), sw)
            own.sw, (own.krw, own.kro, own.pc, own.dkrw, own.dkro, own.dpc) = sw, found
        state.water_mobility[c] = own.krw * water_fluidity[c]
        state.oil_mobility[c] = own.kro * oil_fluidity[c]
        state.water_slope[c] = own.dkrw * water_fluidity[c]
        state.oil_slope[c] = own.dkro * oil_fluidity[c]
        state.capillary_pressure[c], state.capillary_slope[c] = own.pc, own.dpc
    for c in range(searched, mesh.last):
        row = fluids.rows[state.row[c]]
        beyond = state.saturation[c] - row.sw
        along = min(max(beyond, 0.0), row.width)
        state.water_mobility[c] = (row.krw + along * row.dkrw) * water_fluidity[c]
        state.oil_mobility[c] = (row.kro + along * row.dkro) * oil_fluidity[c]
        if with_slopes:
            inside = 1.0 if abs(beyond - along) < 1e-6 else 0.0  # the tables are flat outside
            state.capillary_pressure[c] = row.pc + along * row.dpc
            state.water_slope[c] = inside * row.dkrw * water_fluidity[c]
            state.oil_slope[c] = inside * row.dkro * oil_fluidity[c]
            state.capillary_slope[c] = inside * row.dpc
    for c in range(mesh.first, mesh.last):
        fraction = state.water_mobility[c] / mobility(state, c)
        change = fraction - state.fraction[c]
        state.fraction[c], state.front[c] = fraction, change * change


@inlined
def mobility(state: State, c: Index) -> Single:
    """Of both phases together."""
    return state.water_mobility[c] + state.oil_mobility[c] + TINY


@inlined
def fraction_slope(state: State, c: Index) -> Single:
    share = state.fraction[c]
    rise = state.water_slope[c] - share * (state.water_slope[c] + state.oil_slope[c])
    return rise / mobility(state, c)


@kernel
def property_at(fluids: Fluids, region: int, which: int, pressure: float) -> float:
    law = fluids.laws[region, which]
    rise = pressure - law.pressure
    value = law.value + rise * (law.slope + law.bend * rise)
    for k in range(law.first, law.last):
        value += fluids.kinks[k].change * max(pressure - fluids.kinks[k].pressure, 0.0)
    return value


@inlined
def oil_space(state: State, c: Index) -> float:
    """Never quite 0, so that a compartment of water has a mean pressure too."""
    return state.properties[PORES, c] * max(1.0 - state.saturation[c], 1e-6)


@kernel
def mean_pressure(state: State, mesh: Mesh) -> tuple[float, float]:
    """Weighted by the pore volume that holds oil, which is returned too."""
    apart()
    space = weighted = other_space = other_weighted = 0.0  # two sums each, so that neither waits
    for pair in range((mesh.last - mesh.first + ONE) >> ONE):
        c = mesh.first + pair + pair
        here, beside = oil_space(state, c), oil_space(state, c + ONE) * (c + ONE < mesh.last)
        space, other_space = space + here, other_space + beside
        weighted += here * state.pressure[c]
        other_weighted += beside * state.pressure[c + ONE]
    return (weighted + other_weighted) / (space + other_space), space + other_space
