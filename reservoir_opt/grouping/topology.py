"""Where sites lie: which one is farthest from the groups, and which ones a group surrounds."""

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.problem import Floats

# Of a hull's size. Sites on a lattice lie exactly on hulls' edges, but for round-off.
TOLERANCE = 1e-8


class Topology:
    """The sites that wait for a group, and their distances to the groups' centres."""

    def __init__(self, coordinates: Floats, sites: list[int]) -> None:
        count, self.dimensions = coordinates.shape
        self._coordinates = coordinates
        self._waiting = np.zeros(count, dtype=bool)
        self._waiting[sites] = True
        self._offered = np.zeros(count, dtype=bool)
        # A group is known by its first site.
        self._leads = np.zeros(count, dtype=bool)
        self._centres = np.zeros_like(coordinates, dtype=float)
        self._nearest = np.full(count, -1)
        self._distance = np.full(count, np.inf)

    def farthest(self) -> int | None:
        """Eq. 17: the waiting site farthest from its nearest centre, or None if none waits."""
        if not self._waiting.any():
            return None
        return int(np.argmax(np.where(self._waiting, self._distance, -1)))

    def newly_surrounded(self, group: list[int]) -> list[int]:
        """The waiting sites in the group's hull that no hull has held before.

        One offer a site bounds what misleading coordinates can cost.
        """
        self._waiting[group] = False
        sites = np.flatnonzero(self._waiting & ~self._offered)
        sites = sites[in_hull(self._coordinates[group], self._coordinates[sites])]
        self._offered[sites] = True
        return sites.tolist()

    def place(self, group: list[int]) -> None:
        """Record a new group, which replaces any groups that it absorbed."""
        lead = group[0]
        self._waiting[group] = self._leads[group] = False
        self._leads[lead] = True
        self._centres[lead] = self._coordinates[group].mean(axis=0)
        orphans = self._waiting & np.isin(self._nearest, group)
        self._distance[orphans] = np.inf
        self._approach(np.flatnonzero(self._waiting), np.array([lead]))
        self._approach(np.flatnonzero(orphans), np.flatnonzero(self._leads))

    def _approach(self, sites: NDArray[np.intp], leads: NDArray[np.intp]) -> None:
        offsets = self._coordinates[sites, None] - self._centres[leads]
        distances = np.einsum("slk,slk->sl", offsets, offsets)  # squared, which keeps the order
        least = distances.min(axis=1)
        closer = least < self._distance[sites]
        self._distance[sites[closer]] = least[closer]
        self._nearest[sites[closer]] = leads[distances.argmin(axis=1)[closer]]


def in_hull(corners: Floats, points: Floats) -> NDArray[np.bool_]:
    """Which points lie in the convex hull of `corners`, however flat it is (Table 1).

    The boundary counts, except in one dimension, where sites join untested.
    """
    low, high = corners.min(axis=0), corners.max(axis=0)
    if len(low) == 1:
        return np.ravel((low < points) & (points < high))
    tolerance = TOLERANCE * float(np.max(high - low))
    inside = np.all((low - tolerance <= points) & (points <= high + tolerance), axis=1)
    if inside.any():
        test = _in_polygon if len(low) == 2 else _in_polyhedron
        inside[inside] = test(corners - low, points[inside] - low, tolerance)
    return inside


def _in_polygon(corners: Floats, points: Floats, tolerance: float) -> NDArray[np.bool_]:
    import shapely

    hull = shapely.convex_hull(shapely.multipoints(corners))  # a point, a segment or a polygon
    return shapely.distance(hull, shapely.points(points)) <= tolerance


def _in_polyhedron(corners: Floats, points: Floats, tolerance: float) -> NDArray[np.bool_]:
    from scipy.spatial import ConvexHull

    # Turn the axes so that the hull is thinnest along the last.
    centre = corners.mean(axis=0)
    padded = np.vstack([corners - centre, np.zeros((2, 3))])  # one or two corners give three axes
    axes = np.linalg.svd(padded, full_matrices=False).Vh.T
    corners, points = (corners - centre) @ axes, (points - centre) @ axes
    if np.abs(corners[:, 2]).max() <= tolerance:
        in_plane = np.abs(points[:, 2]) <= tolerance
        return in_plane & _in_polygon(corners[:, :2], points[:, :2], tolerance)
    faces = ConvexHull(corners).equations
    return np.all(points @ faces[:, :3].T + faces[:, 3] <= tolerance, axis=1)
