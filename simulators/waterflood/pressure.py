"""The implicit pressure step.

In each cell: storage × Δp = inflow through faces − wells' outflow + excess volume / dt.
These equations are the gradient of a convex function, wells' limits included. Conjugate gradients
with an exact line search minimize it, so wells switch control as the iteration goes, and cannot
cycle between controls.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood import preconditioner
from simulators.waterflood.blocks import Blocks
from simulators.waterflood.compartments import Rock, Wells
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.jit import kernel
from simulators.waterflood.preconditioner import Preconditioner
from simulators.waterflood.state import State
from simulators.waterflood.vectors import clear, dot, total
from simulators.waterflood.wells import Inflow, rate_and_slope

_MOST_ITERATIONS = 150


class System(NamedTuple):
    faces: Floats  # conductances: all east faces, then all north faces
    mobility: Floats
    storage: Floats
    own: Floats  # the storage and the wells' slopes
    residual: Floats
    direction: Floats
    response: Floats  # the matrix without wells, times the direction


def allocate(rock: Rock) -> System:
    cells = len(rock.pore_volume)
    return System(np.zeros(2 * cells), *np.zeros((6, cells)))


@kernel
def assemble(
    system: System, state: State, rock: Rock, fluids: Fluids, dt: float, lead: float
) -> None:
    """`lead` is the time to the middle of this step, in lengths of the last one."""
    n, width = len(state.pressure), rock.width
    # Mobilities carried forward to the middle of the step make the splitting second order.
    for c in range(n):
        now = state.mobility[c]
        ahead = now + lead * (now - state.earlier_mobility[c])
        system.mobility[c] = min(max(ahead, 0.7 * now), 1.5 * now)
    _upstream(system.faces[:n], rock.east, state.pressure, system.mobility, 1)
    _upstream(system.faces[n:], rock.north, state.pressure, system.mobility, width)

    rock_compressibility, least = fluids.rock_compressibility, 1e-9 / fluids.initial_pressure
    for c in range(n):
        sw = state.saturation[c]
        fluid = fluids.water_compressibility * sw + fluids.oil_compressibility * (1.0 - sw)
        system.storage[c] = state.pore_volume[c] * max(rock_compressibility + fluid, least) / dt
    for c in range(n):
        held = state.water[c] * state.water_factor[c] + state.oil[c] * state.oil_factor[c]
        system.residual[c] = (held - state.pore_volume[c]) / dt
    clear(system.own)
    _multiply(system.faces, system.own, width, state.pressure, system.response)
    for c in range(n):
        system.residual[c] -= system.response[c]
        system.own[c] = system.storage[c]


@kernel
def solve(
    system: System,
    pressure: Floats,
    width: int,
    wells: Wells,
    inflow: Inflow,
    blocks: Blocks,
    m: Preconditioner,
    tolerance: float,
    negligible: float,
) -> bool:
    """Update `pressure` and the wells' rates, and return whether they converged.

    It stops when the cells' imbalances add up to `tolerance` of the wells' rates.
    """
    residual, direction, response = system.residual, system.direction, system.response
    correction = m.correction
    clear(direction)
    _update_wells(system, pressure, wells, inflow)
    preconditioner.load_cells(m, width, system.faces, system.own)
    preconditioner.load_blocks(m, blocks, system.faces, system.own)
    stored, stale, curvature = total(system.storage), 0.0, 0.0

    for iteration in range(_MOST_ITERATIONS):
        preconditioner.apply(m, blocks, width, residual)
        keep = 0.0
        if iteration > 0:
            keep = -dot(correction, response)
            for w, c in enumerate(wells.cell):
                keep -= correction[c] * inflow.slope[w] * direction[c]
            keep /= curvature
        for c in range(len(pressure)):
            direction[c] = correction[c] + keep * direction[c]
        _multiply(system.faces, system.storage, width, direction, response)

        descent, stiffness = dot(direction, residual), dot(direction, response)
        if stiffness == 0:  # already at rest
            return True
        step, curvature = _line_search(pressure, direction, wells, inflow, descent, stiffness)
        for c in range(len(pressure)):
            pressure[c] += step * direction[c]
            residual[c] -= step * response[c]
        switched = _update_wells(system, pressure, wells, inflow)

        if total(residual) <= tolerance * total(inflow.rate) + negligible:
            return True
        if switched > 0:
            preconditioner.load_cells(m, width, system.faces, system.own)
            stale += switched
            if stale > 0.2 * (stored + total(inflow.slope)):
                preconditioner.load_blocks(m, blocks, system.faces, system.own)
                stale = 0.0
    return False


@kernel
def _upstream(out: Floats, faces: Floats, pressure: Floats, mobility: Floats, shift: int) -> None:
    far_pressure, far_mobility = pressure[shift:], mobility[shift:]
    for c in range(len(far_pressure)):
        near, far = mobility[c], far_mobility[c]
        out[c] = faces[c] * (near if pressure[c] >= far_pressure[c] else far)


@kernel
def _multiply(faces: Floats, own: Floats, width: int, x: Floats, out: Floats) -> None:
    """Each cell's net outflow at the pressures `x`, plus `own * x`."""
    n = len(x)
    east, west, north, south = faces[width:], faces[width - 1 :], faces[n + width :], faces[n:]
    here, x_east, x_west, x_north = x[width:], x[width + 1 :], x[width - 1 :], x[2 * width :]
    own_here, result = own[width:], out[width:]
    for c in range(n - 2 * width):
        p = here[c]
        along_x = east[c] * (p - x_east[c]) + west[c] * (p - x_west[c])
        along_y = north[c] * (p - x_north[c]) + south[c] * (p - x[c])
        result[c] = own_here[c] * p + along_x + along_y


@kernel
def _update_wells(system: System, pressure: Floats, wells: Wells, inflow: Inflow) -> float:
    """Bring rates, residual and diagonal up to date. Returns the conductance that switched."""
    switched = 0.0
    for c in wells.cell:
        system.own[c] = system.storage[c]
    for w, c in enumerate(wells.cell):
        rate, slope = rate_and_slope(inflow, wells, w, pressure[c])
        system.residual[c] -= wells.direction[w] * (rate - inflow.rate[w])
        system.own[c] += slope
        switched += abs(slope - inflow.slope[w])
        inflow.rate[w], inflow.slope[w] = rate, slope
    return switched


@kernel
def _line_search(
    pressure: Floats,
    direction: Floats,
    wells: Wells,
    inflow: Inflow,
    descent: float,
    stiffness: float,
) -> tuple[float, float]:
    """The step at which the residual is normal to the direction, and the curvature there.

    Only the wells bend this line, so a trial costs no pass over the cells.
    """
    reach = 1.01 * descent / stiffness  # wells only ever resist, so the step is shorter than this
    low, high = min(0.0, reach), max(0.0, reach)
    step, curvature = 0.0, stiffness
    for _ in range(60):
        left, curvature = descent - step * stiffness, stiffness
        for w, c in enumerate(wells.cell):
            rate, slope = rate_and_slope(inflow, wells, w, pressure[c] + step * direction[c])
            left -= direction[c] * wells.direction[w] * (rate - inflow.rate[w])
            curvature += slope * direction[c] ** 2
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
