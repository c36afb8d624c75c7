import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from report.samples import HOSTILE, as_deck, sample_case, sample_forecast, sample_run

from reservoir_opt.case.plans import read_plan
from reservoir_opt.errors import InputError
from reservoir_opt.export import schedule
from reservoir_opt.export.tables import write_history
from reservoir_opt.export.workbook import write_workbook
from reservoir_opt.limits.targets import Cap
from reservoir_opt.runs.run import History
from reservoir_opt.studies.export import export_run, write_report

NAMES = (*HOSTILE, "#N/A", "+cmd", "@x", "1E5")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    case = sample_case(periods=(100.0, 200.0), names=NAMES, realizations=2, name="=SUM(A1)")
    run = sample_run(case, folder=tmp_path_factory.mktemp("run"))
    return run, export_run(run)


def test_a_built_in_case_gives_four_files(exported):
    run, paths = exported
    assert list(paths) == ["schedule", "workbook", "history", "deck"]
    assert set((run.folder / "export").iterdir()) == set(paths.values())


def test_the_workbook_holds_no_formula_and_names_as_typed(exported):
    workbook = openpyxl.load_workbook(exported[1]["workbook"])
    kinds = {cell.data_type for sheet in workbook for row in sheet for cell in row}
    assert kinds <= {"s", "n", "d", "b"}
    for sheet in ("By period", "Wells"):
        assert [cell.value for cell in workbook[sheet]["A"]][1 : len(NAMES) + 1] == list(NAMES)
    assert next(workbook["BHP"].values)[1 : len(NAMES) + 1] == tuple(f"{n} (bar)" for n in NAMES)
    assert ("case", "=SUM(A1)", None, None) in workbook["Summary"].values


def test_the_workbook_reads_back_as_the_plan(exported):
    run, paths = exported
    np.testing.assert_array_equal(read_plan(paths["workbook"], run.case), run.plan)


def test_the_sheets_add_up_to_the_run(exported):
    run, paths = exported
    workbook = openpyxl.load_workbook(paths["workbook"])

    def column(sheet, heading):
        (values,) = (c[1:] for c in zip(*workbook[sheet].values, strict=True) if c[0] == heading)
        return np.array(values)

    assert column("Wells", "NPV ($)").sum() == pytest.approx(run.npv)
    assert column("Wells", "initial NPV ($)").sum() == pytest.approx(run.initial_npv)
    days = column("Field rates", "days")
    assert column("Field rates", "oil (m³/day)") @ days == pytest.approx(run.best.oil)
    assert column("Field rates", "initial water injected (m³/day)") @ days == pytest.approx(120_000)
    assert column("Realizations", "best NPV ($)").mean() == pytest.approx(run.npv)
    assert column("By period", "from 2030-04-11").tolist() == run.plan[:, 1].tolist()


def columns_of(sheet):
    return {column[0]: column[1:] for column in zip(*sheet.values, strict=True)}


def test_the_yearly_cash_adds_up_to_the_npv_with_every_term(tmp_path):
    case = sample_case(periods=(400.0, 500.0, 700.0), realizations=3)
    terms = {"well_cost_per_year": 2e6, "field_cost_per_year": 2e7, "switch_cost": 1e5}
    levies = {"royalty": 0.1, "tax": 0.3, "discount_rate": 0.1, "economic_limit": True}
    case = replace(case, economics=replace(case.economics, **terms, **levies))
    plan = case.initial_plan.copy()
    plan[5, 1] = 0
    run = sample_run(case, plan)
    assert any(run.best.abandonment)
    write_workbook(run, tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for name in ("Cash flow", "Periods"):
        cash = columns_of(workbook[name])
        assert sum(cash["present value ($)"]) == pytest.approx(run.npv, rel=1e-12)
        paid = ("royalty", "water cost", "well cost", "field cost", "switch cost", "tax")
        costs = np.array([cash[f"{term} ($)"] for term in paid])
        assert costs.any(axis=1).all()
        assert cash["revenue ($)"] - costs.sum(axis=0) == pytest.approx(cash["net ($)"])
    years = columns_of(workbook["Cash flow"])
    assert years["year"] == (2030, 2031, 2032, 2033, 2034)
    assert sum(years["initial present value ($)"]) == pytest.approx(run.initial_npv, rel=1e-12)


def test_the_workbook_has_pressure_voidage_each_wells_series_and_the_warnings(tmp_path):
    case = sample_case(periods=(60.0, 60.0), caps=(Cap("water", (0, 1, 2, 3), (400.0, 400.0)),))
    plan = case.initial_plan.copy()
    plan[0, 1], plan[4, 1] = 0, 0
    run = replace(sample_run(case, plan), best=sample_forecast(case, plan, fall=40.0))
    write_workbook(run, tmp_path / "plan.xlsx")
    book = {
        sheet.title: columns_of(sheet) for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx")
    }
    assert book["Field rates"]["reservoir pressure at the end (bar)"] == (190, 180, 170, 160)
    assert book["Periods"]["voidage replacement"] == pytest.approx([4 / 9, 3 / 8])
    assert book["Water rate"]["I1-1 (m³/day)"] == (100, 100, 0, 0)
    assert book["Oil rate"]["P1-6 (m³/day)"] == pytest.approx([100, 73.3333, 46.6667, 20])
    assert book["Water cut"]["P1-5 (%)"] == (0, 26.6667, None, None)
    assert book["BHP"]["I1-1 (bar)"] == (200, 200, None, None)
    assert book["Limits"]["state"] == ("binds in period 1",)
    assert book["Baselines"]["NPV ($)"] == (run.initial_npv,)
    assert any("pressure falls by 20%" in str(text) for text in book["Summary"]["initial plan"])


def test_wells_that_a_deck_controls_have_empty_targets(tmp_path):
    run = sample_run(as_deck(sample_case(), Path("FIELD.DATA")))
    write_workbook(run, tmp_path / "plan.xlsx")
    np.testing.assert_array_equal(read_plan(tmp_path / "plan.xlsx", run.case), run.plan)


def test_the_history_tells_failures_and_probes_from_results(tmp_path):
    history = History(
        np.array([1, 2, 3, 4]),
        np.array([1.5, np.nan, 9.0, 2.5]),
        np.array([True, True, False, True]),
        ("start", "grouping", "grouping", "search"),
    )
    write_history(sample_run(history=history), tmp_path / "history.csv")
    assert list(csv.reader((tmp_path / "history.csv").read_text().splitlines())) == [
        ["simulations", "phase", "npv", "best_npv", "outcome"],
        ["1", "start", "1.5", "1.5", "ok"],
        ["2", "grouping", "", "1.5", "failed"],
        ["3", "grouping", "9.0", "1.5", "outside limits"],
        ["4", "search", "2.5", "2.5", "ok"],
    ]


def test_an_edited_export_is_replaced_only_when_asked(tmp_path):
    run = sample_run(folder=tmp_path)
    edited = export_run(run)["workbook"]
    edited.write_text("my notes")
    assert export_run(run)["workbook"] == tmp_path / "export-2" / "plan.xlsx"
    with pytest.raises(InputError, match="--overwrite"):
        export_run(run, out=edited.parent)
    assert edited.read_text() == "my notes"
    assert export_run(run, overwrite=True)["workbook"] == edited
    assert edited.read_bytes().startswith(b"PK")


def test_an_input_of_the_case_is_never_replaced(tmp_path):
    (tmp_path / "plan.xlsx").write_text("the initial plan")
    run = sample_run(sample_case(sources={tmp_path / "plan.xlsx": "0"}))
    with pytest.raises(InputError, match="The case reads"):
        export_run(run, out=tmp_path, overwrite=True)


def test_a_failed_export_leaves_no_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(schedule, "write_deck", full_disk)
    with pytest.raises(OSError, match="No space"):
        export_run(sample_run(), out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_report_needs_a_free_place(tmp_path):
    run = sample_run()
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="has no folder"):
        write_report(run)
    with pytest.raises(InputError, match="--overwrite"):
        write_report(replace(run, folder=tmp_path / "run"), out=tmp_path)
    with pytest.raises(InputError, match="Cannot write in"):
        write_report(run, out=tmp_path / "report.html")
