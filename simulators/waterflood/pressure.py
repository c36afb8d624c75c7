"""The implicit pressure step.

In each cell: storage × Δp = inflow through faces − wells' outflow + excess volume / dt.
These equations are the gradient of a convex function, wells' limits included. Conjugate gradients
with an exact line search minimize it, so wells switch control as the iteration goes, and cannot
cycle between controls. Only the pressure itself needs double precision.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.faces import Faces
from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES, WATER_SHRINKAGE
from simulators.waterflood.inflow import Inflow, balance, bore_shift, coupling
from simulators.waterflood.jit import ONE, apart, kernel
from simulators.waterflood.mesh import Mesh, collect, first_face
from simulators.waterflood.solver import preconditioner
from simulators.waterflood.solver.blocks import Blocks
from simulators.waterflood.solver.preconditioner import Preconditioner
from simulators.waterflood.state import State
from simulators.waterflood.vectors import UNIT, Singles, clear, dot, magnitude

MOST_ITERATIONS = 200
_LEAST_COMPRESSIBILITY = 1e-11  # per bar or psi: without any, a closed tank has no pressure
_STALE = 0.2  # of all that holds the pressure level: wells that switch by more renew the factor


class System(NamedTuple):
    storage: Singles
    residual: Singles
    direction: Singles
    response: Singles  # the matrix without wells, times the direction
    preconditioner: Preconditioner


def allocate(blocks: Blocks, mesh: Mesh) -> System:
    storage, residual, direction, response = np.zeros((4, len(blocks.of_slot)), np.float32)
    return System(storage, residual, direction, response, preconditioner.allocate(blocks, mesh))


@kernel
def set_storage(system: System, state: State, saturation: Singles, mesh: Mesh, dt: float) -> None:
    apart()
    values, slopes, per_day = state.properties, state.slopes, np.float32(1.0 / dt)
    for c in range(mesh.first, mesh.last):
        pores, sw = np.float32(values[PORES, c]), saturation[c]
        water = slopes[WATER_SHRINKAGE, c] / np.float32(values[WATER_SHRINKAGE, c])
        oil = slopes[OIL_SHRINKAGE, c] / np.float32(values[OIL_SHRINKAGE, c])
        give = slopes[PORES, c] + pores * (oil + sw * (water - oil))
        system.storage[c] = max(give, np.float32(_LEAST_COMPRESSIBILITY) * pores) * per_day


@kernel
def set_residual(system: System, state: State, mesh: Mesh, faces: Faces, dt: float) -> None:
    """Without the wells."""
    apart()
    values, residual, per_day = state.properties, system.residual, 1.0 / dt
    for c in range(mesh.first, mesh.last):
        held = state.water[c] / values[WATER_SHRINKAGE, c] + state.oil[c] / values[OIL_SHRINKAGE, c]
        residual[c] = (values[PORES, c] - held) * per_day
    collect(mesh, faces.flux, faces.flux, -UNIT, residual)
    for c in range(mesh.first, mesh.last):
        residual[c] = -residual[c]


@kernel
def imbalance(system: System, pressure: Floats, inflow: Inflow, least_rate: float) -> float:
    """What `solve` compares with its tolerance, after `set_residual` has been called again."""
    for link in inflow.links:
        link.counted_rate = link.counted_slope = 0.0
    rate = _count_wells(system, pressure, inflow)[0]
    return magnitude(system.residual) / (rate + least_rate)


@kernel
def solve(
    system: System,
    pressure: Floats,
    mesh: Mesh,
    faces: Singles,
    inflow: Inflow,
    blocks: Blocks,
    tolerance: float,
    least_rate: float,
) -> bool:
    """Update `pressure` and the wells' rates. Returns whether they converged.

    It stops when the cells' imbalances add up to `tolerance` of the wells' rates and `least_rate`.
    """
    apart()
    residual, direction, response = system.residual, system.direction, system.response
    m = system.preconditioner
    clear(direction)
    rate, _, anchor = _count_wells(system, pressure, inflow)
    stored, stale, switched = magnitude(system.storage), np.inf, 1.0
    curvature, excess = 1.0, np.inf

    for iteration in range(1, MOST_ITERATIONS):
        if switched > 0:
            preconditioner.load_cells(m, mesh, faces, system.storage, inflow)
        if stale > _STALE * (stored + anchor):
            preconditioner.load_blocks(m, blocks, mesh, faces, system.storage, inflow)
            stale = 0.0
        preconditioner.apply(m, blocks, mesh, faces, inflow, residual)
        descent, stiffness = turn(system, mesh, faces, inflow, curvature, iteration > 1)
        if stiffness == 0:  # already at rest
            return True
        step, curvature = _line_search(inflow, descent, stiffness)
        for c in range(mesh.first, mesh.last):
            pressure[c] += step * direction[c]
            residual[c] -= np.float32(step) * response[c]
        rate, switched, anchor = _count_wells(system, pressure, inflow)
        stale += switched

        before, excess = excess, magnitude(residual) - tolerance * (rate + least_rate)
        if excess <= 0:
            # Go only as far as the tolerance, so that results do not jump with the count.
            if iteration > 1:
                back = step * excess / (before - excess)
                for c in range(mesh.first, mesh.last):
                    pressure[c] += back * direction[c]
                _count_wells(system, pressure, inflow)
            return True
        if not excess < np.inf:
            break
    return False


@kernel
def turn(
    system: System, mesh: Mesh, faces: Singles, inflow: Inflow, curvature: float, onward: bool
) -> tuple[float, float]:
    """Make the correction the next direction, conjugate to the last one if `onward`.

    Returns the residual along it, and its stiffness without the wells.
    """
    apart()
    direction, response, links = system.direction, system.response, inflow.links
    correction, keep = system.preconditioner.correction, 0.0
    if onward:
        keep = dot(correction, response)
        for well in inflow.wells:
            shift = bore_shift(well, links)
            for j in range(well.first, well.last):
                keep += correction[links[j].slot] * links[j].slope * (links[j].move - shift)
        keep /= -curvature
    for c in range(mesh.first, mesh.last):
        direction[c] = correction[c] + np.float32(keep) * direction[c]
    for well in inflow.wells:
        for j in range(well.first, well.last):
            links[j].move = direction[links[j].slot]
    multiply(mesh, faces, system.storage, direction, response)
    return dot(direction, system.residual), dot(direction, response)


@kernel
def multiply(mesh: Mesh, faces: Singles, own: Singles, x: Singles, out: Singles) -> None:
    """Each cell's net outflow at the pressures `x`, plus `own * x`."""
    apart()
    north, width = first_face(mesh, 1), mesh.shifts[1]
    for c in range(mesh.first, mesh.last):
        p = x[c]
        along_i = faces[c] * (p - x[c + ONE]) + faces[c - ONE] * (p - x[c - ONE])
        ahead, behind = faces[north + c], faces[north + c - width]
        out[c] = own[c] * p + along_i + ahead * (p - x[c + width]) + behind * (p - x[c - width])
    for band in range(2, len(mesh.shifts)):
        base, shift = first_face(mesh, band), mesh.shifts[band]
        for c in range(mesh.first, mesh.last):
            ahead, behind = faces[base + c], faces[base + c - shift]
            out[c] += ahead * (x[c] - x[c + shift]) + behind * (x[c] - x[c - shift])
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        flux = faces[base + k] * (x[mesh.near[k]] - x[mesh.far[k]])
        out[mesh.near[k]] += flux
        out[mesh.far[k]] -= flux


@kernel
def _count_wells(system: System, pressure: Floats, inflow: Inflow) -> tuple[float, float, float]:
    """Bring the wells' rates and the residual up to date.

    Returns the sum of the links' rates, the conductance that switched, and that at BHP limits.
    """
    links = inflow.links
    for well in inflow.wells:
        for j in range(well.first, well.last):
            links[j].pressure = pressure[links[j].slot] - links[j].head
    balance(inflow, 0.0)
    rate = switched = anchor = 0.0
    for well in inflow.wells:
        for j in range(well.first, well.last):
            link = links[j]
            system.residual[link.slot] -= np.float32(link.rate - link.counted_rate)
            slope = link.slope if well.at_limit else -coupling(well, link)
            switched += abs(slope - link.counted_slope)
            link.counted_rate, link.counted_slope = link.rate, slope
            rate, anchor = rate + abs(link.rate), anchor + max(slope, 0.0)
    return rate, switched, anchor


@kernel
def _line_search(inflow: Inflow, descent: float, stiffness: float) -> tuple[float, float]:
    """The step at which the residual is normal to the direction, and the curvature there.

    Only the wells bend this line, so a trial costs no pass over the cells.
    """
    reach = 1.01 * descent / stiffness  # wells only ever resist, so the step is shorter than this
    low, high = min(0.0, reach), max(0.0, reach)
    step, curvature = 0.0, stiffness
    for _ in range(100):
        change, curvature = balance(inflow, step)
        left, curvature = descent - step * stiffness - change, curvature + stiffness
        if abs(left) <= 1e-6 * abs(descent):
            break
        if left > 0:
            low = step
        else:
            high = step
        step += left / curvature
        if not low < step < high:
            step = 0.5 * (low + high)
    return step, curvature
