"""Wells within the pressure step: their rates as a function of their cells' pressures.

A link flows `conductance × (its cell's pressure − head − BHP)` into the bore. The BHP stays at its
limit unless the well as a whole would then flow backwards, or faster than its `ceiling`.
"""

from typing import NamedTuple

import numpy as np

from simulators.waterflood.compartments import Links
from simulators.waterflood.fluids import OIL_SHRINKAGE, WATER_SHRINKAGE, Fluids
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.state import State, property_at
from simulators.waterflood.vectors import Index, Records, Single, Singles, Struct

# Rates are in reservoir volume per day, and allow for the time that a well is off stream.
WELL = np.dtype(
    [
        ("direction", "f8"),
        ("limit", "f8"),  # BHP
        ("ceiling", "f8"),
        ("water_part", "f8"),  # what a surface unit counts towards the limit that sets the ceiling
        ("oil_part", "f8"),
        ("rate", "f8"),  # positive for both kinds of well
        ("capacity", "f8"),  # its rate if it went to its BHP limit
        ("slope", "f8"),  # the sum over its links
        ("bhp", "f8"),
        # Reservoir volume per surface volume, at the compartment's mean pressure:
        ("water_factor", "f8"),
        ("oil_factor", "f8"),
        # In the step in which its water cut shuts it, and else infinite, 1 and 0:
        ("allowance", "f8"),  # the rate that gives the volume which is left to it
        ("open_share", "f8"),  # of the step
        ("allowance_slope", "f8"),  # with the water cut
        # What transport found:
        ("scale", "f8"),  # on its rate, to keep the limits at the surface exactly
        ("water", "f8"),  # surface rates, as means over the step
        ("oil", "f8"),
        ("first_cut", "f8"),  # its water cut as the step begins and ends
        ("last_cut", "f8"),
        ("first", "u4"),  # its links; none while it is shut
        ("last", "u4"),
        ("crossflow", "?"),
        ("at_limit", "?"),
        ("watered_out", "?"),
    ],
    align=True,
)
LINK = np.dtype(
    [
        ("conductance", "f8"),
        ("head", "f8"),  # of the fluid in the bore, from the BHP's depth down to the link
        ("weight", "f8"),  # its expected share of the well's rate
        ("pressure", "f8"),  # the cell's, less the head
        ("move", "f8"),  # of the cell's pressure, along the solver's direction
        ("rate", "f8"),  # positive into the bore
        ("slope", "f8"),  # the conductance, or 0 while it may not flow
        ("counted_rate", "f8"),  # those that the solver's residual and matrix hold
        ("counted_slope", "f8"),
        ("slot", "u8"),
    ]
)
_IDLE = 1e-3  # bar or psi: the drawdown that weighs a link which did not flow in the last step


class Inflow(NamedTuple):
    wells: Records
    links: Records


def allocate(wells: int, links: Links) -> Inflow:
    inflow = Inflow(np.zeros(wells, WELL), np.zeros(len(links.slot), LINK))
    inflow.wells["allowance"], inflow.wells["open_share"] = np.inf, 1.0
    inflow.links["slot"] = links.slot
    return inflow


@kernel
def connect(
    inflow: Inflow,
    controls: Records,
    fixed: Links,
    state: State,
    mesh: Mesh,
    fluids: Fluids,
    mobility: Singles,
    mean_pressure: float,
) -> None:
    """Set up the wells for a step."""
    apart()
    links = inflow.links
    for w, well in enumerate(inflow.wells):
        control = controls[w]
        well.direction, well.limit = control.direction, control.bhp_limit
        well.crossflow = control.crossflow and control.last - control.first > 1
        well.first = control.first
        well.last = control.first if control.shut or well.watered_out else control.last
        well.rate = well.slope = well.bhp = well.water = well.oil = 0.0
        if well.first == well.last:
            continue
        total = 0.0
        for j in range(well.first, well.last):
            link = links[j]
            link.conductance = control.efficiency * fixed.factor[j] * mobility[link.slot] + 1e-30
            link.weight = max(well.direction * link.rate, 0.0) + _IDLE * link.conductance
            link.counted_rate = link.counted_slope = link.move = 0.0
            total += link.weight
        water = oil = 0.0
        for j in range(well.first, well.last):
            link = links[j]
            link.weight /= total
            fraction = state.fraction[link.slot] if well.direction > 0 else 1.0
            water += link.weight * fraction * state.properties[WATER_SHRINKAGE, link.slot]
            oil += link.weight * (1.0 - fraction) * state.properties[OIL_SHRINKAGE, link.slot]
        if control.reservoir_rate < np.inf:
            region = fixed.region[well.first]
            well.water_factor = 1.0 / property_at(fluids, region, WATER_SHRINKAGE, mean_pressure)
            well.oil_factor = 1.0 / property_at(fluids, region, OIL_SHRINKAGE, mean_pressure)
        most, well.water_part, well.oil_part = tightest(well, control, water, oil)
        well.ceiling = min(most, well.allowance)
        set_heads(well, links, control.depth, state, mesh)


@kernel
def tightest(well: Struct, control: Struct, water: float, oil: float) -> tuple[float, float, float]:
    """How many times these surface rates the well's limits allow.

    Also what a unit of water, and one of oil, counts towards the limit that decides it.
    """
    most, water_part, oil_part = np.inf, 0.0, 0.0
    for limit, for_water, for_oil in (
        (control.liquid_rate, 1.0, 1.0),
        (control.water_rate, 1.0, 0.0),
        (control.oil_rate, 0.0, 1.0),
        (control.reservoir_rate, well.water_factor, well.oil_factor),
    ):
        counted = for_water * water + for_oil * oil
        if counted > 0 and control.efficiency * limit < most * counted:
            most, water_part, oil_part = control.efficiency * limit / counted, for_water, for_oil
    return most, water_part, oil_part


@kernel
def set_heads(well: Struct, links: Records, depth: float, state: State, mesh: Mesh) -> None:
    """Above each link, a producer's bore holds the mix of that link and all beyond it."""
    weight = total = 0.0
    for j in range(np.int64(well.last) - 1, np.int64(well.first) - 1, -1):
        link, c = links[j], links[j].slot
        density = mix_density(state, c) if well.direction > 0 else state.water_density[c]
        weight, total = weight + link.conductance * density, total + link.conductance
        link.head = weight / total  # its density, for now
    head = 0.0
    for j in range(well.first, well.last):
        link = links[j]
        head += link.head * (mesh.depth[link.slot] - depth)
        link.head, depth = head, mesh.depth[link.slot]


@inlined
def mix_density(state: State, c: Index) -> Single:
    """Of what flows out of a cell."""
    oil = state.oil_density[c]
    return oil + state.fraction[c] * (state.water_density[c] - oil)


@inlined
def _balance(well: Struct, links: Records, step: float) -> None:
    """Find the well's BHP and its links' rates, `step` along the solver's direction."""
    direction = well.direction
    well.capacity = 0.0
    for j in range(well.first, well.last):
        link = links[j]
        drawdown = direction * (link.pressure + step * link.move - well.limit)
        link.slope = link.conductance if well.crossflow or drawdown > 0 else 0.0
        link.rate = 0.0
        well.capacity += link.slope * drawdown
    # Without crossflow, backing off the limit closes links, which backs it off further.
    closing = True
    while closing:
        slope = pull = 0.0
        origin = links[well.first].pressure + step * links[well.first].move
        for j in range(well.first, well.last):
            slope += links[j].slope
            pull += links[j].slope * (links[j].pressure + step * links[j].move - origin)
        if slope == 0:
            well.rate, well.slope, well.at_limit, well.bhp = 0.0, 0.0, False, origin
            return
        mean = pull / slope
        at_limit = direction * slope * (origin + mean - well.limit)
        well.rate, well.slope = min(max(at_limit, 0.0), well.ceiling), slope
        well.at_limit = 0 < at_limit < well.ceiling
        drawdown = direction * well.rate / slope
        well.bhp = origin + mean - drawdown
        closing = False
        for j in range(well.first, well.last):
            link = links[j]
            link.rate = link.slope * (link.pressure + step * link.move - origin - mean + drawdown)
            if not well.crossflow and direction * link.rate < 0:
                link.slope, link.rate, closing = 0.0, 0.0, True


@kernel
def balance(inflow: Inflow, step: float) -> tuple[float, float]:
    """Balance all wells. Returns the change of their outflow along the direction, and its slope."""
    apart()
    links = inflow.links
    change = curvature = 0.0
    for well in inflow.wells:
        if well.first == well.last:
            continue
        _balance(well, links, step)
        shift = bore_shift(well, links)
        for j in range(well.first, well.last):
            link = links[j]
            change += link.move * (link.rate - link.counted_rate)
            curvature += link.slope * (link.move - shift) ** 2
    return change, curvature


@inlined
def bore_shift(well: Struct, links: Records) -> float:
    """How far the BHP follows its cells' `move`."""
    if well.at_limit or well.slope == 0:
        return 0.0
    pull = 0.0
    for j in range(well.first, well.last):
        pull += links[j].slope * links[j].move
    return pull / well.slope


@inlined
def coupling(well: Struct, link: Struct) -> float:
    """A link's part in the pressure matrix. A well's only link has none while its rate is fixed."""
    return link.slope if well.at_limit or link.slope < well.slope else 0.0
