import h5py
import numpy as np
import pytest
from case.field_files import MATRIX, PERMEABILITY, WELLS, contents, in_grid, permeability

LINES = MATRIX.splitlines()
VALUES = MATRIX.replace(",", " ")
DIMENS = "SPECGRID\n4 3 1 1 F /\n"
NORTH_FIRST = "\n".join(LINES[::-1])

FORMS = {
    "spaces": VALUES,
    "tabs in UTF-16": MATRIX.replace(",", "\t").encode("utf-16"),
    "decimal commas": MATRIX.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": VALUES.replace(".", ","),
    "thousands": MATRIX.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "title and comments": "Permeability (mD), layer 1\n# 1 2 3 4\n\n" + MATRIX + "# end\n",
    "trailing commas": MATRIX.replace("\n", ",\r\n") + ",,,,\r\n",
    "Fortran exponents": MATRIX.replace("300", "3.0D+2"),
    "pandas labels": ",0,1,2,3\n" + "".join(f"{k},{line}\n" for k, line in enumerate(LINES)),
    "coordinates": "y\\x,50,150,250,350\n"
    + "".join(f"{250 - 100 * k},{line}\n" for k, line in enumerate(LINES[::-1])),
    "Esri": "ncols 4\nnrows 3\nNODATA_value -9999\n"
    + NORTH_FIRST.replace(",0", ",-9999").replace(",", " "),
    "GRDECL": f"-- Petrel / 2030\nNOECHO\n{DIMENS}PORO\n12*0.3 /\nPERMX -- mD\n{VALUES}/ done\n",
    "GRDECL of any name": f"DIMENS 4 3 1 /\nPermeability\n{VALUES.replace('300', '1*.3D3')}/",
    "GRDECL with other edits": f"{DIMENS}PERMX\n{VALUES}/\nCOPY\nPERMX PERMZ /\n/\n"
    "MULTIPLY\n'PERMZ' 0.1 /\n/\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_a_map_gives_the_clean_case(field, clean, form):
    field.write("permx.csv", FORMS[form])
    assert contents(field.load()) == clean


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NORTH_FIRST, 'first_row = "north"'),
        ("\n".join(" ".join(map(str, row)) for row in PERMEABILITY.T), "transpose = true"),
        (MATRIX.replace(",", "\n"), "layer = 1"),
        (f"PERMX\n12*1\n{VALUES} 12*3 /", "layer = 2"),
        (f"PERMX\n12*1 /\nK2\n{VALUES} /", 'keyword = "k2"'),
    ],
)
def test_options_say_how_a_file_is_laid_out(field, clean, text, options):
    field.write("k.txt", text)
    case = field.load(permeability(f'{{file = "k.txt", {options}}}'), in_grid("cells = [4, 3]"))
    assert contents(case) == clean


def test_binary_forms_give_the_clean_case(field, clean):
    stack = np.stack([PERMEABILITY + 1, PERMEABILITY])
    field.workbook("k.xlsx", Notes=[["mine"]], K=[["k"], *([None, *r] for r in PERMEABILITY)])
    np.save(field.folder / "k.npy", np.asfortranarray(PERMEABILITY).astype(">f4"))
    np.save(field.folder / "stack.npy", stack)
    with h5py.File(field.folder / "k.h5", "w") as file:
        file["rock/PERMX"], file["rock/stack"] = PERMEABILITY, stack
    for value in (
        '"k.xlsx"',
        '"k.npy"',
        '"k.h5"',
        '{file = "stack.npy", layer = 2}',
        '{file = "k.h5", dataset = "/rock/stack", layer = 2}',
    ):
        assert contents(field.load(permeability(value))) == clean
    assert "has 2 layers" in field.refusal(permeability('"stack.npy"'))


def test_a_stated_unit_is_honoured(field):
    field.write("permx.csv", "Permeability [D]\n" + MATRIX)
    assert field.load().model.grid.permx[0, 0] == 100_000
    case = field.load(permeability('{file = "permx.csv", unit = "m2"}'))
    assert case.model.grid.permx[0, 0] == pytest.approx(100 * 1.01325e15, rel=1e-6)


def test_every_property_may_be_a_map(field):
    field.write(
        "rock.grdecl",
        "GRIDUNIT\n'FEET' /\nPERMY\n12*50 /\nPORO\n-999 11*0.25 /\nDZ\n12*10 /\nNTG\n12*0.8 /\n"
        "ACTNUM\n0 11*1 /\nSWAT\n6*0.2 6*0.3 /\n",
    )
    field.write("wells.csv", WELLS.replace("50,50.5", "150,50"))
    keys = ("permeability_y", "thickness", "net_to_gross", "active")
    model = field.load(
        ("100.0, 10.0]", "100.0]"),
        ("porosity = 0.2", 'porosity = "rock.grdecl"'),
        in_grid("\n".join(f'{key} = "rock.grdecl"' for key in keys)),
        ("[initial]", '[initial]\nwater_saturation = "rock.grdecl"'),
    ).model
    grid = model.grid
    maps = grid.permy, grid.porosity, grid.thickness, grid.net_to_gross
    assert [values[1, 1] for values in maps] == pytest.approx([50, 0.25, 3.048, 0.8])
    assert model.initial_water_saturation[1].tolist() == [0.2, 0.2, 0.3, 0.3]
    assert np.argwhere(~grid.active).tolist() == [[0, 0], [2, 3]]
    assert grid.porosity.min() == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("210", "-2"), "negative value -2 in cell i = 2, j = 2"),
        (MATRIX.replace("210,", ""), "line 2: 3 values, where the first row has 4"),
        (MATRIX.replace("210", ""), "line 2, column 2: the cell is empty"),
        (MATRIX.replace("100,200.5", "#REF!,#REF!"), 'line 1, column 1: "#REF!" is not a number'),
        ("#REF!,#REF!,#REF!,#REF!\n" + MATRIX, "line 1, column 1"),
        ("k [log10 mD]\n" + MATRIX, '"log10 mD" cannot be converted'),
        ("1.200 950\n800 1.050\n", "thousands separator"),
        ("x,y,k\n50,50,100\n150,50,200\n", "lists points"),
        ("Permeability (ft)\n" + MATRIX, '"ft" cannot be converted to mD'),
        (f"PERMX\n{VALUES}/", "cells = [nx, ny]"),
        ("DIMENS\n4 3 2 /\nPERMX\n24*100 /", "has 2 layers"),
    ],
)
def test_a_doubtful_map_is_refused_with_its_cause(field, text, message):
    field.write("permx.csv", text)
    refusal = field.refusal()
    assert "permx.csv" in refusal
    assert message in refusal


def test_an_empty_row_within_a_map_is_skipped_with_a_warning(field, clean):
    field.write("permx.csv", MATRIX.replace("\n", "\n\n", 1))
    case = field.load()
    assert contents(case) == clean
    assert "empty rows" in case.warnings[0]


def test_maps_of_different_shapes_are_refused(field):
    assert "transpose = true" in field.refusal(in_grid("cells = [3, 4]"))


def test_a_header_that_counts_the_columns_is_left_out_but_a_ramp_is_not(field):
    ramp = "\n".join(",".join(str(5 * j + i + 1) for i in range(5)) for j in range(3))
    field.write("permx.csv", ramp)
    assert field.load().model.grid.shape == (3, 5)
    field.write("permx.csv", "0,1,2,3,4\n" + MATRIX.replace("\n", ",90\n"))
    case = field.load()
    assert case.model.grid.shape == (3, 5)
    assert "counts the columns" in case.warnings[0]


def test_a_large_grdecl_file_is_read_across_its_blocks(field, clean, monkeypatch):
    monkeypatch.setattr("simulators.deck.block._CHUNK", 4)
    field.write("permx.csv", "-- a comment\n" * 20 + f"{DIMENS}PERMX\n{VALUES}/\n")
    assert contents(field.load()) == clean
