import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from reservoir_opt.report import style
from reservoir_opt.report.whatif_charts import Bar, draw_ranking
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import whatif

ODD_NAMES = ["<b>A&B</b>", "=1+1", "O'Neil 1/2", "$x_$", "[red]", "007", "a:b@2=3,c", "P*"]
DOCS = Path(__file__).parents[2] / "docs" / "what-if.md"


def npvs(output):
    return [scenario["npv"] for scenario in json.loads(output)["scenarios"]]


def test_each_shut_well_is_a_scenario_that_equals_simulate(case_file, command):
    status, out, _ = command("whatif", case_file, "--shut", "P01-1", "I02-3", "--json")
    assert status == 0
    assert json.loads(out)["base_npv"] == simulate(case_file).npv
    assert npvs(out) == [simulate(case_file, {name: 0}).npv for name in ("P01-1", "I02-3")]


def test_flags_together_equal_one_scenario_of_a_file(case_file, command):
    flags = "--shut I01-1 --target I02-1=-10% --convert P01-5 --drill 140,250 --price oil=300"
    flags += " --from-period 2 --well-type injector --well-target 70 --cost 1e6 --together --json"
    when = {"from_period": 2}
    new_well = {"target": 70, "cost": 1e6, **when}
    scenario = {
        "shut": {"well": "I01-1", **when},
        "target": {"well": "I02-1", "value": "-10%", **when},
        "convert": {"well": "P01-5", **new_well},
        "drill": {"x": 140, "y": 250, "type": "injector", **new_well},
        "prices": {"oil_price": 300, **when},
    }
    out = command("whatif", case_file, *flags.split())[1]
    assert npvs(out) == [whatif(case_file, scenario).scenarios[0].npv]


def test_odd_names_stay_text(case_file, command, monkeypatch):
    shutil.copytree(case_file.parent, "odd")
    with Path("odd/wells.csv").open() as file:
        table = list(csv.reader(file))
    for row, name in zip(table[1:], ODD_NAMES, strict=False):
        row[0] = name
    with Path("odd/wells.csv").open("w", newline="") as file:
        csv.writer(file).writerows(table)
    drawn, save = [], style.save
    monkeypatch.setattr(style, "save", lambda *args: (drawn.append(args[0]), save(*args)))

    out = command("whatif", "odd", "--well-worth", "--out", "worth")[1]
    with Path("worth/whatif.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    labels = {text.get_text(): text for text in drawn[0].axes[0].texts}
    for name in ODD_NAMES:
        assert f"shut {name} " in out
        assert f"shut {name}" in [row["scenario"] for row in rows]
        assert not labels[name].get_parse_math()
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())

    flags = [word for name in ODD_NAMES for word in ("--target", f"{name}=5")]
    out = command("whatif", "odd", *flags, "--json")[1]
    assert npvs(out) == [simulate("odd", {name: 5}).npv for name in ODD_NAMES]


def test_earlier_results_are_never_replaced_unasked(case_file, command):
    for well in ("P01-1", "P01-2"):
        assert command("whatif", case_file, "--shut", well)[0] == 0
    assert "shut P01-2" in Path("whatif-2/whatif.csv").read_text()
    Path("whatif/notes.txt").write_text("mine")

    again = ("whatif", case_file, "--shut", "P01-3", "--out", "whatif")
    status, _, errors = command(*again)
    assert (status, "--overwrite" in errors) == (2, True)
    assert command(*again, "--shut", "nowhere", "--overwrite")[0] == 2
    assert "shut P01-1" in Path("whatif/whatif.csv").read_text()

    assert command(*again, "--overwrite")[0] == 0
    assert "shut P01-3" in Path("whatif/whatif.csv").read_text()
    assert Path("whatif/notes.txt").read_text() == "mine"


def test_a_read_only_folder_sends_the_results_elsewhere(case_file, command, monkeypatch, tmp_path):
    mkdir = Path.mkdir

    def refuse_here(path, *args, **options):  # permissions do not bind root
        if not path.is_absolute():
            raise PermissionError(13, "Permission denied")
        mkdir(path, *args, **options)

    monkeypatch.setattr(Path, "mkdir", refuse_here)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    _, out, errors = command("whatif", case_file, "--shut", "P01-1", "--json")
    folder = json.loads(out)["folder"]
    assert folder in errors
    assert Path(folder, "whatif.csv").is_file()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Say what to study"),
        ("--shut P01-1 --cost 5", "--cost goes with --drill, --convert or --infill-map"),
        ("--shut P01-1 --tornado", "--tornado is a whole study"),
        ("--shut P01-1 --budget 5", "Add --reoptimize"),
        ("--convert P01-1 P01-2", '"P01-2" belongs to no flag'),
        ("--target P01-1", "Write it as P1=150"),
        ("--target P01-1=+10", "Write it as P1=150"),
        ("--target P01-1=1,5", "Write it as P1=150"),
        ("--drill 1,5,2", "is not a position"),
        ("--price oil_prize=3", "Did you mean oil_price?"),
        ("--bhp-limit P01-1=99 --shut P01-2 --from-period 2", "holds for all periods"),
    ],
)
def test_bad_flags_are_refused_and_leave_nothing(case_file, command, flags, message):
    status, _, errors = command("whatif", case_file, *flags.split())
    assert status == 2
    assert message in errors
    assert not list(Path().iterdir())


def test_the_examples_in_the_docs_run(case, command):
    blocks = re.findall(r"```(\w+)\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.DOTALL)
    sh, toml, python = ([b for kind, b in blocks if kind == k] for k in ("sh", "toml", "python"))
    Path("scenarios.toml").write_text(toml[0])
    for line in "".join(sh).splitlines():
        status, _, errors = command(*shlex.split(line)[1:])
        assert status == 0, errors
        assert "failed" not in errors
    assert Path("response/reoptimized/scenario-1/plan.csv").is_file()
    exec("".join(python), {})
    assert Path("tornado/whatif.png").is_file()

    Path("periods.toml").write_text(toml[1])
    assert whatif(case, "periods.toml").scenarios[0].held


def test_a_reoptimized_bar_is_labelled_with_both_its_figures(monkeypatch, tmp_path):
    figures = []
    monkeypatch.setattr(style, "save", lambda figure, path: figures.append(figure))
    draw_ranking([Bar("convert", -2.7e6, -0.8e6)], "Change in NPV", 1e8, tmp_path / "chart.png")
    assert "−2.70 → −0.80" in [text.get_text().strip() for text in figures[0].axes[0].texts]
