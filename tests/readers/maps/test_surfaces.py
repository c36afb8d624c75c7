"""ZMAP+, IRAP, Surfer, GSLIB and Esri: their values, their nulls and their place on the map."""

import math
from dataclasses import replace

import h5py
import numpy as np
import pytest
from case.field_files import MATRIX, PERMEABILITY, contents, in_grid, permeability
from readers.maps import writers
from readers.maps.writers import WRITERS

from reservoir_opt.runs.hdf5 import Paths
from reservoir_opt.runs.stored_model import StoredRealization
from reservoir_opt.what_if.infill_places import lattice, open_ground
from reservoir_opt.what_if.new_wells import located
from reservoir_opt.what_if.scenarios import Drill

NO_SIZE = ("cell_size = [100.0, 100.0, 10.0]", "thickness = 10.0")
each_format = pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)


def random_map(seed):
    random = np.random.default_rng(seed)
    values = random.lognormal(5, 1, random.integers(3, 14, 2)).round(4)
    values[2:][random.random(values[2:].shape) < 0.2] = np.nan
    values[-1, -1] = np.nan
    x, y = random.uniform([4e5, 6e6], [5e5, 7e6]).round(2).tolist()
    return values, x, y, *random.uniform(20, 200, 2).round(1).tolist()


def assert_read_back(field, values, x, y, dx, dy):
    field.write("wells.csv", f"name,type,x,y\nI,injector,{x},{y}\nP,producer,{x + 2 * dx},{y + dy}")
    case = field.load(NO_SIZE)
    grid = case.model.grid
    assert np.array_equal(grid.active, ~np.isnan(values))
    assert grid.permx == pytest.approx(np.nan_to_num(values), rel=1e-6)
    assert (grid.dx, grid.dy) == pytest.approx((dx, dy), rel=1e-6)
    assert grid.origin == pytest.approx((x - dx / 2, y - dy / 2), abs=1e-3)
    assert [(well.i, well.j) for well in case.wells] == [(0, 0), (2, 1)]
    assert f"has no value in {np.isnan(values).sum()} cell" in case.warnings[0]


@each_format
@pytest.mark.parametrize("seed", range(3))
def test_a_random_map_reads_back(field, write, seed):
    field.write("permx.csv", write(*random_map(seed)))
    assert_read_back(field, *random_map(seed))


def test_a_zmap_from_zmapio_reads_back(field):
    from zmapio import ZMAPGrid

    values, *_ = made = random_map(7)
    left, right, bottom, top = writers.limits(*made)
    grid = ZMAPGrid(z_values=values[::-1].T, min_x=left, max_x=right, min_y=bottom, max_y=top)
    grid.comments, grid.name, grid.nodes_per_line = ["a map"], "K", 4
    grid.field_width, grid.decimal_places, grid.null_value = 15, 5, -99999.0
    grid.write(str(field.folder / "permx.csv"))
    assert_read_back(field, *made)


@each_format
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: "\ufeff\n" + text.replace("\n", " \n\n").rstrip(),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "\xa0"),
        lambda text: text.replace("\n", ",\n"),
    ],
    ids=["UTF-16", "empty lines", "tabs", "no-break spaces", "trailing commas"],
)
def test_a_map_that_agrees_with_the_case_gives_the_clean_case(field, write, resave):
    field.write("permx.csv", resave(write(PERMEABILITY, 50, 50, 100, 100)))
    case = field.load(in_grid("origin = [0, 0]"))
    assert case.warnings == ()
    assert contents(case.model) == contents(field.load(permeability(matrix(field))).model)


def matrix(field):
    return f'"{field.write("clean.csv", MATRIX).name}"'


@pytest.mark.parametrize("write", [writers.esri, writers.irap, writers.surfer, writers.gslib])
def test_decimal_commas(field, write):
    field.write("permx.csv", write(PERMEABILITY, 50, 50, 100, 100).replace(".", ","))
    assert field.load(NO_SIZE).model.grid.permx.tolist() == PERMEABILITY.tolist()


@each_format
@pytest.mark.parametrize("key", ["thickness", "net_to_gross", "active", "permeability_y"])
def test_a_null_is_never_reservoir(field, write, key):
    values = np.ones((3, 4))
    values[0, 2] = np.nan
    field.write("map.txt", write(values, 50, 50, 100, 100))
    grid = field.load(in_grid(f'{key} = "map.txt"')).model.grid
    assert np.argwhere(~grid.active).tolist() == [[0, 2], [2, 3]]
    assert grid.thickness.max() <= 10


@pytest.mark.parametrize(
    "null", ["9999900", "1E30", "1.70141e38", "-999.25", "-3.4028235e38", "9999"]
)
@pytest.mark.parametrize("key", ["thickness", "active"])
def test_a_usual_null_needs_no_header(field, key, null):
    field.write("h.csv", f"1,1,{null},1\n1,1,1,1\n1,1,1,1\n")
    unit = ', unit = "ft"' * (key == "thickness")
    grid = field.load(in_grid(f'{key} = {{file = "h.csv"{unit}}}')).model.grid
    assert not grid.active[0, 2]
    assert grid.thickness.max() <= 10


def test_an_unusual_null_is_warned_of_until_it_is_declared(field):
    field.write("h.csv", "9,9,7777,9\n9,9,9,9\n9,9,9,9\n")
    assert "null = 7777" in field.load(in_grid('thickness = "h.csv"')).warnings[0]
    grid = field.load(in_grid('thickness = {file = "h.csv", null = 7777}')).model.grid
    assert not grid.active[0, 2]


def test_a_rotated_map_places_wells_faults_and_its_picture(field):
    cos, sin = math.cos(math.radians(30)), math.sin(math.radians(30))

    def at(i, j):  # from the first node
        return [5000 + 100 * i * cos - 50 * j * sin, 9000 + 100 * i * sin + 50 * j * cos]

    field.write("permx.csv", writers.irap(PERMEABILITY, 5000, 9000, 100, 50, rotation=30))
    rows = "I,injector,{},{}\nP,producer,{},{}".format(*at(0.4, 1.6), *at(3.4, -0.4))
    field.write("wells.csv", f"name,type,x,y\n{rows}")
    fault = f"[[grid.faults]]\npoints = {[at(1.5, -1), at(1.5, 3)]}\nmultiplier = 0.1\n"
    model = field.load(NO_SIZE, add=fault).model
    assert [(well.i, well.j) for well in model.wells] == [(0, 2), (3, 0)]
    assert model.grid.multx.tolist() == [[1, 0.1, 1, 1]] * 3
    assert model.grid.multy.min() == 1
    view = model.geometry
    assert [view.x[3, 4], view.y[3, 4]] == pytest.approx(at(3.5, 2.5))
    assert view.faults[0] == pytest.approx(np.array([at(1.5, -0.5), at(1.5, 0.5)]))


def test_the_case_may_turn_a_plain_matrix_and_new_wells_follow(field):
    field.write("wells.csv", "name,type,x,y\nI,injector,950,2050\nP,producer,850,2350\n")
    case = field.load(in_grid("origin = [1000, 2000]\nrotation = 90"))
    assert [(well.i, well.j) for well in case.wells] == [(0, 0), (3, 1)]
    assert located(case, Drill(x=750, y=2150)) == (1, 2, 750, 2150)
    assert located(case, Drill(i=2, j=3)) == (1, 2, 750, 2150)
    assert (750, 2150) in lattice(case, open_ground(case, 0.0), spacing=100)


def test_a_turned_grid_is_stored_with_its_run(field):
    field.write("wells.csv", "name,type,i,j\nI,injector,1,1\nP,producer,4,2\n")
    (stored,) = field.load(in_grid("rotation = 30")).realizations
    stored = replace(
        stored, model=replace(stored.model, grid=replace(stored.model.grid, mirrored=True))
    )
    with h5py.File(field.folder / "run.h5", "w") as file:
        StoredRealization().put(file, "0", stored, Paths(field.folder))
        frame = StoredRealization().get(file, "0", Paths(field.folder)).model.grid.frame
    assert (frame.rotation, frame.mirrored) == (30, True)


def test_a_map_whose_rows_run_south_is_turned_upright(field):
    field.write("permx.csv", writers.irap(PERMEABILITY[::-1], 50, 250, 100, -100))
    grid = field.load(NO_SIZE).model.grid
    assert (grid.permx.tolist(), grid.origin) == (PERMEABILITY.tolist(), (0, 0))


def test_zmap_limits_that_are_the_outer_edges(field):
    text = writers.zmap(PERMEABILITY, 50, 50, 100, 100).replace(
        "50, 350, 50, 250", "0, 400, 0, 300"
    )
    field.write("permx.csv", text)
    case = field.load()
    assert (case.model.grid.origin, case.warnings) == ((0, 0), ())
    field.write("permx.csv", "! Created by GDAL.\n" + text)
    assert field.load(NO_SIZE).model.grid.dx == 100


def test_zmap_fields_that_touch(field):
    body = "".join(f"{v:08.3f}" for v in PERMEABILITY[::-1].T.ravel()).replace(
        "0000.000", "********"
    )
    head = "@K, GRID, 12\n8, , ********, 3, 1\n3, 4, 50, 350, 50, 250,\n0, 0, 0\n@\n"
    field.write("permx.csv", f"{head}{body}\n")
    assert field.load().model.grid.permx.tolist() == PERMEABILITY.tolist()


def test_a_header_that_contradicts_the_case_is_warned_of(field):
    field.write("permx.csv", writers.esri(PERMEABILITY, 825, 125, 250, 250))
    case = field.load(in_grid("origin = [0, 0]\nrotation = 0"))
    assert (case.model.grid.dx, case.model.grid.origin) == (100, (0, 0))
    assert "250 × 250 from (700, 0)" in case.warnings[0]
    assert "disagrees with grid.cell_size and grid.origin." in case.warnings[0]


def test_a_header_in_another_unit(field):
    field.write("permx.csv", writers.esri(PERMEABILITY, *np.divide([50, 50, 100, 100], 0.3048)))
    assert "xy_unit" in field.load().warnings[0]
    grid = field.load(NO_SIZE, permeability('{file = "permx.csv", xy_unit = "ft"}')).model.grid
    assert grid.dx == pytest.approx(100)


def test_wells_measured_from_the_corner_keep_their_cells(field):
    before = contents(field.load().model)
    field.write("permx.csv", writers.esri(PERMEABILITY, 451050, 6781050, 100, 100))
    case = field.load()
    assert contents(case.model) == before
    assert "taken to run along i and j" in case.warnings[0]


@pytest.mark.parametrize(
    ("write", "columns", "warning"),
    [(writers.zmap, [0, 2], "be at map positions"), (writers.esri, [1, 3], "be measured from")],
)
def test_wells_that_fit_either_way_get_a_warning(field, write, columns, warning):
    """Stored cases with Esri maps measure from the corner, and must keep their cells."""
    field.write("permx.csv", write(PERMEABILITY, 150, 50, 100, 100))
    field.write("wells.csv", "name,type,x,y\nI,injector,150,50\nP,producer,350,150\n")
    case = field.load()
    assert [well.i for well in case.wells] == columns
    assert f"taken to {warning}" in case.warnings[0]
    case = field.load(NO_SIZE)
    assert ([well.i for well in case.wells], case.warnings) == ([0, 2], ())


def test_a_well_that_is_in_the_reservoir_only_on_the_map_settles_it(field):
    field.write("permx.csv", writers.esri(PERMEABILITY, 150, 50, 100, 100))
    field.write("wells.csv", "name,type,x,y\nI,injector,150,50\nP,producer,350,250\n")
    case = field.load()
    assert ([well.i for well in case.wells], case.warnings) == ([0, 2], ())


def test_a_fault_that_fits_either_way_keeps_its_faces(field):
    fault = "[[grid.faults]]\npoints = [[230, 0], [230, 300]]\nmultiplier = 0.5\n"
    before = contents(field.load(add=fault).model)
    field.write("permx.csv", writers.esri(PERMEABILITY, 20, 50, 100, 100))
    assert contents(field.load(add=fault).model) == before


def test_esri_maps_with_other_origins_are_laid_cell_on_cell(field):
    heights = np.arange(1.0, 13).reshape(3, 4)
    field.write("permx.csv", writers.esri(PERMEABILITY, 50, 50, 100, 100))
    field.write("h.asc", writers.esri(heights, 0, 0, 100, 100))
    case = field.load(in_grid('thickness = "h.asc"'))
    assert case.model.grid.thickness[0].tolist() == [1, 2, 3, 4]
    assert "laid cell on cell" in case.warnings[0]


def test_the_header_of_an_unknown_format_is_warned_of(field):
    field.write("permx.csv", f"north: 300\nsouth: 0\n{MATRIX}")
    assert '"north: 300" above it is not read' in field.load().warnings[0]


def petrel_gslib(names, rows):
    heading = "".join(f"{name} unit1 scale1\n" for name in names.split())
    return f"PETREL: Properties\n{len(names.split())}\n{heading}" + writers.lines_of(
        rows, -99, len(rows[0])
    )


def test_petrels_gslib_is_placed_by_its_indices_and_turned_by_its_coordinates(field):
    rows = [
        (i + 1, j + 1, k, 5000 + 60 * i + 40 * j, 9000 + 80 * i - 30 * j, -2000 - i - k, k * value)
        for (i, j), value in np.ndenumerate(PERMEABILITY.T)
        for k in (2, 1)
        if value
    ]
    names = "i_index j_index k_index x_coord y_coord z_coord Perm_final"
    field.write("permx.csv", petrel_gslib(names, rows))
    field.write("wells.csv", "name,type,x,y\nI,WI,5080,8940\nP,OP,5220,9210\n")
    case = field.load(NO_SIZE, permeability('{file = "permx.csv", layer = 2}'))
    grid = case.model.grid
    assert (grid.permx.tolist(), grid.dx, grid.dy) == ((2 * PERMEABILITY).tolist(), 100, 50)
    assert [(well.i, well.j) for well in case.wells] == [(0, 2), (3, 1)]
    field.write("permx.csv", petrel_gslib(names, [*rows, rows[0]]))
    assert "a cell of its own" in field.refusal()


def test_a_property_left_beside_the_one_that_is_read_is_warned_of(field):
    rows = [(i, j, value, 0.5, 7) for (i, j), value in np.ndenumerate(PERMEABILITY.T)]
    field.write("k.gslib", petrel_gslib("ix iy PERMX NTG Facies", rows))
    field.workbook("k.xlsx", Perm=PERMEABILITY.tolist(), NTG=[[0.5] * 4] * 3)
    with h5py.File(field.folder / "k.h5", "w") as file:
        file.update({"permx": PERMEABILITY, "rock/ntg": np.full((3, 4), 0.5)})
    for name in ('"k.gslib"', '"k.h5"', '{file = "k.xlsx", sheet = "Perm"}'):
        case = field.load(permeability(name))
        assert case.model.grid.permx.tolist() == PERMEABILITY.tolist()
        assert ["as grid.net_to_gross" in warning for warning in case.warnings] == [True]
        both = in_grid(f"net_to_gross = {name.replace('Perm', 'NTG')}")
        assert field.load(permeability(name), both).warnings == ()


def test_a_row_of_formulas_does_not_pass_for_a_title(field):
    field.workbook("k.xlsx", Perm=[["=A2", "=B2", "=C2", "=D2"], *PERMEABILITY.tolist()])
    assert "never calculated" in field.refusal(permeability('"k.xlsx"'))


def test_maps_are_checked_against_each_other(field):
    field.write("permx.csv", writers.zmap(PERMEABILITY, 50, 50, 100, 100))
    field.write("h.irap", writers.irap(np.ones((3, 4)), 150, 50, 100, 100))
    assert "Export them on one grid" in field.refusal(in_grid('thickness = "h.irap"'))
    case = field.load(in_grid('thickness = "h.irap"\norigin = [0, 0]'))
    assert "h.irap" in case.warnings[0]


def test_a_map_counted_along_the_other_axis_is_turned_to_fit(field):
    heights = np.arange(1.0, 13).reshape(3, 4)
    field.write("permx.csv", writers.surfer(PERMEABILITY, 50, 50, 100, 100))
    field.write("h.irap", writers.irap(heights.T[::-1], 350, 50, 100, 100, rotation=90))
    grid = field.load(in_grid('thickness = "h.irap"')).model.grid
    assert grid.thickness[grid.active].tolist() == heights[grid.active].tolist()


def test_gslib_variables_and_sizes(field):
    rows = "".join(f"0.25 {k}\n" for k in [*PERMEABILITY.ravel(), *2 * PERMEABILITY.ravel()])
    field.write("permx.csv", f"grid (4x3x2)\n2\nporo\nPerm (D)\n{rows}")
    second = '{file = "permx.csv", layer = 2}'
    grid = field.load(permeability(second), ("porosity = 0.2", f"porosity = {second}")).model.grid
    assert (grid.permx.tolist(), grid.porosity[0, 0]) == ((2000 * PERMEABILITY).tolist(), 0.25)
    field.write("permx.csv", f"no size\n2\na\nb\n{rows}")
    assert "has the variables: a, b" in field.refusal()
    chosen = permeability('{file = "permx.csv", keyword = "b", layer = 1}')
    assert "cells = [nx, ny]" in field.refusal(chosen)
    assert field.load(chosen, in_grid("cells = [4, 3]")).model.grid.permx[0, 3] == 1250


@each_format
def test_a_file_that_was_cut_short_is_refused(field, write):
    text = write(PERMEABILITY, 50, 50, 100, 100)
    field.write("permx.csv", text.rstrip().rsplit(maxsplit=1)[0])
    assert "Export it again" in field.refusal()


@pytest.mark.parametrize(
    "text",
    [
        "ncols 99999\nnrows 99999\n1",
        "@K, GRID, 4\n15, -99, , 4, 1\n99999, 99999, 0, 1, 0, 1\n0, 0, 0\n@\n1",
        "-996 99999 1 1\n0 1 0 1\n99999 0 0 0\n0 0 0 0 0 0 0\n1",
        "DSAA\n99999 99999\n0 1\n0 1\n0 1\n1",
        "k\n1 99999 99999 1\nk\n1",
    ],
)
def test_a_header_past_the_limit_is_refused(field, text):
    field.write("permx.csv", text)
    assert "past the limit of 4,000,000" in field.refusal()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("FSASCI 0 1 COMPUTED 0 1E30\nFSATTR 0 0\nFSLIMI 0 1 0 1 0 1\n", "CPS-3"),
        (b"DSRB\4\0\0\0", "binary Surfer"),
        (b"\0\0\0\x20\xff\xff\xfc\x1c\0\0", "binary IRAP"),
        (b"II*\0\x08\0", "GeoTIFF"),
        ("roff-asc\n#ROFF file#\n", "ROFF"),
        (b"\0\0\0\x10FILEHEAD\0\0\0\x64INTE\0\0\0\x10", "EGRID"),
        ("".join(f"{x} {y} 75\n" for x in (50, 150, 250) for y in (50, 150)), "lists points"),
        (writers.irap(PERMEABILITY, 50, 50, 100, 100, "1e400"), "1e400 is too large"),
        ("samples\n3\nx\ny\nk\n3 7 100\n41 19 200\n97 2 300\n", "not the cells"),
        (writers.esri(PERMEABILITY, 2.5, 60.1, 0.001, 0.001), "longitude and latitude"),
    ],
)
def test_what_is_not_read_is_named(field, content, name):
    field.write("permx.csv", content)
    assert name in field.refusal(NO_SIZE)
