"""The charts of what-if studies: a ranking and a price tornado."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from reservoir_opt.report import style
from reservoir_opt.wording import fixed, money
from simulators.model import Floats

MOST_BARS = 30  # a longer ranking shows its two ends
LONGEST_LABEL = 48
_LABEL_SIZE = 9  # points
_ROW, _WIDTH, _BELOW, _ABOVE = 0.26, 4.6, 0.55, 0.65  # inches
_REOPTIMIZED: dict[str, Any] = {
    "ls": "",
    "marker": "D",
    "ms": 5,
    "mfc": "white",
    "mec": style.INK,
    "mew": 1.1,
}


@dataclass(frozen=True)
class Bar:
    """One scenario's change in NPV. None is a figure that is missing."""

    label: str
    held: float | None
    reoptimized: float | None = None
    by_realization: tuple[float, ...] = ()  # with the plan held

    @property
    def amounts(self) -> list[float]:
        return [a for a in (self.held, self.reoptimized, *self.by_realization) if a is not None]


@style.plotting()
def draw_ranking(bars: Sequence[Bar], quantity: str, base_npv: float, path: Path) -> None:
    rows: list[Bar | None] = list(bars)
    if len(bars) > MOST_BARS + 1:
        rows[MOST_BARS // 2 : -MOST_BARS // 2] = [None]
    labels = [bar.label if bar else f"… {len(bars) - MOST_BARS:,} more" for bar in rows]
    shown = {row: bar for row, bar in enumerate(rows) if bar}
    chart = _Bars(labels, list(shown.values()), quantity)
    colours = [style.VERMILLION if (bar.held or 0) < 0 else style.GREEN for bar in shown.values()]
    chart.add(list(shown), list(shown.values()), colours, height=0.66)
    keys: dict[str, Artist] = {}
    if any(bar.reoptimized is not None for bar in bars):
        keys["Plan held"] = Patch(color=colours[0])
    style.save(chart.finish(base_npv, keys), path)


@style.plotting()
def draw_tornado(
    pairs: Sequence[tuple[Bar, Bar]], swing: float, base_npv: float, path: Path
) -> None:
    """Each pair is one price, lower and higher. The widest swing goes on top."""
    pairs = sorted(pairs, key=lambda pair: -max(abs(bar.held or 0) for bar in pair))
    bars = [bar for pair in pairs for bar in pair]
    chart = _Bars([low.label for low, _ in pairs], bars, "Change in NPV", row_height=0.42)
    keys: dict[str, Artist] = {}
    for side, (word, colour) in enumerate((("lower", style.SKY), ("higher", style.ORANGE))):
        chart.add(range(len(pairs)), [pair[side] for pair in pairs], [colour], height=0.6)
        keys[f"{swing:g}% {word}"] = Patch(color=colour)
    style.save(chart.finish(base_npv, keys), path)


class _Bars:
    """Horizontal bars from the top down. Few artists, since a study may be quicker than a plot."""

    def __init__(
        self, labels: Sequence[str], bars: Sequence[Bar], quantity: str, row_height: float = _ROW
    ) -> None:
        labels = [style.shortened(label, LONGEST_LABEL) for label in labels]
        left = 0.3 + max(map(_inches_of, labels))
        height = row_height * (len(labels) + 0.6)
        self._figure = Figure(figsize=(left + _WIDTH + 0.3, _BELOW + height + _ABOVE))
        self._axes: Axes = style.place(self._figure, left, _BELOW, _WIDTH, height)
        self._keys: dict[str, Artist] = {}
        amounts = [0.0, *(amount for bar in bars for amount in bar.amounts)]
        self._scale, unit = style.money_scale(amounts)
        margin = 0.5 if any(bar.reoptimized is not None for bar in bars) else 0.2
        self._frame(np.array(amounts) / self._scale, labels, f"{quantity} ({unit})", margin)

    def _frame(self, amounts: Floats, labels: Sequence[str], title: str, margin: float) -> None:
        axes, low, high = self._axes, amounts.min(), amounts.max()
        room = margin * (high - low) or 1.0  # for the figures at each bar's end
        axes.set_xlim(low - room * (low < 0 or high == 0), high + room)
        axes.set_ylim(len(labels) - 0.2, -0.8)
        axes.set_xlabel(title)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(style.plain_numbers())
        axes.grid(axis="x")
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        axes.axvline(0, color=style.MUTED, lw=0.8, clip_on=False)
        beside = axes.get_yaxis_transform()
        for row, label in enumerate(labels):
            axes.text(
                -0.015, row, label, transform=beside, ha="right", va="center", size=_LABEL_SIZE
            )

    def add(
        self, rows: Sequence[int], bars: Sequence[Bar], colours: Sequence[str], height: float
    ) -> None:
        shapes = []
        for row, bar in zip(rows, bars, strict=True):
            end, top, bottom = (bar.held or 0) / self._scale, row - height / 2, row + height / 2
            shapes.append([(0, top), (end, top), (end, bottom), (0, bottom)])
            self._mark(row, bar)
        self._axes.add_collection(PolyCollection(shapes, facecolors=colours), autolim=False)

    def _mark(self, row: int, bar: Bar) -> None:
        axes = self._axes
        if len(bar.by_realization) > 1:
            ends = np.array([min(bar.by_realization), max(bar.by_realization)]) / self._scale
            (line,) = axes.plot(ends, [row, row], color=style.INK, lw=1, marker="|", ms=5)
            self._keys["Realizations"] = line
        if bar.reoptimized is not None:
            (dot,) = axes.plot(bar.reoptimized / self._scale, row, zorder=3, **_REOPTIMIZED)
            self._keys["Re-optimized"] = dot
        amount = bar.held if bar.reoptimized is None else bar.reoptimized
        figures = [_figure(a / self._scale) for a in (bar.held, bar.reoptimized) if a is not None]
        text = " → ".join(figures) or "no result"
        to_left = (amount or 0) < 0
        end = (min if to_left else max)([0.0, *bar.amounts]) / self._scale
        align = "right" if to_left else "left"
        axes.text(end, row, f"  {text}  ", ha=align, va="center", size=8, color=style.MUTED)

    def finish(self, base_npv: float, keys: dict[str, Artist]) -> Figure:
        height = self._figure.get_figheight()
        left = self._axes.get_position().x0
        self._figure.text(left, 1 - 0.27 / height, f"Base NPV {money(base_npv)}", size=11)
        if keys := keys | self._keys:
            style.legend(self._axes, list(keys.values()), list(keys))
        return self._figure


def _inches_of(label: str) -> float:
    font = FontProperties(size=_LABEL_SIZE)
    return 1.03 * text_to_path.get_text_width_height_descent(label, font, ismath=False)[0] / 72


def _figure(amount: float) -> str:
    return fixed(amount, 0 if abs(amount) >= 100 or amount == 0 else 2)
