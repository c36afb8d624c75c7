"""Write a plan into a deck's schedule, changing only what the plan changes.

Flow takes each change to a well as a reason to open it again. So the deck's own later records are
given the plan's targets in place, and nothing is written for a target that stays.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from simulators.deck import controls
from simulators.deck.block import Block, Record, item, record_text
from simulators.deck.controls import Order
from simulators.deck.wells import (
    CLOSED,
    CONTROL_RECORDS,
    LIMIT_CHANGES,
    WellState,
    WellTracker,
    limit_named,
    status_in,
)
from simulators.model import Well

_REWRITTEN = (*CONTROL_RECORDS, *LIMIT_CHANGES, "WELOPEN")
_SEQUENCE = (*sorted(CONTROL_RECORDS), "WELTARG", "WELOPEN", "WECON", "WTEST")


class PlanWriter:
    def __init__(self, opening: WellTracker, wells: Sequence[Well], names: Sequence[str]) -> None:
        """`opening` has followed the deck up to and including its keywords of day 0."""
        self._deck = opening.copy()  # as the deck alone would leave the wells
        self._written = opening.copy()  # as Flow has been told
        self._wells = dict(zip(names, wells, strict=True))
        self._targets: dict[str, float] = {}
        self._departed = False  # from the deck's own controls
        self._completions: dict[str, int] = {}
        self._with_action: set[str] = set()
        self.closures: dict[str, Block] = {}  # by the deck, on a date within the periods

    @property
    def states(self) -> dict[str, WellState]:
        return dict(self._written.wells)

    def write(self, deck_blocks: Iterable[Block], targets: Iterable[float]) -> list[Block]:
        """One moment: the deck's keywords, and then what the plan still needs."""
        before, self._targets = self._targets, dict(zip(self._wells, targets, strict=True))
        blocks = [new for block in deck_blocks for new in self._rewritten(block)]
        defined = [name for name in self._wells if name in self._deck.wells]
        orders = [order for name in defined for order in self._controls(name, before.get(name))]
        self._departed = self._departed or not all(
            controls.same_controls(self._deck.wells[name], self._written.wells[name])
            for name in defined
        )
        orders += [order for name in defined for order in self._safeguards(name)]
        orders.sort(key=lambda order: _SEQUENCE.index(order[0]))
        return [*blocks, *map(Block, _keywords(orders)), *map(Block, self._actions(defined))]

    def _wanted(self, name: str) -> WellState:
        state, closed = self._deck.wells[name], name in self.closures
        return controls.planned(state, self._wells[name], self._targets[name], closed)

    def _told(self, orders: list[Order]) -> list[Order]:
        for keyword, record in orders:
            self._written.apply_record(keyword, record)
        return orders

    def _controls(self, name: str, earlier_target: float | None) -> list[Order]:
        now, wanted = self._written.wells[name], self._wanted(name)
        if self._targets[name] == 0:
            # Also if it seems shut already, since an action may have opened it.
            due = now.status != wanted.status or earlier_target != 0
            return self._told([("WELOPEN", (name, wanted.status))] if due else [])
        orders = controls.changes(name, now, wanted)
        # Flow shuts a well that has no open connection, and the deck will not open this one.
        reconnected = self._completions.get(name, now.completions) != now.completions
        if reconnected and wanted.is_open and not self._deck.wells[name].is_open:
            orders = controls.restated(name, wanted)
        self._completions[name] = now.completions
        return self._told(orders)

    def _safeguards(self, name: str) -> list[Order]:
        well, now = self._wells[name], self._written.wells[name]
        orders: list[Order] = []
        if well.max_water_cut is not None:
            own = self._deck.wells[name].economic
            record = controls.economic_limits(name, own, well.max_water_cut)
            orders += [("WECON", record)] if record and record != now.economic else []
        # Without WTEST, Flow shuts for good a well that cannot flow for a while, as when the plan
        # pauses the injectors around it. A plan that is the deck's own must give the deck's own
        # results, however.
        runs = self._targets[name] > 0 or (self._targets[name] != 0 and now.is_open)
        if self._departed and runs and not now.test:
            orders.append(("WTEST", (name, "1", "P")))
        return self._told(orders)

    def _actions(self, defined: list[str]) -> Iterator[str]:
        for name in defined:
            water_cut = self._wells[name].max_water_cut
            if water_cut is not None and name not in self._with_action:
                self._with_action.add(name)
                yield controls.lasting_closure(name, f"WCUT{len(self._with_action)}", water_cut)

    def _rewritten(self, block: Block) -> list[Block]:
        if block.keyword not in _REWRITTEN or self._deck.in_action:
            self._deck.apply([block])
            self._written.apply([block])
            return [block]
        orders: list[Order] = []
        for record in block.records:
            names = self._deck.matching(item(record, 1))
            self._note_closures(names, block, record)
            self._deck.apply_record(block.keyword, record)
            own = {name: self._in_place_of(name, block.keyword, record) for name in names}
            if all(new is None for new in own.values()):
                orders += self._told([(block.keyword, record)])
                continue
            for name, new in own.items():
                orders += self._told([(block.keyword, (name, *record[1:]))] if new is None else new)
        if orders == [(block.keyword, record) for record in block.records]:
            return [block]
        return [replace(block, text=text, keyword="") for text in _keywords(orders)]

    def _note_closures(self, names: list[str], block: Block, record: Record) -> None:
        status = status_in(block.keyword, record)
        for name in names if status else ():
            if status not in CLOSED:
                self.closures.pop(name, None)
            elif self._deck.wells[name].is_open:
                self.closures[name] = block

    def _in_place_of(self, name: str, keyword: str, record: Record) -> list[Order] | None:
        """What the plan makes of a record of the deck's. None if it stands as it is."""
        if name not in self._wells:
            return None
        deck, wanted = self._deck.wells[name], self._wanted(name)
        if keyword == "WELOPEN":
            return None if status_in(keyword, record) in (None, wanted.status) else []
        if keyword in LIMIT_CHANGES:
            key = limit_named(deck, record)
            is_ours = key == wanted.mode and not math.isnan(self._targets[name])
            stands = wanted.limit(key) == deck.limit(key) and key in wanted.limits
            if key == "BHP" and deck.history and not wanted.history:
                stands = False  # it would follow a record of ours: see `controls.changes`
            if keyword == "WTMULT":  # it multiplies what Flow holds, which may be the plan's
                stands &= not is_ours and (key != "BHP" or self._wells[name].bhp_limit is None)
            return None if stands or key not in (*deck.limits, *wanted.limits) else []
        return None if controls.same_controls(deck, wanted) else controls.restated(name, wanted)


def _keywords(orders: list[Order]) -> Iterator[str]:
    for keyword, run in groupby(orders, key=lambda order: order[0]):
        yield controls.table(keyword, [record_text(record) for _, record in run])
