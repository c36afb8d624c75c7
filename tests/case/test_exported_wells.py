"""Wells tables as other programs export them."""

import numpy as np
import pytest
from case.field_files import BHP_PRODUCERS, WELLS, contents, in_grid

ATMOSPHERE = 1.01325
PETREL = """\
# Petrel well head
# Unit in X and Y direction: ft
VERSION 1
BEGIN HEADER
Name
Well symbol
Surface X
Surface Y
TD (MD)
FLOAT,Skin
END HEADER
"I 1" {} 100.0 100.0 2500 -999
"P (north)" {} 1000.0 500.0 -999 1.5
"""


def with_columns(header, *cells):
    lines = zip(WELLS.splitlines(), [header, *cells], strict=True)
    return "".join(f"{line},{more}\n" for line, more in lines)


def load(field, text, *changes):
    field.write("wells.csv", text)
    return field.load(*changes)


def only_warning(case):
    (warning,) = case.warnings
    return warning


@pytest.mark.parametrize(
    "header",
    [
        "Max injection rate,Max liquid rate",
        "Water injection rate limit,Liquid rate limit",
        "INJ_MAX,LRAT_MAX",
        "Max. water rate,Maximum production rate",
        "Max rate (injection),Max rate (liquid) [m3/d]",
        "qw_max,MaxLiqRate",
        "WWIR max,WLPR max",
        "Qinj_max,Qmax",
    ],
)
def test_rate_limits_are_read_under_their_usual_headers(field, header):
    case = load(field, with_columns(header, "130,", "0,40", ","))
    assert (case.upper[:, 1].tolist(), case.warnings) == ([130, 40, 100], ())


def test_one_column_of_liquid_rates_may_serve_both_types(field):
    case = load(field, with_columns("Max liquid rate", 130, 40, ""))
    assert (case.upper[:, 1].tolist(), case.warnings) == ([130, 40, 100], ())


def test_the_tightest_limit_counts(field):
    case = load(
        field, with_columns("upper,Max liquid rate,Min liquid rate", ",,", "90,40,5", "20,40,")
    )
    assert (case.lower[:, 0].tolist(), case.upper[:, 0].tolist()) == ([0, 5, 0], [200, 40, 20])


@pytest.mark.parametrize(
    ("header", "changes"),
    [
        ("Max oil rate", ()),
        ("Gas rate limit (Mscf/d)", ()),
        ("Max water rate", ()),
        ("Max injection rate", ()),
        ("Max BHP", ()),
        ("Min THP", ()),
        ("Max liquid rate", (BHP_PRODUCERS,)),
        ("least_rate", (BHP_PRODUCERS,)),
    ],
)
def test_a_limit_that_cannot_be_kept_is_warned_of(field, header, changes):
    case = load(field, with_columns(header, "", "30", ""), *changes)
    assert f'"{header}"' in only_warning(case)
    assert case.upper[1, 0] == case.upper[2, 0]


@pytest.mark.parametrize(
    ("header", "cells", "limits"),
    [
        ("BHP limit (barg)", ("350", "150"), (350, 150)),
        ("BHP limit \uff08barg\uff09", ("350", "150"), (350, 150)),
        ("BHP limit [bar(g)]", ("350", "150"), (350, 150)),
        ("BHP limit bar (g)", ("350", "0"), (350, 0)),
        ("bhp_limit_psig", ("5000", "2000"), (344.73786, 137.89515)),
        ("BHP limit", ("35 MPag", "15000 kPa gauge"), (350, 150)),
    ],
)
def test_gauge_pressures_gain_an_atmosphere(field, header, cells, limits):
    case = load(field, with_columns(header, *cells, ""))
    assert [w.bhp_limit - ATMOSPHERE for w in case.wells[:2]] == pytest.approx(limits, abs=1e-5)


def test_gauge_bounds_in_a_row_of_units_and_in_field_units(field):
    text = "name,type,i,j,min bhp,max bhp\n,,,,psi(g),psig\nI,WI,1,1,,5000\nP,OP,2,2,100,200\n"
    case = load(field, text + "Q,OP,3,3,0,0\n", BHP_PRODUCERS, ("metric", "field"))
    assert case.wells[0].bhp_limit == pytest.approx(5014.696)
    assert case.upper[1:, 0] == pytest.approx([214.696, 0], abs=1e-3)


@pytest.mark.parametrize(
    "status",
    [
        "P&A",
        "Shut-in",
        "SI",
        "Plugged and abandoned",
        "TA",
        "Inactive",
        "Not producing",
        "STOP",
        "Not online",
        "Never produced",
        "Production ended",
        "no",
    ],
)
def test_a_well_out_of_use_stays_shut(field, status):
    case = load(field, with_columns("Status", "Injecting", status, "Active"))
    assert (case.upper.tolist(), case.warnings) == ([[200] * 2, [0] * 2, [100] * 2], ())
    assert case.initial_plan[1].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("cells", "upper", "warning"),
    [
        ("Planned,2031-01-01,", [0, 100], ""),
        (",47849,", [0, 100], ""),  # Excel's serial for that day
        (",1 JAN 2031,", [0, 100], ""),
        (",Q1 2031,", [0, 100], ""),
        (",03/04/98,31/12/2030", [100, 0], ""),
        (",03/04/1998,", [100, 100], ""),
        (",03/04/65,", [100, 100], ""),
        (",1-Jan-31,", [0, 100], ""),
        (",unknown,unknown", [100, 100], ""),
        (",,2030", [100, 0], ""),
        (",-999,9999-12-31", [100, 100], ""),
        ("Shut,2031-01-01,2040-01-01", [100, 0], ""),
        (",2030-06-01,", [0, 100], "inside a period"),
        (",,2032-06-01", [100, 0], "inside a period"),
        (",2031-01-05,", [0, 100], "moved by a few days"),
        ("Active,2035-01-01,", [0, 0], "shut in every period"),
        ("Proposed,,", [0, 0], "without a start date"),
        ("Suspended,2031-01-01,", [0, 0], "in spite of a start date"),
        ("Code 7,,", [100, 100], "is not known"),
        ("Production deferred,,", [100, 100], "is not known"),
        ("Plugged back,,", [100, 100], "is not known"),
        ("Injecting,,", [100, 100], "the type producer holds"),
        ("Producing - gas lift,1998.0,present", [100, 100], ""),
    ],
)
def test_a_well_flows_only_in_periods_within_its_dates(field, cells, upper, warning):
    case = load(field, with_columns("Status,Start date,End date", ",,", cells, ",,"))
    assert case.upper[1].tolist() == upper
    assert [warning in text and "P-1" in text for text in case.warnings] == [True] * bool(warning)


def test_a_late_well_on_bhp_control_starts_without_a_move_of_its_target(field):
    field.write("wells.csv", with_columns("Start (days)", "", "365", ""))
    case = field.load(BHP_PRODUCERS, add="[limits]\nmax_bhp_change = 5")
    assert (case.lower[1].tolist(), case.initial_plan[1].tolist()) == ([0, 150], [0, 195])
    assert case.warnings == ()


def test_depths_do_not_pass_for_dates(field):
    case = load(field, with_columns("Start MD,End (m),From,To", *["2100,2150,2100,2150"] * 3))
    assert case.upper.all()


def test_old_wells_need_neither_a_type_nor_a_cell(field):
    text = with_columns("status", "", "", "") + "X,Dry,50,150,\nY,OP,9000,1,P&A\nZ,OP,350,250,P&A\n"
    case = load(field, text)
    assert len(case.wells) == 3
    assert "left out: X, Y, Z" in only_warning(case)


@pytest.mark.parametrize(
    "header",
    [
        "Surface X,Surface Y,Bottom hole X,Bottom hole Y",
        "X,Y,BHL_X,BHL_Y",
        "East,North,BH_E,BH_N",
        "X (surface),Y (surface),X (bottom),Y (bottom)",
        "Wellhead Easting,Wellhead Northing,BH Easting (m),BH Northing (m)",
    ],
)
def test_the_bottom_hole_position_comes_first(field, header):
    case = load(field, f"Well,Type,{header}\nI,WI,-500,0,50,60\nP,OP,250,150,,\n")
    assert ([(w.x, w.y) for w in case.wells], case.warnings) == ([(50, 60), (250, 150)], ())


@pytest.mark.parametrize(
    "rows",
    [
        "MD\nP,OP,70,50,50,0\nP,OP,,250,150,2400\nP,OP,70,150,90,1200\n",
        "Z (ft)\nP,OP,70,-900,50,30\n,,,150,90,-2000\n,,,250,150,-2000\n",
        "Point\nP,OP,,250,150,Toe\nP,OP,70,150,90,Heel\n",
    ],
)
def test_a_deviated_well_is_placed_at_its_bottom(field, rows):
    case = load(field, f"Well,Type,Max rate,X,Y,{rows}I,WI,,50,50,\n")
    assert [(w.name, w.x, w.y) for w in case.wells] == [("P", 250, 150), ("I", 50, 50)]
    assert case.upper[0, 0] == 70
    assert "several positions of P" in only_warning(case)


def test_petrel_well_heads_get_their_types_from_symbols_or_from_the_case(field):
    named = ("[wells.injectors]", '[wells.injectors]\nnames = "I*"')
    for symbols, changes in (((15, 3), [named]), (('"Injection water"', '"(3) Oil"'), [])):
        case = load(field, PETREL.format(*symbols), *changes)
        found = [(w.name, w.kind, round(w.x, 6), w.skin) for w in case.wells]
        assert found == [("I 1", "injector", 30.48, 0), ("P (north)", "producer", 304.8, 1.5)]
        assert "-999, which is taken for a null" in only_warning(case)
    field.write("wells.csv", PETREL.format(15, 3))
    assert "no column type. A symbol's number" in field.refusal()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Well,Type,Latitude,Longitude\nI,WI,58.44,1.88\n", "Latitude and longitude are not read"),
        ("Well,Type,X,Y\nI,WI,1.88,58.44\nP,OP,1.9,58.45\n", "seem to be in degrees"),
        (WELLS.replace("350", "-999.25"), 'line 3: P-1 has -999.25 as "x", a null'),
        (WELLS.replace("150\n", "1e30\n"), 'line 3: P-1 has 1e30 as "y", a null'),
        (with_columns("start", "", "TBD", ""), 'line 3: "TBD" is not a date'),
        (with_columns("start", "", "365", ""), "counts days or is a depth, add (days)"),
        (with_columns("start", "", "2031.5", ""), 'line 3: "2031.5" is not a date'),
        (with_columns("start", "", "01/02/2031", ""), "no certain day and month"),
        (with_columns("start,end", ",", "2032,2031-01-01", ","), "the end is before the start"),
        (with_columns("md", 1, 2, 3) + "P-1,injector,5,5,9\n", 'line 3, with another "type"'),
        (PETREL.replace("END HEADER", ""), "no END HEADER"),
    ],
)
def test_what_cannot_be_read_is_named(field, text, message):
    field.write("wells.csv", text)
    assert message in field.refusal()


def test_minus_999_is_a_position_where_the_grid_has_it(field):
    case = load(field, "name,type,x,y\nI,WI,-999,5\nP,OP,-700,5\n", in_grid("origin = [-1000, 0]"))
    assert case.wells[0].x == -999
    assert "looks like a null" in only_warning(case)


def test_a_null_among_limits_counts_as_empty(field):
    case = load(field, with_columns("Max rate,Skin", "-9999,", "40,-999.25", ","))
    assert np.array_equal(case.upper[:, 0], [200, 40, 100])
    assert (case.wells[1].skin, len(case.warnings)) == (0, 2)


def test_numbers_that_stand_for_no_limit(field):
    case = load(field, with_columns("Max rate", "1E+20", "99999", ""))
    assert case.upper[:, 0].tolist() == [200, 99999, 100]
    assert "taken for a null" in case.warnings[0]
    assert "If it stands for no value" in case.warnings[1]


def test_a_symbol_shuts_a_well_that_has_no_status(field):
    case = load(field, with_columns("Well symbol,Status", "0,", "(2) Dry,", "Dry,Active"))
    assert case.upper[:, 0].tolist() == [200, 0, 100]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("BH X,BH Y", "0,0"),
        ("Period", "Jurassic"),
        ("First oil date,On production date", "1998-01-01,1998-02-01"),
    ],
)
def test_columns_that_say_nothing_new_change_nothing(field, header, cells):
    before = contents(field.load())
    case = load(field, with_columns(header, *[cells] * 3))
    assert (contents(case), len(case.warnings)) == (before, 1)


def test_a_cell_holds_beside_a_bottom_hole_on_another_map(field):
    case = load(field, "name,type,i,j,BH X,BH Y\nI,WI,1,1,451000,6781000\nP,OP,3,2,260,140\n")
    assert [(well.x, well.y) for well in case.wells] == [(50, 50), (260, 140)]
    assert "that cell is taken" in only_warning(case)


def test_a_laboratory_model_is_not_in_degrees(field):
    small = ("100.0, 100.0", "0.2, 0.2"), ("[wells]", "[wells]\nradius = 0.002")
    case = load(field, "name,type,x,y\nI,WI,0.1,0.1\nP,OP,0.7,0.3\n", *small)
    assert [well.i for well in case.wells] == [0, 3]
