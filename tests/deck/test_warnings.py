"""What a deck's text shows, and is warned of when its case is read."""

import re

import pytest
from deck.small_decks import (
    HEAD,
    ON_RATE,
    USUAL,
    action,
    keyword,
    steps,
)

from reservoir_opt import load_case, simulate
from reservoir_opt.errors import InputError
from reservoir_opt.export.schedule import write_schedule


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (keyword("WELOPEN", "P3 SHUT"), "has P3 shut"),
        (keyword("WCONHIST", "P3 OPEN ORAT 0") + keyword("WELTARG", "P3 BHP 90"), "has P3 shut"),
        (keyword("WCONINJH", "I1 WATER OPEN 50"), "gives a BHP limit to I1,"),
        (steps(30) + keyword("WCONPROD", "P2 OPEN LRAT 3* 9"), "gives a BHP limit to P2,"),
        (action("A", "FPR < 9", keyword("WELSPECS", "P9 EAST 2 2 1* OIL")), "ACTIONX defines P9"),
        (action("A", "WWCT 'P3' > 0.5", keyword("WELOPEN", "'?' SHUT")), "acts on P3 and"),
        (keyword("GRUPTREE", "WEST TOP") + keyword("GECON", "TOP 5"), "acts on P3 and"),
        (keyword("WECON", "P3 2* 0.9 2* WELL"), "WECON (T.DATA, line 89) acts on P3 and"),
        (action("A", "FPR < 9", keyword("WELOPEN", "P4 SHUT")), "names P4, which is no well"),
        (action("A", "FPR < 9", "EXIT\n 0 /\n"), "has EXIT"),
        (keyword("GEFAC", "WEST 0.9"), "mark P3 "),
        (keyword("WELOPEN", "P3 SHUT 1 3 1"), "shuts every connection of P3,"),
        ("SKIP\n" + keyword("WELOPEN", "P3 SHUT") + "ENDSKIP\n", "line 89: what SKIP hides"),
    ],
)
@pytest.mark.flow
def test_what_the_text_shows_is_warned_of(case, more, words):
    assert not case(USUAL).warnings

    (warning,) = case(USUAL + more).warnings

    assert words in warning


@pytest.mark.flow
@pytest.mark.parametrize(
    "more",
    [
        keyword("WELOPEN", "P3 SHUT 0 0 0") + keyword("COMPDAT", "P3 2 3 1 1 OPEN 2* 0.2"),
        keyword("WECON", "P3 2* 0.9 2* WELL") + keyword("WECON", "P3"),
        "SKIP\n-- only a remark\nENDSKIP\n",
    ],
)
def test_what_the_deck_undoes_again_is_not_warned_of(case, more):
    assert not case(USUAL + more).warnings


ONLY_P3 = ON_RATE + '\nnames = ["P3"]'
IN_FIELD_UNITS = HEAD.replace("METRIC", "FIELD")
TWO_ROCKS = HEAD.replace("ROCK\n", "ROCK\n 220 9E-5 /\n").replace("TABDIMS\n", "TABDIMS\n 1 2 ")
TWO_ROCKS = re.sub(r"(PVTW|PVCDO|DENSITY)(\n.*)", r"\1\2\2", TWO_ROCKS)
SCALED = HEAD.replace("UNIFOUT", "ENDSCALE\n/").replace(
    "PVTW", keyword("EQUALS", "SOWCR 0.3", "KRWR 0.4") + "PVTW"
)
REOPENED = keyword("WELOPEN", "P2 SHUT") + steps(30) + keyword("WELOPEN", "P2 OPEN")
NEW_LIMIT = keyword("WELTARG", "P1 ORAT 9")
DRILLED = keyword("WELSPECS", "P4 EAST 2 2 1* OIL"), keyword("COMPDAT", "P4 2* 1 1 OPEN 2* 0.2")


@pytest.mark.flow
@pytest.mark.parametrize(
    ("head", "more", "words"),
    [
        (TWO_ROCKS, "", "first record of ROCK (T.DATA, line 50)"),
        (TWO_ROCKS.replace("ROCK\n", "ROCKOPTS\n/\nROCK\n"), "", None),
        (HEAD.replace("ROCK\n", "ROCKOPTS\n 1* STORE /\nROCK\n"), "", "ignores STORE in ROCKOPTS"),
        (IN_FIELD_UNITS, NEW_LIMIT, "ORAT limit that WELTARG (T.DATA, line 89) gives to P1"),
        (IN_FIELD_UNITS, NEW_LIMIT + USUAL, None),
        (IN_FIELD_UNITS, keyword("WELTARG", "P1 LRAT 9", "I1 BHP 300"), None),
        (HEAD, NEW_LIMIT, None),
        (SCALED, "", "jump where KRWR meets"),
        (SCALED.replace("PVTW", "SCALECRS\n YES /\nPVTW"), "", None),
        (HEAD, REOPENED, "WELOPEN (T.DATA, line 94) open P2"),
        (HEAD, REOPENED.replace("P2", "P1"), None),
        (HEAD, keyword("WCONPROD", "P2 OPEN ORAT 9 4* 140") + REOPENED, None),
        (HEAD, USUAL.join(DRILLED), "opens P4 before the first COMPDAT"),
        (HEAD, "".join(DRILLED) + USUAL, None),
    ],
    ids=range(14),
)
def test_what_flow_reads_in_a_way_of_its_own_is_warned_of(case, head, more, words):
    warnings = case(USUAL + more, head, producers=ONLY_P3).warnings

    assert len(warnings) == bool(words), warnings
    assert all(words in warning for warning in warnings), warnings


@pytest.mark.flow
def test_a_rate_well_that_the_deck_runs_needs_a_bhp_limit_too(case):
    unlimited = USUAL + keyword("WCONHIST", "P1 OPEN ORAT 20", "P2 SHUT ORAT 20")

    (warning,) = case(unlimited, producers=ON_RATE + '\nnames = ["P3"]').warnings

    assert "gives a BHP limit to P1," in warning


@pytest.mark.flow
def test_a_guessed_type_is_warned_of_and_the_wells_table_corrects_it(case, tmp_path):
    head = HEAD.replace("1 1 1* WATER", "1 1 1* OIL").replace("1 3 1* OIL", "1 3 1* WATER")
    known = keyword("WCONPROD", "P1 OPEN BHP 5* 150", "P2 OPEN BHP 5* 150")
    assert any("The type of I1 is a guess" in warning for warning in case(known, head).warnings)
    table = tmp_path / "wells.csv"
    table.write_text("name,type\nI1,injector\nP3,producer\n")

    loaded = case(known, head, wells='file = "wells.csv"')

    assert not any("guess" in warning for warning in loaded.warnings)
    assert simulate(loaded).wells["I1"].water_injected == pytest.approx(90 * 120, rel=1e-4)
    table.write_text("name,type\nP1,injector\n")
    with pytest.raises(InputError, match="the deck has P1 as producer"):
        load_case(tmp_path)


@pytest.mark.flow
def test_the_controls_file_tells_types_and_what_else_it_holds_is_warned_of(case, tmp_path):
    (tmp_path / "C.SCH").write_text(USUAL + keyword("WEFAC", "P1 0.9") + steps(30))
    head = HEAD.replace("1 1 1* WATER", "1 1 1* OIL")

    loaded = case("INCLUDE\n C.SCH /\n", head, simulator='controls_include = "C.SCH"')

    assert loaded.wells[0].kind == "injector"
    assert "its WEFAC will have no effect" in loaded.warnings[0]
    write_schedule(loaded, loaded.initial_plan, tmp_path / "C.SCH")
    assert load_case(tmp_path).warnings == loaded.warnings[1:]


@pytest.mark.flow
@pytest.mark.parametrize(
    ("before", "names", "more", "words"),
    [
        (USUAL, '["P1"]', "", "its controls of P2, controls of P3 will have no effect"),
        ("", '["P*"]', keyword("WELOPEN", "P3 SHUT"), "has P3 shut"),
    ],
)
def test_what_the_controls_file_says_in_vain_is_warned_of(
    case, tmp_path, before, names, more, words
):
    (tmp_path / "C.SCH").write_text(USUAL + more + steps(30))
    keys = {"simulator": 'controls_include = "C.SCH"', "producers": f"{ON_RATE}\nnames = {names}"}

    assert words in case(before + "INCLUDE\n C.SCH /\n", **keys).warnings[0]
