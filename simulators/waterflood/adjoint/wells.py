"""Wells within the transport step, backwards: the worth of their links' rates and of their limits.

`slopes` is by well, with respect to its target in the step in hand.
"""

import numpy as np

from simulators.model import Floats
from simulators.waterflood.adjoint.state import Worth
from simulators.waterflood.adjoint.transport import StreamWorths
from simulators.waterflood.controls import RATE_TARGET
from simulators.waterflood.fluids import OIL_SHRINKAGE, WATER_SHRINKAGE
from simulators.waterflood.inflow import Inflow, tightest
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.state import State, fraction_slope
from simulators.waterflood.vectors import Records, Struct
from simulators.waterflood.wells import injected_shrinkage, intake

_BOUND = 1 + 1e-9  # a limit that allows no more than this many times a rate has set that rate


@kernel
def weigh_volumes(
    worth: Worth,
    slopes: Floats,
    streams: StreamWorths,
    prices: Records,
    inflow: Inflow,
    controls: Records,
    end: State,
    dt: float,
) -> None:
    """Through what each bore moves among its cells and the surface. Before σ is known."""
    apart()
    links = inflow.links
    for w, well in enumerate(inflow.wells):
        price, control, produces = prices[w], controls[w], well.direction > 0
        closing_cut, price.closing_cut = price.closing_cut, 0.0
        for j in range(well.first, well.last):
            worth.rate[j] = 0.0
        water, oil, _, given = intake(well, links, end, streams.fraction)
        lifted = well.rate if produces else 0.0
        outlets = given + lifted
        if outlets == 0:
            continue
        # The bore's contents, and the mean worth that its outlets put on each phase.
        scale, injected = (well.scale, 0.0) if produces else (1.0, well.water)
        held_water, held_oil = scale * water + injected, scale * oil
        of_water, of_oil, taken = lifted * price.water, lifted * price.oil, 0.0
        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            if rate < 0:
                of_water, of_oil = of_water - rate * worth.water[c], of_oil - rate * worth.oil[c]
            else:
                wet = streams.fraction[c] * streams.water_shrinkage[c] * worth.water[c]
                dry = (1.0 - streams.fraction[c]) * streams.oil_shrinkage[c] * worth.oil[c]
                taken += rate * (wet + dry)
        of_water, of_oil = of_water / outlets, of_oil / outlets

        # The worth of the well's rate, of each outlet's, and of a relative rise in its limit.
        most, water_part, oil_part = tightest(well, control, well.water, well.oil)
        bound = well.rate > 0 and most < _BOUND
        of_rate = of_outlet = of_limit = of_shrinkage = counted = 0.0
        if produces:
            gain = held_water * (price.water - of_water) + held_oil * (price.oil - of_oil)
            of_rate = dt * gain / outlets
            if bound:
                of_limit = dt * scale * (water * of_water + oil * of_oil - taken)
                of_outlet = of_limit / outlets
                of_rate += of_outlet - of_limit / well.rate
                counted = of_limit / (water_part * water + oil_part * oil)
        elif bound:
            of_limit = dt * (of_water + price.water) * injected
        elif well.rate > 0:
            of_rate = dt * (of_water + price.water) * injected / well.rate
            of_shrinkage = of_rate * well.rate / injected_shrinkage(well, links, end)
        if control.target == RATE_TARGET and water_part == oil_part == 1:
            slopes[w] += of_limit / control.liquid_rate

        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            more_water, more_oil = of_water - worth.water[c], of_oil - worth.oil[c]
            worth.rate[j] = well.direction * of_rate
            if rate < 0 or (rate == 0 and not produces):
                moved = held_water * more_water + held_oil * more_oil
                worth.rate[j] += dt * moved / outlets - of_outlet
                worth.pressure[c] -= of_shrinkage * rate * end.slopes[WATER_SHRINKAGE, c]
                continue
            share = streams.fraction[c]
            wet = dt * scale * more_water - counted * water_part
            dry = dt * scale * more_oil - counted * oil_part
            by_water, by_oil = wet * streams.water_shrinkage[c], dry * streams.oil_shrinkage[c]
            worth.rate[j] += by_oil + share * (by_water - by_oil)
            worth.mean_fraction[c] += rate * (by_water - by_oil)
            worth.pressure[c] += rate * share * wet * end.slopes[WATER_SHRINKAGE, c]
            worth.pressure[c] += rate * (1.0 - share) * dry * end.slopes[OIL_SHRINKAGE, c]
            if water + oil > 0:
                slope = cut_slope(well.last_cut, links[j], end) / (water + oil)
                worth.saturation[c] += (
                    (price.last_cut + closing_cut) * slope * fraction_slope(end, c)
                )
                wetter = end.fraction[c] * streams.water_shrinkage[c] * (1.0 - well.last_cut)
                wetter -= (1.0 - end.fraction[c]) * streams.oil_shrinkage[c] * well.last_cut
                worth.rate[j] += closing_cut * wetter / (water + oil)


@kernel
def weigh_deliveries(
    worth: Worth, streams: StreamWorths, inflow: Inflow, start: State, dt: float
) -> None:
    """Through the saturations of the cells that each bore feeds. After σ is known."""
    apart()
    links = inflow.links
    for well in inflow.wells:
        oil = taken = given = of_mix = 0.0  # in reservoir volumes
        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            if rate > 0:
                oil, taken = oil + rate * (1.0 - start.fraction[c]), taken + rate
                worth.rate[j] += worth.outflow[c]
            else:
                given, of_mix = given - rate, of_mix - dt * rate * streams.swap[c]
        if given == 0:
            continue
        produces = well.direction > 0
        outlets = max(taken, given) if produces else given
        dry, of_mix = oil / outlets, of_mix / outlets
        for j in range(well.first, well.last):
            c, rate = links[j].slot, links[j].rate
            if rate > 0:
                worth.rate[j] += of_mix * (dry * produces - (1.0 - start.fraction[c]))
                worth.fraction[c] += of_mix * rate
            else:
                worth.rate[j] -= dt * streams.swap[c] * (1.0 - dry - streams.fraction[c])
                worth.rate[j] -= 0.0 if produces else of_mix * dry


@inlined
def cut_slope(cut: float, link: Struct, state: State) -> float:
    """Of a well's water cut with the water fraction in one of its cells, times its liquid rate."""
    water = state.properties[WATER_SHRINKAGE, link.slot]
    oil = state.properties[OIL_SHRINKAGE, link.slot]
    return float(np.maximum(link.rate, 0.0) * (water + cut * (oil - water)))
