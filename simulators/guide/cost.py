"""What a guide's gradient costs beside a Flow run, reckoned without a clock so that runs repeat.

The constants are seconds on one core. Only their ratios matter, and they hold within a factor of
about two: see `docs/guide-model.md`.
"""

import numpy as np

from simulators.model import Model
from simulators.reservoir import Reservoir
from simulators.waterflood.compartments import split
from simulators.waterflood.fluids import tabulate
from simulators.waterflood.time_steps import Tolerances, plan_steps

_FLOW_START = 0.25
_FLOW_STEP = 4e-3
_FLOW_CELL_STEP = 8e-6  # with two phases
_WITH_GAS = 2.0
_FLOW_LONGEST_STEP = 365.0  # days

_GUIDE_START = 2e-3
_GUIDE_SLOT_STEP = 3e-7


def flow_seconds(cells: int, step_days: np.ndarray, has_gas: bool) -> float:
    """`step_days` are its report steps, with the history's."""
    steps = float(np.ceil(step_days / _FLOW_LONGEST_STEP).sum())
    return _FLOW_START + steps * (
        _FLOW_STEP + cells * _FLOW_CELL_STEP * (_WITH_GAS if has_gas else 1)
    )


def gradient_seconds(model: Model, reservoir: Reservoir) -> float:
    work = 0
    for part in split(model, reservoir, tabulate(reservoir.pvt, reservoir.curves)):
        steps = plan_steps(tuple(part.timetable.edges.tolist()), part.settling, Tolerances())
        work += len(steps.span) * int(part.mesh.last - part.mesh.first)
    return _GUIDE_START + _GUIDE_SLOT_STEP * work
