"""Convergence curves side by side, with the median and the range where seeds repeat."""

import itertools
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from reservoir_opt.report import style
from reservoir_opt.report.charts import npv_axes
from reservoir_opt.runs.run import History
from simulators.model import Floats

_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True, eq=False)
class Curve:
    """The best NPV so far of runs that differ only in their seed. NaN until all have one."""

    label: str
    runs: int
    simulations: NDArray[np.int64]
    median: Floats
    lowest: Floats
    highest: Floats


def median_curve(label: str, histories: Sequence[History]) -> Curve:
    """A run that ended sooner than the others keeps its last NPV."""
    spent = np.unique(np.concatenate([history.simulations for history in histories]))
    best = [
        np.append(np.nan, h.best_npv)[np.searchsorted(h.simulations, spent, side="right")]
        for h in histories
    ]
    median, lowest, highest = (summary(best, axis=0) for summary in (np.median, np.min, np.max))
    return Curve(label, len(histories), spent, median, lowest, highest)


def comparison_figure(curves: Sequence[Curve], ensemble: bool = False, log: bool = False) -> Figure:
    """Use it within `style.plotting`. `log` puts the simulations on a logarithmic axis."""
    labels = [
        textwrap.fill(c.label + (f" (median and range of {c.runs} runs)" if c.runs > 1 else ""), 84)
        for c in curves
    ]
    above = 0.25 + 0.21 * sum(label.count("\n") + 1 for label in labels)
    figure, axes = style.chart(7.4, 3.9 + above, top=above)
    scale, unit = style.money_scale(np.concatenate([curve.highest for curve in curves]))
    lines = []
    # Seven colours and four dashes, cycled together, tell 28 curves apart, also in grey.
    looks = zip(itertools.cycle(style.SERIES), itertools.cycle(_DASHES))
    for curve, (colour, dashes) in zip(curves, looks, strict=False):
        spent, median = curve.simulations, curve.median / scale
        lines += axes.step(spent, median, where="post", color=colour, ls=dashes)
        axes.plot(spent[-1:], median[-1:], "o", color=colour, ms=4.5, clip_on=False)
        if curve.runs > 1:
            band = curve.lowest / scale, curve.highest / scale
            axes.fill_between(spent, *band, step="post", color=colour, alpha=0.16, lw=0)
    most = max(int(curve.simulations[-1]) for curve in curves)
    npv_axes(axes, most, f"Best {'mean ' if ensemble else ''}NPV so far ({unit})")
    if log:
        axes.set_xlim(0.95, 1.1 * most)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(style.plain_numbers())
        axes.xaxis.set_minor_formatter("")
    style.legend(axes, lines, labels, ncols=1, handlelength=2.6)
    return figure
