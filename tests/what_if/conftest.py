import sys
from dataclasses import replace

import pytest
from pattern_fields import write_pattern_case

from reservoir_opt.case.load import load_case
from reservoir_opt.cli.app import main


@pytest.fixture(scope="session")
def case_file(tmp_path_factory):
    """Two sealed patterns, three periods of a year, discounted at 10%."""
    folder = tmp_path_factory.mktemp("field")
    path = write_pattern_case(folder, patterns=(2, 1), pattern_cells=9, periods=(365.25,) * 3)
    path.write_text(path.read_text().replace("discount_rate = 0.0", "discount_rate = 0.1"))
    return path


@pytest.fixture(scope="session")
def case(case_file):
    loaded = load_case(case_file)
    plan = [[rate, rate + 10, rate - 10] for rate in map(_usual_rate, loaded.wells)]
    return replace(loaded, initial_plan=loaded.initial_plan * 0 + plan)


def _usual_rate(well):
    return 90 if well.kind == "injector" else 40


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `reservoir-opt` in an empty folder, for its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["reservoir-opt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
