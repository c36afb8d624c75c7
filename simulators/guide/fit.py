"""Curves for coarse blocks, with which they give the fine cells' oil.

A block mixes what enters it, so water mostly comes too early. Where it has averaged a fast streak
away, water comes too late. Pseudo-curves make up for either: both are shifted along the movable
saturations S, to kr(S^γ). End points stay, and so does the mobility at each water cut.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from simulators.guide.end_points import movable_range
from simulators.model import Production, SimulationError
from simulators.reservoir import Curves, Reservoir

_WIDEST = 1.2  # |ln γ|. Beyond it the blocks are wrong in ways that curves should not hide
_PRIOR = 0.01  # of the oil: what ln γ = 1 must gain. A plan with no water then leaves γ at 1
_CLOSE = 0.05  # in ln γ
_ROWS = 11  # at least, or a straight line could not bend


def fitted(
    coarse: Reservoir, fine: Reservoir, simulate: Callable[[Reservoir], Production]
) -> Reservoir:
    """To the field's cumulative oil under one plan. Unchanged if that cannot be simulated."""

    def misfit(log_power: float) -> float:
        oil = simulate(_shifted(coarse, log_power)).oil.sum(axis=0).cumsum()
        return float(np.mean((oil - true) ** 2) + (_PRIOR * log_power * true[-1]) ** 2)

    try:
        true = simulate(fine).oil.sum(axis=0).cumsum()
        options = {"xatol": _CLOSE}
        best = minimize_scalar(misfit, bounds=(-_WIDEST, _WIDEST), options=options)
        return _shifted(coarse, best.x) if best.fun < misfit(0.0) else coarse
    except SimulationError:
        return coarse


def _shifted(reservoir: Reservoir, log_power: float) -> Reservoir:
    def shifted(table: Curves) -> Curves:
        low, high = movable_range(table)
        if high - low < 1e-6:
            return table
        # The table's own rows keep its shape, and even ones that of the shift.
        even = np.linspace(low, high, _ROWS)
        old = np.union1d(table.sw, even[np.abs(even[:, None] - table.sw).min(axis=1) > 1e-3])
        along = ((old - low) / (high - low)).clip(0, 1)
        new = old + (high - low) * (along ** np.exp(-log_power) - along)
        krw, kro = (np.interp(old, table.sw, column) for column in (table.krw, table.kro))
        return Curves(new, krw, kro, np.interp(new, table.sw, table.capillary_pressure))

    return replace(reservoir, curves=tuple(map(shifted, reservoir.curves)))
