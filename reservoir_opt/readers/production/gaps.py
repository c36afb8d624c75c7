"""What a production table leaves out or takes back: empty cells, corrections, a missing fluid."""

from collections.abc import Callable

import numpy as np

from reservoir_opt.readers.production.spans import date_of
from reservoir_opt.readers.production.vocabulary import FLOWS
from reservoir_opt.readers.production.volumes import Volumes
from reservoir_opt.wording import counted, number, some
from simulators.model import Floats, Ints

_LATEST_REPORT = 92  # days


def complete(volumes: Volumes, warn: Callable[[str], None]) -> None:
    """Leave oil, water and injection, with NaN only where something may have flowed unrecorded."""
    series, nothing = volumes.series, np.full(len(volumes.well), np.nan)
    liquid, cut = series.pop("liquid", None), series.pop("water_cut", None)
    if "oil" not in series and liquid is not None and cut is not None:
        series["oil"] = np.where(liquid == 0, 0, liquid * (1 - cut))
    if "water" not in series and "oil" in series:
        if liquid is not None:
            series["water"] = liquid - series["oil"]
        elif cut is not None:
            share = np.where(cut < 1, cut, np.nan)
            series["water"] = np.where(series["oil"] == 0, 0, series["oil"] * share / (1 - share))
    produces = np.fmax(series.get("oil", nothing), series.get("water", nothing)) > 0
    injects, idle = series.get("injection", nothing) > 0, series.get("on_stream", nothing) == 0
    if "bhp" in series and set(series) & set(FLOWS):
        series["bhp"][~(produces | injects)] = np.nan
    unmetered = (series.get("on_stream", nothing) > 0) & ~(produces | injects)
    corrected, unrecorded = [], []
    for key in set(series) & set(FLOWS):
        values = series[key]
        values[np.isnan(values) & (idle | (produces if key == "injection" else injects))] = 0
        for own in volumes.by_well():
            name = volumes.names[volumes.well[own.start]]
            lost = np.isnan(values[own]) & unmetered[own] & (values[own] > 0).any()
            _zero_outside_life(values[own], volumes.starts[own])
            values[own][lost] = np.nan
            unrecorded += [name] * int(np.isnan(values[own]).sum())
            if (values[own] < 0).any():
                corrected.append(name)
                values[own] = _corrected(values[own], f"the {key} of {name}", volumes.starts[own])
    if corrected:
        warn(
            f"the negative volumes of {some(sorted(set(corrected)))} are taken for corrections, "
            "and come off the volumes before them."
        )
    if unrecorded:
        warn(
            f"{counted(len(unrecorded), 'volume')} of {some(sorted(set(unrecorded)))} went "
            "unrecorded. A month with none is replayed at the rates around it. Write 0 where a "
            "well was shut."
        )


def _zero_outside_life(values: Floats, starts: Ints) -> None:
    """Empty cells after the last record are reports yet to come, unless they go on for long."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        values[:] = 0
        return
    values[: known[0]] = 0
    if starts[-1] - starts[known[-1]] > _LATEST_REPORT or values[known[-1]] == 0:
        values[known[-1] + 1 :] = 0
    before = known[np.searchsorted(known, np.arange(len(values)), "right").clip(1) - 1]
    after = known[np.searchsorted(known, np.arange(len(values))).clip(0, len(known) - 1)]
    values[np.isnan(values) & (values[before] == 0) & (values[after] == 0)] = 0


def _corrected(values: Floats, what: str, starts: Ints) -> Floats:
    """The total stays as it is."""
    totals, worst = np.nancumsum(values), int(np.nanargmin(values))
    if -values[worst] > max(np.nanmax(values), 1.0):
        raise ValueError(
            f"{what} on {date_of(starts[worst])} comes to {number(values[worst])}, which is too "
            "much for a correction. Correct it. A cumulative must never start again from 0."
        )
    rising = np.minimum.accumulate(totals[::-1])[::-1].clip(0)
    return np.where(np.isnan(values), np.nan, np.diff(rising, prepend=0.0))
