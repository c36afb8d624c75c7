"""The corrected guide agrees with what it was corrected by, and its gradient with its values."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from guide.stand_in import other_field
from runs.rig import tiny_case

from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.search.guided.correction import Corrected, Correction, Yardstick
from simulators.waterflood import Waterflood

SERIES = ("oil", "water_produced", "water_injected", "reservoir_pressure", "reservoir_volume")
CASE = tiny_case()
CASE = replace(
    CASE,
    economics=replace(CASE.economics, gas_price=(0.5,)),
    result_limits=(
        ResultLimit("pressure", True, (240.0, 240.0)),
        ResultLimit("voidage_replacement", False, (1.0, 1.0)),
    ),
)


def near(plan, spread, seed):
    return plan * np.random.default_rng(seed).uniform(1 - spread, 1 + spread, plan.shape)


def truth(plan):
    production = Waterflood(other_field(CASE.model)).run(plan)
    return replace(production, gas=80 * production.oil)


def corrected(plans):
    guide = Waterflood(CASE.model)
    guided = [guide.run(plan) for plan in plans]
    pairs = list(zip(guided, map(truth, plans), strict=True))
    yardstick = Yardstick(pairs, CASE.compartments())
    errors = np.array([yardstick.error(*pair) for pair in pairs])
    return Corrected(guide, Correction(guided, errors, yardstick))


PLANS = [near(CASE.initial_plan, 0.5, seed) for seed in range(4)]


def test_it_gives_each_wells_known_results_back():
    simulator = corrected(PLANS)
    for plan in PLANS:
        ours, true = simulator.run(plan), truth(plan)
        for name in (*SERIES, "gas"):
            expected = getattr(true, name)
            assert getattr(ours, name) == pytest.approx(expected, abs=1e-3 * expected.max())


def test_near_them_it_predicts_far_better_than_the_guide():
    plan = near(PLANS[-1], 0.1, seed=9)
    true = truth(plan).oil.sum(axis=1)
    before, after = (
        s.run(plan).oil.sum(axis=1) for s in (Waterflood(CASE.model), corrected(PLANS))
    )
    assert np.abs(after - true).sum() < 0.2 * np.abs(before - true).sum()


def test_moving_flow_to_the_wells_with_most_extra_oil_promises_little_more_than_it_gives():
    guide, plan = Waterflood(CASE.model), CASE.initial_plan.copy()
    simulator = corrected([plan])
    extra = (truth(plan).oil - guide.run(plan).oil).sum(axis=1)
    producers = np.array([well.kind == "producer" for well in CASE.wells])
    plan[producers & (extra < np.median(extra[producers]))] = 0.0
    assert simulator.run(plan).oil.sum() == pytest.approx(truth(plan).oil.sum(), rel=0.01)


def test_a_shut_well_gains_nothing_and_no_volume_is_negative():
    plan = PLANS[0].copy()
    plan[::3] = 0.0
    production = corrected(PLANS).run(plan)
    volumes = np.array([production.oil, production.water_produced, production.water_injected])
    assert volumes.min() == 0 and not volumes[:, ::3].any() and not production.gas[::3].any()


def test_a_trickle_gains_no_more_than_a_trickle():
    plan = PLANS[0].copy()
    plan[::3] = 0.01
    production = corrected(PLANS).run(plan)
    volumes = production.oil + production.water_produced + production.water_injected
    assert volumes[::3].sum(axis=1) == pytest.approx(0.01 * 730, rel=0.5)


def test_a_well_that_stalls_only_in_the_guide_gets_its_flow():
    true = truth(PLANS[0])
    flows = np.arange(len(CASE.wells))[:, None] != 8
    stalled = replace(true, oil=true.oil * flows, water_produced=true.water_produced * flows)
    yardstick = Yardstick([(stalled, true)], CASE.compartments())
    errors = yardstick.error(stalled, true)[None]
    correction = Correction([stalled], errors, yardstick)
    assert true.oil[8].all() and correction(stalled).oil == pytest.approx(true.oil)


def test_a_compartment_learns_nothing_from_anothers_targets():
    simulator, plan = corrected(PLANS), near(PLANS[0], 0.2, seed=5)
    first = CASE.compartments() == CASE.compartments()[0]
    moved = np.where(first[:, None], plan, PLANS[2])
    assert np.array_equal(simulator.run(plan).oil[first], simulator.run(moved).oil[first])


@pytest.mark.parametrize("name", SERIES)
def test_the_weights_for_the_adjoint_are_the_derivatives_of_the_corrected_figure(name):
    simulator, valuation = corrected(PLANS), Valuation(CASE)
    plan, random = near(PLANS[1], 0.3, seed=7), np.random.default_rng(1)
    multipliers = random.uniform(0, 1e5, valuation.limits.size)
    guided = simulator.guide.run(plan)
    move = getattr(guided, name) * random.normal(0, 1e-6, guided.oil.shape)

    def figure(sign):
        own = simulator.correction(replace(guided, **{name: getattr(guided, name) + sign * move}))
        return Forecast(CASE, plan, (own,)).npv + multipliers @ valuation.limits.margins(own)

    adjoint = SimpleNamespace(gradient=lambda _, weigh: (guided, weigh(guided)))
    weighing = valuation.weighing(1.0, multipliers)
    _, weights = Corrected(adjoint, simulator.correction).gradient(plan, weighing)
    slope = np.sum(getattr(weights, name) * move)
    assert slope == pytest.approx((figure(1) - figure(-1)) / 2, rel=1e-4)
