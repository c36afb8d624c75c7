"""Telling a map's format from its first bytes, since the same suffixes serve many."""

import re
from collections.abc import Callable

from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import is_keyword_file, opening_text
from reservoir_opt.readers.maps import surfaces
from reservoir_opt.readers.maps.file_map import FileMap
from reservoir_opt.readers.maps.gslib import gslib_heading
from reservoir_opt.readers.sheets import is_workbook
from reservoir_opt.readers.source import Source

SURFACES: dict[str, Callable[[Source, str], FileMap]] = {
    "Esri": surfaces.read_esri,
    "ZMAP+": surfaces.read_zmap,
    "IRAP": surfaces.read_irap,
    "Surfer": surfaces.read_surfer,
}

_AS_SURFACE = "Export it as ZMAP+ or IRAP Classic ASCII."
_AS_ESRI = "Export it as an Esri ASCII grid, as `gdal_translate -of AAIGrid` does."
_AS_GRDECL = "Export the grid and its properties as GRDECL text."
_AS_DECK = f"{_AS_GRDECL} Or name the deck as simulator.deck."
# The first bytes or, as text, how some line begins; the suffixes; what the file is; the remedy
_UNREAD = (
    (rb"DSBB|DSRB", "", "a binary Surfer grid", "Save it as a Surfer 6 Text Grid."),
    (rb"\0\0\0\x20\xff\xff\xfc\x1c", "", "a binary IRAP surface", _AS_SURFACE),
    (rb"II[*+]\0|MM\0[*+]", "", "a GeoTIFF or TIFF image", _AS_ESRI),
    (r"roff-(bin|asc)", "", "a ROFF file", _AS_GRDECL),
    (rb"\0\0\0\x10.{12}(INTE|REAL|DOUB|CHAR|LOGI)", "", "Eclipse output, such as EGRID", _AS_DECK),
    (r"'.{8}' +\d+ +'(INTE|REAL|DOUB|CHAR)'", "", "Eclipse output, such as FEGRID", _AS_DECK),
    (r"(FSASCI|FSLIMI|FSNROW)\b", "", "a CPS-3 grid", _AS_SURFACE),
    (r"#(POINTS|ROWS)\s", ".gxf", "a Geosoft GXF grid", _AS_SURFACE),
    (r"# ?(Type: scattered|Grid_size:)", "", "an EarthVision grid", _AS_SURFACE),
    (r"(?i:storm(grid|_petro))", "", "a Storm grid", _AS_SURFACE),
    (r"# vtk DataFile|(<.*)?<VTKFile", "", "a VTK file", _AS_GRDECL),
    (rb"CDF[\1\2\5]", "", "a NetCDF or GMT grid", _AS_ESRI),
    (rb"EHFA_HEADER", ".adf .flt .bil .hdr .ers", "a binary GIS raster", _AS_ESRI),
    (rb"\0\0\x27\x0a", "", "a shapefile", "Make a grid of it, and export that as Esri ASCII."),
    (rb"\x89PNG|\xff\xd8\xff|%PDF", "", "a picture", "Export the grid that it shows as ZMAP+."),
    (rb"MATLAB 5", "", "a MATLAB file", "Save the array with writematrix."),
    (rb"\x1f\x8b|7z\xbc\xaf", ".zip", "an archive", "Unpack it, and name the map in it."),
    (b"", ".epc", "a RESQML package", _AS_GRDECL),
    (b"", ".sgy .segy", "SEG-Y seismic", _AS_SURFACE),
    (b"", ".npz", "an archive of arrays", "Save the one with numpy.save."),
)


def text_of(source: Source) -> str:
    """With plain spaces, as `format_of` saw it."""
    return source.text().replace("\xa0", " ")


def format_of(source: Source) -> str:
    """Refuses, by its name, a format that we know and do not read."""
    head, text, suffix = source.head(32), opening_text(source), source.path.suffix.lower()
    for mark, suffixes, name, remedy in _UNREAD:
        if isinstance(mark, str):
            found = bool(re.search(rf"\n[ \t]*(?:{mark})", f"\n{text}"))
        else:
            found = bool(mark and re.match(mark, head, re.DOTALL))
        if found or suffix in suffixes.split():
            raise InputError(f"{source} is {name}, which is not read. {remedy}")
    if head.startswith(b"\x93NUMPY"):
        return "NumPy"
    if head.startswith(b"\x89HDF") or suffix in (".h5", ".hdf5"):
        return "HDF5"
    if is_workbook(source):
        return "workbook"
    if any(line[1].lower() == "ncols" for line in surfaces.ESRI.finditer(text)):
        return "Esri"
    for name, header in (("ZMAP+", surfaces.ZMAP), ("Surfer", surfaces.SURFER)):
        if header.search(text):
            return name
    irap = surfaces.IRAP.search(text)
    if irap and not re.search(r"(?m)^\s*[-+.\d]|^[A-Z]+\s*$", text[: irap.start()]):
        return "IRAP"
    if is_keyword_file(source):
        return "GRDECL"
    return "GSLIB" if gslib_heading(text) else "matrix"
