import pytest
from guide.stand_in import StandIn

from simulators import catalog


@pytest.fixture
def flow(monkeypatch, no_report):
    """Only the simulators are exchanged. The search is the one that users run."""
    stand_in = StandIn()
    monkeypatch.setattr(catalog, "open_simulator", stand_in.open_simulator)
    monkeypatch.setattr("reservoir_opt.studies.optimize.program_versions", lambda *_: {})
    return stand_in
