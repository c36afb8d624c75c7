"""A case that is varied from Python is the case that the edited file gives."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from case.field_files import WELLS, contents
from flow.small_deck import write_case

from reservoir_opt import InputError, load_case, load_run, optimize, resume, simulate
from reservoir_opt.report.record import record, repeat_commands

OWN_BOUNDS = """name,type,x,y,lower,upper,initial,start
007,injector,50,50.5,10,150,140,
P-1,producer,350,150,{},{},,2031-01-01
P-2,producer,150,250,,,,
"""


def same(varied, edited):
    return contents(replace(varied, changes=())) == contents(edited)


def test_prices_bounds_and_limits_are_as_if_the_file_were_edited(field):
    path = field.edit(add="[limits]\nmin_pressure = 180\nliquid_production = 150\n")
    varied = load_case(
        path,
        economics={"oil_price": np.array([300, 350]), "tax": np.float32(0.5)},
        wells={"injectors": {"bounds": (0, np.int64(120))}},
        limits={"water_injection": 50, "min_pressure": None},
    )
    edited = field.load(
        ("oil_price = 400", "oil_price = [300, 350]\ntax = 0.5"),
        ("[0, 200]", "[0, 120]"),
        add="[limits]\nwater_injection = 50\nliquid_production = 150\n",
    )
    assert same(varied, edited)


def test_a_price_takes_the_place_of_its_column_in_a_table(field):
    field.write("prices.csv", "day,oil_price,water_injection_cost\n0,400,30\n500,300,20\n")
    path = field.edit(("oil_price = 400", 'file = "prices.csv"'), ("water_injection_cost = 30", ""))
    economics = load_case(path, economics={"oil_price": 250}).economics
    assert (economics.oil_price, economics.water_injection_cost) == ((250, 250), (30, 20))


def test_named_wells_bounds_prevail_and_their_dates_hold(field):
    field.write("wells.csv", OWN_BOUNDS.format(0, 90))
    bounds = {"p-*": (5, 40), "P-2": [(0, 10), (0, 20)], "007": (0, 100)}
    case = load_case(field.edit(), bounds=bounds)
    assert case.upper.tolist() == [[100, 100], [0, 40], [10, 20]]
    assert case.lower.tolist() == [[0, 0], [0, 5], [0, 0]]
    assert case.initial_plan[0].tolist() == [100, 100]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"economics": {"oil_prise": 1}}, "as changed: unknown key.*Did you mean oil_price"),
        ({"economics": {"oil_prise": None}}, "unknown key"),
        ({"economics": {"oil_price": None}}, "oil_price is missing"),
        ({"economics": {"oil_price": np.nan}}, "finite"),
        ({"economics": {"oil_price": [1, 2, 3]}}, "has 3 numbers"),
        ({"economics": 300}, "Give a dictionary"),
        ({"limits": {"water_injection": 5}, "bounds": {"007": (9, 20)}}, "cannot be met"),
        ({"bounds": {"P-3": (0, 1)}}, 'no well "P-3". Did you mean'),
        ({"bounds": {"P-1": (2, 1)}}, r'bounds\["P-1"\].*lower bound first'),
        ({"bounds": {"P-1": (-1, 1)}}, r'bounds\["P-1"\]'),
        ({"bounds": {"P-1": None}}, r'bounds\["P-1"\]'),
        ({"bounds": {"P-1": [(0, 1)] * 3}}, r'bounds\["P-1"\] has 3 pairs'),
    ],
)
def test_a_bad_change_is_named(field, changes, message):
    with pytest.raises(InputError, match=message):
        load_case(field.edit(), **changes)


def test_one_pair_is_not_both_rates_and_pressures(field):
    rows = WELLS.replace("y\n", "y,control\n", 1).replace("350,150", "350,150,bhp")
    field.write("wells.csv", rows)
    with pytest.raises(InputError, match="both rate and bhp"):
        load_case(field.edit(), bounds={"P-*": (160, 200)})


def test_bounds_for_a_well_on_the_decks_controls_are_refused(tmp_path):
    with pytest.raises(InputError, match="no effect on the deck's controls"):
        load_case(write_case(tmp_path, 'program = "no-such-flow"'), bounds={"OUT": (0, 9)})


def test_its_run_is_stored_whole_resumes_and_says_what_was_changed(case_file, tmp_path, no_report):
    case = load_case(case_file, economics={"oil_price": 250}, bounds={"I01-*": (0, 30)})
    optimize(case, budget=5, out=tmp_path / "run")
    assert resume(tmp_path / "run", budget=10).npv == pytest.approx(
        simulate(case, tmp_path / "run" / "plan.csv").npv
    )
    shutil.rmtree(case_file.parent)
    resume(tmp_path / "run", budget=15)

    run = load_run(tmp_path / "run")
    assert contents(replace(run.case, settings=case.settings)) == contents(case)
    assert not repeat_commands(run)  # the command line would give the file's case
    said = record(run)["Case"]["Changed from Python"]
    assert said == "economics.oil_price = 250; bounds.I01-* = [0, 30]"


def test_the_pressure_follows_the_material_balance(field):
    forecast = simulate(field.edit(), {"007": 0.1, "P-1": 0, "P-2": 0})
    storage = 11 * 100 * 100 * 10 * 0.2 * (4e-5 + 0.8 * 1e-4 + 0.2 * 4e-5)  # m³ per bar
    rise = 0.1 * forecast.case.schedule.report_edges[1:] / storage
    assert forecast.series("pressure") - 250 == pytest.approx(np.tile(rise, (3, 1)), rel=0.01)
