"""One compartment from the first day to the last, in steps chosen by their error."""

from typing import Any, NamedTuple

import numpy as np

from simulators.model import Floats, Schedule, SimulationError
from simulators.waterflood import flow_order, preconditioner, pressure, reporting, transport
from simulators.waterflood import wells as well_model
from simulators.waterflood.blocks import Blocks
from simulators.waterflood.compartments import Compartment, Rock, Wells
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.jit import EntryPoint, kernel, source_digest
from simulators.waterflood.state import State, follow_pressure, initial_state
from simulators.waterflood.vectors import copy, total

_MOST_STEPS = 100_000  # in one period


class Tolerances(NamedTuple):
    imbalance: float = 0.03  # of the wells' rates, left in the pressure equations
    first_step: float = 0.0025  # of the whole time, after controls change
    longest_step: float = 0.06
    first_throughput: float = 0.008  # pore volumes through the wells in that first step
    compression: float = 0.05  # of a well's cell in one step
    # A step's errors, as shares of all the volume that the wells are expected to move:
    rate_error: float = 3e-4
    front_error: float = 2e-4

    def refined(self, factor: float) -> "Tolerances":
        """For steps about `factor` times shorter."""
        powers = 2, 1, 1, 1, 1, 2, 3
        return Tolerances(*(value / factor**n for value, n in zip(self, powers, strict=True)))


class Work(NamedTuple):
    system: pressure.System
    preconditioner: preconditioner.Preconditioner
    flow: flow_order.FlowField
    streams: transport.Streams
    inflow: well_model.Inflow
    report: reporting.Report
    last_rate: Floats
    last_pressure: Floats


def simulate(
    compartment: Compartment,
    blocks: Blocks,
    fluids: Fluids,
    schedule: Schedule,
    targets: Floats,
    tolerances: Tolerances,
) -> tuple[Floats, State]:
    """Returns `[quantity, well, report step]` and the final state."""
    rock, wells = compartment.rock, compartment.wells
    state = initial_state(rock, fluids)
    work = Work(
        pressure.allocate(rock),
        preconditioner.allocate(blocks),
        flow_order.allocate(rock),
        transport.allocate(rock),
        well_model.allocate(wells),
        reporting.allocate(wells, schedule),
        np.zeros(len(wells.cell)),
        np.empty_like(state.pressure),
    )
    by_period = np.array(targets.T, dtype=float, order="C")
    edges = schedule.period_edges
    day = _compiled(rock, wells, blocks, fluids, tolerances, by_period, edges, state, work)
    if day < edges[-1] or not np.isfinite(work.report.series).all():
        raise SimulationError(f"the built-in simulator did not converge at day {day:g}")
    return work.report.series, state


@kernel
def _run(
    rock: Rock,
    wells: Wells,
    blocks: Blocks,
    fluids: Fluids,
    tolerances: Tolerances,
    targets: Floats,
    period_edges: Floats,
    state: State,
    work: Work,
) -> float:
    """Returns the day reached."""
    system, streams, inflow = work.system, work.streams, work.inflow
    pore_volume, last_day = total(rock.pore_volume), period_edges[-1]
    day, last_dt, moved, report_step = 0.0, np.inf, 0.0, 0
    for period in range(len(targets)):
        start, end = period_edges[period], period_edges[period + 1]
        wanted = tolerances.first_step * last_day
        for _ in range(_MOST_STEPS):
            steps_left = np.ceil((end - day) / wanted)
            dt = (end - day) / steps_left

            copy(state.pressure, work.last_pressure)
            pressure.assemble(system, state, rock, fluids, dt, 0.5 * dt / last_dt)
            well_model.set_controls(inflow, wells, targets[period], state, system.mobility)
            converged = pressure.solve(
                system, state.pressure, rock.width, wells, inflow, blocks, work.preconditioner,
                tolerances.imbalance, 1e-8 * pore_volume / dt,
            )  # fmt: skip
            if not converged:
                return day
            rate = total(inflow.rate)
            excess = _compression(wells, fluids, state, work) / tolerances.compression
            if day == start:
                excess = max(excess, rate * dt / pore_volume / tolerances.first_throughput)
            if excess > 1 and dt > 1e-7 * last_day:
                copy(work.last_pressure, state.pressure)
                wanted = dt * min(0.5, 1 / excess)
                continue

            follow_pressure(state, rock, fluids)
            copy(state.mobility, state.earlier_mobility)
            waves = flow_order.trace(work.flow, rock, system.faces, state.pressure)
            well_model.inject(inflow, wells, state, streams.produced, dt)
            front_change = transport.advance(streams, work.flow, waves, state, fluids, rock.width)
            well_model.produce(inflow, wells, state, streams.fraction, dt)
            reached = end if steps_left == 1 else day + dt
            report_step = reporting.record(
                work.report, report_step, inflow, wells, state, day, reached, day == start
            )

            rate_change = _rate_change(work) * (day > start)
            day, last_dt, moved = reached, dt, moved + rate * dt
            if day == end:
                break
            # Oil comes within the first pore volumes, so later ones loosen only their own steps.
            expected = moved + rate * (last_day - day) + 1e-9 * pore_volume
            volume = min(expected, max(2 * pore_volume, 0.1 * moved))
            rate_error = 0.5 * dt * rate_change / volume / tolerances.rate_error
            front_error = dt * rate * front_change / volume / tolerances.front_error
            overshoot = max(0.5, rate_error ** (1 / 2), front_error ** (1 / 3))
            wanted = min(dt / min(overshoot, 2.0), tolerances.longest_step * last_day)
        if day < end:
            return day
    return day


@kernel
def _compression(wells: Wells, fluids: Fluids, state: State, work: Work) -> float:
    """The largest relative change in what a well's cell holds, which the step takes as linear."""
    fluid = max(fluids.water_compressibility, fluids.oil_compressibility)
    change = 0.0
    for c in wells.cell:
        change = max(change, abs(state.pressure[c] - work.last_pressure[c]))
    return change * (fluids.rock_compressibility + fluid)


@kernel
def _rate_change(work: Work) -> float:
    change = 0.0
    for w, rate in enumerate(work.inflow.rate):
        change += abs(rate - work.last_rate[w])
        work.last_rate[w] = rate
    return change


def _entry_point() -> EntryPoint:
    digest = source_digest()

    # numba keys its cache by closure variables, so no kernel can run stale.
    def run(arguments: Any) -> float:
        return _run(*arguments) if digest else np.nan

    return EntryPoint(run)


_compiled = _entry_point()
