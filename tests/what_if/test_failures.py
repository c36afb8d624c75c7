import csv

import pytest

from reservoir_opt.errors import InputError
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import InfillMap, WellWorth, whatif
from simulators.model import SimulationError
from simulators.waterflood import Waterflood


@pytest.fixture
def fail_when(monkeypatch):
    """Make the simulator fail on the plans that a function picks."""
    run = Waterflood.run

    def choose(fails):
        def flawed(self, targets):
            if fails(targets):
                raise SimulationError("No convergence.", "the last lines")
            return run(self, targets)

        monkeypatch.setattr(Waterflood, "run", flawed)

    return choose


def rows(folder):
    with (folder / "whatif.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_failure_is_its_own_scenarios_alone(case, fail_when, tmp_path):
    fail_when(lambda targets: not targets[0].any())
    study = whatif(case, WellWorth(), out=tmp_path)
    failed, *others = study.scenarios
    assert (failed.npv, failed.error) == (None, "No convergence.")
    assert [s.npv for s in others] == [simulate(case, {w.name: 0}).npv for w in case.wells[1:]]
    assert (rows(tmp_path)[-1]["scenario"], rows(tmp_path)[-1]["npv"]) == ("shut I01-1", "")
    assert "the last lines" in (tmp_path / "failures" / "scenario-1.log").read_text()


def test_a_map_on_which_every_location_failed_is_still_written(case, fail_when, tmp_path):
    fail_when(lambda targets: len(targets) > len(case.wells))
    whatif(case, InfillMap(candidates=[(140, 250), (700, 250)]), out=tmp_path)
    assert [row["error"] for row in rows(tmp_path)] == ["No convergence."] * 2
    assert (tmp_path / "whatif.png").is_file()


def test_the_command_reports_a_failure_and_stops_only_for_the_base(case_file, command, fail_when):
    fail_when(lambda targets: not targets[0].any())
    status, out, errors = command("whatif", case_file, "--shut", "I01-1", "--shut", "I01-2")
    assert status == 0
    assert "shut I01-1: No convergence. The log is" in out
    assert "1 of 2 scenarios failed" in errors

    fail_when(lambda targets: True)
    status, _, errors = command("whatif", case_file, "--shut", "I01-1")
    assert status == 1
    assert "The base case failed: No convergence." in errors


def test_ctrl_c_keeps_the_finished_scenarios(case, tmp_path):
    def interrupt(progress):
        if progress.simulations == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        whatif(case, WellWorth(), out=tmp_path, progress=interrupt)
    finished = [row for row in rows(tmp_path) if row["npv"]]
    assert 0 < len(finished) < len(case.wells)
    unfinished = [row for row in rows(tmp_path) if "interrupted" in row["error"]]
    assert len(unfinished) == len(case.wells) - len(finished)


def test_a_bad_number_of_workers_leaves_the_earlier_study(case_file, tmp_path):
    (tmp_path / "whatif.csv").write_text("earlier")
    with pytest.raises(InputError, match="workers"):
        whatif(case_file, WellWorth(), out=tmp_path, overwrite=True, workers=0)
    assert (tmp_path / "whatif.csv").read_text() == "earlier"
