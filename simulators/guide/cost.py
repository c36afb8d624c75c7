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
_FLOW_USUAL_STEP = 31.0  # days. Longer ones are cut, or take more iterations

_GUIDE_START = 2e-3
_GUIDE_SLOT_STEP = 3e-7
_STRETCHED, _COUPLED = 2, 3  # times that, which end points by cell and coupled transport add


def flow_seconds(cells: int, step_days: np.ndarray, has_gas: bool) -> float:
    """`step_days` are its report steps, with the history's."""
    steps = float(np.sqrt(np.maximum(step_days / _FLOW_USUAL_STEP, 1.0)).sum())
    return _FLOW_START + steps * (
        _FLOW_STEP + cells * _FLOW_CELL_STEP * (_WITH_GAS if has_gas else 1)
    )


def gradient_seconds(model: Model, reservoir: Reservoir) -> float:
    work = 0
    for part in split(model, reservoir, tabulate(reservoir.pvt, reservoir.curves)):
        steps = plan_steps(tuple(part.timetable.edges.tolist()), part.settling, Tolerances())
        effort = 1 + _STRETCHED * bool(len(part.rock.stretch)) + _COUPLED * part.rock.coupled
        work += effort * len(steps.span) * int(part.mesh.last - part.mesh.first)
    return _GUIDE_START + _GUIDE_SLOT_STEP * work
