"""The examples, keys and limits in the two pages on input."""

import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from reservoir_opt.case import schema
from reservoir_opt.case.groups import groups_of, read_groups
from reservoir_opt.case.load import load_case
from reservoir_opt.case.plans import read_plan
from reservoir_opt.readers import size_limits

DOCS = Path(__file__).parents[2] / "docs"
CASE_PAGE = (DOCS / "case-file.md").read_text(encoding="utf-8")
FILES_PAGE = "".join((DOCS / p).read_text(encoding="utf-8") for p in ("maps.md", "input-files.md"))
BASE, *ADDITIONS = re.findall(r"```toml\n(.*?)```", CASE_PAGE, re.S)


@pytest.fixture
def load(tmp_path):
    for name, text in re.findall(r"(?m)^`(\w+\.\w+)`.*\n\n```\w+\n([^`]*)```", FILES_PAGE):
        (tmp_path / name).write_text(text)

    def loaded(text):
        (tmp_path / "case.toml").write_text(text)
        return load_case(tmp_path)

    return loaded


def test_the_case_with_all_its_additions(load, tmp_path):
    case = load("\n".join([BASE, *ADDITIONS]))
    assert (len(case.caps), len(case.realizations), case.settings.budget) == (2, 2, 500)
    assert (case.upper[0, 0], case.wells[1].skin, case.model.grid.multx.min()) == (250, -1.5, 0.1)
    assert case.warnings == ()
    assert read_plan(tmp_path / "plan.csv", case)[:, 1].tolist() == [120, 0, 120]
    assert groups_of(read_groups(tmp_path / "groups.csv", case)) == ((0, 2), (1,))


def test_the_case_with_every_table_and_map(load):
    maps, *_ = re.findall(r"```toml\n(.*?)```", FILES_PAGE, re.S)
    text = re.sub(
        r"permeability = .*\nporosity = .*\n", maps + 'faults_file = "faults.csv"\n', BASE
    )
    text = re.sub(r"(?s)swc.*no = 2.0", 'file = "relperm.csv"', text)
    case = load(re.sub(r"(?s)oil_price.*", 'file = "prices.csv"', text))
    grid = case.model.grid
    assert (grid.permx[:, 0].tolist(), grid.porosity[0, 0]) == ([100, 200, 300], 0.21)
    assert (grid.multx.min(), case.model.relperm.krw[1]) == (0.1, 0.15)
    assert case.economics.days == (0, 546)


def test_every_key_is_described():
    sections = [
        s for s in vars(schema).values() if isinstance(s, type) and issubclass(s, BaseModel)
    ]
    keys = {key for section in sections for key in section.model_fields} - {"value"}
    quoted = " ".join(re.findall(r"`([^`\n]+)`", CASE_PAGE + FILES_PAGE))
    assert keys <= set(re.findall(r"\w+", quoted))


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+) \|", FILES_PAGE.partition("## Size limits")[2])
    real = [f"{limit:,}" for name, limit in vars(size_limits).items() if name.startswith("MAX_")]
    assert sorted(stated) == sorted(real)
