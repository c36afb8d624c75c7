"""Aquifers backwards. Each inlet's `head` is not needed again, and holds the worth of its rate."""

import numpy as np

from simulators.model import Floats
from simulators.waterflood.adjoint.state import Worth
from simulators.waterflood.aquifers import Aquifers
from simulators.waterflood.fluids import WATER_SHRINKAGE
from simulators.waterflood.jit import kernel
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Singles


@kernel
def weigh_pressures(
    worth: Worth, own: Aquifers, of_influx: Floats, of_gain: Singles, start: State, dt: float
) -> None:
    """`of_gain` is that of `segregation.solve_columns`, or 0."""
    for k, aquifer in enumerate(own.aquifers):
        for j in range(aquifer.first, aquifer.last):
            inlet, c = own.inlets[j], own.inlets[j].slot
            gain = of_gain[c] / start.properties[WATER_SHRINKAGE, c]
            inlet.head = dt * (worth.water[c] + of_influx[k]) + gain * (1.0 - start.fraction[c])
            worth.fraction[c] -= np.float32(gain * inlet.rate)
            worth.pressure[c] -= np.float32(inlet.conductance * inlet.head)


@kernel
def weigh_influx(worth: Worth, own: Aquifers, of_influx: Floats, start: State) -> None:
    """After the pressure solve."""
    for k, aquifer in enumerate(own.aquifers):
        for j in range(aquifer.first, aquifer.last):
            inlet, c = own.inlets[j], own.inlets[j].slot
            of_rate = inlet.head + worth.volume[c] / start.properties[WATER_SHRINKAGE, c]
            of_influx[k] -= of_rate * inlet.conductance * inlet.slope
            worth.saturation[c] += np.float32(
                of_rate * inlet.conductance * start.capillary_slope[c]
            )
