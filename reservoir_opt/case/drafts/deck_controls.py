"""Which of a deck's wells a first case controls, and within what bounds.

A well is controlled where a target can repeat what the deck does, and starts at the deck's first
target. No rate's bound goes beyond what the deck has asked of that well, where it has asked any.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from reservoir_opt.case.drafts.draft import flooding_rate, rounded
from simulators.deck.block import item
from simulators.deck.reading import DeckReading
from simulators.deck.template import SAME_DAY
from simulators.deck.wells import WellState, WellTracker, as_number
from simulators.model import METRIC, Control, Well

# Stand-ins for a missing BHP limit, as shares of the initial pressure.
_BHP_SHARE = {"injector": 1.3, "producer": 0.5}
_LEAST_BHP_RANGE = 0.2  # of the deck's BHP, where the initial pressure gives no other bound


@dataclass(frozen=True)
class DraftedWell:
    control: Control
    bounds: tuple[float, float] | None = None
    initial: float | None = None
    bhp_limit: float | None = None  # None leaves the deck's
    basis: str = field(default="", compare=False)  # of the bounds, or why the deck keeps the well
    guessed_limit: bool = False


def propose(reading: DeckReading, pore_volume: Callable[[], float]) -> dict[str, DraftedWell]:
    wells, pressure = reading.deck.wells, _initial_pressure(reading)
    runs, largest = _runs(reading)
    # Where the deck leaves its controls to another file, a well without any waits for ours.
    # So does a water well, if nothing else floods the field.
    waiting = {"injector", "producer"}
    if not reading.deck.controls_include and any(runs.values()):
        waiting = {"injector"} - {well.kind for well in wells if runs[well.name]}
    found = {}
    for well in wells:
        states = runs[well.name]
        if reason := reading.uncontrollable.get(well.name):
            found[well.name] = DraftedWell("deck", basis=reason)
        elif states:
            found[well.name] = _like_the_deck(well, states, largest[well.name], pressure)
        elif reading.states[well.name].has_controls or well.kind not in waiting:
            found[well.name] = DraftedWell("deck", basis="shut or idle")
    if len(found) == len(wells) and all(p.control == "deck" for p in found.values()):
        # Something must be controlled, although no target can repeat what the deck does.
        free = [well for well in wells if well.name not in reading.uncontrollable]
        for well in [well for well in free if runs[well.name]] or free:
            del found[well.name]

    counts = Counter(well.kind for well in wells)
    days = sum(reading.deck.schedule.periods)
    peers = {k: max(largest[w.name] for w in wells if w.kind == k) for k in counts}
    for well in (well for well in wells if well.name not in found):
        states = runs[well.name]
        rate, basis = max((state.rate for state in states), default=0), "the deck's largest rate"
        if not rate:
            rate, basis = peers[well.kind], f"the largest rate of the deck's {well.kind}s"
        if not rate:
            rate = flooding_rate(pore_volume(), days, counts[well.kind])
            basis = "a stand-in, as the deck gives no rate"
        found[well.name] = _on_rate(well, states, rate, None, basis, pressure)
    return {well.name: found[well.name] for well in wells}


def _like_the_deck(
    well: Well, states: Sequence[WellState], largest: float, pressure: float
) -> DraftedWell:
    first = states[0]
    if rate := _liquid_target(first):
        return _on_rate(well, states, largest, rate, "the deck's largest rate", pressure)
    if first.mode != "BHP" or not (bhp := first.limit("BHP")):
        by_udq = first.mode in first.limits and first.limit(first.mode) is None
        return DraftedWell("deck", basis=f"on {'UDQ' if by_udq else first.mode or 'no'} control")
    targets = [state.limit("BHP") or bhp for state in states if state.mode == "BHP"]
    low, high = min(targets), max(targets)
    basis = "between the deck's BHP and the initial pressure"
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


def _on_rate(
    well: Well,
    states: Sequence[WellState],
    upper: float,
    initial: float | None,
    basis: str,
    pressure: float,
) -> DraftedWell:
    limits = {state.limit("BHP") for state in states}
    if not any(state.limits.get("BHP") and state.limit("BHP") != 0 for state in states[:1]):
        limit = rounded(_BHP_SHARE[well.kind] * pressure)
        return DraftedWell("rate", (0.0, upper), initial, limit, basis, guessed_limit=True)
    return DraftedWell(
        "rate", (0.0, upper), initial, limits.pop() if len(limits) == 1 else None, basis
    )


def _liquid_target(state: WellState) -> float:
    """The rate that a target would set, or 0 if the deck runs the well by something else."""
    if state.history and state.mode != "BHP":
        return state.rate
    return state.limit(state.mode) or 0.0 if state.mode in ("LRAT", "RATE") else 0.0


def _runs(reading: DeckReading) -> tuple[dict[str, list[WellState]], dict[str, float]]:
    """Each way in which the deck runs a well within the periods, and its largest rate ever."""
    runs: dict[str, list[WellState]] = defaultdict(list)
    largest: dict[str, float] = defaultdict(float)
    kinds = {well.name: well.kind for well in reading.deck.wells}
    tracker, events = WellTracker(), reading.events
    begin = reading.first_day + SAME_DAY
    for event, following in zip(events, [*events[1:], None], strict=True):
        tracker.apply(event.blocks)
        within = following is None or following.day > begin
        for name, state in tracker.wells.items():
            water = state.kind == "producer" or state.fluid.startswith("WAT")
            if state.has_controls and state.is_open and state.kind == kinds.get(name) and water:
                largest[name] = max(largest[name], _liquid_target(state))
                idle = state.limit(state.mode) == 0 and not state.rate
                if within and not idle and runs[name][-1:] != [state]:
                    runs[name].append(state)
    return runs, largest


def _initial_pressure(reading: DeckReading) -> float:
    """The highest that SOLUTION states, or a usual one."""
    found = [0.0]
    for block in reading.text.section("SOLUTION"):
        if block.keyword == "EQUIL":
            found += [as_number(item(record, 2)) or 0.0 for record in block.records]
        elif block.keyword == "PRESSURE":
            found += [float(values[values > 0].max(initial=0)) for _, values in block.runs()]
    return max(found) or (250.0 if reading.deck.units is METRIC else 3600.0)
