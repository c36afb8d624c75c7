"""An aquifer as one tank of water."""

from dataclasses import replace

import numpy as np

from simulators.cells import tables
from simulators.deck.built import Tank
from simulators.model import Model
from simulators.reservoir import Aquifer, Pvt, Reservoir

# A tank stores as much as its aquifer in at most this many times the reservoir's pore volume, since
# the simulator's tolerances are shares of all the pores.
_LARGEST = 5.0


def as_tank(aquifer: Aquifer, reservoir: Reservoir, model: Model) -> Tank:
    """It lies below all the cells that it touches, so that no oil floats up into it."""
    cells, cell = reservoir.cells, aquifer.cell
    days = np.linspace(0.05, 1, 20) * (aquifer.age + model.schedule.period_edges[-1])
    drop = tables.continued(days, aquifer.days, aquifer.drop)
    decline, lag = np.polyfit(days, drop, 1)
    lag, decline = max(lag, 0.01 * drop[0]), max(decline, 1e-6 * drop[-1] / days[-1])
    pvt, depth = reservoir.pvt[cells.pvt_region[cell[0]]], float(cells.depth[cell].max())
    pressure = aquifer.pressure - aquifer.influx * decline
    factor = tables.volume_factor(pvt.water, np.array([pressure]))
    gradient = tables.GRAVITY[model.units] * pvt.water.density / factor[0]
    pressure += gradient * (depth - aquifer.depth)
    volume = _LARGEST * float(np.median(cells.pore_volume)) * len(cells.depth)
    water = replace(
        pvt.water, pressure=np.array([pressure]), volume_factor=factor, compressibility=0.0
    )
    return Tank(
        cell,
        aquifer.share / lag * water.viscosity[0],
        np.full(len(cell), volume / len(cell)),
        Pvt(pvt.oil, water, pressure, 1 / (decline * volume)),
        (depth, pressure),
    )
