import datetime

import pytest

AS_TABLE = ("oil_price = 400", 'file = "prices.csv"')


def test_prices_may_be_given_by_period(field):
    economics = field.load(("oil_price = 400", "oil_price = [400, 500]")).economics
    assert (economics.days, economics.oil_price) == ((0, 365), (400, 500))
    assert economics.water_injection_cost == (30, 30)
    assert "has 3 numbers" in field.refusal(("oil_price = 400", "oil_price = [1, 2, 3]"))


@pytest.mark.parametrize(
    ("table", "day"),
    [
        ("Date,Oil price\n2029-06-01,300\n2029-12-31,400\n2030-02-01 00:00:00,500", 31),
        ("Date;Oil ($/m³)\n01.02.2030;500\n01.01.2030;400", 31),
        ("date,oil\n1/1/2030,400\n1/13/2030,500", 12),
        ("date,oil\n1/1/2030,400\n13/1/2030,500", 12),
        ("date,oil\n1 JAN 2030,$400\nFeb 2030,$500", 31),
        ("year,oil\n2030,400\n2031,500", 365),
        ("year,oil\n1,400\n2,500", 365.25),
        ("Time (years),oil\n0,400\n2,500", 730.5),
        ("period,oil\n1,400\n2,500", 365),
    ],
)
def test_a_price_holds_from_its_row_on(field, table, day):
    field.write("prices.csv", table)
    economics = field.load(AS_TABLE).economics
    assert (economics.days, economics.oil_price) == ((0, day), (400, 500))


def test_a_workbook_may_have_dates_and_prices_per_barrel(field):
    rows = [["Date", "Oil price (USD/bbl)"], [datetime.date(2030, 1, 1), 70]]
    field.workbook("p.xlsx", Notes=[["mine"], ["2030"]], Prices=rows)
    case = field.load(("oil_price = 400", 'file = "p.xlsx"'))
    assert case.economics.oil_price == pytest.approx([70 * 6.289811])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("date,oil\n01/01/2030,400\n01/02/2030,500", 'line 3: "01/02/2030" has no certain day'),
        ("date,oil\n2030-03-01,400", "the prices begin on day 59"),
        ("day,oil\n0,400\n0,500", "comes twice"),
        ("day,oil (EUR/t)\n0,400", "cannot be converted"),
        ("day,oil,water injection\n0,400,3", "water_injection_cost is also in the table"),
        ("day,brent\n0,400", "no column of prices"),
    ],
)
def test_doubtful_prices_are_refused(field, table, message):
    field.write("prices.csv", table)
    assert message in field.refusal(AS_TABLE)
