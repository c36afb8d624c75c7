"""Which cells feed which, so that transport can take them from upstream to downstream.

Without gravity, flow runs from high pressure to low and has no loops. With it, water that slumps
can turn the fluid around. Such a loop is cut at its weakest face, which then carries the mix that
its upstream cell had when the step began.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES, WATER_SHRINKAGE
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import Mesh, first_face
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State
from simulators.waterflood.vectors import NIL, Index, Indices, Single, Singles

LOOSE = np.uint64(1 << 31)  # in `outlets`: the cell also feeds a loose face


class FlowField(NamedTuple):
    # A way out of a cell is 2 × band, plus 1 if it leads backwards. Add these to the cell's slot:
    to_neighbour: NDArray[np.uint64]
    to_face: NDArray[np.uint64]
    outlets: Indices  # one bit for each way by which the cell feeds another
    outflow: Singles  # through all its faces and wells
    waiting: Indices  # upstream neighbours that are not yet done
    order: Indices
    # The search for a loop goes upstream along a path of cells:
    path: Indices
    path_face: Indices  # by which each is fed from the next
    place: Indices  # of a slot in the path, if it is in it


def allocate(mesh: Mesh, rock: Rock) -> FlowField:
    slots, shifts = len(mesh.pore_volume), mesh.shifts.astype(np.int64)
    bases = slots * np.arange(len(shifts))
    outlets, waiting, order = np.zeros((3, slots), np.uint32)
    return FlowField(
        np.column_stack([shifts, -shifts]).ravel().astype(np.uint64),
        np.column_stack([bases, bases - shifts]).ravel().astype(np.uint64),
        outlets,
        np.zeros(slots, np.float32),
        waiting,
        order,
        *np.zeros((3, slots * rock.buoyant), np.uint32),
    )


@kernel
def trace(flow: FlowField, mesh: Mesh, flux: Singles) -> None:
    apart()
    outlets, outflow, waiting = flow.outlets, flow.outflow, flow.waiting
    for c in range(mesh.first, mesh.last):
        outlets[c], outflow[c], waiting[c] = 0, NIL, 1  # the 1 waits for its turn to be let in
    for band, shift in enumerate(mesh.shifts):
        base, ahead_bit = first_face(mesh, band), np.uint32(1 << 2 * band)
        behind_bit, none = np.uint32(2 << 2 * band), np.uint32(0)
        for c in range(mesh.first, mesh.last):
            ahead, behind = flux[base + c], -flux[base + c - shift]
            outflow[c] += max(ahead, NIL) + max(behind, NIL)
            waiting[c] += np.uint32(ahead < NIL) + np.uint32(behind < NIL)
            outlets[c] |= (ahead_bit if ahead > NIL else none) | (
                behind_bit if behind > NIL else none
            )
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        if flux[base + k] != 0:
            source, sink = ends(mesh, flux, base + k)
            outflow[source] += abs(flux[base + k])
            outlets[source] |= LOOSE
            waiting[sink] += 1


@inlined
def ends(mesh: Mesh, flux: Singles, face: Index) -> tuple[Index, Index]:
    """A face's upstream and downstream slots."""
    loose = first_face(mesh, len(mesh.shifts))
    if face >= loose:
        near, far = np.uint64(mesh.near[face - loose]), np.uint64(mesh.far[face - loose])
    else:
        band, near = divmod(face, np.uint64(len(mesh.pore_volume)))
        far = near + mesh.shifts[band]
    return (near, far) if flux[face] > 0 else (far, near)


@inlined
def across(mesh: Mesh, flux: Singles, c: Index, entry: Index) -> tuple[Index, Index, Single]:
    """One of a cell's loose faces, the slot beyond it, and the flux out through it."""
    k = np.uint64(mesh.loose_faces[entry])
    face = first_face(mesh, len(mesh.shifts)) + k
    if mesh.near[k] == c:
        return face, np.uint64(mesh.far[k]), flux[face]
    return face, np.uint64(mesh.near[k]), -flux[face]


@kernel
def cut_loops(
    flow: FlowField,
    mesh: Mesh,
    rock: Rock,
    state: State,
    flux: Singles,
    dt: float,
    start: Index,
    length: Index,
) -> tuple[Index, Index]:
    """Cut faces until a cell waits no more. Returns it, and the path's length for the next call.

    `start` is any cell that waits. Going upstream from it by the strongest faces leads to a loop.
    """
    apart()
    path, path_face = flow.path, flow.path_face
    while length > 0 and flow.waiting[path[length - ONE]] == 0:
        length -= ONE
    if length == 0:
        path[0], flow.place[start], length = start, 0, ONE
    while True:
        path_face[length - ONE], source = _strongest_inlet(flow, mesh, flux, path[length - ONE])
        place = np.uint64(flow.place[source])
        if not (place < length and path[place] == source):
            path[length], flow.place[source] = source, length
            length += ONE
            continue
        weakest = place
        for later in range(place + ONE, length):
            k = np.uint64(later)
            if abs(flux[path_face[k]]) < abs(flux[path_face[weakest]]):
                weakest = k
        face, sink = np.uint64(path_face[weakest]), np.uint64(path[weakest])
        source = source if weakest + ONE == length else np.uint64(path[weakest + ONE])
        volume = min(dt * abs(flux[face]), most_lagged(rock, state, source))
        water = volume * state.fraction[source] * state.properties[WATER_SHRINKAGE, source]
        oil = volume * (1.0 - state.fraction[source]) * state.properties[OIL_SHRINKAGE, source]
        state.water[source], state.water[sink] = (
            state.water[source] - water,
            state.water[sink] + water,
        )
        state.oil[source], state.oil[sink] = state.oil[source] - oil, state.oil[sink] + oil
        flow.outflow[source] = max(flow.outflow[source] - abs(flux[face]), NIL)
        flux[face], length = NIL, weakest + ONE
        for way in range(len(flow.to_face)):
            if source + flow.to_face[way] == face:
                flow.outlets[source] &= ~np.uint32(1 << way)
        flow.waiting[sink] -= 1
        if flow.waiting[sink] == 0:
            return sink, length


@inlined
def most_lagged(rock: Rock, state: State, c: Index) -> float:
    """The volume that may leave a cell with its first mix, without an overshoot in saturation."""
    return state.properties[PORES, c] * rock.gentlest[c]


@inlined
def _strongest_inlet(
    flow: FlowField, mesh: Mesh, flux: Singles, slot: Index
) -> tuple[Index, Index]:
    """Of those whose upstream cell still waits: the face, and that cell."""
    c = np.uint64(slot)
    most, best, source = NIL, c, c
    for way in range(len(flow.to_face)):
        face, neighbour = c + flow.to_face[way], c + flow.to_neighbour[way]
        inflow = flux[face] if way & 1 else -flux[face]
        if inflow > most and flow.waiting[neighbour] > 0:
            most, best, source = inflow, face, neighbour
    for entry in range(mesh.loose_start[c], mesh.loose_start[c + ONE]):
        face, neighbour, outflow = across(mesh, flux, c, entry)
        if -outflow > most and flow.waiting[neighbour] > 0:
            most, best, source = -outflow, face, neighbour
    return best, source
