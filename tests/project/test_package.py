"""What a user installs."""

import json
import os
import pkgutil
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from pathlib import Path

import pytest

import reservoir_opt

ROOT = Path(__file__).parents[2]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_the_wheel_works_outside_the_checkout(tmp_path):
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import simulators; print(simulators.__file__)", **outside)
    assert (site / "reservoir_opt/report/templates/page.html").is_file()
    for name in ("small", "paper", "deck", "mature"):
        python("-m", "reservoir_opt", "example", name, name, **outside)
    output = python("-m", "reservoir_opt", "check", "paper", "--no-time", "--json", **outside)
    assert json.loads(output)["wells"] == 325


def modules_after(code):
    return set(python("-c", f"import sys; {code}; print(*sys.modules)").split())


def test_the_command_line_starts_without_heavy_imports():
    heavy = {"numpy", "numba", "scipy", "pydantic", "matplotlib", "h5py"}
    assert not heavy & modules_after("import reservoir_opt.cli.app")


def test_simulate_loads_only_what_it_needs():
    case = str(ROOT / "cases" / "small")
    loaded = modules_after(f"import reservoir_opt; reservoir_opt.simulate({case!r})")
    assert "numba" in loaded
    assert not {"matplotlib", "h5py", "openpyxl", "distributed", "cma", "shapely", "opm"} & loaded


@pytest.mark.parametrize("theirs", ["simulators.py", "simulators/__init__.py"])
@pytest.mark.parametrize(
    "words",
    [("-c", "import reservoir_opt as ro; ro.load_case"), ("-m", "reservoir_opt", "check", ".")],
)
def test_a_users_module_that_hides_ours_is_named(tmp_path, theirs, words):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    with pytest.raises(subprocess.CalledProcessError) as failure:
        python(*words, cwd=tmp_path)
    last = failure.value.stderr.splitlines()[-1]
    assert str(tmp_path / "simulators") in last and "Rename it" in last


def test_no_submodule_hides_a_public_name():
    """Importing a submodule sets the attribute of its name."""
    modules = {module.name for module in pkgutil.iter_modules(reservoir_opt.__path__)}
    assert not modules & set(reservoir_opt.__all__)


def test_each_class_name_has_one_meaning():
    homes = defaultdict(list)
    for path in [*ROOT.glob("reservoir_opt/**/*.py"), *ROOT.glob("simulators/**/*.py")]:
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(encoding="utf-8"), re.M):
            homes[name].append(str(path.relative_to(ROOT)))
    assert homes["Case"] == ["reservoir_opt/case/case.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
