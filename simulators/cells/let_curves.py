"""The curves of SWOFLET and SGOFLET, as tables. The formulas are those that Flow evaluates."""

from collections.abc import Sequence

import numpy as np

from simulators.model import Floats

# Each phase's residual and critical saturations, L, E, T and greatest kr: first water's or gas's,
# then oil's. Then the capillary pressure's L, E and T, and its values at both ends.
DEFAULTS = (0, 0, 1, 1, 1, 1) * 2 + (1, 1, 1, 0, 0)
_ROWS = 41


def tabulated(items: Sequence[float], connate: float = 0.0) -> Floats:
    """The columns of SWOF or, beside `connate` water, those of SGOF."""
    residual, critical, *own, most = items[:6]
    oil_residual, oil_critical, *oil, oil_most = items[6:12]
    *capillary, first, last = items[12:]
    full = 1 - connate
    moving = np.linspace(critical, full - oil_critical, _ROWS)
    rows = np.unique(np.append(moving, [residual, full - oil_residual, full]).round(9))
    share = np.interp(rows, moving[[0, -1]].round(9), [0, 1])
    drained = np.interp(rows, [residual, full - oil_residual], [1, 0])
    pressure = last + (first - last) * _let(drained, *capillary)
    return np.array([rows, most * _let(share, *own), oil_most * _let(1 - share, *oil), pressure])


def _let(share: Floats, low: float, elevation: float, top: float) -> Floats:
    return share**low / (share**low + elevation * (1 - share) ** top)
