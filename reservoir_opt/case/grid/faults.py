"""Faults: polylines on the map that multiply the transmissibility of the faces they cut."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.layers import mean_multiplier
from reservoir_opt.case.grid.map_files import layers_of
from reservoir_opt.case.grid.maps import MapReader
from reservoir_opt.case.schema import FaultSpec, GridSpec, MapSpec
from reservoir_opt.case.wells.columns import X, Y
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.keyword_files import is_keyword_file
from reservoir_opt.readers.maps.grdecl.geometry import Irregular
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.well_names import loosely
from simulators.frame import Frame
from simulators.model import Floats, Units

_MULTIPLIER = "mult, multflt, transmissibility multiplier, trans mult, transmissibility"
_COLUMNS = (
    Column("name", "fault, fault name, fault id, id", required=True, numeric=False),
    Column("x", X.also, required=True),
    Column("y", Y.also, required=True),
    Column("multiplier", _MULTIPLIER, required=True),
)
# In cells. A fault through a cell's very centre must pass it on one side, or it would leak there.
_NUDGE = np.array([1.0e-6, 0.618e-6])


def fault_lines(files: CaseFiles, grid: GridSpec, units: Units) -> list[FaultSpec]:
    if not grid.faults_file:
        return list(grid.faults)
    source = files.source(grid.faults_file, "grid.faults_file")
    return [*grid.faults, *([] if is_keyword_file(source) else _read_faults(source, units))]


def lie_on(faults: Sequence[FaultSpec], frame: Frame) -> bool:
    """Whether the box around some fault overlaps the grid, or there is none."""
    for fault in faults:
        cells = np.array(frame.to_cells(*np.array(fault.points).T))
        if np.all(cells.max(axis=1) > 0) and np.all(cells.min(axis=1) < (frame.nx, frame.ny)):
            return True
    return not faults


def barriers(
    files: CaseFiles,
    grid: GridSpec,
    reader: MapReader,
    specs: Mapping[str, MapSpec],
    weights: Floats | None,
) -> Floats:
    """`[x or y, j, i]` multipliers from a GRDECL file, in the layers of the permeability."""
    source = grid.faults_file and files.source(grid.faults_file, "grid.faults_file")
    if not (grid.faults_file and source and is_keyword_file(source)):
        return np.ones((2, *reader.shape))
    file, layout = reader.sources.grdecl(grid.faults_file, source), specs["permeability"]
    sides = file.barriers(layers_of(layout), reader.shape)
    if sides[0].shape[1:] != reader.shape or not 0 <= np.min(sides) <= np.max(sides) < np.inf:
        raise InputError(
            f"{source} does not give a multiplier of 0 or more for each of the grid's "
            f"{reader.shape[1]} × {reader.shape[0]} cells. Export it again."
        )
    try:
        own = file.header(layers_of(layout), reader.shape, reader.units.length)
    except Irregular:
        own = None
    leading = reader.leader and reader.leader.header
    counted = leading.frame if leading else Frame(1, 1, 1.0, 1.0)
    turned = own and own.placed and not np.allclose(own.frame.axes, counted.axes, atol=0.01)
    if turned or layout.transpose or layout.first_row == "north":
        raise InputError(
            f"{source} has its barriers in its own I and J, and the maps are counted otherwise. "
            "Name it as grid.thickness too, and leave out first_row and transpose."
        )
    file.record_unread(specs.keys(), layers_of(layout), reader.shape, placed=True)
    return np.array([mean_multiplier(side, weights) for side in sides])


def with_faults(
    files: CaseFiles, faults: Sequence[FaultSpec], frame: Frame, others: Floats
) -> Floats:
    """A fault cuts a face if it crosses the line between the two cells' centres."""
    result, shape = others.copy(), others.shape[1:]
    for number, fault in enumerate(faults, 1):
        points = np.column_stack(frame.to_cells(*np.array(fault.points).T)) - 0.5 + _NUDGE
        across_x = _cut_faces(points, shape)
        across_y = _cut_faces(points[:, ::-1], shape[::-1])
        result[0, across_x[:, 0], across_x[:, 1]] *= fault.multiplier
        result[1, across_y[:, 1], across_y[:, 0]] *= fault.multiplier
        if not len(across_x) + len(across_y):
            files.warn(
                f"The fault {fault.name or number} cuts no face of the grid. "
                "Check its points against grid.origin."
            )
    return result


def _cut_faces(points: Floats, shape: tuple[int, ...]) -> np.ndarray:
    """`(row, column)` of each cell cut from the next in its row. Centres are at whole numbers."""
    faces = []
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        rows = np.arange(*np.clip(np.ceil(sorted((y0, y1))), 0, shape[0]))
        columns = np.floor(x0 + (rows - y0) * (x1 - x0) / ((y1 - y0) or 1.0))
        faces.append(np.column_stack([rows, columns])[(columns >= 0) & (columns < shape[1] - 1)])
    return np.unique(np.concatenate(faces).astype(int), axis=0)


def _read_faults(source: Source, units: Units) -> list[FaultSpec]:
    """One row for each point. The name and the multiplier need only stand in a fault's first."""
    rows: dict[str, list[Row]] = {}
    name = ""
    for row in read_table(source, _COLUMNS):
        name = row.text("name") or name
        rows.setdefault(loosely(name), []).append(row)
    faults = []
    for own in rows.values():
        name = own[0].text("name")
        multipliers = {m for row in own if (m := row.number("multiplier")) is not None}
        if len(own) < 2 or len(multipliers) != 1 or min(multipliers) < 0:
            raise own[0].error(
                f'give the fault "{name}" two or more points, and one multiplier of 0 or more.'
            )
        points = tuple((r.required("x", units.length), r.required("y", units.length)) for r in own)
        faults.append(FaultSpec(name=name or None, points=points, multiplier=multipliers.pop()))
    return faults
