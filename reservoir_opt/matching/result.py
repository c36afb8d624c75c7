"""What a match found."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reservoir_opt.matching.blind_test import BlindTest, OilError
from simulators.maps import MapModel


@dataclass(frozen=True)
class Change:
    """A property's mean over the realizations before a match, and its range after."""

    before: float
    least: float
    mean: float
    most: float


@dataclass(frozen=True, eq=False)
class Match:
    """A history match: the case that it wrote, how well that fits, and what it changed."""

    case: Path
    report: Path
    realizations: int
    before: OilError  # over the whole history
    after: OilError
    misfits: tuple[float, ...]  # by round. About 1 is as close as the figures' errors allow
    blind_test: BlindTest | None  # None if the history is too short
    changes: dict[str, Change]
    simulations: int
    seconds: float
    warnings: tuple[str, ...]


def changes(before: list[MapModel], after: list[MapModel]) -> dict[str, Change]:
    old, new = ([_properties(model) for model in models] for models in (before, after))
    found = {}
    for name in old[0]:
        was, now = (np.array([own[name] for own in each]) for each in (old, new))
        found[name] = Change(*map(float, (was.mean(), now.min(), now.mean(), now.max())))
    return found


def _properties(model: MapModel) -> dict[str, float]:
    grid, curves = model.grid, model.relperm
    first, residual = curves.sw[0], curves.sw[np.argmin(curves.kro)]
    water, oil = (
        np.interp([first, (first + residual) / 2, residual], curves.sw, own).clip(1e-12)
        for own in (curves.krw, curves.kro)
    )
    return {
        "permeability": np.exp(np.log((grid.permx * grid.permy)[grid.active]).mean() / 2),
        "porosity": grid.porosity[grid.active].mean(),
        "sor": 1 - residual,
        "krw": water[2],
        "nw": np.log2(water[2] / water[1]),  # of the Corey curve through the midpoint
        "no": np.log2(oil[0] / oil[1]),
        "rock_compressibility": grid.rock_compressibility,
    }
