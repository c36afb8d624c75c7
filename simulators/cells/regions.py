"""Each cell's fluids and rock. Cells share a `Pvt` where both are alike."""

from dataclasses import replace

import numpy as np

from simulators.cells import tables
from simulators.cells.grid import region_numbers
from simulators.deck.block import word
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints, Units
from simulators.reservoir import Cells, Pvt, Reservoir

_ALIKE = 0.02  # oils whose dissolved gas differs by less than this share are one oil
_MOST_OILS = 4  # in one PVT region. Each one more cuts the guide's blocks


def with_regions(
    cells: Cells, text: DeckText, units: Units, arrays: Arrays, one_oil: bool
) -> tuple[Cells, tuple[Pvt, ...]]:
    """With `one_oil`, all oil of a PVT region holds the same gas."""
    fluid, options = region_numbers(arrays, "PVTNUM"), text.find("ROCKOPTS")
    record = options.records[0] if options else ()
    rock = region_numbers(arrays, word(record, 3, "PVTNUM"))
    gas = _dissolved_gas(cells, arrays, fluid, one_oil)
    oil = np.unique(gas, return_inverse=True)[1]
    key = (fluid * (rock.max() + 1) + rock) * (oil.max() + 1) + oil
    _, firsts, region = np.unique(key, return_index=True, return_inverse=True)
    pvt = tuple(tables.read_pvt(text, units, fluid[c], float(gas[c]), rock[c]) for c in firsts)
    pores = cells.pore_volume
    if word(record, 2) == "STORE":  # each cell's pores are those at its own first pressure
        reference, slope = np.array([[p.rock_pressure, p.rock_compressibility] for p in pvt]).T
        pores = pores / pore_growth(slope[region] * (arrays["FIRST"] - reference[region]))
    return replace(cells, pvt_region=region, pore_volume=pores), pvt


def with_compaction(reservoir: Reservoir, text: DeckText) -> Reservoir:
    """The first ROCKTAB table's slope at the mean pressure, as every rock's compressibility."""
    if (block := text.find("ROCKTAB")) is None:
        return reservoir
    cells, pvt = reservoir.cells, reservoir.pvt
    rows, multipliers = tables.read_tables(block, 5 if text.find("RKTRMDIR") else 3)[0][:2]
    mean = float(np.average(cells.pressure, weights=cells.pore_volume))
    low, level, high = np.interp(mean * np.array([0.8, 1.0, 1.2]), rows, multipliers).tolist()
    slope = max((high - low) / (0.4 * mean * level), 0.0)
    pvt = tuple(replace(own, rock_pressure=mean, rock_compressibility=slope) for own in pvt)
    return replace(reservoir, cells=replace(cells, pore_volume=level * cells.pore_volume), pvt=pvt)


def pore_growth(strain: Floats) -> Floats:
    return 1 + strain + strain**2 / 2


def _dissolved_gas(cells: Cells, arrays: Arrays, fluid: Ints, one_oil: bool) -> Floats:
    """By cell, as the mean of its class. Cells without oil take their region's mean."""
    gas = np.zeros(len(fluid))
    for region in np.unique(fluid) if "RS" in arrays else ():
        within = fluid == region
        oil = (cells.pore_volume * (1 - cells.water_saturation))[within] + 1e-30
        mean = np.average(arrays["RS"][within], weights=oil)
        own = np.where(cells.water_saturation[within] < 0.99, arrays["RS"][within], mean)
        width = max(_ALIKE * mean, np.ptp(own) / _MOST_OILS, 1e-30) * (1 + 1e-9)
        kind = np.unique((own - own.min()) // width * (not one_oil), return_inverse=True)[1]
        gas[within] = (np.bincount(kind, oil * own) / np.bincount(kind, oil))[kind]
    return gas
