import numpy as np
import pytest

from reservoir_opt.search.ccfr.cmaes import CMAES
from reservoir_opt.search.ccfr.sansde import SaNSDE

both = pytest.mark.parametrize("kind", [SaNSDE, CMAES])


def make(kind, size=4, seed=0, **options):
    upper = np.full(size, 5.0)
    options = options if kind is SaNSDE else {}  # CMA-ES sizes its own population
    return kind(-upper, upper, np.full(size, 3.0), seed=seed, **options)


def drive(optimizer, cost, generations):
    """Every point asked for, and its cost."""
    points, costs = [], []
    for _ in range(generations):
        points.append(optimizer.ask())
        costs.append(cost(points[-1]))
        optimizer.tell(costs[-1])
    return np.vstack(points), np.concatenate(costs)


def sphere(points):
    return np.sum((points - 1) ** 2, axis=1)


@both
@pytest.mark.parametrize("size", [1, 4])
def test_a_minimum_is_found_within_the_bounds(kind, size):
    target = np.array([1, 9, -9, 2])[:size]
    optimizer = make(kind, size, population=20)
    points, costs = drive(optimizer, lambda x: np.sum((x - target) ** 2, axis=1), 100)
    assert np.abs(points).max() <= 5
    assert points[costs.argmin()] == pytest.approx(np.clip(target, -5, 5), abs=1e-3)


@both
def test_the_seed_alone_decides_the_points(kind):
    def points(seed):
        before = np.random.get_state()[1:3]  # noqa: NPY002
        asked = drive(make(kind, seed=seed), sphere, 5)[0]
        np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002
        return asked

    assert np.array_equal(points(0), points(0))
    assert not np.array_equal(points(0), points(1))


@both
@pytest.mark.filterwarnings("error")
def test_failures_do_not_derail_the_search(kind):
    optimizer = make(kind, population=20)
    drive(optimizer, lambda x: np.full(len(x), np.inf), 3)
    _, costs = drive(optimizer, lambda x: np.where(x[:, 0] > 2, np.inf, sphere(x)), 80)
    assert costs.min() < 1e-3


def test_sansde_scores_its_members_first_and_again_when_told_to_forget():
    optimizer = make(SaNSDE)
    assert optimizer.ask()[0].tolist() == [3, 3, 3, 3]
    drive(optimizer, sphere, 5)
    optimizer.forget_costs()
    points, costs = drive(optimizer, lambda x: sphere(x) + 100, 1)
    assert np.array_equal(points, optimizer.members)
    assert np.array_equal(costs, optimizer.costs)


def test_sansde_learns_to_cross_over_as_much_as_pays():
    def share_crossed(reward):
        optimizer = make(SaNSDE, size=40, population=30)
        for _ in range(200):
            optimizer.members[:] = np.random.default_rng(0).uniform(-4, 4, (30, 40))
            optimizer.costs[:] = 0
            shares = np.mean(optimizer.ask() != optimizer.members, axis=1)
            optimizer.tell(-reward * (shares - shares.mean()))
        return shares.mean()

    assert share_crossed(-1) < 0.25
    assert share_crossed(+1) > 0.75


def test_cmaes_copes_with_a_large_group():
    _, costs = drive(make(CMAES, size=400), sphere, 40)
    assert costs[-20:].mean() < 0.8 * costs[:20].mean()
