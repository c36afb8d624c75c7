"""The map of what a new well is worth at each place."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize, TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from reservoir_opt.case.case import Case
from reservoir_opt.limits.targets import Flags
from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import Basemap, ramp
from reservoir_opt.wording import money
from simulators.model import Floats, Ints

_LOSS, _EVEN, _GAIN = "#dd7a33", "#fbf3d0", "#1f9672"  # white is left for ground not tried
_STAR: dict[str, Any] = {"ls": "", "marker": "*", "ms": 14, "mfc": "gold", "mec": style.INK}
_MOST_DOTS = 600  # more would hide the colours


@style.plotting()
def draw_infill(
    case: Case, places: Floats, worth: Floats, ground: Flags | None, well: str, path: Path
) -> None:
    """`places` are `[place, x or y]`, and `worth` is NaN where there is no result.

    `ground` is the `[j, i]` columns that the places stand for. Without it each stands for itself.
    """
    field, known = Basemap(case), np.isfinite(worth)
    title = f"Worth of a new {well}"
    if not known.any():
        field.backdrop()
    else:
        scale, unit = style.money_scale(worth[known])
        colours, norm = _colours(worth[known] / scale)
        if ground is None:
            field.backdrop()
            _add_discs(field, places[known], worth[known] / scale, colours, norm)
        else:
            _fill(field, places, worth / scale, ground, colours, norm)
        _add_bar(field, ScalarMappable(norm, colours), f"Change in NPV ({unit})")
        if worth[best := np.nanargmax(worth)] > 0:
            field.key("Best place", field.axes.plot(*places[best], zorder=7, mew=0.8, **_STAR)[0])
            title += f": {money(worth[best], signed=True)} at best"
        else:
            title = f"No new {well} pays: {money(worth[best])} at best".replace("-", "−")
    if not known.all():
        field.axes.plot(*places[~known].T, "+", color=style.MUTED)
        field.key("No result", Line2D([], [], ls="", marker="+", color=style.MUTED))
    field.wells()
    field.names()
    style.save(field.finish(title), path)


def filled(case: Case, places: Floats, worth: Floats, ground: Flags) -> Floats:
    """`[j, i]`: the worth of the nearest place in the same compartment, and NaN off the ground."""
    view = case.model.geometry
    assert view is not None
    centres, labels = np.stack(view.centres, axis=-1)[ground], _compartments(case)[ground]
    label_of_place = labels[KDTree(centres).query(places)[1]]
    nearest = np.full(len(centres), np.nan)
    for label in np.unique(label_of_place):
        columns, own = labels == label, label_of_place == label
        nearest[columns] = worth[own][KDTree(places[own]).query(centres[columns])[1]]
    values = np.full(ground.shape, np.nan)
    values[ground] = nearest
    return values


def _compartments(case: Case) -> Ints:
    """`[j, i]`: that of each column's top cell."""
    reservoir = case.model.reservoir()
    assert reservoir is not None
    cells, labels = reservoir.cells, np.full(reservoir.shape[1:], -1, np.intp)
    columns, tops = np.unique(cells.j * labels.shape[1] + cells.i, return_index=True)
    labels.flat[columns] = reservoir.compartments()[tops]
    return labels


def _colours(worth: Floats) -> tuple[Colormap, Normalize]:
    """Gains are green and losses red, each on its own scale: small gains are what is sought."""
    low, high = worth.min(), worth.max()
    if low < 0 < high:
        return ramp(_LOSS, _EVEN, _GAIN), TwoSlopeNorm(0.0, low, high)
    if low == high:
        low, high = (0.0, high) if high > 0 else (low or -1.0, 0.0)
    colours = ramp("#d5e8c4", _GAIN) if high > 0 else ramp(_LOSS, "#f7dfb5")
    return colours, Normalize(low, high)


def _fill(
    field: Basemap, places: Floats, worth: Floats, ground: Flags, colours: Colormap, norm: Normalize
) -> None:
    values = filled(field.case, places, worth, ground)
    field.paint(values, colours, norm)
    assert field.view is not None
    if (np.isnan(values) & ~np.isnan(field.view.permeability)).any():
        field.key("Not tried", Patch(facecolor="white", edgecolor=style.MUTED, lw=0.6))
    if len(places) <= _MOST_DOTS:
        dot: dict[str, Any] = {"ls": "", "marker": ".", "color": style.INK, "mew": 0, "alpha": 0.6}
        field.axes.plot(*places.T, ms=3.5, **dot)
        field.key("Simulated", Line2D([], [], ms=5, **dot))


def _add_discs(
    field: Basemap, places: Floats, worth: Floats, colours: Colormap, norm: Normalize
) -> None:
    size = min(20.0, 200 / np.sqrt(len(places)))  # points
    look: dict[str, Any] = {"cmap": colours, "norm": norm, "edgecolors": style.MUTED, "lw": 0.5}
    field.axes.scatter(places[:, 0], places[:, 1], size**2, c=worth, zorder=2.5, **look)


def _add_bar(field: Basemap, scale: ScalarMappable, label: str) -> None:
    field.colour_bar(scale, label)
    if isinstance(scale.norm, TwoSlopeNorm) and scale.colorbar:
        low, high = scale.get_clim()
        halves = [MaxNLocator(3).tick_values(*half) for half in ((low, 0), (0, high))]
        scale.colorbar.set_ticks([t for t in np.union1d(*halves).round(9) if low <= t <= high])
