"""The history as the figures that a match must meet, each with its place and its likely error.

Months that follow each other err alike, so they are pooled into a few spans of time. The errors are
mostly those of the model, since a flat map can only be so like a real field.
"""

import numpy as np

from reservoir_opt.readers.production.observations import Observations
from simulators.model import Floats, Ints, Production

_SPANS = 12
_WELL_OIL, _LEAST_OIL = 0.05, 0.01  # of a well's oil in a span, and of the mean well's
_FIELD_OIL = 0.015
_DRAWDOWN = 0.1  # of the distance of a well's BHP from the field's usual one
_LEAST_PRESSURE, _FIELD_PRESSURE = 0.005, 0.05  # of the initial pressure
_STEADY = 0.8  # on stream. With more downtime, a flowing BHP is not that of the mean rate
WHOLE_FIELD = -1


class Evidence:
    """`wells` has the well of each figure, or `WHOLE_FIELD`."""

    def __init__(self, observed: Observations, initial_pressure: float) -> None:
        self._observed, edges = observed, observed.edges
        span = ((edges[:-1] + edges[1:]) / 2 * _SPANS / edges[-1]).astype(int)
        self._firsts = np.flatnonzero(np.diff(span, prepend=-1))
        liquid = np.nan_to_num(observed.oil) + np.nan_to_num(observed.water_produced)
        flowing = liquid + np.nan_to_num(observed.water_injected) > 0
        self._metered = (liquid > 0) & ~np.isnan(observed.oil + observed.water_produced)
        self._gauged = flowing & (observed.bhp > 0) & ~(observed.on_stream < _STEADY)
        surveys = observed.reservoir_pressure
        self._surveys = np.full(liquid.shape, np.nan) if surveys is None else surveys
        self._surveyed = self._pooled(1.0, self._surveys > 0)

        oil = self._pooled(observed.oil, self._metered)
        producing, readings = (self._pooled(1.0, own) for own in (self._metered, self._gauged))
        least = _LEAST_OIL * oil.sum() / max(np.count_nonzero(producing), 1)
        model_error, scatter = self._pressure_errors(_LEAST_PRESSURE * initial_pressure)
        self._weights = self._gauged / (model_error**2 + scatter**2)
        self._readings = np.maximum(readings, 1)
        self._months = self._pooled(1.0, self._gauged.sum(axis=0, keepdims=True) > 0)
        well = np.broadcast_to(np.arange(len(oil))[:, None], oil.shape)
        field = np.full(self._months.shape, WHOLE_FIELD)
        parts = [  # which figures there are, their errors and their wells
            (producing > 0, _WELL_OIL * oil + least, well),
            (producing.sum(axis=0)[None] > 0, _FIELD_OIL * oil.sum(axis=0)[None] + least, field),
            (readings > 0, np.sqrt(model_error**2 + scatter**2 / self._readings), well),
            (self._months > 0, np.full(field.shape, _FIELD_PRESSURE * initial_pressure), field),
            (self._surveyed > 0, np.full(oil.shape, _FIELD_PRESSURE * initial_pressure), well),
        ]
        known, errors, wells = (np.concatenate(own) for own in zip(*parts, strict=True))
        self._known, self._errors = known, errors[known]
        self.wells: Ints = wells[known]

    def misses(self, run: Production) -> Floats:
        """Simulated less observed, in units of each figure's error.

        Small errors in the metered volumes add up to a drift of the whole field's pressure. So that
        is judged loosely, and the wells' BHPs closely against each other.
        """
        observed, count = self._observed, self._observed.oil.shape[1]
        oil = self._pooled(run.oil[:, :count] - observed.oil, self._metered)
        bhp = np.where(self._gauged, run.bhp[:, :count] - observed.bhp, 0.0)
        weight = self._weights.sum(axis=0, keepdims=True)
        drift = (self._weights * bhp).sum(axis=0) / np.where(weight > 0, weight, 1.0)
        assert run.reservoir_pressure is not None
        static = run.reservoir_pressure[:, :count] - self._surveys
        figures = [
            oil,
            oil.sum(axis=0, keepdims=True),
            self._pooled(bhp - drift, self._gauged) / self._readings,
            self._pooled(drift, weight > 0) / np.maximum(self._months, 1),
            self._pooled(static, self._surveys > 0) / np.maximum(self._surveyed, 1),
        ]
        return np.concatenate(figures)[self._known] / self._errors

    def _pooled(self, series: Floats | float, known: np.ndarray) -> Floats:
        return np.add.reduceat(np.where(known, series, 0.0), self._firsts, axis=1)

    def _pressure_errors(self, least: float) -> tuple[Floats, Floats]:
        """`[well, 1]`: the model's, and the scatter of one reading."""
        model, scatter = np.full((2, len(self._gauged), 1), least)
        usual = np.median(self._observed.bhp[self._gauged]) if self._gauged.any() else 0.0
        for well, gauged in enumerate(self._gauged):
            if len(readings := self._observed.bhp[well, gauged]):
                model[well] += _DRAWDOWN * np.median(np.abs(readings - usual))
            if len(readings) > 2:  # the median step of normal noise is about its deviation
                scatter[well] = np.median(np.abs(np.diff(readings)))
        return model, scatter
