import io
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from report.samples import HOSTILE, as_deck, sample_case, sample_forecast, sample_run

from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.report import charts, style, time_charts
from reservoir_opt.report.maps import field_map
from reservoir_opt.report.maps.outlines import group_outlines
from reservoir_opt.report.write import write_outputs
from reservoir_opt.runs.run import Baseline, History
from simulators.model import PlanView


@pytest.fixture(autouse=True)
def _styled():
    with style.plotting():
        yield


def with_model(case, **changes):
    return replace(
        case, realizations=(replace(case.realizations[0], model=replace(case.model, **changes)),)
    )


def colour_at(figure, x, y):
    pixels = imread(io.BytesIO(style.render(figure)))
    across, up = figure.axes[0].transData.transform((x, y))
    return pixels[len(pixels) - round(up), round(across), :3]


def test_the_first_row_is_drawn_at_the_lowest_y_in_map_coordinates():
    case = sample_case()
    active = case.model.grid.active.copy()
    active[:2, -2:] = False  # the first rows and the last columns
    grid = replace(case.model.grid, active=active, origin=(450_000.0, 6_700_000.0))
    wells = tuple(replace(w, x=w.x + 450_000, y=w.y + 6_700_000) for w in case.wells)
    figure = field_map.field_figure(sample_run(with_model(case, grid=grid, wells=wells)))
    grey = pytest.approx(matplotlib.colors.to_rgb("#c4c9ce"), abs=0.01)
    assert colour_at(figure, 450_480, 6_700_020) == grey
    assert colour_at(figure, 450_480, 6_700_480) != grey


def test_a_fault_is_drawn_on_the_face_that_it_closes():
    case = sample_case()
    multx = case.model.grid.multx.copy()
    multx[3, 9] = 0.0
    run = sample_run(with_model(case, grid=replace(case.model.grid, multx=multx)))
    faults = field_map.field_figure(run).axes[0].collections[0]
    assert [face.tolist() for face in faults.get_segments()] == [[[200, 60], [200, 80]]]


def test_names_are_drawn_as_typed():
    figure = field_map.field_figure(sample_run(sample_case(names=HOSTILE)))
    labels = figure.axes[0].texts
    assert [label.get_text() for label in labels][: len(HOSTILE)] == list(HOSTILE)
    assert not any(label.get_parse_math() for label in labels)


def test_a_users_own_style_changes_nothing(tmp_path):
    field_map.draw_case(sample_case(), tmp_path / "plain.png")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 30}):
        field_map.draw_case(sample_case(), tmp_path / "styled.png")
    assert (tmp_path / "styled.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


def test_a_deck_is_drawn_with_or_without_its_grid():
    case = as_deck(sample_case(), Path("FIELD.DATA"))
    assert field_map.remaining_oil_figure(sample_run(case)) is None
    assert colour_at(field_map.field_figure(sample_run(case)), 100, 100) == pytest.approx([1, 1, 1])
    x, y = np.meshgrid([0.0, 250.0, 500.0], [0.0, 500.0])
    viewed = with_model(case, plan_view=PlanView(x, y, np.array([[900.0, 10.0]])))
    figure = field_map.field_figure(sample_run(viewed))
    assert colour_at(figure, 100, 100).sum() < colour_at(figure, 400, 100).sum() - 1


def test_a_field_where_nothing_flows_is_reported_without_a_warning(tmp_path, recwarn):
    case = sample_case(periods=(10.0,))
    case = replace(case, initial_plan=0 * case.initial_plan)
    history = History(np.array([1]), np.array([0.0]), np.array([True]), ("start",))
    run = sample_run(case, case.initial_plan, history=history, simulations=1, groups=())
    assert "No better plan" in write_outputs(run, tmp_path).read_text(encoding="utf-8")
    assert not recwarn.list


def test_convergence_shows_only_allowed_plans_and_marks_each_stretch_of_grouping():
    history = History(
        np.array([2, 4, 6, 8, 10, 12]),
        1e6 * np.array([1.0, 9.0, np.nan, 3.0, 2.0, 4.0]),
        np.array([True, False, True, True, True, True]),
        ("start", "grouping", "grouping", "search", "grouping", "search"),
    )
    axes = charts.convergence_figure(sample_run(history=history)).axes[0]
    assert axes.lines[0].get_ydata().tolist() == [1, 1, 1, 3, 3, 4]
    assert charts.phase_spans(history, "grouping") == [(2, 6), (8, 10)]
    assert len(axes.patches) == 2


def test_rates_are_per_day_and_water_cut_is_a_share_of_the_liquid():
    figures = time_charts.field_figures(sample_run())
    initial = {name: f.axes[0].lines[0].get_ydata() for name, f in list(figures.items())[:4]}
    assert initial["Water injected"] == pytest.approx(400)
    assert initial["Oil produced"] + initial["Water produced"] == pytest.approx(900)
    assert initial["Water cut"][[0, -1]] == pytest.approx([0, 80])


def labelled(figure):
    legend = figure.axes[0].get_legend()
    return [text.get_text() for text in legend.get_texts()]


def test_a_baseline_above_the_run_stays_on_the_convergence_chart():
    run = sample_run()
    rival = Baseline("uniform", 1.5 * run.npv, 1.5 * run.npv, True)
    figure = charts.convergence_figure(replace(run, baselines=(*run.baselines, rival)))
    assert labelled(figure)[-2:] == ["Initial plan", "Best uniform plan"]
    assert figure.axes[0].lines[-1].get_ydata()[0] == rival.npv / 1e6 < figure.axes[0].get_ylim()[1]


def test_the_tradeoff_needs_plans_that_differ_in_their_changes():
    run = sample_run()
    assert charts.tradeoff_figure(run) is None
    history = History(
        np.arange(1, 5),
        1e6 * np.array([1.0, 3.0, 2.0, 4.0]),
        np.full(4, True),
        ("search",) * 4,
        changes=np.array([0, 2, 5, 9]),
    )
    line = charts.tradeoff_figure(replace(run, history=history)).axes[0].lines[0]
    assert line.get_xydata().tolist() == [[0, 1], [2, 3], [9, 4]]


def test_with_cvar_as_the_objective_both_charts_show_it():
    case = sample_case(realizations=2)
    run = sample_run(replace(case, settings=replace(case.settings, objective="cvar")))
    npv, cvar = 1e6 * np.array([[5.0, 4.0], [1.0, 2.0]])
    history = History(
        np.array([2, 4]), npv, np.full(2, True), ("search",) * 2, cvar, changes=np.array([0, 3])
    )
    for draw in (charts.convergence_figure, charts.tradeoff_figure):
        axes = draw(replace(run, history=history)).axes[0]
        assert (axes.get_ylabel(), axes.lines[0].get_ydata().tolist()) == ("CVaR (M$)", [1, 2])


def test_each_compartments_pressure_starts_on_day_0_and_meets_its_limit():
    case = sample_case((2, 1), result_limits=(ResultLimit("pressure", True, (165.0,)),))
    falls = np.repeat([[10.0], [30.0]], 13, axis=0)
    run = sample_run(case)
    run = replace(run, best=sample_forecast(case, run.plan, fall=falls))
    figure = time_charts.field_figures(run)["Reservoir pressure"]
    ends = [line[[0, -1], 1] for line in figure.axes[0].collections[-1].get_segments()]
    assert np.array(ends) == pytest.approx(np.array([[200, 190], [200, 170]]))
    assert labelled(figure) == ["Initial", "At I1-1", "At I2-1", "Limit"]
    assert figure.axes[0].get_ylim()[0] < 165


places = st.tuples(st.integers(1, 19), st.integers(1, 9))


@given(st.dictionaries(places, st.integers(0, 3), min_size=2, max_size=30))
def test_an_outline_encloses_its_own_wells_and_no_others(group_at):
    positions = np.array(list(group_at), dtype=float) + 6e6
    labels = np.array(list(group_at.values()))
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    outlines = group_outlines(positions, groups, (6e6, 6e6 + 20, 6e6, 6e6 + 10))
    for group, rings in zip(groups, outlines, strict=True):
        crossings = sum(shapely.contains_xy(shapely.Polygon(r), *positions.T) for r in rings)
        assert np.flatnonzero(crossings % 2).tolist() == group


def test_wells_at_one_position_do_not_break_the_outlines():
    assert len(group_outlines(np.ones((2, 2)), [[0], [1]], (0, 2, 0, 2))) == 2
