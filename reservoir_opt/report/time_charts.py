"""The field over time under the initial and the best plan: rates, pressure, voidage and cash."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reservoir_opt.case.case import Case
from reservoir_opt.limits import results
from reservoir_opt.report import style
from reservoir_opt.report.history_charts import OBSERVED, mean_of, rates, water_cuts
from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Quantity
from reservoir_opt.results.history_match import HistoryMatch, history_match
from reservoir_opt.runs.run import Run
from simulators.model import DAYS_PER_YEAR, Floats

_INITIAL: dict[str, Any] = {"color": style.MUTED, "ls": "--", "lw": 1.2}
_LIMIT: dict[str, Any] = {"color": style.VERMILLION, "ls": ":", "lw": 1.4}
_COMPARTMENTS: tuple[str, ...] = (style.INK, style.SKY, style.PURPLE)
_MOST_UPRIGHTS = 24
_HIGHEST_VOIDAGE = 3.0  # the ratio has no bound as production stops


def field_figures(run: Run) -> dict[str, Figure]:
    """By what each shows. An older run has no pressure or voidage."""
    case, past = run.case, history_match(run.case, run.best.productions)
    figures = {
        "Oil produced": _rate(run, past, "oil", _limits(case, "oil_production")),
        "Water cut": _water_cut(run, past),
        "Water injected": _rate(run, past, "water_injected", _injection_caps(case)),
        "Water produced": _rate(run, past, "water_produced", _limits(case, "water_production")),
        "Reservoir pressure": _pressure(run, past),
        "Voidage replacement": _voidage(run, past),
        "Net cash": _net_cash(run),
        "Cumulative cash": _cumulative_cash(run),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


class _Chart:
    """Axes over the schedule, on which times are given in days. A history lies before 0."""

    def __init__(self, case: Case, title: str, past: HistoryMatch | None = None) -> None:
        schedule = case.schedule
        self.figure, self.axes = _titled(title)
        self.keys: dict[str, Artist] = {}
        before = past.edges if past else np.zeros(1)
        in_years = schedule.period_edges[-1] - before[0] >= 2 * DAYS_PER_YEAR
        days = DAYS_PER_YEAR if in_years else 1.0
        self.periods, self.edges = schedule.period_edges / days, schedule.report_edges / days
        if len(schedule.periods) <= _MOST_UPRIGHTS:
            frame = self.axes.get_xaxis_transform()
            self.axes.vlines(
                self.periods[1:-1], 0, 1, style.FAINT, lw=0.8, transform=frame, zorder=0
            )
        self._before = before / days
        if past:
            self.axes.axvspan(self._before[0], 0, color=style.FAINT, alpha=0.4, lw=0, zorder=0)
        self.axes.set_xlim(self._before[0], self.edges[-1])
        self.axes.set_xlabel(f"{'Years' if in_years else 'Days'} from {schedule.start}")

    def history(self, seen: Floats | None, simulated: Floats, colour: str) -> Floats:
        """By interval, or by line and interval. Gives the values, for the axis to span."""
        middles, lines = (self._before[:-1] + self._before[1:]) / 2, np.atleast_2d(simulated)
        times = _stairs(self._before)[1:-1]
        self.axes.plot(times, np.repeat(lines, 2, axis=1).T, color=colour, lw=1)
        if seen is None or np.isnan(seen).all():
            return lines.ravel()
        (self.keys["Recorded"],) = self.axes.plot(middles, seen, c=style.INK, ms=2.6, **OBSERVED)
        return np.append(seen, lines)

    def by_step(self, initial: Floats, best: Floats, colour: str) -> None:
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.plans(middles, initial, best, colour, marker="o" if len(middles) < 6 else "")

    def plans(self, times: Floats, initial: Floats, best: Floats, colour: str, **look: Any) -> None:
        (self.keys["Initial"],) = self.axes.plot(times, initial, **_INITIAL, **look)
        (self.keys["Best"],) = self.axes.plot(times, best, color=colour, **look)

    def finish(self, low: float, high: float, limits: list[Floats]) -> Figure:
        """A limit, given by period, widens the range only if it lies near."""
        reach = (high - low) or abs(high)
        for limit in limits:
            near = limit[(limit >= low - reach / 2) & (limit <= high + reach / 2)]
            if len(near):
                steps = _stairs(np.where(np.isfinite(limit), limit, np.nan))
                (self.keys["Limit"],) = self.axes.plot(
                    np.repeat(self.periods, 2)[1:-1], steps, **_LIMIT
                )
                low, high = min(low, near.min()), max(high, near.max())
        margin = 0.08 * ((high - low) or abs(high) or 1.0)
        self.axes.set_ylim(low - margin * (low != 0), high + margin)
        return _with_legend(self.figure, self.keys)


def _titled(title: str) -> tuple[Figure, Any]:
    figure, axes = style.chart(5.0, 2.85, top=0.55)
    figure.text(0.02, 0.93, title, size=10.5)
    axes.locator_params(nbins=5)
    return figure, axes


def _with_legend(figure: Figure, keys: dict[str, Artist]) -> Figure:
    where = {"loc": "lower right", "bbox_to_anchor": (1.02, 0.99), "columnspacing": 0.8}
    style.legend(figure.axes[0], list(keys.values()), list(keys), **where)
    return figure


def _stairs(by_period: Floats) -> Floats:
    return np.repeat(by_period, 2)


def _highest(*series: Floats) -> float:
    return float(np.nanmax(np.concatenate([*series, [0.0]])))


def _limits(case: Case, quantity: results.Quantity) -> list[Floats]:
    """Those on the whole field."""
    own = (limit for limit in case.result_limits if limit.quantity == quantity)
    return [np.array(limit.values) for limit in own if limit.wells is None]


def _injection_caps(case: Case) -> list[Floats]:
    injectors = {k for k, well in enumerate(case.wells) if well.kind == "injector"}
    return [np.array(cap.rates) for cap in case.caps if set(cap.wells) == injectors]


def _rate(run: Run, past: HistoryMatch | None, quantity: Quantity, limits: list[Floats]) -> Figure:
    name = "Oil produced" if quantity == "oil" else quantity.replace("_", " ").capitalize()
    chart = _Chart(run.case, f"{name} ({run.case.units.rate})", past)
    initial, best = (profiles.field_rate(f, quantity) for f in (run.initial, run.best))
    colour, shown = style.GREEN if quantity == "oil" else style.BLUE, [initial, best]
    if past:
        seen, simulated = rates(past, quantity)
        shown.append(chart.history(seen, simulated, colour))
    chart.by_step(initial, best, colour)
    return chart.finish(0.0, _highest(*shown), limits)


def _water_cut(run: Run, past: HistoryMatch | None) -> Figure:
    chart = _Chart(run.case, "Water cut (%)", past)
    shown = [profiles.water_cut(run.initial), profiles.water_cut(run.best)]
    if past:
        seen, simulated = water_cuts(past)
        shown.append(chart.history(seen, simulated, style.BLUE))
    chart.by_step(shown[0], shown[1], style.BLUE)
    return chart.finish(0.0, _highest(*shown), [])


def _pressure(run: Run, past: HistoryMatch | None) -> Figure | None:
    """A few compartments are told apart, each by the name of a well in it."""
    initial, best = (profiles.well_pressures(f) for f in (run.initial, run.best))
    if initial is None or best is None:
        return None
    wells = profiles.gauges(initial, best)
    which = f" in {len(wells):,} compartments" if len(wells) > 1 else ""
    chart = _Chart(run.case, f"Reservoir pressure{which} ({run.case.units.pressure})", past)
    few = len(wells) <= len(_COMPARTMENTS)
    chart.keys["Initial"] = Line2D([], [], **_INITIAL)
    if few and which:
        colours = _COMPARTMENTS[: len(wells)]
        for well, colour in zip(wells, colours, strict=True):
            name = style.shortened(run.case.wells[well].name, 8)
            chart.keys[f"At {name}"] = Line2D([], [], color=colour)
        faint = colours
    else:
        colours, faint = (style.INK,), (style.MUTED,)
        chart.keys["Best"] = Line2D([], [], color=style.INK)
    for rows, hues, dashes, width in ((initial, faint, "--", 1.0), (best, colours, "-", 1.8)):
        lines = list(np.stack(np.broadcast_arrays(chart.edges, rows[wells]), axis=-1))
        curves = LineCollection(lines, colors=hues, ls=dashes, lw=width if few else 0.4 * width)
        chart.axes.add_collection(curves, autolim=False)
    both = np.concatenate([initial[wells], best[wells]])
    if past and (earlier := past.simulated.reservoir_pressure) is not None:
        surveys = past.observed.reservoir_pressure
        seen = None if surveys is None else mean_of(surveys)
        both = np.append(both, chart.history(seen, earlier[wells[wells < len(earlier)]], style.INK))
    return chart.finish(np.nanmin(both), np.nanmax(both), _limits(run.case, "pressure"))


def _voidage(run: Run, past: HistoryMatch | None) -> Figure | None:
    initial, best = (profiles.voidage_replacement(f) for f in (run.initial, run.best))
    if initial is None or best is None:
        return None
    chart = _Chart(run.case, "Voidage replacement: injected over produced", past)
    chart.axes.axhline(1, color=style.MUTED, lw=0.6)
    chart.plans(_stairs(chart.periods)[1:-1], _stairs(initial), _stairs(best), style.BLUE)
    shown = [initial, best]
    if past and (volume := past.simulated.reservoir_volume) is not None:
        injected = (volume * (past.simulated.water_injected > 0)).sum(axis=0)
        produced = volume.sum(axis=0) - injected
        ratio = injected / np.where(produced > 0, produced, np.nan)
        shown.append(chart.history(None, ratio, style.BLUE))
    high = min(max(_highest(*shown), 1.0), _HIGHEST_VOIDAGE)
    if (over := best > high).any():
        middles = ((chart.periods[:-1] + chart.periods[1:]) / 2)[over]
        (chart.keys["Off the chart"],) = chart.axes.plot(
            middles, np.full(len(middles), high), "^", color=style.BLUE, ms=5
        )
    return chart.finish(0.0, high, _limits(run.case, "voidage_replacement"))


def _net_cash(run: Run) -> Figure:
    years = np.array(list(run.best.yearly_cash))
    nets = [[cash.net for cash in f.yearly_cash.values()] for f in (run.initial, run.best)]
    scale, unit = style.money_scale(nets)
    initial, best = np.array(nets) / scale
    figure, axes = _titled(f"Net cash in each year ({unit})")
    axes.bar(years, best, 0.75, color=np.where(best < 0, style.VERMILLION, style.GREEN))
    edges = np.append(years, years[-1] + 1) - 0.5
    keys: dict[str, Artist] = {
        "Initial": axes.plot(_stairs(edges)[1:-1], _stairs(initial), **_INITIAL)[0]
    }
    keys["Best"] = Patch(color=style.GREEN)
    if (losing := best < 0).any():  # a small loss has no bar to be seen
        (keys["Loses money"],) = axes.plot(
            years[losing], best[losing], "v", c=style.VERMILLION, ms=5
        )
    axes.axhline(0, color=style.MUTED, lw=0.7)
    axes.set(xlabel="Year", xlim=edges[[0, -1]])
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return _with_legend(figure, keys)


def _cumulative_cash(run: Run) -> Figure:
    totals = [np.cumsum([0.0, *forecast.net_cash]) for forecast in (run.initial, run.best)]
    scale, unit = style.money_scale(totals)
    initial, best = np.array(totals) / scale
    chart = _Chart(run.case, f"Cumulative net cash, undiscounted ({unit})")
    chart.axes.axhline(0, color=style.MUTED, lw=0.7)
    chart.plans(chart.edges, initial, best, style.GREEN)
    return chart.finish(min(initial.min(), best.min()), _highest(initial, best), [])
