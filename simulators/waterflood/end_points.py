"""Each cell's own curves: its region's table, stretched between the cell's end points."""

from collections.abc import Sequence

import numpy as np

from simulators.model import Floats, Ints
from simulators.reservoir import Curves, EndPoints
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.jit import ONE, inlined, kernel
from simulators.waterflood.vectors import Index, Records, Struct

KRW, KRO, PC = range(3)

# One curve of one cell. It is flat beyond `low` and `high`, and has a piece on either side of
# `middle`. At a distance d from there it is
#     value + gain × (table(table_middle + rate × d) − table_value) + tilt × d.
_PIECE = ("rate", "gain", "tilt")
_STRETCH = np.dtype(
    [(name, "f8") for name in ("low", "middle", "high", "value", "table_middle", "table_value")]
    + [(f"{name}_{side}", "f8") for name in _PIECE for side in ("below", "above")]
)
UNSTRETCHED = np.zeros((0, 3), _STRETCH)
_NARROWEST = 1e-3  # range of saturations, to which a curve may be squeezed


def stretch(curves: Sequence[Curves], region: Ints, points: EndPoints) -> Records:
    """`[cell, curve]`, for cells in these regions and with these end points."""
    stretches = np.zeros((len(region), 3), _STRETCH)
    for number in np.unique(region).tolist():
        here = np.flatnonzero(region == number)
        own = points.mapped(lambda values: values[here])  # noqa: B023
        stretches[here] = _of_table(curves[number], own, len(here))
    return stretches


def _of_table(table: Curves, points: EndPoints, count: int) -> Records:
    def given(values: Floats | None, default: float) -> Floats:
        return np.full(count, default) if values is None else np.nan_to_num(values, nan=default)

    sw = table.sw
    critical = sw[table.krw <= 0].max(initial=sw[0])
    residual = max(sw[table.kro <= 0].min(initial=sw[-1]), critical)
    old = np.array([sw[0], critical, residual, sw[-1]])
    swl, swcr = given(points.swl, old[0]), given(points.swcr, old[1])
    swcr = np.maximum(swcr, swl)
    swu = np.maximum(given(points.swu, old[3]), swcr + _NARROWEST)
    swor = np.clip(1 - given(points.sowcr, 1 - old[2]), swcr + _NARROWEST, swu)
    new = np.array([swl, swcr, swor, swu])

    out = np.zeros((count, 3), _STRETCH)
    for curve, column, anchors, peak, at_middle in (
        (KRW, table.krw, [1, 2, 3], points.krw, points.krwr),
        (KRO, table.kro, [0, 1, 2], points.kro, points.krorw),
        (PC, table.capillary_pressure, [0, 0, 3], None, None),
    ):
        own, (low, middle, high), (first, between, last) = out[:, curve], new[anchors], old[anchors]
        if not points.three_point:
            middle = low + (high - low) * _ratio(between - first, last - first)
        own["low"], own["middle"], own["high"], own["table_middle"] = low, middle, high, between
        own["rate_below"] = _ratio(between - first, middle - low)
        own["rate_above"] = _ratio(last - between, high - middle)
        top, value = np.interp([last if curve == KRW else first, between], sw, column)
        gain = given(points.capillary_scale, 1.0) if curve == PC else _ratio(given(peak, top), top)
        own["table_value"], own["value"] = value, gain * value
        own["gain_below"] = own["gain_above"] = gain
        if at_middle is not None:
            inner, outer, end = (
                ("below", "above", high) if curve == KRW else ("above", "below", low)
            )
            own["value"] = given(at_middle, value)
            own[f"gain_{inner}"] = _ratio(own["value"], value)
            rise = given(peak, top) - own["value"]
            own[f"gain_{outer}"] = _ratio(rise, top - value)
            if top == value:  # the table has no shape to lend
                own[f"tilt_{outer}"] = _ratio(rise, end - middle)
    return out


def _ratio(part: Floats | float, whole: Floats | float) -> Floats:
    """0 where the whole is."""
    part, whole = np.broadcast_arrays(part, whole)
    return np.divide(part, whole, out=np.zeros(part.shape), where=np.abs(whole) > 1e-12)


@kernel
def curves_at(
    fluids: Fluids, stretches: Records, c: Index, row: Index, sw: float
) -> tuple[float, float, float, float, float, float]:
    """krw, kro and the capillary pressure, then their slopes. `row` is any of the cell's table."""
    first = np.uint64(row) & ~np.uint64(fluids.table_size - 1)
    if len(stretches) == 0:
        own = _row_at(fluids, first, sw)
        along = min(max(sw - own.sw, 0.0), own.width)
        inside = 1.0 if along == sw - own.sw else 0.0
        krw, kro = max(own.krw + along * own.dkrw, 0.0), max(own.kro + along * own.dkro, 0.0)
        pc = own.pc + along * own.dpc
        return krw, kro, pc, inside * own.dkrw, inside * own.dkro, inside * own.dpc
    krw, dkrw = _stretched(fluids, first, stretches[c, KRW], KRW, sw)
    kro, dkro = _stretched(fluids, first, stretches[c, KRO], KRO, sw)
    pc, dpc = _stretched(fluids, first, stretches[c, PC], PC, sw)
    # Rounding must not let an immobile phase move.
    return krw if krw > 1e-14 else 0.0, kro if kro > 1e-14 else 0.0, pc, dkrw, dkro, dpc


@inlined
def _stretched(
    fluids: Fluids, first: Index, own: Struct, curve: int, sw: float
) -> tuple[float, float]:
    within = min(max(sw, own.low), own.high)
    distance = within - own.middle
    if distance > 0:
        rate, gain, tilt = own.rate_above, own.gain_above, own.tilt_above
    else:
        rate, gain, tilt = own.rate_below, own.gain_below, own.tilt_below
    in_table = own.table_middle + rate * distance
    row = _row_at(fluids, first, in_table)
    value = row.krw if curve == KRW else row.kro if curve == KRO else row.pc
    slope = row.dkrw if curve == KRW else row.dkro if curve == KRO else row.dpc
    value += slope * (in_table - row.sw) - own.table_value
    return own.value + gain * value + tilt * distance, (within == sw) * (gain * rate * slope + tilt)


@inlined
def _row_at(fluids: Fluids, first: Index, sw: float) -> Struct:
    stride = np.uint64(fluids.table_size // 2)
    while stride > 0:
        first += stride * np.uint64(fluids.rows[first + stride].sw <= sw)
        stride >>= ONE
    return fluids.rows[first]
