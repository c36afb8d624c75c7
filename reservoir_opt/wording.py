"""Numbers and lists as people read them, the same on the command line, in plots and on pages."""

import itertools
import math
from collections.abc import Iterable, Sequence

NOTHING = "–"
# SPE's reserves count the other way round, with P90 the low case, so the keys never stand alone.
PERCENTILES = {"P10": "P10 (low)", "P50": "P50", "P90": "P90 (high)"}


def money(amount: float, signed: bool = False) -> str:
    """`1,371.2 M$`, `44.35 M$` or `12,500 $`."""
    sign = "+" if signed else ""
    if abs(amount) < 1e5:
        return f"{amount:{sign}z,.0f} $"
    return f"{amount / 1e6:{sign},.{1 if abs(amount) >= 1e8 else 2}f} M$"


def counted(count: int, noun: str) -> str:
    """`1 well` or `3,250 wells`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Iterable[str], shown: int = 5) -> str:
    """`A, B, C, D, E and 12 more`."""
    listed = list(names)
    more = f" and {len(listed) - shown:,} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more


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


def in_periods(flags: Iterable[bool]) -> str:
    """` in period 2`, ` in periods 1–3, 5`, or nothing for all of them."""
    chosen = [bool(flag) for flag in flags]
    if all(chosen):
        return ""
    stretches = []
    for holds, stretch in itertools.groupby(enumerate(chosen, 1), key=lambda p: p[1]):
        first, *rest = (period for period, _ in stretch)
        if holds:
            stretches.append(f"{first}–{rest[-1]}" if rest else str(first))
    if len(stretches) > 3:
        return f" in {sum(chosen)} of {len(chosen)} periods"
    return f" in period{'s' if sum(chosen) > 1 else ''} {', '.join(stretches)}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1e-3):.1g} s" if seconds < 1 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
