"""A deck's run on the built-in simulator ends with one Flow run."""

from dataclasses import replace

import pytest
from flow.small_deck import script, write_case

from reservoir_opt import load_case, load_run, optimize, resume
from reservoir_opt.case.case import Realization
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.runs.run import run_cautions

pytestmark = pytest.mark.flow

QUICK = {"simulator": "builtin", "budget": 3, "workers": 1}
# It counts the runs of a plan. Files beside it make it fail, or read the deck in a way of its own.
WRAPPER = """here=$(dirname "$0")
if grep -qs "Period 1" "$1" && ! grep -qs RPTRST "$1"; then
  echo >> "$here/runs"
  [ -e "$here/fails" ] && exit 3
  [ -e "$here/odd" ] && sed -i 's/^ *150 1 4E-5/ 150 1.3 4E-5/' "$1"
fi
exec flow "$@" """


@pytest.fixture
def folder(tmp_path):
    return write_case(tmp_path / "case", script(tmp_path / "case", WRAPPER))


def flow_runs(folder):
    return len((folder / "runs").read_text()) if (folder / "runs").exists() else 0


@pytest.mark.usefixtures("no_report")
def test_one_flow_run_on_the_likeliest_realization_and_none_on_resuming(folder, tmp_path):
    case = load_case(folder)
    members = Realization("rare", 0.3, case.model), Realization("likely", 0.7, case.model)
    run = optimize(
        replace(case, realizations=members), out=tmp_path / "run", **QUICK | {"budget": 6}
    )
    check = run.deck_check
    assert (check.realization, check.wells, check.findings) == ("likely", (), ())
    assert check.npv == pytest.approx(run.npv) and 0 < abs(check.flow_npv / check.npv - 1) < 0.01
    assert resume(run.folder).deck_check == load_run(run.folder).deck_check == check
    assert flow_runs(folder) == 1 and run.verification is None


def test_a_well_that_flow_reads_otherwise_is_named_everywhere(folder, cli, tmp_path):
    (folder / "odd").touch()
    result = cli(
        "optimize", folder, "--simulator", "builtin", "--budget", 3, "--out", "run", "--json"
    )[1]
    assert "OUT" in result["deck_check"]["wells"]
    (warning,) = (text for text in result["warnings"] if "over 3% off" in text)
    assert "OUT (oil +" in warning
    assert "it differs in OUT" in " ".join(cli("resume", "run")[1].split())
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert 'id="deck-check"' in page and "OUT (oil +" in page


def test_a_limit_that_is_off_or_broken_is_named(folder):
    (folder / "odd").touch()
    free = optimize(folder, **QUICK, verify="none")
    peak = float(free.best.series("oil").sum(axis=0).max()) / 30
    for factor, words in ((2.0, "comes to"), (1.1, "breaks the limit")):
        limit = ResultLimit("oil_production", False, (factor * peak,))
        run = optimize(replace(free.case, result_limits=(limit,)), **QUICK)
        assert run.deck_check.limits == (limit.name,) and words in " ".join(run_cautions(run))


@pytest.mark.usefixtures("no_report")
def test_none_skips_it_also_on_resuming_and_flow_shares_its_run(folder, tmp_path):
    run = optimize(folder, out=tmp_path / "run", verify="none", **QUICK)
    for each in (run, resume(run.folder)):
        assert each.deck_check is None and "The plan was not checked on Flow." in each.notes
    assert flow_runs(folder) == 0
    run = resume(run.folder, verify="flow")
    assert run.deck_check.flow_npv == run.verification.npv
    assert flow_runs(folder) == len({run.initial_npv, run.npv})
    assert not any("not checked" in note for note in run.notes)


@pytest.mark.usefixtures("no_report")
def test_without_flow_or_where_it_fails_the_run_stands_with_a_note(folder, tmp_path):
    (folder / "fails").touch()
    run = optimize(folder, out=tmp_path / "run", **QUICK)
    assert run.deck_check is None and "status 3" in run.notes[-1]

    absent = replace(run.case, flow=replace(run.case.flow, program="no-such-flow"))
    assert "not checked on Flow" in optimize(absent, **QUICK).notes[-1]

    (folder / "fails").unlink()
    run = resume(run.folder)
    assert run.deck_check and not any("not checked" in note for note in run.notes)
