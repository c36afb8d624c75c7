"""The manual's examples run, and its links and names are real."""

import inspect
import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import resfo
import typer
from typer.testing import CliRunner

import reservoir_opt
from reservoir_opt.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    fenced = re.findall(r"```(\w+)\n(.*?)```", text(name), re.DOTALL)
    return [body for kind, body in fenced if kind == language]


def run_commands(name):
    lines = "".join(blocks(name, "sh")).splitlines()
    assert lines
    for line in lines:
        result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        yield result


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_leads_from_two_files_to_a_report():
    for name, language in (("wells.csv", "csv"), ("rock.grdecl", "text"), ("case.toml", "toml")):
        Path(name).write_text(blocks("tutorial.md", language)[0], encoding="utf-8")
    for result in run_commands("tutorial.md"):
        assert "Warning" not in result.stderr
    run = reservoir_opt.load_run("run")
    assert run.npv > run.initial_npv
    assert run.plan[:2].sum(axis=0).max() <= 800 + 1e-9
    for path in ("check.png", "run/report.html", "run/export/plan.xlsx", "whatif-2/whatif.png"):
        assert Path(path).is_file()


@pytest.mark.flow
def test_the_deck_tutorial_leads_to_a_schedule_that_flow_repeats():
    page = text("tutorial-deck.md")
    for kind, body in re.findall(r"```(sh|toml)\n(.*?)```", page, re.DOTALL):
        if kind == "toml":
            Path("case.toml").write_text(body, encoding="utf-8")
        for program, *arguments in map(shlex.split, body.splitlines() if kind == "sh" else ()):
            if program == "reservoir-opt":
                result = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert result.exit_code == 0, result.output
            else:
                subprocess.run([program, *arguments], check=True, capture_output=True)
    run = reservoir_opt.load_run("run")
    assert run.gain > 0 and run.simulations <= 10
    summary = [(key.strip(), values) for key, values in resfo.read("forecast/TERRACE.UNSMRY")]
    names = dict(resfo.read("forecast/TERRACE.SMSPEC"))["KEYWORDS"].tolist()
    last = [values for key, values in summary if key == "PARAMS"][-1]
    history = 4 * 3 * 365  # producers, m³/day and days
    assert last[names.index(b"FOPT    ")] - history == pytest.approx(run.best.oil, rel=1e-3)


def test_the_history_tutorial_leads_from_three_files_to_next_years_plan():
    """With a smaller ensemble and budget than the page's."""
    smaller = {"match": ["--members", "15", "--realizations", "2"], "optimize": ["--budget", "20"]}
    for line in "".join(blocks("tutorial-history.md", "sh")).splitlines():
        words = shlex.split(line)[1:]
        words += smaller.get(words[0], [])
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
    run = reservoir_opt.load_run("run")
    assert run.case.schedule.start.year == 2030 and len(run.case.realizations) == 2
    assert run.npv > next(b.npv for b in run.baselines if b.name == "carry-on")
    assert Path("matched/match.html").is_file() and Path("run/export/plan.xlsx").is_file()


def test_the_commands_page_runs():
    _, _, *results = run_commands("commands.md")
    grouped, optimized, simulated = (json.loads(result.stdout) for result in results)
    assert len(grouped["groups"]) == 4
    assert simulated["npv"] == optimized["npv"]


def test_the_reports_page_runs():
    *_, compared = run_commands("reports.md")
    assert "auto" in compared.stdout and "paper" in compared.stdout
    assert "<svg" in Path("methods.svg").read_text(encoding="utf-8")


def test_the_python_page_runs(capsys):
    names = {}
    exec("".join(blocks("python-api.md", "python")), names)
    assert names["field_oil"].sum() == pytest.approx(names["run"].best.oil)
    assert names["varied"].economics.discount_rate == 0.08 and names["varied"].upper.min() == 50
    assert "overwrite" in capsys.readouterr().out.splitlines()[-1]


@pytest.mark.parametrize("name", reservoir_opt.__all__)
def test_each_public_name_is_documented_and_typed(name):
    assert re.search(rf"`{name}\b", text("python-api.md"))
    # A dataclass without a docstring is given its signature as one.
    assert (doc := getattr(reservoir_opt, name).__doc__) and not doc.startswith(f"{name}(")
    assert f"import {name} as {name}" in inspect.getsource(reservoir_opt)


def test_each_flag_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    # Whole words, or --well would pass on --well-worth.
    undocumented = {f for f in flags if f.startswith("--")} - set(re.findall(r"--[\w-]+", manual))
    assert "--budget" in flags and not undocumented


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, link
