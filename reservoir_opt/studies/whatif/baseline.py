"""Measuring a scenario's forecast against the base case's."""

import numpy as np

from reservoir_opt.forecast import Forecast
from reservoir_opt.studies.whatif.result import Effect
from simulators.model import Floats

MOST_AFFECTED = 5
NEGLIGIBLE = 0.005  # of the largest change in any well


class Baseline:
    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self._npv = forecast.npv
        self._volumes = _volumes(forecast)
        self._realization_npvs = np.array(forecast.realization_npvs)

    def effect(self, forecast: Forecast, cost: float) -> Effect:
        """Only these few figures are kept, so a study's memory does not grow with its forecasts."""
        npv = forecast.npv - cost
        oil, produced, injected = (_volumes(forecast) - self._volumes).tolist()
        by_realization = np.array(forecast.realization_npvs) - cost - self._realization_npvs
        return Effect(
            npv,
            npv - self._npv,
            oil,
            produced,
            injected,
            self._most_affected(forecast),
            tuple(by_realization.tolist()),
        )

    def _most_affected(self, forecast: Forecast) -> dict[str, float]:
        before = self.forecast.well_npv
        changes = forecast.well_npv.copy()
        changes[: len(before)] -= before
        sizes = np.abs(changes)
        moved = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
        largest = moved[np.argsort(-sizes[moved], kind="stable")[:MOST_AFFECTED]]
        return {forecast.case.wells[k].name: float(changes[k]) for k in largest}


def _volumes(forecast: Forecast) -> Floats:
    return np.array([forecast.oil, forecast.water_produced, forecast.water_injected])
