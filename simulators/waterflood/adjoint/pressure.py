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
from simulators.waterflood.vectors import Singles, clear, copy, magnitude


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
) -> int:
    """Use up the `load`. Returns the iterations, or 0 if they fail."""
    apart()
    residual, direction, response = system.residual, system.direction, system.response
    m, links = system.preconditioner, inflow.links
    copy(load, residual)
    clear(load)
    clear(solution)
    preconditioner.load_cells(m, mesh, faces, system.storage, inflow)
    preconditioner.load_blocks(m, blocks, mesh, faces, system.storage, inflow)
    curvature, enough = 1.0, tolerance * magnitude(residual)
    for iteration in range(1, MOST_ITERATIONS):
        preconditioner.apply(m, blocks, mesh, faces, inflow, residual)
        descent, curvature = turn(system, mesh, faces, inflow, curvature, iteration > 1)
        if curvature == 0:  # there is no load
            return iteration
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
        if left <= enough:
            return iteration
        if not left < np.inf:
            break
    return 0
