"""Cutting a reservoir into hydraulically separate compartments, each ready to be simulated."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Ints, Model
from simulators.reservoir import Reservoir, cells_of
from simulators.waterflood import aquifers, controls
from simulators.waterflood.aquifers import Aquifers
from simulators.waterflood.bubble_point import Zones, zones_of
from simulators.waterflood.controls import Timetable
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.graph import Graph
from simulators.waterflood.mesh import Mesh, lay_out
from simulators.waterflood.rock import Rock, rock_of
from simulators.waterflood.vectors import Indices

_LEAST_OIL = 1e-3  # saturation, in a cell whose bubble point counts
_GRAVITY = {"metric": 9.80665e-5, "field": 1 / 144}  # pressure per density and depth


class Links(NamedTuple):
    """The connections of all the wells' completions."""

    slot: Indices
    factor: Floats
    well: Indices
    region: Indices  # of PVT


class Compartment(NamedTuple):
    mesh: Mesh
    rock: Rock
    graph: Graph
    links: Links
    aquifers: Aquifers
    zones: Zones
    timetable: Timetable
    settling: float  # days in which gravity, capillarity or an aquifer can reshape the flow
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
        None if joins.threshold is None else joins.threshold[faces],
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
    fed = [aquifer for aquifer in reservoir.aquifers if np.isin(aquifer.cell[:1], cells).any()]
    inlets = [slot[np.searchsorted(cells, aquifer.cell)] for aquifer in fed]
    order = np.argsort(slot)
    before = np.searchsorted(slot[order], np.arange(len(mesh.pore_volume)), "right") - 1
    of_slot, days = cells[order[np.maximum(before, 0)]], float(timetable.edges[-1])
    rock, graph, settling = rock_of(reservoir, tables, mesh, of_slot, len(bores), days, bool(fed))
    settling = min([settling, *(aquifers.settling(aquifer, days) for aquifer in fed)])
    reported = links.well < len(wells)
    at_wells = np.searchsorted(cells, linked[reported]), links.well[reported].astype(np.intp)
    zones = zones_of(_bubble_points(reservoir, cells), slot, position[1:], *at_wells)
    parts = mesh, rock, graph, links, aquifers.gather(fed, inlets, gravity, every.depth), zones
    return Compartment(*parts, timetable, settling, position, slot, cells, numbers)


def _bubble_points(reservoir: Reservoir, cells: Ints) -> Floats:
    """NaN where there is none, or no oil."""
    by_region = np.array([pvt.bubble_point or np.nan for pvt in reservoir.pvt])
    has_oil = reservoir.cells.water_saturation[cells] < 1 - _LEAST_OIL
    return np.where(has_oil, by_region[reservoir.cells.pvt_region[cells]], np.nan)
