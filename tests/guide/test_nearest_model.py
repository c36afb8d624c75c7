"""Decks that the built-in simulator refuses: their guides beside Flow."""

import pickle
from dataclasses import replace

import misleading_decks as decks
import numpy as np
import pytest
from benchmark_guide import npvs, on_builtin, seeded_plans

from reservoir_opt import load_case
from simulators import catalog
from simulators.cells import gas
from simulators.guide.model import NoGuide

pytestmark = pytest.mark.flow

CELLS = decks.CELLS
GAS, FLANK = "GAS\nDISGAS\n", "AQUANCON\n1 14 14 1 9 1 3 I+ /\n/\n"
DEAD, LIVE = decks.deck("", decks.DEAD_OIL), decks.deck(GAS, decks.LIVE_OIL)
CONTACTS = decks.CONTACTS
UNDERSATURATED = LIVE.replace(CONTACTS, "2039 200 2084 0 1900 0 1 /\nRSVD\n1900 75\n2200 75 /\n")
SWOFLET = "SWOFLET\n0.2 0.22 2.5 2 1.2 0.5 0.15 0.2 2 3 1.3 0.9 1.5 5 1* 0.5 /\n"
SGOFLET = "SGOFLET\n0 0.04 2 2 1 0.9 0.1 0.15 2.5 2 1 0.9 /\n"
BRINE = "PVTWSALT\n200 0 /\n0 1.02 4.4e-5 0.5 0\n50 1.01 4.4e-5 0.6 0 /\nBDENSITY\n1000 1030 /\n"
LIFT = """VFPPROD
1 2040 LIQ WCT GOR THP ' ' METRIC BHP /
20 200 600 /
10 30 /
0 1 /
0 /
0 /
1 1 1 1 165 170 180 /
1 2 1 1 167 172 182 /
2 1 1 1 185 190 200 /
2 2 1 1 187 192 202 /
"""
SECOND_FAMILY = """SWFN
0.2 0 0
0.5 0.1 0
0.78 0.43 0
1 1 0 /
SGFN
0 0 0
0.04 0 0
0.4 0.23 0
0.8 0.9 0 /
SOF3
0 0 0
0.22 0 0
0.5 0.18 0.15
0.8 0.9 0.9 /
"""


def aquifer(keywords, props=""):
    return decks.deck("AQUDIMS\n2 30 2 36 1 30 /\n", decks.DEAD_OIL + props, keywords)


def with_runspec(text, keywords):
    return text.replace("WELLDIMS", keywords + "WELLDIMS")


def swapped(text, first, following, new):
    return text[: text.index(first)] + new + text[text.index(following) :]


def with_curves(water, own):
    return swapped(swapped(UNDERSATURATED, "SWOF", "SOLUTION", water), "SGOF", "PVTW", own)


def compacting(text, multipliers):
    rows = " ".join(f"{p} {m} 1" for p, m in zip((50, 200, 350), multipliers, strict=True))
    return with_runspec(swapped(text, "ROCK", "SWOF", f"ROCKTAB\n{rows} /\n"), "ROCKCOMP\n/\n")


def case_of(folder, text, keeps=None, start=""):
    """The wells of the kind that it `keeps` stay on the deck's controls."""
    tables = decks.CASE.format(name="field").split("\n\n")
    case = "\n\n".join(table for table in tables if not table.startswith(f"[wells.{keeps}]"))
    (folder / "case.toml").write_text(case.replace("1095]", f"1095]\nreport_step = 92\n{start}"))
    (folder / "FIELD.DATA").write_text(text)
    return load_case(folder)


# The deck, how near the NPVs must be, a word of the notes, and the arguments of `case_of`.
NEAR = {
    "an endless aquifer": (aquifer(decks.AQUIFER), 0.025, None, {}),
    "a bounded aquifer after a history": (
        aquifer(f"AQUFETP\n1 2090 1* 3e7 1e-4 30 1 /\n/\n{FLANK}").replace("RATE 220", "RATE 20")
        + "DATES\n1 JAN 2031 /\n/\n",
        0.025,
        None,
        {"start": "start = 2031-01-01"},
    ),
    "an aquifer with its own influence table": (
        aquifer(
            decks.AQUIFER.replace("120 1 1", "120 1 2"),
            "AQUTAB\n0.01 0.1\n1 0.8\n10 3\n1000 250 /\n",
        ),
        0.025,
        None,
        {},
    ),
    "a numerical aquifer": (
        aquifer("").replace(
            "PROPS\n",
            "AQUNUM\n1 14 9 3 1e5 8000 0.25 300 2300 /\n/\n"
            "AQUCON\n1 14 14 1 8 1 3 I+ /\n/\nPROPS\n",
        ),
        0.025,
        None,
        {},
    ),
    "end points": (
        decks.deck(
            "ENDSCALE\n/\n",
            decks.DEAD_OIL
            + "".join(
                f"{name}\n{CELLS // 3}*{value} {CELLS // 3}*{value + 0.05} {CELLS // 3}* /\n"
                for name, value in {"SWL": 0.05, "SWCR": 0.1, "SOWCR": 0.33, "KRW": 0.6}.items()
            ),
        ),
        0.025,
        None,
        {},
    ),
    "a gas cap far above the wells": (
        LIVE.replace(" 2039 0", " 2024 0").replace("\n2039", "\n2024"),
        0.06,
        "cap",
        {},
    ),
    "gas given off, with the second family of tables": (
        with_curves(SECOND_FAMILY, ""),
        0.06,
        "bubble point",
        {},
    ),
    "a THP limit": (
        with_runspec(DEAD, "VFPPDIMS\n5 5 5 5 5 1 /\n")
        .replace("WCONPROD", LIFT + "WCONPROD")
        .replace("150 1* 120 /", "400 1* 20 25 1 /"),
        0.05,
        "THP",
        {"keeps": "producers"},
    ),
    "a group's liquid target": (
        DEAD.replace("LRAT 3* 150 1* 120", "GRUP 5* 120") + "GCONPROD\nFIELD LRAT 3* 300 /\n/\n",
        0.1,
        "group",
        {"keeps": "producers"},
    ),
    "voidage replacement": (
        DEAD.replace("RATE 220 1* 290", "GRUP 2* 290") + "GCONINJE\nG WATER VREP 3* 1 /\n/\n",
        0.03,
        "group",
        {"keeps": "injectors"},
    ),
    "compacting rock": (compacting(DEAD, (0.85, 1, 1.15)), 0.03, "compressibility", {}),
    "LET curves": (swapped(DEAD, "SWOF", "SOLUTION", SWOFLET), 0.025, "LET", {}),
    "LET curves with gas": (with_curves(SWOFLET, SGOFLET), 0.1, "LET", {}),
    "brine": (
        with_runspec(swapped(DEAD, "PVTW", "ROCK", BRINE), "BRINE\nTABDIMS\n/\n").replace(
            "SCHEDULE", "SALTVD\n1900 20\n2200 20 /\nSCHEDULE"
        ),
        0.025,
        "Brine",
        {},
    ),
}


@pytest.mark.parametrize("name", NEAR)
def test_a_guide_gives_nearly_flows_npv(tmp_path, name):
    text, tolerance, word, arguments = NEAR[name]
    case = case_of(tmp_path, text, **arguments)
    guide = catalog.guide_model(case.model, case.flow)
    plans = [seeded_plans(case, 5)[k] for k in (0, 4)]  # one floods the field, and one drains it
    flows = npvs(case, plans)
    assert npvs(on_builtin(case, guide), plans) == pytest.approx(flows, abs=tolerance * flows.max())
    assert word in " ".join(guide.left_out) if word else not guide.left_out


SEGMENTS = """WELSEGS
P1 2040 0 1* INC HFA /
2 4 1 1 6 6 0.15 1e-4 /
/
COMPSEGS
P1 /
7 2 1 1 0 6 /
7 2 2 1 6 12 /
7 2 3 1 12 18 /
/
"""
POLYMER = """PLYVISC
0 1
2 5 /
PLYROCK
0.05 1.2 2000 2 1e-5 /
PLYADS
0 0
2 1e-5 /
PLYMAX
2 0 /
PLMIXPAR
1 /
"""
WET_GAS = "PVTG\n40 1e-5 0.027 0.013\n0 0.027 0.013 /\n400 2e-4 0.003 0.03\n0 0.003 0.03 /\n/\n"
ONLY_SAID = {
    "hysteresis": decks.deck("SATOPTS\nHYSTER /\n", decks.DEAD_OIL + "EHYSTR\n0.1 0 2* KR /\n"),
    "Actions": with_runspec(DEAD, "ACTDIMS\n2 /\n")
    + "ACTIONX\nA 1 /\nFWCT > 0.9 /\n/\nWELOPEN\nP4 SHUT /\n/\nENDACTIO\n",
    "Multisegment": with_runspec(DEAD, "WSEGDIMS\n1 5 1 /\n") + SEGMENTS,
    "Polymer": decks.deck("POLYMER\n", decks.DEAD_OIL + POLYMER) + "WPOLYMER\nI1 1 0 /\n/\n",
    "Gas injectors": LIVE.replace("WELSPECS\n", "WELSPECS\nG1 G 1 5 1* GAS /\n")
    + "WCONINJE\nG1 GAS OPEN RATE 6e4 1* 290 /\n/\n",
    "cap": with_runspec(swapped(LIVE, "PVDG", "SGOF", WET_GAS), "VAPOIL\n"),
    "the keyword NOGRAV": with_runspec(DEAD, "NOGRAV\n"),
}


@pytest.mark.parametrize("word", ONLY_SAID)
def test_any_deck_gets_a_guide_that_runs_and_says_what_it_lacks(tmp_path, word):
    case = case_of(tmp_path, ONLY_SAID[word])
    for cells in (np.inf, 150):
        guide = catalog.guide_model(case.model, case.flow, cells)
        assert guide.cells <= cells
        assert word in " ".join(guide.left_out)
        assert npvs(on_builtin(case, guide), seeded_plans(case, 1))[0] > 0


def test_compacted_pores_stay_so_beside_gas(tmp_path):
    def pores(multiplier):
        case = case_of(tmp_path, compacting(UNDERSATURATED, [multiplier] * 3))
        return catalog.guide_model(case.model, case.flow).reservoir().cells.pore_volume

    assert pores(0.8) == pytest.approx(0.8 * pores(1))


def test_a_table_that_was_not_foreseen_means_no_guide(tmp_path, monkeypatch):
    monkeypatch.setattr(gas, "read_gas", lambda *_: [][0])
    case = case_of(tmp_path, LIVE)
    with pytest.raises(NoGuide, match="cannot be used"):
        catalog.guide_model(case.model, case.flow)


def test_a_gas_field_has_no_guide(tmp_path):
    case = case_of(tmp_path, LIVE.replace(CONTACTS, "2084 200 2084 0 2084 0 2* 0 /\n"))
    with pytest.raises(NoGuide, match="next to no oil"):
        catalog.guide_model(case.model, case.flow)


def test_a_deck_without_oil_has_no_guide(tmp_path):
    case = case_of(tmp_path, DEAD)
    (tmp_path / "FIELD.DATA").write_text(DEAD.replace("\nOIL\n", "\nGAS\n"))
    with pytest.raises(NoGuide, match="no oil phase"):
        catalog.guide_model(case.model, case.flow)


def test_without_flow_there_is_no_guide(tmp_path):
    case = case_of(tmp_path, DEAD)
    with pytest.raises(NoGuide, match="could not be built"):
        catalog.guide_model(case.model, replace(case.flow, program=str(tmp_path / "absent")))


def test_a_guide_is_the_same_when_built_again_or_unpickled(tmp_path, monkeypatch):
    case = case_of(tmp_path, LIVE)
    first = catalog.guide_model(case.model, case.flow, 200)
    monkeypatch.setenv("RESERVOIR_OPT_CACHE", str(tmp_path / "another cache"))
    guides = (
        first,
        pickle.loads(pickle.dumps(first)),
        catalog.guide_model(case.model, case.flow, 200),
    )
    plans = seeded_plans(case, 1)
    assert len({(g.cost, g.left_out, *npvs(on_builtin(case, g), plans)) for g in guides}) == 1
    assert first.reservoir().pvt[0].dissolved_gas == pytest.approx(
        100, rel=0.01
    )  # saturated at 200 bar
