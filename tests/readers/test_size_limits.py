"""Input that claims a huge size is refused before memory is spent on it."""

import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from case.field_files import in_grid, permeability


def lean_refusal(field, *changes):
    tracemalloc.start()
    try:
        refusal = field.refusal(*changes)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    return refusal


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("permx.csv", "DIMENS\n4 3 1 /\nPERMX\n999999999999*1 /"),
        ("permx.csv", "PERMX\n" + "9" * 400 + "*1 /"),
        ("permx.csv", "DIMENS\n99999 99999 1 /\nPERMX\n1 /"),
        ("permx.csv", ("1," * 3000 + "1\n") * 3000),
        ("wells.csv", "name,type,x,y\n" + "W,INJ,1,1\n" * 200_000),
    ],
    ids=["repeats", "digits", "dimensions", "matrix", "wells"],
)
def test_a_huge_text_file(field, name, text):
    field.write(name, text)
    assert "limit of" in lean_refusal(field)


@pytest.mark.parametrize(
    "change",
    [
        in_grid("cells = [100000, 100000]"),
        ("[365, 730]", str([1] * 1001)),
        ("[365, 730]", "[1e12]"),
        ("[schedule]", "[schedule]\nreport_step = 1e-9"),
    ],
    ids=["cells", "periods", "days", "steps"],
)
def test_a_huge_case(field, change):
    assert "past the limit" in lean_refusal(field, change)


def test_a_repeat_count_within_the_limit_is_not_expanded(field):
    field.write("permx.csv", "PERMX\n480000000*1 /")
    assert "40,000,000 layers" in lean_refusal(field, in_grid("cells = [4, 3]"))


def test_binary_files_that_claim_a_huge_size(field):
    with (field.folder / "k.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(field.folder / "k.h5", "w") as file:
        file.create_dataset("k", (10**6, 10**6), "f8", chunks=(10, 10))
    with zipfile.ZipFile(field.folder / "k.xlsx", "w") as file:
        file.writestr("xl/sharedStrings.xml", "")
        file.getinfo("xl/sharedStrings.xml").file_size = 2**31 - 1
    assert "not a whole .npy file" in lean_refusal(field, permeability('"k.npy"'))
    assert "past the limit" in lean_refusal(field, permeability('"k.h5"'))
    assert "past the limit" in lean_refusal(field, permeability('"k.xlsx"'))


def test_a_sheet_with_a_cell_in_its_far_corner(field):
    book = field.workbook("k.xlsx", K=[[1, 2], [3, 4]])
    book["K"]["XFD100000"] = 1
    book.save(field.folder / "k.xlsx")
    assert "row 100000: 16384 values" in lean_refusal(field, permeability('"k.xlsx"'))
