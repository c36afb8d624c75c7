"""One history, written as many databases would, reads to the same volumes."""

import calendar
import datetime

import numpy as np
import openpyxl
import pytest

from reservoir_opt.errors import InputError
from reservoir_opt.readers.production import table
from reservoir_opt.readers.production.keys import HistoryKeys
from reservoir_opt.readers.source import Source
from simulators.model import FIELD, METRIC

BBL = 0.158987294928
WELLS = ("PROD 1", "A-12", "WI_3")
MONTHS = [datetime.date(2019 + k // 12, k % 12 + 1, 1) for k in range(14)]
DAYS = np.array([calendar.monthrange(m.year, m.month)[1] for m in MONTHS])
_draws = np.random.default_rng(5).integers(100, 900, (3, 3, 14)).astype(float)
OIL, WATER, INJECTED = _draws * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])[..., None]
INJECTED[1, 9:], OIL[1, 9:], WATER[1, 9:] = OIL[1, 9:], 0, 0  # A-12 is converted
OIL[0, 4] = WATER[0, 4] = 0  # and PROD 1 is shut for a month
TRUTH = np.array([OIL, WATER, INJECTED])


def last(month):
    return month.replace(day=calendar.monthrange(month.year, month.month)[1])


def by_row(header, cells, series=TRUTH):
    """`cells` takes the well, the month, its days and the three figures."""
    rows = (
        cells(well, month, DAYS[k], *series[:, w, k].tolist())
        for w, well in enumerate(WELLS)
        for k, month in enumerate(MONTHS)
    )
    return "\n".join([header, *filter(None, rows)])


def by_column(header, series=TRUTH):
    rows = (",".join([str(m), *map(str, series[..., k].T.ravel())]) for k, m in enumerate(MONTHS))
    return "\n".join([header, *rows])


def plain(well, month, days, oil, water, injected):
    return f"{well},{month},{oil},{water},{injected}"


@pytest.fixture
def read(tmp_path):
    def read(content, units=METRIC, wells=WELLS, sheet=None, **keys):
        path = tmp_path / "production.csv"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for name, text in content.items():
                page = book.create_sheet(name)
                for line in text.splitlines():
                    page.append(line.split(","))
            book.save(path := tmp_path / "production.xlsx")
        read.warnings = []
        source = Source(path, sheet, warn=read.warnings.append)
        found = table.read_production(source, units, HistoryKeys(**keys), wells)
        read.warnings += source.inventory.warnings()
        return found

    return read


def assert_is_the_truth(found, size=1.0):
    order = [found.wells.index(well) for well in WELLS]
    assert (found.start, found.end) == (MONTHS[0], datetime.date(2020, 3, 1))
    assert np.diff(found.edges).tolist() == DAYS.tolist()
    volumes = np.array([found.oil, found.water_produced, found.water_injected])[:, order]
    np.testing.assert_allclose(volumes * size, TRUTH, atol=1e-6)


VOLUMES = "well,date,oil volume,water volume,injection volume"
NAMES = ("oil", "water", "injection")
FORMS = {
    "shut months left out": by_row(VOLUMES, lambda *r: any(r[3:]) and plain(*r)),
    "month ends": by_row(VOLUMES, lambda w, m, *r: plain(w, last(m), *r)),
    "mid-month": by_row(VOLUMES, lambda w, m, *r: plain(w, f"15-{m:%b-%y}", *r)),
    "American": by_row(VOLUMES, lambda w, m, *r: plain(w, f"{m.month}/1/{m.year}", *r)),
    "European": by_row(VOLUMES, lambda w, m, *r: plain(w, f"{m:%d/%m/%Y}", *r)),
    "six digits": by_row(
        "WELLNAME,PRODDATE,OILPRODM3,WATPRODVOL,INJWATVOL",
        lambda w, m, *r: plain(w, f"{m:%Y%m}", *r),
    ),
    "from and to": by_row(
        "Well,From,To,Oil (Sm³),Water (Sm³),Water inj. (Sm³)",
        lambda w, m, *r: plain(w, f"{m},{last(m)}", *r),
    ),
    "year, month, units and NULL": by_row(
        "Wellbore,Year,Month,Oil,Water,WI,Gas\n,,,Sm3,Sm3,Sm3,Sm3",
        lambda w, m, d, o, p, i: (
            f"{w},{m.year},{m:%b},{'NULL,NULL' if i else f'{o},{p}'},{i or 'NULL'},7"
        ),
    ),
    "a regulator's": by_row(
        "API,Well Name,Spud Date,ReportDate,OilProduced,OilSales,WaterProduced,WaterInjected",
        lambda w, m, d, o, p, i: f"33-{len(w)},{w},2018-06-01,{m},{o},{o + 9},{p},{i}",
    ),
    "a vendor's": by_row(
        "Well/Lease,WellName,ProducingMonth,Oil_BBL,Water_BBL,Inj_BBL,CDOil_BBLPerDAY,CumOil_BBL",
        lambda w, m, d, o, p, i: f"x,{w},{m:%Y-%m},{o / BBL},{p / BBL},{i / BBL},1,2",
    ),
    "thousands": by_row(
        "Well,Date,Oil (10³ m³),Water (MMbbl),Injection (kSm3)",
        lambda w, m, d, o, p, i: f"{w},{m},{o / 1e3:e},{p / BBL / 1e6},{i / 1e3:e}",
    ),
    "rates": by_row(
        "Well,Date,BOPD,Water rate,Water injection (m3/d)",
        lambda w, m, d, o, p, i: f"{w},{m},{o / d / BBL},{p / d},{i / d}",
    ).replace("Water rate", "Water rate Sm3"),
    "per month": by_row("Well,Date,Oil (m3/month),Monthly water,Injection per month", plain),
    "rates on stream": by_row(
        "Well,Date,Oil per producing day,Water per producing day,Injected,Hours on",
        lambda w, m, d, o, p, i: f"{w},{m},{o / 20},{p / 20},{i},480",
    ),
    "cumulatives": by_row("Well,Month,Cum oil,Wp,Cumulative injection", plain, TRUTH.cumsum(2)),
    "cumulatives from zero": by_row(
        "Well,Date,WOPT,WWPT,WWIT\nA-12,2019-01-01,0,0,0",
        lambda w, m, d, *r: plain(w, m + datetime.timedelta(int(d)), d, *r),
        TRUTH.cumsum(2),
    ),
    "liquid and water cut": by_row(
        "Well,Date,Liquid volume,Water cut (%),Injected",
        lambda w, m, d, o, p, i: f"{w},{m},{o + p},{100 * p / (o + p or 1)},{i}",
    ),
    "a row for each product": by_row(
        "WellID,ProductionMonth,Activity,Product,Volume",
        lambda w, m, d, o, p, i: "\n".join(
            f"{w},{m:%Y-%m},{what},{v}"
            for what, v in [("PROD,OIL", o), ("PROD,GAS", 5), ("PROD,WATER", p), ("INJ,WATER", i)]
        ),
    ),
    "water by the well's type": by_row(
        "Well,Date,Type,Oil (m3),Water (m3)",
        lambda w, m, d, o, p, i: f"{w},{m},{'Injector' if i else 'Producer'},{o},{p + i}",
    ),
    "units in columns": by_row(
        "Well,Date,Oil,Oil UOM,Water,Water UOM,Injection (m3)",
        lambda w, m, d, o, p, i: f"{w},{m},{o / BBL},bbl,{p / d},m3/d,{i}",
    ),
    "year and month beside the date of loading": by_row(
        "sigla,anio,mes,vol_pet,vol_agua,vol_iny_agua,fecha_data",
        lambda w, m, *r: plain(w, f"{m.year},{m.month}", *r) + ",2021-05-31",
    ),
    "two pools": by_row(
        f"Pool,{VOLUMES}", lambda *r: f"Upper,{plain(*r)}\nLower,{plain(*r)}", TRUTH / 2
    ),
    "groups above": by_row(",,Production,,Injection\nWell,Date,Oil m3,Water m3,Water m3", plain),
    "daily": by_row(
        "Well,Day,Oil,Water,Injection",
        lambda w, m, d, *r: "\n".join(plain(w, m.replace(day=k + 1), d, *r) for k in range(d)),
        TRUTH / DAYS,
    ),
    "monthly, then daily": by_row(
        "Well,Date,Oil rate,Water rate,Injection rate",
        lambda w, m, d, *r: "\n".join(
            plain(w, m.replace(day=k + 1), d, *r) for k in range(d if m.year > 2019 else 1)
        ),
        TRUTH / DAYS,
    ),
    "summary vectors": by_column(
        "DATE," + ",".join(f"{v}:{w}" for w in WELLS for v in ("WOPR", "WWPR", "WWIR")),
        TRUTH / DAYS,
    ),
    "well and quantity": by_column(
        "Month," + ",".join(f"{w} {name} (m3)" for w in WELLS for name in NAMES)
    ),
    "wells over quantities": by_column(
        f"Date,{',,,'.join(WELLS)}\n,{','.join(NAMES * 3)}\n{',Sm3' * 9}"
    ),
    "wells above the header": by_column(
        f",{',,,'.join(WELLS)}\nDate,{' vol,'.join(NAMES * 3)} vol"
    ),
    "a sheet for each quantity": {
        f"{name} volumes": by_column(f"Date,{','.join(WELLS)}", TRUTH[k : k + 1])
        for k, name in enumerate(NAMES)
    },
    "a sheet for each well": {
        well: by_column("Date,Oil m3,Water m3,Injection m3", TRUTH[:, k : k + 1])
        for k, well in enumerate(WELLS)
    },
    "injection on its own sheet": {
        "Production": by_row("Well,Date,Oil m3,Water m3", lambda *r: plain(*r).rpartition(",")[0]),
        "Injection": by_row("Well,Date,Water m3", lambda w, m, d, o, p, i: f"{w},{m},{i}"),
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_volumes(read, form):
    assert_is_the_truth(read(FORMS[form]))
    assert not read.warnings


def test_volumes_come_in_the_units_of_the_case(read):
    assert_is_the_truth(read(FORMS["thousands"], FIELD), BBL)


def test_a_printed_report_names_each_well_once_and_has_totals(read):
    def cells(well, month, *rest):
        return plain(well * (month == MONTHS[0]), month, *rest) + "\n,Total,9,9,9" * (
            month.month == 12
        )

    assert_is_the_truth(read(f"Monthly report\n{by_row(VOLUMES, cells)}\nPrinted today"))
    assert "3 rows with a total" in read.warnings[0]


def test_mbbl_is_a_thousand_and_says_so(read):
    text = by_row("Well,Date,Oil Mbbl,Water MSTB,Injection Mbbl", plain, TRUTH / BBL / 1000)
    assert_is_the_truth(read(text))
    assert "thousand" in read.warnings[0]
    assert_is_the_truth(read(text, unit="MMbbl"), 1e-3)
    assert not read.warnings


@pytest.mark.parametrize(
    ("text", "question", "keys"),
    [
        (
            by_row("well,date,oil,water,injection", plain),
            "a rate or a volume",
            {"values": "volumes"},
        ),
        (by_row("well,date,oil,water,wi", plain, TRUTH / DAYS), "a rate or a", {"values": "rates"}),
        (
            by_row("Well,Date,Oil m3,Water m3,WI m3", plain, TRUTH.cumsum(2)),
            "may be cumulative",
            {"values": "cumulatives"},
        ),
        (
            by_row("Days,Well,Date,qo,qw,qi", lambda *r: f"20,{plain(*r)}", TRUTH / 20),
            "per calendar day, or per day on stream",
            {"values": "rates on stream"},
        ),
        (
            by_row(f"Gas (Mcf),{VOLUMES}", lambda *r: f"1,{plain(*r)}", TRUTH / BBL),
            "has no unit",
            {"unit": "bbl"},
        ),
        (
            by_row("Well,Date,Oil Mm3,Water Mm3,WI Mm3", plain, TRUTH / 1e6),
            "thousands or millions",
            {"unit": "MMm3"},
        ),
        (
            by_row(VOLUMES, lambda *r: f"{plain(*r[:3], 1, 1, 1)}\n{plain(*r)}"),
            "line 3: this well has its oil for this date twice",
            {"repeats": "last"},
        ),
        (
            by_row("Puits,Mois,Huile,Eau,Eau injectée", plain),
            "name them under `columns`",
            {
                "values": "volumes",
                "columns": {"well": "Puits", "date": "mois", "oil": "Huile", "water": "Eau"}
                | {"injection": "Eau injectée"},
            },
        ),
        (
            by_row(f"Oil produced,{VOLUMES}", lambda *r: f"1,{plain(*r)}"),
            "could be the oil",
            {"columns": {"oil": "oil volume"}},
        ),
        ({"A": FORMS["rates"], "B": FORMS["daily"]}, "both hold production", {"sheet": "A"}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_what_is_ambiguous_is_asked_and_the_answer_settles_it(read, text, question, keys):
    with pytest.raises(InputError, match=question):
        read(text)
    assert_is_the_truth(read(text, **keys))


def test_irregular_rates_hold_until_the_next_row_and_volumes_ask(read):
    rows = "A,2020-01-01,10,1\nA,2020-02-10,20,1\nA,2020-03-21,5,1\nB,2020-01-20,1,1"
    found = read(f"well,date,oil rate,water rate\n{rows}")
    assert found.end == datetime.date(2020, 4, 30)
    np.testing.assert_allclose(found.oil[0], [310, 90 + 400, 400 + 55, 145])
    with pytest.raises(InputError, match="`dates`"):
        read(f"well,date,oil m3,water m3\n{rows}")
    found = read(f"well,date,oil m3,water m3\n{rows}", dates="end")
    assert (found.end, found.oil[0].sum()) == (datetime.date(2020, 3, 21), pytest.approx(35))


def months_of(*cells, header="oil m3,water m3"):
    rows = (f"A,2020-{k:02d},{own}" for k, own in enumerate(cells, 1))
    return "\n".join([f"well,date,{header}", *rows])


def test_a_correction_comes_off_the_months_before_and_keeps_the_total(read):
    found = read(months_of("50,40", "40,10", "30,-15", "20,30"))
    np.testing.assert_allclose(found.water_produced, [[35, 0, 0, 30]])
    assert "corrections" in read.warnings[0]
    with pytest.raises(InputError, match="too much for a correction"):
        read(months_of("50,1", "100,1", "150,1", "20,1", header="cum oil,water m3"))


def test_what_is_missing_is_not_zero(read):
    found = read(months_of("31,", "NULL,NULL", "93,31", "0,0", "-999,"))
    np.testing.assert_array_equal(found.oil, [[31, np.nan, 93, 0, 0]])
    np.testing.assert_allclose(found.filled().oil, [[31, 58, 93, 0, 0]])
    assert any("unrecorded" in warning for warning in read.warnings)
    found = read(months_of(",,31", "5,1,29", header="oil m3,water m3,days on"))
    assert "unrecorded" in read.warnings[0] and np.isnan(found.oil[0, 0])


def test_time_on_stream_and_pressures(read):
    header = "oil m3,water m3,On stream hrs,FBHP (psia),Static pressure barg,Tubing pressure"
    found = read(months_of("5,1,372,1450.377,,9", "4,1,696,0,,9", "0,0,0,99,200,9", header=header))
    np.testing.assert_allclose(found.on_stream, [[0.5, 1, 0]])
    np.testing.assert_allclose(found.bhp, [[100, np.nan, np.nan]], rtol=1e-6)
    np.testing.assert_allclose(found.reservoir_pressure, [[np.nan, np.nan, 201.01325]])


def test_a_column_that_may_be_production_is_not_left_in_silence(read):
    read(months_of("5,1", "4,1", header="oil m3,water disposed"))
    assert "taken to be dry" in read.warnings[0]
    assert '"water disposed" is not read' in read.warnings[1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (months_of("5,1", "lots,1"), "line 3: in oil m3"),
        (months_of("5,1", "4,1", header="oil (tonnes),water m3"), "is a mass"),
        (months_of("0,0", "0,0"), "no volume above 0"),
        (months_of(), "no rows"),
        (months_of("5,1", "4,1") + "\n,2020-03,1,1", 'line 4: "well" is empty'),
        ("well,date,oil m3\nA,01/02/2020,5\nA,01/03/2020,4", "no certain day and month"),
    ],
)
def test_faults_are_named(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text)


def test_a_table_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_HISTORY_ROWS", 10)
    with pytest.raises(InputError, match="11 or more rows is past the limit of 10"):
        read(FORMS["rates"])
