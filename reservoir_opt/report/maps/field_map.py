"""Maps of a case and of a run: rock, wells, groups and remaining oil."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reservoir_opt.case.case import Case
from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import MOST_NAMES, Basemap, ramp
from reservoir_opt.report.maps.cross_section import OIL, chosen_slice
from reservoir_opt.report.wells import mean_rates
from reservoir_opt.results.forecast import Forecast, weighted_mean
from reservoir_opt.runs.run import Run
from reservoir_opt.wording import counted
from simulators.model import Floats


@style.plotting()
def draw_case(case: Case, path: Path) -> None:
    """Write a map of the permeability, inactive cells, faults and wells."""
    basemap = Basemap(case, all_names=True)
    _add_permeability(basemap)
    basemap.wells()
    named = basemap.names()
    title = f"{style.shortened(case.name, 24)}: {counted(len(case.wells), 'well')}"
    if named < len(case.wells):
        title += f" ({named:,} named)"
    if view := basemap.view:
        ny, nx = view.permeability.shape
        title += f", {nx} × {ny} {'columns' if case.model.deck_path else 'cells'}"
        basemap.axes.plot(
            view.x[0, 0], view.y[0, 0], "s", color=style.VERMILLION, clip_on=False, zorder=5
        )
        basemap.key("Row 1, column 1", Line2D([], [], ls="", marker="s", color=style.VERMILLION))
    style.save(basemap.finish(title), path)


def field_figure(run: Run) -> Figure:
    """Permeability and groups, with each well sized by its mean rate under the best plan."""
    basemap = Basemap(run.case)
    _add_permeability(basemap)
    if len(run.groups) > 1:
        _add_groups(basemap, run.groups)
    rates = _add_rates(basemap, run.best)
    basemap.names()
    largest = f"{rates.max():,.0f} {run.case.units.rate}"
    return basemap.finish(f"Best plan: symbol area shows mean rate, up to {largest}")


def remaining_oil_figure(run: Run) -> Figure | None:
    """Oil saturation at the end of the best plan, if the simulator gave it."""
    basemap = Basemap(run.case)
    maps = [p.water_saturation for p in run.best.productions if p.water_saturation is not None]
    if basemap.view is None or len(maps) < len(run.best.productions):
        return None
    oil = 1 - weighted_mean(run.case, maps)
    basemap.colour_bar(basemap.paint(oil, OIL, None), "Oil saturation")
    if cut := chosen_slice(run.best):
        _add_trace(basemap, cut.trace(basemap.view))
    _add_rates(basemap, run.best)
    basemap.names()
    return basemap.finish("Remaining oil at the end of the best plan")


def _add_permeability(basemap: Basemap) -> None:
    sand = ramp("#fffdf6", "#f0d9a4", "#c98f4e")
    label = "Permeability (mD)"
    if len(basemap.case.realizations) > 1:
        label += "\nof the first realization"
    if view := basemap.view:
        basemap.colour_bar(basemap.paint(view.permeability, sand, _scale(view.permeability)), label)


def _scale(permeability: Floats) -> Normalize:
    """Logarithmic, unless the values lie within a factor of ten."""
    positive = permeability[permeability > 0]
    low, high = (positive.min(), positive.max()) if positive.size else (1.0, 1.0)
    return LogNorm(low, high, clip=True) if high > 10 * low else Normalize(0.99 * low, 1.01 * high)


def _add_trace(basemap: Basemap, trace: Floats) -> None:
    line: dict[str, Any] = {"color": style.VERMILLION, "lw": 0.9, "ls": (0, (5, 3))}
    basemap.axes.plot(*trace.T, **line)
    basemap.key("Cross-section", Line2D([], [], **line))
    badge = {"boxstyle": "round,pad=0.15", "facecolor": style.VERMILLION, "linewidth": 0}
    for letter, (x, y) in zip("AB", trace[[0, -1]], strict=True):
        basemap.axes.text(x, y, letter, size=7, c="white", ha="center", va="center", bbox=badge)


def _add_rates(basemap: Basemap, forecast: Forecast) -> Floats:
    rates = mean_rates(forecast)
    basemap.wells(rates, limited=(forecast.status == "at BHP limit").any(axis=1))
    return rates


def _add_groups(basemap: Basemap, groups: tuple[tuple[str, ...], ...]) -> None:
    from reservoir_opt.report.maps.outlines import group_outlines

    index = {well.name: k for k, well in enumerate(basemap.case.wells)}
    members = [[index[name] for name in group] for group in groups]
    outlines = group_outlines(basemap.symbols, members, basemap.extent)
    rings = [ring for outline in outlines for ring in outline]
    width = min(1.0, basemap.symbol_size / 8)
    basemap.axes.add_collection(LineCollection(rings, colors=style.INK, lw=width, zorder=3))
    basemap.key(counted(len(groups), "group"), Line2D([], [], color=style.INK, lw=1))
    if len(rings) > 2 * MOST_NAMES:
        return
    badge = {"boxstyle": "round,pad=0.2", "facecolor": style.INK, "linewidth": 0}
    for number, outline in enumerate(outlines, start=1):
        for ring in outline:
            # A quarter of the way along the top, where a pattern has no well.
            wanted = (np.quantile([ring[:, 0].min(), ring[:, 0].max()], 0.28), ring[:, 1].max())
            x, y = ring[np.argmin(np.hypot(*(ring - wanted).T))]
            basemap.axes.text(
                x, y, str(number), size=6.5, c="white", ha="center", va="top", bbox=badge, zorder=5
            )
