"""Matching, judged by a true field that the match never sees."""

import datetime
import shutil
from dataclasses import replace

import numpy as np
import pytest
from case.field_files import contents
from mature_fields import true_oil, write_mature_case

import reservoir_opt as ro
from reservoir_opt.matching import blind_test, page, smoother
from reservoir_opt.matching.blind_test import OilError
from reservoir_opt.matching.evidence import WHOLE_FIELD, Evidence
from reservoir_opt.matching.unknowns import Unknowns
from reservoir_opt.readers.production.observations import Observations
from simulators import catalog
from simulators.maps import RelPerm
from simulators.model import Production

SEED = 3
QUICK = {"members": 10, "realizations": 2, "workers": 1}


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    return folder, write_mature_case(folder, (1, 1), years=4, seed=SEED)


@pytest.fixture(scope="module")
def matched(known, tmp_path_factory):
    return ro.match(known[0], tmp_path_factory.mktemp("out"), members=40, realizations=5, workers=1)


@pytest.fixture
def short(known, tmp_path, monkeypatch):
    """Four months of it, and no pictures."""
    monkeypatch.setattr(page, "write", lambda *given: given[-1].touch())
    folder = shutil.copytree(known[0], tmp_path / "short")
    edit(folder, "[schedule]", "[schedule]\nstart = 2023-05-01")
    return folder


def edit(folder, old, new):
    text = (folder / "case.toml").read_text()
    assert old in text
    (folder / "case.toml").write_text(text.replace(old, new, 1))


def test_a_match_mends_the_forecast_of_the_true_field(known, matched):
    case = ro.load_case(known[0])
    oil = true_oil(known[1], case, case.initial_plan, SEED)[:, None]
    before, after = (
        OilError.of(ro.simulate(own, case.initial_plan).series("oil").sum(1, keepdims=True), oil)
        for own in (case, matched.case)
    )
    assert after.by_well < 0.15 and before.by_well > 0.3
    assert matched.after.by_well < 0.03 < matched.before.by_well
    assert matched.misfits[-1] < 1.5 and not matched.warnings
    blind = matched.blind_test
    assert blind.start == datetime.date(2026, 3, 1)
    assert blind.matched.by_well < blind.unmatched.by_well / 2
    assert matched.report.read_text(encoding="utf-8").count("data:image/png") == 7


def test_the_matched_case_differs_only_in_its_realizations(known, matched, tmp_path):
    moved = shutil.copytree(matched.case.parent, tmp_path / "moved")
    given, case = ro.load_case(known[0]), ro.load_case(moved)
    assert all(path.is_relative_to(moved) for path in case.sources)
    same = replace(case, realizations=given.realizations)
    np.testing.assert_equal(contents(same), contents(given))
    assert len({model.grid.permx.sum() for model in case.models}) == 5 and not case.warnings


def test_the_blind_test_does_not_see_the_end(known, short, tmp_path):
    edit(short, "2023-05-01", "2023-11-01")
    first = ro.match(short, tmp_path / "first", **QUICK)
    rows = [line.split(",") for line in (short / "production.csv").read_text().splitlines()]
    for row in rows[1:]:
        if row[1] >= "2023-09":  # half of the oil was water after all
            row[2:4] = map(str, (int(row[2]) / 2, int(row[3]) + int(row[2]) / 2))
    (short / "production.csv").write_text("\n".join(map(",".join, rows)))
    second = ro.match(short, tmp_path / "second", **QUICK)
    forecasts = (1 + found.blind_test.matched.field for found in (first, second))
    assert 2 * next(forecasts) == pytest.approx(next(forecasts))


def test_the_seed_decides_and_the_workers_do_not(short, cli):
    def run(out, *flags):
        status, result, _ = cli("match", short, "--out", out, "--members", 10, "--json", *flags)
        assert status == 0 and result["blind_test"] is None and result["simulations"] == 60
        return result["changes"]

    assert run("a", "--workers", 1) == run("b", "--workers", 3) != run("c", "--seed", 2)


def test_a_match_starts_from_the_cases_own_realizations_and_curves(short, tmp_path):
    (tmp_path / "kr.csv").write_text("sw,krw,kro\n0.1,0,1\n0.5,0.2,0.2\n0.75,0.5,0\n1,1,0\n")
    listed = '[[realizations]]\nrelperm.file = "../kr.csv"\n[[realizations]]\nthickness = 15\n'
    edit(short, "[optimizer]\nbudget = 600", f"{listed}[optimizer]\nbudget = 40")
    found = ro.match(short, tmp_path / "out", members=10, workers=1)
    models = ro.load_case(found.case).models
    kinds = [(m.grid.thickness.max(), m.initial_water_saturation.max()) for m in models]
    assert sorted(kinds) == [(12, 0.1)] * 5 + [(15, 0.2)] * 5
    assert ro.load_case(found.case).settings.budget == 250 and "raised" in found.warnings[-1]


def test_members_that_fail_are_left_out(short, tmp_path, monkeypatch):
    calls, real = [], catalog.replay

    def failing(*given):
        calls.append(1)
        if len(calls) in fails:
            raise ro.SimulationError("no convergence")
        return real(*given)

    monkeypatch.setattr(catalog, "replay", failing)
    fails = {5, 25}
    assert "2 simulations failed" in ro.match(short, tmp_path / "a", **QUICK).warnings[-1]
    fails = range(len(calls) + 2, 1000)
    with pytest.raises(ro.SimulationError, match="no convergence"):
        ro.match(short, tmp_path / "b", **QUICK)
    assert not list((tmp_path / "b").iterdir())


def test_what_cannot_be_matched_is_refused(short, matched, field, cli, tmp_path):
    before = (short / "case.toml").read_bytes()
    for words, message in (
        ((field.edit(), "--out", "new"), "no history"),
        ((ro.write_example("deck", tmp_path / "deck"), "--out", "new"), "names a deck"),
        ((matched.case, "--out", "new"), "matched already"),
        ((short, "--out", short), "already has case.toml"),
        ((short, "--out", short / "wells.csv"), "Cannot write"),
        ((short, "--out", "new", "--realizations", 101), "from 1 to 100 realizations"),
    ):
        status, _, error = cli("match", *words)
        assert status == 2 and message in error
    assert (short / "case.toml").read_bytes() == before and not (tmp_path / "new").exists()


def test_a_realization_multiplies_the_maps(field):
    field.write("times.csv", "2,2,2,2\n1,1,1,1\n3,3,3,0\n")
    own = '[[realizations]]\nmultipliers = { permeability = "times.csv", porosity = 0.5 }\n'
    plain, grid = field.load().model.grid, field.load(add=own).model.grid
    np.testing.assert_allclose(grid.permy, plain.permx * [[2], [1], [3]])
    np.testing.assert_allclose(grid.porosity[grid.active], 0.1)
    assert "above 1" in field.refusal(add=own.replace("0.5", "6"))
    for text, message in (("2,2\n1,1\n", "3 rows of 4"), ("0,1,1,1\n" * 3, "no multiplier")):
        field.write("times.csv", text)
        assert message in field.refusal(add=own)


@pytest.mark.parametrize("pull", [-50.0, 50.0])
@pytest.mark.parametrize("residual", [0.7, 1.0])
def test_no_history_can_pull_a_model_out_of_range(field, pull, residual):
    curves = RelPerm(np.array([0.2, 0.5, residual]), np.array([0, 0.3, 1]), np.array([1, 0.2, 0]))
    unknowns = Unknowns([replace(field.load().model, relperm=curves)], np.zeros(2, int), [0, 1])
    change = unknowns.adjustment(np.full_like(unknowns.draw(np.random.default_rng(1)), pull), 0)
    assert (0.2 * change.porosity).max() <= 0.5 and np.abs(np.log(change.permeability)).max() < 5.5
    new = change.relperm
    assert new.sw[0] == 0.2 and new.sw[-1] <= 1 and np.diff(new.sw).min() > 0
    assert new.krw[0] == new.kro[-1] == 0 and new.krw.max() <= 1
    assert np.diff(new.krw).min() >= 0 >= np.diff(new.kro).max()


def test_the_smoother_gives_the_bayesian_answer_to_a_linear_problem(field):
    """One reading of 2 ± 0.5 of a standard normal gives 1.6 ± √0.2."""
    random = np.random.default_rng(1)
    unknowns = Unknowns([field.load().model], np.zeros(400, int), [0])
    ensemble, wells = unknowns.draw(random), np.array([WHOLE_FIELD])
    for inflation in smoother.inflations(4):
        misses = (ensemble[-1:].astype(float) - 2) / 0.5
        ensemble = smoother.update(ensemble, misses, wells, unknowns, inflation, random)
    assert ensemble[-1].mean() == pytest.approx(1.6, abs=0.08)
    assert ensemble[-1].std() == pytest.approx(0.2**0.5, rel=0.12)
    assert ensemble[: len(unknowns.places)].std() == pytest.approx(1, rel=0.1)


def test_a_drift_of_all_pressures_counts_less_than_one_wells_miss():
    ones, edges = np.ones((4, 12)), 30.0 * np.arange(13)
    surveys = np.where(np.eye(4, 12) > 0, 190.0, np.nan)
    series = (100 * ones, ones, 0 * ones, ones, 150 * ones, surveys)
    evidence = Evidence(Observations(tuple("ABCD"), datetime.date(2020, 1, 1), edges, *series), 200)

    def misfit(bhp, pressure=190):
        run = Production(*series[:3], bhp * ones, reservoir_pressure=pressure * ones)
        return np.linalg.norm(evidence.misses(run))

    assert misfit(150) == 0 < misfit(150, 180)
    assert 0 < misfit(155) < misfit(np.array([[155], [150], [150], [150]])) / 5


@pytest.mark.parametrize("b", [0.001, 0.5, 1.0])
def test_the_decline_curve_continues_an_arps_curve(b):
    edges = 30.0 * np.arange(51)
    oil = 3000 * (1 + b * 2e-3 * (edges[None, 1:] - 15)) ** (-1 / b)
    oil[0, [30, 44]] = 0
    unknown = np.full(oil.shape, np.nan)
    observed = Observations(("P",), datetime.date(2020, 1, 1), edges, oil, oil, oil, *[unknown] * 2)
    assert blind_test.first_held_back(observed) == 40
    np.testing.assert_allclose(blind_test.decline(observed, 40)[0, 40:], oil[0, 40:], rtol=1e-6)
