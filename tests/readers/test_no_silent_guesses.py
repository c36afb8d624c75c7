"""What has two readings is named, and each error's remedy works for the file's format."""

import pytest
from case.field_files import MATRIX, PERMEABILITY, WELLS, in_grid, permeability
from flow.small_deck import CONTROLS, script, write_case
from flow.small_deck import WELLS as DECK_WELLS

from reservoir_opt import InputError, load_case

ROWS = MATRIX.replace(",", " ")
IRAP = "-996 3 100 100\n50 350 50 250\n4 0 50 50\n0 0 0 0 0 0 0\n" + ROWS
ESRI = "ncols 4\nnrows 3\ncellsize 100\n" + "\n".join(ROWS.split("\n")[::-1])


def heading(mark, lines=3000):
    return "".join(f"{mark} Map project, parameter {k}: not set\n" for k in range(lines))


@pytest.mark.parametrize(
    ("mark", "text"),
    [
        ("!", IRAP),
        ("#", ESRI),
        ("!", "DSAA\n4 3\n50 350\n50 250\n0 1250\n" + ROWS),
        ("--", f"SPECGRID\n4 3 1 /\nPERMX\n{ROWS}/\n"),
        ("#", "Rock (4x3x1)\n1\nperm\n" + "\n".join(ROWS.split())),
    ],
    ids=["IRAP", "Esri", "Surfer", "GRDECL", "GSLIB"],
)
def test_a_map_is_read_below_a_long_heading(field, mark, text):
    field.write("permx.csv", heading(mark) + text)
    assert field.load().model.grid.permx.tolist() == PERMEABILITY.tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "opening"),
    [("GXF", "#POINTS\n4"), ("CPS-3", "FSASCI 0 1"), ("EarthVision", "# Grid_size: 4 x 3")],
)
def test_a_format_that_is_not_read_is_named_below_one(field, name, opening, encoding):
    field.write("permx.csv", f"{heading('!')}{opening}\n{ROWS}".encode(encoding))
    assert name in field.refusal()


def test_a_table_is_read_below_one(field):
    field.write("wells.csv", heading("#", 120) + WELLS)
    assert [well.name for well in field.load().wells] == ["007", "P-1", "P-2"]


@pytest.mark.parametrize(("text", "flips"), [(MATRIX, True), (IRAP, False), (ESRI, False)])
def test_first_row_is_advised_only_where_it_helps(field, text, flips):
    field.write("permx.csv", text)
    field.write("wells.csv", WELLS.replace("350,150", "350,250"))
    refusal = field.refusal()
    assert "permx.csv (permeability) has 0" in refusal and ("first_row =" in refusal) == flips
    if flips:
        field.load(permeability('{ file = "permx.csv", first_row = "north" }'))


def test_a_header_is_not_to_be_transposed(field):
    field.write("permx.csv", IRAP)
    assert "Leave out grid.cells" in field.refusal(in_grid("cells = [3, 4]"))


@pytest.mark.parametrize("key", ["first_row", "sheet", "dataset", "keyword"])
def test_a_key_that_the_format_has_no_use_for_is_named(field, key):
    field.write("permx.csv", IRAP)
    case = field.load(permeability(f'{{ file = "permx.csv", {key} = "north" }}'))
    assert any(f"`{key}` has no effect" in warning for warning in case.warnings)


def with_column(field, header, injector, producer=""):
    rows = zip(WELLS.split(), (header, injector, producer, ""), strict=True)
    field.write("wells.csv", "".join(f"{row},{cell}\n" for row, cell in rows))
    return [warning for warning in field.load().warnings if "inject water" in warning]


@pytest.mark.parametrize(
    "column",
    [
        "Content:GAS",
        "Fluid:CO2",
        "Phase:G",
        "Injectant:Steam",
        "Status:Injecting gas",
        "Remarks:WAG since 2020",
        "Well symbol:(15) Injection gas",
        "Gas injection (Mscf/d):900",
        "Class:Water disposal",
    ],
)
def test_an_injector_of_anything_but_water_is_named(field, column):
    header, cell = column.split(":")
    (warning,) = with_column(field, header, cell)
    assert f'"{cell}" under "{header}" for 007,' in warning


def test_so_is_a_gas_well_and_no_other(field):
    assert "for P-1," in with_column(field, "Content", "WATER", "GAS")[0]
    assert not with_column(field, "Content", "Sea water", "OIL/GAS")
    assert not with_column(field, "Operator", "North Oil & Gas", "North Oil & Gas")
    assert not with_column(field, "Gas injection", "0")


def test_a_regulators_list_is_read(field):
    header = "wlbWellboreName,wlbPurpose,wlbEwUtm,wlbNsUtm"
    field.write("wells.csv", WELLS.replace("name,type,x,y", header))
    assert (field.load().wells[1].i, field.load().wells[1].j) == (3, 1)


def test_a_gas_injector_in_the_file_that_the_plan_replaces_stays_one(tmp_path):
    wells = DECK_WELLS + "WELSPECS\n G1 G 2 2 1* GAS /\n/\n"
    keys = f'controls_include = "PLAN.SCH"\n{script(tmp_path, "exit 1")}'
    write_case(tmp_path, keys, wells=wells, steps="INCLUDE\n 'PLAN.SCH' /\n")
    (tmp_path / "PLAN.SCH").write_text("WCONINJE\n G1 GAS OPEN RATE 9000 /\n/\nTSTEP\n 60 /\n")
    assert (
        "G1 keeps the deck's controls: it injects gas, not water." in load_case(tmp_path).warnings
    )


@pytest.mark.parametrize(("name", "encoding"), [("ЛОГ", "cp1251"), ("BRØNN", "utf-8")])
def test_a_decks_well_in_a_code_page_is_warned_of(tmp_path, name, encoding):
    deck = write_case(tmp_path, script(tmp_path, "exit 1")) / "SMALL.DATA"
    deck.write_bytes(deck.read_text().replace("INJ ", f"'{name}' ").encode(encoding))
    assert ("is not UTF-8" in str(load_case(tmp_path).warnings)) == (encoding != "utf-8")


def deck_refusal(folder, add="", old="", new="", **parts):
    write_case(folder, script(folder, f"touch '{folder}/started'"), **parts)
    deck, case = folder / "SMALL.DATA", folder / "case.toml"
    deck.write_text(deck.read_text().replace(old, new))
    case.write_text(case.read_text() + add)
    with pytest.raises(InputError) as caught:
        load_case(folder)
    assert not (folder / "started").exists()
    return str(caught.value)


def test_a_deck_past_a_size_limit_is_refused_before_flow_starts(tmp_path):
    many = "WELSPECS\n" + "".join(f" W{k} G 1 1 1* OIL /\n" for k in range(20_000)) + "/\n"
    assert "20,002 wells is past" in deck_refusal(tmp_path, controls=CONTROLS + many)
    assert "30,000 report steps" in deck_refusal(tmp_path, steps="TSTEP\n 30000*0.001 /\n")
    refusal = deck_refusal(tmp_path, "[[realizations]]\n" * 60, "4 3 2 /", "200 200 50 /")
    assert "120,000,000 active cells × realizations" in refusal
