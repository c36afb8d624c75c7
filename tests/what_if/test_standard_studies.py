import pytest

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.studies.optimize import optimize
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import InfillMap, PriceTornado, WellWorth, whatif


def test_each_wells_worth_equals_shutting_it_and_compartments_share_simulations(case):
    study = whatif(case, WellWorth())
    npvs = [simulate(case, {well.name: 0}).npv for well in case.wells]
    assert [scenario.npv for scenario in study.scenarios] == npvs
    assert [scenario.npv for scenario in study.ranked] == sorted(npvs)
    assert study.simulations == 1 + 13


def test_a_well_that_the_plan_shuts_is_worth_nothing(case):
    result = whatif(case, WellWorth(), plan={"I01-1": 0}).scenarios[0]
    assert (result.name, result.held.npv_change) == ("shut I01-1", 0)
    assert result.notes


def test_the_tornado_of_a_run_simulates_nothing(case, monkeypatch):
    run = optimize(case, method="paper", budget=2)
    monkeypatch.delattr(Workers, "simulate")
    study = whatif(run, PriceTornado(swing=10))
    changes = {scenario.name: scenario.held.npv_change for scenario in study.scenarios}
    assert (study.base_npv, study.simulations, len(changes)) == (run.npv, 0, 8)
    # The NPV is linear in the three prices, so raising them all raises it in proportion.
    prices = ("oil_price", "water_production_cost", "water_injection_cost")
    assert sum(changes[f"{key} +10%"] for key in prices) == pytest.approx(0.1 * run.npv)
    assert changes["discount_rate +10%"] < 0 < changes["discount_rate -10%"]


def test_the_infill_lattice_covers_the_reservoir_but_no_well(case):
    grid = case.model.grid
    study = whatif(case, InfillMap(spacing=3 * grid.dx, cost=1e6))
    cells = {(int(s.position[0] // grid.dx), int(s.position[1] // grid.dy)) for s in study.ranked}
    assert len(cells) == len(study.scenarios) == 6 * 3
    assert not cells & {(well.i, well.j) for well in case.wells}
    x, y = study.ranked[0].position
    alone = whatif(case, {"drill": {"x": x, "y": y, "cost": 1e6}}).scenarios[0]
    assert alone.npv == max(scenario.npv for scenario in study.scenarios)


def test_candidates_come_from_a_table_as_people_save_it(case, tmp_path):
    table = tmp_path / "sites.csv"
    table.write_text("Sites\n\nName;X (m);Y (m)\n007;140,5;250\n", encoding="utf-8-sig")
    (result,) = whatif(case, InfillMap(type="injector", candidates=table)).scenarios
    assert (result.name, result.position) == ("drill 007 at (140.5, 250)", (140.5, 250))
    assert result.held.most_affected["007"] < 0

    table.write_text("Surface X,Surface Y,Bottom hole X,Bottom hole Y\n-900,5,140,250\n700,250,,\n")
    found = whatif(case, InfillMap(candidates=table)).scenarios
    assert sorted(result.position for result in found) == [(140, 250), (700, 250)]

    table.write_text("i,j\n3,3\n10,3\n")
    with pytest.raises(InputError, match=r"sites.csv, line 3: cell \(10, 3\) is not reservoir"):
        whatif(case, InfillMap(candidates=table))


@pytest.mark.parametrize(
    "study", [PriceTornado(swing=0), InfillMap(spacing=-1), InfillMap(candidates=[])]
)
def test_senseless_settings_are_refused(case, study):
    with pytest.raises(InputError, match="Give"):
        whatif(case, study)
