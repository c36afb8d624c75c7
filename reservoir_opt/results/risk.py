"""Figures over the realizations: the mean, percentiles, and the mean of the worst (CVaR)."""

import math
from collections.abc import Sequence

import numpy as np

from reservoir_opt.case.case import Case
from simulators.model import Floats


def weighted_mean(case: Case, by_realization: Sequence[Floats] | Floats) -> Floats:
    return weighted_sum([r.weight for r in case.realizations], by_realization)


def weighted_sum(weights: Sequence[float], by_realization: Sequence[Floats] | Floats) -> Floats:
    """Summed in a fixed order, so that one well's mean never depends on another's."""
    terms = [weight * values for weight, values in zip(weights, by_realization, strict=True)]
    return sum(terms[1:], terms[0])


def objective_weights(case: Case, npvs: Sequence[float]) -> list[float]:
    """Each realization's weight in the objective, which is also the derivative by its NPV."""
    weights = [realization.weight for realization in case.realizations]
    if case.settings.objective == "mean":
        return weights
    return worst_weights(npvs, weights, case.settings.worst_share)


def worst_weights(values: Sequence[float], weights: Sequence[float], share: float) -> list[float]:
    """For the mean of the lowest `share` of the weight. A value at the edge counts in part."""
    order = np.argsort(values, kind="stable")
    within = np.empty(len(order))
    within[order] = np.diff(np.cumsum([0.0, *np.take(weights, order)]).clip(max=share))
    return (within / within.sum()).tolist()


def objective(case: Case, well_npvs: Sequence[Floats] | Floats) -> float:
    """What `optimize` maximizes, from NPVs `[realization, well]`."""
    weights = objective_weights(case, [math.fsum(row.tolist()) for row in well_npvs])
    return math.fsum(weighted_sum(weights, well_npvs).tolist())


def percentile(values: Sequence[float], weights: Sequence[float], share: float) -> float:
    """The mean of the values ranked around `share`, over a span as wide as the least weight.

    With equal weights this is Hazen's interpolation. Equal values pool their weights, so a weight
    of 2 means the same as two copies.
    """
    distinct, place = np.unique(values, return_inverse=True)
    pooled = np.bincount(place, weights)
    edges, half = np.cumsum([0.0, *pooled]), max(pooled.min() / 2, 1e-9)
    within = np.diff(edges.clip(share - half, share + half))
    return math.fsum(distinct * (within / within.sum()))
