"""What a simulation leaves for its adjoint. All else is worked out again on the way back."""

import threading
from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.aquifers import INLET
from simulators.waterflood.inflow import LINK, WELL, Inflow
from simulators.waterflood.jit import kernel
from simulators.waterflood.solver.preconditioner import Preconditioner
from simulators.waterflood.state import State
from simulators.waterflood.vectors import Indices, Records, Singles, copy

_MOST_ENTRIES = 2  # of the coarse factor for each slot. The direct solver's has far more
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
    inlets: Records
    # The coarse factor. These rows are empty if it is too large.
    block_lower: Floats
    block_diagonal: Floats


class Widths(NamedTuple):
    """Of a tape's rows."""

    slots: int
    wells: int
    links: int
    block_lower: int
    block_diagonal: int
    inlets: int = 0


# Fresh memory costs up to a fifth of a simulation when it is first written, so tapes serve again.
_spare: dict[tuple[int, Widths], list[Tape]] = {}
_lock = threading.Lock()


def widths_of(inflow: Inflow, inlets: Records, m: Preconditioner) -> Widths:
    slots, entries = len(m.outer), len(m.block_lower)
    factor = (entries, len(m.block_diagonal)) if entries <= _MOST_ENTRIES * slots else (0, 0)
    return Widths(slots, len(inflow.wells), len(inflow.links), *factor, len(inlets))


def allocate(steps: int, widths: Widths) -> Tape:
    """Steps that are never recorded take no memory."""
    edges, slots = steps + bool(steps), widths.slots
    return Tape(
        np.empty((edges, slots)),
        np.empty((edges, slots), np.float32),
        np.empty((edges, slots), np.uint32),
        np.empty(steps, _STEP),
        np.empty((steps, slots), np.float32),
        np.empty((steps, slots), np.uint32),
        np.empty((steps, widths.wells), WELL),
        np.empty((steps, widths.links), LINK),
        np.empty((steps, widths.inlets), INLET),
        np.empty((steps, widths.block_lower)),
        np.empty((steps, widths.block_diagonal)),
    )


BLANK = allocate(0, Widths(0, 0, 0, 0, 0))


def bytes_per_step(widths: Widths) -> int:
    return sum(rows[:1].nbytes for rows in allocate(1, widths))


def borrow(steps: int, widths: Widths) -> Tape:
    """If no spare tape fits, all are dropped. So no more are kept than were once in use."""
    with _lock:
        if fitting := _spare.get((steps, widths)):
            return fitting.pop()
        _spare.clear()
    return allocate(steps, widths)


def give_back(tape: Tape) -> None:
    rows = tape.order, tape.wells, tape.links, tape.block_lower, tape.block_diagonal, tape.inlets
    with _lock:
        key = len(tape.steps), Widths(*(each.shape[1] for each in rows))
        _spare.setdefault(key, []).append(tape)


def drop_spares() -> None:
    with _lock:
        _spare.clear()


@kernel
def record_state(tape: Tape, k: int, state: State) -> None:
    copy(state.pressure, tape.pressure[k])
    copy(state.saturation, tape.saturation[k])
    copy(state.row, tape.row[k])


@kernel
def record_flow(
    tape: Tape, k: int, growth: Singles, order: Indices, inflow: Inflow, inlets: Records
) -> None:
    copy(growth, tape.growth[k])
    copy(order, tape.order[k])
    copy(inflow.wells, tape.wells[k])
    copy(inflow.links, tape.links[k])
    copy(inlets, tape.inlets[k])


@kernel
def record_factor(tape: Tape, k: int, lower: Floats, diagonal: Floats) -> None:
    if tape.block_diagonal.shape[1]:
        copy(lower, tape.block_lower[k])
        copy(diagonal, tape.block_diagonal[k])
