import pytest
from guide.stand_in import StandIn

from reservoir_opt.evaluation import workers
from reservoir_opt.guide import effort
from simulators import catalog


@pytest.fixture
def flow(monkeypatch, no_report):
    stand_in, real = StandIn(), catalog.open_simulator

    def open_simulator(name, model, *rest):
        return stand_in.open(model) if name == "flow" else real(name, model, *rest)

    monkeypatch.setattr(catalog, "open_simulator", open_simulator)
    monkeypatch.setattr("reservoir_opt.studies.optimize.program_versions", lambda *_: {})
    monkeypatch.setattr(workers, "GRACE", 0)
    monkeypatch.setattr(effort, "_MOST_PER_RUN", 25)  # for the tests' time
    return stand_in
