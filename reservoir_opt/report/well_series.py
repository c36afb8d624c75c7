"""Each well's rates, water cut and BHP over time, packed for the page's script to draw.

A value takes one byte, which is finer than its chart's pixels. The workbook has them in full.
"""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.results.history_match import HistoryMatch, history_match
from simulators.model import DAYS_PER_YEAR, Floats, share_of

MOST_POINTS = 240  # in time. Report steps are averaged into no more
MOST_WELL_POINTS = 200_000  # over all wells, which makes about 1.3 MB of the page
_TOP, _MISSING = 254, 255


def well_series(forecast: Forecast) -> dict[str, Any]:
    """`values` are `[well, series, point]`, as levels within `ranges[well, series]`."""
    case, schedule = forecast.case, forecast.case.schedule
    past = history_match(case, forecast.productions)
    most = min(MOST_POINTS, max(MOST_WELL_POINTS // len(case.wells) // (4 if past else 1), 1))
    oil = profiles.well_rates(forecast, "oil")
    water = sum(profiles.well_rates(forecast, q) for q in ("water_produced", "water_injected"))
    targets = np.repeat(forecast.plan, schedule.steps_per_period, axis=1)
    series: dict[str, Any] = {
        "oil": oil,
        "water": water,
        "cut": profiles.well_water_cuts(forecast),
        "bhp": profiles.well_bhps(forecast),
        "target": np.where(case.on("bhp") & (targets == 0), np.nan, targets),
    }
    parts = [(schedule.report_edges, series)]
    if past:
        parts.insert(0, (np.append(past.edges[:-1], 0.0), _past_series(past)))
    names = list(dict.fromkeys(name for _, own in reversed(parts) for name in own))
    thinned = [_thinned(times, own, names, most) for times, own in parts]
    values = np.concatenate([own for _, own in thinned], axis=2)
    edges = np.append(np.concatenate([starts for starts, _ in thinned]), schedule.report_edges[-1])
    low, high = (np.nan_to_num(f.reduce(values, axis=2, keepdims=True)) for f in (np.fmin, np.fmax))
    levels = np.round(_TOP * (values - low) / np.where(high > low, high - low, 1.0))
    packed = np.nan_to_num(levels, nan=_MISSING).astype(np.uint8).tobytes()
    in_years = edges[-1] - edges[0] >= 2 * DAYS_PER_YEAR
    edges /= DAYS_PER_YEAR if in_years else 1.0
    return {
        "series": names,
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


def _past_series(past: HistoryMatch) -> dict[str, Floats]:
    """The simulated under the forecast's names, and the recorded."""
    days, new = np.diff(past.edges), len(past.case.wells) - len(past.observed.wells)
    series: dict[str, Floats] = {}
    for prefix, own in (("", past.simulated), ("seen_", past.observed)):
        series |= {
            f"{prefix}oil": own.oil / days,
            f"{prefix}water": (own.water_produced + own.water_injected) / days,
            f"{prefix}cut": 100 * share_of(own.water_produced, own.oil + own.water_produced),
            f"{prefix}bhp": np.where(own.bhp > 0, own.bhp, np.nan),
        }
    return {k: np.pad(v, ((0, new), (0, 0)), constant_values=np.nan) for k, v in series.items()}


def _thinned(
    edges: Floats, series: Mapping[str, Any], names: list[str], most: int
) -> tuple[Floats, Floats]:
    """The day on which each point starts, and `[well, series, point]`."""
    days, absent = np.diff(edges), np.full_like(series["oil"], np.nan)
    firsts = np.linspace(0, len(days), min(len(days), most) + 1).round().astype(int)[:-1]
    return edges[firsts], np.stack([_means(series.get(n, absent), days, firsts) for n in names], 1)


def _means(series: Floats, days: Floats, firsts: np.ndarray) -> Floats:
    """Over the time in which there is a value."""
    known = ~np.isnan(series)
    total, time = (
        np.add.reduceat(s * days, firsts, axis=1) for s in (np.nan_to_num(series), known)
    )
    return total / np.where(time > 0, time, np.nan)


def _short(values: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in values.ravel().tolist()]
