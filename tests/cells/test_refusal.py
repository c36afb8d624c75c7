"""What the built-in simulator cannot model, it names."""

import re
import subprocess
from dataclasses import replace

import pytest
from cells.decks import CELLS, CONTROLS, FLUIDS, LIVE_OIL, SWOF, WELLS, write_deck

from reservoir_opt.errors import InputError
from reservoir_opt.studies.simulate import simulate
from simulators import catalog
from simulators.cells import scope
from simulators.deck.reading import read_deck

WATER_CUT = "WECON\nP1 2* 0.9 2* WELL /\n/\n"


def refusal(folder, **parts):
    """Without Flow, which a refusal must not need."""
    parts["schedule"] = CONTROLS + parts.get("schedule", "")
    deck = read_deck(write_deck(folder, **parts).with_name("FIELD.DATA"), periods=(500,)).deck
    wells = (replace(w, control="rate") if w.kind == "injector" else w for w in deck.wells)
    return catalog.refusal("builtin", replace(deck, wells=tuple(wells)))


@pytest.mark.parametrize(
    ("part", "text", "named"),
    [
        ("runspec", "POLYMER\n", "polymer (POLYMER in FIELD.DATA, line 9)"),
        ("runspec", "NOGRAV\n", "model the keyword NOGRAV (FIELD.DATA"),
        ("runspec", "UNHEARDOF\n1 2 /\n", "UNHEARDO ("),
        ("runspec", "SATOPTS\nHYSTER /\n", "hysteresis (SATOPTS"),
        ("fluids", FLUIDS + "EQUALS\n'swcrx' 0.3 /\n/\n", "end-point scaling (SWCRX"),
        ("fluids", FLUIDS + "COPY\nPORO SWLPC /\n/\n", "(SWLPC"),
        ("solution", "AQUFLUX\n1 0.1 /\n/\n", "this kind of aquifer (AQUFLUX"),
        ("schedule", "GCONINJE\nFIELD WATER VREP 3* 1 /\n/\n", "group control (GCONINJE"),
        ("schedule", "TSTEP\n499 /\nMULTFLT\nF 0 /\n/\n", "MULTFLT"),
        ("schedule", "ACTIONX\nA 1 /\nFOPR < 9 /\n/\nENDACTIO\n", "actions (ACTIONX"),
        ("schedule", "WCONPROD\nP1 OPEN LRAT 3* 9 2* 20 1 /\n/\n", "lift tables (WCONPROD"),
        ("schedule", "GCONPROD\nG NONE 9 3* RATE /\n/\n", "group control (GCONPROD"),
        ("schedule", "WELTARG\nP1 ORAT WUOIL /\n/\n", "that a UDQ gives (WELTARG"),
        ("runspec", "EQLOPTS\nTHPRES IRREVERS /\n", "vary with direction (EQLOPTS"),
        ("schedule", "WECON\nP1 5 /\n/\n", "other than the water cut (WECON"),
        ("schedule", "WECON\nP1 2* 0.9 2* CON /\n/\n", "workovers (WECON"),
        ("schedule", "WECON\nP1 2* 0.9 2* WELL YES /\n/\n", "ends the run (WECON"),
        ("schedule", WATER_CUT + "WTEST\n'P*' 30 PE /\n/\n", "WTEST"),
        ("schedule", WATER_CUT + "TSTEP\n9 /\nWECON\nP1 /\n/\nWTEST\nP1 30 E /\n/\n", "WTEST"),
        ("schedule", "GEFAC\n'*' 0.9 /\n/\n", "downtime of the group FIELD (GEFAC"),
        ("schedule", "BOX\n4 4 1 4 1 4 /\nMULTX\n16*0 /\nENDBOX\n", "MULTX"),
        ("schedule", "WCONINJE\nI1 OIL OPEN RATE 5 /\n/\n", "injection of oil"),
        ("schedule", "WCONPROD\nP1 OPEN GRUP 5* 100 /\n/\n", "group control (WCONPROD"),
    ],
)
def test_it_is_refused_by_name(tmp_path, part, text, named):
    assert re.search(rf"{re.escape(named)}.*--simulator flow", refusal(tmp_path, **{part: text}))


@pytest.mark.parametrize(
    ("part", "text"),
    [
        ("runspec", "AQUDIMS\n4* /\nNSTACK\n25 /\nSATOPTS\n/\n-- GAS\nTITLE\nGAS CAP\n"),
        ("fluids", FLUIDS + "STONE1\nRTEMP\n80 /\n"),
        ("schedule", "UDQ\nDEFINE FUOIL FOPR / 2 /\n/\n"),
        ("runspec", "OPTIONS\n73* 1 /\n"),
        ("fluids", FLUIDS + "ROCKOPTS\n2* ROCKNUM /\nEHYSTR\n0.1 0 /\n"),
        ("schedule", "VFPINJ\n1 2000 WAT /\n0 9 /\n50 /\n1 300 200 /\nGUIDERAT\n0 OIL /\n"),
        ("schedule", "GCONPROD\nG NONE /\n/\nGCONINJE\nG WATER NONE /\n/\n"),
        ("regions", f"FIPZONE\n{CELLS}*1 /\n"),
        ("schedule", WATER_CUT + "WTEST\nP1 30 P /\nP2 30 E /\n/\n"),
        ("schedule", "TSTEP\n500 /\nGCONPROD\nG ORAT 5 /\n/\n"),  # after the last period
    ],
)
def test_what_changes_no_result_passes(tmp_path, part, text):
    assert refusal(tmp_path, **{part: text}) is None


def test_the_size_counts_active_cells_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "MOST_CELLS", 100)
    assert "up to 100 active cells, and the deck has 112" in refusal(tmp_path)
    assert "has 102" in refusal(tmp_path, grid="ACTNUM\n10*0 102*1 /\n")
    assert refusal(tmp_path, grid="ACTNUM\n12*0 100*1 /\n") is None


def test_a_deck_past_the_limit_is_refused_before_flow_sees_it(tmp_path, monkeypatch):
    case = write_deck(tmp_path)
    deck = case.with_name("FIELD.DATA")
    deck.write_text(deck.read_text().replace("7 4 4 /", "700 400 40 /"))
    monkeypatch.setattr(subprocess, "Popen", None)
    with pytest.raises(InputError, match="4,000,000 active cells, and the deck has 11,200,000"):
        simulate(case, simulator="builtin")


@pytest.mark.flow
@pytest.mark.parametrize("argument", ["--enable-gravity=false", "--parameter-file=own.ini"])
def test_an_argument_that_changes_flows_physics_is_refused(tmp_path, argument):
    case = write_deck(tmp_path)
    (tmp_path / "own.ini").write_text("EnableGravity=false\n")
    case.write_text(case.read_text().replace('DATA"', f'DATA"\narguments = ["{argument}"]'))
    with pytest.raises(InputError, match=r"without gravity \(--enable-gravity=false"):
        simulate(case, simulator="builtin")


TWO_TABLES = {"runspec": "TABDIMS\n2 /\n", "curves": SWOF + "/\n"}
TWO_OILS = {"runspec": "TABDIMS\n1 2 /\n", "fluids": FLUIDS.replace("/\n", "/\n/\n")}
ONCE_BUILT = {
    "another saturation table than its cell's (COMPDAT in the connections of P1)": TWO_TABLES
    | {"schedule": "TSTEP\n9 /\nCOMPDAT\nP1 2* 1 1 OPEN 2 1* 0.2 /\n/\nTSTEP\n9 /\n"},
    "another PVT table than its cells' (WELSPECS in the definition of P1)": TWO_OILS
    | {"wells": WELLS.replace("OIL /", "OIL 4* 2 /")},
    "free gas (GAS in FIELD.DATA, line 9)": LIVE_OIL
    | {"solution": "EQUIL\n2010 200 2026 0 2010 0 2* 0 /\n"},
}


@pytest.mark.flow
@pytest.mark.parametrize("named", ONCE_BUILT)
def test_what_only_the_built_model_shows_is_refused_by_name(tmp_path, named):
    with pytest.raises(InputError, match=re.escape(f"{named}. Use --simulator flow.")):
        simulate(write_deck(tmp_path, **ONCE_BUILT[named]), simulator="builtin")


def test_a_refusal_is_one_sentence(tmp_path):
    assert refusal(tmp_path, runspec="POLYMER\nNOGRAV\nSATOPTS\nDIRECT /\n") == (
        "the built-in simulator does not model polymer (POLYMER in FIELD.DATA, line 9), the "
        "keyword NOGRAV (FIELD.DATA, line 10) or curves that vary with direction or tension "
        "(SATOPTS in FIELD.DATA, line 11). Use --simulator flow."
    )
