"""What the best plan asks of each well, as rows for the page."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from reservoir_opt.results.forecast import Forecast, WellTotals
from reservoir_opt.runs.run import Run
from reservoir_opt.wording import NOTHING, in_periods, number, span
from simulators.model import Floats, Well

MOST_PERIODS_IN_FULL = 4  # more become a range and a small chart
KEEP, DECK, SHUT = "keep", "deck's controls", "shut"
_STATES = ("overridden", "shut", "watered out", "at BHP limit", "below target", "no flow")


@dataclass(frozen=True)
class WellRow:
    well: Well
    group: int | None  # from 1, as on the map
    action: str
    unit: str  # of the targets
    initial: str
    new: str
    initial_mean: float  # what the two columns of targets sort by
    new_mean: float
    sparkline: str  # an SVG path over 100 × 20, if the periods are too many to list
    rate: float  # delivered, over all periods
    rate_change: float
    totals: WellTotals
    when: dict[str, str]  # of each status but "open" that it ever has: "" for always

    @property
    def status(self) -> str:
        return "; ".join(state + when for state, when in self.when.items()) or "open"


def mean_rates(forecast: Forecast) -> Floats:
    """Each well's delivered rate over all periods."""
    return np.average(forecast.delivered, axis=1, weights=forecast.case.schedule.periods)


def well_rows(run: Run) -> list[WellRow]:
    case = run.case
    group_of = {name: k for k, group in enumerate(run.groups, start=1) for name in group}
    rates, earlier_rates = mean_rates(run.best), mean_rates(run.initial)
    edges = np.round(100 * case.schedule.period_edges / case.schedule.period_edges[-1], 1).tolist()
    sketched = len(case.schedule.periods) > MOST_PERIODS_IN_FULL
    holds = {state: run.best.status == state for state in _STATES}
    rows = []
    for k, well in enumerate(case.wells):
        before, after = run.initial.plan[k].tolist(), run.plan[k].tolist()
        controlled = well.control != "deck"
        rows.append(
            WellRow(
                well=well,
                group=group_of.get(well.name),
                action=_action(well, before, after) if controlled else DECK,
                unit=case.units.of_target(well.control),
                initial=_targets(before) if controlled else NOTHING,
                new=_targets(after) if controlled else NOTHING,
                initial_mean=sum(before) / len(before),
                new_mean=sum(after) / len(after),
                sparkline=_sparkline(after, edges) if controlled and sketched else "",
                rate=rates[k],
                rate_change=rates[k] - earlier_rates[k],
                totals=run.best.wells[well.name],
                when={state: in_periods(own[k]) for state, own in holds.items() if own[k].any()},
            )
        )
    return rows


def changed_wells(rows: list[WellRow]) -> list[WellRow]:
    """The wells with new targets, from the largest change in delivered rate down."""
    changed = [row for row in rows if row.action not in (KEEP, DECK)]
    # Rounded, so that equal changes stay in the wells' order.
    return sorted(changed, key=lambda row: -round(abs(row.rate_change), 3))


def action_counts(rows: list[WellRow]) -> dict[str, list[tuple[str, int]]]:
    """For injectors and for producers, how many wells take each action."""
    counts = {
        kind: Counter(row.action for row in rows if row.well.kind == kind).most_common()
        for kind in ("injector", "producer")
    }
    return {kind: actions for kind, actions in counts.items() if actions}


def _action(well: Well, before: list[float], after: list[float]) -> str:
    moves = [(old, new) for old, new in zip(before, after, strict=True) if old != new]
    if not moves:
        return KEEP
    if not any(after):
        return SHUT
    if not any(before):
        return "open"
    what = "rate" if well.control == "rate" else "BHP"
    # A BHP target of 0 is a shut well, not a low pressure.
    if what == "BHP" and any(0 in move for move in moves):
        return "vary BHP"
    if all(new > old for old, new in moves):
        return f"raise {what}"
    return f"lower {what}" if all(new < old for old, new in moves) else f"vary {what}"


def _targets(targets: list[float]) -> str:
    if len(set(targets)) == 1:
        targets = targets[:1]
    if len(targets) <= MOST_PERIODS_IN_FULL:
        return " → ".join(number(target) if target else SHUT for target in targets)
    return span([target for target in targets if target]) + ("" if all(targets) else ", or shut")


def _sparkline(targets: list[float], edges: list[float]) -> str:
    low, high = min(targets), max(targets)
    if low == high:
        return f"M0 {10 if high else 19}H100"
    heights = [round(19 - 18 * (target - low) / (high - low)) for target in targets]
    moves = zip(heights, heights[1:], edges[1:], strict=False)
    steps = "".join(f"H{x:g}V{after}" for before, after, x in moves if after != before)
    return f"M0 {heights[0]}{steps}H100"
