import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from report.samples import sample_case

from reservoir_opt.errors import InputError
from reservoir_opt.limits.results import ResultLimit
from reservoir_opt.report.maps.infill import filled
from reservoir_opt.what_if import InfillMap, whatif
from reservoir_opt.what_if.infill_places import open_ground, usual_clearance


def gap(case, scenario):
    return min(math.dist(scenario.position, (well.x, well.y)) for well in case.wells)


def has_star(folder):
    gold = np.abs(imread(folder / "whatif.png")[..., :3] - (1, 215 / 255, 0)).max(axis=2) < 0.01
    return gold.any()


def test_the_usual_clearance_is_a_third_of_the_wells_spacing():
    # Neighbours lie 141 m apart, and 13 wells spread evenly over 500 m by 500 m would lie 139.
    assert usual_clearance(sample_case()) == 46


def test_places_keep_the_clearance_and_the_best_is_starred(case, tmp_path):
    clearance = 1.5 * case.model.grid.dx
    study = whatif(
        case, InfillMap(spacing=3 * case.model.grid.dx, clearance=clearance), out=tmp_path
    )
    assert min(gap(case, scenario) for scenario in study.scenarios) >= clearance
    assert study.ranked[0].held.npv_change > 0
    assert study.verdict.startswith(
        "A new producer at ({:g}, {:g})".format(*study.ranked[0].position)
    )
    assert "before any cost of drilling" in study.verdict
    assert has_star(tmp_path)


def test_where_nothing_pays_the_command_says_so_and_stars_nothing(case, cli, tmp_path):
    flags = "--infill-map", "--spacing", 5 * case.model.grid.dx, "--cost", 1e9, "--workers", 1
    status, out, _ = cli("whatif", case.path, *flags, "--out", "map")
    assert status == 0
    assert "No new producer pays" in out
    assert not has_star(tmp_path / "map")


def test_the_users_own_places_keep_a_clearance_only_if_given_one(case):
    well, step = case.wells[0], case.model.grid.dx
    places = [(well.x + 0.2 * step, well.y), (well.x + step, well.y)]
    assert len(whatif(case, InfillMap(candidates=places)).scenarios) == 2
    study = whatif(case, InfillMap(candidates=places, clearance=0.5 * step))
    assert [scenario.position for scenario in study.scenarios] == places[1:]
    assert "1 of 2 candidates" in study.warnings[-1]


@pytest.mark.parametrize(
    "study",
    [
        InfillMap(clearance=-1),
        InfillMap(clearance=math.nan),
        InfillMap(clearance=1e6),
        InfillMap(clearance=1e6, candidates=[(140, 250)]),
    ],
)
def test_a_clearance_that_leaves_no_place_is_refused(case, study):
    with pytest.raises(InputError, match=r"clearance.*Give|Give a smaller clearance"):
        whatif(case, study)


def test_the_map_is_filled_from_the_nearest_place_but_never_across_a_barrier():
    case = sample_case((3, 1))  # columns 25 and 51 are barriers
    ground = open_ground(case, 50.0)
    places = np.array([(10.0, 130.0), (330.0, 250.0), (530.0, 130.0)])
    values = filled(case, places, np.array([1.0, 2.0, 3.0]), ground)
    assert (values[6, 1], values[6, 24], values[6, 50]) == (1, 2, 3)
    assert np.array_equal(np.isfinite(values[:, :51]), ground[:, :51])
    assert np.isnan(values[:, 51:]).all()


def test_the_verdict_says_if_the_best_place_breaks_a_limit(case):
    best = whatif(case, InfillMap(spacing=3 * case.model.grid.dx)).ranked[0]
    study = InfillMap(candidates=[best.position])
    assert "limit" not in whatif(case, study).verdict
    capped = replace(case, result_limits=(ResultLimit("oil_production", False, (1.0,) * 3),))
    result = whatif(capped, study)
    assert "breaks a limit" in result.verdict
    assert "oil production of the field" in result.scenarios[0].held.breaches[0]
