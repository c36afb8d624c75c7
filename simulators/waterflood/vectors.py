"""Whole-array steps for kernels. numba's own take long to compile, and run one lane at a time."""

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats
from simulators.waterflood.jit import kernel


@kernel
def clear(values: Floats) -> None:
    for k in range(len(values)):
        values[k] = 0.0


@kernel
def copy(source: Floats, destination: Floats) -> None:
    for k in range(len(source)):
        destination[k] = source[k]


@kernel
def total(values: Floats) -> float:
    """Of the magnitudes."""
    a = b = c = d = 0.0  # four sums, since each addition to one must wait for the last
    whole = len(values) // 4
    for k in range(whole):
        a += abs(values[4 * k])
        b += abs(values[4 * k + 1])
        c += abs(values[4 * k + 2])
        d += abs(values[4 * k + 3])
    for k in range(4 * whole, len(values)):
        a += abs(values[k])
    return (a + b) + (c + d)


@kernel
def dot(x: NDArray[np.floating], y: Floats) -> float:
    a = b = c = d = 0.0
    whole = len(y) // 4
    for k in range(whole):
        a += x[4 * k] * y[4 * k]
        b += x[4 * k + 1] * y[4 * k + 1]
        c += x[4 * k + 2] * y[4 * k + 2]
        d += x[4 * k + 3] * y[4 * k + 3]
    for k in range(4 * whole, len(y)):
        a += x[k] * y[k]
    return (a + b) + (c + d)
