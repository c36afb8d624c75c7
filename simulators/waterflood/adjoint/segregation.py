"""The exchange of water and oil backwards.

The columns' equations only steady the exchange, so their coefficients count as constants. That
is the one approximation of first order in the step, and it shrinks with it.
"""

import numpy as np

from simulators.waterflood.adjoint.state import Worth
from simulators.waterflood.adjoint.transport import StreamWorths
from simulators.waterflood.faces import Faces, damping, explicit_days
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import VERTICAL, Mesh, carry_down, carry_up, first_face
from simulators.waterflood.rock import Rock
from simulators.waterflood.segregation import Exchange, factorize, upstream
from simulators.waterflood.state import State, fraction_slope
from simulators.waterflood.vectors import NIL, TINY, UNIT, Index, Single


@kernel
def weigh_exchange(
    exchange: Exchange, streams: StreamWorths, worth: Worth, mesh: Mesh, dt: float
) -> None:
    """From here on `exchange.water` and `exchange.change` hold worths."""
    apart()
    half = np.float32(0.5 * dt)
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            exchange.water[base + c] = half * _moved(streams, worth, c, c + shift)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        exchange.water[base + k] = half * _moved(streams, worth, mesh.near[k], mesh.far[k])


@inlined
def _moved(streams: StreamWorths, worth: Worth, a: Index, b: Index) -> Single:
    water = streams.water_shrinkage[a] + streams.water_shrinkage[b]
    oil = streams.oil_shrinkage[a] + streams.oil_shrinkage[b]
    return water * (worth.water[b] - worth.water[a]) - oil * (worth.oil[b] - worth.oil[a])


@kernel
def solve_columns(
    exchange: Exchange,
    streams: StreamWorths,
    worth: Worth,
    faces: Faces,
    inflow: Inflow,
    mesh: Mesh,
    rock: Rock,
    start: State,
    dt: float,
) -> None:
    """The transposed equations give the worth of the water that each cell gains."""
    apart()
    factorize(exchange, faces, streams.outflow, mesh, rock, start, dt)
    gain, base, plane = exchange.change, first_face(mesh, VERTICAL), mesh.plane
    for c in range(mesh.first, mesh.last):
        below, above = exchange.water[base + c], exchange.water[base + c - plane]
        gain[c] = exchange.upper[c] * below - exchange.lower[c - plane] * above
    carry_down(mesh, exchange.up, gain)
    for c in range(mesh.first, mesh.last):
        gain[c] *= exchange.inverse[c]
    carry_up(mesh, exchange.down, gain)
    for well in inflow.wells:
        for j in range(well.first, well.last):
            c, rate = inflow.links[j].slot, inflow.links[j].rate
            if well.direction < 0 and rate < 0:
                worth.rate[j] -= gain[c] * (1.0 - start.fraction[c])
                worth.fraction[c] += np.float32(gain[c] * rate)


@kernel
def weigh_faces(
    exchange: Exchange, worth: Worth, faces: Faces, mesh: Mesh, rock: Rock, start: State, dt: float
) -> None:
    """Add to the fluxes' worth, and set each face's part in that of the saturations."""
    apart()
    for band, shift in enumerate(mesh.shifts):
        base, days = first_face(mesh, band), explicit_days(mesh, band, dt)
        for c in range(mesh.first, mesh.last):
            _explicit(exchange, worth, faces, mesh, rock, start, base + c, c, c + shift, days)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        a, b = mesh.near[k], mesh.far[k]
        _explicit(exchange, worth, faces, mesh, rock, start, base + k, a, b, np.float32(dt))


@inlined
def _explicit(
    exchange: Exchange,
    worth: Worth,
    faces: Faces,
    mesh: Mesh,
    rock: Rock,
    state: State,
    f: Index,
    a: Index,
    b: Index,
    days: Single,
) -> None:
    flux, drive, moved = faces.flux[f], faces.drive[f], exchange.water[f]
    near = (moved if flux > NIL else NIL) - exchange.change[a]
    far = (NIL if flux > NIL else moved) + exchange.change[b]
    water_on, oil_on, water, oil = upstream(state, a, b, flux, drive)
    share, passed = UNIT / (water + oil + TINY), near + far
    wet, dry = share * water, share * oil
    worth.flux[f] += passed * wet - near * state.fraction[a] - far * state.fraction[b]
    by_water = passed * dry * (share * flux + drive * dry)
    by_oil = -passed * wet * (share * flux - drive * wet)
    by_capillarity = passed * wet * oil * mesh.transmissibility[f] * damping(rock, a, b, days)
    worth.near[f] = (
        (by_water if water_on else NIL) * state.water_slope[a]
        + (by_oil if oil_on else NIL) * state.oil_slope[a]
        - by_capillarity * state.capillary_slope[a]
        - near * flux * fraction_slope(state, a)
    )
    worth.far[f] = (
        (NIL if water_on else by_water) * state.water_slope[b]
        + (NIL if oil_on else by_oil) * state.oil_slope[b]
        + by_capillarity * state.capillary_slope[b]
        - far * flux * fraction_slope(state, b)
    )
