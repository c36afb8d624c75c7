"""The worth of what each cell holds, and of what follows from its pressure and saturation."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.faces import LEAST_GROWTH, MOST_GROWTH
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    PORES,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
)
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.state import State, fraction_slope, mean_pressure, mobility, oil_space
from simulators.waterflood.vectors import NIL, UNIT, Index, Single, Singles, singles


class Worth(NamedTuple):
    """By slot, but for the last four."""

    water: Singles  # of a surface volume
    oil: Singles
    saturation: Singles
    pressure: Singles
    fraction: Singles  # water's share of the flow, as the step begins
    mean_fraction: Singles  # and over the step
    outflow: Singles
    volume: Singles  # of a rate that is added to the pressure equation
    # Of a relative rise:
    mobility: Singles  # in that at the middle of the step,
    growth: Singles  # in both phases' alike,
    earlier_mobility: Singles  # and in that from which the next step looks ahead
    flux: Singles  # by face
    near: Singles  # by face, for `collect`
    far: Singles
    rate: Floats  # by link


def allocate(mesh: Mesh, links: int) -> Worth:
    by_slot, by_face = singles(11, len(mesh.pore_volume)), singles(3, len(mesh.transmissibility))
    return Worth._make((*by_slot, *by_face, np.zeros(links)))


@inlined
def relative_slope(state: State, which: int, c: Index) -> Single:
    """Of a property with pressure."""
    return state.slopes[which, c] / np.float32(state.properties[which, c])


@inlined
def fraction_drift(state: State, c: Index) -> Single:
    """The slope of water's share with pressure, which changes the viscosities."""
    contrast = relative_slope(state, WATER_FLUIDITY, c) - relative_slope(state, OIL_FLUIDITY, c)
    return state.fraction[c] * (UNIT - state.fraction[c]) * contrast


@kernel
def spread_mean_pressure(worth: Worth, state: State, mesh: Mesh, of_mean: float) -> None:
    apart()
    mean, space = mean_pressure(state, mesh)
    share = of_mean / space
    for c in range(mesh.first, mesh.last):
        worth.pressure[c] += np.float32(share * oil_space(state, c))
        above = state.pressure[c] - mean
        worth.saturation[c] -= np.float32(share * state.properties[PORES, c] * above)


@kernel
def hand_back(
    worth: Worth,
    start: State,
    properties: Floats,
    mesh: Mesh,
    growth: Singles,
    lead: float,
    dt: float,
) -> None:
    """Put the worth of all that a step took from its first state on that state itself.

    `properties` are those with which the pressure step weighed each cell's volumes.
    """
    apart()
    per_day = np.float32(1.0 / dt)
    for c in range(mesh.first, mesh.last):
        volume = worth.volume[c] * per_day
        worth.water[c] += volume / np.float32(properties[WATER_SHRINKAGE, c])
        worth.oil[c] += volume / np.float32(properties[OIL_SHRINKAGE, c])
    for c in range(mesh.first, mesh.last):
        scale = worth.growth[c] + worth.mobility[c]
        free = (growth[c] > LEAST_GROWTH) & (growth[c] < MOST_GROWTH)
        ahead = scale * (np.float32(lead) + UNIT - growth[c]) / growth[c] if free else NIL
        total = worth.mobility[c] + ahead + worth.earlier_mobility[c]
        stiffening = (start.water_slope[c] + start.oil_slope[c]) / mobility(start, c)
        worth.saturation[c] += total * stiffening + worth.fraction[c] * fraction_slope(start, c)
        water = relative_slope(start, WATER_FLUIDITY, c)
        oil = relative_slope(start, OIL_FLUIDITY, c)
        worth.pressure[c] += scale * (oil + start.fraction[c] * (water - oil))
        worth.pressure[c] += worth.fraction[c] * fraction_drift(start, c)
        worth.earlier_mobility[c] = -ahead
        worth.fraction[c] = worth.growth[c] = worth.mobility[c] = NIL
