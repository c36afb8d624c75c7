"""A forecast over time, as the report and the workbook show it. Ensembles give weighted means."""

import numpy as np

from reservoir_opt.limits.voidage import injected_share, injectors
from reservoir_opt.results.forecast import Forecast, Quantity, weighted_mean
from simulators.model import Floats, Ints, Model


def well_rates(forecast: Forecast, quantity: Quantity) -> Floats:
    """`[well, report step]`: the mean rate."""
    return forecast.series(quantity) / np.diff(forecast.case.schedule.report_edges)


def field_rate(forecast: Forecast, quantity: Quantity) -> Floats:
    return well_rates(forecast, quantity).sum(axis=0)


def water_cut(forecast: Forecast) -> Floats:
    """Percent of the field's liquid in each report step; NaN while nothing flows."""
    return _cut(field_rate(forecast, "oil"), field_rate(forecast, "water_produced"))


def well_water_cuts(forecast: Forecast) -> Floats:
    return _cut(forecast.series("oil"), forecast.series("water_produced"))


def _cut(oil: Floats, water: Floats) -> Floats:
    return 100 * water / np.where(oil + water > 0, oil + water, np.nan)


def well_bhps(forecast: Forecast) -> Floats:
    """`[well, report step]`, over the realizations in which the well is open. NaN if in none."""
    share_open = weighted_mean(
        forecast.case, [(p.bhp > 0).astype(float) for p in forecast.productions]
    )
    return forecast.series("bhp") / np.where(share_open > 0, share_open, np.nan)


def pressures_by_realization(forecast: Forecast) -> list[Floats] | None:
    """`[well, edge of a report step]`: of the well's compartment. None if they were not stored.

    Day 0 is NaN for a deck whose cells are not known.
    """
    found = []
    for realization, production in zip(
        forecast.case.realizations, forecast.productions, strict=True
    ):
        if (series := production.reservoir_pressure) is None:
            return None
        found.append(np.column_stack([_on_day_0(realization.model, series), series]))
    return found


def _on_day_0(model: Model, series: Floats) -> Floats:
    """Weighted by the oil's pore volume, as the simulators weigh the `series`."""
    if (reservoir := model.reservoir()) is None:
        return np.full(len(series), np.nan)
    cells, of_well = reservoir.cells, reservoir.bore_compartments()[: len(series)]
    labels = reservoir.compartments()
    if np.ptp(of_well) and np.all(series == series[0]):  # the simulator gave the field's
        labels, of_well = np.zeros_like(labels), np.zeros_like(of_well)
    oil = cells.pore_volume * np.maximum(1 - cells.water_saturation, 1e-9)
    total, weight = (np.bincount(labels, w, of_well.max() + 1) for w in (oil * cells.pressure, oil))
    return (total / np.where(weight > 0, weight, np.nan))[of_well]


def well_pressures(forecast: Forecast) -> Floats | None:
    """`[well, edge of a report step]`: of the well's compartment."""
    each = pressures_by_realization(forecast)
    return None if each is None else weighted_mean(forecast.case, each)


def gauges(*pressures: Floats) -> Ints:
    """The first well of each compartment. A well with no connection has none."""
    after_day_0 = np.hstack([by_well[:, 1:] for by_well in pressures])
    firsts = np.sort(np.unique(after_day_0, axis=0, return_index=True)[1])
    known = firsts[after_day_0[firsts].max(axis=1) > 0]
    return known if len(known) else firsts


def voidage(forecast: Forecast) -> tuple[Floats, Floats] | None:
    """The reservoir volumes injected and produced in each period. None if they were not stored."""
    case = forecast.case
    each = []
    for production in forecast.productions:
        if (volume := production.reservoir_volume) is None:
            return None
        share = injected_share(production, injectors(case.wells))
        each.append(np.sum([share * volume, (1 - share) * volume], axis=1))
    injected, produced = case.schedule.sum_by_period(weighted_mean(case, each))
    return injected, produced


def voidage_replacement(forecast: Forecast) -> Floats | None:
    """Injected over produced in each period; NaN while nothing is produced."""
    if (volumes := voidage(forecast)) is None:
        return None
    injected, produced = volumes
    return injected / np.where(produced > 0, produced, np.nan)
