"""Relative permeabilities: Corey's curves, a table, or SWOF."""

import re
from itertools import islice, pairwise

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import RelPermSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column, find_headings
from reservoir_opt.readers.keyword_files import is_keyword_file, opening_text, read_keywords
from reservoir_opt.readers.sheets import is_workbook, open_workbook
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.swof import read_swof
from reservoir_opt.readers.tables import read_table
from simulators.maps import RelPerm

_COREY = ("swc", "sor", "krw", "kro", "nw", "no")
_COLUMNS = (
    Column("sw", "swat, water saturation, saturation", required=True),
    Column("krw", "kr water, water, water relperm, water relative permeability", required=True),
    Column("kro", "krow, kr oil, oil, oil relperm, oil relative permeability", required=True),
    Column("pc", "pcow, pcwo, capillary pressure", numeric=False),
)
# A keyword alone on its line or before numbers, which no header of a table is.
_KEYWORD = re.compile(r"(?im)^[ \t]*(SWOF|SWOFLET|SWFN|SGOF|SOF[23]|INCLUDE)[ \t]*($|--|['.\d])")
_HEADER = re.compile(r"""(?im)^[ \t"]*sw\b[^-/\n]*\bkr[wo]""")  # a table may have SWOF as its title


_Point = tuple[float, float, float, str]  # sw, krw, kro, and where they stand


def build_relperm(files: CaseFiles, spec: RelPermSpec) -> RelPerm:
    if spec.file:
        if given := [key for key in _COREY if getattr(spec, key) is not None]:
            raise files.error(f"[relperm] has both a file and {', '.join(given)}. Keep only one.")
        source = files.source(spec.file, "relperm.file")
        text = "" if is_workbook(source) else opening_text(source)
        if spec.table and not text:
            raise files.error("relperm.table chooses among SWOF. For a workbook, give `sheet`.")
        if spec.table or (_KEYWORD.search(text) and not _HEADER.search(text)):
            return _from_swof(files, source, spec.table)
        return _from_table(source)
    if spec.table:
        raise files.error("relperm.table chooses a table of SWOF. Give relperm.file too.")
    corey = {key: files.need(getattr(spec, key), f"relperm.{key}") for key in _COREY}
    if corey["swc"] + corey["sor"] >= 1:
        raise files.error(
            "relperm.swc and relperm.sor leave no oil to move. Keep their sum below 1."
        )
    return RelPerm.corey(**corey)


def holds_curves(source: Source) -> bool:
    """By its keyword or its header alone, so that a faulty table does not pass for a map."""
    if is_workbook(source):
        with open_workbook(source) as workbook:
            tops = [cells for lines in workbook.chosen.values() for _, cells in islice(lines, 50)]
    else:
        text = opening_text(source)
        if re.search(r"(?im)^[ \t]*(SWOF|SWOFLET|SWFN|SOF[23])\b", text):
            return True
        lines = [] if is_keyword_file(source) else re.findall(r"(?m)^.*[A-Za-z]{2}.*", text)
        tops = [[*re.split(gap, line)] for line in lines for gap in ("[,;|\t]", " +")]
    return any(len({h.key for h in find_headings(cells, _COLUMNS)}) > 1 for cells in tops)


def _from_swof(files: CaseFiles, source: Source, number: int | None) -> RelPerm:
    deck = read_keywords(source)
    files.used.extend(deck.sources)
    table, where = read_swof(source, deck, number)
    rows = enumerate(table.tolist(), 1)
    points = [(sw, krw, kro, f"{where}, row {k}") for k, (sw, krw, kro, _) in rows]
    return _curves(source, points, bool(table[:, 3].any()))


def _from_table(source: Source) -> RelPerm:
    rows = read_table(source, _COLUMNS)
    points = [(r.required("sw"), r.required("krw"), r.required("kro"), r.where) for r in rows]
    has_pc = any(row.text("pc").strip("0.,eE+-") for row in rows)
    return _curves(source, sorted(points, key=lambda point: point[0]), has_pc)


def _curves(source: Source, points: list[_Point], has_pc: bool) -> RelPerm:
    if has_pc:
        source.warn(f"{source}: capillary pressure is not simulated, and its column is not read.")
    for sw, krw, kro, where in points:
        if not all(0 <= value <= 1 for value in (sw, krw, kro)):
            raise InputError(
                f"{where}: give sw, krw and kro from 0 to 1, or put (%) in their headers."
            )
        if krw + kro == 0:
            raise InputError(f"{where}: neither oil nor water can flow. Give krw or kro above 0.")
    for (sw0, krw0, kro0, _), (sw, krw, kro, where) in pairwise(points):
        if sw == sw0 or krw < krw0 or kro > kro0:
            raise InputError(
                f"{where}: from sw = {sw0:g} to {sw:g}, sw must rise, krw must not "
                "fall and kro must not rise. Correct the row, or the order of the columns."
            )
    if points[0][1] > 0 or points[-1][2] > 0:
        raise InputError(
            f"{source}: the table must start with krw = 0 and end with kro = 0, or a phase would "
            "flow where there is none of it. Add those rows."
        )
    return RelPerm(*(np.array(column) for column in list(zip(*points, strict=True))[:3]))
