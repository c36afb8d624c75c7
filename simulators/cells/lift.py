"""The BHP at which a well meets its THP limit, from VFPPROD or VFPINJ."""

from typing import NamedTuple

import numpy as np

from simulators.deck.block import Block, item, to_float, word
from simulators.model import Floats


class Stream(NamedTuple):
    """What a well lifts or injects."""

    water_cut: float
    gas_oil_ratio: float
    lift: float  # the table's artificial lift quantity


class LiftTable:
    def __init__(self, block: Block) -> None:
        head, *records = block.records
        self.produces = block.keyword == "VFPPROD"
        self.depth = to_float(item(head, 2), block)
        self._kinds = word(head, 3), word(head, 4, "WCT"), word(head, 5, "GOR")
        rows = [np.array([to_float(value, block) for value in r]) for r in records if r]
        count = 4 if self.produces else 1
        self._rates, self._axes = rows[0], rows[1 : count + 1]
        self._bhp = np.zeros([*map(len, self._axes), len(self._rates)])
        for row in rows[count + 1 :]:
            self._bhp[tuple(row[:count].astype(int) - 1)] = row[count:]

    def curve(self, thp: float, stream: Stream) -> tuple[Floats, Floats]:
        """Liquid rates, and the BHP at the table's depth that each needs."""
        oil = 1 - stream.water_cut
        volumes = {
            "O": oil,
            "W": stream.water_cut,
            "L": 1.0,
            "G": max(oil * stream.gas_oil_ratio, 1e-9),
        }
        rate, water, gas = self._kinds
        point, per_liquid = [thp], 1.0
        if self.produces:  # each ratio is named by its parts, as in WOR
            ratios = (volumes[kind[0]] / volumes.get(kind[1], 1.0) for kind in (water, gas))
            point, per_liquid = [thp, *ratios, stream.lift], volumes.get(rate[:1], 1.0)
        bhp = self._bhp
        for axis, value in zip(self._axes, point, strict=True):
            bhp = np.tensordot([np.interp(value, axis, row) for row in np.eye(len(axis))], bhp, 1)
        return self._rates / per_liquid, bhp


def operating_bhp(rates: Floats, bhp: Floats, pressure: float, slope: float, most: float) -> float:
    """Where the lift curve meets the inflow line, `pressure` − `slope` × rate, or else at `most`.

    `slope` is negative for an injector. A well that cannot flow gets the BHP at which it could.
    """
    trials = np.linspace(min(rates[0], most), min(rates[-1], most), 200)
    needed = np.interp(trials, rates, bhp)
    spare = np.sign(slope) * (pressure - slope * trials - needed)
    return float(needed[np.flatnonzero(spare >= 0)[-1] if spare.max() >= 0 else spare.argmax()])
