"""Charts of one run: its convergence, its rates over time and its spread over realizations."""

import itertools

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reservoir_opt.export.tables import field_rate, water_cut
from reservoir_opt.forecast import Quantity
from reservoir_opt.report import style
from reservoir_opt.runs.run import History, Run
from reservoir_opt.wording import counted
from simulators.model import DAYS_PER_YEAR, Floats

MOST_REALIZATION_NAMES = 20
_GROUPING = "#fbeccb"


def npv_axes(axes: Axes, simulations: int, unit: str, ensemble: bool) -> None:
    """Label and scale the axes of a convergence chart."""
    axes.set(xlabel="Simulations", xlim=(0, max(simulations, 1) * 1.01))
    axes.set_ylabel(f"{'Mean NPV' if ensemble else 'NPV'} ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(style.plain_numbers())


def convergence_figure(run: Run) -> Figure:
    """The best NPV so far against simulations, over the plans tried and the grouping phase."""
    history = run.history
    figure, axes = style.chart(6.2, 3.8, top=0.6)
    scale, unit = style.money_scale([run.initial_npv, run.npv])
    spent, best = history.simulations, history.best_npv / scale
    keys: dict[str, Artist] = {}
    (keys["Best so far"],) = axes.step(spent, best, where="post", color=style.BLUE, zorder=4)
    axes.plot(spent[-1:], best[-1:], "o", color=style.BLUE, ms=4.5, zorder=4, clip_on=False)
    keys["Initial plan"] = axes.axhline(run.initial_npv / scale, color=style.MUTED, ls="--", lw=1)
    dot = 6.0 if len(spent) < 300 else 2.5
    axes.plot(spent, history.npv / scale, ".", color=style.MUTED, ms=dot, mew=0, alpha=0.55)
    keys["Plan tried"] = Line2D([], [], ls="", marker=".", color=style.MUTED, alpha=0.55)
    for first, last in phase_spans(history, "grouping"):
        axes.axvspan(first, last, color=_GROUPING, lw=0, zorder=0)
        label = f"Grouping, {counted(run.grouping_simulations, 'simulation')}"
        keys[label] = Patch(color=_GROUPING)
    if (failed := spent[np.isnan(history.npv)]).size:
        foot, frame = np.full(failed.size, 0.02), axes.get_xaxis_transform()
        (keys["Failed"],) = axes.plot(failed, foot, "x", c=style.VERMILLION, ms=4, transform=frame)

    # The worst plans would flatten the curve that matters, so only the best quarter must show.
    shown = np.append(best, np.array([run.initial_npv, np.nanquantile(history.npv, 0.75)]) / scale)
    low, high = np.nanmin(shown), np.nanmax(shown)
    span = max(high - low, 0.01 * abs(high)) or 1.0
    axes.set_ylim(high - 1.15 * span, high + 0.08 * span)
    npv_axes(axes, run.simulations, unit, len(run.case.realizations) > 1)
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


def rate_figures(run: Run) -> dict[str, Figure]:
    """Field rates and water cut under the initial and the best plan, by what each shows."""
    unit = run.case.units.rate
    rates: dict[str, tuple[Quantity, str]] = {
        "Oil produced": ("oil", style.GREEN),
        "Water injected": ("water_injected", style.BLUE),
        "Water produced": ("water_produced", style.BLUE),
    }
    figures = {
        name: _over_time(
            run, f"{name} ({unit})", field_rate(run.initial, q), field_rate(run.best, q), colour
        )
        for name, (q, colour) in rates.items()
    }
    figures["Water cut"] = _over_time(
        run, "Water cut (%)", water_cut(run.initial), water_cut(run.best), style.BLUE
    )
    return figures


def _over_time(run: Run, title: str, initial: Floats, best: Floats, colour: str) -> Figure:
    schedule = run.case.schedule
    figure, axes = style.chart(5.0, 2.7)
    in_years = schedule.period_edges[-1] >= 2 * DAYS_PER_YEAR
    days = DAYS_PER_YEAR if in_years else 1.0
    edges = schedule.report_edges / days
    middles = (edges[:-1] + edges[1:]) / 2
    marker = "o" if len(middles) < 6 else ""
    lines = axes.plot(middles, initial, color=style.MUTED, ls="--", lw=1.2, marker=marker)
    lines += axes.plot(middles, best, color=colour, marker=marker)
    if len(schedule.periods) <= 24:
        changes = schedule.period_edges[1:-1] / days
        axes.vlines(
            changes, 0, 1, style.FAINT, lw=0.8, transform=axes.get_xaxis_transform(), zorder=0
        )
    highest = np.nanmax(np.concatenate([initial, best, [0.0]]))
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * highest or 1.0))
    axes.set_xlabel(f"{'Years' if in_years else 'Days'} from {schedule.start}")
    axes.locator_params(nbins=5)
    figure.text(0.02, 0.915, title, size=10.5)
    style.legend(axes, lines, ["Initial", "Best"], loc="lower right", bbox_to_anchor=(1.02, 1.01))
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
