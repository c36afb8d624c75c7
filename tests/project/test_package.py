"""What a user installs."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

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
    for name in ("small", "paper", "deck"):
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
