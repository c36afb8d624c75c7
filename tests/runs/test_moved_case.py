"""A run goes on without its case, whatever kinds of file that named."""

import shutil
from dataclasses import replace

import pytest
from case.field_files import COREY, PLAN, FieldFiles, in_grid
from flow.small_deck import script, write_case
from runs.rig import same_history

from reservoir_opt import InputError, load_case, load_run, optimize, resume, whatif

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    return tmp_path / "case"


@pytest.fixture
def case_of_many_files(folder):
    field = FieldFiles(folder)
    field.write("groups.csv", "well,group\n007,a\nP-1,a\nP-2,b\n")
    field.write("start.csv", PLAN)
    field.write("prices.csv", "day,oil_price\n0,400\n500,300\n")
    field.write("curves.csv", "sw,krw,kro\n0.2,0,0.9\n0.5,0.2,0.2\n0.8,0.6,0\n")
    field.write("faults.csv", "name,x,y,multiplier\nF,200,0,0.1\nF,200,200,0.1\n")
    field.write("other.csv", "50,50,50,50\n50,50,50,50\n50,50,50,0\n")
    return field.edit(
        (COREY, 'file = "curves.csv"\n'),
        in_grid('faults_file = "faults.csv"'),
        ("oil_price = 400", 'file = "prices.csv"'),
        ('"wells.csv"', '"wells.csv"\ninitial_plan = "start.csv"'),
        add='[optimizer]\ngrouping = "groups.csv"\n'
        '[[realizations]]\n[[realizations]]\npermeability = "other.csv"\n',
    )


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_case_from_maps_is_not_needed_again(case_of_many_files, folder, tmp_path, method):
    for name in ("run", "twin"):
        optimize(case_of_many_files, method=method, budget=2, out=tmp_path / name)
    expected = resume(tmp_path / "twin", budget=60)
    folder.rename(tmp_path / "elsewhere")

    run = resume(tmp_path / "run", budget=60)

    assert same_history(run, expected) and run.groups == expected.groups
    study = whatif(
        tmp_path / "run" / "run.h5", {"prices": {"discount_rate": 0.1}}, reoptimize=True, budget=8
    )
    assert study.scenarios[0].reoptimized


def test_an_older_run_takes_its_groups_from_its_journal(case_of_many_files, folder, tmp_path):
    older = replace(load_case(case_of_many_files), file_groups=None)
    optimize(older, method="paper", budget=10, out=tmp_path / "run")
    shutil.rmtree(folder)
    assert resume(tmp_path / "run", budget=20).groups == (("007", "P-1"), ("P-2",))


@pytest.mark.flow
def test_flows_own_files_are_held_and_a_wrapper_moves_with_the_case(folder, tmp_path):
    field = FieldFiles(folder)
    field.write("flow.ini", "SolverMaxTimeStepInDays=17\n")
    wrapper = script(folder, f'flow "$@" && cp CASE.PRT {tmp_path}')
    keys = f'[simulator]\n{wrapper}\narguments = ["--parameter-file=flow.ini"]'
    optimize(field.edit(("[365, 730]", "[30, 30]"), add=keys), budget=1, out=folder / "run")
    moved = folder.rename(tmp_path / "elsewhere")
    (moved / "flow.ini").unlink()

    assert resume(moved / "run", verify="flow").verification
    assert 'SolverMaxTimeStepInDays="17"' in (tmp_path / "CASE.PRT").read_text()


@pytest.mark.flow
def test_a_deck_is_needed_only_by_flow(folder, tmp_path):
    write_case(folder, grid="INCLUDE\n 'K.INC' /\n")
    (folder / "K.INC").write_text("PERMX\n 24*80 /\n")
    optimize(folder, simulator="builtin", budget=1, out=tmp_path / "run")
    (folder / "case.toml").unlink()
    (folder / "K.INC").rename(folder / "K.OLD")

    with pytest.raises(InputError, match=r"K\.INC has gone.*Flow reads it"):
        resume(tmp_path / "run", budget=9, verify="flow")
    assert load_run(tmp_path / "run").budgets == (1,)
    assert resume(tmp_path / "run", budget=2).simulations == 2
    (folder / "K.OLD").rename(folder / "K.INC")
    assert resume(tmp_path / "run", verify="flow").verification
