"""Faults: polylines on the map that multiply the transmissibility of the faces they cut."""

import itertools
from dataclasses import dataclass

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import FaultSpec, GridSpec
from reservoir_opt.case.wells_table import X, Y
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.well_names import loosely
from simulators.model import Floats, Units

_COLUMNS = (
    Column("name", "fault, fault name, fault id, id", required=True, numeric=False),
    Column("x", X.also, required=True),
    Column("y", Y.also, required=True),
    Column(
        "multiplier",
        "mult, multflt, transmissibility multiplier, trans mult, transmissibility",
        required=True,
    ),
)
# In cells. A fault through a cell's very centre must pass it on one side, or it would leak there.
_NUDGE = np.array([1.0e-6, 0.618e-6])


@dataclass(frozen=True, eq=False)
class Multipliers:
    x: Floats
    y: Floats


def fault_multipliers(
    files: CaseFiles, grid: GridSpec, units: Units, shape: tuple[int, ...]
) -> Multipliers:
    """A fault cuts a face if it crosses the line between the two cells' centres."""
    faults = list(grid.faults)
    if grid.faults_file:
        faults += _read_faults(files.source(grid.faults_file, "grid.faults_file"), units)
    result = Multipliers(np.ones(shape), np.ones(shape))
    for number, fault in enumerate(faults, 1):
        points = (np.array(fault.points) - grid.origin) / grid.cell_size[:2] - 0.5 + _NUDGE
        across_x = _cut_faces(points, shape)
        across_y = _cut_faces(points[:, ::-1], shape[::-1])
        result.x[across_x[:, 0], across_x[:, 1]] *= fault.multiplier
        result.y[across_y[:, 1], across_y[:, 0]] *= fault.multiplier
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
