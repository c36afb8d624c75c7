"""What a field's wells have produced and injected, as it was recorded."""

import datetime
from dataclasses import dataclass

from simulators.model import Floats


@dataclass(frozen=True, eq=False)
class Observations:
    """Series are `[well, interval]`, in the case's units. NaN is not recorded, and 0 is nothing.

    Volumes are at the surface, within each interval, and never negative. A well that changed its
    type has production in some intervals and injection in others.
    """

    wells: tuple[str, ...]
    start: datetime.date
    edges: Floats  # of the intervals, in days from `start`. The first is 0
    oil: Floats
    water_produced: Floats
    water_injected: Floats
    on_stream: Floats  # the share of the interval in which the well flowed
    bhp: Floats  # flowing

    @property
    def end(self) -> datetime.date:
        """The first day after the last interval."""
        return self.start + datetime.timedelta(days=float(self.edges[-1]))
