"""Each cell's rock as the kernels read it, and how fast gravity and capillarity act in it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from simulators.model import Floats, Ints
from simulators.reservoir import EndPoints, Reservoir
from simulators.waterflood import end_points, fluids
from simulators.waterflood.end_points import KRO, KRW, PC
from simulators.waterflood.fluids import Extremes, Fluids
from simulators.waterflood.graph import NO_GRAPH, Graph, graph_of
from simulators.waterflood.mesh import Mesh, open_faces
from simulators.waterflood.time_steps import Tolerances, longest_step
from simulators.waterflood.vectors import Indices, Records, Singles

# A step may be this much longer for flow between layers, which is implicit but linearized.
_VERTICAL_LEEWAY = 2.5
# For each well. On a finer grid, water levels out between columns faster than wells can tell.
_TELLING_COLUMNS = 150
# A step over the time in which capillarity acts. Up to here `segregation` keeps the oil within
# about 1%. Beyond it cells are coupled, which takes three times as long.
_MOST_SUCTION = 1.5
# `Extremes` hold only at the worst saturations, so coupled transport may take this many times as
# much at a step's first saturations as they allow. Its error is least between 3 and 12.
_LIBERTY = 5.0
_LARGEST_CELL = 10  # times the largest with oil: an aquifer's cell counts for no more pore volume


class Rock(NamedTuple):
    """By slot. A dead one repeats the cell before it, so that no loop need step around it."""

    buoyant: bool  # whether gravity or capillarity acts
    coupled: bool  # whether transport is that of `coupled`
    iterated: bool  # whether the pressure step is repeated until its straight lines hold
    pores: float  # of all the cells, which the tolerances are shares of
    run_start: Indices  # cuts the slots into runs of one PVT region
    run_region: Indices
    pressure: Floats  # on day 0
    saturation: Floats
    row: Indices  # of the saturation tables, on day 0
    stretch: Records  # of those tables. Empty if no cell has end points of its own
    driest: Singles  # see `Extremes`
    wettest: Singles
    gentlest: Singles  # 1 / steepest
    pace: Singles  # per day, at which counter-current flow sideways can change a cell
    buffer: Singles  # if coupled: per day, the times its own pores that capillarity lends a cell


def rock_of(
    reservoir: Reservoir, tables: Fluids, mesh: Mesh, cell: Ints, wells: int, days: float, fed: bool
) -> tuple[Rock, Graph, float]:
    """For the slots' cells, which an aquifer may have `fed`. Also gives `Compartment.settling`."""
    every, live = reservoir.cells, mesh.pore_volume > 0
    pvt, curves = every.pvt_region[cell], every.saturation_region[cell]
    pressure, sw = every.pressure[cell].astype(float), every.water_saturation[cell].astype(float)
    row, bounds, contrast = _by_region(reservoir, tables, pvt, curves, pressure, sw)
    stretch = _stretch(reservoir, cell)
    if len(stretch):
        bounds = _stretched(bounds, stretch)
    driest, wettest, steepest, buoyant, capillary, mobility, _ = bounds

    has_capillarity = any(reservoir.curves[t].capillary_pressure.any() for t in np.unique(curves))
    coupled = len(mesh.threshold) > 0
    is_buoyant = bool(has_capillarity or np.ptp(mesh.depth[live]) > 0 or coupled or fed)
    pace, settling, graph, buffer = np.zeros(len(cell)), np.inf, NO_GRAPH, np.zeros(0)
    if is_buoyant:
        movable = np.maximum(wettest - driest, 0.01)
        columns = len(np.unique(np.flatnonzero(live) % int(mesh.plane)))
        slumping = contrast * mobility / movable / max(columns / (_TELLING_COLUMNS * wells), 1)
        pace, settling = _paces(mesh, contrast * buoyant, capillary, slumping)
    if has_capillarity or coupled:
        leeway, suction = _exchanges(mesh, bounds, contrast)
        coupled |= suction * longest_step(days, settling, Tolerances()) > _MOST_SUCTION
        if coupled:
            graph, buffer = graph_of(mesh, leeway), _buffer(mesh, capillary)
            settling = _paces(mesh, contrast * buoyant, 0 * capillary, slumping)[1]

    starts = np.flatnonzero(np.diff(pvt[mesh.first : mesh.last], prepend=-1)) + int(mesh.first)
    largest = _LARGEST_CELL * mesh.pore_volume[sw < wettest].max(initial=0) or np.inf
    rock = Rock(
        is_buoyant,
        coupled,
        coupled or fluids.has_sharp_kink(tables, np.unique(pvt[starts])),
        float(np.minimum(mesh.pore_volume, largest).sum()),
        np.append(starts, int(mesh.last)).astype(np.uint32),
        pvt[starts].astype(np.uint32),
        pressure,
        sw,
        row,
        stretch,
        *(own.astype(np.float32) for own in (driest, wettest, 1 / steepest, pace, buffer)),
    )
    return rock, graph, settling


def _by_region(
    reservoir: Reservoir, tables: Fluids, pvt: Ints, curves: Ints, pressure: Floats, sw: Floats
) -> tuple[Indices, Floats, Floats]:
    """Each slot's row, its table's `Extremes`, and by how much its water is denser than its oil."""
    row, bounds = np.zeros(len(sw), np.uint32), np.zeros((len(Extremes._fields), len(sw)))
    contrast, size = np.zeros(len(sw)), tables.table_size
    pairing = pvt * len(reservoir.curves) + curves
    for pair in np.unique(pairing).tolist():
        here, (region, table) = pairing == pair, divmod(pair, len(reservoir.curves))
        mean = pressure[here].mean()
        water, oil, *fluidities = (
            float(fluids.evaluate(tables, region, which, mean)[0])
            for which in range(fluids.WATER_SHRINKAGE, fluids.OIL_FLUIDITY + 1)
        )
        bounds[:, here] = np.array(fluids.extremes(reservoir.curves[table], *fluidities))[:, None]
        contrast[here] = abs(tables.densities[region] @ [water, -oil])
        nodes = tables.rows["sw"][table * size : (table + 1) * size]
        row[here] = table * size + np.maximum(np.searchsorted(nodes, sw[here], "right") - 1, 0)
    return row, bounds, contrast


def _stretch(reservoir: Reservoir, cell: Ints) -> Records:
    """End points that only repeat the tables' own, as Flow's files round them, count as none."""
    if (points := reservoir.end_points) is None:
        return end_points.UNSTRETCHED
    curves, region = reservoir.curves, reservoir.cells.saturation_region[cell]
    own = end_points.stretch(curves, region, points.mapped(lambda values: values[cell]))
    plain = end_points.stretch(curves, np.arange(len(curves)), EndPoints())[region]
    same = np.allclose(
        structured_to_unstructured(own), structured_to_unstructured(plain), atol=1e-6
    )
    return end_points.UNSTRETCHED if same else own


def _stretched(bounds: Floats, stretch: Records) -> Floats:
    """About the `Extremes` of each cell's own curves, from those of its table."""
    driest, wettest, steepest, buoyant, capillary, mobility, suction = bounds
    low, high = stretch["low"][:, KRW], stretch["high"][:, KRO]
    squeeze = np.maximum(wettest - driest, 0.01) / np.maximum(high - low, 0.01)
    gain = np.maximum(stretch["gain_below"][:, KRW], stretch["gain_above"][:, KRO])
    scale, rate = stretch["gain_above"][:, PC], stretch["rate_above"][:, PC]
    slopes = steepest * squeeze, buoyant * squeeze * gain, capillary * gain * np.abs(scale) * rate
    return np.array([low, high, *slopes, mobility * gain, suction * scale])


def _exchanges(mesh: Mesh, bounds: Floats, contrast: Floats) -> tuple[Floats, float]:
    """`Graph.leeway`, and the pace of all the capillarity that `segregation` takes explicitly."""
    face, near, far, vertical = open_faces(mesh)
    _, _, _, buoyant, capillary, _, suction = bounds
    conductance, pores = mesh.transmissibility[face].astype(float), mesh.pore_volume
    by_drive = 0.5 * conductance * np.maximum(buoyant[near], buoyant[far])
    spreading = conductance * np.maximum(capillary[near], capillary[far])
    drawing = by_drive * np.abs(suction[near] - suction[far])  # from one rock into another
    sinking = by_drive * contrast[near] * np.abs(mesh.depth[near] - mesh.depth[far])
    leeway = (
        _LIBERTY * np.minimum(pores[near], pores[far]) / (spreading + drawing + sinking + 1e-30)
    )
    return leeway, _fastest_tenth(_by_cell(mesh, near, far, spreading * ~vertical + drawing), pores)


def _buffer(mesh: Mesh, capillary: Floats) -> Floats:
    """Capillarity spreads what a cell gains or loses, so it overshoots only like a larger one."""
    face, near, far, vertical = open_faces(mesh)
    spreading = (
        mesh.transmissibility[face] * np.minimum(capillary[near], capillary[far]) * ~vertical
    )
    rate, pores = _by_cell(mesh, near, far, spreading), mesh.pore_volume
    return _LIBERTY * np.divide(rate, pores, out=np.zeros(len(pores)), where=pores > 0)


def _paces(
    mesh: Mesh, buoyant: Floats, capillary: Floats, slumping: Floats
) -> tuple[Floats, float]:
    """Of the two things that a step takes as they stand at its start.

    One is counter-current flow sideways, by cell. The other is the weight of each column, which
    levels out the water across the whole height that is in contact. The time that is returned
    is that of both together, in the fastest tenth of the pore volume. In thin layers it is that of
    water sinking from cell to cell, if that is less.
    """
    face, near, far, vertical = open_faces(mesh)
    conductance, slots = mesh.transmissibility[face].astype(float), len(mesh.pore_volume)
    drop = np.abs(mesh.depth[near] - mesh.depth[far]).astype(float)
    live = mesh.pore_volume > 0

    by_cell = partial(_by_cell, mesh, near, far)
    sideways = by_cell(conductance * ~vertical)
    pace = 0.5 * buoyant * by_cell(conductance * drop * ~vertical) + capillary * sideways
    pace = np.divide(pace, mesh.pore_volume, out=np.zeros(slots), where=live)

    def by_column(values: np.ndarray) -> Floats:
        return values[mesh.first : mesh.last].reshape(mesh.layers, -1).sum(axis=0)

    # Tight layers break the contact: a height counts only as far as it conducts like the sides.
    contact = conductance / (conductance + 0.5 * (sideways[near] + sideways[far]))
    height = by_column(np.bincount(near, drop * vertical * contact, slots))
    pores = by_column(mesh.pore_volume)
    rate = height * by_column(slumping * sideways) + by_column(pace * mesh.pore_volume)
    sinking = 0.5 * buoyant * by_cell(conductance * drop * vertical) / _VERTICAL_LEEWAY
    fast = max(_fastest_tenth(rate, pores), _fastest_tenth(sinking, mesh.pore_volume))
    return pace, 1 / fast if fast > 0 else np.inf


def _by_cell(mesh: Mesh, near: Ints, far: Ints, values: np.ndarray) -> np.ndarray:
    """The sum over each slot's faces."""
    slots = len(mesh.pore_volume)
    return np.bincount(near, values, slots) + np.bincount(far, values, slots)


def _fastest_tenth(rate: Floats, pores: Floats) -> float:
    rate, pores = rate[pores > 0], pores[pores > 0]
    return float(np.quantile(rate / pores, 0.9, weights=pores, method="inverted_cdf"))
