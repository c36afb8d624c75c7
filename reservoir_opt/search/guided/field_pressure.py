"""A guide that reports the whole field's mean pressure, as Flow does for a user's deck."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simulators.guide.model import GuideModel
from simulators.model import Differentiable, Floats, Production, Weigh, Weights


@dataclass(frozen=True, eq=False)
class FieldPressure:
    """A `Differentiable` simulator. A compartment without wells is left to the correction."""

    guide: Differentiable
    shares: (
        Floats  # [well]: its compartment's share of the oil's pore volume, split among its wells
    )

    @classmethod
    def of(cls, guide: Differentiable, model: GuideModel) -> Self:
        reservoir = model.reservoir()
        cells, labels = reservoir.cells, reservoir.bore_compartments()[: len(model.wells)]
        oil = cells.pore_volume * (1 - cells.water_saturation)
        volumes = np.bincount(reservoir.compartments(), oil, labels.max() + 1)
        return cls(guide, volumes[labels] / np.bincount(labels)[labels] / volumes.sum())

    def run(self, targets: Floats) -> Production:
        return _averaged(self.guide.run(targets), self.shares)

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        production, slopes = self.guide.gradient(targets, _OfAverage(weigh, self.shares))
        return _averaged(production, self.shares), slopes

    def prepare(self, afresh: bool = True) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True, eq=False)
class _OfAverage:
    """A picklable `Weigh` of the compartments' own pressures."""

    weigh: Weigh
    shares: Floats

    def __call__(self, production: Production) -> Weights:
        weights = self.weigh(_averaged(production, self.shares))
        of_mean = np.broadcast_to(weights.reservoir_pressure, production.oil.shape).sum(axis=0)
        return replace(weights, reservoir_pressure=np.outer(self.shares, of_mean))


def _averaged(production: Production, shares: Floats) -> Production:
    assert production.reservoir_pressure is not None
    mean = np.einsum("w,wt->t", shares, production.reservoir_pressure)
    return replace(production, reservoir_pressure=np.tile(mean, (len(shares), 1)))
