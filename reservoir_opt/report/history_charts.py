"""The recorded history against the simulated one: for the field, and for its worst wells."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from reservoir_opt.report import style
from reservoir_opt.results.history_match import HistoryMatch, Misfit
from simulators.model import DAYS_PER_YEAR, Floats, share_of

OBSERVED: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "alpha": 0.7}
_WIDTH, _ROW, _TOP = 11.0, 1.85, 0.4  # inches
Wells = Sequence[int] | slice


@style.plotting()
def draw_match(match: HistoryMatch, path: Path, wells: int) -> None:
    style.save(match_figure(match, wells), path)


def match_figure(match: HistoryMatch, wells: int) -> Figure:
    """A row for the field, and one for each of so many `wells`."""
    worst = list(match.wells.items())[:wells]
    figure = Figure(figsize=(_WIDTH, _TOP + _ROW * (1 + len(worst))))
    rows: list[tuple[Wells, Misfit]] = [(slice(None), match.field), *(([k], m) for k, m in worst)]
    for place, (own, misfit) in enumerate(rows):
        bottom = _ROW * (len(worst) - place) + 0.35
        panels = [style.place(figure, 0.7 + 3.55 * k, bottom, 2.9, _ROW - 0.75) for k in range(3)]
        _row(_Panels(match), panels, own, misfit)
    keys = [Line2D([], [], color=style.INK, ms=5, **OBSERVED), Line2D([], [], c=style.INK)]
    figure.legend(keys, ["Recorded", "Simulated"], loc="upper right", ncols=2)
    shown = (
        "every well"
        if len(worst) == len(match.wells)
        else f"{len(worst)} of {len(match.wells):,} wells"
    )
    title = f"History match: the field and {shown}, worst first"
    figure.text(0.01, 1 - 0.26 / figure.get_figheight(), title, size=12)
    return figure


def rates(match: HistoryMatch, quantity: str, wells: Wells = slice(None)) -> Floats:
    """`[recorded or simulated, interval]`, as for `water_cuts`."""
    return np.array(match.volumes(quantity, wells)) / np.diff(match.edges)


def water_cuts(match: HistoryMatch, wells: Wells = slice(None)) -> Floats:
    oil, water = (rates(match, quantity, wells) for quantity in ("oil", "water_produced"))
    return 100 * share_of(water, oil + water)


class _Panels:
    """Over the calendar's years, or over days where the history is short."""

    def __init__(self, match: HistoryMatch) -> None:
        self.match, start, edges = match, match.observed.start, match.observed.edges
        self.in_years = edges[-1] >= 2 * DAYS_PER_YEAR
        day = start.timetuple().tm_yday - 1
        self.edges = start.year + (day + edges) / DAYS_PER_YEAR if self.in_years else edges

    def draw(self, axes: Axes, seen: Floats, own: Floats, colour: str, label: str = "") -> None:
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        axes.plot(middles, seen, color=colour, ms=2.8 if len(seen) > 24 else 5, **OBSERVED)
        times = np.repeat(self.edges, 2)[1:-1]
        axes.plot(times, np.repeat(own, 2), color=colour, lw=1.1, label=label)

    def finish(self, axes: Axes, title: str, from_zero: bool = True) -> None:
        axes.set_title(title, size=9.5, pad=4)
        axes.grid(axis="y")
        axes.set_xlim(self.edges[0], self.edges[-1])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if not self.in_years:
            axes.xaxis.set_major_formatter("day {x:.0f}")
        axes.yaxis.set_major_formatter(style.plain_numbers())
        axes.locator_params(axis="y", nbins=3)
        if from_zero:
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))


def _row(panels: _Panels, axes: Sequence[Axes], wells: Wells, misfit: Misfit) -> None:
    match, units = panels.match, panels.match.case.units
    name, (left, middle, right) = style.shortened(misfit.name, 16), axes
    injects = misfit.oil is None and misfit.injection is not None
    quantity, error = ("water_injected", misfit.injection) if injects else ("oil", misfit.oil)
    seen, own = rates(match, quantity, wells)
    panels.draw(left, seen, own, style.BLUE if injects else style.GREEN)
    total = "" if error is None else f": {error:+z.0%}".replace("-", "−")
    panels.finish(left, f"{name}, {'injection' if injects else 'oil'} ({units.rate}){total}")
    if injects:
        middle.remove()
    else:
        seen, own = water_cuts(match, wells)
        panels.draw(middle, seen, own, style.BLUE)
        panels.finish(middle, "Water cut (%)")
        middle.set(ylim=(0, 102), yticks=(0, 50, 100))
    _pressures(panels, right, wells)
    unrecorded = ": none recorded" * (misfit.pressure is None)
    what = "Mean pressure" if isinstance(wells, slice) else "BHP"
    panels.finish(right, f"{what} ({units.pressure}){unrecorded}", from_zero=False)


def _pressures(panels: _Panels, axes: Axes, wells: Wells) -> None:
    observed, simulated = panels.match.observed, panels.match.simulated
    seen, own = observed.bhp[wells], np.where(simulated.bhp > 0, simulated.bhp, np.nan)[wells]
    is_field, surveys = isinstance(wells, slice), observed.reservoir_pressure
    if simulated.reservoir_pressure is not None and (is_field or surveys is not None):
        read = np.full_like(seen, np.nan) if surveys is None else surveys[wells]
        mean = np.where(simulated.reservoir_pressure > 0, simulated.reservoir_pressure, np.nan)
        panels.draw(axes, mean_of(read), mean_of(mean[wells]), style.PURPLE, "reservoir")
    if not is_field:
        panels.draw(axes, seen[0], own[0], style.INK)
        return
    injecting, bridged = simulated.water_injected > 0, np.array([_bridged(row) for row in seen])
    for flags, colour, label in (
        (injecting, style.BLUE, "injectors"),
        (~injecting, style.GREEN, "producers"),
    ):
        if (gauged := flags & ~np.isnan(bridged + own)).any():
            means = (mean_of(np.where(gauged, series, np.nan)) for series in (bridged, own))
            panels.draw(axes, next(means), next(means), colour, label)
    if axes.get_legend_handles_labels()[0]:
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.25 * (high - low))
        look = {"fontsize": 8, "handlelength": 1, "columnspacing": 0.8, "borderaxespad": 0.1}
        axes.legend(loc="upper center", ncols=3, **look)


def _bridged(readings: Floats) -> Floats:
    """Between a well's readings, or a mean would jump with the wells that were read."""
    if not len(read := np.flatnonzero(~np.isnan(readings))):
        return readings
    return np.interp(np.arange(len(readings)), read, readings[read], np.nan, np.nan)


def mean_of(series: Floats) -> Floats:
    """Over the wells that have a value."""
    count = np.count_nonzero(~np.isnan(series), axis=0)
    return np.nansum(series, axis=0) / np.where(count, count, np.nan)
