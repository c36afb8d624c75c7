"""A scenario's well gives what the same well gives when it is typed into the deck."""

import numpy as np
import pytest
from cells.decks import CONTROLS, WELLS, built_case, write_deck

from reservoir_opt.errors import InputError
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import InfillMap, whatif
from reservoir_opt.what_if.changes import applied
from reservoir_opt.what_if.scenarios import Scenario
from reservoir_opt.what_if.variant import Variant

pytestmark = pytest.mark.flow

BOTH_SIMULATORS = pytest.mark.parametrize("simulator", ["flow", "builtin"])
# Turned by a quarter and mirrored: i runs north, and j east.
TURNED = "MAPAXES\n1100 5000 1000 5000 1000 5100 /\n"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    grid = TURNED + "EQUALS\nACTNUM 0 7 7 1 1 1 4 /\nNTG 0.6 1 7 1 4 2 2 /\n/\n"
    return built_case(tmp_path_factory.mktemp("deck"), grid=grid)


def changed(case, **scenario):
    base = Variant.unchanged(case, case.initial_plan)
    return applied(Scenario.model_validate(scenario), base, WellNames(case.wells))


@BOTH_SIMULATORS
def test_a_drilled_well_is_one_typed_into_the_deck(tmp_path, simulator):
    grid = "EQUALS\nNTG 0.6 1 7 1 4 2 2 /\n/\n"
    drill = {"i": 2, "j": 3, "layers": [1, 2], "control": "bhp", "target": 190, "from_period": 2}
    study = whatif(write_deck(tmp_path / "a", grid=grid), {"drill": drill}, simulator=simulator)
    typed = (
        "TSTEP\n200 /\nWELSPECS\nNEW G 2 3 1* OIL /\n/\nCOMPDAT\nNEW 2* 1 2 OPEN 2* 0.2 /\n/\n"
        "WCONPROD\nNEW OPEN BHP 5* 190 /\n/\nWTEST\nNEW 1 P /\n/\nTSTEP\n300 /\n"
    )
    expected = simulate(
        write_deck(tmp_path / "b", grid=grid, schedule=CONTROLS + typed), simulator=simulator
    )
    assert study.scenarios[0].held.npv_change == pytest.approx(
        expected.npv - study.base_npv, rel=2e-3
    )


@BOTH_SIMULATORS
def test_a_converted_well_is_one_that_the_deck_converts(tmp_path, simulator):
    wells = WELLS + "COMPDAT\nP2 6 1 3 3 OPEN 2* 0.2 3* X /\n/\n"
    convert = {"well": "P2", "target": 20, "from_period": 2}
    study = whatif(
        write_deck(tmp_path / "a", wells=wells), {"convert": convert}, simulator=simulator
    )
    typed = "TSTEP\n200 /\nWCONINJE\nP2 WATER OPEN RATE 20 1* 300 /\n/\nTSTEP\n300 /\n"
    control = (
        '[wells.injectors]\nnames = ["I*"]\ncontrol = "rate"\nbounds = [0, 130]\nbhp_limit = 300\n'
    )
    expected = simulate(
        write_deck(tmp_path / "b", wells=wells, schedule=CONTROLS + typed, control=control),
        simulator=simulator,
    )
    assert study.scenarios[0].held.npv_change == pytest.approx(
        expected.npv - study.base_npv, rel=2e-3
    )


def layers_of(variant):
    reservoir = variant.case.model.reservoir()
    return (reservoir.cells.k[reservoir.bores[-1].settings[0].completion.cell] + 1).tolist()


def test_a_producer_stays_out_of_the_water_and_runs_as_the_decks_do(case):
    variant = changed(case, drill={"i": 7, "j": 2})
    assert layers_of(variant) == [1, 2, 3]
    new = variant.case.wells[-1]
    assert (new.control, new.bhp_limit, new.radius, variant.plan[-1, 0]) == ("rate", 100, 0.1, 60)
    assert "the deck's median" in variant.notes[0]
    assert layers_of(changed(case, drill={"i": 7, "j": 2, "type": "injector"})) == [1, 2, 3, 4]


def test_a_position_is_in_map_coordinates(case):
    new = changed(case, drill={"x": 1110, "y": 5060}).case.wells[-1]
    assert (new.i, new.j) == (1, 2)
    new = changed(case, drill={"i": 2, "j": 3}).case.wells[-1]
    assert (new.x, new.y) == pytest.approx((1125, 5075))


@pytest.mark.parametrize(
    ("drill", "message"),
    [
        ({"x": 60, "y": 110}, "within x = 1000 to 1200 and y = 5000 to 5350"),
        ({"i": 8, "j": 1}, "Give i from 1 to 7"),
        ({"i": 7, "j": 1}, "is not reservoir"),
        ({"i": 2, "j": 2, "layers": [2, 5]}, "Give layers from 1 to 4"),
    ],
)
def test_a_misplaced_well_is_refused(case, drill, message):
    with pytest.raises(InputError, match=message):
        changed(case, drill=drill)


def test_the_infill_lattice_covers_the_free_columns(case):
    places = [s["drill"] for s in InfillMap(spacing=50)._scenarios(case, print)]
    cells = {(w.i, w.j) for w in (changed(case, drill=place).case.wells[-1] for place in places)}
    assert cells == set(np.ndindex(7, 4)) - {(6, 0), *((w.i, w.j) for w in case.wells)}
