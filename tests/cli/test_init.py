"""From a user's files to a case that runs, with every guess marked."""

import re
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from flow.fields import oil_by_day
from flow.small_deck import CONTROLS, GAS, WELLS, corner_points, write_deck
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt import load_case, simulate
from reservoir_opt.case.drafts.draft import CaseDraft
from reservoir_opt.case.marks import marked_keys
from reservoir_opt.readers.source import Source

BY_CELL = "name,type,i,j\nI,injector,1,1\nP,producer,4,3\n"
ROCK = "10,20,30,40\n50,60,70,80\n90,100,110,120\n"
MORE = "WELSPECS\n B G 4 1 1* OIL /\n C G 1 3 1* OIL /\n/\nCOMPDAT\n B 2* 1 2 OPEN 2* 0.2 /\n/\n"


@pytest.fixture
def without_flow(monkeypatch):
    monkeypatch.setenv("PATH", "")


def init(cli, *words):
    status, result, errors = cli("init", *words, "--json")
    assert (status, result and result["error"]) == (0, None), errors
    return load_case(result["case"])


def settings(case):
    bounds = zip(case.wells, case.lower, case.upper, case.initial_plan, strict=True)
    return {
        well.name: (well.control, lower[0], upper[0], initial[0], well.bhp_limit)
        for well, lower, upper, initial in bounds
        if well.control != "deck"
    }


@pytest.mark.flow
def test_two_commands_lead_from_a_deck_to_a_result_that_starts_at_the_decks_own(cli, tmp_path):
    controls = CONTROLS + "TSTEP\n 9*30 /\n"
    deck = write_deck(tmp_path / "model", controls=controls, steps="", solution="SUMMARY\nFOPT\n")
    deck.write_text(deck.read_text().replace("OIL\nWATER", "OIL\nWATER\nUNIFOUT"))

    case = init(cli, "model/SMALL.DATA")
    status, result, errors = cli("optimize", ".", "--budget", 2, "--workers", 1, "--json")

    assert settings(case) == {"INJ": ("rate", 0, 40, 40, 260), "OUT": ("bhp", 140, 150, 140, None)}
    assert simulate(case).oil == pytest.approx(oil_by_day(deck)[270], rel=1e-3)
    assert status == 0 and result["npv"] > 0
    assert "marked CONFIRM, so results rest on guesses: economics.oil_price" in errors


@pytest.mark.usefixtures("without_flow")
def test_each_well_gets_the_bounds_of_its_own_history_and_a_shut_one_stays_so(cli, tmp_path):
    def month(rate, oil):
        producers = f"WCONHIST\n OUT OPEN ORAT {oil} 5 0 /\n B OPEN ORAT 7 1 0 /\n C SHUT /\n/\n"
        return f"WCONINJH\n INJ WATER OPEN {rate} /\n/\n{producers}TSTEP\n 30 /\n"

    write_deck(tmp_path, wells=WELLS + MORE, controls=month(90, 60) + month(70, 20), steps="")

    case = init(cli, "SMALL.DATA")

    assert settings(case) == {
        "INJ": ("rate", 0, 90, 70, 200),
        "OUT": ("rate", 0, 65, 25, 75),
        "B": ("rate", 0, 8, 8, 75),
    }
    assert str(case.schedule.start) == "2031-04-30"
    assert "1.3 times the pressure at EQUIL's datum" in case.path.read_text()


@pytest.mark.parametrize("mode", ["GRUP 5* 100", "RESV 4* 30 100"])
def test_a_control_that_no_target_can_repeat_is_left_to_the_deck(cli, tmp_path, mode):
    write_deck(tmp_path, controls=CONTROLS.replace("BHP 5* 140", mode), **GAS)

    case = init(cli, "SMALL.DATA")

    assert list(settings(case)) == ["INJ"]
    assert f"Left to the deck (on {mode[:4]} control)" in case.path.read_text()
    assert "economics.gas_price" in marked_keys(Source(case.path))


HISTORY = "WCONINJH\n INJ WATER OPEN 90 /\n/\nWCONHIST\n OUT OPEN ORAT 30 10 0 /\n/\n"


@pytest.mark.usefixtures("without_flow")
@pytest.mark.parametrize(
    ("history", "record", "wanted"),
    [
        ("", "ORAT 30 4* 100", (60, 30)),
        ("", "ORAT 30 2* 45 1* 100", (45, 30)),
        (HISTORY + "TSTEP\n 30 /\n", "ORAT 30 4* 100", (80, 40)),
    ],
)
def test_an_oil_target_becomes_one_of_liquid(cli, tmp_path, history, record, wanted):
    write_deck(tmp_path, controls=history + CONTROLS.replace("BHP 5* 140", record))

    assert settings(init(cli, "SMALL.DATA"))["OUT"] == ("rate", 0, *wanted, 100)


@pytest.mark.usefixtures("without_flow")
@pytest.mark.parametrize(
    ("steps", "start"),
    [
        ("TSTEP\n 3*30 /\n", "2031-05-30"),
        ("TSTEP\n 3*30.4 /\n", "2031-06-01"),
        ("TSTEP\n 0.5 /\n", "2031-03-02"),
        ("DATES\n 1 APR 2031 18:00:00 /\n/\n", "2031-04-02"),
    ],
)
def test_the_plan_begins_after_the_history_with_the_forecasts_controls(cli, tmp_path, steps, start):
    write_deck(tmp_path, controls=HISTORY + steps + CONTROLS)

    case = init(cli, "SMALL.DATA")

    assert settings(case) == {"INJ": ("rate", 0, 40, 40, 260), "OUT": ("bhp", 140, 150, 140, None)}
    assert str(case.schedule.start) == start
    assert not [key for key in marked_keys(Source(case.path)) if key.startswith("schedule")]


@pytest.mark.flow
def test_bounds_come_from_the_cells_and_not_from_a_datum_below_them(cli, tmp_path):
    deck = write_deck(tmp_path)
    deck.write_text(deck.read_text().replace("1500 150 1900 0 1000", "2500 250 2900 0 1000"))

    # 995 m of oil of 830 kg/m³ at the surface, whose volume factor is 1.08
    wanted = 250 - 995 * 830 / 1.08 * 9.81e-5
    assert settings(init(cli, "SMALL.DATA"))["OUT"][2] == pytest.approx(wanted, abs=1)


@pytest.mark.flow
def test_each_compartment_has_its_own_pressure_after_the_history(cli, tmp_path):
    history = "WCONHIST\n OUT OPEN ORAT 1 0 0 /\n/\nTSTEP\n 100 /\n"
    forecast = "WCONPROD\n OUT OPEN BHP 5* 50 /\n B OPEN BHP 5* 50 /\n/\n"
    sealed = "MULTY\n 4*0 8*1 4*0 8*1 /\n"
    write_deck(tmp_path, grid=sealed, wells=WELLS + MORE, controls=history + forecast)

    found = settings(init(cli, "SMALL.DATA"))

    # 109 m³ from 80,000 m³ of pores, whose compressibility is about 1.35e-4 per bar
    assert (found["B"][2], found["OUT"][2]) == (150, pytest.approx(140, abs=1))


@pytest.mark.flow
def test_missing_includes_become_the_plans_place_and_a_realization(cli, tmp_path):
    parts = {"grid": "INCLUDE\n 'K.INC' /\n", "controls": "", "steps": "INCLUDE\n 'PLAN.SCH' /\n"}
    write_deck(tmp_path, runspec="FIELD", **parts)
    for number in (10, 2):
        (tmp_path / f"geology/{number}").mkdir(parents=True)
        (tmp_path / f"geology/{number}/K.INC").write_text(f"PERMX\n 24*{number} /\n")

    case = init(cli, "SMALL.DATA", "--out", "study/first.toml")

    assert (case.model.controls_include, case.economics.oil_price) == ("PLAN.SCH", (70,))
    assert case.model.geometry.permeability.max() == 2
    pore_volume = 24 * 100 * 50 * 5 * 0.2 / 5.6146
    assert case.upper[0, 0] == pytest.approx(2 * pore_volume / sum(case.schedule.periods), rel=0.05)
    assert "raise the budget to at least 5 for each realization" in case.path.read_text()
    case.path.write_text(re.sub(r"(?m)^# (\[\[|files)", r"\1", case.path.read_text()))
    assert len(load_case(case.path).realizations) == 2


@pytest.mark.parametrize("name", ['A"#\\x', "=1+1", "I[1]", "007"])
def test_names_stay_text(cli, tmp_path, name):
    wells, controls = (text.replace("INJ ", f"'{name}' ") for text in (WELLS, CONTROLS))
    wells += "WELSPECS\n IDLE G 2 2 1* WATER /\n/\n"
    deck = write_deck(tmp_path, wells=wells, controls=controls)
    deck = deck.rename(deck.with_name('a "b"\n[oil]\\#.DATA'))

    case = init(cli, deck)

    assert (case.model.path, case.name) == (deck, deck.stem)
    assert list(settings(case)) == [name, "OUT"]


AWKWARD = st.text("ab #=[]{}'\"\\\n\r\t\0\x7f\x85\u2028é井\U0001f6e2")


@given(AWKWARD, AWKWARD)
def test_any_text_survives_as_a_value_and_does_no_harm_as_a_comment(value, comment):
    draft = CaseDraft(Path("case.toml"), value)
    draft.note(comment)
    draft.guess("files", {value: value}, comment)

    assert tomllib.loads(draft.text) == {"format": 1, "name": value, "files": {value: value}}


@pytest.mark.parametrize("taken", ["case.toml", "case-wells.csv"])
def test_nothing_is_overwritten_or_half_written(cli, tmp_path, taken):
    write_deck(
        tmp_path, wells=WELLS + MORE, controls=CONTROLS + "WCONPROD\n B OPEN LRAT 3* 9 /\n/\n"
    )
    (tmp_path / taken).write_text("mine")

    status, _, errors = cli("init", "SMALL.DATA")

    assert status == 2 and f"{taken} exists" in errors
    assert {path.name for path in tmp_path.iterdir()} == {"SMALL.DATA", taken}
    assert (tmp_path / taken).read_text() == "mine"


def test_the_warning_stands_until_the_last_mark_is_deleted(cli, tmp_path):
    (tmp_path / "w.csv").write_text(BY_CELL)
    (tmp_path / "# CONFIRM.csv").write_text(ROCK)
    case = init(cli, "w.csv", "# CONFIRM.csv")
    text = case.path.read_text()

    case.path.write_text(re.sub(r"(?m)(?<!^oil_price = 440.0)  # CONFIRM:.*", "", text))
    (warning,) = load_case(case.path).warnings
    case.path.write_text(re.sub(r"  # CONFIRM:.*", "", text))

    assert "1 value marked CONFIRM, so results rest on guesses: economics.oil_price." in warning
    assert not load_case(case.path).warnings
    assert simulate(case.path).oil > 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("map.txt", ROCK.replace(",", " ")),
        ("map.data", ROCK),
        ("map.grdecl", "SPECGRID\n 4 3 1 /\nROCK_K\n" + ROCK.replace(",", " ") + "/\n"),
        ("map.npy", None),
    ],
)
def test_a_map_in_any_format_is_told_from_the_wells_in_any_order(cli, tmp_path, name, text):
    values = np.arange(10.0, 130, 10).reshape(3, 4)
    (tmp_path / name).write_text(text) if text else np.save(tmp_path / name, values)
    (tmp_path / "table.csv").write_text(BY_CELL)

    assert init(cli, name, "table.csv").model.grid.permx.tolist() == values.tolist()


def test_a_header_places_the_grid_and_other_maps_go_by_their_names(cli, tmp_path):
    header = "ncols 4\nnrows 3\nxllcorner 450000\nyllcorner 6700000\ncellsize 80\n"
    (tmp_path / "top_sand.asc").write_text(header + ROCK.replace(",", " "))
    (tmp_path / "PHIE.asc").write_text(header + "0.3 0.3 0.3 0.3\n" * 3)
    (tmp_path / "curves.csv").write_text("sw,krw,kro\n0.1,0,1\n0.7,0.5,0\n")
    (tmp_path / "w.csv").write_text("name,type,x,y\nI,WI,450010,6700010\nP,OP,450300,6700200\n")

    model = init(cli, "PHIE.asc", "curves.csv", "w.csv", "top_sand.asc").model

    assert [(well.i, well.j) for well in model.wells] == [(0, 0), (3, 2)]
    assert (model.grid.dx, model.grid.porosity[0, 0], model.relperm.sw[0]) == (80, 0.3, 0.1)


def test_a_grid_file_gives_all_that_it_holds_with_its_layers_averaged(cli, tmp_path):
    rock = "PERMX\n 12*100 12*300 /\nPORO\n 24*0.15 /\nACTNUM\n 1 0 11*1 0 10*1 /\n"
    (tmp_path / "model.grdecl").write_text(f"SPECGRID\n 4 3 2 /\n{corner_points()}{rock}")
    (tmp_path / "w.csv").write_text(BY_CELL)

    grid = init(cli, "w.csv", "model.grdecl").model.grid

    found = (grid.dx, grid.dy, grid.thickness[0, 0], grid.permx[0, 0], grid.porosity[0, 0])
    assert found == pytest.approx((100, 50, 10, 200, 0.15))
    assert np.argwhere(~grid.active).tolist() == [[0, 1]]


def test_one_workbook_may_hold_both_and_its_headers_give_the_units(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "type", "x (ft)", "y (ft)", "bhp limit (psi)"])
    book.active.append(["I", "injector", 100, 100, 2400])
    book.active.append(["P", "producer", 700, 500, 800])
    sheet = book.create_sheet("Perm")
    for line in ROCK.split():
        sheet.append(list(map(float, line.split(","))))
    book.save(tmp_path / "field.xlsx")

    case = init(cli, "field.xlsx")

    assert (case.units.name, case.model.grid.dx, case.model.initial_pressure) == (
        "field",
        200,
        1600,
    )


def test_wells_at_map_positions_are_fitted_onto_a_bare_matrix(cli, tmp_path):
    (tmp_path / "w.csv").write_text("name,type,x,y\nI,WI,451033,6700121\nP,OP,451980,6700790\n")
    for number in (1, 2):
        (tmp_path / f"k{number}.csv").write_text(ROCK)

    case = init(cli, "w.csv", "k1.csv", "k2.csv")

    assert [(well.i, well.j) for well in case.wells] == [(0, 0), (3, 2)]
    assert {"grid.cell_size", "grid.origin"} <= set(marked_keys(Source(case.path)))
    assert len(case.realizations) == 2


def test_what_no_file_can_tell_is_asked_for_in_the_case(cli, tmp_path):
    (tmp_path / "w.csv").write_text("name,i,j\nI1,1,1\nP1,4,3\n")
    (tmp_path / "k.inc").write_text("PERMX\n 12*100 /\n")

    _, result, errors = cli("init", "w.csv", "k.inc", "--json")

    assert "cannot run yet" in errors and "cells = [nx, ny]" in result["error"]
    text = (tmp_path / "case.toml").read_text().replace("# names", "names")
    (tmp_path / "case.toml").write_text(re.sub(r"# cells = .*", "cells = [4, 3]", text))
    model = load_case(tmp_path).model
    assert (model.grid.shape, [w.kind for w in model.wells]) == ((3, 4), ["injector", "producer"])


def write_maps(folder, *names):
    (folder / "w.csv").write_text(BY_CELL)
    for name in names:
        (folder / name.rpartition("=")[2]).write_text(ROCK.replace("0", ""))


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("net_pay.txt", "thickness"),
        ("NetThickness.txt", "thickness"),
        ("thickness=net.txt", "thickness"),
        ("Net-to-gross ratio.txt", "net_to_gross"),
        ("N2G.txt", "net_to_gross"),
        ("perm_y.txt", "permeability_y"),
        ("net_porosity.txt", "porosity"),
    ],
)
def test_a_name_with_one_reading_gives_the_property(cli, tmp_path, name, key):
    write_maps(tmp_path, "perm.txt", name)

    case = tomllib.loads(init(cli, "w.csv", "perm.txt", name).path.read_text())

    assert case["grid"][key] == name.rpartition("=")[2] and "realizations" not in case


@pytest.mark.parametrize(
    "names",
    [
        "net",
        "net_sand",
        "kh",
        "perm_h",
        "phi_h",
        "permz",
        "kv",
        "oil_saturation",
        "saturation",
        "swc",
        "log_perm",
        "poro_std",
        "mask",
        "top_depth",
        "horizon",
        "SW_block_poro",
        "net_pay,ntg",
        "net_pay,gross_thickness",
    ],
)
def test_a_name_with_two_readings_or_none_is_asked_about(cli, tmp_path, names):
    files = [f"{name}.txt" for name in names.split(",")]
    write_maps(tmp_path, "perm.txt", *files)

    status, _, errors = cli("init", "w.csv", "perm.txt", *files)

    assert status == 2 and f"PROPERTY={files[0]}" in errors


def test_arrays_under_names_of_the_users_own_are_found(cli, tmp_path):
    write_maps(tmp_path)
    (tmp_path / "m.out").write_text("(4x3x1)\n3\nKair\nNet pay (ft)\nPHIE\n" + "90 10 0.3\n" * 12)

    grid = init(cli, "w.csv", "m.out").model.grid

    assert (grid.permx[0, 0], grid.porosity[0, 0]) == (90, 0.3)
    assert grid.thickness[0, 0] == pytest.approx(3.048)


def test_a_unit_in_a_maps_name_counts(cli, tmp_path):
    write_maps(tmp_path, "perm.txt", "thickness_ft.txt")

    assert init(cli, "w.csv", "perm.txt", "thickness_ft.txt").model.grid.thickness[0, 0] == 0.3048


def test_the_marks_are_few_and_in_order_of_effect(cli, tmp_path):
    write_maps(tmp_path, "perm1.txt", "perm2.txt", "perm3.txt")

    _, result, _ = cli("init", "w.csv", "perm1.txt", "perm2.txt", "perm3.txt", "--json")

    assert result["confirm"][:4] == [
        "units",
        "realizations",
        "economics.oil_price",
        "grid.cell_size",
    ]
    assert len(result["confirm"]) == 13 and result["confirm"][-1] == "schedule"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("rock.grdecl", "SPECGRID\n 4 3 1 /\nPORO\n 11*0.2 /\nNTG\n 12*1 /\n", "PORO has 11"),
        ("curves.csv", "sw,krw,kro\n0.2,0.3,1\n0.5,0.1,0.5\n0.8,0.6,0\n", "krw must not fall"),
        ("curves.csv", "sw,krw,other\n0.2,0,1\n0.8,0.6,0\n", "no column kro"),
        ("prices.csv", "date,oil price\n2030-01-01,400\n", "leave it out"),
        ("map.grdecl", "SPECGRID\n 4 3 1 /\nKH\n 12*900 /\n", "by its name"),
    ],
)
def test_a_faulty_file_is_named_and_not_passed_over(cli, tmp_path, name, text, message):
    write_maps(tmp_path, "perm.txt")
    (tmp_path / name).write_text(text)

    _, _, errors = cli("init", "w.csv", "perm.txt", name)

    assert name in errors and message in " ".join(errors.split())


def test_a_table_that_may_be_the_wells_is_named_with_its_columns(cli, tmp_path):
    write_maps(tmp_path, "perm.txt")
    (tmp_path / "block.csv").write_text("Block 9\nBohrung;Art;Ost;Nord\nA;WI;5;5\n")

    _, _, errors = cli("init", "block.csv", "perm.txt")

    assert (
        "block.csv, line 2" in errors
        and "Bohrung, Art" in errors
        and "perm.txt, line" not in errors
    )


def test_each_sheet_beside_the_wells_is_read_or_its_fault_named(cli, tmp_path):
    write_maps(tmp_path, "perm.txt")
    book = openpyxl.Workbook()
    sheets = {"Active wells": BY_CELL, "Notes": "none", "Relperm": "sw,krw,kro 0.1,0,1 0.7,0.5,0"}
    for name, text in (sheets | {"Poro": "0.3,0.3,0.3,0.3 " * 3}).items():
        sheet = book.create_sheet(name)
        for line in text.split():
            sheet.append(line.split(","))
    book.save(tmp_path / "good.xlsx")
    book["Poro"]["B2"] = "#DIV/0!"
    book.save(tmp_path / "bad.xlsx")

    _, _, errors = cli("init", "bad.xlsx", "perm.txt")
    model = init(cli, "good.xlsx", "perm.txt").model

    assert 'sheet "Poro", row 2' in errors
    assert (model.grid.porosity[0, 0], model.relperm.sw[0]) == (0.3, 0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["gone.csv"], "gone.csv does not exist"),
        (["."], "is not a file"),
        (["k.csv"], "No file lists wells"),
        (["w.csv"], "No file gives the permeability"),
        (["w.csv", "perm=k.csv"], "no property perm"),
        (["w.csv", "SMALL.DATA"], "Give it alone"),
        (["w.csv", "k.csv", "--units", "si"], "Use metric or field"),
        (["SMALL.DATA"], r"SMALL.DATA, line \d+: INCLUDE names 'LOST.INC'"),
    ],
)
def test_files_that_make_no_case_are_refused(cli, tmp_path, words, message):
    (tmp_path / "w.csv").write_text(BY_CELL)
    (tmp_path / "k.csv").write_text(ROCK)
    write_deck(tmp_path, grid="INCLUDE\n 'LOST.INC' /\n")

    status, _, errors = cli("init", *words)

    assert status == 2 and re.search(message, errors)
    assert not (tmp_path / "case.toml").exists()
