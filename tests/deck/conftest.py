import pytest
from deck.small_decks import HEAD, ON_RATE

from reservoir_opt import load_case

CASE = """
format = 1
[simulator]
name = "flow"
deck = "T.DATA"
{simulator}
[wells]
{wells}
[wells.injectors]
control = "rate"
bounds = [0, 200]
initial = 90
[wells.producers]
{producers}
[schedule]
{start}
periods = [60, 60]
report_step = 30
[economics]
oil_price = 400
water_production_cost = 40
water_injection_cost = 30
"""


@pytest.fixture
def deck(tmp_path):
    def write(schedule, head=HEAD):
        (tmp_path / "T.DATA").write_text(head + schedule)
        return tmp_path / "T.DATA"

    return write


@pytest.fixture
def case(deck, tmp_path):
    def load(schedule, head=HEAD, **keys):
        deck(schedule, head)
        usual = {"simulator": "", "wells": "", "producers": ON_RATE, "start": "start = 2031-01-01"}
        (tmp_path / "case.toml").write_text(CASE.format(**usual | keys))
        return load_case(tmp_path)

    return load
