import csv
import dataclasses
import re
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from runs.rig import ensemble, tiny_case
from scipy import sparse

from reservoir_opt.case.load import load_case
from reservoir_opt.case.plans import read_plan
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.load import load_run
from reservoir_opt.runs.stored_case import case_from_bytes, case_to_bytes
from reservoir_opt.studies.export import write_report
from reservoir_opt.studies.optimize import optimize
from simulators.flow.options import FlowOptions

pytestmark = pytest.mark.usefixtures("no_report")
AWKWARD_NAMES = ["<b>A&B</b>", "=1+1", "O'Neil 1/2", "007", 'a,"b"', "Brønn Ω"]


def assert_same(a, b, where="value"):
    """Walks the dataclasses, so that a field which is added but not stored fails here."""
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name), f"{where}.{field.name}")
    elif sparse.issparse(a):
        assert_same(a.toarray(), b.toarray(), where)
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, err_msg=where, strict=True)
    elif isinstance(a, tuple):
        assert isinstance(b, tuple), where
        for k, (first, second) in enumerate(zip(a, b, strict=True)):
            assert_same(first, second, f"{where}[{k}]")
    else:
        assert (dict(a) == dict(b)) if isinstance(a, Mapping) else (a == b), where


def rich_case(case_file):
    case = load_case(case_file)
    names = AWKWARD_NAMES + [well.name for well in case.wells[len(AWKWARD_NAMES) :]]
    wells = [replace(w, name=name, skin=0.5) for w, name in zip(case.wells, names, strict=True)]
    wells[0] = replace(wells[0], bhp_limit=None)
    model = replace(case.model, wells=tuple(wells), grid=replace(case.model.grid, origin=(1, 2.5)))
    return replace(
        ensemble(replace(case, realizations=(replace(case.realizations[0], model=model),))),
        caps=(Cap("north", (0, 1), (300.0, 350.0)),),
        max_change=np.array([50.0] + [np.inf] * 25),
        economics=replace(case.economics, gas_price=(0.1,), discount_rate=0.07),
        settings=replace(case.settings, budget=90, seed=0, noise=1e-6, grouping="response"),
        flow=FlowOptions("my-flow", ("--a-file=/a",), 60.0, {"/a": b"\0\xff", "/b": b""}),
        file_groups=(1, 2) * 13,
        changes=("economics.tax = 0.3",),
        warnings=("a slip",),
    )


def test_a_run_reads_back_whole_from_its_h5_file_alone(case_file, tmp_path):
    case = rich_case(case_file)
    run = optimize(case, out=tmp_path / "run")
    (tmp_path / "run" / "journal.sqlite").unlink()

    assert run.influence is not None
    assert_same(run.case, case)
    assert_same(load_run(tmp_path / "run"), run)
    assert_same(load_run(tmp_path / "run" / "run.h5"), run)


def test_a_run_reads_back_whole_from_its_journal_alone(case_file, tmp_path):
    run = optimize(rich_case(case_file), out=tmp_path / "run")
    (tmp_path / "run" / "run.h5").unlink()
    assert_same(load_run(tmp_path / "run"), run)


@pytest.mark.flow
def test_a_deck_case_is_stored_whole(tmp_path):
    case = load_case(Path(__file__).parents[2] / "cases" / "deck")
    assert_same(case_from_bytes(case_to_bytes(case, tmp_path), tmp_path), case)


def test_the_plan_reads_back_bit_for_bit_whatever_the_names(case_file, tmp_path):
    run = optimize(rich_case(case_file), out=tmp_path / "run")
    assert np.array_equal(read_plan(run.folder / "plan.csv", run.case), run.plan)

    with (run.folder / "plan.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert not any(row["well"].startswith("=") for row in rows)
    assert [(row["period"], row["start_date"], row["unit"]) for row in rows[:2]] == [
        ("1", "2030-01-01", "m3/day"),
        ("2", "2031-01-01", "m3/day"),
    ]
    delivered = [float(row["delivered_rate"]) for row in rows]
    np.testing.assert_allclose(delivered, run.best.delivered.ravel(), rtol=1e-5)
    assert [row["status"] for row in rows] == run.best.status.ravel().tolist()


def test_the_h5_file_holds_every_plan_with_its_npvs(tmp_path):
    run = optimize(ensemble(tiny_case(budget=60)), out=tmp_path)
    with h5py.File(tmp_path / "run.h5") as file:
        evaluations = file["evaluations"]
        best = evaluations.attrs["chosen"]
        assert evaluations["plan"].shape == (len(run.history.npv), 26, 2)
        assert np.array_equal(evaluations["plan"][best], run.plan)
        assert tuple(evaluations["realization_npv"][best]) == run.best.realization_npvs


def test_the_manual_names_all_that_is_stored_and_its_example_runs(case_file, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "run-files.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    run = optimize(rich_case(case_file), out="runs/small")
    names = set()
    with h5py.File("runs/small/run.h5") as file:
        file.visititems(lambda path, item: names.update(path.split("/"), item.attrs))
    assert names - set(re.findall(r"\w+", manual)) <= {*run.versions, "2"}

    example = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], example)
    assert np.array_equal(example["field_oil"], run.best.productions[0].oil.sum(axis=0))


def test_a_newer_or_broken_h5_file_is_refused(tmp_path):
    optimize(tiny_case(), out=tmp_path)
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file.attrs["format"] = 3
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        load_run(tmp_path)
    (tmp_path / "run.h5").write_bytes((tmp_path / "run.h5").read_bytes()[:5000])
    with pytest.raises(InputError, match="not a readable run"):
        load_run(tmp_path)


def test_a_run_is_replaced_only_when_asked_and_other_files_stay(tmp_path):
    optimize(tiny_case(), out=tmp_path, seed=1)
    (tmp_path / "failures").mkdir()
    for name in ("notes.txt", "failures/simulation-3-mine.log", "failures/simulation-3.log"):
        (tmp_path / name).write_text("text")

    with pytest.raises(InputError, match="already holds a run"):
        optimize(tiny_case(), out=tmp_path, seed=2)
    assert load_run(tmp_path).case.settings.seed == 1

    optimize(tiny_case(), out=tmp_path, seed=2, overwrite=True)
    assert load_run(tmp_path).case.settings.seed == 2
    assert (tmp_path / "notes.txt").exists()
    assert [path.name for path in (tmp_path / "failures").iterdir()] == ["simulation-3-mine.log"]


@pytest.mark.parametrize(
    "name", ["plan.csv", "run.h5", "field.png", "journal.sqlite", "failures/simulation-1.log"]
)
def test_a_users_file_of_the_same_name_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="is in the way"):
        optimize(tiny_case(), out=tmp_path, overwrite=True)
    assert (tmp_path / name).read_text() == "mine"


def test_another_programs_database_is_no_journal(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as diary:
        diary.execute("CREATE TABLE facts (day)")
    with pytest.raises(InputError, match="is in the way"):
        optimize(tiny_case(), out=tmp_path, overwrite=True)


def test_a_hidden_copy_of_a_plan_is_not_taken_for_a_half_written_one(tmp_path):
    (tmp_path / ".2030-01-plan.csv").touch()
    optimize(tiny_case(budget=5), out=tmp_path)
    assert (tmp_path / ".2030-01-plan.csv").exists()


def test_a_report_beside_a_lone_h5_file_replaces_nothing_of_the_users(tmp_path):
    optimize(tiny_case(budget=5), out=tmp_path / "run")
    shutil.copy(tmp_path / "run" / "run.h5", tmp_path)
    (tmp_path / "field.png").write_text("mine")
    with pytest.raises(InputError, match=r"field\.png exists"):
        write_report(tmp_path / "run.h5")


def test_a_plan_that_the_case_reads_is_never_replaced(tmp_path):
    optimize(tiny_case(), out=tmp_path)
    case = replace(tiny_case(), sources={tmp_path / "plan.csv": ""})
    with pytest.raises(InputError, match="The case reads"):
        optimize(case, out=tmp_path, overwrite=True)


def test_what_is_no_run_is_named(tmp_path):
    optimize(tiny_case(), out=tmp_path / "set" / "seed-1")
    with pytest.raises(InputError, match=r"such as .*seed-1"):
        load_run(tmp_path / "set")
    shutil.rmtree(tmp_path / "set")
    with pytest.raises(InputError, match="does not exist"):
        load_run(tmp_path / "set")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be used as a run folder"):
        optimize(tiny_case(), out=tmp_path / "file")
