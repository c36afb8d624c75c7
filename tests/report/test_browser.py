import numpy as np
import pytest
from matplotlib.image import imread
from report.browser import show, start_chromium
from report.samples import HOSTILE, sample_case, sample_run
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from reservoir_opt.report.write import write_outputs

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as chromium:
        yield chromium


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """325 wells and 8 periods."""
    run = sample_run(sample_case((5, 5), periods=(90.0,) * 8))
    return run, write_outputs(run, tmp_path_factory.mktemp("large"))


def names(browser):
    return browser.execute_script(
        "return [...document.querySelectorAll('#well-table tbody th')]"
        ".filter((cell) => cell.offsetHeight).map((cell) => cell.textContent)"
    )


def sort_by(browser, heading):
    path = f"//table[@id='well-table']//button[starts-with(., '{heading}')]"
    browser.find_element(By.XPATH, path).click()
    return names(browser)


def test_names_stay_text_and_every_picture_loads(browser, demanding):
    show(browser, demanding[1] / "report.html")
    assert names(browser)[: len(HOSTILE)] == list(HOSTILE)
    widths = browser.execute_script("return [...document.images].map((i) => i.naturalWidth)")
    assert len(widths) == 13
    assert min(widths) > 500
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_the_table_sorts_by_value_both_ways_and_names_as_people_count(browser, large):
    run, page = large
    show(browser, page)
    npvs = [run.best.wells[name].npv for name in sort_by(browser, "NPV")]
    assert len(npvs) == 325
    assert npvs == pytest.approx(sorted(npvs), rel=1e-6)
    assert [run.best.wells[n].npv for n in sort_by(browser, "NPV")] == pytest.approx(npvs[::-1])
    by_name = sort_by(browser, "Well")
    assert by_name.index("I2-1") < by_name.index("I10-1") < by_name.index("P1-5")


def test_the_filter_finds_wells_at_their_limit(browser, large):
    show(browser, large[1])
    browser.find_element(By.ID, "filter").send_keys("producer LIMIT")
    assert names(browser) == ["P25-13"]
    assert browser.find_element(By.ID, "shown").text == "1 of 325 wells"


def cards(browser):
    return [name.text for name in browser.find_elements(By.CSS_SELECTOR, "#cards figcaption")]


def test_the_wells_charts_follow_the_table_and_turn_pages(browser, demanding, large):
    show(browser, demanding[1] / "report.html")
    assert cards(browser)[: len(HOSTILE)] == list(HOSTILE)
    show(browser, large[1])
    browser.find_element(By.ID, "later").click()
    assert cards(browser) == names(browser)[16:32]
    by_npv = sort_by(browser, "NPV")
    assert cards(browser) == by_npv[:16]
    browser.find_element(By.ID, "filter").send_keys("P25-13")
    assert cards(browser) == ["P25-13"]
    assert browser.get_log("browser") == []


def test_a_wells_chart_holds_its_own_series(browser, large):
    """The last well is asked for 200 m³/day and gives 150, with a water cut from 0 to 80%."""
    show(browser, large[1])
    script = "return data.series.map((name) => seriesOf(324, name))"
    oil, water, cut, bhp, target = np.array(browser.execute_script(script))
    assert oil + water == pytest.approx(150, abs=1)
    assert cut == pytest.approx(np.linspace(0, 80, len(cut)), abs=0.2)
    assert (set(bhp), set(target)) == ({200}, {200})


def test_pointing_at_the_map_names_the_well(browser, large):
    show(browser, large[1], height=1200)
    picture = browser.find_element(By.CSS_SELECTOR, ".map img")
    browser.execute_script("arguments[0].scrollIntoView()", picture)
    # Find the injector nearest the top right by its colour, apart from the page's own positions.
    pixels = imread(large[1].with_name("field.png"))[..., :3]
    rows, columns = np.nonzero(np.abs(pixels - (0, 0x72 / 255, 0xB2 / 255)).max(axis=2) < 0.01)
    k = np.argmax(columns - rows)
    x = (columns[k] / pixels.shape[1] - 0.5) * picture.size["width"]
    y = (rows[k] / pixels.shape[0] - 0.5) * picture.size["height"]
    ActionChains(browser, 0).move_to_element_with_offset(picture, x, y).perform()
    tip = browser.find_element(By.ID, "tip").text
    assert tip.splitlines()[:2] == ["I25-4", "injector, group 25"]


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 690)])
def test_nothing_spills_over_a_phone_or_a_sheet_of_a4(browser, demanding, large, media, width):
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    try:
        for page in (demanding[1] / "report.html", large[1]):
            show(browser, page, width)
            assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
