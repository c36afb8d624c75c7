import hashlib
from pathlib import Path

import numpy as np
import pytest
from case.field_files import (
    BHP_PRODUCERS,
    CASE,
    COREY,
    MATRIX,
    PLAN,
    WELLS,
    contents,
    in_grid,
    permeability,
)

from reservoir_opt.case.case import Settings
from reservoir_opt.case.load import load_case
from reservoir_opt.errors import InputError
from simulators.flow.options import FlowOptions

RELPERM_TABLE = (COREY, 'file = "kr.csv"\n')


def test_a_case_holds_what_its_files_say(field):
    case = field.load()
    assert [(w.name, w.i, w.j) for w in case.wells] == [("007", 0, 0), ("P-1", 3, 1), ("P-2", 1, 2)]
    assert case.model.grid.permx[0, 3] == 1250
    assert case.initial_plan.tolist() == [[100, 100], [50, 50], [50, 50]]
    assert case.model.initial_water_saturation[0, 0] == 0.2
    assert (case.settings, case.simulator, case.warnings) == (Settings(), "builtin", ())
    assert case.sources[field.folder / "wells.csv"] == hashlib.sha256(WELLS.encode()).hexdigest()
    assert {path.name for path in case.sources} == {"case.toml", "wells.csv", "permx.csv"}


def test_a_case_saved_on_windows_is_the_same(field, clean):
    text = CASE.replace('"wells.csv"', "'.\\WELLS.CSV'").replace("\n", "\r\n")
    field.write("case.toml", text.replace(" = ", "\xa0= ").encode("utf-16"))
    assert contents(load_case(field.folder)) == clean


def test_settings_and_flow_options_are_read(field):
    case = field.load(
        add='[optimizer]\nmethod = "Paper"\ngrouping = "SPDG"\nseed = 0\n'
        '[simulator]\nname = "flow"\narguments = ["--x=1"]\ntime_limit = 60\n'
    )
    assert case.settings == Settings(method="paper", grouping="spdg", seed=0)
    assert (case.simulator, case.flow) == ("flow", FlowOptions("flow", ("--x=1",), 60))


def test_a_groups_file_is_found_beside_the_case(field):
    path = field.write("groups.txt", "*")
    case = field.load(add='[optimizer]\ngrouping = "groups.txt"')
    assert Path(case.settings.grouping) == path
    assert path in case.sources


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("porosity", "porosty"), "unknown key grid.porosty. Did you mean porosity?"),
        (("[oil]", "[oil]\nbudget = 5"), "It belongs under [optimizer]"),
        (("[wells.injectors]", "[wells.injector]"), "Did you mean injectors?"),
        (("pressure = 250", ""), "initial.pressure is missing"),
        (('units = "metric"', ""), "units"),
        (('name = "tiny"', "format = 2\nnew_key = 1"), "Upgrade reservoir-opt"),
        (("[0, 200]", "[200, 0]"), "wells.injectors.bounds: 200 is above 0"),
        (("bounds = [0, 200]", ""), "line 2: 007 has no bounds"),
        (("viscosity = 3.0", "viscosity = nan"), "oil.viscosity is nan"),
        (("viscosity = 3.0", "viscosity = true"), "oil.viscosity is True"),
        (("viscosity = 3.0", "viscosity = 3,0"), "with a decimal point"),
        (('"wells.csv"', '"data\\wells.csv"'), "with / instead"),
        (('"wells.csv"', '"well.csv"'), 'wells.file is "well.csv", and there is no such file'),
        (("[365, 730]", "[365, 0]"), "schedule.periods[2] is 0"),
        (("2030-01-01", "2030"), "write a date"),
        (("2030-01-01", '"1.1.2030"'), "write a date"),
        (("[365, 730]", "[2031-01-01, 2033-01-01]"), "length in days, not a date"),
        (("sor = 0.2", "sor = 0.8"), "leave no oil to move"),
        (("porosity = 0.2", "porosity = 1.5"), "is above 1"),
        (("[wells]", "[wells]\nradius = 30"), "too wide for its cell"),
        (("bounds = [0, 100]", 'control = "bhp"\nbounds = [0, 240]'), "lower bound of 0"),
        (("bounds = [0, 100]", 'control = "bhp"\nbounds = [99, 240]'), "beyond its bhp_limit"),
        (("bhp_limit = 350", "initial = 300"), "starts at 300, outside its bounds"),
        (permeability("100"), "cells = [nx, ny]"),
    ],
)
def test_a_bad_case_file_is_refused_with_the_key(field, change, message):
    assert message in field.refusal(change)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("350,150", "450,150", "line 3: P-1 is outside the grid"),
        ("350,150", "350,250", "line 3: P-1 is in an inactive cell"),
        ("P-2", "P-1", 'line 4: the name "P-1" is repeated from line 3'),
        ("injector", "gas injector", 'line 2: 007 has the type "gas injector"'),
        ("y\n007,injector,50,50.5", "y,i\n007,injector,50,50.5,2", "lies in cell 1"),
        ("y\n007,injector,50,50.5", "y,lower\n007,injector,50,50.5,300", "300 above the upper"),
        ("y\n007,injector,50,50.5", "y,control\n007,injector,50,50.5,bhp", "no bounds for its bhp"),
    ],
)
def test_a_bad_well_is_refused_with_its_line(field, old, new, message):
    field.write("wells.csv", WELLS.replace(old, new))
    assert message in field.refusal()


def test_a_missing_case_is_refused(tmp_path):
    for path, message in [(tmp_path, "has no case.toml"), (tmp_path / "x", "does not exist")]:
        with pytest.raises(InputError, match=message):
            load_case(path)


def test_a_wells_row_overrides_its_type(field):
    field.write(
        "wells.csv",
        "name,type,i,j,control,lower,upper,BHP limit (MPa),radius (in),skin,initial\n"
        "I,INJ,1,1,,10,,40,4,-1,\nP,OP,4,2,BHP,160,240,,,,170\nQ,OP,2,3,,,,,,,\n",
    )
    case = field.load(("bhp_limit = 350", "initial = 20"))
    injector, producer, _ = case.wells
    assert (injector.x, injector.y, injector.bhp_limit, injector.skin) == (50, 50, 400, -1)
    assert injector.radius == pytest.approx(0.1016)
    assert (producer.control, producer.bhp_limit) == ("bhp", None)
    assert case.lower[:, 1].tolist() == [10, 160, 0]
    assert case.upper[:, 1].tolist() == [200, 240, 100]
    assert case.initial_plan[:, 1].tolist() == [20, 170, 50]


def test_map_coordinates_give_the_same_cells_also_on_edges(field):
    x, y = 456_000.1, 6_785_000.7
    field.write("wells.csv", f"name,type,x,y\nI,INJ,{x + 100:.1f},{y}\nP,OP,{x + 400},{y + 100}\n")
    assert "grid.origin" in field.refusal()
    wells = field.load(in_grid(f"origin = [{x}, {y}]")).wells
    assert [(well.i, well.j) for well in wells] == [(1, 0), (3, 1)]


def test_the_initial_plan_may_be_a_file_within_the_bounds(field):
    change = ("[wells]", '[wells]\ninitial_plan = "now.csv"')
    field.write("now.csv", PLAN)
    assert field.load(change).initial_plan.tolist() == [[150, 0], [80.5, 60], [70, 1]]
    assert "outside the bounds of P-1, P-2" in field.refusal(change, BHP_PRODUCERS)


def test_realizations_replace_maps_and_share_the_rest(field):
    field.write("low.csv", MATRIX.replace("1250", "12"))
    listed = (
        '[[realizations]]\nweight = 3\n[[realizations]]\nname = "low"\npermeability = "low.csv"\n'
    )
    base, low = field.load(add=listed + "weight = 1").realizations
    assert [(r.name, r.weight) for r in (base, low)] == [("1", 0.75), ("low", 0.25)]
    assert (base.model.grid.permx[0, 3], low.model.grid.permy[0, 3]) == (1250, 12)
    assert base.model.grid.porosity is low.model.grid.porosity
    assert "only some realizations have a weight" in field.refusal(add=listed)
    field.write("low.csv", MATRIX.replace("100", "0"))
    assert "inactive cell in realization 2" in field.refusal(add=listed + "weight = 1")


def test_a_relperm_table_is_read_in_any_order_and_in_percent(field):
    field.write("kr.csv", "Sw (%);Krow;Krw\n80;0;0,6\n35;0,5;0,04\n20;0,9;0\n")
    table = field.load(RELPERM_TABLE).model.relperm
    assert np.array_equal(
        [table.sw, table.krw, table.kro], [[0.2, 0.35, 0.8], [0, 0.04, 0.6], [0.9, 0.5, 0]]
    )


def test_a_sheet_that_shows_percent_is_not_scaled_twice(field):
    book = field.workbook("kr.xlsx", S=[["Sw (%)", "krw", "kro"], [0.2, 0, 0.9], [0.8, 0.6, 0]])
    book["S"]["A2"].number_format = book["S"]["A3"].number_format = "0%"
    book.save(field.folder / "kr.xlsx")
    assert field.load((COREY, 'file = "kr.xlsx"\n')).model.relperm.sw.tolist() == [0.2, 0.8]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("20,0,0.9\n80,0.6,0", "line 2: give sw, krw and kro from 0 to 1"),
        ("0.2,0.9,0\n0.8,0,0.6", "line 3: from sw = 0.2 to 0.8"),
        ("0.2,0.1,0.9\n0.8,0.6,0", "must start with krw = 0"),
    ],
)
def test_a_bad_relperm_table_is_refused(field, rows, message):
    field.write("kr.csv", "sw,krw,kro\n" + rows)
    assert message in field.refusal(RELPERM_TABLE)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ([permeability("2e-13"), in_grid("cells = [4, 3]")], "looks like m²"),
        ([permeability("2.3"), in_grid("cells = [4, 3]")], "logarithm"),
        ([("porosity = 0.2", "porosity = 20")], "read as percent"),
        ([("[economics]", "[economics]\ndiscount_rate = 10")], "For 10 percent, write 0.1"),
        ([("oil_price = 400", "oil_price = 70")], "per barrel"),
        ([("[wells]", "[wells]\nradius = 4")], "radius is above 0.5 m"),
        ([("[365, 730]", "[2, 3]")], "days, not years"),
        ([("pressure = 250", "pressure = 3600")], "initial pressure is 3600 bar"),
        ([("bhp_limit = 350", "")], "no BHP limit for 007,"),
        ([("bhp_limit = 350", "bhp_limit = 200")], "from flowing: 007"),
        ([("[initial]", "[initial]\nwater_saturation = 0.9")], "No oil can move"),
        ([in_grid("faults = [{points = [[100,0], [100,300]], multiplier = 0}]")], "no producer"),
    ],
)
def test_a_likely_slip_is_warned_of(field, changes, warning):
    assert warning in "\n".join(field.load(*changes).warnings)


def test_porosity_in_percent_gives_the_clean_case(field, clean):
    assert contents(field.load(("porosity = 0.2", "porosity = 20"))) == clean


def test_a_list_of_faulty_items_is_not_also_called_empty(field):
    assert "at least 1" not in field.refusal(("[365, 730]", "[0]"))
    assert "at least 1" in field.refusal(("[365, 730]", "[]"))
