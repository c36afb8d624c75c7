import pytest
from case.field_files import COREY

ROWS = "0.2 0 0.9 0\n0.5 0.15 0.22 0\n0.8 0.6 0 0\n"
OTHER = "0.1 0 1 0\n0.9 1 0 0 /\n"
FILE = (COREY, 'file = "kr.inc"\n')


def curves(case):
    relperm = case.model.relperm
    return [relperm.sw.tolist(), relperm.krw.tolist(), relperm.kro.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        f"SWOF\n{ROWS}/\n",
        f"-- Sw / Krw\r\nPROPS\r\nswof -- rock 1\r\n{ROWS}/ done\nSGOF\n{OTHER}".encode("utf-16"),
        "SWOF\n2.0D-1 0 0.9 0 0.5 0.15\n0.22 1*\n0.8 0.6 2*0 /",
        f"SWOF\n{ROWS}/\n/\n",
        "INCLUDE\n'inner.inc' /",
    ],
)
def test_a_form_of_swof(field, text):
    field.write("kr.inc", text)
    field.write("inner.inc", f"SWOF\n{ROWS}/")
    case = field.load(FILE)
    assert curves(case) == [[0.2, 0.5, 0.8], [0, 0.15, 0.6], [0.9, 0.22, 0]]
    assert case.warnings == ()


def test_a_defaulted_value_is_interpolated(field):
    field.write("kr.inc", "SWOF\n0.2 0 0.9 0\n0.4 2* 0\n0.8 0.6 0 0 /")
    assert [curve[1] for curve in curves(field.load(FILE))] == pytest.approx([0.4, 0.2, 0.6])


def test_one_of_several_tables_is_chosen(field):
    field.write("kr.inc", f"SWOF\n{ROWS}/\n{OTHER}")
    assert "relperm.table" in field.refusal(FILE)
    assert curves(field.load((COREY, 'file = "kr.inc"\ntable = 2\n')))[0] == [0.1, 0.9]


def test_capillary_pressure_and_scaling_are_warned_of(field):
    field.write("kr.inc", f"SWOF\n{ROWS.replace('0.9 0', '0.9 2')}/\nSWL\n12*0.3 /")
    capillary, scaling = field.load(FILE).warnings
    assert "capillary pressure" in capillary
    assert "SWL is not read" in scaling


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SWOF\n0.2 0 0.9\n0.5 0.15 0.22\n0.8 0.6 0 /", "rows of four"),
        ("SWOF\n0.2 0 0.9\n0.4 0.1 0.5\n0.5 0.15 0.22\n0.8 0.6 0 /", "rows of four"),
        (f"SWOF\n{ROWS}", "slash"),
        (f"SWOF\n{ROWS.replace('.', ',')}/", '"0,2" in SWOF is not a value'),
        (f"SWOF\n{ROWS.replace('0.15', '0.7')}/", "row 3: from sw = 0.5"),
        ("SWFN\n0.2 0 0\n0.8 0.6 0 /", "SWFN but no SWOF"),
        ("SWOF\n999999999*0 /", "over 100,000 items"),
    ],
)
def test_a_doubtful_table_is_refused(field, text, message):
    field.write("kr.inc", text)
    assert message in field.refusal(FILE)


def test_a_table_may_have_swof_as_its_title(field):
    field.write("kr.csv", "SWOF\nSw,krw,krow\n0.2,0,0.9\n0.8,0.6,0\n")
    assert field.load((COREY, 'file = "kr.csv"\n')).model.relperm.krw.tolist() == [0, 0.6]
