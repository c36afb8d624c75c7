"""Charts of one run: its convergence, what its changes earn, and its spread over realizations."""

import itertools
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reservoir_opt.case.case import Case
from reservoir_opt.report import style
from reservoir_opt.runs.run import History, Run
from reservoir_opt.wording import counted

MOST_REALIZATION_NAMES = 20
_GROUPING, _OUTSIDE = "#fbeccb", "#e8a27c"
_BASELINES = {
    "initial": ("Initial plan", style.MUTED, "--"),
    "carry-on": ("Carrying on", style.PURPLE, ":"),
    "deck": ("Deck's forecast", style.PURPLE, "-."),
    "uniform": ("Best uniform plan", style.GREEN, ":"),
    "reactive": ("Reactive shut-in", style.VERMILLION, "--"),
}


def measure(case: Case) -> str:
    """What the search maximizes."""
    if case.settings.objective == "cvar":
        return "CVaR"
    return "Mean NPV" if len(case.realizations) > 1 else "NPV"


def npv_axes(axes: Axes, simulations: int, label: str) -> None:
    """Label and scale the axes of a convergence chart."""
    axes.set(xlabel="Simulations", xlim=(0, max(simulations, 1) * 1.01))
    axes.set_ylabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(style.plain_numbers())


def convergence_figure(run: Run) -> Figure:
    """The best objective so far against simulations, over the plans tried and the baselines."""
    history, values = run.history, run.history.objective_or_npv
    figure, axes = style.chart(6.2, 4.0, top=0.75)
    scale, unit = style.money_scale([run.initial_npv, run.npv])
    spent, best = history.simulations, np.fmax.accumulate(history.allowed_objective) / scale
    keys: dict[str, Artist] = {}
    (keys["Best so far"],) = axes.step(spent, best, where="post", color=style.BLUE, zorder=4)
    axes.plot(spent[-1:], best[-1:], "o", color=style.BLUE, ms=4.5, zorder=4, clip_on=False)
    dot = 6.0 if len(spent) < 300 else 2.5
    for label, colour, chosen in (
        ("Plan tried", style.MUTED, history.allowed),
        ("Outside a limit", _OUTSIDE, ~history.allowed & ~np.isnan(history.npv)),
    ):
        if chosen.any():
            look: dict[str, Any] = {"ls": "", "marker": ".", "color": colour, "alpha": 0.55}
            axes.plot(spent[chosen], values[chosen] / scale, ms=dot, mew=0, **look)
            keys[label] = Line2D([], [], **look)
    for first, last in phase_spans(history, "grouping"):
        axes.axvspan(first, last, color=_GROUPING, lw=0, zorder=0)
        label = f"Grouping, {counted(run.grouping_simulations, 'simulation')}"
        keys[label] = Patch(color=_GROUPING)
    if (failed := spent[np.isnan(history.npv)]).size:
        foot, frame = np.full(failed.size, 0.02), axes.get_xaxis_transform()
        (keys["Failed"],) = axes.plot(failed, foot, "x", c=style.VERMILLION, ms=4, transform=frame)

    # The worst plans would flatten the curve that matters, so only the best quarter must show.
    rivals = [b.objective for b in run.baselines if b.keeps_limits or b.name == "initial"]
    tried = np.nanquantile(history.allowed_objective, 0.75)
    shown = np.append(best, np.array([run.initial.objective, tried, *rivals]) / scale)
    low, high = np.nanmin(shown), np.nanmax(shown)
    span = max(high - low, 0.01 * abs(high)) or 1.0
    axes.set_ylim(high - 1.15 * span, high + 0.08 * span)
    for baseline in run.baselines:
        if high - 1.15 * span < (npv := baseline.objective / scale) < high + 0.08 * span:
            label, colour, dashes = _BASELINES[baseline.name]
            label += "" if baseline.keeps_limits else "*"
            keys[label] = axes.axhline(npv, color=colour, ls=dashes, lw=1.1, zorder=3)
    npv_axes(axes, run.simulations, f"{measure(run.case)} ({unit})")
    style.legend(axes, list(keys.values()), list(keys), ncols=3)
    return figure


def phase_spans(history: History, phase: str) -> list[tuple[int, int]]:
    """The simulations spent before and after each stretch of a phase."""
    spent = [0, *history.simulations.tolist()]
    spans, first = [], 0
    for name, plans in itertools.groupby(history.phase):
        last = first + len(list(plans))
        if name == phase:
            spans.append((spent[first], spent[last]))
        first = last
    return spans


def tradeoff_figure(run: Run) -> Figure | None:
    """What each further change of a target earns, if the plans tried differ in that."""
    if len(run.tradeoff) < 2:
        return None
    changes, history = [count for count, _ in run.tradeoff], run.history
    npvs = np.array([np.nanmax(history.allowed_objective[history.changes == n]) for n in changes])
    figure, axes = style.chart(6.2, 4.0, top=0.75)
    scale, unit = style.money_scale(npvs)
    (line,) = axes.step(changes, npvs / scale, "o-", where="post", color=style.BLUE, ms=3.5)
    (ring,) = axes.plot(
        run.changes, run.best.objective / scale, "o", mfc="none", mec=style.INK, ms=11, mew=1.4
    )
    axes.set_xlabel("Changes of a well's target between periods")
    axes.set_ylabel(f"{measure(run.case)} ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(style.plain_numbers())
    style.legend(axes, [line, ring], ["Best tried with at most so many", "The plan returned"])
    return figure


def predictions_figure(run: Run) -> Figure | None:
    """What the guide predicted of each plan before Flow ran it, and what Flow gave."""
    if len(run.predictions) < 2:
        return None
    spent = [prediction.simulations for prediction in run.predictions]
    npvs = np.array([(p.predicted_npv, p.npv) for p in run.predictions]).T
    scale, unit = style.money_scale(npvs)
    predicted, true = npvs / scale
    figure = Figure(figsize=(6.2, 4.0))
    axes, below = (
        style.place(figure, 0.85, 1.75, 5.15, 1.75),
        style.place(figure, 0.85, 0.55, 5.15, 1.0),
    )
    axes.vlines(spent, predicted, true, style.FAINT, lw=1.5)
    dots = axes.plot(spent, predicted, "o", mfc="none", mec=style.VERMILLION, ms=7.5, mew=1.2)
    dots += axes.plot(spent, true, "o", color=style.BLUE, ms=4)
    npv_axes(axes, spent[-1] + 1, f"NPV ({unit})")
    axes.set_xlabel("")
    axes.tick_params(labelbottom=False)
    axes.margins(y=0.1)
    below.bar(spent, predicted - true, 0.5, color=style.VERMILLION)
    below.axhline(0, color=style.MUTED, lw=0.8)
    npv_axes(below, spent[-1] + 1, f"Too high by\n({unit})")
    below.set_xlabel("Flow's simulations")
    for own in (axes, below):
        own.grid(axis="y")
        own.yaxis.set_major_formatter(style.plain_numbers())
    style.legend(axes, dots, ["The guide's prediction", "Flow's result"])
    return figure


def realizations_figure(run: Run) -> Figure | None:
    """Each realization's NPV under both plans, from the lowest up, if there are several."""
    if len(run.case.realizations) == 1:
        return None
    order = np.argsort(run.best.realization_npvs)
    npvs = np.array([run.initial.realization_npvs, run.best.realization_npvs])[:, order]
    scale, unit = style.money_scale(npvs)
    initial, best = npvs / scale
    named = len(order) <= MOST_REALIZATION_NAMES
    height = 0.24 * min(len(order), MOST_REALIZATION_NAMES) + 0.4
    figure = Figure(figsize=(5.4, height + 0.92))
    axes = style.place(figure, 1.25, 0.52, 3.9, height)
    rows, size = np.arange(len(order)), 6.0 if named else 3.0
    axes.hlines(rows, initial, best, style.FAINT, lw=size / 3)
    dots = axes.plot(initial, rows, "o", mfc="white", mec=style.MUTED, ms=size)
    dots += axes.plot(best, rows, "o", color=style.BLUE, ms=size)
    names = [style.shortened(run.case.realizations[k].name, 13) for k in order]
    axes.set_yticks(rows if named else [], names if named else [])
    axes.set(xlabel=f"NPV ({unit})", ylim=(-0.7, len(order) - 0.3))
    axes.set_ylabel("" if named else "Realizations, by their NPV")
    axes.xaxis.set_major_formatter(style.plain_numbers())
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x")
    style.legend(axes, dots, ["Initial plan", "Best plan"])
    return figure
