"""Numbers and lists as the report's page words them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

NOTHING = "–"


def number(value: float) -> str:
    """Four significant digits, but every digit of a whole number: `0.125`, `79.5`, `12,345`."""
    if math.isnan(value):
        return NOTHING
    return fixed(value, 0) if abs(value) >= 999.5 else f"{round(value, 4):z.4g}".replace("-", "−")


def fixed(value: float, decimals: int, signed: bool = False) -> str:
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


def percent_change(before: float, after: float) -> str:
    """`+11.5%`, or nothing where the base gives a percentage no meaning."""
    return f"{after / before - 1:+z,.1%}".replace("-", "−") if before > 0 else ""


def span(values: Sequence[float]) -> str:
    """`80`, or `40 to 180`."""
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def in_periods(chosen: NDArray[np.bool_]) -> str:
    """` in period 2`, ` in periods 1–3, 5`, or nothing for all of them."""
    if chosen.all():
        return ""
    stretches = []
    for holds, stretch in itertools.groupby(enumerate(chosen.tolist(), 1), key=lambda p: p[1]):
        first, *rest = (period for period, _ in stretch)
        if holds:
            stretches.append(f"{first}–{rest[-1]}" if rest else str(first))
    if len(stretches) > 3:
        return f" in {chosen.sum()} of {len(chosen)} periods"
    return f" in period{'s' if chosen.sum() > 1 else ''} {', '.join(stretches)}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
