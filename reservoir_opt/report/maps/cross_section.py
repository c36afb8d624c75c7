"""A vertical slice through a layered model, with the oil before and after the best plan."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import NOT_RESERVOIR, ramp
from reservoir_opt.results.forecast import Forecast
from simulators.model import Floats, Model, PlanView
from simulators.reservoir import Reservoir, cells_of

OIL = ramp("#ffffff", "#b9dfc6", "#3f9b74")
_REACH = 0.06  # of the grid's width: wells this near to the slice are drawn on it
_MOST_NAMES = 14  # that fit along it


@dataclass(frozen=True)
class Slice:
    """The cells of one row, along i, or of one column, along j."""

    along_i: bool
    index: int

    def __str__(self) -> str:
        return f"{'J' if self.along_i else 'I'} = {self.index + 1}"

    def of(self, values: np.ndarray, offset: int = 0) -> np.ndarray:
        """From `[..., j, i]`."""
        return values.take(self.index + offset, axis=-2 if self.along_i else -1)

    def trace(self, view: PlanView) -> Floats:
        """`[face, x or y]` on the map, through the middle of the cells."""
        return np.column_stack([(self.of(v) + self.of(v, 1)) / 2 for v in (view.x, view.y)])


def chosen_slice(forecast: Forecast) -> Slice | None:
    """The one that passes the most wells, then the longest. None without layers to show."""
    model = forecast.case.model
    reservoir = model.reservoir()
    if forecast.productions[0].cell_saturation is None or not (reservoir and model.geometry):
        return None
    inside = ~np.isnan(model.geometry.permeability)
    scores: Counter[Slice] = Counter()
    for along_i, lengths in ((True, inside.sum(axis=1)), (False, inside.sum(axis=0))):
        heads = np.array([well.j if along_i else well.i for well in model.wells])
        for index in np.unique(heads).tolist():
            near = np.abs(heads - index) <= _REACH * len(lengths)
            scores[Slice(along_i, index)] = (near.sum() + (heads == index).sum()) * lengths[index]
    return scores.most_common(1)[0][0]


def cross_section_figure(forecast: Forecast) -> Figure | None:
    """Of the first realization, since the others' layers may lie elsewhere."""
    model, cut = forecast.case.model, chosen_slice(forecast)
    reservoir, view = model.reservoir(), model.geometry
    final = forecast.productions[0].cell_saturation
    thickness = model.cell_thickness()
    if cut is None or reservoir is None or view is None or final is None or thickness is None:
        return None
    edges = np.cumsum([0.0, *np.hypot(*np.diff(cut.trace(view), axis=0).T)])
    depth, height = (cut.of(reservoir.to_grid(v)) for v in (reservoir.cells.depth, thickness))
    figure = Figure(figsize=(8.6, 5.3))
    panels = (
        ("At the start of the plan", reservoir.to_grid(reservoir.cells.water_saturation), 2.95),
        ("At the end of the best plan", final, 0.55),
    )
    for title, water, bottom in panels:
        axes = style.place(figure, 0.9, bottom, 6.7, 1.75)
        cells = _add_cells(axes, edges, depth, height, 1 - cut.of(water))
        _add_wells(axes, model, reservoir, cut, edges, thickness)
        axes.set_ylabel(f"Depth ({model.units.length})")
        axes.set_title(f"{title}, along {cut}", pad=16)
    axes.set_xlabel(f"Distance from A to B ({model.units.length})")
    figure.axes[0].tick_params(labelbottom=False)
    figure.colorbar(cells, style.place(figure, 7.75, 0.55, 0.14, 4.15), label="Oil saturation")
    return figure


def _add_cells(
    axes: Axes, edges: Floats, depth: Floats, height: Floats, oil: Floats
) -> PolyCollection:
    """Each cell is a level box, as the simulator sees it."""
    k, n = np.nonzero(~np.isnan(depth))
    top, base = depth[k, n] - height[k, n] / 2, depth[k, n] + height[k, n] / 2
    left, right = edges[n], edges[n + 1]
    boxes = np.array([[left, top], [right, top], [right, base], [left, base]]).transpose(2, 0, 1)
    cells = PolyCollection(
        list(boxes), array=oil[k, n], cmap=OIL, norm=Normalize(0, 1), edgecolors="face", lw=0.3
    )
    axes.add_collection(cells)
    margin = 0.05 * (base.max() - top.min())
    axes.set(xlim=edges[[0, -1]], ylim=(base.max() + margin, top.min() - margin))
    axes.set_facecolor(NOT_RESERVOIR)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(style.plain_numbers())
    return cells


def _add_wells(
    axes: Axes, model: Model, reservoir: Reservoir, cut: Slice, edges: Floats, thickness: Floats
) -> None:
    """A thin line for the bore, and a thick one where it is open. Dashes lie beside the slice."""
    cells = reservoir.cells
    along, across = (cells.i, cells.j) if cut.along_i else (cells.j, cells.i)
    reach = _REACH * reservoir.shape[1 if cut.along_i else 2]
    near = [
        (well, opened, np.abs(across[opened] - cut.index).min())
        for well, opened in zip(model.wells, map(cells_of, reservoir.bores), strict=False)
        if len(opened) and np.abs(across[opened] - cut.index).min() <= reach
    ]
    surface, named = axes.get_ylim()[1], [-np.inf]
    for well, opened, distance in sorted(near, key=lambda entry: entry[2]):
        colour = style.BLUE if well.kind == "injector" else style.INK
        x, z = (edges[along[opened]] + edges[along[opened] + 1]) / 2, cells.depth[opened]
        head = int(np.abs(along[opened] - (well.i if cut.along_i else well.j)).argmin())
        order = np.lexsort((z, np.abs(x - x[head])))
        bore = [x[head], *x[order]], [surface, *z[order]]
        axes.plot(*bore, color=colour, lw=0.9, ls="--" if distance else "-")
        axes.vlines(x, z - thickness[opened] / 2, z + thickness[opened] / 2, colour, lw=2.6)
        if np.abs(x[head] - named).min() >= edges[-1] / _MOST_NAMES:
            named.append(x[head])
            label = style.shortened(well.name, 8)
            axes.text(x[head], surface, label, c=colour, size=8, ha="center", va="bottom")
