"""What each cell holds, and how pressure changes it."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.compartments import Rock
from simulators.waterflood.fluids import Fluids, growth
from simulators.waterflood.jit import kernel


class State(NamedTuple):
    pressure: Floats
    # Surface volumes, which are conserved exactly. What does not fit the pore volume is a source
    # in the next pressure step, so errors do not add up.
    water: Floats
    oil: Floats
    # At `pressure`:
    pore_volume: Floats
    water_factor: Floats  # B
    oil_factor: Floats
    # At the saturation that the last transport step found:
    saturation: Floats
    fraction: Floats
    mobility: Floats
    earlier_mobility: Floats  # one step before


def initial_state(rock: Rock, fluids: Fluids) -> State:
    sw, pore_volume = rock.initial_saturation, rock.pore_volume
    mobility = np.interp(sw, fluids.saturation, fluids.mobility)
    return State(
        np.full_like(sw, fluids.initial_pressure),
        pore_volume * sw / fluids.water_volume_factor,
        pore_volume * (1 - sw) / fluids.oil_volume_factor,
        pore_volume.copy(),
        np.full_like(sw, fluids.water_volume_factor),
        np.full_like(sw, fluids.oil_volume_factor),
        sw.copy(),
        np.interp(sw, fluids.saturation, fluids.fraction),
        mobility,
        mobility.copy(),
    )


@kernel
def follow_pressure(state: State, rock: Rock, fluids: Fluids) -> None:
    for c in range(len(state.pressure)):
        rise = state.pressure[c] - fluids.initial_pressure
        water = growth(fluids.water_compressibility, rise)
        oil = growth(fluids.oil_compressibility, rise)
        state.pore_volume[c] = rock.pore_volume[c] * growth(fluids.rock_compressibility, rise)
        state.water_factor[c] = fluids.water_volume_factor / water
        state.oil_factor[c] = fluids.oil_volume_factor / oil
