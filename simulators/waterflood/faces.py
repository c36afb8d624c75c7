"""The flow of both phases together through each face, as a straight line in the pressures.

Each phase has the mobility of the cell that it comes from at the given pressures, which at first
are those of the last step.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import VERTICAL, Mesh, first_face, threshold
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State, mobility
from simulators.waterflood.vectors import HALF, NIL, UNIT, Index, Single, Singles, singles

# Where oil lies on water, each phase would come from the cell that lacks it, and the face would
# close for a step. It keeps this share of the smaller cell mobility for changes in pressure.
_AJAR = np.float32(0.1)
# Far less will do where the pressure step is repeated, and a threshold must not leak.
_BARELY_AJAR, _SHUT = np.float32(0.01), np.float32(1e-6)
# How far a mobility may be carried forward: a front that enters a cell does not go on as it began.
LEAST_GROWTH, MOST_GROWTH = np.float32(0.7), np.float32(1.5)
_STILL = np.float32(1e-6)  # of a pressure difference that gravity balances: this much is rounding


class Faces(NamedTuple):
    # By slot:
    earlier_mobility: Singles  # one step before
    growth: Singles  # of the mobility, up to the middle of the step
    mobility: Singles  # at the middle of the step
    # By face:
    conductance: Singles
    flux: Singles  # reservoir volume per day
    offset: Singles  # the flux between equal pressures
    drive: Singles  # transmissibility × how much harder water is pushed than oil


def allocate(mesh: Mesh, rock: Rock) -> Faces:
    slots, faces = len(mesh.pore_volume), len(mesh.transmissibility)
    return Faces(
        *singles(3, slots),
        *singles(2, faces),
        *singles(2, faces * rock.buoyant),
    )


@kernel
def look_ahead(faces: Faces, state: State, mesh: Mesh, lead: float) -> None:
    """Carry the mobilities forward by `lead` of the last step, for second order in time."""
    apart()
    for c in range(mesh.first, mesh.last):
        growth = UNIT + np.float32(lead) * (UNIT - faces.earlier_mobility[c] / mobility(state, c))
        faces.growth[c] = min(max(growth, LEAST_GROWTH), MOST_GROWTH)


@kernel
def remember(faces: Faces, state: State, mesh: Mesh) -> None:
    for c in range(mesh.first, mesh.last):
        faces.earlier_mobility[c] = mobility(state, c)


@kernel
def linearize(
    faces: Faces, state: State, pressure: Floats, mesh: Mesh, rock: Rock, dt: float
) -> None:
    """Set the conductances, and the fluxes at these pressures."""
    apart()
    for c in range(mesh.first, mesh.last):
        faces.mobility[c] = faces.growth[c] * mobility(state, c)
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        if rock.buoyant:
            days = explicit_days(mesh, band, dt)
            for c in range(mesh.first, mesh.last):
                _buoyant(faces, state, pressure, mesh, rock, base + c, c, c + shift, days)
        else:
            for c in range(mesh.first, mesh.last):
                _level(faces, pressure, mesh, base + c, c, c + shift)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        a, b = mesh.near[k], mesh.far[k]
        if rock.buoyant:
            _buoyant(faces, state, pressure, mesh, rock, base + k, a, b, np.float32(dt))
        else:
            _level(faces, pressure, mesh, base + k, a, b)


@kernel
def update_flux(faces: Faces, state: State, mesh: Mesh, rock: Rock) -> None:
    """For the pressures that the step has found."""
    apart()
    pressure, flux, conductance = state.pressure, faces.flux, faces.conductance
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            flux[base + c] = conductance[base + c] * np.float32(pressure[c] - pressure[c + shift])
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        drop = np.float32(pressure[mesh.near[k]] - pressure[mesh.far[k]])
        flux[base + k] = conductance[base + k] * drop
    for f in range(len(faces.offset)):
        net = flux[f] + faces.offset[f]
        flux[f] = net if abs(net) > _STILL * abs(faces.offset[f]) else NIL


@inlined
def explicit_days(mesh: Mesh, band: int, dt: float) -> Single:
    """How long a band's counter-current flow is held constant. Between layers it is implicit."""
    return NIL if band == VERTICAL and mesh.layers > 1 else np.float32(dt)


@inlined
def damping(rock: Rock, a: Index, b: Index, days: np.float32) -> Single:
    """Slows the counter-current flow of the few cells that would overshoot in so many days."""
    return UNIT / max(UNIT, days * max(rock.pace[a], rock.pace[b]))


@inlined
def _level(faces: Faces, pressure: Floats, mesh: Mesh, f: Index, a: Index, b: Index) -> None:
    drop = np.float32(pressure[a] - pressure[b])
    near, far = faces.mobility[a], faces.mobility[b]
    conductance = mesh.transmissibility[f] * (near if drop >= NIL else far)
    faces.conductance[f], faces.flux[f] = conductance, conductance * drop


@inlined
def heads(state: State, mesh: Mesh, a: Index, b: Index) -> tuple[Single, Single]:
    """The pressure differences at which water and oil would be at rest."""
    depth = HALF * (mesh.depth[a] - mesh.depth[b])
    capillary = state.capillary_pressure[a] - state.capillary_pressure[b]
    water = capillary + depth * (state.water_density[a] + state.water_density[b])
    return water, depth * (state.oil_density[a] + state.oil_density[b])


@inlined
def beyond(head: Single, drop: Single, hold: Single) -> tuple[Single, Single]:
    """A phase's head once a threshold adds to it, and 0 if that stops the phase, or else 1."""
    return head + (hold if drop >= head else -hold), UNIT if abs(drop - head) >= hold else NIL


@inlined
def _buoyant(
    faces: Faces,
    state: State,
    pressure: Floats,
    mesh: Mesh,
    rock: Rock,
    f: Index,
    a: Index,
    b: Index,
    days: Single,
) -> None:
    drop, hold = np.float32(pressure[a] - pressure[b]), threshold(mesh, f)
    water_head, oil_head = heads(state, mesh, a, b)
    near, far = faces.growth[a], faces.growth[b]
    near_water, far_water = near * state.water_mobility[a], far * state.water_mobility[b]
    near_oil, far_oil = near * state.oil_mobility[a], far * state.oil_mobility[b]
    water = near_water if drop >= water_head else far_water
    oil = near_oil if drop >= oil_head else far_oil
    transmissibility = mesh.transmissibility[f]
    water_head, water_flows = beyond(water_head, drop, hold)
    oil_head, oil_flows = beyond(oil_head, drop, hold)
    water, oil = water * water_flows, oil * oil_flows
    ajar = _SHUT if hold > NIL else _BARELY_AJAR if rock.coupled else _AJAR
    least = ajar * min(near_water + near_oil, far_water + far_oil)
    conductance = transmissibility * max(water + oil, least)
    flux = transmissibility * (water * (drop - water_head) + oil * (drop - oil_head))
    faces.conductance[f], faces.flux[f] = conductance, flux
    faces.offset[f] = flux - conductance * drop
    faces.drive[f] = transmissibility * (oil_head - water_head) * damping(rock, a, b, days)
