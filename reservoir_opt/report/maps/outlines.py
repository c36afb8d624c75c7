"""Lines around groups of wells that never enclose a well of another group."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from simulators.model import Floats


def group_outlines(
    positions: Floats, groups: Sequence[Sequence[int]], extent: tuple[float, float, float, float]
) -> list[list[Floats]]:
    """For each group, closed rings of `[point, x or y]` within `extent`.

    A group takes the ground near its wells' hull, less what lies nearer to another group's well.
    """
    left, right, bottom, top = extent
    corner = np.array([left, bottom])  # map coordinates in the millions would cost precision
    field = shapely.box(0, 0, right - left, top - bottom)
    spacing = math.sqrt(field.area / len(positions))
    points = shapely.points(positions - corner)
    grouped = shapely.multipoints(points[np.concatenate(groups)])
    cells = shapely.get_parts(shapely.voronoi_polygons(grouped, extend_to=field))
    if not len(cells):  # all the wells share one position
        return [[] for _ in groups]
    well, cell = shapely.STRtree(cells).query(points, predicate="intersects")
    cell_of = np.zeros(len(points), dtype=int)
    cell_of[well] = cell

    outlines = []
    for group in map(list, groups):
        nearest = shapely.union_all(cells[cell_of[group]])
        hull = shapely.multipoints(points[group]).convex_hull.buffer(0.32 * spacing, quad_segs=4)
        ground = shapely.segmentize(shapely.intersection_all([nearest, hull, field]), spacing / 5)
        rings = shapely.get_rings(shapely.get_parts(ground))
        outlines.append([shapely.get_coordinates(ring) + corner for ring in rings])
    return outlines
