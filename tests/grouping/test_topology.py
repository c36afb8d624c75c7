import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from reservoir_opt.grouping.topology import Topology, in_hull


def is_mixture(corners, point):
    """A hull holds exactly the weighted means of its corners."""
    return nnls(np.vstack([corners.T, np.ones(len(corners))]), [*point, 1])[1] < 1e-9


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
def test_hulls_on_a_lattice_hold_their_mixtures_also_in_map_coordinates(dimensions, count):
    random = np.random.default_rng(count)
    lattice = np.indices([5] * dimensions).reshape(dimensions, -1).T.astype(float)
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7] if dimensions == 3 else [0, 0, 0.7]).as_matrix()
    on_map = 100.1 * lattice @ turn[:dimensions, :dimensions] + 6_712_345.6
    for trial in range(8):
        allowed = np.flatnonzero(lattice[:, -1] == 2) if trial % 2 else len(lattice)  # flat or not
        chosen = random.choice(allowed, count)
        expected = [is_mixture(lattice[chosen], point) for point in lattice]
        assert in_hull(lattice[chosen], lattice).tolist() == expected
        assert in_hull(on_map[chosen], on_map).tolist() == expected


def test_an_interval_leaves_out_its_ends():
    inside = in_hull(np.array([[3.0], [1.0]]), np.arange(5.0)[:, None])
    assert np.flatnonzero(inside).tolist() == [2]


def test_the_next_site_follows_equation_17_through_merges():
    random = np.random.default_rng(0)
    positions = random.random((60, 2))
    layout, groups, waiting = Topology(positions, list(range(60))), [], list(range(60))
    while waiting:
        centres = [positions[group].mean(axis=0) for group in groups]
        distances = [
            min((np.linalg.norm(positions[site] - centre) for centre in centres), default=0)
            for site in waiting
        ]
        site = waiting.pop(np.argmax(distances))
        assert layout.farthest() == site
        partners = [group for group in groups if random.random() < 0.15]
        groups = [group for group in groups if group not in partners]
        groups.append([*(member for group in partners for member in group), site])
        layout.place(groups[-1])
    assert layout.farthest() is None
