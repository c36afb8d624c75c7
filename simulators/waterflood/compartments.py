"""Cutting a reservoir into hydraulically separate compartments, each ready to be simulated."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Ints, Model
from simulators.reservoir import Reservoir, cells_of
from simulators.waterflood import controls, fluids
from simulators.waterflood.controls import Timetable
from simulators.waterflood.fluids import OIL_FLUIDITY, WATER_FLUIDITY, Extremes, Fluids
from simulators.waterflood.mesh import Mesh, lay_out, open_faces
from simulators.waterflood.vectors import Indices, Singles

_GRAVITY = {"metric": 9.80665e-5, "field": 1 / 144}  # pressure per density and depth
# A step may be this much longer for flow between layers, which is implicit but linearized.
_VERTICAL_LEEWAY = 2.5
# For each well. On a finer grid, water levels out between columns faster than wells can tell.
_TELLING_COLUMNS = 150


class Rock(NamedTuple):
    """By slot. A dead one repeats the cell before it, so that no loop need step around it."""

    buoyant: bool  # whether gravity or capillarity acts
    run_start: Indices  # cuts the slots into runs of one PVT region
    run_region: Indices
    pressure: Floats  # on day 0
    saturation: Floats
    row: Indices  # of the saturation tables, on day 0
    driest: Singles  # see `Extremes`
    wettest: Singles
    gentlest: Singles  # 1 / steepest
    pace: Singles  # per day, at which counter-current flow sideways can change a cell


class Links(NamedTuple):
    """The connections of all the wells' completions."""

    slot: Indices
    factor: Floats
    well: Indices
    region: Indices  # of PVT


class Compartment(NamedTuple):
    mesh: Mesh
    rock: Rock
    links: Links
    timetable: Timetable
    settling: float  # days in which gravity and capillarity can reshape the flow
    position: Ints  # [k, j, i] of each cell, from the corner of the compartment
    slot: Ints  # of each cell
    cells: Ints  # their places in the reservoir
    well_numbers: Ints  # places in the model of its first wells. The rest are not reported


def split(model: Model, reservoir: Reservoir, tables: Fluids) -> list[Compartment]:
    """The compartments that hold wells. The others are left as they are."""
    labels, faces = reservoir.compartments(), reservoir.connections
    members = defaultdict(list)
    for number, bore in enumerate(reservoir.bores):
        if len(cells := cells_of(bore)):
            members[labels[cells[0]]].append(number)
    conducts = np.flatnonzero((faces.transmissibility > 0) & (faces.first != faces.second))
    cells_in = _grouped(np.arange(len(labels)), labels, list(members))
    faces_in = _grouped(conducts, labels[faces.first[conducts]], list(members))
    return [
        _compartment(model, reservoir, tables, *parts)
        for parts in zip(cells_in, faces_in, members.values(), strict=True)
    ]


def _grouped(items: Ints, labels: np.ndarray, wanted: list[int]) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    starts, ends = (np.searchsorted(labels[order], wanted, side) for side in ("left", "right"))
    return [items[order[start:end]] for start, end in zip(starts, ends, strict=True)]


def _compartment(
    model: Model, reservoir: Reservoir, tables: Fluids, cells: Ints, faces: Ints, bores: list[int]
) -> Compartment:
    every, joins, gravity = reservoir.cells, reservoir.connections, _GRAVITY[model.units.name]
    position = np.array([every.k[cells], every.j[cells], every.i[cells]], np.intp)
    position -= position.min(axis=1, keepdims=True)
    datum = float(every.depth[cells[0]])
    mesh, slot = lay_out(
        position,
        every.pore_volume[cells],
        gravity * (every.depth[cells] - datum),
        np.searchsorted(cells, joins.first[faces]),
        np.searchsorted(cells, joins.second[faces]),
        joins.transmissibility[faces],
    )
    numbers = np.array([number for number in bores if number < len(model.wells)], np.intp)
    own = [reservoir.bores[number] for number in bores]
    wells = [model.wells[number] for number in numbers]
    timetable, completions = controls.timetable(own, wells, model.schedule, datum, gravity)
    linked = np.concatenate([completion.cell for completion in completions]).astype(np.intp)
    owner = {s.completion: w for w, bore in enumerate(own) for s in bore.settings}
    links = Links(
        slot[np.searchsorted(cells, linked)].astype(np.uint32),
        np.concatenate([completion.factor for completion in completions]).astype(float),
        np.concatenate([np.full(len(c.cell), owner[c], np.uint32) for c in completions]),
        every.pvt_region[linked].astype(np.uint32),
    )
    rock, settling = _rock(reservoir, tables, mesh, cells, slot, len(bores))
    return Compartment(mesh, rock, links, timetable, settling, position, slot, cells, numbers)


def _rock(
    reservoir: Reservoir, tables: Fluids, mesh: Mesh, cells: Ints, slot: Ints, wells: int
) -> tuple[Rock, float]:
    every, order = reservoir.cells, np.argsort(slot)
    before = np.searchsorted(slot[order], np.arange(len(mesh.pore_volume)), "right") - 1
    cell = cells[order[np.maximum(before, 0)]]
    pvt, curves = every.pvt_region[cell], every.saturation_region[cell]
    pressure, sw = every.pressure[cell].astype(float), every.water_saturation[cell].astype(float)

    row, bounds = np.zeros(len(cell), np.uint32), np.zeros((len(Extremes._fields), len(cell)))
    contrast, size = np.zeros(len(cell)), tables.table_size
    pairing = pvt * len(reservoir.curves) + curves
    for pair in np.unique(pairing).tolist():
        here, (region, table) = pairing == pair, divmod(pair, len(reservoir.curves))
        mean = pressure[here].mean()
        water, oil, *fluidities = (
            float(fluids.evaluate(tables, region, which, mean)[0])
            for which in (
                fluids.WATER_SHRINKAGE,
                fluids.OIL_SHRINKAGE,
                WATER_FLUIDITY,
                OIL_FLUIDITY,
            )
        )
        bounds[:, here] = np.array(fluids.extremes(reservoir.curves[table], *fluidities))[:, None]
        contrast[here] = abs(tables.densities[region] @ [water, -oil])
        nodes = tables.rows["sw"][table * size : (table + 1) * size]
        row[here] = table * size + np.maximum(np.searchsorted(nodes, sw[here], "right") - 1, 0)

    driest, wettest, steepest, buoyant, capillary, mobility = bounds
    has_capillarity = any(reservoir.curves[t].capillary_pressure.any() for t in np.unique(curves))
    is_buoyant = bool(has_capillarity or np.ptp(mesh.depth[slot]) > 0)
    pace, settling = np.zeros(len(cell)), np.inf
    if is_buoyant:
        movable = np.maximum(wettest - driest, 0.01)
        fineness = max(len(np.unique(slot % int(mesh.plane))) / (_TELLING_COLUMNS * wells), 1)
        slumping = contrast * mobility / movable / fineness
        pace, settling = _paces(mesh, contrast * buoyant, capillary, slumping)
    starts = np.flatnonzero(np.diff(pvt[mesh.first : mesh.last], prepend=-1)) + int(mesh.first)
    rock = Rock(
        is_buoyant,
        np.append(starts, int(mesh.last)).astype(np.uint32),
        pvt[starts].astype(np.uint32),
        pressure,
        sw,
        row,
        *np.array([driest, wettest, 1 / steepest, pace], np.float32),
    )
    return rock, settling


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

    def by_cell(values: Floats) -> np.ndarray:
        return np.bincount(near, values, slots) + np.bincount(far, values, slots)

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


def _fastest_tenth(rate: Floats, pores: Floats) -> float:
    rate, pores = rate[pores > 0], pores[pores > 0]
    return float(np.quantile(rate / pores, 0.9, weights=pores, method="inverted_cdf"))
