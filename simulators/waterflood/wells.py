"""Wells within the transport step: what they put into their cells, and what they take.

All that enters a bore, from its cells or from the surface, is mixed and shared among its outlets.
Crossflow is delivered before transport at its cells' first water fractions, and put right after.
"""

import numpy as np

from simulators.waterflood.end_points import curves_at
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
    Fluids,
)
from simulators.waterflood.inflow import Inflow, tightest
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Index, Records, Singles, Struct

# A well may take this much more than the pressure step planned, as when a limit on its oil meets
# a rising water cut. The next step makes up the volume.
_MOST_SCALE = 1.5


@kernel
def inject(inflow: Inflow, controls: Records, state: State, outflow: Singles, dt: float) -> None:
    """Before transport. Adds what the bores will take to their cells' `outflow`."""
    apart()
    links = inflow.links
    for w, well in enumerate(inflow.wells):
        well.scale = 1.0
        if well.first == well.last:
            continue
        water, oil, _, given = intake(well, links, state, state.fraction)
        well.first_cut = water / (water + oil) if water > 0 else 0.0
        if well.direction < 0 and well.rate > 0 and given > 0:
            well.water = well.rate * injected_shrinkage(well, links, state) / given
            well.scale = _scale(well, controls[w], well.water, 0.0)
            well.water *= well.scale
            water += well.water
        outlets = given + (well.rate if well.direction > 0 else 0.0)
        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            if rate > 0:
                outflow[c] += np.float32(rate)
            elif rate < 0:
                state.water[c] -= dt * water * rate / outlets
                state.oil[c] -= dt * oil * rate / outlets


@kernel
def produce(
    inflow: Inflow,
    controls: Records,
    state: State,
    rock: Rock,
    fluids: Fluids,
    fraction: Singles,
    dt: float,
) -> None:
    """After transport: take from the cells at their mean water `fraction` over the step."""
    apart()
    links, shrinkage = inflow.links, state.properties
    for w, well in enumerate(inflow.wells):
        water, oil, taken, given = intake(well, links, state, fraction)
        well.last_cut = 0.0
        if taken == 0:
            continue
        produces = well.direction > 0
        outlets = given + (well.rate if produces else 0.0)
        if outlets == 0:
            continue
        scale = 1.0
        if produces and well.rate > 0:
            share = well.rate / outlets
            scale = well.scale = _scale(well, controls[w], share * water, share * oil)
            well.water, well.oil = scale * share * water, scale * share * oil
        first_water, first_oil, _, _ = intake(well, links, state, state.fraction)
        last_water = last_liquid = 0.0
        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            if rate > 0:
                volume = dt * scale * rate
                state.water[c] -= volume * fraction[c] * shrinkage[WATER_SHRINKAGE, c]
                state.oil[c] -= volume * (1.0 - fraction[c]) * shrinkage[OIL_SHRINKAGE, c]
                last = _last_fraction(state, rock, fluids, c)
                last_water += rate * last * shrinkage[WATER_SHRINKAGE, c]
                last_liquid += rate * (1.0 - last) * shrinkage[OIL_SHRINKAGE, c]
            elif rate < 0:
                state.water[c] -= dt * (scale * water - first_water) * rate / outlets
                state.oil[c] -= dt * (scale * oil - first_oil) * rate / outlets
        well.last_cut = last_water / (last_water + last_liquid)


@kernel
def find_closures(inflow: Inflow, controls: Records) -> bool:
    """Whether any well passed its water-cut limit in this step, which is then to be taken again.

    Such a well is left the volume that it had produced by then, so the day on which it shuts
    moves smoothly with the plan.
    """
    found = False
    for w, well in enumerate(inflow.wells):
        limit = controls[w].max_water_cut
        if well.rate > 0 and max(well.first_cut, well.last_cut) > limit:
            found, well.open_share = True, 0.0
            if well.first_cut < limit:
                well.allowance_slope = -well.rate / (well.last_cut - well.first_cut)
                well.open_share = (limit - well.first_cut) / (well.last_cut - well.first_cut)
            well.allowance = well.open_share * well.rate
            well.watered_out = well.open_share == 0
    return found


@kernel
def forget_closures(inflow: Inflow) -> None:
    """When their step is not taken after all."""
    for well in inflow.wells:
        well.allowance, well.open_share, well.allowance_slope = np.inf, 1.0, 0.0


@kernel
def close(inflow: Inflow) -> None:
    """At the end of a step."""
    for well in inflow.wells:
        well.watered_out |= well.open_share < 1
    forget_closures(inflow)


@kernel
def intake(
    well: Struct, links: Records, state: State, fraction: Singles
) -> tuple[float, float, float, float]:
    """The surface water and oil that a bore takes from its cells; the rates it takes and gives."""
    water = oil = taken = given = 0.0
    for j in range(well.first, well.last):
        c, rate = links[j].slot, max(links[j].rate, 0.0)
        water += rate * fraction[c] * state.properties[WATER_SHRINKAGE, c]
        oil += rate * (1.0 - fraction[c]) * state.properties[OIL_SHRINKAGE, c]
        taken, given = taken + rate, given + rate - links[j].rate
    return water, oil, taken, given


@inlined
def injected_shrinkage(well: Struct, links: Records, state: State) -> float:
    """Of water in the cells that the bore feeds, summed with their rates as weights."""
    total = 0.0
    for j in range(well.first, well.last):
        total -= min(links[j].rate, 0.0) * state.properties[WATER_SHRINKAGE, links[j].slot]
    return total


@inlined
def headroom(well: Struct) -> float:
    """The scale at which a well would meet a bound other than its limits at the surface."""
    return (
        1.0 if well.at_limit else min(min(well.capacity, well.allowance) / well.rate, _MOST_SCALE)
    )


@inlined
def _scale(well: Struct, control: Struct, water: float, oil: float) -> float:
    return min(tightest(well, control, water, oil)[0], headroom(well))


@inlined
def _last_fraction(state: State, rock: Rock, fluids: Fluids, c: Index) -> float:
    """At the saturation that transport has just found."""
    row, sw = np.uint64(state.row[c]), np.float64(state.saturation[c])
    krw, kro, _, _, _, _ = curves_at(fluids, rock.stretch, c, row, sw)
    water, oil = krw * state.properties[WATER_FLUIDITY, c], kro * state.properties[OIL_FLUIDITY, c]
    return water / (water + oil + 1e-30)
