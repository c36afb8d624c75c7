"""The cells, connections and tables that a deck gives, against what Flow does with them."""

from dataclasses import replace

import numpy as np
import pytest
import resfo
from cells.decks import (
    CELLS,
    FLUIDS,
    INJECTORS,
    LIVE_OIL,
    PRODUCERS,
    PVDO,
    array,
    built_case,
    geometry,
    write_deck,
)
from flow.current_flow import current_flow
from scipy import sparse
from scipy.sparse.linalg import spsolve

from reservoir_opt.case.load import load_case
from reservoir_opt.evaluation.simulators import with_cells
from reservoir_opt.studies.simulate import simulate
from simulators import catalog
from simulators.cells import tables
from simulators.deck.templates import template_of
from simulators.deck.text import read_text
from simulators.flow.one_off import run_once
from simulators.flow.options import FlowOptions
from simulators.model import FIELD, METRIC

pytestmark = pytest.mark.flow

WATER_ALONE = {
    "fluids": "DENSITY\n800 1000 1 /\nPVCDO\n200 1 1e-9 1 0 /\nPVTW\n200 1 1e-9 1 0 /\n"
    "ROCK\n200 1e-9 /\n",
    "solution": "EQUIL\n2010 200 1000 0 4* 0 /\n",
    "curves": "SWOF\n0.2 0 1 0\n1 1 0 0 /\n",
    "schedule": "WCONPROD\n'P*' OPEN BHP 5* 190 /\n/\n",
    "control": '[wells.injectors]\ncontrol = "bhp"\nbounds = [210.0, 210.0]\n',
    "periods": "periods = [10]",
}
GRIDS = {
    "multipliers": {
        "runspec": "FAULTDIM\n2 /\nGRIDOPTS\nYES 2 /\n",
        "grid": "FAULTS\nF 4 4 1 4 1 4 X /\n/\nMULTFLT\nF 0.05 /\n/\n"
        "EQUALS\nMULTZ 0.01 1 7 1 4 2 2 /\nMULTX- 0.2 2 2 1 4 1 4 /\nNTG 0.5 1 7 1 2 1 4 /\n"
        "MULTNUM 1 1 7 1 4 1 4 /\nMULTNUM 2 1 7 3 4 1 4 /\n/\nMULTREGT\n1 2 0.1 XYZ ALL M /\n/\n",
        "edit": "MULTIPLY\nTRANY 3 1 3 1 4 1 4 /\n/\n",
    },
    "pinched out": {
        "geometry": geometry(heights=(4, 0.01, 4, 4)),
        "grid": "MINPV\n10 /\nPINCH\n0.1 /\nMULTIPLY\nPERMZ 1000 /\n/\n",
        "wells": "WELSPECS\nI1 G 1 1 1* WATER /\nP1 G 3 4 1* OIL /\n/\n"
        "COMPDAT\nI1 2* 1 2 OPEN 2* 0.2 /\nP1 2* 3 4 OPEN 2* 0.2 /\n/\n",
    },
    "given connections": {
        "grid": "EQUALS\nACTNUM 0 2 2 2 3 1 4 /\n/\nMULTIPLY\nPERMX 0.2 2 2 1 4 1 4 /\n/\n"
        "NNC\n1 1 2 5 2 1 20 /\n1 1 1 2 1 1 30 /\n6 4 1 7 4 1 30 /\n3 3 2 3 4 2 9 /\n/\n",
        "edit": "EDITNNC\n4 1 2 5 1 1 7 /\n/\n",
    },
    "given connections that Flow lists oddly": {
        "runspec": "GRIDOPTS\nYES 2 /\n",
        "grid": "EQUALS\nACTNUM 0 2 2 1 4 2 2 /\n"
        "MULTNUM 1 1 7 1 4 1 4 /\nMULTNUM 2 1 7 4 4 1 4 /\n/\n"
        "NNC\n2 1 1 2 1 3 40 /\n1 2 1 5 2 1 9 /\n5 2 1 1 2 1 4 /\n4 1 2 5 1 1 15 /\n/\n"
        "NNC\n1 2 1 5 2 1 9 /\n1 1 4 3 4 3 30 /\n7 3 4 5 1 3 9 /\n/\n"
        "MULTREGT\n1 2 0.3 XYZ ALL M /\n/\n",
        "edit": "EDITNNC\n7 3 4 5 1 3 0.2 /\n/\n",
    },
    "wells in field units": {
        "units": "FIELD",
        "grid": "MULTIPLY\nPERMX 200 /\nPERMY 200 /\nPERMZ 200 /\n/\n",
        "fluids": WATER_ALONE["fluids"].replace("800 1000", "50 62.4"),
        "wells": "WELSPECS\nI1 G 1 1 2012 WATER /\nP1 G 5 2 1995 OIL /\n/\n"
        "COMPDAT\nI1 2* 1 4 OPEN 2* 0.5 1* 3 /\nP1 5 2 2 2 OPEN 2* 0.5 3* X /\n"
        "P1 6 2 2 2 OPEN 1* 400 0.5 /\nP1 7 2 2 2 SHUT 2* 0.5 /\n/\nWPIMULT\nI1 0.5 /\n/\n",
    },
}


def steady_rates(reservoir, bhps, head):
    """Of incompressible water of 1 cP, out of each well. `head` is its pressure gradient."""
    faces, count = reservoir.connections, len(reservoir.cells.depth)
    links = sparse.coo_array((faces.transmissibility, (faces.first, faces.second)), (count, count))
    links = (links + links.T).tocsr()
    diagonal, sources = links.sum(axis=1), np.zeros(count)
    wells = [bore.settings[0].completion for bore in reservoir.bores]
    potentials = [bhp - head * well.reference_depth for bhp, well in zip(bhps, wells, strict=True)]
    for well, potential in zip(wells, potentials, strict=True):
        diagonal[well.cell] += well.factor
        sources[well.cell] += well.factor * potential
    solved = spsolve((sparse.diags_array(diagonal) - links).tocsc(), sources)
    return [w.factor @ (solved[w.cell] - p) for w, p in zip(wells, potentials, strict=True)]


def on_current_flow(folder, parts):
    """It needs a gas phase."""
    parts = parts | {
        "runspec": parts.get("runspec", "") + "GAS\n",
        "fluids": parts["fluids"] + "PVDG\n20 0.05 0.013\n400 0.003 0.03 /\n",
        "curves": parts["curves"] + "SGOF\n0 0 1 0\n0.7 0.8 0 0 /\n",
    }
    case = load_case(write_deck(folder, **parts))
    return with_cells(replace(case, flow=FlowOptions(str(current_flow(folder)))))


@pytest.mark.parametrize(
    ("name", "current"),
    [
        *((name, False) for name in GRIDS),
        *(pytest.param(n, True, marks=pytest.mark.current_flow) for n in GRIDS if "given" in n),
    ],
)
def test_the_connections_carry_flows_steady_rates(tmp_path, name, current):
    parts = WATER_ALONE | GRIDS[name]
    case = on_current_flow(tmp_path, parts) if current else built_case(tmp_path, **parts)
    flow = simulate(case, simulator="flow").productions[0]
    bhps = [210 if well.kind == "injector" else 190 for well in case.wells]
    head = 62.4 / 144 if case.units is FIELD else 0.0980665
    rates = steady_rates(case.model.reservoir(), bhps, head)
    assert rates == pytest.approx((flow.water_produced - flow.water_injected)[:, 0] / 10, rel=1e-3)


def flows_oil_in_place(case):
    """On day 0, before which the plan below changes nothing."""
    template = template_of(case.model)
    with run_once(template.deck(case.initial_plan * 1e-9), {}, case.flow) as deck:
        header = dict(resfo.read(deck.with_suffix(".SMSPEC")))
        rows = [row for name, row in resfo.read(deck.with_suffix(".UNSMRY")) if "PARAMS" in name]
    oil = header["KEYWORDS"].tolist().index(b"FOIP    ")
    return next(row[oil] for row in rows if row[0] >= template.first_day)


TWO_REGIONS = {
    "runspec": "TABDIMS\n2 2 /\n",
    "fluids": "GRAVITY\n35 1.03 0.8 /\n/\nPVCDO\n200 1.1 1e-4 2 0 /\n150 1.3 3e-4 1 0 /\n"
    "PVTW\n200 1.02 4e-5 0.5 0 /\n/\nROCK\n100 1e-4 /\n300 3e-4 /\n",
    "curves": "SWFN\n0.2 0 0.5\n0.5 0.1 0.1\n1 1 0 /\n0.3 0 0.9\n1 1 0 /\n"
    "SOF2\n0 0\n0.2 0\n0.8 0.9 /\n0 0\n0.25 0\n0.7 0.8 /\n",
    "regions": f"PVTNUM\n{CELLS // 2}*1 {CELLS // 2}*2 /\nSATNUM\n30*2 {CELLS - 30}*1 /\n",
}
HISTORY = {
    "schedule": "WCONHIST\n'P*' OPEN ORAT 3 /\n/\nTSTEP\n3*30 /\n",
    "periods": "periods = [1]\nstart = 2030-03-20",
}


def rock_by(numbers):
    return TWO_REGIONS | {
        "fluids": TWO_REGIONS["fluids"].replace("ROCK\n", f"ROCKOPTS\n2* {numbers} /\nROCK\n"),
        "regions": TWO_REGIONS["regions"] + f"ROCKNUM\n80*2 {CELLS - 80}*1 /\n",
    }


GIVEN_TWICE = {"fluids": "ROCK\n1 1e-3 /\n" + FLUIDS + "PVCDO\n200 1.4 1e-4 2 0 /\n"}


@pytest.mark.parametrize("parts", [GIVEN_TWICE, *map(rock_by, ["PVTNUM", "SATNUM", "ROCKNUM"])])
def test_the_oil_in_place_after_the_history_is_flows(tmp_path, parts):
    case = built_case(tmp_path, **HISTORY | parts)
    assert case.model.summary().oil_in_place == pytest.approx(flows_oil_in_place(case), rel=2e-5)


def test_only_a_well_joins_the_blocks_beside_a_sealing_fault(tmp_path):
    sealed = {
        "runspec": "FAULTDIM\n1 /\n",
        "grid": "FAULTS\nF 4 4 1 4 1 4 X /\n/\nMULTFLT\nF 0 /\n/\n",
    }
    assert built_case(tmp_path, **sealed).compartments().tolist() == [0, 1, 0, 1]
    later = "TSTEP\n100 /\nCOMPDAT\nP2 4 1 1 1 OPEN 2* 0.2 /\n/\nTSTEP\n9 /\n"
    assert built_case(tmp_path, schedule=later, **sealed).compartments().tolist() == [0, 0, 0, 0]

    grouped = load_case(
        write_deck(tmp_path, schedule="GCONPROD\nG LRAT 3* 9 RATE /\n/\n", **sealed)
    )
    model = catalog.with_cells(grouped.model, grouped.flow)
    assert (model.compartments(), model.summary().compartments) == (None, 2)


@pytest.mark.parametrize("current", [False, pytest.param(True, marks=pytest.mark.current_flow)])
def test_live_oil_becomes_the_dead_oil_of_its_solution_gas(tmp_path, current):
    case = load_case(write_deck(tmp_path, **LIVE_OIL, schedule="", periods="periods = [1]"))
    if current:
        case = replace(case, flow=FlowOptions(str(current_flow(tmp_path))))
    model = catalog.with_cells(case.model, case.flow)
    assert not model.built.left_out
    assert [len(bore.settings[0].completion.cell) for bore in model.reservoir().bores] == [
        4,
        4,
        3,
        3,
    ]
    oil = model.reservoir().pvt[0].oil
    assert (oil.density, model.reservoir().pvt[0].bubble_point) == pytest.approx([880, 120])
    assert np.interp([120, 320], oil.pressure, oil.viscosity) == pytest.approx([2, 2.4])
    assert model.summary().oil_in_place == pytest.approx(flows_oil_in_place(case), rel=1e-4)


def test_defaults_in_tables_are_filled_in_as_flow_does(tmp_path):
    fluids = "DENSITY\n1* 60 /\nPVCDO\n200 1.1 1e-5 2 /\nPVTW\n200 /\n"
    text = read_text(write_deck(tmp_path, fluids=fluids).with_name("FIELD.DATA"))
    assert tables.read_curves(text)[0].capillary_pressure[1] == pytest.approx(0.3)
    metric, field = (tables.read_pvt(text, units, 0, 0.0) for units in (METRIC, FIELD))
    assert (metric.oil.density, metric.water.viscosity[0], metric.rock_compressibility) == (
        600,
        0.5,
        0,
    )
    assert (field.oil.density, field.water.compressibility) == pytest.approx(
        (37.457, 2.758e-6), 1e-4
    )


LONG = np.linspace(0, 1, 45)
LONG_TABLES = {
    "SWOF": {"curves": array("SWOF", np.transpose([0.2 + 0.8 * LONG, LONG, 1 - LONG, 0 * LONG]))},
    "PVDO": {
        "runspec": "TABDIMS\n1 1 30 10 /\n",
        "fluids": FLUIDS.replace(PVDO, "")
        + array("PVDO", np.transpose([50 + 400 * LONG, 1.2 - LONG / 9, 2 + LONG])),
    },
}


@pytest.mark.parametrize("name", LONG_TABLES)
def test_a_table_may_be_longer_than_tabdims_says(tmp_path, name):
    case = built_case(tmp_path, **HISTORY | LONG_TABLES[name])
    assert case.model.geometry is not None
    assert case.model.summary().oil_in_place == pytest.approx(flows_oil_in_place(case), rel=1e-4)


@pytest.mark.parametrize("later", ["", "TSTEP\n90 /\nCOMPDAT\nP1 2* 4 4 OPEN 2* 0.2 /\n/\n"])
def test_controls_that_the_plan_replaces_need_not_be_ones_that_flow_can_run(tmp_path, later):
    no_mode = "WCONPROD\n'P*' SHUT 6* 150 /\n/\nWELOPEN\n'P*' OPEN /\n/\n"
    case = built_case(tmp_path, control=INJECTORS + PRODUCERS, schedule=no_mode + later)
    assert len(case.model.reservoir().bores[2].settings[-1].completion.cell) == 3 + bool(later)


@pytest.mark.current_flow
def test_stored_first_pressures_are_the_rocks_reference(tmp_path):
    fluids = WATER_ALONE["fluids"].replace("ROCK\n200 1e-9", "ROCKOPTS\n1* STORE /\nROCK\n1 4e-4")
    parts = {"fluids": fluids, "solution": "EQUIL\n2010 200 2026 0 1900 0 2* 0 /\n"}
    case = on_current_flow(tmp_path, WATER_ALONE | HISTORY | parts | {"control": INJECTORS})
    assert case.model.summary().oil_in_place == pytest.approx(flows_oil_in_place(case), rel=1e-4)


def test_a_phase_is_still_where_its_kr_is_within_tolcrit(tmp_path):
    curves = "SWOF\n0.2 0 0.9 0\n0.3 1e-7 0.5 0\n0.7 0.3 1e-4 0\n1 1 0 0 /\n"
    for more, kro in (("", 1e-4), ("TOLCRIT\n1e-3 /\n", 0)):
        deck = write_deck(tmp_path, curves=curves + more).with_name("FIELD.DATA")
        (table,) = tables.read_curves(read_text(deck))
        assert (table.krw[1], table.kro[2]) == (0, kro)
