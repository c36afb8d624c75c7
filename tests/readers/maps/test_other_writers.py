"""One seeded map in `exported/`, as GDAL 3.10, xtgeo 4.27 and geone 1.3 wrote it."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from case.field_files import in_grid

NO_SIZE = ("cell_size = [100.0, 100.0, 10.0]", "thickness = 10.0")
X, Y, DX, DY = 451000.0, 6781000.0, 80.0, 50.0  # the first node, and the steps
VALUES = np.random.default_rng(12).lognormal(5, 1, (5, 7)).round(3)
VALUES[3, 4] = VALUES[4, 0] = 0  # written as nulls, except in GRDECL


def position(i, j, turned):
    """A turned grid is also mirrored: i runs 30° north of east, and j clockwise from that."""
    cos, sin, side = (math.sqrt(0.75), 0.5, -1) if turned else (1, 0, 1)
    return X + i * DX * cos - side * j * DY * sin, Y + i * DX * sin + side * j * DY * cos


def load(field, name, *changes):
    """With a well in every cell of the reservoir, in the order of `VALUES`."""
    shutil.copy(Path(__file__).with_name("exported") / name, field.folder / "permx.csv")
    half = 0.5 * name.endswith("grdecl")  # its first node is a corner
    places = [position(i + half, j + half, "turned" in name) for j, i in np.argwhere(VALUES)]
    rows = (f"W{k},{'OP' if k else 'WI'},{x},{y}\n" for k, (x, y) in enumerate(places))
    field.write("wells.csv", "name,type,x,y\n" + "".join(rows))
    case = field.load(*changes)
    grid = case.model.grid
    assert [grid.permx[w.j, w.i] for w in case.wells] == pytest.approx(VALUES[VALUES > 0])
    assert (grid.active.sum(), grid.dx, grid.dy) == pytest.approx((33, DX, DY))
    return case


@pytest.mark.parametrize(
    "name",
    [
        *("gdal.asc", "gdal.grd", "gdal.zmap"),
        *("xtgeo.zmap", "xtgeo-turned.irap", "xtgeo-turned.grdecl"),
    ],
)
def test_each_well_finds_its_value(field, name):
    load(field, name, NO_SIZE)


def test_a_gslib_title_gives_the_size_and_is_said_to_give_no_more(field):
    size, origin = ("100.0, 100.0", "80, 50"), in_grid(f"origin = [{X - DX / 2}, {Y - DY / 2}]")
    assert "only nx, ny and nz are read" in load(field, "geone.gslib", size, origin).warnings[0]
