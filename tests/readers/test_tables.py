import pytest
from case.field_files import WELLS, contents, in_grid
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.numerals import parse_number
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table, write_csv

BODY = WELLS.partition("\n")[2]
ROWS = [["007", "INJ", 50, 50.5], ["P-1", "OP", 350, 150], ["P-2", "OP", 150, 250]]
HEADER = ["Well", "Type", "X (m)", "Y (m)"]
AS_WORKBOOK = ("wells.csv", "wells.xlsx")

FORMS = {
    "marked UTF-8": WELLS.encode("utf-8-sig"),
    "UTF-16 with tabs": WELLS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": WELLS.encode("utf-16-be"),
    "UTF-32": WELLS.encode("utf-32"),
    "code page": ("Brunnen für Süd\n" + WELLS).encode("cp1252"),
    "old Mac lines": WELLS.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + WELLS.replace(",", ";").replace(".", ","),
    "quoted decimal comma": WELLS.replace("50.5", '"50,5"'),
    "aligned with spaces": "Well  Type  X (m)  Y (m)\n" + BODY.replace(",", "   "),
    "stray spaces": WELLS.replace(",", " ,\xa0 "),
    "title and empty rows": "Wells, 2030\n,,,\n\n" + WELLS.replace("\n", "\n\n") + "# the end",
    "usual spellings": "WELL NAME,Well type,Easting [m],y_m\n"
    + BODY.replace("injector", "WI").replace("producer", "Prod"),
    "extra columns": "id, name, type, x, y, Notes on skin\n"
    + "".join(f'1,{line},"a, b"\n' for line in BODY.splitlines()),
    "row of units": "name,type,x,y\n,,(m),(m)\n" + BODY,
    "units in cells": WELLS.replace("350", "350 m").replace("250", "0.25km"),
    "other units": "name,type,X (km),Y in cm\n007,I,0.05,5050\nP-1,P,0.35,15000\nP-2,P,0.15,25000",
    "text kept from Excel": WELLS.replace("007", '="007"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_the_wells_table_gives_the_clean_case(field, clean, form):
    field.write("wells.csv", FORMS[form])
    assert contents(field.load()) == clean


def test_a_workbook_gives_the_clean_case(field, clean):
    rows = [["Wells"], [], HEADER, [7, *ROWS[0][1:]], *ROWS[1:]]
    book = field.workbook("wells.xlsx", Notes=[["Read me"]], Wells=rows)
    book["Wells"]["A4"].number_format = "000"
    book.save(field.folder / "wells.xlsx")
    assert contents(field.load(AS_WORKBOOK)) == clean


def test_one_of_two_fitting_sheets_must_be_chosen(field, clean):
    field.workbook("wells.xlsx", Old=[HEADER, *ROWS[:2]], New=[HEADER, *ROWS])
    assert "Old and New" in field.refusal(AS_WORKBOOK)
    assert contents(field.load(('"wells.csv"', '{file = "wells.xlsx", sheet = "new"}'))) == clean


def test_a_formula_without_a_result_does_not_pass_for_an_empty_cell(field):
    field.workbook("wells.xlsx", Wells=[[*HEADER, "skin"], [*ROWS[0], "=1+1"], *ROWS[1:]])
    assert 'row 2: in skin, "=1+1" is not a number' in field.refusal(AS_WORKBOOK)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Süd-1", "cp1252"), ("Скважина", "cp1251"), ("注水井", "gbk"), ("ウェル表", "cp932")],
)
def test_a_code_page_is_guessed_with_a_warning(field, name, encoding):
    field.write("wells.csv", WELLS.replace("P-1", name).encode(encoding))
    case = field.load()
    assert case.wells[1].name == name
    assert "is not UTF-8" in case.warnings[0]


def test_a_given_encoding_is_used(field):
    field.write("wells.csv", WELLS.replace("P-1", "Łódź").encode("cp1250"))
    case = field.load(('"wells.csv"', '{file = "wells.csv", encoding = "cp1250"}'))
    assert (case.wells[1].name, case.warnings) == ("Łódź", ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WELLS.replace("x,y", "x (deg),y"), 'the unit "deg" cannot be converted to m'),
        (WELLS.replace("x,y", "x (bar),y"), 'the unit "bar" cannot be converted to m'),
        (WELLS.replace("x,y", "x (m),y").replace("350", "350 ft"), "line 3: x has one unit"),
        (WELLS.replace("50.5", "50,5"), "line 2: 5 cells under a header of 4"),
        (WELLS.replace("350", "350-"), 'line 3: in x, "350-" is not a number'),
        (WELLS.replace("350", "1e999"), "line 3: x is too large"),
        (WELLS.replace("P-1,producer,350,150", 'P-1,producer,350,150,"a'), "quotation mark"),
        ("name;type;x;y\nI;INJ;1.200;50\n", "decimal mark or a thousands separator"),
        ("name\ttype\tx\ty\nI\tINJ\t1.200\t50\nP\tOP\t90\t50\n", "thousands separator"),
        ("well,wellbore,type,x,y\nA,B,INJ,1,1\n", 'both "well" and "wellbore"'),
        (BODY, "the header has no column name or type"),
        ("name,type,x,y\n", "no rows below its header"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a text file"),
        (b"PK\x03\x04 and no more", "cannot be read as an .xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(field, text, message):
    field.write("wells.csv", text)
    refusal = field.refusal()
    assert "wells.csv" in refusal
    assert message in refusal


def test_other_numbers_settle_a_thousands_separator(field):
    field.write("wells.csv", "name;type;x;y\nI;INJ;1.050;50,5\nP;OP;1.350;150\n")
    assert [well.x for well in field.load(in_grid("origin = [1000, 0]")).wells] == [1050, 1350]


def test_a_misspelt_optional_column_is_warned_of(field):
    field.write("wells.csv", WELLS.replace("x,y", "x,y,bhp_limt"))
    assert 'the column "bhp_limt" is not read. If it is bhp_limit' in field.load().warnings[0]


@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u202f", ","), ("'", ".")]),
)
def test_numbers_read_back_in_any_locale(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(text, None) == hundredths / 100


NAMES = st.text("ab07 ,;'\"=+-@<>&/#é", min_size=1).map(str.strip).filter(bool)


@given(st.lists(st.tuples(NAMES, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_written_text_and_floats_read_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv(path, ("name", "value"), rows)
    columns = (Column("name", required=True, numeric=False), Column("value", required=True))
    read = read_table(Source(path), columns)
    assert [(row.text("name"), row.coordinate("value", "m")) for row in read] == rows


def test_written_text_cannot_run_as_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ("a", "b", "c"), [("=1+1", -1.5, None), ("@x", float("nan"), 2)])
    assert (tmp_path / "t.csv").read_text() == "a,b,c\n'=1+1,-1.5,\n'@x,,2\n"
