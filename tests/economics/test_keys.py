"""The keys of a case file, down to the money and limits that they mean."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from reservoir_opt.case.case import Settings
from reservoir_opt.errors import InputError
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.stored_case import case_from_bytes, case_to_bytes
from simulators.model import Production

LAST = "water_injection_cost = 30\n"
TERMS = {
    "well_cost_per_year": 1.0,
    "field_cost_per_year": 2.0,
    "switch_cost": 3.0,
    "royalty": 0.1,
    "tax": 0.4,
}
LIMITS = """[limits]
min_pressure = [200, 180]
max_pressure = 300
water_production = 50
voidage_replacement = [0.9, 1.2]
[[limits.sets]]
name = "east"
wells = ["P-1", "007"]
oil_production = 70
voidage_replacement = [0, 2]
"""


def with_keys(field, text):
    return field.load((LAST, LAST + text))


def test_every_key_reaches_the_case_and_its_stored_form(field):
    terms = "".join(f"{key} = {value}\n" for key, value in TERMS.items())
    risk = '[optimizer]\nobjective = "CVaR"\nworst_share = 0.3\n'
    case = with_keys(field, f"{terms}economic_limit = true\n{LIMITS}{risk}")
    assert case.economics == replace(field.load().economics, economic_limit=True, **TERMS)
    assert case.settings == Settings(objective="cvar", worst_share=0.3)
    assert case.result_limits == (
        ResultLimit("pressure", True, (200, 180)),
        ResultLimit("pressure", False, (300, 300)),
        ResultLimit("water_production", False, (50, 50)),
        ResultLimit("voidage_replacement", True, (0.9, 0.9)),
        ResultLimit("voidage_replacement", False, (1.2, 1.2)),
        ResultLimit("oil_production", False, (70, 70), "east", (0, 1)),
        ResultLimit("voidage_replacement", False, (2, 2), "east", (0, 1)),
    )
    stored = case_from_bytes(case_to_bytes(case, None), None)
    for name in ("economics", "settings", "result_limits"):
        assert getattr(stored, name) == getattr(case, name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tax = 30", "economics.tax: give a share as a fraction"),
        ('royalty = "12.5%"', "economics.royalty: give a share as a fraction"),
        ("tax = 1", "economics.tax is 1"),
        ("switch_cost = -5", "economics.switch_cost is -5"),
        ("economic_limit = 0.95", "economics.economic_limit is 0.95"),
        ("[optimizer]\nworst_share = 20", "worst_share: give a share as a fraction"),
        ("[optimizer]\nworst_share = 0", "worst_share is 0"),
        ("[limits]\nvoidage_replacement = 1", "the least and the greatest ratio"),
        ("[limits]\nvoidage_replacement = [90, 120]", "such as 0.9 for 90%"),
        ("[limits]\nvoidage_replacement = [1, 1]", "Give a range"),
        ("[limits]\nvoidage_replacement = [1.2, 0.9]", "lower bound first"),
        ("[limits]\nwater_production = [1, 2, 3]", "water_production has 3 numbers"),
        ("[limits]\noil_production = -1", "oil_production"),
        ("[limits]\nmin_pressure = [100, 200]\nmax_pressure = 200", "not below max_pressure"),
        ('[[limits.sets]]\nname = "A"\nwells = "007"\noil_production = 1', "A has no producer"),
        ('[[limits.sets]]\nname = "A"\nwells = "P*"\nvoidage_replacement = [1, 2]', "no injector"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(field, text, message):
    with pytest.raises(InputError, match=message):
        with_keys(field, text)


def test_a_dated_price_per_barrel_values_cubic_metres(field):
    (field.folder / "prices.csv").write_text(
        "date,oil price ($/bbl)\n2030-01-01,50\n2031-01-01,80\n"
    )
    case = field.load(("oil_price = 400", 'file = "prices.csv"'))
    rows = np.zeros((4, 3, len(case.schedule.report_edges) - 1))
    rows[0, 1, [0, -1]] = 0.158987295, 2 * 0.158987295
    result = Forecast(case, case.initial_plan, (Production(*rows),))
    assert result.npv == approx(50 + 2 * 80, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('[optimizer]\nobjective = "cvar"', "With one realization"),
        ("[optimizer]\nworst_share = 0.1", "worst_share has no effect"),
        ("[limits]\nmin_pressure = 2900", "least pressure of the field is 2900 bar"),
        ("[limits]\nmax_pressure = 25", "the reservoir starts at 250"),
    ],
)
def test_a_likely_mistake_gets_a_warning(field, text, warning):
    assert warning in " ".join(with_keys(field, text).warnings)
    assert with_keys(field, LIMITS).warnings == field.load().warnings


def test_check_repeats_the_terms_and_limits(field, cli):
    terms = "".join(f"{key} = {value}\n" for key, value in TERMS.items())
    _, out, _ = cli("check", with_keys(field, terms + LIMITS).path, "--no-time")
    for words in (
        "2 $ a year for the field",
        "10% of the revenue",
        "40% of a year's",
        "180 to 200 bar",
    ):
        assert words in out
