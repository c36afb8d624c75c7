"""Make the manual's pictures again, by running its examples. Needs the `dev` extra and Chromium."""

import argparse
import contextlib
import io
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PIL import Image

import reservoir_opt as ro
from reservoir_opt.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from report.browser import show, start_chromium  # noqa: E402

PAGE_WIDTH = 1100
MARGIN = 16
COLOURS = 256  # a palette makes a file a third of the size

Pictures = dict[str, Image.Image]


def tutorial() -> Pictures:
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, language in (("wells.csv", "csv"), ("rock.grdecl", "text"), ("case.toml", "toml")):
        Path(name).write_text(re.findall(rf"```{language}\n(.*?)```", page, re.S)[0], "utf-8")
    app(["check", "case.toml"], standalone_mode=False)
    ro.optimize("case.toml", out="run")
    ro.resume("run", budget=400)
    ro.whatif("run", ro.InfillMap(cost=2e6), out="infill")
    answer, rates, maps = parts("run", "#answer", "#rates .pairs", "#field .maps > :nth-child(2)")
    return {
        "check": Image.open("check.png"),
        "report-answer": answer,
        "report-rates": rates,
        "report-maps": maps,
        "whatif-infill": Image.open("infill/whatif.png"),
    }


def what_if() -> Pictures:
    ro.optimize(ro.write_example("small", "field"), budget=40, out="run")
    changes = [{"shut": "I01-1"}, {"drill": {"x": 150, "y": 250}}, {"prices": {"oil_price": "-5%"}}]
    ro.whatif("run", changes, out="ranking")
    ro.whatif("run", ro.PriceTornado(swing=30), out="tornado")
    return {f"whatif-{name}": Image.open(f"{name}/whatif.png") for name in ("ranking", "tornado")}


def comparison() -> Pictures:
    case = ro.write_example("small", "field")
    runs = [
        ro.optimize(case, method=method, budget=60, seed=seed)
        for method in ("auto", "paper")
        for seed in (1, 2, 3)
    ]
    ro.compare_runs(runs, out="compare.png")
    return {"compare": Image.open("compare.png")}


def readme() -> Pictures:
    """The top of a report, with its first map beside it."""
    ro.optimize(ROOT / "cases" / "paper", method="auto", budget=100, out="run")
    answer, field = parts("run", "#answer", "#field .maps > :first-child")
    field = field.resize((field.width * answer.height // field.height, answer.height))
    both = Image.new("RGB", (answer.width + field.width, answer.height))
    both.paste(answer)
    both.paste(field, (answer.width, 0))
    return {"report": both}


def parts(run: str, *selectors: str) -> list[Image.Image]:
    """These elements of a run's report, as a browser shows them."""
    with tempfile.TemporaryDirectory() as profile, start_chromium(profile) as browser:
        page = Path(run, "report.html").resolve()
        show(browser, page, PAGE_WIDTH, height=8000)
        whole = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
        boxes = [browser.find_element("css selector", each).rect for each in selectors]
    pictures = []
    for box in boxes:
        part = whole.crop((box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]))
        framed = Image.new("RGB", (part.width + 2 * MARGIN, part.height + 2 * MARGIN), "white")
        framed.paste(part, (MARGIN, MARGIN))
        pictures.append(framed)
    return pictures


SETS: dict[str, Callable[[], Pictures]] = {
    make.__name__: make for make in (readme, tutorial, what_if, comparison)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SETS, default=list(SETS))
    for chosen in parser.parse_args().only:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for name, picture in SETS[chosen]().items():
                path = ROOT / "docs" / "images" / f"{name}.png"
                few = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
                few.save(path, optimize=True)
                print(f"Wrote {path}")


if __name__ == "__main__":
    main()
