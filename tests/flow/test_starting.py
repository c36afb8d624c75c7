"""Flow under a launcher, with files in its arguments, and in its current release."""

import json

import pytest
from flow.current_flow import current_flow
from flow.small_deck import GAS, WELLS, script, write_case

from reservoir_opt import InputError, SimulationError, check, load_case, simulate

NO_FLOW = 'program = "no-such-flow"\n'
SRUN = {"SLURM_NODELIST": "localhost", "SLURM_JOBID": "7", "SLURM_STEP_ID": "0"}


@pytest.mark.flow
@pytest.mark.parametrize(
    "variables",
    [SRUN | {"PMI_FD": "9", "PMIX_RANK": "3"}, {"FLUX_JOB_ID": "7", "JSM_JSRUN_PORT": "7"}],
)
def test_flow_starts_within_a_launchers_task(tmp_path, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    assert simulate(write_case(tmp_path)).water_injected == pytest.approx(40 * 60, rel=1e-4)


def test_a_wrapper_keeps_the_allocation_and_the_users_settings_but_no_rank(tmp_path, monkeypatch):
    kept = {"SLURM_JOBID", "SLURM_NODELIST", "OMPI_MCA_btl", "PMIX_MCA_gds"}
    dropped = {"SLURM_STEP_ID", "PMI_RANK", "PMIX_NAMESPACE", "OMPI_COMM_WORLD_RANK"}
    for name in kept | dropped:
        monkeypatch.setenv(name, "1")

    load_case(write_case(tmp_path, script(tmp_path, f"env > {tmp_path}/seen")))

    seen = {line.split("=")[0] for line in (tmp_path / "seen").read_text().splitlines()}
    assert seen & (kept | dropped) == kept


@pytest.mark.flow
def test_a_parameter_file_is_found_beside_the_case_and_counts_as_input(tmp_path, monkeypatch):
    folder = tmp_path / "my case"
    wrapper = script(folder, f'flow "$@" && cp CASE.PRT {tmp_path}')
    write_case(folder, f'{wrapper}\narguments = ["--parameter-file=tuned.ini"]')
    (folder / "tuned.ini").write_text("SolverMaxTimeStepInDays=17\nEnableAsyncEclOutput=true\n")
    monkeypatch.chdir(tmp_path)

    case = load_case("my case")
    simulate(case)

    printed = (tmp_path / "CASE.PRT").read_text()
    assert 'SolverMaxTimeStepInDays="17"' in printed and 'EnableAsyncEclOutput="true"' in printed
    assert folder / "tuned.ini" in case.sources
    (folder / "tuned.ini").unlink()  # as on a worker that does not share the disk
    (tmp_path / "CASE.PRT").unlink()
    simulate(case)
    assert 'SolverMaxTimeStepInDays="17"' in (tmp_path / "CASE.PRT").read_text()


def test_flow_gets_a_copy_of_the_file_that_a_parameter_file_names(tmp_path):
    (tmp_path / "my solver.json").write_text("{}")
    (tmp_path / "p.ini").write_text(f'LinearSolver="{tmp_path}/my solver.json"')
    wrapper = script(tmp_path, f"""cat $(cut -d '"' -f 2 *.ini) > {tmp_path}/seen""")
    case = load_case(write_case(tmp_path, f'{wrapper}\narguments = ["--parameter-file=p.ini"]'))
    assert tmp_path / "my solver.json" in case.sources
    for name in ("my solver.json", "seen"):
        (tmp_path / name).unlink()

    with pytest.raises(SimulationError):
        simulate(case)
    assert (tmp_path / "seen").read_text() == "{}"


def test_only_the_names_of_files_become_paths(tmp_path):
    for name in ("cpr", "solver.json", "true", "site.cfg"):
        (tmp_path / name).touch()
    same = ["--linear-solver=cpr", "--enable-opm-rst-file=true", "--tolerance-mb=1.0e-7", "-v"]
    files = ["--linear-solver={}solver.json", "--time-step-control-file-name={}cpr", "{}site.cfg"]
    given = json.dumps(same + [argument.format("") for argument in files])

    case = load_case(write_case(tmp_path, f"{NO_FLOW}arguments = {given}"))

    assert list(case.flow.arguments) == same + [a.format(f"{tmp_path}/") for a in files]


@pytest.mark.parametrize(
    ("arguments", "parameters", "message"),
    [
        (["--parameter-file=gone.ini"], "", 'arguments is "gone.ini", and there is no such file'),
        (["--linear-solver=gone.json"], "", '"gone.json", and there is no such file'),
        (["--parameter-file", "p.ini"], "", "--parameter-file has no file"),
        (["--output-dir=out"], "", "--output-dir=out would send"),
        (["--ecl-deck-file-name=B.DATA"], "", "would run another deck"),
        (["--input-skip-mode=300"], "", "would have no effect"),
        (["--enable-dry-run=true"], "", "no results"),
        (["--parameter-file=p.ini"], "# mine\nOutputDir = out", "p.ini, line 2: output-dir"),
        (["--parameter-file=p.ini"], 'LinearSolver="a b.json"', "line 1: .* look for a b.json"),
    ],
)
def test_an_argument_that_cannot_work_is_refused_by_name(tmp_path, arguments, parameters, message):
    (tmp_path / "p.ini").write_text(parameters)

    with pytest.raises(InputError, match=message):
        load_case(write_case(tmp_path, f"{NO_FLOW}arguments = {json.dumps(arguments)}"))


@pytest.mark.flow
@pytest.mark.current_flow
def test_the_current_release_maps_checks_and_simulates_a_deck_as_the_packaged_one(tmp_path):
    parts = GAS | {"grid": "MAPAXES\n 0 1000 0 900 100 900 /\n"}
    program = f'program = "{current_flow(tmp_path)}"'
    packaged = simulate(write_case(tmp_path / "packaged", **parts))

    checked = check(write_case(tmp_path / "current", program, **parts))
    current = simulate(checked.case)

    assert checked.warnings == packaged.case.warnings
    assert (checked.case.wells[1].x, checked.case.wells[1].y) == (350, 1025)
    assert current.oil == pytest.approx(packaged.oil, rel=0.01)
    wrong = WELLS.replace("OUT 2* 1 2", "OUT 2* 1 oops")
    with pytest.raises(InputError, match=r"refuses the deck.*SMALL.DATA line \d+"):
        check(write_case(tmp_path / "current", program, wells=wrong, **parts))
