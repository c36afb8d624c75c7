"""A match's report: one HTML file with its own pictures."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from reservoir_opt.case.case import Case
from reservoir_opt.matching import blind_test
from reservoir_opt.matching.fit import maps_of
from reservoir_opt.matching.result import Match
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import Basemap, ramp
from reservoir_opt.report.page import Picture, templates
from simulators.model import DAYS_PER_YEAR, Floats, Production, share_of

_LOWER, _SAME, _HIGHER = "#5b9fd0", "#f7f7f4", "#e58a4a"


@style.plotting()
def write(
    result: Match, before: Case, after: Case, bases: list[int], blind: Floats | None, path: Path
) -> None:
    """`bases` has the realization that each came from, and `blind` the blind test's oil."""
    observed = after.observations
    assert observed is not None
    old, new = ([m.replay.production for m in maps_of(c) if m.replay] for c in (before, after))
    unit = after.units.rate
    figures = {
        "oil": _field_chart(observed, old, new, f"Oil ({unit})", cut=False),
        "water_cut": _field_chart(observed, old, new, "Water cut (%)", cut=True),
        **_maps(before, after, bases),
    }
    if blind is not None:
        figures["blind"] = _blind_chart(observed, blind, f"Oil ({unit})")
    pictures = {name: Picture(figure, style.render(figure)) for name, figure in figures.items()}
    page = templates().get_template("match.html")
    text = page.render(
        match=result, case=after, pictures=pictures, wells=_wells(observed, old, new)
    )
    path.write_bytes(text.encode(errors="replace"))


def _years(observed: Observations) -> Floats:
    start, middles = observed.start, (observed.edges[:-1] + observed.edges[1:]) / 2
    return start.year + (start.timetuple().tm_yday - 1 + middles) / DAYS_PER_YEAR


def _chart(
    observed: Observations, label: str, recorded: Floats
) -> tuple[Figure, dict[str, Artist]]:
    figure, axes = style.chart()
    axes.set_ylabel(label)
    (dots,) = axes.plot(_years(observed), recorded, ".", color=style.INK, ms=3.5, zorder=4)
    return figure, {"Recorded": dots}


def _finished(figure: Figure, keys: dict[str, Artist]) -> Figure:
    figure.axes[0].set_ylim(bottom=0)
    style.legend(figure.axes[0], list(keys.values()), list(keys))
    return figure


def _field_chart(
    observed: Observations, old: list[Production], new: list[Production], label: str, cut: bool
) -> Figure:
    days = np.diff(observed.edges)

    def series(own: Production | Observations) -> Floats:
        oil, water = (v[:, : len(days)].sum(axis=0) for v in (own.oil, own.water_produced))
        return 100 * share_of(water, oil + water) if cut else oil / days

    figure, keys = _chart(observed, label, series(observed))
    for name, runs, colour in (("Before", old, style.ORANGE), ("Matched", new, style.BLUE)):
        for run in runs:
            (keys[name],) = figure.axes[0].plot(_years(observed), series(run), c=colour, lw=0.9)
    return _finished(figure, keys)


def _blind_chart(observed: Observations, blind: Floats, label: str) -> Figure:
    cut, days, years = (
        blind_test.first_held_back(observed),
        np.diff(observed.edges),
        _years(observed),
    )
    assert cut is not None
    judged = np.nansum(observed.oil[:, :cut], axis=1) > 0
    recorded, matched, decline = (
        oil[judged].sum(axis=0) / days
        for oil in (observed.oil, blind, blind_test.decline(observed, cut))
    )
    figure, keys = _chart(observed, label, recorded)
    axes = figure.axes[0]
    (keys["Matched"],) = axes.plot(years, matched, c=style.BLUE, lw=1.2)
    (keys["Decline curve"],) = axes.plot(years[cut:], decline[cut:], c=style.VERMILLION, lw=1.2)
    keys["Held back"] = axes.axvspan(years[cut], years[-1], color=style.FAINT, lw=0, zorder=0)
    axes.set_xlim(left=years[cut // 2])  # the early rates would flatten the end
    axes.set_ylim(top=1.1 * np.nanmax([recorded[cut // 2 :], matched[cut // 2 :]]))
    return _finished(figure, keys)


def _maps(before: Case, after: Case, bases: list[int]) -> dict[str, Figure]:
    models, given = maps_of(after), maps_of(before)
    active = models[0].grid.active
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = [
            [np.sqrt(new.permx * new.permy / (old.permx * old.permy)), new.porosity / old.porosity]
            for new, old in ((m.grid, given[k].grid) for m, k in zip(models, bases, strict=True))
        ]
    logs = np.log(np.nan_to_num(ratios, nan=1.0))
    rock, pores = np.exp(logs.mean(axis=0))
    oil = [1 - np.mean([model.state[1] for model in own], axis=0) for own in (given, models)]
    saturations = Normalize(*np.percentile([own[active] for own in oil], [0, 100]))

    def drawn(title: str, label: str, values: Floats, norm: Normalize | None = None) -> Figure:
        field, values = Basemap(after), np.where(active, values, np.nan)
        if norm:
            field.colour_bar(field.paint(values, ramp(_SAME, "#3fa57f"), norm), label)
        else:
            most = float(np.exp(max(np.nanmax(np.abs(np.log(values))), 0.05)))
            scale = field.paint(values, ramp(_LOWER, _SAME, _HIGHER), LogNorm(1 / most, most))
            field.colour_bar(scale, label)
            assert scale.colorbar is not None
            ticks = most ** np.linspace(-1, 1, 5)
            scale.colorbar.set_ticks(ticks.tolist(), labels=[f"×{tick:.2f}" for tick in ticks])
            scale.colorbar.ax.yaxis.set_minor_locator(NullLocator())
        field.wells()
        field.names()
        return field.finish(title)

    return {
        "permeability": drawn("Change in permeability", "Matched over given", rock),
        "porosity": drawn("Change in porosity", "Matched over given", pores),
        "oil_before": drawn("Oil today, before the match", "Oil saturation", oil[0], saturations),
        "oil_after": drawn("Oil today, after the match", "Oil saturation", oil[1], saturations),
    }


def _wells(
    observed: Observations, old: list[Production], new: list[Production]
) -> list[tuple[str, float, float, float]]:
    """Each producer's oil: recorded, before and after. The largest miss comes first."""
    known = ~np.isnan(observed.oil)
    totals = [np.nansum(observed.oil, axis=1)] + [
        np.mean([(run.oil[:, : known.shape[1]] * known).sum(axis=1) for run in runs], axis=0)
        for runs in (old, new)
    ]
    rows = [row for row in zip(observed.wells, *totals, strict=True) if any(row[1:])]
    return sorted(rows, key=lambda row: -abs(row[3] - row[1]))
