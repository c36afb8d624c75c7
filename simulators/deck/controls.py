"""What a target makes of a well, and the fewest records that bring the well there."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from textwrap import fill

from simulators.deck.block import Record, item, word
from simulators.deck.wells import INJECTOR_ITEMS, PRODUCER_ITEMS, RATES, WellState, as_number
from simulators.model import Well

Order = tuple[str, Record]  # a keyword, and one record of it

# Eclipse reads 132 characters of a line.
LINE_WIDTH = 120
_MANY_TIMES = 10_000  # an action acts again whenever the deck has opened a connection


def number(value: float) -> str:
    return f"{value:.12g}"


def array(keyword: str, values: Iterable[float]) -> str:
    runs = ((text, sum(1 for _ in run)) for text, run in groupby(map(number, values)))
    items = " ".join(text if count == 1 else f"{count}*{text}" for text, count in runs)
    return f"{keyword}\n{fill(items + ' /', LINE_WIDTH, break_on_hyphens=False)}\n"


def table(keyword: str, records: Sequence[str]) -> str:
    """A keyword with a record for each well, or nothing if there is none."""
    return "".join([f"{keyword}\n", *(f" {r} /\n" for r in records), "/\n"]) if records else ""


def planned(deck: WellState, well: Well, target: float, closed: bool = False) -> WellState:
    """The well as it runs. The target replaces the deck's target, and its other limits stay.

    `closed` says that the deck has shut the well on a date within the periods.
    """
    if target == 0:
        return replace(deck, status="SHUT") if deck.is_open else deck
    limits = dict(deck.limits)
    if well.bhp_limit is not None:
        limits["BHP"] = number(well.bhp_limit)
    if math.isnan(target):
        return replace(deck, limits=limits) if deck.has_controls else deck
    injects = well.kind == "injector"
    for name in RATES if deck.history else {deck.mode}.intersection(RATES):
        limits.pop(name, None)
    mode = "BHP" if well.control == "bhp" else "RATE" if injects else "LRAT"
    keyword = "WCONINJE" if injects else "WCONPROD"
    return replace(
        deck,
        kind=well.kind,
        status=deck.status if closed or deck.is_open else "OPEN",
        keyword=keyword,
        record=deck.record if deck.keyword == keyword else (),
        mode=mode,
        limits=limits | {mode: number(target)},
    )


def same_controls(one: WellState, other: WellState) -> bool:
    forms = [(well.keyword, well.mode, well.status, set(well.limits)) for well in (one, other)]
    return forms[0] == forms[1] and not _new_values(one, other)


def changes(name: str, now: WellState, wanted: WellState) -> list[Order]:
    """A whole record resets all that it leaves out, so one is written only where it must be."""
    same_form = (now.keyword, now.mode) == (wanted.keyword, wanted.mode) and (
        now.limits.keys() - {"BHP"} == wanted.limits.keys() - {"BHP"}
        and now.limits.keys() <= wanted.limits.keys()
    )
    values = _new_values(now, wanted)
    from_udq = any(now.limit(key) is None for key in values if key in now.limits)
    # In field units, Flow 2022.10 takes WELTARG's BHP as bar if the record left that item out.
    place = (INJECTOR_ITEMS if now.kind == "injector" else PRODUCER_ITEMS)["BHP"]
    first_bhp = "BHP" in values and not now.history and item(now.record, place) is None
    # WELOPEN will not open a well without crossflow unless it has a rate of oil, water or gas.
    stuck = wanted.is_open and not now.is_open and not wanted.crossflow
    if wanted.has_controls and (from_udq or first_bhp or stuck or not same_form):
        return restated(name, wanted)
    orders = [_new_limit(name, wanted, key) for key in values]
    return orders + [("WELOPEN", (name, wanted.status))] * (now.status != wanted.status)


def restated(name: str, well: WellState) -> list[Order]:
    """The well's whole control record."""
    if well.history:
        place = 2 if well.kind == "injector" else 1
        record = (name, *well.record[1:place], well.status, *well.record[place + 1 :])
        limit = [_new_limit(name, well, "BHP")] if "BHP" in well.limits else []
        return [(well.keyword, record), *limit]
    if well.kind == "injector":
        values = [well.limits.get(key) for key in INJECTOR_ITEMS]
        fluid = item(well.record, 2) or "WATER"
        record = (name, fluid, well.status, well.mode, *values, well.table, *well.record[9:])
    else:
        values = [well.limits.get(key) for key in PRODUCER_ITEMS]
        lift = (well.table, well.lift, *well.record[12:])
        record = (name, well.status, well.mode or None, *values, *lift)
    return [(well.keyword, record)]


def economic_limits(name: str, deck: Record, water_cut: float) -> Record | None:
    """The deck's WECON record with this water cut, unless its ratios call for another workover."""
    items = [name, *(item(deck, place) for place in range(2, 8)), *deck[7:]]
    if any(map(as_number, items[3:6])) and word(deck, 7) != "WELL":
        return None
    items[3], items[6] = number(min(water_cut, as_number(items[3]) or water_cut)), "WELL"
    return tuple(items)


def lasting_closure(name: str, action: str, water_cut: float) -> str:
    """Flow reopens a well that WECON shut whenever its target changes, but not its connections."""
    condition = table("ACTIONX", [f"{action} {_MANY_TIMES}", f"WWCT '{name}' > {water_cut:.12g}"])
    return condition + table("WELOPEN", [f"'{name}' SHUT 0 0 0"]) + "ENDACTIO\n"


def _new_values(now: WellState, wanted: WellState) -> list[str]:
    def value(well: WellState, key: str) -> object:
        known = well.limit(key)
        return well.limits.get(key) if known is None else number(known)

    return [key for key in wanted.limits if value(now, key) != value(wanted, key)]


def _new_limit(name: str, well: WellState, key: str) -> Order:
    return "WELTARG", (name, f"{well.fluid[:1]}RAT" if key == "RATE" else key, well.limits[key])
