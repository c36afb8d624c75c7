"""Which of a deck's wells a first case controls, and within what bounds.

A well is controlled where a target can do much what the deck does, and starts at the deck's first
target. Where the deck has a forecast, that counts and the history does not.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from reservoir_opt.case.drafts.deck_state import DeckState, deck_state
from reservoir_opt.case.drafts.draft import BHP_SHARE, flooding_rate, rounded
from simulators.deck.block import item
from simulators.deck.reading import DeckReading
from simulators.deck.template import SAME_DAY
from simulators.deck.wells import WellState, WellTracker, as_number
from simulators.model import Control, Well

_LEAST_BHP_RANGE = 0.2  # of the deck's BHP, where the cells' pressure gives no other bound
_ROOM_FOR_WATER = 2.0  # on an oil target: the same oil at half the oil cut


@dataclass(frozen=True)
class DraftedWell:
    control: Control
    bounds: tuple[float, float] | None = None
    initial: float | None = None
    bhp_limit: float | None = None  # None leaves the deck's
    basis: str = field(default="", compare=False)  # of the bounds, or why the deck keeps the well
    limit_basis: str = ""  # of a BHP limit that is not the deck's


@dataclass
class _Running:
    """How the deck runs one well."""

    states: list[WellState] = field(default_factory=list)  # within the periods
    largest: float = 0.0  # liquid rate, at any time
    oil_cut: float = 1.0  # the history's last


def propose(reading: DeckReading) -> dict[str, DraftedWell]:
    wells, runs = reading.deck.wells, _runs(reading)
    cells = cache(partial(deck_state, reading))  # Flow runs only if the deck leaves a bound open
    # Where the deck leaves its controls to another file, a well without any waits for ours.
    # So does a water well, if nothing else floods the field.
    waiting = {"injector", "producer"}
    if not reading.deck.controls_include and any(run.states for run in runs.values()):
        waiting = {"injector"} - {well.kind for well in wells if runs[well.name].states}
    found = {}
    for well in wells:
        if reason := reading.uncontrollable.get(well.name):
            found[well.name] = DraftedWell("deck", basis=reason)
        elif runs[well.name].states:
            found[well.name] = _like_the_deck(well, runs[well.name], cells)
        elif reading.states[well.name].has_controls or well.kind not in waiting:
            found[well.name] = DraftedWell("deck", basis="shut or idle")
    if len(found) == len(wells) and all(p.control == "deck" for p in found.values()):
        # Something must be controlled, although no target can repeat what the deck does.
        free = [well for well in wells if well.name not in reading.uncontrollable]
        for well in [well for well in free if runs[well.name].states] or free:
            del found[well.name]

    counts = Counter(well.kind for well in wells)
    days = sum(reading.deck.schedule.periods)
    peers = {k: max(runs[w.name].largest for w in wells if w.kind == k) for k in counts}
    for well in (well for well in wells if well.name not in found):
        states = runs[well.name].states
        rate, basis = max((state.rate for state in states), default=0), "the deck's largest rate"
        if not rate:
            rate, basis = peers[well.kind], f"the largest rate of the deck's {well.kind}s"
        if not rate:
            rate = flooding_rate(cells().pore_volume, days, counts[well.kind])
            basis = "a stand-in, as the deck gives no rate"
        found[well.name] = _limited(
            DraftedWell("rate", (0.0, rate), basis=basis), well, states, cells
        )
    return {well.name: found[well.name] for well in wells}


def _like_the_deck(well: Well, run: _Running, cells: Callable[[], DeckState]) -> DraftedWell:
    first = run.states[0]
    rate, basis = _liquid_target(first), "the deck's largest rate"
    upper = run.largest
    if not rate and first.mode == "ORAT" and (oil := first.limit("ORAT")):
        most = max(s.limit("ORAT") or 0.0 for s in run.states) / run.oil_cut
        limit = max(s.limit("LRAT") or 0.0 for s in run.states)
        upper = limit or max(upper, rounded(_ROOM_FOR_WATER * most))
        rate = min(upper, oil if run.oil_cut == 1 else rounded(oil / run.oil_cut))
        basis = "the deck's limit" if limit else "a stand-in with room for water"
        basis = f"of liquid in place of the deck's oil target, {basis}"
    if rate:
        drafted = DraftedWell("rate", (0.0, upper), rate, basis=basis)
        return _limited(drafted, well, run.states, cells)
    if first.mode != "BHP" or not (bhp := first.limit("BHP")):
        by_udq = first.mode in first.limits and first.limit(first.mode) is None
        return DraftedWell("deck", basis=f"on {'UDQ' if by_udq else first.mode or 'no'} control")
    targets = [state.limit("BHP") or bhp for state in run.states if state.mode == "BHP"]
    low, high, pressure = min(targets), max(targets), cells().pressures[well.name]
    basis = f"between the deck's BHP and {cells().basis}"
    if well.kind == "injector" and pressure < low:
        low = pressure
    elif well.kind == "producer" and pressure > high:
        high = pressure
    else:
        basis, room = "from the deck's BHP to a stand-in", rounded(_LEAST_BHP_RANGE * bhp)
        low, high = (
            (max(low - room, low / 2), high) if well.kind == "injector" else (low, high + room)
        )
    return DraftedWell("bhp", (low, high), bhp, basis=basis)


def _limited(
    drafted: DraftedWell, well: Well, states: Sequence[WellState], cells: Callable[[], DeckState]
) -> DraftedWell:
    """With the deck's BHP limit, or a stand-in."""
    limits = {state.limit("BHP") for state in states}
    if states and states[0].limits.get("BHP") and states[0].limit("BHP") != 0:
        return replace(drafted, bhp_limit=limits.pop() if len(limits) == 1 else None)
    share = BHP_SHARE[well.kind]
    basis = f"a stand-in: {share} times {cells().basis}"
    limit = rounded(share * cells().pressures[well.name])
    return replace(drafted, bhp_limit=limit, limit_basis=basis)


def _liquid_target(state: WellState) -> float:
    """The rate that a target would set, or 0 if the deck runs the well by something else."""
    if state.history and state.mode != "BHP":
        return state.rate
    return state.limit(state.mode) or 0.0 if state.mode in ("LRAT", "RATE") else 0.0


def _runs(reading: DeckReading) -> dict[str, _Running]:
    runs: dict[str, _Running] = defaultdict(_Running)
    kinds = {well.name: well.kind for well in reading.deck.wells}
    tracker, events = WellTracker(), reading.events
    begin = reading.first_day + SAME_DAY
    for event, following in zip(events, [*events[1:], None], strict=True):
        tracker.apply(event.blocks)
        within = following.day > begin if following else event.day < begin
        for name, state in tracker.wells.items():
            water = state.kind == "producer" or state.fluid.startswith("WAT")
            if state.has_controls and state.is_open and state.kind == kinds.get(name) and water:
                run = runs[name]
                run.largest = max(run.largest, _liquid_target(state))
                if state.keyword == "WCONHIST" and (oil := as_number(item(state.record, 4))):
                    run.oil_cut = oil / (state.rate or oil)
                idle = state.limit(state.mode) == 0 and not state.rate
                if within and not idle and run.states[-1:] != [state]:
                    run.states.append(state)
    for run in runs.values() if events[-1].day > begin else ():
        if forecast := [state for state in run.states if not state.history]:
            run.states, run.largest = forecast, max(map(_liquid_target, forecast))
    return runs
