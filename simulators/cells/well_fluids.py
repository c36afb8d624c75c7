"""The fluids of a well's first cell, with which Flow turns its rates into one another."""

from collections.abc import Sequence

import numpy as np

from simulators.cells import tables
from simulators.cells.gas import read_gas
from simulators.cells.grid import region_numbers
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Units
from simulators.reservoir import Pvt, Reservoir


class WellFluids:
    def __init__(self, reservoir: Reservoir, text: DeckText, units: Units, arrays: Arrays) -> None:
        self.atmosphere = 1.01325 * tables.bar(units)
        self._reservoir, self._text, self._units = reservoir, text, units
        self._tables, cells = region_numbers(arrays, "PVTNUM"), reservoir.cells
        oil = cells.pore_volume * (1 - cells.water_saturation) + 1e-30
        self._pressure = np.array([np.average(cells.pressure, weights=oil)])

    def pvt(self, cell: int) -> Pvt:
        return self._reservoir.pvt[self._reservoir.cells.pvt_region[cell]]

    def voidage(self, cell: int, observed: Sequence[float]) -> float:
        """Of oil, water and gas at the field's pressure. The oil holds no more gas than that."""
        (oil, water, gas), table, at = observed, self._tables[cell], self._pressure
        ratio = min(self.pvt(cell).dissolved_gas or 0.0, gas / oil if oil else 0.0)
        pvt = tables.read_pvt(self._text, self._units, table, ratio)
        volume = oil * tables.volume_factor(pvt.oil, at)
        volume += water * tables.volume_factor(pvt.water, at)
        if self._text.has_gas:
            volume += (gas - ratio * oil) * read_gas(self._text, table).factor_at(at)
        return float(volume[0])
