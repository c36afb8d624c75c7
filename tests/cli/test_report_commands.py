"""The three commands, on real runs of a tiny field."""

import json
import shutil
import statistics
import subprocess

import pytest
import resfo
from pattern_fields import write_pattern_case
from typer.testing import CliRunner

from reservoir_opt.cli.app import app
from reservoir_opt.report.record import repeat_commands
from reservoir_opt.runs.load import load_run
from reservoir_opt.wording import money


def command(*words):
    result = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def repeats(tmp_path_factory):
    top = tmp_path_factory.mktemp("field")
    case = write_pattern_case(top / "case", patterns=(1, 1), pattern_cells=13, periods=(200, 300))
    options = ["--method", "paper", "--budget", 90, "--workers", 1]
    command("optimize", case, *options, "--repeats", 2, "--out", top / "runs")
    return top / "runs"


def test_report_needs_only_the_run_file(repeats, tmp_path):
    shutil.copy(repeats / "seed-1" / "run.h5", tmp_path)
    assert command("report", tmp_path) == {"report": str(tmp_path / "report.html")}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f'id="npv">{money(load_run(repeats / "seed-1").npv)}<' in page


def test_the_commands_in_the_report_repeat_an_extended_run(repeats, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("optimize", repeats.parent / "case", "--budget", 12, "--seed", 5, "--out", "first")
    command("resume", "first", "--budget", 30)
    for _, *words in repeat_commands(load_run("first")):
        command(*words)
    assert load_run("repeat").history.npv.tolist() == load_run("first").history.npv.tolist()


def test_compare_takes_a_folder_of_repeats_and_keeps_an_earlier_chart(
    repeats, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "comparison.png").write_text("earlier")
    result = command("compare", repeats, repeats / "seed-1")
    (curve,) = result["curves"]
    npvs = [load_run(folder).npv for folder in repeats.iterdir()]
    assert (curve["label"], curve["runs"]) == ("paper", 2)
    assert curve["median_npv"] == pytest.approx(statistics.median(npvs))
    assert (curve["lowest_npv"], curve["highest_npv"]) == pytest.approx((min(npvs), max(npvs)))
    assert result["chart"] == "comparison-2.png"
    assert (tmp_path / "comparison.png").read_text() == "earlier"


def test_the_exported_workbook_simulates_to_the_runs_npv(repeats, tmp_path):
    run = load_run(repeats / "seed-1")
    workbook = command("export", run.folder, "--out", tmp_path)["workbook"]
    simulated = command("simulate", run.case.path, "--plan", workbook)
    assert simulated["npv"] == run.npv


@pytest.mark.flow
def test_flow_runs_the_exported_deck_to_the_runs_oil(repeats, tmp_path):
    deck = command("export", repeats / "seed-1", "--out", tmp_path)["deck"]
    subprocess.run(["flow", deck], cwd=tmp_path, check=True, capture_output=True)
    vectors = {key.strip(): array for key, array in resfo.read(tmp_path / "PLAN.SMSPEC")}
    last_step = [a for key, a in resfo.read(tmp_path / "PLAN.UNSMRY") if key == "PARAMS  "][-1]
    oil = last_step[vectors["KEYWORDS"] == b"WOPT    "].sum()
    assert oil == pytest.approx(load_run(repeats / "seed-1").best.oil, rel=0.01)
