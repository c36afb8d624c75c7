"""Relative permeabilities: Corey's curves or a table."""

import itertools

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import RelPermSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from simulators.maps import RelPerm

_COREY = ("swc", "sor", "krw", "kro", "nw", "no")
_COLUMNS = (
    Column("sw", "swat, water saturation, saturation", required=True),
    Column("krw", "kr water, water, water relperm, water relative permeability", required=True),
    Column("kro", "krow, kr oil, oil, oil relperm, oil relative permeability", required=True),
    Column("pc", "pcow, pcwo, capillary pressure", numeric=False),
)


def build_relperm(files: CaseFiles, spec: RelPermSpec) -> RelPerm:
    if spec.file:
        if given := [key for key in _COREY if getattr(spec, key) is not None]:
            raise files.error(f"[relperm] has both a file and {', '.join(given)}. Keep only one.")
        return _read_relperm(files.source(spec.file, "relperm.file"))
    corey = {key: files.need(getattr(spec, key), f"relperm.{key}") for key in _COREY}
    if corey["swc"] + corey["sor"] >= 1:
        raise files.error(
            "relperm.swc and relperm.sor leave no oil to move. Keep their sum below 1."
        )
    return RelPerm.corey(**corey)


def _read_relperm(source: Source) -> RelPerm:
    rows = read_table(source, _COLUMNS)
    points = [(r.required("sw"), r.required("krw"), r.required("kro"), r) for r in rows]
    points.sort(key=lambda point: point[0])
    for sw, krw, kro, row in points:
        if not all(0 <= value <= 1 for value in (sw, krw, kro)):
            raise row.error("give sw, krw and kro from 0 to 1, or put (%) in their headers.")
        if krw + kro == 0:
            raise row.error("neither oil nor water can flow. Give krw or kro above 0.")
    for low, high in itertools.pairwise(points):
        if high[0] == low[0] or high[1] < low[1] or high[2] > low[2]:
            raise high[3].error(
                f"from sw = {low[0]:g} to {high[0]:g}, sw must rise, krw must not fall and kro "
                "must not rise. Correct the row, or the order of the headers."
            )
    if points[0][1] > 0 or points[-1][2] > 0:
        raise InputError(
            f"{source}: the table must start with krw = 0 and end with kro = 0, or a phase would "
            "flow where there is none of it. Add those rows."
        )
    if any(row.text("pc").strip("0.,eE+-") for row in rows):
        source.warn(f"{source}: capillary pressure is not simulated, and its column is not read.")
    return RelPerm(*(np.array(column) for column in list(zip(*points, strict=True))[:3]))
