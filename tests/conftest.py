import atexit
import importlib.metadata
import json
import os
import shutil
import sys
import tempfile
from dataclasses import replace

import pytest
from case.field_files import FieldFiles, contents
from hypothesis import settings
from pattern_fields import write_pattern_case
from runs.rig import TINY, Spy

from reservoir_opt.cli.app import main
from reservoir_opt.evaluation import workers
from reservoir_opt.report import write
from reservoir_opt.studies import session
from simulators.catalog import TRAITS

# Decks that Flow built for one session must not stand in for it in the next.
_CACHE = tempfile.TemporaryDirectory(prefix="reservoir-opt-tests-")
os.environ["RESERVOIR_OPT_CACHE"] = _CACHE.name
atexit.register(_CACHE.cleanup)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")

TOOLS = {
    "flow": ("flow", "apt-get install --no-install-recommends libopm-simulators-bin"),
    "browser": ("chromedriver", "apt-get install chromium chromium-driver"),
}


def pytest_runtest_setup(item):
    leave_out = pytest.fail if os.environ.get("CI") else pytest.skip
    if item.get_closest_marker("current_flow") and not any(
        importlib.metadata.distributions(name="opm-simulators")
    ):
        leave_out(f"{item.nodeid} needs the wheel opm-simulators, which is for Linux on x86-64")
    for marker, (program, remedy) in TOOLS.items():
        if item.get_closest_marker(marker) and not shutil.which(program):
            leave_out(f"{item.nodeid} needs `{program}`: {remedy}")


@pytest.fixture
def spy(monkeypatch, tmp_path):
    spy, real = Spy(tmp_path / "simulations.txt"), workers.open_simulators

    def open_spied(case, threads):
        return [spy.watch(simulator, k) for k, simulator in enumerate(real(case, threads))]

    monkeypatch.setattr(workers, "open_simulators", open_spied)
    monkeypatch.setattr(session, "simulate_baselines", lambda *_: None)  # it counts the search's
    monkeypatch.setattr("reservoir_opt.studies.optimize.kept_for_baselines", lambda case: 0)
    return spy


@pytest.fixture
def no_gradients(monkeypatch):
    """The built-in simulator stands in for one that has none."""
    monkeypatch.setitem(TRAITS, "builtin", replace(TRAITS["builtin"], gradients=False))


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than a tiny run does."""
    monkeypatch.setattr(write, "write_outputs", lambda run, folder: None)


@pytest.fixture
def case_file(tmp_path):
    return write_pattern_case(tmp_path / "case", **TINY)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command in `tmp_path`. Gives its status, its output (parsed if JSON) and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["reservoir-opt", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out) if "--json" in words and out else out, err

    return run


@pytest.fixture
def field(tmp_path):
    return FieldFiles(tmp_path)


@pytest.fixture
def clean(field):
    """What the field's clean files give."""
    return contents(field.load())


def pytest_addoption(parser):
    parser.addoption("--schedules", type=int, default=4, help="random schedules to run on Flow")
    parser.addoption("--decks", type=int, default=4, help="random decks to run on both simulators")
