"""Reservoir volume in and out. A well counts as what it is on each day, whatever it began as."""

from collections.abc import Sequence

import numpy as np

from reservoir_opt.limits.targets import Flags
from simulators.model import Floats, Production, Well


def injectors(wells: Sequence[Well]) -> Flags:
    return np.array([well.kind == "injector" for well in wells])


def injected_share(production: Production, began_as_injector: Flags) -> Floats:
    """`[well, report step]`: of its reservoir volume. Without flow, a well is what it began as."""
    share = production.injected_share
    if share is None:  # in a model from maps no well converts, and an older run did not store it
        net = production.water_injected - production.oil - production.water_produced
        share = np.where(net == 0, np.nan, net > 0)
    return np.where(np.isnan(share), began_as_injector[:, None], share)
