"""Every command on a deck, with the built-in simulator."""

import numpy as np
import pytest
from cells.decks import INJECTORS, PRODUCERS, permeability, write_deck
from runs.rig import same_history

from reservoir_opt.case.examples import write_example
from reservoir_opt.studies.optimize import optimize, resume
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import InfillMap, whatif
from simulators.waterflood import Waterflood

pytestmark = pytest.mark.flow

BUILTIN = ("--simulator", "builtin", "--json")
TWO_BLOCKS = {
    "runspec": "FAULTDIM\n1 /\n",
    "grid": "FAULTS\nF 4 4 1 4 1 4 X /\n/\nMULTFLT\nF 0 /\n/\n",
    "control": INJECTORS + PRODUCERS,
}


@pytest.fixture
def without_flow(monkeypatch, tmp_path):
    """Call it to take Flow away, and the models that it has built."""

    def remove():
        monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
        monkeypatch.setenv("RESERVOIR_OPT_CACHE", str(tmp_path / "nothing"))

    return remove


def forget_results(run):
    Waterflood(run.case.model).prepare()


def test_the_example_from_check_to_export(cli, tmp_path):
    case = write_example("deck", tmp_path / "case")
    checked, first = cli("check", case, *BUILTIN)[1], cli("simulate", case, *BUILTIN)[1]
    assert checked["initial_npv"] == first["npv"]
    assert first["npv"] == pytest.approx(cli("simulate", case, "--json")[1]["npv"], rel=0.01)

    best = cli("optimize", case, "--budget", 30, "--verify", "flow", "--out", "run", *BUILTIN)[1]
    assert best["npv"] > 1.1 * first["npv"]
    assert best["verification"]["npv"] == pytest.approx(best["npv"], rel=0.01)
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8").lower()
    assert "cross-section" in page and "remaining oil" in page
    assert cli("export", "run")[0] == 0
    assert "WCONINJE" in (tmp_path / "run" / "export" / "PLAN.SCH").read_text()


@pytest.mark.parametrize("grouping", ["tspdg", "response"])
def test_grouping_finds_the_fault_blocks(cli, tmp_path, grouping):
    found = cli("group", write_deck(tmp_path, **TWO_BLOCKS), "--grouping", grouping, *BUILTIN)[1]
    assert sorted(map(sorted, found["groups"])) == [["I1", "P1"], ["I2", "P2"]]


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_run_is_the_same_for_any_workers_and_resumes_without_flow(
    tmp_path, method, no_report, without_flow
):
    case = write_deck(tmp_path / "case", **TWO_BLOCKS)
    settings = {"simulator": "builtin", "method": method, "budget": 60}
    whole = optimize(case, workers=1, **settings)
    forget_results(whole)
    assert same_history(optimize(case, workers=3, **settings), whole)

    def interrupt(now):
        if now.simulations >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(case, out=tmp_path / "run", progress=interrupt, **settings)
    without_flow()
    forget_results(whole)
    resumed = resume(tmp_path / "run")
    assert same_history(resumed, whole) and np.array_equal(resumed.plan, whole.plan)
    study = whatif(tmp_path / "run", [{"convert": "P1"}, {"drill": {"i": 2, "j": 2}}])
    assert [scenario.held.npv_change != 0 for scenario in study.scenarios] == [True, True]


def test_each_realization_gets_its_own_cells(tmp_path):
    tables = '[[realizations]]\n[[realizations]]\nfiles = { "PERMX.INC" = "OTHER.INC" }\n'
    case = write_deck(tmp_path / "both", tables=tables)
    case.with_name("OTHER.INC").write_text(permeability(1))
    drill = {"drill": {"i": 2, "j": 2}}
    alone = [write_deck(tmp_path / str(seed), seed) for seed in (0, 1)]
    npvs = [simulate(one, simulator="builtin").npv for one in alone]
    assert npvs[0] != pytest.approx(npvs[1], rel=0.01)
    assert simulate(case, simulator="builtin").npv == pytest.approx(np.mean(npvs))
    *each, mean = (
        whatif(one, drill, simulator="builtin").scenarios[0].held.npv_change
        for one in (*alone, case)
    )
    assert mean == pytest.approx(np.mean(each))
    assert optimize(case, simulator="builtin", budget=40).npv > np.mean(npvs)


def test_the_infill_maps_best_place_pays_on_flow_too(tmp_path):
    case = write_deck(tmp_path, periods="periods = [500]\nreport_step = 10")
    ours = whatif(case, InfillMap(spacing=100), simulator="builtin")
    best = max(ours.scenarios, key=lambda scenario: scenario.held.npv_change)
    x, y = best.position
    flows = whatif(case, {"drill": {"x": x, "y": y}})
    assert best.held.npv_change == pytest.approx(flows.scenarios[0].held.npv_change, rel=0.05)
