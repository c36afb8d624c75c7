import shutil
from dataclasses import replace

import pytest

from reservoir_opt.case.examples import write_example
from reservoir_opt.case.load import load_case
from reservoir_opt.errors import InputError
from reservoir_opt.studies.inputs import has_new_inputs
from reservoir_opt.studies.optimize import optimize
from reservoir_opt.studies.simulate import simulate
from reservoir_opt.what_if import whatif

pytestmark = pytest.mark.flow


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own") / "deck"
    write_example("deck", folder)
    return load_case(folder)


def first(case, kind):
    return next(well.name for well in case.wells if well.kind == kind)


def test_the_simulators_agree_on_a_field_with_new_wells(case):
    scenario = {
        "shut": "I02-1",
        "convert": {"well": "P01-5", "from_period": 2},
        "drill": {"i": 3, "j": 5, "from_period": 3},
    }
    ours, flows = (whatif(case, scenario, simulator=s).scenarios[0] for s in ("builtin", "flow"))
    assert flows.held.npv_change == pytest.approx(ours.held.npv_change, rel=0.05)


def test_a_deck_shuts_any_well_and_limits_a_controlled_one(deck):
    producer, injector = first(deck, "producer"), first(deck, "injector")
    shut = {"shut": {"well": producer, "from_period": 2}}
    study = whatif(deck, [shut, {"bhp_limit": {"well": injector, "value": 205}}])
    assert study.scenarios[0].npv == simulate(deck, {producer: [float("nan"), 0]}).npv
    assert study.scenarios[0].held.most_affected[producer] < 0
    assert study.scenarios[1].held.water_injected_change < 0


def test_a_deck_says_what_it_cannot_do(deck):
    producer = first(deck, "producer")
    with pytest.raises(InputError, match=r"Control it in the case file, under \[wells.producers"):
        whatif(deck, {"target": {"well": producer, "value": 50}})


def test_a_runs_best_plan_runs_again_only_if_its_result_may_differ(tmp_path):
    write_example("deck", tmp_path)
    run = optimize(tmp_path, budget=1, guide="none", workers=1)
    shut = {"shut": first(run.case, "producer")}
    stored = whatif(run, shut, workers=1)
    upgraded = whatif(replace(run, versions={**run.versions, "flow": "2019.04"}), shut, workers=1)
    with run.case.model.deck_path.open("a") as deck:
        deck.write("-- edited\n")
    edited = whatif(run, shut, workers=1)

    assert [study.simulations for study in (stored, upgraded, edited)] == [1, 2, 2]
    assert stored.scenarios[0].held == edited.scenarios[0].held


def test_behind_a_wrapper_a_runs_best_plan_runs_again(tmp_path):
    path, wrapper = write_example("deck", tmp_path), tmp_path / "wrapper.sh"
    wrapper.write_text(f'#!/bin/sh\nexec {shutil.which("flow")} "$@"\n')
    wrapper.chmod(0o755)
    path.write_text(path.read_text().replace('name = "flow"', 'program = "./wrapper.sh"'))
    run = optimize(path, budget=1, simulator="flow", guide="none", workers=1)
    assert whatif(run, {"shut": first(run.case, "producer")}, workers=1).simulations == 2


def test_controls_that_a_well_takes_from_the_plans_file_are_a_new_input(tmp_path):
    write_example("deck", tmp_path)
    deck, controls = tmp_path / "TERRACE.DATA", tmp_path / "CONTROLS.SCH"
    deck.write_text(deck.read_text().replace("'PROD*' 'OPEN'", "'PROD1' 'OPEN'"))
    case = load_case(tmp_path)
    controls.write_text("WCONINJE\n 'INJ1' 'WATER' 'OPEN' 'RATE' 50 /\n/\n")
    assert not has_new_inputs(case)  # the plan takes its place
    controls.write_text("WCONPROD\n 'PROD2' 'OPEN' 'BHP' 5* 190 /\n/\n")
    assert has_new_inputs(case)
    assert not has_new_inputs(load_case(tmp_path))
