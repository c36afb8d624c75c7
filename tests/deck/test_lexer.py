"""Cutting Eclipse text into keywords, and reading their data."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.deck import block as block_module
from simulators.deck.lexer import Lexer
from simulators.deck.model import DeckError
from simulators.deck.text import read_fragment, read_text


def blocks(text, section=""):
    return [block for block in Lexer(section).split(text) if block.keyword]


@pytest.mark.parametrize(
    ("section", "text", "keywords"),
    [
        ("RUNSPEC", "DIMENS\n 1 1 1 /\nFIELD /\noil,\nPOLYMER / on\n", "DIMENS FIELD OIL POLYMER"),
        ("RUNSPEC", "TABDIMS\n/\nBRINE /\nNEWTHING\nFIELD a/b\n", "TABDIMS BRINE NEWTHING FIELD"),
        ("RUNSPEC", "TITLE\nEND of the field\nTITLE\n-- none\nGAS--on\n", "TITLE TITLE GAS"),
        ("RUNSPEC", "TITLE\nSkip test\nGAS\n", "TITLE GAS"),
        ("GRID", "EQUALS\nPORO 0.2 /\nPERMX\n 5 /\n/\nPORO in v/v\n 2*0.1 /\n", "EQUALS PORO"),
        ("GRID", "PERMX\nNaN 2\nnan /\nGRIDUNIT\nMETRES\n/\nMINPV\n 1 /\n", "PERMX GRIDUNIT MINPV"),
        ("PROPS", "SWOF\n0 1 /\n0 1 / water/oil\nPVTW b/c\n 1 /\n", "SWOF PVTW"),
        ("SUMMARY", "FOPT\nFWPT /\nWOPR\nP1\nEND /\nGOPR\nFIELD /\n", "FOPT FWPT WOPR GOPR"),
        ("SCHEDULE", "GNEW\nFIELD 1 /\nG2 2 /\n/\nENDACTION\n", "GNEW ENDACTIO"),
        ("SCHEDULE", "WCONPROD oil/gas wells\nEND\nOPEN /\n/\n/\nWELOPEN\n/\n", "WCONPROD WELOPEN"),
        ("SCHEDULE", "PYINPUT\nGRID = 1\nPYEND\nEND\n", "PYINPUT END"),
    ],
)
def test_every_keyword_is_told_from_data_and_no_text_is_lost(section, text, keywords):
    assert [block.keyword for block in blocks(text, section)] == keywords.split()
    assert "".join(block.text for block in Lexer(section).split(text)) == text


def test_records_have_defaults_repeats_and_quotes():
    text = "WELSPECS 9 9\n 'A/--B' G,2* * 2*'x y' -- it's / not\n 3/ rest ' /\n/ end\n"

    assert blocks(text)[0].records == (("A/--B", "G", None, None, None, "x y", "x y", "3"),)


def test_an_expression_ends_at_its_lines_last_slash():
    (udq,) = blocks("UDQ\n DEFINE FUX FOPR / 2 * 3 / -- a/b\n/\n")

    assert udq.records == (("DEFINE", "FUX", "FOPR", "/", "2", "*", "3"),)


def test_skip_hides_records_too_and_lines_keep_their_numbers():
    text = "WELOPEN\n A /\nskip\n B /\nENDSKIP\nSKIP300\n C /\nENDSKIP\n/\nEND\nSKIP100\nGAS\n"

    welopen, end = blocks(text)

    assert (welopen.records, end.line) == ((("A",), ("C",)), 10)


def test_a_skip_goes_on_from_an_included_file_into_the_one_that_includes_it(tmp_path):
    (tmp_path / "a").write_text("OIL\nSKIP\nGAS\n")
    (tmp_path / "T").write_text("INCLUDE\n a /\nDISGAS\nENDSKIP\nWATER\nSKIP\nFIELD\n")

    found = [(b.keyword, b.line) for b in read_text(tmp_path / "T").blocks if b.keyword]

    assert found == [("OIL", 1), ("WATER", 5)]


def test_blocks_know_their_section_file_and_line_and_an_alias_keeps_its_first_meaning(tmp_path):
    (tmp_path / "one").mkdir()
    (tmp_path / "one" / "a").write_text("\nPORO\n 1 /\nPROPS\nENDINC\nSWOF\n")
    paths = "PATHS\n D one /\n D two /\n/\nPATHS\n D three /\n/\n"
    (tmp_path / "T").write_text(f"{paths}GRID\nINCLUDE\n '$D/a' /\nROCK\n 1 /\n")

    text = read_text(tmp_path / "T")

    found = [*text.section("GRID"), *text.section("PROPS")]
    assert [(b.keyword, b.file.name, b.line) for b in found] == [
        ("PORO", "a", 2),
        ("ROCK", "T", 11),
    ]


def test_a_fragment_may_have_data_on_the_keywords_line(tmp_path):
    text = read_fragment(tmp_path / "a", lambda _: "DIMENS 2 1 1 /\nKX 1 2 /\nKY -- 3 /\n4 5 /")

    assert [block.numbers(9).tolist() for block in text.blocks] == [[2, 1, 1], [1, 2], [4, 5]]


@given(
    st.lists(
        st.tuples(
            st.integers(1, 3),
            st.sampled_from(["1.5", "2D1", "-3e-1", ""]),
            st.sampled_from([" ", ", ", "\n", " -- 7 / 8 9 10 11\n"]),
        )
    )
)
def test_arrays_read_the_same_however_they_are_cut_into_pieces(runs):
    data = "".join(f"{f'{n}*' if n > 1 or not v else ''}{v}{gap}" for n, v, gap in runs)
    expected = [float(v.replace("D", "e") or "nan") for n, v, _ in runs for _ in range(n)]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(block_module, "_CHUNK", 7)
        values = blocks(f"PORO\n{data}/ 5\n")[0].numbers(1000)

    assert np.array_equal(values, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("1\n2 x3 /", 'line 3: "x3" in PORO is not a value'),
        ("0*2 /", "is not a value"),
        ("99999999999999999999*2 /", "over 10 values"),
        ("1 2\nPERMX\n 3 /", "PORO is not closed"),
    ],
)
def test_a_faulty_array_is_refused_with_its_line(data, message):
    with pytest.raises(DeckError, match=message):
        blocks(f"PORO\n{data}\n")[0].numbers(10)


def test_a_deck_is_split_again_only_once_a_file_has_changed(tmp_path):
    deck, link, controls = (tmp_path / name for name in ("T.DATA", "P.INC", "C.SCH"))
    deck.write_text("GRID\nINCLUDE\n'P.INC' /\nSCHEDULE\nINCLUDE\n'C.SCH' /\n")
    for name, value in (("a", 0.1), ("b", 0.3)):
        (tmp_path / name).write_text(f"PORO\n{value} /\n")
    link.symlink_to("a")

    def porosity():
        return read_text(deck, "C.SCH").find("PORO").numbers(most=1).tolist()

    assert read_text(deck, "C.SCH") is read_text(deck, "C.SCH")
    before = link.stat()
    link.write_text("PORO\n0.2 /\n")  # with the same size and time
    os.utime(link, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert porosity() == [0.2]
    link.unlink()
    link.symlink_to("b")
    assert porosity() == [0.3]
    controls.write_text("TSTEP\n1 /\n")
    assert "TSTEP" in [block.keyword for block in read_text(deck, "C.SCH").replaced]
    link.unlink()
    with pytest.raises(DeckError, match="there is no file"):
        porosity()
