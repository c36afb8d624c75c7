"""The pressure and the pore volume of a deck's cells, from which a first case takes its bounds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from simulators.catalog import with_cells
from simulators.deck.block import item
from simulators.deck.model import DeckError
from simulators.deck.reading import DeckReading
from simulators.deck.schedule import start_of
from simulators.deck.wells import as_number
from simulators.flow.options import FlowOptions
from simulators.model import METRIC, SimulationError

_PATIENCE = (120.0, 15.0)  # seconds for Flow: to build the cells, and for a history of any length
_USUAL_PORE_VOLUME = 1e6  # m³ or rb


@dataclass(frozen=True)
class DeckState:
    pressures: Mapping[str, float]  # by well
    basis: str  # of those
    pore_volume: float = _USUAL_PORE_VOLUME


def deck_state(reading: DeckReading) -> DeckState:
    """Each well has the mean pressure of its compartment's oil, as FPR has the field's."""
    deck = reading.deck
    tried = {"the cells' pressure when the plan begins": deck}
    if reading.first_day and not deck.controls_include:
        first_day = replace(deck.schedule, start=start_of(reading.text).date(), periods=(1.0,))
        tried["the cells' pressure before the history"] = replace(deck, schedule=first_day)
    for basis, model in tried.items():
        with suppress(SimulationError, DeckError):
            options = FlowOptions(time_limit=_PATIENCE[model is deck and reading.first_day > 0])
            reservoir = with_cells(model, options).reservoir()
            assert reservoir is not None
            cells, labels = reservoir.cells, reservoir.compartments()
            weights = cells.pore_volume * (1 + 1e-6 - cells.water_saturation)
            means = np.bincount(labels, weights * cells.pressure) / np.bincount(labels, weights)
            field = np.average(cells.pressure, weights=weights)
            own = (means[k] if k < len(means) else field for k in reservoir.bore_compartments())
            pressures = {w.name: float(f"{p:.3g}") for w, p in zip(deck.wells, own, strict=False)}
            return DeckState(pressures, basis, float(cells.pore_volume.sum()))
    pressure, basis = max(_stated(reading), default=(0.0, ""))
    if not pressure:
        pressure, basis = 250.0 if deck.units is METRIC else 3600.0, "a usual pressure"
    names = (well.name for well in deck.wells)
    return DeckState(dict.fromkeys(names, pressure), f"{basis}, as Flow did not give the cells'")


def _stated(reading: DeckReading) -> list[tuple[float, str]]:
    found = []
    for block in reading.text.section("SOLUTION"):
        if block.keyword == "EQUIL":
            basis = "the pressure at EQUIL's datum"
            found += [(as_number(item(record, 2)) or 0.0, basis) for record in block.records]
        elif block.keyword == "PRESSURE":
            found += [(float(v.max(initial=0)), "the highest PRESSURE") for _, v in block.runs()]
    return found
