import html
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from report.samples import HOSTILE, as_deck, sample_case, sample_forecast, sample_run

from reservoir_opt import wording
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.report import period_table as period_module
from reservoir_opt.report.limits import limit_rows
from reservoir_opt.report.maps.basemap import Basemap
from reservoir_opt.report.page import Picture, render_page
from reservoir_opt.report.period_table import period_table
from reservoir_opt.report.wells import changed_wells, well_rows
from reservoir_opt.runs.run import Baseline, LimitWorth, Verification
from reservoir_opt.wording import money


def words(page):
    """What a reader sees."""
    bare = re.sub(r"<(style|script)\b[^>]*>.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def page_words(run):
    """Without drawing the pictures, which takes most of the time."""
    blank = Picture(Basemap(run.case).figure, b"")
    names = [
        "convergence",
        "field",
        "Oil produced",
        "Water cut",
        "Net cash",
        "Cumulative cash",
        "realizations",
    ]
    return words(render_page(run, dict.fromkeys(names, blank)))


@pytest.fixture(scope="module")
def page(demanding):
    return (demanding[1] / "report.html").read_text(encoding="utf-8")


def test_the_folder_gets_three_files_and_no_drafts(demanding):
    names = {path.name for path in demanding[1].iterdir()}
    assert names == {"convergence.png", "field.png", "report.html"}


def test_the_answer_comes_first_then_the_sections_in_order(demanding, page):
    run = demanding[0]
    expected = [
        f"adds {money(run.npv - run.initial_npv)}",
        money(run.initial_npv),
        money(run.npv),
        "What to change",
        "Field limits",
        "Cash flow",
        "The field over time",
        "Maps",
        "Wells under the best plan",
        "Each well over time",
        "Targets by period",
        "Spread over 3 realizations",
        "Convergence",
        "Failed simulations",
        "To repeat this run",
    ]
    places = [words(page).index(phrase) for phrase in expected]
    assert places == sorted(places)


def test_the_page_needs_no_other_file(page):
    sources = re.findall(r"""\bsrc=["']([^"']{0,22})""", page)
    assert sources == ["data:image/png;base64,"] * 13
    assert not re.search(r"https?:|url\(|@import", page)


def test_users_text_is_escaped(page):
    for typed in [*HOSTILE, "<i>North</i>", "<u>porosity</u>", "<s>water</s>", "<em>gradients"]:
        assert typed in words(page)
    assert "<img src=x> stopped early" in words(page)
    assert 'href="./logs/simulation%207.log"' in page


def test_verification_and_percentiles_stand_beside_the_result(demanding, page):
    run = demanding[0]
    assert f"OPM Flow {money(1.01 * run.initial_npv)} {money(0.98 * run.npv)}" in words(page)
    assert "difference +1.0% −2.0%" in words(page)
    for name, label in (("P10", "P10 (low)"), ("P50", "P50"), ("P90", "P90 (high)")):
        npv = run.best.percentiles[name]
        assert f"{label} {money(run.initial.percentiles[name])} {money(npv)}" in words(page)


def test_a_gain_that_flow_denies_is_flagged(page):
    run = sample_run(verification=Verification("flow", 2e8, 1.9e8))
    assert "OPM Flow does not confirm the gain" in page_words(run)
    assert "does not confirm" not in page


@pytest.mark.parametrize(
    ("stop_reason", "advice"),
    [
        ("running", "reservoir-opt report 'my run'"),
        ("interrupted", "reservoir-opt resume 'my run'"),
        ("budget_in_grouping", "reservoir-opt resume 'my run' --budget N"),
    ],
)
def test_an_unfinished_run_says_how_to_go_on(stop_reason, advice):
    run = sample_run(stop_reason=stop_reason, folder=Path("my run"), groups=())
    assert advice in page_words(run)


def test_a_run_that_found_nothing_says_so():
    case = sample_case()
    seen = page_words(sample_run(case, plan=case.initial_plan))
    assert "No better plan than the initial one was found" in seen
    assert "keep: 4" in seen


def test_a_loss_is_explained_by_the_limit_that_the_initial_plan_breaks():
    case = sample_case(caps=(Cap("liquid", tuple(range(4, 13)), (450.0,)),))
    seen = page_words(sample_run(case, plan=case.initial_plan / 2))
    assert "within the limits gives up" in seen
    assert "The initial plan breaks the field's limits: liquid" in seen


@pytest.mark.parametrize(
    ("margin", "headline"),
    [
        (-3e6, "adds 3.00 M$ over reactive shut-in"),
        (2e6, "falls 2.00 M$ short of reactive shut-in"),
    ],
)
def test_the_headline_is_the_gain_over_the_best_baseline_that_keeps_the_limits(margin, headline):
    run = sample_run()
    reactive = Baseline("reactive", run.npv + margin, run.npv + margin, True)
    deck = Baseline("deck", 2 * run.npv, 2 * run.npv, False)
    seen = page_words(replace(run, baselines=(*run.baselines, deck, reactive)))
    assert headline in seen[:200]
    assert f"The deck's own forecast breaks a limit {money(2 * run.npv)}" in seen
    assert ("max_water_cut" in seen) == (margin > 0)


def test_the_money_and_its_terms_are_on_the_page():
    case = sample_case(periods=(365.0, 365.0), realizations=2)
    terms = {"tax": 0.3, "royalty": 0.125, "switch_cost": 5e4, "economic_limit": True}
    case = replace(
        case,
        economics=replace(case.economics, discount_rate=0.1, **terms),
        settings=replace(case.settings, objective="cvar", worst_share=0.5),
    )
    run = sample_run(case)
    seen, first = page_words(run), run.best.yearly_cash[2030]
    assert "Year Net Present value Revenue Royalty Water cost Tax 2030" in seen
    assert f"2030 {first.net / 1e6:.2f} {first.present_value / 1e6:.2f}" in seen
    assert re.search(rf"Total [\d.]+ {run.npv / 1e6:.2f} ", seen)
    assert (
        f"worst 50% {money(run.initial.objective)} {money(min(run.best.realization_npvs))}" in seen
    )
    assert f"{run.best.break_even_oil_price:.4g} $/m³" in seen
    assert "Cost of a switch 50,000 $ Royalty 12.5% of the revenue Tax 30%" in seen


def test_a_limit_on_results_shows_where_it_binds_and_what_easing_it_earns():
    floor = ResultLimit("pressure", True, (195.0, 195.0))
    worth = LimitWorth(floor.name, "bar", 2.5e5)
    run = sample_run(
        sample_case(periods=(100.0, 100.0), result_limits=(floor,)), limit_worths=(worth,)
    )
    row = "least pressure of the field binds in period 2 195 bar 195 bar on 2030-07-20"
    assert f"{row} 0.25 M$ for 1 bar" in page_words(run)
    on_flow = replace(run, case=replace(run.case, simulator="flow"))
    assert ["guide's estimate" in page_words(each) for each in (run, on_flow)] == [False, True]


def test_the_page_warns_of_depletion():
    run = sample_run()
    assert "depletes" not in page_words(run)
    drained = replace(run, best=sample_forecast(run.case, run.plan, fall=50.0))
    assert "falls by 25%, from 200 to 150 bar" in page_words(drained)


def test_the_table_by_period_joins_equal_targets_and_marks_those_missed(monkeypatch):
    case = sample_case(periods=(30.0,) * 5)
    plan = case.initial_plan.copy()
    plan[0] = 50, 50, 0, 200, 200
    forecast = sample_forecast(case, plan)
    rows = period_table(forecast).rows
    assert rows[0][1] == [(2, "50", "s1"), (1, "shut", "s0"), (2, "200", "s4 m")]
    assert rows[1][1] == [(5, "100", "s4")]
    monkeypatch.setattr(period_module, "MOST_CELLS", 5)
    assert (len((table := period_table(forecast)).rows), table.left_out) == (3, 10)


def test_a_deck_shows_its_own_wells_and_says_whether_gas_is_priced():
    case = as_deck(sample_case(periods=(100.0,) * 6), Path("FIELD.DATA"))
    seen = page_words(sample_run(case, gas=True))
    assert "deck's controls: 9" in seen
    assert "not priced" in seen
    assert not re.search(r"\bnan\b", seen)
    priced = replace(case, economics=replace(case.economics, gas_price=(0.1,)))
    assert "Gas is priced" in page_words(sample_run(priced, gas=True))


def test_rows_word_each_kind_of_change():
    case = sample_case(periods=(100.0, 300.0))
    plan = case.initial_plan.copy()
    plan[:5] = [[0, 0], [120, 100], [90, 0], [140, 60], [100, 200]]
    rows = well_rows(sample_run(case, plan))
    assert [(row.action, row.new, row.status) for row in rows[:6]] == [
        ("shut", "shut", "shut"),
        ("raise rate", "120 → 100", "open"),
        ("lower rate", "90 → shut", "shut in period 2"),
        ("vary rate", "140 → 60", "open"),
        ("raise rate", "100 → 200", "at BHP limit in period 2"),
        ("keep", "100", "open"),
    ]
    changes = [row.rate_change for row in changed_wells(rows)]
    assert changes == pytest.approx([-100, -77.5, 37.5, -20, 5])


def test_limits_bind_only_where_the_plan_reaches_them():
    caps = (Cap("tight", (0, 1), (200.0, 500.0, 150.0)), Cap("loose", (2, 3), (900.0,) * 3))
    case = sample_case(periods=(30.0,) * 3, caps=caps, max_change=np.full(13, 50.0))
    plan = case.initial_plan.copy()
    plan[0, 2] = 50
    rows = limit_rows(sample_forecast(case, plan))
    verdicts = ["binds in periods 1, 3", "does not bind", "binds for 1 well"]
    assert [row.verdict for row in rows] == verdicts
    assert not any(row.exceeded for row in rows)


def test_the_command_survives_a_shell(page):
    command = shlex.split(words(re.search("<pre>.*</pre>", page)[0]))
    assert command[:3] == ["reservoir-opt", "optimize", str(Path("/my cases/case.toml"))]
    flags = dict(zip(command[3::2], command[4::2], strict=True))
    assert flags.items() >= {"--seed": "1", "--budget": "400", "--verify": "flow"}.items()


@pytest.mark.parametrize(
    ("value", "shown"),
    [(79.5, "79.5"), (12345.6, "12,346"), (999.96, "1,000"), (-1e-9, "0"), (-2.5, "−2.5")],
)
def test_numbers(value, shown):
    assert wording.number(value) == shown


def test_periods_are_listed_as_stretches():
    assert wording.in_periods(np.array([1, 1, 1, 0, 1], bool)) == " in periods 1–3, 5"
    assert wording.in_periods(np.arange(20) % 2 == 0) == " in 10 of 20 periods"


def test_only_the_baselines_on_the_page_are_explained():
    run = sample_run()
    reactive = replace(run, baselines=(*run.baselines, Baseline("reactive", 1.0, 1.0, True)))
    assert ["closes each producer" in page_words(each) for each in (run, reactive)] == [False, True]


def test_flows_baselines_are_among_its_simulations():
    run = sample_run(baseline_simulations=2)
    on_flow = replace(run, case=replace(run.case, simulator="flow"))
    assert "Beyond these, baselines 2" in page_words(run)
    assert "Of these, baselines 2" in page_words(on_flow)


@pytest.mark.parametrize("method", ["auto", "ccfr", "paper"])
def test_the_record_holds_only_the_settings_that_the_method_uses(method):
    run = sample_run()
    settings = replace(run.case.settings, method=method)
    seen = page_words(replace(run, case=replace(run.case, settings=settings)))
    assert ("sansde" in seen) == ("Population" in seen) == (method != "auto")
    assert ("Simplicity" in seen) == (method == "auto")


def test_equal_changes_are_listed_in_the_order_of_the_wells():
    rows = well_rows(sample_run())[:3]
    rows = [replace(r, action="shut", rate_change=-100 - 1e-6 * k) for k, r in enumerate(rows)]
    assert [row.well for row in changed_wells(rows)] == [row.well for row in rows]
