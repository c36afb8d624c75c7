"""The pressure step backwards: the same symmetric matrix, with each well on the control it found.

The solution only adds to the worth that later steps have put on each volume. So what a loose solve
leaves undone is made up in the step before, as a loose solve's excess volume is on the way forward.
"""

import numpy as np

from simulators.waterflood.inflow import Inflow, bore_shift
from simulators.waterflood.jit import apart, kernel
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.pressure import MOST_ITERATIONS, System, turn
from simulators.waterflood.solver import preconditioner
from simulators.waterflood.solver.blocks import Blocks
from simulators.waterflood.vectors import Singles, clear, copy, magnitude, total


@kernel
def solve(
    system: System,
    load: Singles,
    solution: Singles,
    mesh: Mesh,
    faces: Singles,
    inflow: Inflow,
    blocks: Blocks,
    tolerance: float,
) -> bool:
    """Use up the `load`, with the preconditioner as it is loaded. Returns whether it converged.

    `solution` comes with that of the step after. It is the first direction, and spares about one
    iteration, since worths change little from step to step.
    """
    apart()
    residual, direction, response = system.residual, system.direction, system.response
    m, links = system.preconditioner, inflow.links
    copy(load, residual)
    clear(load)
    copy(solution, m.correction)
    clear(solution)
    curvature, enough = 0.0, tolerance * magnitude(residual)
    for iteration in range(MOST_ITERATIONS):
        if iteration > 0:
            preconditioner.apply(m, blocks, mesh, faces, inflow, residual)
        descent, curvature = turn(system, mesh, faces, inflow, curvature, curvature > 0)
        if curvature == 0 and iteration == 0:  # there is no step after
            continue
        if curvature == 0:  # nor any load
            return True
        for well in inflow.wells:
            shift = bore_shift(well, links)
            for j in range(well.first, well.last):
                curvature += links[j].slope * (links[j].move - shift) ** 2
        step = np.float32(descent / curvature)
        for c in range(mesh.first, mesh.last):
            solution[c] += step * direction[c]
            residual[c] -= step * response[c]
        for well in inflow.wells:
            shift = bore_shift(well, links)
            for j in range(well.first, well.last):
                residual[links[j].slot] -= step * links[j].slope * (links[j].move - shift)
        left = magnitude(residual)
        if left <= enough and iteration > 0:
            _level(system, solution, mesh, inflow)
            return True
        if not left < np.inf:
            break
    return False


@kernel
def _level(system: System, solution: Singles, mesh: Mesh, inflow: Inflow) -> None:
    """Shift the solution until its residuals add up to 0.

    Their sum would pass for a slope of the wells on BHP control. That of a lone one, which only
    sets the level of pressure, is far smaller than the tolerance.
    """
    apart()
    anchor = 0.0
    for well in inflow.wells:
        anchor += well.slope if well.at_limit else 0.0
    if anchor > 0:
        shift = np.float32(total(system.residual) / (anchor + total(system.storage)))
        for c in range(mesh.first, mesh.last):
            solution[c] += shift
