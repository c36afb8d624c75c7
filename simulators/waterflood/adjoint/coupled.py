"""The coupled transport step backwards. Newton's equations, transposed, give `transport`'s σ."""

from simulators.waterflood import coupled
from simulators.waterflood.adjoint.state import Worth, relative_slope
from simulators.waterflood.adjoint.transport import StreamWorths
from simulators.waterflood.coupled import Coupled, passage, share_of_water, take_up
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
)
from simulators.waterflood.graph import Graph
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import ONE, inlined, kernel
from simulators.waterflood.solver import unsymmetric
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Index, Struct, clear

_TIGHTER = 0.01  # than the pressure equations: nothing makes up for what this solve leaves undone


@kernel
def retreat(
    own: Coupled,
    graph: Graph,
    streams: StreamWorths,
    worth: Worth,
    inflow: Inflow,
    end: State,
    dt: float,
    tolerance: float,
) -> bool:
    """Find σ, after `coupled.begin`. Returns whether it converged.

    The slopes of the edges' first fluxes are left in `worth.near`, `far` and `flux`.
    """
    nodes, drained = own.nodes, streams.pulled
    clear(worth.near)
    clear(worth.far)
    clear(worth.flux)
    for k, f in enumerate(graph.face):
        edge, a, b = own.edges[k], nodes[graph.node[2 * k]], nodes[graph.node[2 * k + 1]]
        _, worth.near[f], worth.far[f], worth.flux[f], _, _ = passage(edge, a, b)
    clear(drained)
    for well in inflow.wells:
        for j in range(well.first, well.last):
            drained[inflow.links[j].slot] += max(inflow.links[j].rate, 0.0)
    for n, c in enumerate(graph.slot):
        node = nodes[n]
        take_up(node, end.curves[c], end.properties, c)
        slope = (1.0 - node.early) * share_of_water(node)[1]
        node.diagonal = node.pores + dt * drained[c] * slope
        node.residual = worth.saturation[c] + slope * worth.mean_fraction[c]
    count = coupled.choose_all(own)
    coupled.pass_on(own, graph, count, dt)
    for k, edge in enumerate(own.edges):
        near, far = graph.node[2 * k], graph.node[2 * k + 1]
        a, b = nodes[near], nodes[far]
        water, oil = _rises(worth, edge, a, b, graph.slot[near], graph.slot[far])
        a.residual += own.slope[2 * k] * (water - oil)
        b.residual -= own.slope[2 * k + 1] * (water - oil)
    for node in nodes:
        node.diagonal += node.slope
    coupled.pose(own, graph, count, ONE)
    solved = unsymmetric.solve(own.equations, count, _TIGHTER * tolerance)
    for n, c in enumerate(graph.slot):
        streams.swap[c] = own.equations.solution[n]
        # So `transport.settle` finds that only the wells take the cell's mean mix.
        streams.pulled[c] = (streams.outflow[c] - drained[c]) * streams.swap[c]
    return solved


@kernel
def weigh_fluxes(own: Coupled, graph: Graph, worth: Worth, end: State, dt: float) -> None:
    """After `transport.settle`. Also each face's part in the worth of the first saturations."""
    for k, f in enumerate(graph.face):
        edge, near, far = own.edges[k], graph.node[2 * k], graph.node[2 * k + 1]
        a, b, c, d = own.nodes[near], own.nodes[far], graph.slot[near], graph.slot[far]
        water, oil = _rises(worth, edge, a, b, c, d)
        last, _, _, by_flux, by_near, by_far = passage(edge, a, b)
        swapped = dt * (water - oil)
        worth.flux[f] = dt * oil + swapped * (by_flux + edge.early * (worth.flux[f] - by_flux))
        worth.near[f] *= swapped * edge.early
        worth.far[f] *= swapped * edge.early
        worth.pressure[c] += swapped * by_near * _contrast(end, c)
        worth.pressure[d] += swapped * by_far * _contrast(end, d)
        source = c if edge.water > 0 else d
        moved = edge.water * (worth.water[d] - worth.water[c])
        worth.pressure[source] += moved * relative_slope(end, WATER_SHRINKAGE, source)
        source = c if edge.oil > 0 else d
        moved = edge.oil * (worth.oil[d] - worth.oil[c])
        worth.pressure[source] += moved * relative_slope(end, OIL_SHRINKAGE, source)
        if edge.early < 0.5 and edge.early in (a.early, b.early):  # it falls as an outflow grows
            node, source = (a, c) if edge.early == a.early else (b, d)
            outflow = (node.size - node.pores) / dt
            worth.outflow[source] -= swapped * (edge.first - last) * edge.early / outflow
    for k, f in enumerate(graph.face):
        c, d = graph.slot[graph.node[2 * k]], graph.slot[graph.node[2 * k + 1]]
        worth.flux[f] += worth.outflow[c] if own.edges[k].flux >= 0 else -worth.outflow[d]


@inlined
def _rises(
    worth: Worth, edge: Struct, a: Struct, b: Struct, c: Index, d: Index
) -> tuple[float, float]:
    """The worth of passing one reservoir volume of water, and one of oil, from a to b."""
    water = a.water_shrinkage if edge.water > 0 else b.water_shrinkage
    oil = a.oil_shrinkage if edge.oil > 0 else b.oil_shrinkage
    return water * (worth.water[d] - worth.water[c]), oil * (worth.oil[d] - worth.oil[c])


@inlined
def _contrast(state: State, c: Index) -> float:
    return relative_slope(state, WATER_FLUIDITY, c) - relative_slope(state, OIL_FLUIDITY, c)
