"""The transport step for all cells at once, where capillarity is too strong to take apart.

The total flux through each face is the pressure step's. Its water follows from both cells' final
saturations, with each phase from its own upstream cell, so no step is too long to be stable. As in
`transport`, up to half of it is taken at the first saturations, for second order in time. Each cell
then has the equation

    pores·S + (volume − pores)·f = water,

in the volumes that it holds once the faces have passed theirs. What does not fit is the wells', and
has their mix f. Newton's method solves these, each time only for the cells that are still off and
those that depend strongly on them. What it leaves undone stays in the cell for the next step.
"""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.end_points import curves_at
from simulators.waterflood.fluids import (
    OIL_FLUIDITY,
    OIL_SHRINKAGE,
    PORES,
    WATER_FLUIDITY,
    WATER_SHRINKAGE,
    Fluids,
)
from simulators.waterflood.graph import Graph
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import Mesh, threshold
from simulators.waterflood.rock import Rock
from simulators.waterflood.solver import unsymmetric
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Index, Indices, Records, Singles, Struct

_MOST_ITERATIONS = 80
_LONGEST_MOVE = 0.2  # in saturation, by one iteration
_STRONG = 0.1  # of a neighbour's `size`: a slope above this takes it into the iteration
_LINEAR_TOLERANCE = 0.02
_OUT, _BESIDE, _IN = range(3)


def _doubles(names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names.split()]


# Volumes are over the step. `water` and `oil` are mobilities, and slopes are with `sw`.
_NODE = np.dtype(
    _doubles("sw water oil pc water_slope oil_slope pc_slope water_shrinkage oil_shrinkage")
    + _doubles("pores depth first_fraction")
    + _doubles("lighter")  # its oil's density less its water's
    + _doubles("early")  # the share of its outflow that may have the first mix
    + _doubles("size")  # its pores and its outflow
    + _doubles("held_water held_oil slope")  # with what its edges bring, and the sum over its ends
    + _doubles("fraction residual diagonal last_move longest_move")
)
_EDGE = np.dtype(
    _doubles("flux transmissibility early")
    + _doubles("weight")  # the drive of `Faces`, without capillarity
    + _doubles("hold")  # what a threshold takes from the drive of a counter-current
    + _doubles("first")  # the flux of water at the first saturations
    + _doubles("water oil")  # surface volumes
)


class Coupled(NamedTuple):
    nodes: Records
    edges: Records
    slope: Floats  # by end: of the water that leaves by it, with its node's saturation
    mark: np.ndarray  # by node, whether the iteration takes it
    chosen: Indices  # those that it takes
    place: Indices  # of a node among them
    equations: unsymmetric.Equations


def allocate(graph: Graph) -> Coupled:
    nodes, ends = len(graph.slot), len(graph.ends)
    return Coupled(
        np.zeros(nodes, _NODE),
        np.zeros(len(graph.face), _EDGE),
        np.zeros(ends),
        np.zeros(nodes, np.uint8),
        np.zeros(nodes, np.uint32),
        np.zeros(nodes, np.uint32),
        unsymmetric.allocate(nodes, ends),
    )


@kernel
def begin(
    own: Coupled,
    graph: Graph,
    mesh: Mesh,
    rock: Rock,
    start: State,
    properties: Floats,
    flux: Singles,
    outflow: Singles,
    dt: float,
) -> None:
    """Set up a step at its first saturations. `properties` are those of its last pressures."""
    apart()
    for n, c in enumerate(graph.slot):
        node, pores, leaving = own.nodes[n], properties[PORES, c], dt * outflow[c]
        most_early = pores * rock.gentlest[c] * (1.0 + dt * rock.buffer[c])
        node.early = 0.5 if leaving <= 2.0 * most_early else most_early / leaving
        node.pores, node.size, node.depth = pores, pores + leaving, mesh.depth[c]
        node.water_shrinkage = properties[WATER_SHRINKAGE, c]
        node.oil_shrinkage = properties[OIL_SHRINKAGE, c]
        node.lighter = start.oil_density[c] - start.water_density[c]
        node.held_water, node.held_oil, node.slope = start.water[c], start.oil[c], 0.0
        node.first_fraction, node.last_move, node.longest_move = start.fraction[c], 0, _LONGEST_MOVE
        take_up(node, start.curves[c], properties, c)
    per_day = 1.0 / dt
    for k in range(np.uint64(len(graph.face))):
        edge, f, near = own.edges[k], np.uint64(graph.face[k]), k + k
        a, b = own.nodes[graph.node[near]], own.nodes[graph.node[near + ONE]]
        edge.flux, edge.transmissibility = flux[f], mesh.transmissibility[f]
        edge.weight = edge.transmissibility * 0.5 * (a.depth - b.depth) * (a.lighter + b.lighter)
        edge.hold = edge.transmissibility * 2.0 * threshold(mesh, f)
        edge.early = min(a.early, b.early, graph.leeway[k] * per_day)
        edge.water = edge.oil = own.slope[near] = own.slope[near + ONE] = 0.0
        edge.first, by_near, by_far, _, _, _ = passage(edge, a, b)
        _carry(own, near, a, b, edge.first, by_near, by_far, dt)


@kernel
def advance(
    own: Coupled,
    graph: Graph,
    rock: Rock,
    fluids: Fluids,
    state: State,
    fraction: Singles,
    dt: float,
    tolerance: float,
) -> bool:
    """Move the fluids, leaving the bores' share in their cells. Returns whether it converged."""
    nodes = own.nodes
    choose_all(own)
    for _ in range(_MOST_ITERATIONS):
        count = _choose(own, graph, tolerance)
        if count == 0:
            for n, c in enumerate(graph.slot):
                state.water[c], state.oil[c] = nodes[n].held_water, nodes[n].held_oil
                state.saturation[c], fraction[c] = nodes[n].sw, nodes[n].fraction
            return True
        pose(own, graph, count, np.uint64(0))
        unsymmetric.solve(own.equations, count, _LINEAR_TOLERANCE)
        for i in range(count):
            n = own.chosen[i]
            if not abs(own.equations.solution[i]) < np.inf:
                return False
            _move(nodes[n], own.equations.solution[i])
            _look_up(nodes[n], np.uint64(graph.slot[n]), rock, fluids, state.properties)
        pass_on(own, graph, count, dt)
    return False


@inlined
def take_up(node: Struct, curves: Struct, properties: Floats, c: Index) -> None:
    """The saturation of a `State`, and what follows from it."""
    water, oil = properties[WATER_FLUIDITY, c], properties[OIL_FLUIDITY, c]
    node.sw, node.pc, node.pc_slope = curves.sw, curves.pc, curves.dpc
    node.water, node.water_slope = water * curves.krw, water * curves.dkrw
    node.oil, node.oil_slope = oil * curves.kro, oil * curves.dkro


@inlined
def _look_up(node: Struct, c: Index, rock: Rock, fluids: Fluids, properties: Floats) -> None:
    row = np.uint64(rock.row[c])
    krw, kro, node.pc, dkrw, dkro, node.pc_slope = curves_at(fluids, rock.stretch, c, row, node.sw)
    water, oil = properties[WATER_FLUIDITY, c], properties[OIL_FLUIDITY, c]
    node.water, node.water_slope = water * krw, water * dkrw
    node.oil, node.oil_slope = oil * kro, oil * dkro


@inlined
def passage(edge: Struct, a: Struct, b: Struct) -> tuple[float, float, float, float, float, float]:
    """The flux of water from a to b, and its slopes.

    They are with a's saturation, b's, the total flux, and a relative rise in the ratio of water's
    fluidity to oil's in a, and in b.
    """
    if a.oil == b.oil == a.oil_slope == b.oil_slope == 0:  # in the water leg
        return edge.flux, 0.0, 0.0, 1.0, 0.0, 0.0
    flux, drive = edge.flux, edge.weight - edge.transmissibility * (a.pc - b.pc)
    water_on, oil_on = _directions(a, b, flux, drive)
    if edge.hold > 0 and water_on != oil_on:
        leads = 1.0 if drive * flux > 0 else 0.0
        drive -= min(max(drive, -edge.hold), edge.hold)
        water_on, oil_on = _directions(a, b, flux, drive)
        if water_on == oil_on:  # the threshold stops one phase, and the other is all that flows
            return leads * flux, 0.0, 0.0, leads, 0.0, 0.0
    water, oil = a.water if water_on else b.water, a.oil if oil_on else b.oil
    share = 1.0 / (water + oil + 1e-30)
    wet, dry = share * water, share * oil
    by_water, by_oil = dry * (share * flux + drive * dry), wet * (drive * wet - share * flux)
    by_capillarity = edge.transmissibility * wet * oil
    near, far = -by_capillarity * a.pc_slope, by_capillarity * b.pc_slope
    near += (by_water * a.water_slope if water_on else 0.0) + (
        by_oil * a.oil_slope if oil_on else 0.0
    )
    far += (0.0 if water_on else by_water * b.water_slope) + (
        0.0 if oil_on else by_oil * b.oil_slope
    )
    ratio = wet * dry * flux
    return wet * (flux + drive * oil), near, far, wet, ratio * (flux > 0), ratio * (flux <= 0)


@inlined
def _directions(a: Struct, b: Struct, flux: float, drive: float) -> tuple[bool, bool]:
    """Whether water, and oil, come from a."""
    water_on = flux + drive * (b.oil if drive >= 0 else a.oil) > 0
    return water_on, flux - drive * (a.water if drive >= 0 else b.water) > 0


@kernel
def pass_on(own: Coupled, graph: Graph, count: Index, dt: float) -> None:
    """Work out the edges of the chosen nodes, and mark the other nodes that they reach."""
    apart()
    for i in range(count):
        n = np.uint64(own.chosen[i])
        for entry in range(graph.start[n], graph.start[n + ONE]):
            end = np.uint64(graph.ends[entry])
            other = graph.node[end ^ ONE]
            if own.mark[other] != _IN:
                own.mark[other] = _BESIDE
            elif other < n:
                continue
            edge, near = own.edges[end >> ONE], end & ~ONE
            a, b = own.nodes[graph.node[near]], own.nodes[graph.node[near + ONE]]
            last, by_near, by_far, _, _, _ = passage(edge, a, b)
            _carry(own, near, a, b, last, by_near, by_far, dt)


@inlined
def _carry(
    own: Coupled,
    near: Index,
    a: Struct,
    b: Struct,
    last: float,
    by_near: float,
    by_far: float,
    dt: float,
) -> None:
    """Bring an edge and its nodes up to date with its `passage` at the last saturations."""
    edge = own.edges[near >> ONE]
    late = dt * (1.0 - edge.early)
    water = dt * edge.first + late * (last - edge.first)
    oil = dt * edge.flux - water
    water *= a.water_shrinkage if water > 0 else b.water_shrinkage
    oil *= a.oil_shrinkage if oil > 0 else b.oil_shrinkage
    more_water, more_oil, edge.water, edge.oil = water - edge.water, oil - edge.oil, water, oil
    a.held_water, b.held_water = a.held_water - more_water, b.held_water + more_water
    a.held_oil, b.held_oil = a.held_oil - more_oil, b.held_oil + more_oil
    a.slope += late * by_near - own.slope[near]
    b.slope -= late * by_far + own.slope[near + ONE]
    own.slope[near], own.slope[near + ONE] = late * by_near, -late * by_far


@inlined
def share_of_water(node: Struct) -> tuple[float, float]:
    """In the flow out of a cell, and its slope."""
    inverse = 1.0 / (node.water + node.oil + 1e-30)
    share = node.water * inverse
    return share, (node.water_slope - share * (node.water_slope + node.oil_slope)) * inverse


@inlined
def _balance(node: Struct) -> float:
    """Returns what its equation is off by."""
    water, diagonal = node.held_water / node.water_shrinkage, node.pores + node.slope
    leaving = water + node.held_oil / node.oil_shrinkage - node.pores
    last, slope = share_of_water(node)
    node.fraction = last + node.early * (node.first_fraction - last)
    node.residual = water - node.pores * node.sw - leaving * node.fraction
    node.diagonal = max(diagonal + leaving * (1.0 - node.early) * slope, 0.5 * diagonal)
    return abs(node.residual)


@kernel
def _choose(own: Coupled, graph: Graph, tolerance: float) -> Index:
    """Mark and list the nodes of the next iteration. Returns their count."""
    apart()
    nodes, mark, found = own.nodes, own.mark, np.uint64(0)
    for n in range(np.uint64(len(mark))):
        if mark[n] != _OUT:
            off = not _balance(nodes[n]) <= tolerance * nodes[n].size
            mark[n], own.chosen[found] = _IN if off else _OUT, n
            found += np.uint64(off)
    done, seeds = np.uint64(0), found
    while done < found:
        node, strong = np.uint64(own.chosen[done]), 0.0 if done < seeds else _STRONG
        done += ONE
        for entry in range(graph.start[node], graph.start[node + ONE]):
            end = np.uint64(graph.ends[entry])
            other = graph.node[end ^ ONE]
            if mark[other] == _OUT and own.slope[end] > strong * nodes[other].size:
                mark[other], own.chosen[found] = _IN, other
                found += ONE
    count = np.uint64(0)
    for n in range(np.uint64(len(mark) * (found > 0))):
        if mark[n] == _IN:
            own.chosen[count], own.place[n] = n, count
            count += ONE
    return count


@kernel
def choose_all(own: Coupled) -> Index:
    for n in range(len(own.mark)):
        own.mark[n], own.chosen[n], own.place[n] = _IN, n, n
    return np.uint64(len(own.mark))


@kernel
def pose(own: Coupled, graph: Graph, count: Index, transposed: Index) -> None:
    """Newton's equations for the chosen nodes, each divided by its node's size."""
    apart()
    rows, filled = own.equations, np.uint64(0)
    for i in range(count):
        n = np.uint64(own.chosen[i])
        node, rows.upper[i] = own.nodes[n], filled
        scale, pivot = 1.0 / node.size, node.diagonal
        for entry in range(graph.start[n], graph.start[n + ONE]):
            end = np.uint64(graph.ends[entry])
            other, pull = graph.node[end ^ ONE], own.slope[end ^ ONE ^ transposed]
            if own.mark[other] != _IN or pull == 0:
                continue
            rows.column[filled], rows.entry[filled] = own.place[other], -scale * pull
            filled += ONE
            if other < n:
                both = own.slope[end] * own.slope[end ^ ONE]
                pivot -= both * rows.inverse[own.place[other]] / own.nodes[other].size
                rows.upper[i] = filled
        rows.start[i + ONE], rows.diagonal[i] = filled, scale * node.diagonal
        rows.inverse[i] = node.size / max(pivot, 1e-9 * node.diagonal)
        rows.load[i] = scale * node.residual


@inlined
def _move(node: Struct, wanted: float) -> None:
    """The curves' kinks can throw Newton's method to and fro, so each turn shortens the moves."""
    if wanted * node.last_move < 0:
        node.longest_move = 0.5 * abs(node.last_move)
    else:
        node.longest_move = min(1.5 * node.longest_move, _LONGEST_MOVE)
    # Beyond 0 and 1, where a tiny cell's debt can take it, the equation is linear.
    within = min(max(node.sw, 0.0), 1.0)
    move = min(max(node.sw + wanted, 0.0), 1.0) - within
    node.last_move = min(max(move, -node.longest_move), node.longest_move)
    node.sw = node.sw + wanted if node.last_move == move else within + node.last_move
