"""From a production table to the past that a model replays, which ends as the plan starts."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.wells.operation import ControlledWell
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.wording import counted
from simulators.past import Past

# Times the initial pressure. Rock fractures by then, so a model that needs more is wrong.
_HIGHEST_BHP = 2.0


def up_to_start(files: CaseFiles, table: Observations, start: datetime.date) -> Observations:
    """Without what it records from the plan's first day on."""
    if start <= table.start:
        raise files.error(
            f"schedule.start is {start}, but the history runs from {table.start} to {table.end}. "
            "Leave the key out, and the plan starts where the history ends."
        )
    if start == table.end:
        return table
    fate = "What it records from then on is left out."
    if start > table.end:
        gap = counted((start - table.end).days, "day")
        fate = f"The wells carry on at their latest rates for the {gap} between."
    files.warn(
        f"The history ends on {table.end}, but schedule.start is {start}. {fate} "
        "Leave out schedule.start to start where the history ends."
    )
    return until(table, (start - table.start).days)


def until(table: Observations, day: float) -> Observations:
    """An interval that holds that day keeps its share of the volumes."""
    count = int(np.searchsorted(table.edges[:-1], day))
    edges = np.minimum(table.edges[: count + 1], day)
    share = np.diff(edges) / np.diff(table.edges)[:count]
    surveys = table.reservoir_pressure
    return replace(
        table,
        edges=edges,
        oil=table.oil[:, :count] * share,
        water_produced=table.water_produced[:, :count] * share,
        water_injected=table.water_injected[:, :count] * share,
        on_stream=table.on_stream[:, :count],
        bhp=table.bhp[:, :count],
        reservoir_pressure=None if surveys is None else surveys[:, :count],
    )


def past_of(
    observed: Observations, wells: Sequence[ControlledWell], start: datetime.date, pressure: float
) -> Past:
    """One more interval, at the latest rates, bridges the time to a later `start`."""
    known, days = observed.filled(), np.diff(observed.edges)
    rates = np.array([known.oil + known.water_produced, known.water_injected]) / days
    if (gap := (start - observed.end).days) > 0:
        days, rates = np.append(days, gap), np.concatenate([rates, rates[..., -1:]], axis=-1)
    allowed = (e.upper.max() if e.well.control == "bhp" else e.well.bhp_limit for e in wells)
    recorded = np.nan_to_num(observed.bhp).max()
    highest = max(_HIGHEST_BHP * pressure, recorded, *filter(None, allowed))
    return Past(days, rates[0], rates[1], float(highest))
