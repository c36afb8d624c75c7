"""How much oil Flow's time steps hold back, estimated from the run itself.

An implicit step gives the mean of the exact results after an exponentially distributed time. So
once a well has produced the liquid L, in steps ΔL, its oil is the exact oil averaged over a gamma
distribution of mean L and variance Σ ΔL². Averaging Flow's own curve again loses about as much.
"""

import numpy as np

from simulators.model import Floats

_NORMAL, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_TAIL = np.geomspace(1, 20, 60)  # times the well's liquid, to which its decline is continued
_RECENT = 0.7  # of its liquid. That decline is the one since then


def delayed_oil(oil: Floats, liquid: Floats) -> Floats:
    """What short steps would add to the oil. All are volumes, as `[well, time step]`."""
    delayed = np.zeros(oil.shape)
    for well, flows in enumerate(liquid > 0):
        if flows.sum() > 1:
            delayed[well, flows] = _of_well(oil[well, flows], liquid[well, flows])
    return delayed


def _of_well(oil: Floats, liquid: Floats) -> Floats:
    passed, cut = np.cumsum(liquid), np.maximum(oil / liquid, 1e-9)
    # Wilson and Hilferty's cube of a normal variable is nearly such a gamma one.
    spread = (np.cumsum(liquid**2) / passed**2 / 9)[:, None]
    draws = np.maximum(1 - spread + np.sqrt(spread) * _NORMAL, 0.0) ** 3
    draws *= (passed / np.average(draws, 1, _WEIGHTS))[:, None]

    earlier = np.interp(_RECENT * passed[-1], passed, cut)
    power = max(np.log(earlier / cut[-1]), 0.0) / np.log(_RECENT)
    later = passed[-1] * cut[-1] * np.diff(_TAIL) * _TAIL[1:] ** power
    volumes = np.concatenate([[0.0], passed, passed[-1] * _TAIL[1:]])
    totals = np.cumsum(np.concatenate([[0.0], oil, later]))
    averaged = np.average(np.interp(draws, volumes, totals), 1, _WEIGHTS)
    return np.diff(np.cumsum(oil) - averaged, prepend=0.0)
