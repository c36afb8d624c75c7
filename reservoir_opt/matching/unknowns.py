"""What a match may change in a model, and how far.

Each unknown is standard normal before the history is seen, and a member of the ensemble is a column
of them. However hard the history pulls, none acts beyond `_MOST` standard deviations.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft2, next_fast_len, rfft2
from scipy.spatial import KDTree

from simulators.maps import MapModel, RelPerm
from simulators.model import Floats, Ints

_MOST = 3.0
# Standard deviations, each of the logarithm of a multiplier.
_MAPS = {"permeability": 0.7, "anisotropy": 0.4, "porosity": 0.2}
_NEAR_WELL = 0.4  # of the permeability in a well's cell, which stands in for its skin
_NUMBERS = {
    "permeability": 0.3,
    "porosity": 0.1,
    "water_end_point": 0.3,
    "water_exponent": 0.3,
    "oil_exponent": 0.25,
    "movable_oil": 0.08,
    "rock_compressibility": 0.7,
}
_SCALES = (0.25, 0.7)  # of a map's features, in well spacings: within a pattern, and across it
_MOST_POROSITY = 0.5


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Multipliers on one of the case's own realizations, and what replaces its properties."""

    base: int
    permeability: Floats
    permeability_y: Floats
    porosity: Floats
    relperm: RelPerm
    rock_compressibility: float

    def applied(self, model: MapModel) -> MapModel:
        grid = model.grid.multiplied(self.permeability, self.permeability_y, self.porosity)
        grid = replace(grid, rock_compressibility=self.rock_compressibility)
        return replace(model, grid=grid, relperm=self.relperm, replay=None)


class Unknowns:
    """Rows are each map's active cells, then the wells, and last the numbers of the whole field."""

    def __init__(self, models: list[MapModel], bases: Ints, wells: Ints) -> None:
        """`bases` has the model of each member, and `wells` are those that have flowed."""
        self.models, self._bases, grid = models, bases, models[0].grid
        self._active = np.logical_or.reduce([model.grid.active for model in models])
        self._size = np.array([grid.dy, grid.dx])
        cells = np.array([(well.j, well.i) for well in models[0].wells])
        self._well_cells = np.unique(cells[wells], axis=0)
        self.wells, self.anchors = cells * self._size, self._well_cells * self._size
        centres = np.argwhere(self._active) * self._size
        self.places = np.concatenate([*[centres] * len(_MAPS), self.anchors])  # of the first rows
        even = math.sqrt(len(centres) * grid.dx * grid.dy / len(self.anchors))
        nearest = np.median(KDTree(self.anchors).query(self.anchors, [2])[0])
        self.spacing = float(min(even, 2 * nearest))
        # The case's realizations differ already, and the history judges those differences too.
        own = np.array([_logarithms(model)[:, self._active] for model in models])
        known = np.isfinite(own).all(axis=0)
        own = np.where(known, own, 0.0)
        self._offsets = (own - own.mean(axis=0)).reshape(len(models), -1)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """`[unknown, member]`."""
        count, mapped = len(self._bases), self._offsets.shape[1]
        ensemble = np.empty((len(self.places) + len(_NUMBERS), count), np.float32)
        for member in ensemble.T:
            member[:mapped] = np.concatenate([self._smooth(random)[self._active] for _ in _MAPS])
            member[mapped:] = random.standard_normal(len(member) - mapped)
        ensemble -= ensemble.mean(axis=1, keepdims=True)
        for member, base in zip(ensemble.T, self._bases, strict=True):
            member[:mapped] += self._offsets[base]
        return ensemble

    def adjustment(self, ensemble: np.ndarray, member: int) -> Adjustment:
        base, values = int(self._bases[member]), ensemble[:, member].astype(float)
        model, mapped = self.models[base], self._offsets.shape[1]
        values[:mapped] -= self._offsets[base]
        values = _MOST * np.tanh(values / _MOST)
        maps = np.zeros((len(_MAPS), *self._active.shape))
        maps[:, self._active] = values[:mapped].reshape(len(_MAPS), -1)
        level, anisotropy, pores = (sd * own for sd, own in zip(_MAPS.values(), maps, strict=True))
        level[tuple(self._well_cells.T)] += _NEAR_WELL * values[mapped : len(self.places)]
        numbers = zip(_NUMBERS.items(), values[len(self.places) :], strict=True)
        times = {name: math.exp(sd * value) for (name, sd), value in numbers}
        room = np.maximum(_MOST_POROSITY / np.maximum(model.grid.porosity, 1e-9), 1.0)
        rock = model.grid.rock_compressibility or model.water.compressibility
        return Adjustment(
            base,
            times["permeability"] * np.exp(level + anisotropy),
            times["permeability"] * np.exp(level - anisotropy),
            np.minimum(times["porosity"] * np.exp(pores), room),
            _reshaped(model.relperm, times),
            times["rock_compressibility"] * rock,
        )

    def _smooth(self, random: np.random.Generator) -> Floats:
        """White noise under a Gaussian blur of each scale, cut from a map too large to wrap."""
        ny, nx = self._active.shape
        margin = np.minimum(4 * max(_SCALES) * self.spacing / self._size, (2 * ny, 2 * nx))
        shape = [next_fast_len(int(n)) for n in np.add((ny, nx), margin)]
        down, across = map(np.fft.fftfreq, shape, self._size)
        waves = (2 * np.pi * self.spacing) ** 2 * (down[:, None] ** 2 + across**2)
        spectra = (np.exp(-waves * scale**2 / 2) for scale in _SCALES)
        power = np.mean([spectrum / spectrum.mean() for spectrum in spectra], axis=0)
        noise = rfft2(random.standard_normal(shape))
        return irfft2(noise * np.sqrt(power[:, : noise.shape[1]]), shape)[:ny, :nx]


def _logarithms(model: MapModel) -> Floats:
    """Its maps on the scale of the unknowns, and NaN outside the reservoir."""
    grid = model.grid
    maps = np.where(grid.active, [grid.permx, grid.permy, grid.porosity], np.nan)
    x, y, pores = np.log(maps)
    return np.array([(x + y) / 2, (x - y) / 2, pores]) / np.reshape([*_MAPS.values()], (-1, 1, 1))


def _reshaped(curves: RelPerm, times: dict[str, float]) -> RelPerm:
    """Any table changes as Corey's curves would. Its first saturation and oil's end point stay."""
    first, residual = curves.sw[0], curves.sw[np.argmin(curves.kro)]
    finer = np.linspace(first, residual, 33)
    sw = np.union1d(finer[np.abs(finer[:, None] - curves.sw).min(axis=1) > 1e-3], curves.sw)
    krw, kro = (np.interp(sw, curves.sw, curve) for curve in (curves.krw, curves.kro))
    top = np.interp(residual, sw, krw) or 1.0
    krw = times["water_end_point"] * top * (krw / top) ** times["water_exponent"]
    kro = kro[0] * (kro / (kro[0] or 1.0)) ** times["oil_exponent"]
    moved = min(first + (residual - first) * times["movable_oil"], (3 + residual) / 4)
    sw = np.interp(sw, [first, residual, 1.0], [first, moved, 1.0 if residual < 1 else moved])
    return RelPerm(sw, np.minimum(krw, 1.0), kro)
