"""What `simulate` reuses from one call to the next."""

import pytest

import reservoir_opt as ro
from simulators.waterflood import stepping


@pytest.fixture
def solved(monkeypatch):
    """An entry for each compartment that is simulated."""
    calls, real = [], stepping.simulate
    monkeypatch.setattr(stepping, "simulate", lambda *job: calls.append(job) or real(*job))
    return calls


def test_only_a_compartment_whose_targets_changed_runs_again(case_file, solved):
    case = ro.load_case(case_file)
    before = ro.simulate(case)
    solved.clear()
    after = ro.simulate(case, {"P01-1": 12.345})

    assert len(solved) == 1
    assert after.wells["P02-1"] == before.wells["P02-1"]
    assert after.wells["P01-1"].oil < before.wells["P01-1"].oil


def test_an_edited_field_reuses_nothing(case_file):
    before = ro.simulate(case_file)
    case_file.write_text(case_file.read_text().replace("porosity = 0.2", "porosity = 0.1"))
    assert ro.simulate(case_file).oil < 0.8 * before.oil


@pytest.mark.parametrize("words", [("simulate",), ("check", "--no-plot")])
def test_a_time_that_a_command_reports_is_of_a_whole_simulation(case_file, solved, cli, words):
    ro.simulate(case_file)
    solved.clear()
    assert cli(*words, case_file)[0] == 0
    assert len(solved) == 2
