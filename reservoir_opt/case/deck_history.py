"""What a deck's WCONHIST and WCONINJH record, up to the controlled periods."""

import numpy as np

from reservoir_opt.readers.production.observations import Observations
from simulators.deck.block import item
from simulators.deck.reading import DeckReading
from simulators.deck.schedule import start_of
from simulators.deck.template import SAME_DAY
from simulators.deck.wells import WellState, WellTracker, as_number


def deck_observations(reading: DeckReading) -> Observations | None:
    """By the deck's report steps. A well on a forecast's controls is not recorded."""
    events = [event for event in reading.events if event.day < reading.first_day - SAME_DAY]
    if not any(event.has("WCONHIST", "WCONINJH") for event in events):
        return None
    names, tracker = tuple(well.name for well in reading.deck.wells), WellTracker()
    figures = np.empty((5, len(names), len(events)))
    for step, event in enumerate(events):
        tracker.apply(event.blocks)
        figures[..., step] = np.transpose([_recorded(tracker.wells.get(name)) for name in names])
    edges = np.array([*(event.day for event in events), reading.first_day])
    on_stream, bhp = figures[3:]
    oil, water, injected = figures[:3] * on_stream * np.diff(edges)
    start = start_of(reading.text).date()
    return Observations(names, start, edges, oil, water, injected, on_stream, bhp)


def _recorded(well: WellState | None) -> tuple[float, float, float, float, float]:
    """The rates of oil, water and injection while on stream, that share of the time, and BHP."""
    if well is None or not well.is_open:
        return 0.0, 0.0, 0.0, 0.0, np.nan
    if not well.history:
        produced, injected = (np.nan, 0.0) if well.kind == "producer" else (0.0, np.nan)
        return produced, produced, injected, well.efficiency, np.nan

    def given(number: int) -> float:
        return as_number(item(well.record, number)) or 0.0

    if well.kind == "producer":
        return given(4), given(5), 0.0, well.efficiency, given(10) or np.nan
    return 0.0, 0.0, given(4) * well.fluid.startswith("WAT"), well.efficiency, given(5) or np.nan
