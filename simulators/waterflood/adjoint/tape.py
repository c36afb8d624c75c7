"""What a simulation leaves for its adjoint. All else is worked out again on the way back."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import kernel
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Indices, Records, Singles, copy

_STEP = np.dtype(
    [(name, "f8") for name in ("start", "end", "lead")]  # `lead` is that of `faces.look_ahead`
    + [(name, "i8") for name in ("span", "report_step")]
)


class Tape(NamedTuple):
    """By step, then as in the simulation. A tape with no steps records nothing."""

    # As each step begins, and after the last:
    pressure: Floats
    saturation: Singles
    row: Indices
    # Within each step:
    steps: Records
    growth: Singles
    order: Indices
    wells: Records
    links: Records


def allocate(steps: int, slots: int, inflow: Inflow) -> Tape:
    """Steps that are never recorded take no memory."""
    edges = steps + bool(steps)
    return Tape(
        np.empty((edges, slots)),
        np.empty((edges, slots), np.float32),
        np.empty((edges, slots), np.uint32),
        np.empty(steps, _STEP),
        np.empty((steps, slots), np.float32),
        np.empty((steps, slots), np.uint32),
        np.empty((steps, len(inflow.wells)), inflow.wells.dtype),
        np.empty((steps, len(inflow.links)), inflow.links.dtype),
    )


def bytes_per_step(slots: int, inflow: Inflow) -> int:
    return 24 * slots + inflow.wells.nbytes + inflow.links.nbytes


@kernel
def record_state(tape: Tape, k: int, state: State) -> None:
    copy(state.pressure, tape.pressure[k])
    copy(state.saturation, tape.saturation[k])
    copy(state.row, tape.row[k])


@kernel
def record_flow(tape: Tape, k: int, growth: Singles, order: Indices, inflow: Inflow) -> None:
    copy(growth, tape.growth[k])
    copy(order, tape.order[k])
    copy(inflow.wells, tape.wells[k])
    copy(inflow.links, tape.links[k])
