"""`check` passes only what Flow accepts, and says how each well will run."""

import pytest
from flow.small_deck import CONTROLS, WELLS, script, write_case
from pattern_fields import write_pattern_case


@pytest.mark.flow
@pytest.mark.parametrize(
    ("parts", "culprit", "cause"),
    [
        ({"wells": WELLS.replace("OUT", "'OUT '")}, "WELSPECS", "Illegal space"),
        ({"steps": "TSTEP\n 30 /\nWEFAC\n NOBODY 0.5 /\n/\nTSTEP\n 30 /\n"}, "WEFAC", "NOBODY"),
        ({"grid": "NTG\n 23*1 /\n"}, "NTG", "NTG"),
        ({"grid": "PERMEABL\n 24*1 /\n"}, "PERMEABL", "PERMEABL"),
    ],
)
def test_a_deck_that_flow_refuses_is_bad_input_with_its_line(cli, tmp_path, parts, culprit, cause):
    write_case(tmp_path, **parts)
    line = (tmp_path / "SMALL.DATA").read_text().splitlines().index(culprit) + 1

    status, _, errors = cli("check", ".", "--no-plot")

    assert status == 2
    assert cause in errors and f"SMALL.DATA line {line}" in errors


@pytest.mark.flow
def test_every_realization_is_read_with_the_plan_and_none_is_simulated(cli, tmp_path):
    wrapper = script(tmp_path, f'cat "$1" >> {tmp_path}/decks; flow "$@"; ls >> {tmp_path}/files')
    write_case(tmp_path, wrapper, grid="INCLUDE\n 'N.INC' /\n", controls="")
    with (tmp_path / "case.toml").open("a") as file:
        for name, count in (("good", 24), ("short", 23)):
            (tmp_path / name).write_text(f"NTG\n {count}*1 /\n")
            file.write(f'[[realizations]]\nname = "{name}"\nfiles = {{ "N.INC" = "{name}" }}\n')

    status, _, errors = cli("check", ".", "--no-plot")

    assert status == 2 and "of realization short" in errors and "short line 1" in errors
    assert "WCONINJE" in (tmp_path / "decks").read_text()
    assert "SMRY" not in (tmp_path / "files").read_text()


def test_a_wrapper_that_fails_here_is_no_fault_of_the_deck(cli, tmp_path):
    write_case(tmp_path, script(tmp_path, "echo sbatch: not found; exit 127"))

    status, result, _ = cli("check", ".", "--json")

    assert status == 0
    assert "could not check the deck" in result["warnings"][-1]
    assert "sbatch: not found" in result["warnings"][-1]


def test_each_well_is_listed_with_its_type_its_controller_and_its_limits(cli, tmp_path):
    controls = CONTROLS.replace("BHP 5* 140", "ORAT 30 55 3* 120").replace("40 1* 260", "40 70 260")
    controls += "WEFAC\n INJ 0.9 /\n/\nWECON\n OUT 2* 0.95 2* WELL /\n/\n"
    wells = f"{WELLS}WELSPECS\n GAUGE G 2 2 1* OIL /\n/\n"
    write_case(tmp_path, 'program = "no-such-flow"', wells=wells, controls=controls)

    injector, producer, gauge = cli("check", ".", "--no-plot", "--json")[1]["well_list"]
    lines = [" ".join(line.split()) for line in cli("check", ".", "--no-plot")[1].splitlines()]

    wanted = {"controlled_by": "plan", "upper": 80, "bhp_limit": 260, "deck_limits": {"RESV": 70}}
    assert injector.items() >= wanted.items()
    limits = {"ORAT": 30, "WRAT": 55, "WECON WCT": 0.95}
    assert (producer["control"], producer["deck_limits"]) == ("ORAT", limits)
    assert (gauge["control"], gauge["deck_status"]) == (None, "shut")
    assert lines[lines.index("Wells") + 1 :][:3] == [
        "INJ injector plan: rate 0 to 80 m³/day; BHP at most 260 bar; deck's limit RESV 70; "
        "on stream 90% of the time",
        "OUT producer deck: ORAT 30 m³/day; BHP at least 120 bar; deck's limit WRAT 55 m³/day; "
        "deck's limit WECON WCT 0.95",
        "GAUGE producer (a guess) deck: no controls; shut in the deck at the start",
    ]


def test_a_large_field_is_listed_in_sets_unless_every_well_is_asked_for(cli, tmp_path):
    write_pattern_case(tmp_path / "field", patterns=(2, 2))
    words = ("check", "field", "--no-plot", "--no-time")

    short, full = cli(*words)[1], cli(*words, "--wells")[1]

    assert (short.count("plan: rate"), full.count("plan: rate")) == (2, 52)
    assert "36 wells" in short and "16 wells" in short
    assert len(cli(*words, "--json")[1]["well_list"]) == 52
