"""Writers of the text grids, from each format's own description and apart from our readers.

Each takes `[j, i]` from the south-west with NaN for no value, the south-west cell's centre, and
the cells' size.
"""

import numpy as np


def lines_of(values, null, per_line, form="{!r}", gap=" "):
    texts = [form.format(null if np.isnan(v) else float(v)) for v in np.ravel(values)]
    return "".join(gap.join(texts[k : k + per_line]) + "\n" for k in range(0, len(texts), per_line))


def limits(values, x, y, dx, dy):
    ny, nx = values.shape
    return x, x + (nx - 1) * dx, y, y + (ny - 1) * dy


def esri(values, x, y, dx, dy):
    ny, nx = values.shape
    size = f"cellsize {dx}" if dx == dy else f"dx {dx}\ndy {dy}"
    head = f"ncols {nx}\nnrows {ny}\nxllcorner {x - dx / 2}\nyllcorner {y - dy / 2}\n{size}\n"
    return f"{head}NODATA_value -77\n{lines_of(values[::-1], -77, nx)}"


def esri_by_centres(values, x, y, dx, dy):
    ny, nx = values.shape
    head = f"NCOLS {nx}\nNROWS {ny}\nXLLCENTER {x}\nYLLCENTER {y}\nDX {dx}\nDY {dy}\n"
    return head + lines_of(values[::-1], -9999, 7)


def zmap(values, x, y, dx, dy):
    ny, nx = values.shape
    box = ", ".join(map(str, limits(values, x, y, dx, dy)))
    head = f"! a map\n@K HEADER, GRID, 4\n20, 7.7E+07, , 9, 1\n{ny}, {nx}, {box}\n0., 0., 0.\n@\n"
    return head + "".join(lines_of(c[::-1], 7.7e7, 4, "{:20.9f}", "") for c in values.T)


def irap(values, x, y, dx, dy, rotation=0.0):
    ny, nx = values.shape
    box = " ".join(map(str, limits(values, x, y, dx, dy)))
    head = f"-996 {ny} {dx} {dy}\n{box}\n{nx} {rotation} {x} {y}\n0 0 0 0 0 0 0\n"
    return head + lines_of(values, 9999900.0, 6)


def surfer(values, x, y, dx, dy):
    ny, nx = values.shape
    left, right, bottom, top = limits(values, x, y, dx, dy)
    head = f"DSAA\n{nx} {ny}\n{left} {right}\n{bottom} {top}\n"
    head += f"{np.nanmin(values)} {np.nanmax(values)}\n"
    return head + "\n".join(lines_of(row, 1.70141e38, 10) for row in values)


def gslib(values, x, y, dx, dy):
    ny, nx = values.shape
    head = f"SGSIM Realizations\n1 {nx} {ny} 1 {x} {y} 0.5 {dx} {dy} 1.0 1\nvalue\n"
    return head + lines_of(values, -1e21, 1)


def gslib_points(values, x, y, dx, dy):
    cells = [(j, i) for i in range(values.shape[1]) for j in range(values.shape[0])]
    rows = [(x + i * dx, y + j * dy, values[j, i]) for j, i in cells]
    return "kriged\n3\nXlocation\nYlocation\nestimate\n" + lines_of(rows, -999, 3)


WRITERS = (esri, esri_by_centres, zmap, irap, surfer, gslib, gslib_points)


def array(keyword, values):
    return f"{keyword}\n{lines_of(values, -999, 6)}/\n"


def corner_points(nx, ny, heights, dx=100.0, dy=100.0, x=0.0, y=0.0):
    """SPECGRID, COORD and ZCORN of a box with flat layers. A negative dy has J run south."""
    columns = [(x + i * dx, y + j * dy) for j in range(ny + 1) for i in range(nx + 1)]
    depths = 2000 + np.cumsum([0, *heights])
    zcorn = np.repeat(np.repeat(depths, 2)[1:-1], 4 * nx * ny)
    coord = [(*column, depths[0], *column, depths[-1]) for column in columns]
    size = f"SPECGRID\n{nx} {ny} {len(heights)} 1 F /\n"
    return size + array("COORD", coord) + array("ZCORN", zcorn)
