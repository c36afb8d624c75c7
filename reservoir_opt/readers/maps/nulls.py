"""The numbers that mapping programs write where there is no value."""

import numpy as np
from numpy.typing import NDArray

from simulators.model import Floats

_HUGE = 1e20  # GSLIB's ±1e21, ZMAP's 1e30, Surfer's 1.70141e38, the largest single-precision number
_OF_ANY_PROPERTY = (
    *(-99, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.25, -99999, -999999, -9999999),
    *(-32767, -32768, -9966699),  # of 16-bit rasters, and of SGeMS
    *(999999, 9999900, 9999999, 99999999),  # the second is IRAP's
)
# A permeability may truly be capped at one of these.
_OF_OTHER_PROPERTIES = (999.25, 9999, 32767, 65535, 99999)


def equal_to(values: Floats, null: float) -> NDArray[np.bool_]:
    """Also where one of the two went through single precision."""
    return np.abs(values - null) <= 6e-7 * abs(null)


def usual_nulls(values: Floats, permeability: bool) -> NDArray[np.bool_]:
    suspect = np.isfinite(values) & ((values < 0) | (values > 999))
    found = values[suspect]
    null = np.abs(found) >= _HUGE
    for marker in (*_OF_ANY_PROPERTY, *(() if permeability else _OF_OTHER_PROPERTIES)):
        null |= equal_to(found, marker)
    suspect[suspect] = null
    return suspect
