"""Whole-array steps for kernels. numba's own take long to compile, and run one lane at a time."""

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
    result = 0.0
    for k in range(len(values)):
        result += values[k]
    return result
