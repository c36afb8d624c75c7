"""Layers as one, with their pore volume, their oil and their flow along the layers kept."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.map_files import Map
from reservoir_opt.case.grid.rock import active_cells, checked
from reservoir_opt.errors import InputError
from simulators.model import Floats


def averaged(files: CaseFiles, maps: Mapping[str, Map], heights: Floats | None) -> dict[str, Map]:
    """Layers without `heights` are equally thick. A 2-D map holds in every layer."""
    stacked = {key: found for key, found in maps.items() if found.values.ndim == 3}
    if not stacked:
        return dict(maps)
    first, *others = stacked.values()
    for found in others:
        if len(found.values) != len(first.values):
            raise InputError(
                f"{found.name} is averaged over {len(found.values)} layers, but {first.name} over "
                f"{len(first.values)}. Give them the same `layers`."
            )
    shape = first.values.shape
    layered = {k: replace(m, values=np.broadcast_to(m.values, shape)) for k, m in maps.items()}
    live = active_cells(files, layered)
    values = {k: np.where(live, checked(files, k, m, live), 0.0) for k, m in layered.items()}
    whole = _heights(heights, shape)
    gross = live * whole
    net = gross * values.get("net_to_gross", 1.0)
    weights = {"water_saturation": net * values["porosity"]}
    flat = {key: _mean(values[key], weights.get(key, net)) for key in stacked}
    flat["active"] = gross.any(axis=0).astype(float)
    if "thickness" in stacked:
        flat["thickness"], whole = gross.sum(axis=0), gross
    # Where the thickness is that of all the layers, those that are not reservoir count as not net.
    flat["net_to_gross"] = np.minimum(_ratio(net.sum(axis=0), whole.sum(axis=0)), 1.0)
    return {**maps, **{k: replace(maps.get(k, first), values=v) for k, v in flat.items()}}


def flow_weights(maps: Mapping[str, Map], heights: Floats | None) -> Floats | None:
    """Each layer's kh, `[layer, j, i]`, where the permeability has layers."""
    weights = maps["permeability"].values
    if weights.ndim == 2:
        return None
    weights = weights * _heights(heights, weights.shape)
    if "net_to_gross" in maps:
        weights = weights * maps["net_to_gross"].values
    if "active" in maps:
        weights = weights * (maps["active"].values > 0)
    return np.where(weights > 0, weights, 0.0)


def mean_multiplier(multipliers: Floats, weights: Floats | None) -> Floats:
    if weights is None or weights.shape != multipliers.shape:
        return multipliers.mean(axis=0)
    alike = np.ptp(multipliers, axis=0) == 0  # exactly 1 where there is no barrier
    return np.where(alike, multipliers[0], _mean(multipliers, weights))


def _heights(heights: Floats | None, shape: tuple[int, ...]) -> Floats:
    if heights is None or heights.shape != shape:
        return np.ones(shape)
    return np.where(heights > 0, heights, 0.0)


def _mean(values: Floats, weights: Floats) -> Floats:
    return _ratio((values * weights).sum(axis=0), weights.sum(axis=0))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0)
