"""A plan as SCHEDULE keywords."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from textwrap import fill

from simulators.deck.schedule import WellState
from simulators.model import Well

# Eclipse reads 132 characters of a line.
LINE_WIDTH = 120


def number(value: float) -> str:
    return f"{value:.12g}"


def array(keyword: str, values: Iterable[float]) -> str:
    runs = ((text, sum(1 for _ in run)) for text, run in groupby(map(number, values)))
    items = " ".join(text if count == 1 else f"{count}*{text}" for text, count in runs)
    return f"{keyword}\n{fill(items + ' /', LINE_WIDTH, break_on_hyphens=False)}\n"


def table(keyword: str, records: Sequence[str]) -> str:
    """A keyword with a record for each well, or nothing if there is none."""
    return "".join([f"{keyword}\n", *(f" {r} /\n" for r in records), "/\n"]) if records else ""


def controls(
    wells: Sequence[Well],
    names: Sequence[str],
    targets: Iterable[float],
    shut_before: Iterable[bool],
    states: Mapping[str, WellState],
) -> str:
    """Set one period's targets on the wells in `states`: those that the deck has defined so far."""
    records: dict[str, list[str]] = {
        keyword: [] for keyword in ("WCONINJE", "WCONPROD", "WELTARG", "WELOPEN", "WTEST")
    }
    for well, name, target, was_shut in zip(wells, names, targets, shut_before, strict=True):
        if name in states:
            for keyword, items in _orders(well, target, was_shut, states[name]):
                records[keyword].append(f"'{name}' {items}")
    return "".join(table(keyword, rows) for keyword, rows in records.items())


def _orders(well: Well, target: float, was_shut: bool, state: WellState) -> list[tuple[str, str]]:
    if target == 0:
        return [("WELOPEN", "SHUT")]
    if math.isnan(target):
        orders = [("WELOPEN", state.status)] if was_shut else []
        if well.bhp_limit is not None and state.has_controls:
            orders.append(("WELTARG", f"BHP {number(well.bhp_limit)}"))
        return orders
    # Without WTEST, Flow shuts for good a well that cannot flow for a while.
    return [_target(well, target, state), ("WTEST", "1 P")]


def _target(well: Well, target: float, state: WellState) -> tuple[str, str]:
    """The deck's rate limits give way to the target. Its pressure limits and lift stay."""
    limit = state.bhp or "1*" if well.bhp_limit is None else number(well.bhp_limit)
    lift = "".join(f" {value or '1*'}" for value in state.lift)
    value = number(target)
    if well.kind == "injector":
        mode = f"RATE {value} 1* {limit}" if well.control == "rate" else f"BHP 2* {value}"
        return "WCONINJE", f"WATER OPEN {mode}{lift}"
    mode = f"LRAT 3* {value} 1* {limit}" if well.control == "rate" else f"BHP 5* {value}"
    return "WCONPROD", f"OPEN {mode}{lift}"
