"""What is read from a table is listed, and what is left is warned of where it may matter."""

import json
import zipfile

import pytest
from case.field_files import COREY, PLAN, WELLS, in_grid
from typer.testing import CliRunner

from reservoir_opt.case.plans import read_plan
from reservoir_opt.cli.app import app

WELL_ROWS = [line.split(",") for line in WELLS.splitlines()]
PRICE_ROWS = [["Date", "Oil price"], [47484, 400]]
IN_WORKBOOK = ("wells.csv", "field.xlsx")


def with_column(text, header, cell):
    first, *rest = text.splitlines()
    return "\n".join([f"{first},{header}", *(f"{line},{cell}" for line in rest)])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Max drawdown", 30),
        ("pmax", 30),
        ("Min BHP at datum", 170),
        ("Høyeste (Sm3/d)", 30),
        ("Макс. дебит", 30),
        ("Betriebskosten", 30),
        ("Oppstart", "01.06.2031"),
        ("Merknad", "stengt"),
        ("Notes", "temporarily abandoned"),
        ("Rate", 30),
        ("State", "TX"),
        ("Notes", "plugged in 2019"),
        ("Spud date", "2032-01-01"),
        ("Conversion date", "2012-01-01"),
        ("OPEX", 5),
        ("WPIMULT", 2),
        ("Uptime (%)", 90),
        ("Heel X", 5),
    ],
)
def test_a_column_that_may_matter_is_warned_of(field, header, cell):
    field.write("wells.csv", with_column(WELLS, header, cell))
    (warning,) = field.load().warnings
    assert f'the column "{header}" is not read' in warning


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (header, "x")
            for header in ("Operator", "Field", "UWI", "Comment", "Platform", "Formation")
        ),
        *((header, 9) for header in ("KB", "Max TVD", "Cum oil", "TD (MD)", "Latitude")),
        ("Spud date", "2012-01-01"),
        ("Last updated", "2031-01-01"),
        ("Max drawdown", ""),
        ("Max inc", 30),
        ("Cost", -999),
        ("Boret", "2012-01-01"),
    ],
)
def test_a_harmless_column_is_only_listed(field, header, cell):
    field.write("wells.csv", with_column(WELLS, header, cell))
    case = field.load()
    assert case.warnings == ()
    assert [item.name for item in case.inventory if not item.read_as] == [header]


@pytest.mark.parametrize(
    ("text", "header", "change"),
    [
        ("date,oil\n2030,400", "Discount rate", ("oil_price = 400", 'file = "t.csv"')),
        ("sw,krw,kro\n0.2,0,1\n0.8,1,0", "Scale", (COREY, 'file = "t.csv"\n')),
        ("name,x,y,mult\nF,200,0,0\nF,200,300,0", "Active", in_grid('faults_file = "t.csv"')),
        (
            "well,group\n*,all",
            "Max rate",
            ("[schedule]", '[optimizer]\ngrouping = "t.csv"\n[schedule]'),
        ),
        ("well,rate\n007,1\nP-1,1\nP-2,1", "Choke", ("[wells]", '[wells]\ninitial_plan = "t.csv"')),
    ],
)
def test_every_table_of_a_case_is_watched(field, text, header, change):
    field.write("t.csv", with_column(text.replace("*,all", "007,a\nP-*,b"), header, 1))
    assert [w for w in field.load(change).warnings if f't.csv: the column "{header}"' in w]


def test_check_lists_each_file(field):
    field.write("wells.csv", with_column(WELLS.replace("name", "Well"), "Operator", "x"))
    arguments = ["check", str(field.edit()), "--no-plot", "--no-time"]
    lines = " ".join(CliRunner().invoke(app, arguments).stdout.split())
    assert "File wells.csv read Well as name, type, x, y not read Operator" in lines
    files = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["files"]
    (wells,) = (entry for entry in files if entry["file"].endswith("wells.csv"))
    assert (wells["read"]["Well"], wells["unread"]) == ("name", ["Operator"])


def test_check_says_when_wells_are_shut(field):
    field.write("wells.csv", "name,type,i,j,status,start\nI,WI,1,1,,2031\nP,OP,2,2\nQ,OP,3,3,SI\n")
    text = CliRunner().invoke(app, ["check", str(field.edit()), "--no-plot", "--no-time"]).stdout
    assert "350 bar; shut in period 1\n" in text
    assert "producer  shut in every period" in text


def test_other_sheets_are_warned_of_unless_harmless_or_read(field):
    limits = [["Well", "Max liquid rate"], ["P-1", 5]]
    sheets = {"Wells": WELL_ROWS, "Read me": [["Made by Ann"]], "Prices": PRICE_ROWS}
    field.workbook("field.xlsx", **sheets, Sheet4=limits)
    case = field.load(IN_WORKBOOK, ("oil_price = 400", 'file = "field.xlsx"'))
    (warning,) = case.warnings
    assert 'the sheet "Sheet4" is not read. It seems to hold a limit' in warning
    assert case.economics.oil_price == (400,)


def test_a_plan_may_share_the_cases_workbook(field):
    plan = [line.split(",") for line in PLAN.splitlines()]
    field.workbook("field.xlsx", Prices=PRICE_ROWS, Sheet2=plan)
    case = field.load(("oil_price = 400", 'file = {file = "field.xlsx", sheet = "Prices"}'))
    assert read_plan(field.folder / "field.xlsx", case, pytest.fail)[0, 0] == 150


def store_results(path, result, flagged):
    """As a program that writes 0 for every formula, or as a spreadsheet that calculates them."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            filled = part.replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            filled = filled.replace(b"<v />", b"<v>%d</v>" % result)
            archive.writestr(
                name, filled if flagged else filled.replace(b'fullCalcOnLoad="1"', b"")
            )


@pytest.mark.parametrize("header", ["skin", "status", "start"])
def test_a_formula_that_was_never_calculated_is_refused(field, header):
    field.workbook("field.xlsx", Wells=[[*WELL_ROWS[0], header], [*WELL_ROWS[1], "=2-1"]])
    store_results(field.folder / "field.xlsx", 0, flagged=True)
    assert "never calculated" in field.refusal(IN_WORKBOOK)


@pytest.mark.parametrize(
    ("header", "result", "flagged", "skin"),
    [("skin", 0, False, 0), ("skin", 2, True, 2), ("sum", 0, True, 1)],
)
def test_a_calculated_or_unread_formula_does_no_harm(field, header, result, flagged, skin):
    field.workbook("field.xlsx", Wells=[[*WELL_ROWS[0], header], [*WELL_ROWS[1], "=A9"]])
    store_results(field.folder / "field.xlsx", result, flagged)
    assert field.load(IN_WORKBOOK, ("[wells]", "[wells]\nskin = 1")).wells[0].skin == skin


def test_numbers_without_a_header_are_warned_of(field):
    field.write("wells.csv", with_column(WELLS, ",Note", "50,a"))
    assert "has numbers and no header" in field.load().warnings[0]


def test_a_merged_cell_holds_in_each_of_its_rows(field):
    header, first, second, third = WELL_ROWS
    rows = [[*header, "Max rate"], ["", "", "m", "m"], first, [*second, 40], third]
    book = field.workbook("field.xlsx", Wells=rows)
    for cells in ("A1:A2", "B1:B2", "E1:E2", "E4:E5"):
        book.active.merge_cells(cells)
    book.save(field.folder / "field.xlsx")
    case = field.load(IN_WORKBOOK)
    assert (case.upper[:, 0].tolist(), case.warnings) == ([200, 40, 40], ())
