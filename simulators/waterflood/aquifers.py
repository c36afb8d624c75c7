"""Aquifers, implicit in the pressures of their cells.

With P(t) the drop under a steady influx of 1, and W the influx so far, Carter and Tracy (1960) give
the rate of a step from t₀ to t₁ as

    (the fall in pressure by t₁ − W·P′(t₁)) / (P(t₁) − t₀·P′(t₁)).

A straight P makes that a tank's. Each cell has its share of the rate for its own water pressure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Ints
from simulators.reservoir import Aquifer
from simulators.waterflood.fluids import WATER_SHRINKAGE
from simulators.waterflood.jit import kernel
from simulators.waterflood.vectors import Records, Singles

_AQUIFER = np.dtype(
    [(name, "f8") for name in ("pressure", "age", "influx")]
    + [(name, "u4") for name in ("first", "last", "first_row", "last_row")]  # its inlets and table
)
INLET = np.dtype(
    [("share", "f8"), ("depth", "f8")]  # below the aquifer's, times gravity
    + [(name, "f8") for name in ("slope", "conductance", "rate")]  # P′, and surface volumes
    + [("head", "f8"), ("slot", "u8")]  # the cell's pressure at which nothing would flow
)


class Aquifers(NamedTuple):
    """A simulation works on a copy."""

    aquifers: Records
    inlets: Records
    table: Floats  # [row, days or drop]


def gather(
    own: Sequence[Aquifer], slots: Sequence[Ints], gravity: float, depth: Floats
) -> Aquifers:
    """`slots` are those of each aquifer's cells, and `depth` is of all the reservoir's."""
    aquifers, inlets = np.zeros(len(own), _AQUIFER), np.zeros(sum(map(len, slots)), INLET)
    first = row = 0
    for k, (aquifer, slot) in enumerate(zip(own, slots, strict=True)):
        last, last_row = first + len(slot), row + len(aquifer.days) - 1
        aquifers[k] = aquifer.pressure, aquifer.age, aquifer.influx, first, last, row, last_row
        inlets["slot"][first:last], inlets["share"][first:last] = slot, aquifer.share
        inlets["depth"][first:last] = gravity * (depth[aquifer.cell] - aquifer.depth)
        first, row = last, last_row + 1
    tables = (np.column_stack([aquifer.days, aquifer.drop]) for aquifer in own)
    return Aquifers(aquifers, inlets, np.concatenate([np.zeros((0, 2)), *tables]))


def settling(aquifer: Aquifer, days: float) -> float:
    """A tenth of the time in which it levels with its cells, as a tank would after so many days.

    In a longer step, it would pass too little water from one of its cells to another.
    """
    row = np.clip(np.searchsorted(aquifer.days, aquifer.age + days), 1, len(aquifer.days) - 1)
    (start, end), (first, last) = aquifer.days[row - 1 : row + 1], aquifer.drop[row - 1 : row + 1]
    return 0.1 * float(first * (end - start) / (last - first) - start) if last > first else np.inf


@kernel
def connect(own: Aquifers, density: Singles, capillary: Singles, day: float, dt: float) -> None:
    """Set up a step."""
    for aquifer in own.aquifers:
        start, row = aquifer.age + day, np.int64(aquifer.first_row)
        while row + 1 < aquifer.last_row and own.table[row + 1, 0] < start + dt:
            row += 1
        days, drop = own.table[row, 0], own.table[row, 1]
        slope = (own.table[row + 1, 1] - drop) / (own.table[row + 1, 0] - days)
        # A table that bends upwards, if only by rounding, is taken for a tank with no resistance.
        resistance = max(drop - days * slope, 0.0) + dt * slope
        level = aquifer.pressure - aquifer.influx * slope
        for j in range(aquifer.first, aquifer.last):
            inlet = own.inlets[j]
            inlet.slope, inlet.conductance = slope, inlet.share / resistance
            inlet.head = level + inlet.depth * density[inlet.slot] + capillary[inlet.slot]


@kernel
def flow(own: Aquifers, pressure: Floats) -> None:
    for inlet in own.inlets:
        inlet.rate = inlet.conductance * (inlet.head - pressure[inlet.slot])


@kernel
def add_to(own: Aquifers, storage: Singles, residual: Singles, properties: Floats) -> None:
    """Their part in the pressure equations."""
    for inlet in own.inlets:
        factor = 1.0 / properties[WATER_SHRINKAGE, inlet.slot]
        storage[inlet.slot] += inlet.conductance * factor
        residual[inlet.slot] += inlet.rate * factor


@kernel
def deliver(own: Aquifers, water: Floats, dt: float) -> None:
    for inlet in own.inlets:
        water[inlet.slot] += dt * inlet.rate


@kernel
def deplete(own: Aquifers, dt: float) -> None:
    """Once a step stands."""
    for aquifer in own.aquifers:
        for j in range(aquifer.first, aquifer.last):
            aquifer.influx += dt * own.inlets[j].rate
