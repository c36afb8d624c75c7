"""A deck's map, from the grid files that the real Flow writes."""

import shutil

import numpy as np
import pytest
from flow.fields import run_by_hand
from flow.small_deck import WELLS, corner_points, script, write_case, write_deck

from reservoir_opt import InputError, load_case
from reservoir_opt.runs.stored_case import case_from_bytes, case_to_bytes
from simulators.flow import cache

pytestmark = pytest.mark.flow

TURNED = "MAPAXES\n 449400.25 6700800 450000.25 6700000 450800.25 6700600 /\n"  # a 3-4-5 triangle
FOOT = 0.3048


def positions(case):
    return np.array([(well.x, well.y) for well in case.wells])


def faces(lines):
    return sorted(sorted(map(tuple, line)) for line in lines.round(3).tolist())


def test_permeability_is_the_mean_of_the_active_cells_after_flows_edits(tmp_path):
    edits = "MULTIPLY\n PERMX 2 3 3 1 1 1 2 /\n/\nEQUALS\n ACTNUM 0 2 2 2 3 1 1 /\n"
    edits += " PORO 0 2 2 3 3 2 2 /\n/\n"

    case = load_case(write_case(tmp_path, grid=edits))

    expected = [[200, 200, 400, 200], [200, 300, 200, 200], [200, np.nan, 200, 200]]
    assert case.model.geometry.permeability == pytest.approx(np.array(expected), nan_ok=True)
    assert positions(case).tolist() == [[50, 25], [350, 125]]
    assert not len(case.model.geometry.faults)


@pytest.mark.parametrize(
    ("parts", "injector", "step"),
    [
        ({"grid": TURNED}, (450025.25, 6700050), (180, 260)),
        ({"grid": TURNED, "geometry": corner_points()}, (450025.25, 6700050), (180, 260)),
        ({"grid": "MAPAXES\n 7 0 7 900 99 900 /\n"}, (57, 875), (300, -100)),
        (
            {"grid": "MAPUNITS\n FEET /\nMAPAXES\n 1000 9 1000 0 1009 0 /\n"},
            (354.8, 25),
            (300, 100),
        ),
        (
            {"runspec": "FIELD", "grid": "MAPUNITS\n FEET /\nMAPAXES\n 1000 9 1000 0 1009 0 /\n"},
            (1050, 25),
            (300, 100),
        ),
        ({"runspec": "FIELD", "grid": "MAPAXES\n 30.48 9 30.48 0 99 0 /\n"}, (150, 25), (300, 100)),
        ({"grid": "GRIDUNIT\n FEET /\n"}, (50 * FOOT, 25 * FOOT), (300 * FOOT, 100 * FOOT)),
        ({"grid": "MAPAXES\n 6*0 /\n"}, (50, 25), (300, 100)),
        # The pillars lean 1 m east in 10 m of depth, and the reservoir's middle is at 1505 m.
        (
            {"geometry": corner_points(lambda x, y: f"{x} {y} 1000 {x + 200} {y} 3000")},
            (100.5, 25),
            (300, 100),
        ),
    ],
)
def test_wells_lie_at_map_coordinates_in_the_decks_unit(tmp_path, parts, injector, step):
    first, second = positions(load_case(write_case(tmp_path, **parts)))

    assert first == pytest.approx(injector, abs=1e-3)
    assert second - first == pytest.approx(step, abs=1e-3)


def test_a_binary_grid_brings_its_own_map_axes(tmp_path):
    axes = "MAPUNITS\n FEET /\nMAPAXES\n 1000 9 1000 0 1009 0 /\n"
    run_by_hand(write_deck(tmp_path / "grid", grid=axes), "--enable-dry-run=true")

    case = load_case(write_case(tmp_path, geometry="GDFILE\n 'grid/SMALL.EGRID' /\n"))

    assert positions(case)[0] == pytest.approx((354.8, 25))


@pytest.mark.parametrize(
    "parts",
    [
        {
            "runspec": "EQLOPTS\n THPRES /",
            "props": "REGIONS\nEQLNUM\n 12*1 12*2 /\n",
            "solution": "THPRES\n 1 2 3 /\n/\n",
        },
        {"runspec": "FMTOUT\nNOSIM", "grid": "NOGGF\nGRIDFILE\n 0 0 /\n"},
        {"solution": "RPTRST\n BASIC=2 /\nSUMMARY\nWOPR\n OUT /\n"},
    ],
)
def test_other_keywords_do_not_cost_the_map(tmp_path, parts):
    case = load_case(write_case(tmp_path, **parts))

    assert case.model.geometry.extent == (0, 400, 0, 150)
    assert not case.warnings


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"geometry": corner_points(throw=lambda i, j: 3 * (i == 3 and j == 0))}, "corner"),
        ({"grid": "EQUALS\n MULTX 0 3 3 1 1 1 2 /\n MULTY 0 4 4 1 1 1 2 /\n/\n"}, "corner"),
        ({"grid": "FAULTS\n F 3 3 1 1 1 2 X /\n F 4 4 2 2 1 2 J- /\n/\n"}, "corner"),
        ({"grid": "EQUALS\n MULTX 0 3 3 1 1 1 1 /\n/\n"}, None),  # one layer stays open
        ({"geometry": corner_points(throw=lambda i, j: 2 * i)}, None),  # a dip, in steps
    ],
)
def test_a_fault_is_a_face_that_is_thrown_closed_or_named(tmp_path, parts, expected):
    faults = load_case(write_case(tmp_path, **parts)).model.geometry.faults

    corner = [[(300, 0), (300, 50)], [(300, 50), (400, 50)]]
    assert faces(faults) == (corner if expected else [])


def test_undefined_pillars_do_not_stretch_the_map(tmp_path):
    def pillar(x, y):
        x, y = (0, 0) if (x, y) == (0, 150) else (x + 450_000, y + 6_700_000)
        return f"{x} {y} 0 {x} {y} 3000"

    parts = {"geometry": corner_points(pillar), "grid": "ACTNUM\n 8*1 0 11*1 0 3*1 /\n"}

    extent = load_case(write_case(tmp_path, **parts)).model.geometry.extent

    assert extent == (450_000, 450_400, 6_700_000, 6_700_150)


def test_a_bore_follows_its_connections_in_any_order_and_is_stored(tmp_path):
    cells = ("2 3", "4 2", "3 0")  # two branches, the toe first; 0 is the head's own
    laterals = "".join(f" 'O*' {cell} 2 2 OPEN 2* 0.2 /\n" for cell in cells)
    case = load_case(write_case(tmp_path, wells=f"{WELLS}COMPDAT\n{laterals}/\n"))

    view = case_from_bytes(case_to_bytes(case, tmp_path), tmp_path).model.geometry

    assert faces(view.bores) == [
        [(150, 125), (250, 125)],
        [(250, 125), (350, 125)],
        [(350, 75), (350, 125)],
    ]
    assert view.bore_wells.tolist() == [1, 1, 1]


def test_a_defaulted_head_lies_at_the_first_connection_or_perforation(tmp_path):
    wells = "WELSPECS\n INJ G 2* 1500 WATER /\n OUT G 2* 1500 OIL /\n/\n"
    wells += "COMPDAT\n INJ 2 3 1 2 OPEN 2* 0.2 /\n/\n"
    wells += "WELTRAJ\n OUT 1 0 60 1502 2000 /\n OUT 1 400 60 1502 2400 /\n/\n"
    wells += "COMPTRAJ\n OUT 1 2220 2390 2* OPEN 2* 0.2 /\n/\n"

    case = load_case(write_case(tmp_path, wells=wells))

    assert [(w.i, w.j, w.x, w.y) for w in case.wells] == [(1, 2, 150, 125), (2, 1, 220, 60)]
    assert faces(case.model.geometry.bores) == [[(220, 60), (390, 60)]]


def test_a_head_outside_the_grid_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"OUT in cell \(5, 3\), outside the 4 × 3 grid"):
        load_case(write_case(tmp_path, wells=WELLS.replace("G 4 3", "G 5 3")))


@pytest.mark.parametrize(
    ("program", "cause"),
    [(None, "was not found"), ("exit 0", "no grid files"), ("echo no queue; exit 3", "no queue")],
)
def test_without_grid_files_wells_lie_by_cell_number_with_a_warning(tmp_path, program, cause):
    key = script(tmp_path, program) if program else 'program = "no-such-flow"'

    case = load_case(write_case(tmp_path, key))

    assert case.model.geometry is None
    assert positions(case).tolist() == [[0.5, 0.5], [3.5, 2.5]]
    (warning,) = case.warnings
    assert "by cell number" in warning and cause in warning


def test_an_ensemble_costs_one_run_without_time_steps_and_a_slow_one_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVOIR_OPT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "WORTH_KEEPING", 0.0)
    calls = tmp_path / "calls"
    key = script(tmp_path, f'grep -c TSTEP "$1" >> {calls}; flow "$@"')
    write_case(tmp_path, key, grid="INCLUDE\n 'K.INC' /\n")
    with (tmp_path / "case.toml").open("a") as file:
        for number in (1, 2, 3):
            (tmp_path / f"{number}.inc").write_text(f"PERMX\n 24*{number} /\n")
            file.write(f'[[realizations]]\nfiles = {{ "K.INC" = "{number}.inc" }}\n')

    def permeability():
        return load_case(tmp_path).model.geometry.permeability[0, 0]

    assert (permeability(), permeability(), calls.read_text()) == (1, 1, "0\n")
    shutil.copy(tmp_path / "3.inc", tmp_path / "1.inc")
    assert permeability() == 3
    for file in (tmp_path / "cache").rglob("*.npz"):
        file.write_bytes(file.read_bytes()[:200])
    assert permeability() == 3
