"""Each well's rates, water cut and BHP over time, packed for the page's script to draw.

A value takes one byte, which is finer than its chart's pixels. The workbook has them in full.
"""

import base64
from typing import Any

import numpy as np

from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Forecast
from simulators.model import DAYS_PER_YEAR, Floats

MOST_POINTS = 240  # in time. Report steps are averaged into no more
MOST_WELL_POINTS = 200_000  # over all wells, which makes about 1.3 MB of the page
_TOP, _MISSING = 254, 255


def well_series(forecast: Forecast) -> dict[str, Any]:
    """`values` are `[well, series, point]`, as levels within `ranges[well, series]`."""
    case, schedule = forecast.case, forecast.case.schedule
    days, most = np.diff(schedule.report_edges), max(MOST_WELL_POINTS // len(case.wells), 1)
    points = min(len(days), MOST_POINTS, most)
    firsts = np.linspace(0, len(days), points + 1).round().astype(int)
    oil = profiles.well_rates(forecast, "oil")
    water = sum(profiles.well_rates(forecast, q) for q in ("water_produced", "water_injected"))
    targets = np.repeat(forecast.plan, schedule.steps_per_period, axis=1)
    series = {
        "oil": oil,
        "water": water,
        "cut": profiles.well_water_cuts(forecast),
        "bhp": profiles.well_bhps(forecast),
        "target": np.where(case.on("bhp") & (targets == 0), np.nan, targets),
    }
    values = np.stack([_means(np.asarray(s), days, firsts[:-1]) for s in series.values()], axis=1)
    low, high = (np.nan_to_num(f.reduce(values, axis=2, keepdims=True)) for f in (np.fmin, np.fmax))
    levels = np.round(_TOP * (values - low) / np.where(high > low, high - low, 1.0))
    packed = np.nan_to_num(levels, nan=_MISSING).astype(np.uint8).tobytes()
    in_years = schedule.period_edges[-1] >= 2 * DAYS_PER_YEAR
    edges = schedule.report_edges[firsts] / (DAYS_PER_YEAR if in_years else 1.0)
    return {
        "series": list(series),
        "values": base64.b64encode(packed).decode("ascii"),
        "ranges": _short(np.concatenate([low, high], axis=2)),
        "edges": _short(edges),
        "controls": [well.control for well in case.wells],
        "bhpLimits": [w.bhp_limit if w.control != "bhp" else None for w in case.wells],
        "cutLimits": [w.max_water_cut and 100 * w.max_water_cut for w in case.wells],
        "units": {
            "rate": case.units.rate,
            "pressure": case.units.pressure,
            "time": "years" if in_years else "days",
        },
    }


def _means(series: Floats, days: Floats, firsts: np.ndarray) -> Floats:
    """Over the time in which there is a value."""
    known = ~np.isnan(series)
    total, time = (
        np.add.reduceat(s * days, firsts, axis=1) for s in (np.nan_to_num(series), known)
    )
    return total / np.where(time > 0, time, np.nan)


def _short(values: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in values.ravel().tolist()]
