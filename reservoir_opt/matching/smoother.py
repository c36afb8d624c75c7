"""ES-MDA (Emerick and Reynolds, 2013), with a local analysis around each well.

A hundred members cannot explain all the wells of a field at once, and would tie distant ones
together by chance. So each place is updated from the figures near it. Nothing here is larger than
unknowns × members, or figures × members.
"""

import math

import numpy as np

from reservoir_opt.matching.evidence import WHOLE_FIELD
from reservoir_opt.matching.unknowns import Unknowns
from simulators.model import Floats, Ints

# In well spacings, each the deviation of a Gaussian weight. With a longer reach the fit is no
# better, and the members come to share chance features, which a plan would then exploit.
_REACH = 0.6  # of a figure
_BLEND = 0.4  # of one well's analysis
_FAINT = 0.01  # a weight that counts for nothing
_EASING = 1.7  # from one round's inflation to the next


def inflations(rounds: int) -> Floats:
    """Of the errors' variance. Their inverses add up to 1, and the first steps are the shortest."""
    shares = _EASING ** np.arange(rounds)
    return shares.sum() / shares


def update(
    ensemble: np.ndarray,
    misses: Floats,
    wells: Ints,
    unknowns: Unknowns,
    inflation: float,
    random: np.random.Generator,
) -> np.ndarray:
    """`misses` is `[figure, member]`, in units of the errors, and `wells` has each figure's."""
    noise = random.standard_normal(misses.shape)
    noise -= noise.mean(axis=1, keepdims=True)
    scaled, updated = misses / math.sqrt(inflation), ensemble.copy()

    def step(rows: Ints | slice, weights: Floats) -> np.ndarray:
        near = weights > _FAINT
        mix = _mixing(np.sqrt(weights[near, None]) * scaled[near], noise[near])
        return ensemble[rows] @ mix.astype(ensemble.dtype)

    def closeness(places: Floats, anchor: Floats, width: float) -> Floats:
        return np.exp(-0.5 * np.sum((places - anchor) ** 2, 1) / (width * unknowns.spacing) ** 2)

    everywhere = slice(len(unknowns.places), None)
    updated[everywhere] += step(everywhere, np.ones(len(misses)))
    total = _FAINT + sum(closeness(unknowns.places, anchor, _BLEND) for anchor in unknowns.anchors)
    for anchor in unknowns.anchors:
        share = closeness(unknowns.places, anchor, _BLEND) / total
        rows = np.flatnonzero(share > _FAINT**2)
        weights = np.where(
            wells == WHOLE_FIELD, 1, closeness(unknowns.wells, anchor, _REACH)[wells]
        )
        updated[rows] += share[rows, None].astype(ensemble.dtype) * step(rows, weights)
    return updated


def _mixing(misses: Floats, noise: Floats) -> Floats:
    """`[member, member]`, which times the ensemble gives C_md (C_dd + I)⁻¹ (noise − misses).

    Its columns add up to 0, so the ensemble's mean need not be taken out first.
    """
    members = misses.shape[1]
    spread = misses - misses.mean(axis=1, keepdims=True)
    gram = spread.T @ spread + (members - 1) * np.eye(members)
    return np.linalg.solve(gram, spread.T @ (noise - misses))
