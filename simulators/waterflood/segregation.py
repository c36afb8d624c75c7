"""Water and oil changing places, under gravity and capillarity.

Transport gives a face the mix of its upstream cell. With each phase taken from its own upstream
cell, as in Flow, the face passes more or less water than that, and as much oil the other way
(Brenier and Jaffré, 1991). This exchange is made before transport.

Sideways it is taken at the saturations of the step's start. Between layers that would overshoot, so
each column is solved for the change in its saturations that all its flows will bring, and the
exchange follows that change. A flow that is steady, or a reservoir at rest, is left as it is.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.faces import Faces
from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES, WATER_SHRINKAGE
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import (
    VERTICAL,
    Mesh,
    carry_down,
    carry_up,
    collect,
    first_face,
    layer,
)
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State, fraction_slope
from simulators.waterflood.vectors import (
    HALF,
    NIL,
    TINY,
    UNIT,
    Index,
    Records,
    Single,
    Singles,
    add_product,
    clear,
    singles,
)

_IMPLICIT = HALF  # the exchange is that of the middle of the step
_LEAST_MOVABLE = np.float32(1e-4)  # saturation
_OVERDRAWN = np.float32(0.005)


class Exchange(NamedTuple):
    # By face, in reservoir volume per day:
    water: Singles  # from near to far, beyond what transport carries
    near_gain: Singles  # the water that each cell gains, beyond its own mix
    far_gain: Singles
    # By slot, for the face below it: how the exchange grows with this cell's saturation,
    upper: Singles
    lower: Singles  # and falls with that of the cell below
    # The columns' factors:
    excess: Singles  # of each pivot over `upper`, so that nothing cancels
    inverse: Singles
    down: Singles
    up: Singles
    change: Singles  # in saturation


def allocate(mesh: Mesh, rock: Rock) -> Exchange:
    return Exchange(
        *singles(3, len(mesh.transmissibility) * rock.buoyant),
        *singles(7, len(mesh.pore_volume) * rock.buoyant),
    )


@kernel
def segregate(
    exchange: Exchange,
    faces: Faces,
    inflow: Inflow,
    inlets: Records,
    outflow: Singles,
    mesh: Mesh,
    rock: Rock,
    state: State,
    dt: float,
) -> None:
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            _explicit(exchange, faces, state, base + c, c, c + shift)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        _explicit(exchange, faces, state, base + k, mesh.near[k], mesh.far[k])

    if mesh.layers > 1:
        change, plane = exchange.change, mesh.plane
        clear(change)
        collect(mesh, exchange.near_gain, exchange.far_gain, UNIT, change)
        for well in inflow.wells:
            for j in range(well.first, well.last):
                c, rate = inflow.links[j].slot, inflow.links[j].rate
                if well.direction < 0 and rate < 0:
                    change[c] -= np.float32(rate * (1.0 - state.fraction[c]))
        for inlet in inlets:
            c = inlet.slot
            change[c] += (
                inlet.rate / state.properties[WATER_SHRINKAGE, c] * (1.0 - state.fraction[c])
            )
        factorize(exchange, faces, outflow, mesh, rock, state, dt)
        carry_down(mesh, exchange.down, change)
        for c in range(mesh.first, mesh.last):
            change[c] *= exchange.inverse[c]
        carry_up(mesh, exchange.up, change)
        base, upper, lower = first_face(mesh, VERTICAL), exchange.upper, exchange.lower
        for c in range(mesh.first, mesh.last):
            # A cell that is overdrawn already gives no more, or its debt would grow without end.
            b, more = c + plane, upper[c] * change[c] - lower[c] * change[c + plane]
            sinks = _has_water(rock, state, c) & _has_oil(rock, state, b)
            rises = _has_oil(rock, state, c) & _has_water(rock, state, b)
            first = exchange.water[base + c]
            water = first + more if sinks else min(first + more, max(first, NIL))
            exchange.water[base + c] = water if rises else max(water, min(first, NIL))

    _move(mesh, exchange.water, state.properties[WATER_SHRINKAGE], 0.5 * dt, state.water)
    _move(mesh, exchange.water, state.properties[OIL_SHRINKAGE], -0.5 * dt, state.oil)


@inlined
def _has_water(rock: Rock, state: State, c: Index) -> bool:
    return bool(state.saturation[c] > rock.driest[c] - _OVERDRAWN)


@inlined
def _has_oil(rock: Rock, state: State, c: Index) -> bool:
    return bool(state.saturation[c] < rock.wettest[c] + _OVERDRAWN)


@inlined
def upstream(
    state: State, a: Index, b: Index, flux: Single, drive: Single
) -> tuple[bool, bool, Single, Single]:
    """Whether water, and oil, come from the near cell, and the mobilities that they then have."""
    near_water, far_water = state.water_mobility[a], state.water_mobility[b]
    near_oil, far_oil = state.oil_mobility[a], state.oil_mobility[b]
    water_on = flux + drive * (far_oil if drive >= NIL else near_oil) > NIL
    oil_on = flux - drive * (near_water if drive >= NIL else far_water) > NIL
    water, oil = near_water if water_on else far_water, near_oil if oil_on else far_oil
    return water_on, oil_on, water, oil


@inlined
def _explicit(exchange: Exchange, faces: Faces, state: State, f: Index, a: Index, b: Index) -> None:
    flux, drive = faces.flux[f], faces.drive[f]
    _, _, water, oil = upstream(state, a, b, flux, drive)
    passed = water / (water + oil + TINY) * (flux + drive * oil)
    near, far = passed - state.fraction[a] * flux, passed - state.fraction[b] * flux
    exchange.water[f] = near if flux > NIL else far
    exchange.near_gain[f], exchange.far_gain[f] = -near, far


@kernel
def factorize(
    exchange: Exchange,
    faces: Faces,
    outflow: Singles,
    mesh: Mesh,
    rock: Rock,
    state: State,
    dt: float,
) -> None:
    """The columns' equations. They only steady the exchange, so their slopes need not be exact."""
    apart()
    base, plane = first_face(mesh, VERTICAL), mesh.plane
    upper, lower, inverse = exchange.upper, exchange.lower, exchange.inverse
    for a in range(mesh.first, mesh.last):
        b, flux, drive = a + plane, faces.flux[base + a], faces.drive[base + a]
        water_on, oil_on, water, oil = upstream(state, a, b, flux, drive)
        share = UNIT / (water + oil + TINY)
        water_push, oil_push = share * (flux + drive * oil), share * (flux - drive * water)
        by_water, by_oil = share * oil * water_push, -share * water * oil_push
        by_capillarity = -mesh.transmissibility[base + a] * share * water * oil
        near = by_capillarity * state.capillary_slope[a] - max(flux, NIL) * fraction_slope(state, a)
        near += (by_water if water_on else NIL) * state.water_slope[a]
        near += (by_oil if oil_on else NIL) * state.oil_slope[a]
        far = by_capillarity * state.capillary_slope[b] + min(flux, NIL) * fraction_slope(state, b)
        far -= (NIL if water_on else by_water) * state.water_slope[b]
        far -= (NIL if oil_on else by_oil) * state.oil_slope[b]
        # A counter-current must die out by the time that either cell has nothing left to give.
        sinking = min(water * water_push, -oil * oil_push)
        rising = min(-water * water_push, oil * oil_push)
        upper[a] = max(_IMPLICIT * near, _running_out(rock, state, a, sinking, rising))
        lower[a] = max(_IMPLICIT * far, _running_out(rock, state, b, rising, sinking))
    per_day, pores, excess = np.float32(1.0 / dt), state.properties[PORES], exchange.excess
    for c in range(mesh.first, mesh.last):
        movable = max(rock.wettest[c] - rock.driest[c], _LEAST_MOVABLE)
        excess[c] = np.float32(pores[c]) * per_day + _IMPLICIT * outflow[c] / movable + TINY
    for k in range(mesh.layers):
        if k > 0:
            above = layer(mesh, excess, k - 1)
            add_product(layer(mesh, excess, k), layer(mesh, exchange.up, k - 1), above)
        top = mesh.first + np.uint64(k) * plane
        for c in range(top, top + plane):
            inverse[c] = UNIT / (excess[c] + upper[c])
            exchange.down[c], exchange.up[c] = upper[c] * inverse[c], lower[c] * inverse[c]


@inlined
def _running_out(rock: Rock, state: State, c: Index, water_out: Single, oil_out: Single) -> Single:
    """The share per day that a cell loses of what it can give, times its pore volume."""
    water = max(state.saturation[c] - rock.driest[c], _LEAST_MOVABLE)
    oil = max(rock.wettest[c] - state.saturation[c], _LEAST_MOVABLE)
    return max(max(water_out / water, oil_out / oil), NIL)


@kernel
def _move(mesh: Mesh, rate: Singles, shrinkage: Floats, factor: float, held: Floats) -> None:
    """Move `factor × rate` of a phase, at the sum of both cells' shrinkages."""
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            gained = rate[base + c - shift] * (shrinkage[c - shift] + shrinkage[c])
            held[c] += factor * (gained - rate[base + c] * (shrinkage[c] + shrinkage[c + shift]))
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        near, far = mesh.near[k], mesh.far[k]
        moved = factor * rate[base + k] * (shrinkage[near] + shrinkage[far])
        held[near], held[far] = held[near] - moved, held[far] + moved
