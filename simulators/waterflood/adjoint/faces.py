"""From the worth of each face's flux to that of the pressures and mobilities that drive it."""

import numpy as np

from simulators.model import Floats
from simulators.waterflood.adjoint.state import Worth
from simulators.waterflood.faces import Faces, beyond, heads
from simulators.waterflood.jit import apart, inlined, kernel
from simulators.waterflood.mesh import Mesh, collect, first_face, threshold
from simulators.waterflood.segregation import Exchange
from simulators.waterflood.state import State
from simulators.waterflood.vectors import NIL, UNIT, Index, Single


@kernel
def weigh_pressures(worth: Worth, faces: Faces, mesh: Mesh) -> None:
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            ahead, behind = base + c, base + c - shift
            worth.pressure[c] += faces.conductance[ahead] * worth.flux[ahead]
            worth.pressure[c] -= faces.conductance[behind] * worth.flux[behind]
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        push = faces.conductance[base + k] * worth.flux[base + k]
        worth.pressure[mesh.near[k]] += push
        worth.pressure[mesh.far[k]] -= push


@kernel
def weigh_level(worth: Worth, faces: Faces, mesh: Mesh, start: State) -> None:
    """Without gravity or capillarity, a flux is in proportion to its upstream mobility."""
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            _level(worth, faces, start, base + c, c, c + shift)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        _level(worth, faces, start, base + k, mesh.near[k], mesh.far[k])
    collect(mesh, worth.near, worth.far, UNIT, worth.mobility)


@kernel
def weigh_buoyant(
    worth: Worth,
    spare: Exchange,
    faces: Faces,
    mesh: Mesh,
    start: State,
    first: Floats,
    last: Floats,
) -> None:
    """Between the pressures of the straight lines and those that they gave.

    `worth.near` and `worth.far` come with the exchange's part in the saturations.
    """
    apart()
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            _buoyant(worth, spare, faces, mesh, start, first, last, base + c, c, c + shift)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        _buoyant(worth, spare, faces, mesh, start, first, last, base + k, mesh.near[k], mesh.far[k])
    collect(mesh, worth.near, worth.far, UNIT, worth.saturation)
    collect(mesh, worth.flux, worth.flux, -UNIT, worth.pressure)
    collect(mesh, spare.near_gain, spare.far_gain, UNIT, worth.growth)


@inlined
def _net(worth: Worth, f: Index, a: Index, b: Index) -> Single:
    """A flux's worth once the pressures have answered it."""
    return worth.flux[f] - worth.volume[a] + worth.volume[b]


@inlined
def _level(worth: Worth, faces: Faces, start: State, f: Index, a: Index, b: Index) -> None:
    rise, onwards = _net(worth, f, a, b) * faces.flux[f], start.pressure[a] >= start.pressure[b]
    worth.near[f], worth.far[f] = rise if onwards else NIL, NIL if onwards else rise


@inlined
def _buoyant(
    worth: Worth,
    spare: Exchange,
    faces: Faces,
    mesh: Mesh,
    start: State,
    first: Floats,
    last: Floats,
    f: Index,
    a: Index,
    b: Index,
) -> None:
    first_drop, drop = np.float32(first[a] - first[b]), np.float32(last[a] - last[b])
    water_head, oil_head = heads(start, mesh, a, b)
    net = _net(worth, f, a, b) * mesh.transmissibility[f]
    water_on, oil_on = first_drop >= water_head, first_drop >= oil_head
    near, far = net * faces.growth[a], net * faces.growth[b]
    water_head, water_flows = beyond(water_head, first_drop, threshold(mesh, f))
    oil_head, oil_flows = beyond(oil_head, first_drop, threshold(mesh, f))
    water, oil = water_flows * (drop - water_head), oil_flows * (drop - oil_head)
    near_water, far_water = near * (water if water_on else NIL), far * (NIL if water_on else water)
    near_oil, far_oil = near * (oil if oil_on else NIL), far * (NIL if oil_on else oil)
    from_near, from_far = near * start.water_mobility[a], far * start.water_mobility[b]
    suction = water_flows * (from_near if water_on else from_far)
    worth.near[f] += near_water * start.water_slope[a] + near_oil * start.oil_slope[a]
    worth.near[f] -= suction * start.capillary_slope[a]
    worth.far[f] += far_water * start.water_slope[b] + far_oil * start.oil_slope[b]
    worth.far[f] += suction * start.capillary_slope[b]
    spare.near_gain[f] = near_water * start.water_mobility[a] + near_oil * start.oil_mobility[a]
    spare.far_gain[f] = far_water * start.water_mobility[b] + far_oil * start.oil_mobility[b]
    # A face that is held ajar passes less for a change in the first pressures than in the last.
    by_oil = near * start.oil_mobility[a], far * start.oil_mobility[b]
    mobile = suction + oil_flows * (by_oil[0] if oil_on else by_oil[1])
    worth.flux[f] = mobile - _net(worth, f, a, b) * faces.conductance[f]
