"""GRDECL: edits as Flow applies them, geometry, averaged layers, and what is left unread."""

import subprocess

import numpy as np
import pytest
import resfo
from case.field_files import MATRIX, PERMEABILITY, contents, in_grid, permeability
from hypothesis import given
from hypothesis import strategies as st
from readers.maps import writers
from readers.maps.writers import array, corner_points

from reservoir_opt.readers.maps.grdecl.file import Grdecl
from reservoir_opt.readers.source import Source

SIZE = "SPECGRID\n4 3 1 1 F /\n"
PERMX = array("PERMX", PERMEABILITY)
NO_SIZE = ("cell_size = [100.0, 100.0, 10.0]", "")
BY_CELL = "name,type,i,j\nI,injector,1,1\nP,producer,4,2\n"


def cells(case):
    return [(well.i, well.j) for well in case.wells]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("PERMX\n12*100 /\nMULTFLT\n/\nMULTIPLY\n PERMX 5 /\n/\n", [500] * 4),
        (
            "EQUALS\n'PERMX' 50 /\nPERMX 70 2 3 /\n/\nADD\npermx 1 4 4 1 1 1 1 /\n/",
            [50, 70, 70, 51],
        ),
        ("PERMY\n12*30 /\nCOPY\nPERMY PERMX /\n/\nMULTIPLY\nPERMY 2 /\n/\n", [30] * 4),
        ("PERMX\n12*50 /\nBOX\n2 3 1 1 1 1 /\nPERMX\n1* 80 /\nENDBOX\n", [50, 50, 80, 50]),
        ("PERMX\n12*50 /\nSKIP\nMULTIPLY\nPERMX 2 /\n/\nENDSKIP\n", [50] * 4),
        ("PERMX\n12*50 /\nCARFIN\n'L' 1 1 1 1 1 1 2 2 1 /\nPERMX\n4*9 /\nENDFIN\n", [50] * 4),
        ("PERMX\n2*50 9999900 9*50 /\nMULTIPLY\nPERMX 0.5 /\n/\n", [25, 25, 0, 25]),
    ],
)
def test_edits_are_applied(field, text, row):
    field.write("permx.csv", SIZE + text)
    assert field.load().model.grid.permx[0].tolist() == row


def test_includes_are_followed_and_count_as_sources(field):
    before = contents(field.load().model)
    included = field.write("k.inc", PERMX)
    field.write("permx.csv", f"{SIZE}INCLUDE\n'k.inc' /\n")
    case = field.load()
    assert contents(case.model) == before
    assert included.resolve() in case.sources


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("PERMX\n11*100 /", "11 values, which do not fill a grid of 4 × 3 × 1"),
        ("PERMX\n11*100 10", "End its data with a slash"),
        ("PERMX\n6*100\n6*x /", 'line 5: "6*x" in PERMX is not a value'),
        ("PERMX\n1,5 2,5 3,5 4,5 5,5 6,5 /", '"1,5" in PERMX is not a value'),
        ("PORO\n12*0.2 /", "no keyword PERMX. It has: PORO"),
        (f"{PERMX}OPERATE\nPERMX 6* MULTX PERMX 2 /\n/", "OPERATE changes PERMX"),
        (f"{PERMX}MULTIREG\nPERMX 2 1 M /\n/", "needs MULTNUM"),
        (f"{PERMX}MULTIPLY\nPERMX 2 1 5 /\n/", "i from 1 to 5, but the grid has 1 to 4"),
        ("COPY\nPERMY PERMX /\n/", "needs PERMY"),
        ("INCLUDE\n'permx.csv' /", "includes itself"),
        ("INCLUDE\n'gone.inc' /", "there is no file"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(field, text, message):
    field.write("permx.csv", SIZE + text)
    assert message in field.refusal()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("ACTNUM\n12*1 /", ["grid.active"]),
        ("EQUALS\nACTNUM 0 3 3 1 2 1 1 /\nMULTX 0 3 3 1 3 1 1 /\n/", ["ACTNUM", "MULTX"]),
        ("MULTIPLY\nNTG 0.5 /\nMULTPV 2 /\nPORO 0.9 /\n/", ["NTG", "MULTPV", "PORO"]),
        ("COPY\nPERMX PERMY /\n/\nMULTIPLY\nPERMY 2 /\n/", ["grid.permeability_y"]),
        ("COPY\nPERMX PERMY /\nPERMX PERMZ /\n/\nMULTFLT\n/", []),
        ("MAPAXES\n-100 0 0 0 0 100 /", ["MAPAXES is not read"]),
        ("AQUDIMS\n/\nAQUFETP\n1 2000 200 1e9 1e-4 50 /\n/", [": AQUFETP is not read"]),
        ("NNC\n1 1 1 4 3 1 5 /\n/", ["NNC"]),
        (PERMX, ["PERMX comes twice"]),
        ("DZ\n12*30 /", ["30 on average"]),
        ("DX\n12*250 /\nDY\n12*100 /", ["disagrees with grid.cell_size"]),
        ("DXV\n50 100 100 150 /\nDYV\n3*100 /", ["from 50 to 150 along i"]),
    ],
)
def test_what_would_change_the_result_is_warned_of(field, text, named):
    field.write("permx.csv", SIZE + PERMX + text)
    warnings = field.load().warnings
    assert len(warnings) == len(named)
    assert all(name in warning for name, warning in zip(named, warnings, strict=True))


@pytest.mark.parametrize("unit", ["GRIDUNIT\n  FEET /\n", "GRIDUNIT\n'FEET  ' ' ' /\n", "FIELD\n"])
@pytest.mark.parametrize(
    "sizes",
    [
        f"{SIZE}DX\n12*500 /\nDY\n12*400 /\nDZ\n12*30 /\n",
        f"{SIZE}EQUALS\nDX 500 /\nDY 400 /\nDZ 30 /\n/\n",
        f"{SIZE}DXV\n4*500 /\nDYV\n3*400 /\nDZV\n30 /\n",
        corner_points(4, 3, [30], 500, 400),
    ],
    ids=["arrays", "EQUALS", "vectors", "corners"],
)
def test_cell_sizes_come_from_the_file_in_its_unit(field, unit, sizes):
    field.write("permx.csv", unit + sizes + PERMX)
    grid = field.load(NO_SIZE).model.grid
    assert (grid.dx, grid.dy, grid.thickness[0, 0]) == pytest.approx((152.4, 121.92, 9.144))


def test_an_irregular_grid_needs_a_cell_size(field):
    field.write("permx.csv", corner_points(4, 3, [10]).replace("200.0", "240.0") + PERMX)
    assert "Give grid.cell_size" in field.refusal(NO_SIZE)
    assert "equal upright rectangles" in field.load().warnings[0]


@pytest.mark.parametrize(
    "geometry",
    [
        corner_points(4, 3, [10], dy=-100, y=300),
        "MAPAXES\n0 200 0 300 100 300 /\n" + corner_points(4, 3, [10]),
        "MAPUNITS\nCM /\nMAPAXES\n0 0 0 30000 1 30000 /\n" + corner_points(4, 3, [10]),
        "GRIDUNIT\nMETRES MAP /\nMAPAXES\n9 8 9 9 10 9 /\n"
        + corner_points(4, 3, [10], dy=-100, y=300),
        f"MAPAXES\n0 200 0 300 100 300 /\n{SIZE}EQUALS\nDX 100 /\nDY 100 /\nDZ 10 /\n/\n",
    ],
    ids=["COORD", "MAPAXES", "MAPUNITS", "MAP", "DX"],
)
@pytest.mark.parametrize("origin", ["", "origin = [0, 0]", "origin = [0, 300]"])
def test_a_grid_whose_j_runs_south(field, geometry, origin):
    field.write("permx.csv", geometry + array("PERMX", PERMEABILITY[::-1]))
    case = field.load(NO_SIZE, in_grid(origin))
    assert (cells(case), case.warnings) == ([(0, 2), (3, 1), (1, 0)], ())
    assert [case.model.grid.permx[j, i] for i, j in cells(case)] == [100, 410, 220]
    assert case.model.geometry.y[:, 0].tolist() == [300, 200, 100, 0]


def test_first_row_still_decides(field):
    before = contents(field.load().model)
    mirrored = corner_points(4, 3, [10], dy=-100, y=300)
    for row, values in (("north", PERMEABILITY[::-1]), ("south", PERMEABILITY)):
        field.write("permx.csv", mirrored + array("PERMX", values))
        case = field.load(permeability(f'{{file = "permx.csv", first_row = "{row}"}}'))
        assert (contents(case.model), case.warnings) == (before, ())


def test_other_maps_follow_a_mirrored_grid(field):
    field.write("grid.grdecl", corner_points(4, 3, [10], dy=-100, y=300))
    field.write("permx.csv", writers.esri(PERMEABILITY, 50, 50, 100, 100))
    field.write("p.grdecl", "PORO\n4*0.3 8*0.1 /")
    field.write("n.csv", "1,1,1,1\n1,1,1,1\n0.5,0.5,0.5,0.5\n")
    changes = NO_SIZE, ("porosity = 0.2", 'porosity = "p.grdecl"\nthickness = "grid.grdecl"')
    case = field.load(*changes, in_grid('net_to_gross = {file = "n.csv", first_row = "south"}'))
    grid = case.model.grid
    assert (grid.permx[0, 0], grid.porosity[0, 0], grid.net_to_gross[0, 0]) == (120, 0.3, 0.5)
    assert "Say which" in field.load(*changes, in_grid('net_to_gross = "n.csv"')).warnings[0]


def test_a_quarter_turn(field):
    field.write("permx.csv", "MAPAXES\n-100 0 0 0 0 100 /\n" + corner_points(4, 3, [10]) + PERMX)
    case = field.load()
    assert cells(case) == [(0, 0), (3, 1), (1, 2)]
    assert "turned by 90°" in case.warnings[0]
    field.write("wells.csv", "name,type,x,y\nI,injector,-250,50\nP,producer,-50,350\n")
    case = field.load()
    assert (cells(case), case.warnings) == ([(0, 2), (3, 0)], ())
    field.write("wells.csv", BY_CELL)
    assert [(well.x, well.y) for well in field.load().wells] == [(-50, 50), (-150, 350)]


def test_averaged_layers_keep_pore_volume_oil_and_kh(field):
    random = np.random.default_rng(3)
    heights = np.array([2.0, 5, 1, 8])
    k, phi, ntg, sw = random.uniform(0.2, 0.4, (4, 4, 3, 4)) * [
        [[[900]]],
        [[[1]]],
        [[[1]]],
        [[[1]]],
    ]
    active = random.random((4, 3, 4)) < 0.7
    active[1] = True
    arrays = {"PERMX": k, "PORO": np.where(active, phi, np.nan), "NTG": ntg, "SWAT": sw}
    text = "".join(array(*item) for item in {**arrays, "ACTNUM": active}.items())
    field.write("permx.csv", corner_points(4, 3, heights) + text)
    spec = '{file = "permx.csv", layers = [2, 4]}'
    for thickness in ("", "thickness = 14.0"):
        case = field.load(
            NO_SIZE,
            permeability(spec),
            ("porosity = 0.2", f"porosity = {spec}\nnet_to_gross = {spec}\nactive = {spec}"),
            in_grid(thickness),
            ("[initial]", f"[initial]\nwater_saturation = {spec}"),
        )
        grid, net = case.model.grid, (heights[:, None, None] * ntg * active)[1:]
        flat = grid.thickness * grid.net_to_gross
        assert flat * grid.permx == pytest.approx((net * k[1:]).sum(axis=0))
        assert flat * grid.porosity == pytest.approx((net * phi[1:]).sum(axis=0))
        water = flat * grid.porosity * case.model.initial_water_saturation
        assert water == pytest.approx((net * (phi * sw)[1:]).sum(axis=0))
        assert case.warnings == ()


def test_layers_without_thicknesses_are_equal_and_a_null_does_not_flow(field):
    stack = np.stack([PERMEABILITY, 3 * PERMEABILITY])
    stack[1, 0, 1] = -999
    np.save(field.folder / "k.npy", stack)
    grid = field.load(permeability('{file = "k.npy", layers = "all"}')).model.grid
    assert (grid.permx[0, :2].tolist(), grid.net_to_gross[0, :2].tolist()) == (
        [200, 200.5],
        [1, 0.5],
    )
    assert "has 2 layers" in field.refusal(permeability('{file = "k.npy", layers = [1, 3]}'))
    assert "as in [2, 5]" in field.refusal(permeability('{file = "k.npy", layers = [2, 1]}'))


def test_realizations_share_a_geometry_and_are_checked_against_it(field):
    field.write("grid.inc", corner_points(4, 3, [10], dy=-100, y=300))
    for name, k in (("permx.csv", 100), ("b.grdecl", 200)):
        field.write(name, f"INCLUDE\n'grid.inc' /\nPERMX\n12*{k} /")
    add = '[[realizations]]\n[[realizations]]\npermeability = "b.grdecl"\n[[realizations]]\n'
    grids = [r.model.grid for r in field.load(NO_SIZE, add=add).realizations]
    assert [(g.permx[0, 0], g.thickness[0, 0], g.mirrored) for g in grids] == [
        (k, 10, True) for k in (100, 200, 100)
    ]
    field.write("b.grdecl", corner_points(4, 3, [10], x=500) + PERMX)
    assert "Export them on one grid" in field.refusal(NO_SIZE, add=add)


def test_barriers_come_from_the_file(field):
    faults = (
        "FAULTS\nF1 2 2 1 2 1 1 X /\nF2 4 4 2 2 1 1 J- /\n/\nMULTFLT\n'F*' 0.5 /\nF1 0.1 /\n/\n"
    )
    field.write("permx.csv", f"{SIZE}{PERMX}{faults}EQUALS\nMULTX 0.2 2 2 2 3 /\n/\n")
    case = field.load(in_grid('faults_file = "permx.csv"'))
    assert case.model.grid.multx[:, 1] == pytest.approx([0.1, 0.02, 0.2])
    assert (case.model.grid.multy[0].tolist(), case.warnings) == ([1, 1, 1, 0.5], ())


def test_barriers_that_are_counted_otherwise_than_the_maps_are_refused(field):
    field.write("f.grdecl", corner_points(4, 3, [10], dy=-100, y=300) + "MULTX\n0 11*1 /")
    assert "its own I and J" in field.refusal(in_grid('faults_file = "f.grdecl"'))


def test_a_nan_in_actnum_is_not_active(field):
    field.write("permx.csv", MATRIX)
    field.write("a.grdecl", "ACTNUM\n1 nan 10*1 /")
    assert not field.load(in_grid('active = "a.grdecl"')).model.grid.active[0, 1]


@given(st.lists(st.tuples(st.integers(1, 9), st.floats(0, 9e5)), min_size=1), st.data())
def test_a_layer_of_repeat_counts_equals_the_expanded_values(tmp_path_factory, runs, data):
    values = [value for count, value in runs for _ in range(count)]
    padding = -len(values) % 6
    layers = np.reshape(values + [1.0] * padding, (-1, 2, 3))
    layer = data.draw(st.integers(1, len(layers)))
    path = tmp_path_factory.mktemp("grdecl") / "k.grdecl"
    body = "".join(f"{n}*{v!r} -- /\n" for n, v in runs)
    path.write_text(f"PERMX\n{body}{'1 ' * padding}/")
    found = Grdecl(Source(path)).read("permeability", None, (layer, layer), (2, 3))
    assert np.array_equal(found.values[0], layers[layer - 1])


SHAPE = 3, 4, 5
NAMES = {"PERMX": "permeability", "PERMY": "permeability_y", "NTG": "net_to_gross"}
DECK = """RUNSPEC\nDIMENS\n5 4 3 /\nOIL\nWATER\nSTART\n1 JAN 2030 /\nGRIDOPTS\nYES 3 /\nGRID\nINIT
INCLUDE\n'rock.grdecl' /\nPROPS\nSWOF\n0.2 0 1 0\n0.8 1 0 0 /\nPVTW\n200 1 4e-5 0.5 0 /
PVCDO\n200 1 1e-4 2 0 /\nDENSITY\n800 1000 1 /\nROCK\n200 4e-5 /\nSOLUTION\nPRESSURE\n60*200 /
SWAT\n60*0.2 /\nSCHEDULE\nTSTEP\n1 /\n"""


def random_edits(random):
    def box():
        return [n for size in SHAPE[::-1] for n in sorted(random.integers(1, size + 1, 2).tolist())]

    def some_box():
        items = [str(n) if random.random() < 0.8 else "1*" for n in box()]
        return " ".join(items[: random.choice([0, 4, 6, 6])])

    def values(*shape):
        return random.uniform(0.3, 0.9, shape).round(3)

    text = array("PERMX", values(*SHAPE))
    text += f"BOX\n1 5 1 4 1 1 /\n{array('PERMY', values(4, 5))}ENDBOX\n{array('NTG', values(60))}"
    text += f"MULTNUM\n{' '.join(map(str, random.integers(1, 4, 60)))} /\n"
    for _ in range(25):
        name, other = random.permutation(list(NAMES))[:2]
        keyword = random.choice(
            [
                "EQUALS",
                "ADD",
                "MULTIPLY",
                "MINVALUE",
                "MAXVALUE",
                "COPY",
                "BOX",
                "ENDBOX",
                "MULTIREG",
            ]
        )
        if keyword == "BOX":
            edges = box()
            size = np.prod(np.diff(edges)[::2] + 1)
            text += f"BOX\n{' '.join(map(str, edges))} /\n{array(name, values(size))}"
        elif keyword == "ENDBOX":
            text += "ENDBOX\n"
        elif keyword == "COPY":
            text += f"COPY\n{random.choice(['PERMX PERMY', 'PERMY PERMX'])} {some_box()} /\n/\n"
        elif keyword == "MULTIREG":
            text += f"MULTIREG\n{name} {values()} {random.integers(1, 4)} M /\n/\n"
        else:
            records = (f"{target} {values()} {some_box()} /\n" for target in (name, other))
            text += f"{keyword}\n{''.join(records)}/\n"
    return text + "ENDBOX\n"


def flow_files(folder, rock):
    (folder / "rock.grdecl").write_text(rock + "PORO\n60*0.2 /\nPERMZ\n60*1 /\n")
    (folder / "CASE.DATA").write_text(DECK)
    options = "--enable-dry-run=true", "--threads-per-process=1"
    done = subprocess.run(
        ["flow", "CASE.DATA", *options], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:]
    return {
        k.strip(): v for end in ("INIT", "EGRID") for k, v in resfo.read(folder / f"CASE.{end}")
    }


@pytest.mark.flow
@pytest.mark.parametrize("seed", range(3))
def test_random_edits_give_the_arrays_of_flow(tmp_path, seed):
    rock = corner_points(5, 4, [3, 4, 5]) + random_edits(np.random.default_rng(seed))
    theirs = flow_files(tmp_path, rock)
    file = Grdecl(Source(tmp_path / "rock.grdecl"))
    for name, key in NAMES.items():
        for first, last in ((1, 3), (2, 2), (3, 3)):
            ours = file.read(key, None, (first, last), ()).values
            assert ours == pytest.approx(theirs[name].reshape(SHAPE)[first - 1 : last], rel=1e-6)


@pytest.mark.flow
def test_units_and_barriers_are_those_of_flow(field):
    rock = "GRIDUNIT\nFEET /\n" + corner_points(5, 4, [10, 20, 30], 300, 200)
    rock += "PERMX\n60*100 /\nPERMY\n60*100 /\n"
    plain = flow_files(field.folder, rock)
    rock += (
        "FAULTS\nA 2 2 1 4 1 2 X /\nB 1 5 3 3 2 3 Y- /\n/\nMULTFLT\nA 0.5 /\nB 0.3 /\nA 0.2 /\n/\n"
    )
    cut = flow_files(field.folder, rock + "EQUALS\nMULTX 0.7 2 3 /\n'MULTX-' 0.6 5 5 1 2 /\n/\n")
    field.write("wells.csv", BY_CELL)
    grid = field.load(
        NO_SIZE,
        permeability('{file = "rock.grdecl", layers = "all"}'),
        in_grid('faults_file = "rock.grdecl"'),
    ).model.grid
    sizes = plain["DX"][0], plain["DY"][0], plain["DZ"][::20].sum()
    assert (grid.dx, grid.dy, grid.thickness[0, 0]) == pytest.approx(sizes, rel=1e-5)
    for name, ours in (("TRANX", grid.multx), ("TRANY", grid.multy)):
        before, after = (files[name].reshape(SHAPE).sum(axis=0) for files in (plain, cut))
        assert ours * before == pytest.approx(after, rel=1e-5)


@pytest.mark.parametrize("unit", ["FIELD", "'FIELD'"])
def test_fileunit_gives_the_unit_of_length(field, unit):
    field.write("permx.csv", f"FILEUNIT\n {unit} /\n{SIZE}{PERMX}DZ\n12*30 /\n")
    grid = field.load(in_grid('thickness = "permx.csv"')).model.grid
    assert grid.thickness[0, 0] == pytest.approx(9.144)


@pytest.mark.parametrize(
    ("text", "unread"),
    [
        ("EQUALS\n PORO 0 1 1 2 2 1 1 /\n/\n", ["PORO"]),
        ("PORO\n12*0.2 /\nMULTIPLY\n PORO 0.5 /\n/\n", ["PORO"]),
        ("EQUALS\n PORO 0.2 /\n/\n", []),
        ("SWATINIT\n12*0.4 /\n", ["SWATINIT"]),
        ("GDORIENT\n INC DEC INC DOWN RIGHT /\n", ["GDORIENT"]),
        ("GDORIENT\n INC INC INC DOWN RIGHT /\n", []),
    ],
)
def test_edits_and_orders_that_do_not_count_are_warned_of(field, text, unread):
    field.write("permx.csv", SIZE + PERMX + text)
    assert [warning.split(": ")[1].split()[0] for warning in field.load().warnings] == unread
