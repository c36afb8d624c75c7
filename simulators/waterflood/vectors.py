"""Whole-array steps for kernels. numba's own take long to compile, and run one lane at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from simulators.waterflood.jit import apart, emitted, kernel

Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, so that numba adds no test for negative indices
Records = Any  # a structured array, whose fields kernels read as attributes
Struct = Any
Single = Any  # np.float32
Index = Any  # np.uint64, for the same reason

# A plain number beside a single would make the whole expression double, and halve its lanes.
NIL, HALF, UNIT, TINY = np.array([0.0, 0.5, 1.0, 1e-30], np.float32)

LANES = 32  # arrays that are summed have a multiple of this length


def singles(count: int, length: int) -> Any:
    """So many arrays of zeros."""
    return np.zeros((count, length), np.float32)


@kernel
def clear(values: np.ndarray) -> None:
    for k in range(len(values)):
        values[k] = 0


@emitted
def copy(_: Any, source: Any, destination: Any) -> Any:
    """As bytes, since a loop would take each record apart."""
    assert source.dtype == destination.dtype and source.layout == destination.layout == "C"

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = _arrays(context, builder, signature, arguments)
        cgutils.raw_memcpy(builder, new.data, old.data, old.nitems, old.itemsize)
        return context.get_dummy_value()

    return types.none(source, destination), generate


@kernel
def add_product(out: Singles, x: Singles, y: Singles) -> None:
    """For two layers of one array, which the compiler cannot tell apart within one kernel."""
    apart()
    for k in range(len(out)):
        out[k] += x[k] * y[k]


@emitted
def dot(_: Any, x: Any, y: Any) -> Any:
    return types.float64(x, y), _sum_in_lanes(lambda builder, x, y: builder.fmul(x, y))


@emitted
def total(_: Any, x: Any) -> Any:
    return types.float64(x), _sum_in_lanes(lambda _, x: x)


@emitted
def magnitude(_: Any, x: Any) -> Any:
    """The sum of the absolute values."""

    def absolute(builder: Any, x: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, x.type(None)), builder.fneg(x), x)

    return types.float64(x), _sum_in_lanes(absolute)


@emitted
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return bits(bits), generate


def _sum_in_lanes(term: Any) -> Any:
    """Code that sums a term of `Singles`.

    The compiler may not reorder a sum, so it would add one number at a time. Here the order is
    spelled out: `LANES` running sums, which are then added in turn.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        assert all(kind.dtype == types.float32 and kind.layout == "C" for kind in signature.args)
        vector = ir.VectorType(ir.FloatType(), LANES)
        arrays = _arrays(context, builder, signature, arguments)
        length = arrays[0].nitems
        sums = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, builder.udiv(length, length.type(LANES))) as loop:
            starts = (builder.bitcast(array.data, vector.as_pointer()) for array in arrays)
            parts = (builder.load(builder.gep(start, [loop.index]), align=4) for start in starts)
            builder.store(builder.fadd(builder.load(sums), term(builder, *parts)), sums)
        lanes, whole = builder.load(sums), ir.DoubleType()(0.0)
        for lane in range(LANES):
            part = builder.extract_element(lanes, ir.IntType(32)(lane))
            whole = builder.fadd(whole, builder.fpext(part, whole.type))
        return whole

    return generate


def _arrays(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    pairs = zip(signature.args, arguments, strict=True)
    return [context.make_array(kind)(context, builder, value) for kind, value in pairs]
