import json
from collections import Counter

import numpy as np
import pytest
from case.field_files import contents
from pattern_fields import pattern_case
from typer.testing import CliRunner

from reservoir_opt.case.examples import write_example
from reservoir_opt.case.load import load_case
from reservoir_opt.case.synthetic import write_pattern_case
from reservoir_opt.cli.app import app
from reservoir_opt.errors import InputError
from reservoir_opt.studies.check import check
from reservoir_opt.studies.simulate import simulate
from simulators.maps import label_compartments


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("paper", {"patterns": (5, 5), "method": "ccfr"}),
        ("small", {"pattern_cells": 15, "budget": 300}),
    ],
)
def test_a_shipped_case_is_what_the_generator_writes(tmp_path, name, options):
    case = load_case(write_example(name, tmp_path))
    assert contents(case) == contents(pattern_case(name=name, **options))
    assert case.warnings == ()


def test_the_mature_example_has_a_history_and_no_warning(tmp_path):
    case = load_case(write_example("mature", tmp_path))
    assert case.observations.oil.shape == (18, 84) and case.warnings == ()


def test_the_papers_field_has_25_sealed_patterns(tmp_path):
    case = load_case(json.loads(run("example", "paper", tmp_path, "--json").stdout)["case"])
    labels = label_compartments(case.model.grid)
    counts = Counter((well.kind, labels[well.j, well.i]) for well in case.wells)
    assert counts == {
        (kind, k): n for k in range(25) for kind, n in (("injector", 4), ("producer", 9))
    }
    assert (case.lower.max(), case.upper.min(), case.schedule.periods) == (0, 200, (1825,))


def test_an_open_field_has_the_sealed_fields_rock():
    sealed, joined, other = (
        pattern_case(patterns=(3, 2), pattern_cells=9, **options).model.grid
        for options in ({}, {"sealed": False}, {"seed": 2})
    )
    assert (label_compartments(sealed).max(), label_compartments(joined).max()) == (5, 0)
    assert np.array_equal(sealed.permx[sealed.active], joined.permx[sealed.active])
    assert not np.array_equal(sealed.permx, other.permx)


def test_the_generator_is_where_the_first_manual_has_it(tmp_path):
    case = load_case(write_pattern_case(tmp_path, sealed=False, pattern_cells=15))
    assert (case.name, len(case.wells), case.settings.budget) == ("patterns", 52, 3000)
    assert case.model.grid.active.all()


def test_an_example_never_overwrites(tmp_path):
    (tmp_path / "wells.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already has wells\.csv"):
        write_example("small", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("wells.csv", "mine")]
    with pytest.raises(InputError, match="small, paper, deck"):
        write_example("large", tmp_path)


def test_check_describes_the_field_and_times_a_run(field):
    result = check(field.edit(add="[optimizer]\nbudget = 1"))
    assert result.reservoir.oil_in_place == pytest.approx(11 * 100 * 100 * 10 * 0.2 * 0.8)
    assert (result.reservoir.cells, result.reservoir.compartments, result.variables) == (
        (4, 3),
        1,
        6,
    )
    assert result.initial_npv == simulate(result.case).npv
    assert "Raise optimizer.budget" in result.warnings[0]


def test_check_draws_the_field_without_overwriting(field, monkeypatch):
    monkeypatch.chdir(field.folder)
    mine = field.write("check.png", "mine")
    path = field.edit(("porosity = 0.2", "porosity = 20"))
    first = json.loads(run("check", path, "--json", "--no-time").stdout)
    assert (first["plot"], first["injectors"], first["run_seconds"]) == ("check-2.png", 1, None)
    assert "percent" in first["warnings"][0]
    assert (field.folder / "check-2.png").read_bytes().startswith(b"\x89PNG")
    again = run("check", path, "--no-time").stdout
    assert "4 x 3 cells, 11 active" in again
    assert "check-2.png" in again
    assert mine.read_text() == "mine"


def test_check_warns_that_flow_is_missing(field):
    result = check(field.edit(add='[simulator]\nname = "flow"\nprogram = "no-such-flow"'))
    assert "Flow was not found" in result.warnings[0]
    assert result.simulation_seconds is None
