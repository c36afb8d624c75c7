"""The map of how strongly wells respond to each other, where grouping measured enough of that."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse

from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import Basemap, ramp
from reservoir_opt.runs.run import Run
from simulators.model import Floats, Ints

LINKS_PER_WELL = 3
_LEAST_PROBED = 0.5  # of the wells that a plan can move. Fewer would look like the field's hubs
_FULL = 0.99  # strengths stop at 1, so those above this cannot be told apart


def probed_wells(influence: sparse.csr_array) -> Ints:
    """Those whose probe ranks the others. One that moved many in full shows only their group."""
    wells = np.repeat(np.arange(influence.shape[0]), np.diff(influence.indptr))
    in_full = np.bincount(wells, influence.data >= _FULL, influence.shape[0])
    return np.flatnonzero((np.diff(influence.indptr) > 0) & (in_full <= LINKS_PER_WELL))


def connectivity_figure(run: Run) -> Figure | None:
    if run.influence is None:
        return None
    probed = probed_wells(run.influence)
    movable = np.count_nonzero((run.case.lower < run.case.upper).any(axis=1))
    pairs, strengths = strongest_links(run.influence)
    if not len(pairs) or len(probed) < max(_LEAST_PROBED * movable, 2):
        return None
    basemap = Basemap(run.case)
    basemap.backdrop()
    lines = LineCollection(
        list(basemap.symbols[pairs]),
        array=strengths,
        cmap=ramp("#f6d5ae", style.ORANGE, "#9c3a00"),
        norm=Normalize(0, strengths.max()),
        linewidths=basemap.symbol_size * (0.06 + 0.25 * strengths / strengths.max()),
    )
    basemap.axes.add_collection(lines)
    basemap.colour_bar(lines, "Influence")
    basemap.wells()
    if len(probed) < len(run.case.wells):
        ring: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "none", "mec": style.INK}
        size = 1.7 * basemap.symbol_size
        basemap.axes.plot(*basemap.symbols[probed].T, ms=size, mew=0.7, **ring)
        basemap.key("Probed", Line2D([], [], ms=11, mew=0.7, **ring))
    basemap.names()
    return basemap.finish("Connectivity: each probed well's strongest links")


def strongest_links(influence: sparse.csr_array) -> tuple[Ints, Floats]:
    """`[link, 2]` wells and their influence in the stronger direction, weakest link first.

    Only a probed well picks its links: any other would pick those that happen to be probed.
    """
    links = sparse.coo_array(influence)
    known = (links.row != links.col) & (links.data > 0)
    known &= np.isin(links.row, probed_wells(influence))
    well, other, strength = (a[known] for a in (links.row, links.col, links.data))
    order = np.lexsort((-strength, well))
    rank = np.arange(len(order)) - np.searchsorted(well[order], well[order])
    kept = order[rank < LINKS_PER_WELL]
    kept = kept[np.argsort(-strength[kept], kind="stable")]
    pairs, first = np.unique(np.sort([well[kept], other[kept]], axis=0), axis=1, return_index=True)
    weakest_first = np.argsort(strength[kept][first], kind="stable")
    return pairs.T[weakest_first], strength[kept][first][weakest_first]
