"""The wells' settings as one table, and a plan's targets laid over it.

Time is cut into spans wherever a period or any well's setting begins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats, Ints, Schedule, Well
from simulators.reservoir import Bore, Completion, Setting
from simulators.waterflood.vectors import Records

# What a target does to a well in a span.
NO_TARGET, RATE_TARGET, BHP_TARGET, ZERO_RATE = range(4)

_RATES = ("oil_rate", "water_rate", "liquid_rate", "reservoir_rate")
_NUMBERS = ("direction", "bhp_limit", *_RATES, "efficiency", "max_water_cut", "depth")
_CONTROL = np.dtype(
    [(name, "f8") for name in _NUMBERS]  # `direction` is 1 for a producer, -1 for an injector
    + [("first", "u4"), ("last", "u4"), ("target", "u1")]  # its links, and what its target does
    + [(name, "?") for name in ("shut", "crossflow", "reopens")]
    + [("spare", "u4")],  # fills the record, since results are keyed by its bytes
)
_NO_LIMIT = 1e9  # an injector's BHP, in any unit


class Timetable(NamedTuple):
    """The model's own wells come first."""

    edges: Floats  # of the spans
    period: Ints  # by span
    unplanned: Records  # [span, well], under a target of NaN
    planned: Records  # [span, the model's well], under any other, which is still to be filled in
    on_rate: NDArray[np.bool_]
    may_reopen: NDArray[np.bool_]  # whether it has no water-cut limit but the deck's


def timetable(
    bores: Sequence[Bore], wells: Sequence[Well], schedule: Schedule, datum: float, gravity: float
) -> tuple[Timetable, list[Completion]]:
    """The links that it numbers are the connections of these completions, one after another."""
    periods = schedule.period_edges
    slack = 1e-7 * periods[-1]  # days this close are one
    days = np.unique([setting.day for bore in bores for setting in bore.settings])
    days = days[(days > 0) & (days < periods[-1]) & (np.diff(days, prepend=0) > slack)]
    edges = np.union1d(periods, days[np.abs(days[:, None] - periods).min(axis=1) > slack])
    starts = edges[:-1] + slack

    completions = list(dict.fromkeys(s.completion for bore in bores for s in bore.settings))
    ends = np.cumsum([len(completion.cell) for completion in completions])
    last_link = dict(zip(completions, ends.tolist(), strict=True))

    def column(bore: Bore, well: Well | None, planned: bool) -> Records:
        rows = [
            _row(s, well, planned, gravity * (s.completion.reference_depth - datum), last_link)
            for s in bore.settings
        ]
        absent = (1.0, *[0.0] * (len(_NUMBERS) - 1), 0, 0, NO_TARGET, True, False, False, 0)
        which = np.searchsorted([setting.day for setting in bore.settings], starts, "right")
        controls = np.array([absent, *rows], _CONTROL)[which]
        controls["reopens"][1:] &= which[1:] != which[:-1]
        return controls

    unplanned, planned = (np.zeros((len(starts), len(group)), _CONTROL) for group in (bores, wells))
    for w, bore in enumerate(bores):
        unplanned[:, w] = column(bore, wells[w] if w < len(wells) else None, planned=False)
        if w < len(wells):
            planned[:, w] = column(bore, wells[w], planned=True)
    on_rate = np.array([well.control != "bhp" for well in wells], bool)
    may_reopen = np.array([well.max_water_cut is None for well in wells], bool)
    period = np.searchsorted(periods, starts) - 1
    return Timetable(edges, period, unplanned, planned, on_rate, may_reopen), completions


def lay_over(table: Timetable, targets: Floats) -> Records:
    """`[span, well]` under these targets."""
    values, on_rate = targets.T[table.period], table.on_rate
    planned, controls = table.planned.copy(), table.unplanned.copy()
    planned["shut"] |= values == 0
    planned["liquid_rate"] = np.where(on_rate, values, planned["liquid_rate"])
    planned["bhp_limit"] = np.where(on_rate, planned["bhp_limit"], values)
    planned["target"] = np.where(
        values > 0, np.where(on_rate, RATE_TARGET, BHP_TARGET), ZERO_RATE * on_rate
    )
    np.copyto(controls[:, : len(targets)], planned, where=~np.isnan(values))
    opened = (values[:-1] == 0) & (values[1:] != 0) & table.may_reopen
    controls["reopens"][1:, : len(targets)] |= opened
    return controls


def _row(
    setting: Setting,
    well: Well | None,
    planned: bool,
    depth: float,
    last_link: dict[Completion, int],
) -> tuple:
    kind, status, limit, cut = (
        setting.kind,
        setting.status,
        setting.bhp_limit,
        setting.max_water_cut,
    )
    rates = [getattr(setting, name) for name in _RATES]
    if well is not None:
        if planned:
            if well.kind != kind:  # its limits are for the other direction
                limit, rates = None, [np.inf] * len(_RATES)
            if well.control != "bhp":
                rates[_RATES.index("liquid_rate" if well.kind == "producer" else "water_rate")] = (
                    np.inf
                )
            kind, status = well.kind, "open"
        if well.kind == kind and well.bhp_limit is not None:
            limit = well.bhp_limit
        cut = min((c for c in (cut, well.max_water_cut) if c is not None), default=None)
    if status == "stopped":
        rates = [0.0] * len(_RATES)
    produces, completion = kind == "producer", setting.completion
    return (
        1.0 if produces else -1.0,
        (0.0 if produces else _NO_LIMIT) if limit is None else limit,
        *rates,
        setting.efficiency,
        cut if produces and cut is not None else np.inf,
        depth,
        last_link[completion] - len(completion.cell),
        last_link[completion],
        NO_TARGET,
        status == "shut" or setting.efficiency <= 0,
        completion.crossflow,
        setting.reopens and (well is None or well.max_water_cut is None),
        0,
    )
