"""Fluid and rock properties in the form that the kernels read."""

from typing import NamedTuple

import numpy as np

from simulators.maps import MapModel
from simulators.model import Floats
from simulators.waterflood.jit import kernel

NODES = 64  # intervals in the table: a power of 2, for bisection


class Fluids(NamedTuple):
    saturation: Floats  # rising nodes; both ends are flat, and extend for ever
    fraction: Floats  # water's share of the flow at each node
    mobility: Floats  # of both phases together
    steepest: float  # the largest slope of `fraction`
    initial_pressure: float
    water_volume_factor: float
    oil_volume_factor: float
    water_compressibility: float
    oil_compressibility: float
    rock_compressibility: float


def tabulate(model: MapModel) -> Fluids:
    curves = model.relperm

    def fraction_and_mobility(sw: Floats) -> tuple[Floats, Floats]:
        water = np.interp(sw, curves.sw, curves.krw) / model.water.viscosity
        total = water + np.interp(sw, curves.sw, curves.kro) / model.oil.viscosity
        return water / total, total

    # Even steps along the curve's length resolve the sharp rise that viscous oil gives it.
    dense = np.union1d(curves.sw, np.linspace(curves.sw[0], curves.sw[-1], 2049))
    fraction, _ = fraction_and_mobility(dense)
    length = 2 * (dense - dense[0]) / np.ptp(dense) + fraction
    first, last = length[fraction == fraction[0]][-1], length[fraction == fraction[-1]][0]
    mobile = np.interp(np.linspace(first, last, NODES - 3), length, dense)
    # Beyond the mobile range only the mobility changes.
    low, high = min(dense[0], mobile[0] - 1e-3), max(dense[-1], mobile[-1] + 1e-3)
    nodes = np.array([-1.0, low, *mobile, high, 2.0])

    fraction, mobility = fraction_and_mobility(nodes)
    return Fluids(
        nodes,
        fraction,
        mobility,
        float(np.max(np.diff(fraction) / np.diff(nodes))),
        float(model.initial_pressure),
        float(model.water.volume_factor),
        float(model.oil.volume_factor),
        float(model.water.compressibility),
        float(model.oil.compressibility),
        float(model.grid.rock_compressibility),
    )


@kernel
def growth(compressibility: float, pressure_rise: float) -> float:
    """The factor by which porosity, or a fluid's 1/B, exceeds its initial value."""
    x = compressibility * pressure_rise
    return 1.0 + x + 0.5 * x * x
