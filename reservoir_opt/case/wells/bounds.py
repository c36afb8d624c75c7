"""A well's bounds in each period, from its type's, its own limits, its status and its dates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.case.timeline import SAME_DAY, on_edge
from reservoir_opt.case.wells.listing import WellStage
from reservoir_opt.case.wells.status import status_in, status_key
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from simulators.model import Floats, Schedule, Well

Remark = Callable[[str], None]  # takes a sentence with {} where the wells' names go


def limit_keys(well: Well, side: str, row: Row) -> tuple[str, ...]:
    """The columns that bound this well's target on one side, "min" or "max"."""
    keys = ("lower" if side == "min" else "upper", f"{side}_{well.control}")
    if well.control != "rate":
        return keys
    if well.kind == "producer":
        return (*keys, f"{side}_liquid_rate")
    own = (f"{side}_injection_rate", f"{side}_water_rate")
    # In a table with one column for all wells, an injector's liquid is its water.
    shared = row.is_nonzero(f"{side}_liquid_rate") and not any(map(row.has_column, own))
    return (*keys, *own, *[f"{side}_liquid_rate"] * shared)


def own_bounds(well: Well, shared: Floats, row: Row | None, unit: str, where: str) -> Floats:
    """`[lower or upper, period]`. The row's limits replace the `shared`; the tightest counts."""
    bounds = shared.copy()
    for k, (side, tightest) in enumerate((("min", max), ("max", min))):
        given = (row.target(key, unit) for key in limit_keys(well, side, row)) if row else ()
        if limits := [limit for limit in given if limit is not None]:
            bounds[k] = tightest(limits)
    for lower, upper in dict.fromkeys(zip(*bounds.tolist(), strict=True)):
        _check(f"{where}: {well.name}", well, lower, upper)
    return bounds


def _check(who: str, well: Well, lower: float, upper: float) -> None:
    if math.isnan(lower) or math.isnan(upper):
        raise InputError(
            f"{who} has no bounds for its {well.control}. Set bounds under "
            f"[wells.{well.kind}s], or lower and upper in the wells table."
        )
    if upper < 0:
        raise InputError(f"{who} has the upper bound {upper:g}. Give bounds without a sign.")
    if lower > upper:
        raise InputError(
            f"{who} has the lower bound {lower:g} above the upper {upper:g}. Swap them."
        )
    if lower < 0:
        raise InputError(f"{who} has the lower bound {lower:g}. Give bounds without a sign.")
    if well.control == "bhp" and lower == 0 < upper:
        raise InputError(
            f"{who} is on bhp control with a lower bound of 0, and a target of 0 shuts a well. "
            "Give the lowest pressure at which it may run."
        )


def is_shut(stage: WellStage) -> bool:
    status = status_in(stage.row, status_key(stage.row))
    return status == "shut" or (
        status == "planned" and stage.start == -math.inf and stage.period is None
    )


def bounds_by_period(
    stages: Sequence[WellStage],
    schedule: Schedule,
    bounds_of: Callable[[Row | None], Floats],
    remark: Remark,
) -> Floats:
    """`[lower or upper, period]`. A period keeps every stage that it touches, so is 0 to 0 unless
    the well can flow throughout it."""
    _remark_on_statuses(stages, remark)
    if len(stages) < 2 and all(_is_plain(stage) for stage in stages):
        return bounds_of(stages[0].row if stages else None)
    spans = _spans(stages, schedule, remark)
    edges = schedule.period_edges
    days = [day for span in spans for day in (span.start, span.end)]
    cuts = np.union1d(edges, np.clip(days, 0, edges[-1]))[:-1]  # where each piece of time begins
    period = np.searchsorted(edges, cuts, side="right") - 1
    pieces = np.zeros((2, len(cuts)))
    if _flows_otherwise(stages) and {stage.period for stage in stages} != set(period.tolist()):
        pieces = bounds_of(stages[0].row if stages[0].period is None else None)[:, period]
    for span in spans:
        within = (span.start <= cuts) & (cuts < span.end)
        if within.any():
            pieces[:, within] = 0.0 if is_shut(span) else bounds_of(span.row)[:, period[within]]
    first = np.searchsorted(cuts, edges[:-1])
    upper = np.fmin.reduceat(pieces[1], first)  # NaN, the deck's own control, yields to 0
    lower = np.minimum(np.fmax.reduceat(pieces[0], first), upper)
    if not np.array_equal(upper[period], pieces[1], equal_nan=True):
        remark(
            "The start or end date of {} falls inside a period. A well has one target in each, so "
            "it stays shut, or keeps the tighter bounds, for that whole period. To follow the "
            "date, end a period on it."
        )
    elif not upper.any() and not any(map(is_shut, stages)):
        remark("The start and end dates keep {} shut in every period.")
    return np.array([lower, upper])


def _is_plain(stage: WellStage) -> bool:
    return (
        stage.start <= 0 and stage.end == math.inf and stage.period is None and not is_shut(stage)
    )


def _flows_otherwise(stages: Sequence[WellStage]) -> bool:
    """Whether the rows only name exceptions: single periods, or a shut-in from date to date."""
    return all(
        stage.period is not None or (is_shut(stage) and 0 < stage.start < stage.end < math.inf)
        for stage in stages
    )


def _spans(stages: Sequence[WellStage], schedule: Schedule, remark: Remark) -> list[WellStage]:
    """With a start and an end on the periods' edges where that is near. Later ones prevail."""
    edges, spans = schedule.period_edges, []
    changes = sorted(s.start for s in stages if not (is_shut(s) and s.end < math.inf))
    for stage in sorted(stages, key=lambda s: (s.period is not None, s.start)):
        start, end = stage.start, stage.end
        if end == math.inf and start > -math.inf:
            end = next((day for day in changes if day > start), end)
        if any(abs(on_edge(schedule, day) - day) > SAME_DAY for day in (start, end)):
            remark("The dates of {} are moved by a few days, to the edge of a period.")
        start, end = on_edge(schedule, start), on_edge(schedule, end)
        if stage.period is not None:
            start, end = max(start, edges[stage.period]), min(end, edges[stage.period + 1])
        spans.append(replace(stage, start=start, end=end))
    return spans


def _remark_on_statuses(stages: Sequence[WellStage], remark: Remark) -> None:
    for stage in stages:
        key = status_key(stage.row)
        status, text = status_in(stage.row, key), stage.row.text(key)[:40]
        if status == "unknown":
            remark(f'The status "{text}" of {{}} is not known, and counts as open.')
        elif status == "planned" and is_shut(stage):
            remark(f'The status "{text}" without a start date keeps {{}} shut. Give a start.')
        elif status == "shut" and len(stages) == 1 and stage.end == math.inf > stage.start > 0:
            remark(
                f'The status "{text}" keeps {{}} shut in spite of a start date. '
                "For a well that opens on that date, write planned."
            )
