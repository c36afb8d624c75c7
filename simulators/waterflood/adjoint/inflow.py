"""Wells within the pressure step, backwards: from their links' rates to their targets.

`slopes` is by well, with respect to its target in the step in hand.
"""

from simulators.model import Floats
from simulators.waterflood.adjoint.state import Worth
from simulators.waterflood.adjoint.transport import StreamWorths
from simulators.waterflood.adjoint.wells import cut_slope
from simulators.waterflood.compartments import Links
from simulators.waterflood.controls import BHP_TARGET, RATE_TARGET, ZERO_RATE
from simulators.waterflood.fluids import OIL_SHRINKAGE, WATER_SHRINKAGE
from simulators.waterflood.inflow import Inflow, mix_density, set_heads
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.state import State, mobility
from simulators.waterflood.vectors import Records, Struct
from simulators.waterflood.wells import intake


@kernel
def weigh_pressures(worth: Worth, inflow: Inflow) -> None:
    apart()
    links = inflow.links
    for well in inflow.wells:
        whole = _of_whole(worth, well, links)
        for j in range(well.first, well.last):
            worth.pressure[links[j].slot] += links[j].slope * (worth.rate[j] - whole)


@inlined
def _of_whole(worth: Worth, well: Struct, links: Records) -> float:
    """The worth of a fixed rate, which the links share by their conductances."""
    if well.at_limit or well.slope == 0:
        return 0.0
    total = 0.0
    for j in range(well.first, well.last):
        total += links[j].slope * worth.rate[j]
    return total / well.slope


@kernel
def weigh_controls(
    worth: Worth,
    slopes: Floats,
    prices: Records,
    inflow: Inflow,
    controls: Records,
    mesh: Mesh,
    start: State,
) -> None:
    """After the pressure solve."""
    apart()
    links = inflow.links
    for w, well in enumerate(inflow.wells):
        if well.slope == 0:
            continue
        control, of_cut = controls[w], prices[w].first_cut
        for j in range(well.first, well.last):
            worth.rate[j] -= worth.volume[links[j].slot]
        whole, of_bhp = _of_whole(worth, well, links), 0.0
        for j in range(well.first, well.last):
            worth.rate[j] -= whole
            worth.mobility[links[j].slot] += worth.rate[j] * links[j].rate
            of_bhp -= worth.rate[j] * links[j].slope
        if well.at_limit:
            slopes[w] += of_bhp if control.target == BHP_TARGET else 0.0
        elif well.rate > 0 and well.ceiling == well.allowance:
            # The cut depends on the links' shares too, which only the step before can still weigh.
            prices[w].closing_cut = whole * well.allowance_slope
        elif well.rate > 0:
            of_limit = well.direction * whole * well.rate
            _weigh_mix(worth, well, links, start, of_limit)
            if control.target == RATE_TARGET and well.water_part == well.oil_part == 1:
                slopes[w] += of_limit / control.liquid_rate
        if well.direction > 0:
            _weigh_heads(worth, well, links, control.depth, mesh, start, of_bhp)
        if of_cut != 0:
            water, oil, _, _ = intake(well, links, start, start.fraction)
            for j in range(well.first, well.last):
                slope = cut_slope(well.first_cut, links[j], start) / (water + oil)
                worth.fraction[links[j].slot] += of_cut * slope


@inlined
def _weigh_mix(worth: Worth, well: Struct, links: Records, state: State, of_limit: float) -> None:
    """The ceiling is the limit over what a reservoir volume of the well's mix counts towards it."""
    counted = 0.0
    for j in range(well.first, well.last):
        c, share = links[j].slot, state.fraction[links[j].slot] if well.direction > 0 else 1.0
        water = well.water_part * share * state.properties[WATER_SHRINKAGE, c]
        oil = well.oil_part * (1.0 - share) * state.properties[OIL_SHRINKAGE, c]
        counted += links[j].weight * (water + oil)
    for j in range(well.first, well.last):
        c, share = links[j].slot, state.fraction[links[j].slot] if well.direction > 0 else 1.0
        part = -of_limit * links[j].weight / counted
        water, oil = part * well.water_part, part * well.oil_part
        worth.pressure[c] += water * share * state.slopes[WATER_SHRINKAGE, c]
        worth.pressure[c] += oil * (1.0 - share) * state.slopes[OIL_SHRINKAGE, c]
        if well.direction > 0:
            worth.fraction[c] += water * state.properties[WATER_SHRINKAGE, c]
            worth.fraction[c] -= oil * state.properties[OIL_SHRINKAGE, c]


@inlined
def _weigh_heads(
    worth: Worth,
    well: Struct,
    links: Records,
    depth: float,
    mesh: Mesh,
    state: State,
    beyond: float,
) -> None:
    """Water makes the bore's fluid heavier. `beyond` is the worth of raising every link's head."""
    total = weight = of_density = of_total = 0.0
    for j in range(well.first, well.last):
        total += links[j].conductance
        weight += links[j].conductance * mix_density(state, links[j].slot)
    least = 1e-9 * total  # of what is left after subtracting, less is rounding
    for j in range(well.first, well.last):
        link, c = links[j], links[j].slot
        if total > least:
            part = beyond * (mesh.depth[c] - depth) / total
            of_density, of_total = of_density + part, of_total - part * weight / total
        density, contrast = mix_density(state, c), state.water_density[c] - state.oil_density[c]
        worth.fraction[c] += link.conductance * of_density * contrast
        worth.mobility[c] += link.conductance * (of_density * density + of_total)
        beyond, depth = beyond + worth.rate[j] * link.slope, mesh.depth[c]
        total, weight = total - link.conductance, weight - link.conductance * density


@kernel
def weigh_openings(
    worth: Worth,
    slopes: Floats,
    streams: StreamWorths,
    prices: Records,
    inflow: Inflow,
    controls: Records,
    fixed: Links,
    mesh: Mesh,
    start: State,
    dt: float,
) -> None:
    """What a first small rate would bring in each well that a target of 0 has shut.

    It is shared among the links by their conductances. `worth` is that of the step's start.
    """
    apart()
    links = inflow.links
    for w, well in enumerate(inflow.wells):
        control = controls[w]
        if control.target != ZERO_RATE or well.watered_out:
            continue
        well.first, well.last = control.first, control.last
        for j in range(well.first, well.last):
            links[j].conductance = fixed.factor[j] * mobility(start, links[j].slot) + 1e-30
        set_heads(well, links, control.depth, start, mesh)
        water = oil = gain = capacity = 0.0
        for j in range(well.first, well.last):
            link, c = links[j], links[j].slot
            drawdown = well.direction * (start.pressure[c] - link.head - control.bhp_limit)
            capacity += link.conductance * (drawdown if control.crossflow else max(drawdown, 0.0))
            share = streams.fraction[c] if well.direction > 0 else 1.0
            wet = link.conductance * share * streams.water_shrinkage[c]
            dry = link.conductance * (1.0 - share) * streams.oil_shrinkage[c]
            gain += wet * (prices[w].water - well.direction * worth.water[c])
            gain += dry * (prices[w].oil - worth.oil[c])
            water, oil = water + wet, oil + dry
        if capacity > 0 and water <= control.max_water_cut * (water + oil):
            slopes[w] += dt * control.efficiency * gain / (water + oil)
