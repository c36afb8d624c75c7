from dataclasses import replace

import numpy as np
import pytest
from report.samples import sample_case, sample_run

from reservoir_opt.errors import InputError
from reservoir_opt.report import style
from reservoir_opt.report.comparison import comparison_figure, median_curve
from reservoir_opt.runs.run import History
from reservoir_opt.studies.compare import compare_runs


def history(*npvs, step=1):
    count = len(npvs)
    spent = step * np.arange(1, count + 1)
    return History(spent, np.array(npvs, float), np.full(count, True), ("search",) * count)


def run_with(case=None, stop_reason="budget", **settings):
    case = case or sample_case()
    case = replace(case, settings=replace(case.settings, **settings))
    return sample_run(case, stop_reason=stop_reason)


def test_the_median_and_range_hold_a_short_runs_last_value():
    curve = median_curve("a", [history(1, 5), history(1, 2, np.nan, 9), history(1, 3, 2, 4)])
    assert curve.simulations.tolist() == [1, 2, 3, 4]
    assert curve.median.tolist() == [1, 3, 3, 5]
    assert curve.lowest.tolist() == [1, 2, 2, 4]
    assert curve.highest.tolist() == [1, 5, 5, 9]


def test_no_run_counts_before_its_first_result():
    curve = median_curve("a", [history(1, 2, 3, 4), history(7, 8, step=2)])
    np.testing.assert_equal(curve.highest, [np.nan, 7, 7, 8])


def test_only_runs_that_differ_in_their_seed_share_a_curve():
    runs = [run_with(seed=1), run_with(method="paper"), run_with(seed=2), run_with(budget=90)]
    comparison = compare_runs([*runs, runs[0], run_with(seed=3, stop_reason="running")])
    assert [(curve.label, curve.runs) for curve in comparison.curves] == [
        ("auto, budget 400", 2),
        ("paper, budget 400", 1),
        ("auto, budget 90", 1),
        ("auto, budget 400, running", 1),
    ]
    assert comparison.warnings == ()


def test_runs_under_other_prices_are_kept_apart_with_a_warning():
    case = sample_case()
    dearer = replace(case, economics=replace(case.economics, oil_price=(500.0,)))
    comparison = compare_runs([run_with(case, seed=1), run_with(dearer, seed=2)])
    assert [curve.label for curve in comparison.curves] == ["auto: run 1", "auto: run 2"]
    assert "differ in field, prices" in comparison.warnings[0]


@pytest.mark.parametrize(
    ("name", "mark"), [("a.png", b"\x89PNG"), ("a.svg", b"<svg"), ("new/a.PDF", b"%PDF")]
)
def test_the_suffix_chooses_the_format(tmp_path, name, mark):
    compare_runs([run_with(seed=1), run_with(seed=2)], out=tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()[:300]


def test_labels_are_drawn_as_typed():
    labels = ["_a", "$\\bad{$", "<b>A&B</b>"]
    with style.plotting():
        figure = comparison_figure([median_curve(label, [history(1, 2)]) for label in labels])
        style.render(figure, "svg")
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == labels


def test_a_logarithmic_axis_has_plain_numbers():
    with style.plotting():
        axes = comparison_figure([median_curve("a", [history(*range(1500))])], log=True).axes[0]
        assert axes.get_xscale() == "log"
        assert {"1", "10", "1,000"} <= {label.get_text() for label in axes.get_xticklabels()}


def test_bad_requests_are_refused_and_change_nothing(tmp_path):
    (tmp_path / "mine.pdf").write_text("a paper")
    with pytest.raises(InputError, match="--overwrite"):
        compare_runs(run_with(), out=tmp_path / "mine.pdf")
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf"):
        compare_runs(run_with(), out=tmp_path / "chart.docx")
    with pytest.raises(InputError, match="nothing to compare"):
        compare_runs([])
    with pytest.raises(InputError, match="holds no run"):
        compare_runs([tmp_path])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a paper"]
