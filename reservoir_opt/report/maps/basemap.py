"""A map of the field to draw on: true to scale, with north up and in map coordinates."""

import math
import unicodedata
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from reservoir_opt.case.case import Case
from reservoir_opt.report import style
from reservoir_opt.report.maps.layout import place_names, spread_symbols
from simulators.model import Floats, PlanView

FEW_WELLS = 30  # up to this many fit a small map
LONGEST_SIDE = 11.0  # inches
CLOSEST_WELLS = 0.14  # inches apart on average, below which a map grows
MOST_ELONGATED = 5.0  # a field that is narrower than this is drawn wider than it is
MOST_NAMES = 60  # on a map of the usual size
MOST_NAMES_ENLARGED = 1000  # each takes some milliseconds to draw
NOT_RESERVOIR = "#c4c9ce"
FAULT = "#7a1f5c"
_SMALLEST_SIDE = 4.2  # inches
_LONGEST_ENLARGED = 30.0  # inches
_LONGEST_NAME = 20  # characters
_LETTER = 0.68  # a capital's or a digit's width, over the font's size
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.8, 1.05, 1.08, 0.4  # inches
_SYMBOLS = {  # a triangle fills less of its box than a circle
    "injector": ("v", style.BLUE, math.pi / 2),
    "producer": ("o", style.INK, 1.0),
}


def ramp(*colours: str) -> Colormap:
    """Colours from low to high. Keep them light, so that wells and their names stay visible."""
    return LinearSegmentedColormap.from_list("ramp", colours)


class Basemap:
    """Add layers from the bottom up, then call `finish`. Use it within `style.plotting`."""

    def __init__(self, case: Case, all_names: bool = False) -> None:
        """With `all_names`, the map of a large field grows to have room for them."""
        self.case = case
        self.view = case.model.geometry
        self.positions = np.array([(well.x, well.y) for well in case.wells], dtype=float)
        self.extent = _extent(self.view, self.positions)
        spans = np.diff(np.reshape(self.extent, (2, 2))).ravel()
        shape = np.maximum(spans / spans.max(), 1 / MOST_ELONGATED)
        share = math.sqrt(shape.prod() / len(case.wells))  # of the longer side, between two wells
        usual = (_SMALLEST_SIDE if len(case.wells) <= FEW_WELLS else 5.6) / shape.prod() ** 0.35
        side = min(max(usual, CLOSEST_WELLS / share), LONGEST_SIDE)
        self._font = 8.0 if len(case.wells) <= FEW_WELLS else 6.8
        self._names = [style.shortened(well.name, _LONGEST_NAME) for well in case.wells]
        self._most_names = MOST_NAMES_ENLARGED if all_names else MOST_NAMES
        if MOST_NAMES < len(case.wells) <= self._most_names:
            width = _LETTER * self._font * np.mean([len(name) for name in self._names])
            side = max(side, min((max(width, 20) + 10) / 72 / share, _LONGEST_ENLARGED))
        self._inches = side * shape
        self._points_per_length = 72 * self._inches / spans
        self._keys: dict[str, Artist] = {}
        self.symbol_size = min(11.0, 0.34 * 72 * side * share)  # points
        points = (self.positions - self.extent[::2]) * self._points_per_length
        self._points = spread_symbols(points, self.symbol_size, 72 * self._inches)
        # Where each well is drawn: beside its position, if another well has that.
        self.symbols = self.positions + (self._points - points) / self._points_per_length

        width, height = self._inches
        self._margin = _LEFT + (0.35 if max(map(abs, self.extent[2:])) >= 1e5 else 0.0)
        room = max(width, _SMALLEST_SIDE)  # for the title and the legend
        self.figure = Figure(figsize=(self._margin + room + _RIGHT, _BELOW + height + _ABOVE))
        self._left = self._margin + (room - width) / 2
        self.axes = style.place(self.figure, self._left, _BELOW, width, height)
        self._frame(stretched=spans.max() > MOST_ELONGATED * spans.min())

    def _frame(self, stretched: bool) -> None:
        self.axes.set(xlim=self.extent[:2], ylim=self.extent[2:])
        self.axes.spines[:].set_visible(True)
        self.axes.tick_params(labelsize=8.5)
        unit = self.case.units.length
        wells = self.case.wells
        by_cell = not self.view and all((w.x, w.y) == (w.i + 0.5, w.j + 0.5) for w in wells)
        across, up = (
            ("Cell number I", "Cell number J") if by_cell else (f"x ({unit})", f"y ({unit})")
        )
        self.axes.set_xlabel(across + (", not to the scale of y" if stretched else ""))
        self.axes.set_ylabel(up)
        for axis, inches in zip((self.axes.xaxis, self.axes.yaxis), self._inches, strict=True):
            ticks = max(2, round(inches / 0.8))
            if by_cell:  # cell 1 reaches from 0 to 1
                low, high = np.add(axis.get_view_interval(), 0.5)
                numbers = MaxNLocator(ticks, integer=True, min_n_ticks=1).tick_values(low, high)
                cells = [int(n) for n in numbers if max(low, 1) <= n <= high]
                axis.set_ticks([cell - 0.5 for cell in cells], map(str, cells))
            else:
                axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
                axis.set_major_formatter(style.plain_numbers())

    def backdrop(self) -> None:
        """Show inactive cells and faults alone."""
        if self.view:
            self.paint(self.view.permeability, ListedColormap(["white"]), None)

    def paint(self, values: Floats, colours: Colormap, norm: Normalize | None) -> ScalarMappable:
        """By a `[j, i]` map, with inactive cells and faults. A reservoir cell at NaN is white."""
        view = self.view
        assert view is not None
        outside = np.isnan(view.permeability)
        cmap = colours.with_extremes(bad=NOT_RESERVOIR)
        image = self._image(view, np.ma.masked_where(outside, values), cmap, norm)
        if (blank := np.isnan(values) & ~outside).any():
            self._image(view, np.ma.masked_where(~blank, blank), ListedColormap(["white"]), None)
        if outside.any():
            self.key("Not reservoir", Patch(color=NOT_RESERVOIR))
        if view.faults is not None and len(view.faults):
            self.axes.add_collection(LineCollection(list(view.faults), colors=FAULT, lw=1.4))
            self.key("Fault", Line2D([], [], color=FAULT, lw=1.4))
        return image

    def _image(
        self, view: PlanView, values: np.ndarray, cmap: Colormap, norm: Normalize | None
    ) -> ScalarMappable:
        if not _is_regular(view):
            return self.axes.pcolormesh(view.x, view.y, values, cmap=cmap, norm=norm)
        return self.axes.imshow(  # far quicker to draw
            values,
            cmap=cmap,
            norm=norm,
            origin="lower",
            extent=view.extent,
            aspect="auto",
            interpolation="nearest",
            interpolation_stage="data",
        )

    def colour_bar(self, scale: ScalarMappable, label: str) -> None:
        width, height = self._inches
        length = min(height, 3.2)
        left, bottom = self._left + width + 0.12, _BELOW + (height - length) / 2
        bar = self.figure.colorbar(scale, cax=style.place(self.figure, left, bottom, 0.13, length))
        if isinstance(scale.norm, LogNorm):
            decades = np.ptp(np.log10(scale.get_clim()))
            bar.locator = LogLocator(subs=(1, 2, 5) if decades < length else (1,))
            bar.minorlocator = NullLocator()
        bar.formatter = FuncFormatter(lambda value, _: f"{value:z,.5g}".replace("-", "−"))
        bar.set_label(label, size=9)
        bar.ax.tick_params(labelsize=8)
        bar.ax.spines[:].set_visible(False)

    def wells(self, rates: Floats | None = None, limited: NDArray[np.bool_] | None = None) -> None:
        """With `rates`, a symbol's area shows the rate and a cross a well that never flows."""
        count = len(self.positions)
        flowing = np.full(count, True) if rates is None else rates > 0
        limited = np.full(count, False) if limited is None else limited
        share = np.full(count, 0.6) if rates is None else rates / (rates.max() or 1.0)
        areas = self.symbol_size**2 * 1.2 * np.maximum(share, 0.15)
        edge = self.symbol_size / 14
        kinds = np.array([well.kind for well in self.case.wells])
        self._bores(kinds)
        moved = (self.symbols != self.positions).any(axis=1)
        self._pointers(list(np.stack([self.positions, self.symbols], axis=1)[moved]))
        for kind, (marker, colour, boost) in _SYMBOLS.items():
            for chosen, face, rim, width in (
                (flowing & ~limited, colour, "white", edge),
                (flowing & limited, "white", colour, 1.6 * edge),
            ):
                self._scatter(chosen & (kinds == kind), boost * areas, marker, face, rim, width)
            crosses = np.full(count, 0.45 * self.symbol_size**2)
            self._scatter(~flowing & (kinds == kind), crosses, "x", colour, None, 2 * edge)
            if kind in kinds:
                self.key(kind.capitalize(), _symbol(marker, colour, colour))
        if (flowing & limited).any():
            self.key("At BHP limit", _symbol("o", "white", style.INK))
        if not flowing.all():
            self.key("Shut or idle", _symbol("x", style.INK, style.INK))

    def _bores(self, kinds: NDArray[np.str_]) -> None:
        view = self.view
        if view and view.bores is not None and len(view.bores):
            colours = [_SYMBOLS[kind][1] for kind in kinds[view.bore_wells]]
            look: dict[str, Any] = {"lw": self.symbol_size / 5, "capstyle": "round", "zorder": 3.5}
            self.axes.add_collection(LineCollection(list(view.bores), colors=colours, **look))
            self.key("Well bore", Line2D([], [], color=style.INK, lw=2))

    def _pointers(self, lines: list[Floats]) -> None:
        if lines:
            self.axes.add_collection(LineCollection(lines, colors=style.INK, lw=0.6, zorder=3.6))

    def _scatter(
        self,
        chosen: NDArray[np.bool_],
        areas: Floats,
        marker: str,
        face: str,
        rim: str | None,
        width: float,
    ) -> None:
        if chosen.any():
            x, y = self.symbols[chosen].T
            look: dict[str, Any] = {"c": face, "marker": marker, "edgecolors": rim, "lw": width}
            self.axes.scatter(x, y, areas[chosen], zorder=4, clip_on=False, **look)

    def names(self) -> int:
        """Name every well, if the map has room for so many, and give the count of those named."""
        crowded = len(self._names) > self._most_names
        if crowded and self._most_names == MOST_NAMES:
            return 0
        halves = self._font * np.array([(_LETTER / 2 * _width(n), 0.6) for n in self._names])
        size, spacing = 72 * self._inches, 36.0 * crowded
        places = list(place_names(self._points, halves, self.symbol_size, size, spacing))
        pointers = []
        for well, point, far in places:
            centre = point / self._points_per_length + self.extent[::2]
            self.axes.text(
                centre[0],
                centre[1],
                self._names[well],
                size=self._font,
                ha="center",
                va="center",
                zorder=6,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6},
            )
            if far:
                edge = np.clip(self._points[well], point - halves[well], point + halves[well])
                end = edge / self._points_per_length + self.extent[::2]
                pointers.append(np.array([self.symbols[well], end]))
        self._pointers(pointers)
        return len(places)

    def key(self, label: str, handle: Artist) -> None:
        """Add an entry to the legend."""
        self._keys[label] = handle

    def finish(self, title: str = "") -> Figure:
        width, height = self.figure.get_size_inches()
        self.figure.text(self._margin / width, 1 - 0.27 / height, title, size=10.5)
        rows = 1 if len(self._keys) < width / 1.4 else 2
        self.figure.legend(
            list(self._keys.values()),
            list(self._keys),
            loc="upper center",
            bbox_to_anchor=(0.5, 0.55 / height),
            ncols=max(1, math.ceil(len(self._keys) / rows)),
        )
        return self.figure


def _width(name: str) -> int:
    """In letters. A Chinese or Japanese character takes two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in name)


def _symbol(marker: str, face: str, rim: str) -> Line2D:
    return Line2D([], [], ls="", marker=marker, mfc=face, mec=rim, mew=1.2)


def _extent(view: PlanView | None, positions: Floats) -> tuple[float, float, float, float]:
    """Left, right, bottom and top: of the grid, or with a margin around the wells."""
    if view:
        left, right, bottom, top = view.extent
        low, high = positions.min(axis=0), positions.max(axis=0)
        return min(left, low[0]), max(right, high[0]), min(bottom, low[1]), max(top, high[1])
    low, high = positions.min(axis=0), positions.max(axis=0)
    longest = (high - low).max() or 100.0
    margin = np.maximum(0.1 * longest, (0.4 * longest - (high - low)) / 2)
    (left, bottom), (right, top) = low - margin, high + margin
    return left, right, bottom, top


def _is_regular(view: PlanView) -> bool:
    """Whether the cells are equal rectangles, with i running east and j north."""
    left, right, bottom, top = view.extent
    rows, columns = view.x.shape
    x, y = np.linspace(left, right, columns), np.linspace(bottom, top, rows)[:, None]
    unseen = 1e-4 * min(right - left, top - bottom)
    return bool(np.abs(view.x - x).max() <= unseen and np.abs(view.y - y).max() <= unseen)
