"""One compartment from the first day to the last, in steps chosen by their error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulators.model import Floats, Schedule, SimulationError
from simulators.waterflood import preconditioner, pressure, transport
from simulators.waterflood import wells as well_model
from simulators.waterflood.compartments import Compartment, Rock, Wells
from simulators.waterflood.fluids import Fluids
from simulators.waterflood.jit import cached_kernel, kernel, source_digest
from simulators.waterflood.preconditioner import Blocks, Preconditioner
from simulators.waterflood.state import State, follow_pressure, initial_state
from simulators.waterflood.wells import Inflow

OIL, WATER_PRODUCED, WATER_INJECTED, BHP = range(4)
_MOST_STEPS = 20_000  # in one period


class Tolerances(NamedTuple):
    imbalance: float = 0.02
    rate_change: float = 1e-3
    fraction_change: float = 0.1
    first: float = 1.0
    longest: float = 0.06


class Work(NamedTuple):
    system: pressure.System
    preconditioner: Preconditioner
    streams: transport.Streams
    inflow: Inflow
    last_rate: Floats
    last_bhp: Floats
    stats: Floats


STATS = np.zeros(2)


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
        transport.allocate(rock),
        well_model.allocate(wells),
        *np.zeros((2, len(wells.cell))),
        STATS,
    )
    series = np.zeros((4, len(wells.cell), len(schedule.report_edges) - 1))
    by_period = np.array(targets.T, dtype=float, order="C")
    edges = schedule.period_edges, schedule.report_edges
    day = _compiled(rock, wells, blocks, fluids, tolerances, by_period, *edges, state, work, series)
    if day < schedule.period_edges[-1] or not np.isfinite(series).all():
        raise SimulationError(f"the built-in simulator did not converge at day {day:g}")
    return series, state


@kernel
def _run(
    rock: Rock,
    wells: Wells,
    blocks: Blocks,
    fluids: Fluids,
    tolerances: Tolerances,
    targets: Floats,
    period_edges: Floats,
    report_edges: Floats,
    state: State,
    work: Work,
    series: Floats,
) -> float:
    """Returns the day reached."""
    system, streams, inflow = work.system, work.streams, work.inflow
    pore_volume, last_day = rock.pore_volume.sum(), period_edges[-1]
    day, last_dt, moved = 0.0, np.inf, 0.0
    for period in range(len(targets)):
        end = period_edges[period + 1]
        wanted = tolerances.first * last_day / 365
        for step in range(_MOST_STEPS):
            steps_left = np.ceil((end - day) / wanted)
            dt = (end - day) / steps_left

            pressure.assemble(system, state, rock, fluids, dt, 0.5 * dt / last_dt)
            well_model.set_controls(inflow, wells, targets[period], state, system.mobility)
            negligible = 1e-8 * pore_volume / dt
            iterations = pressure.solve(
                system, state.pressure, rock.width, wells, inflow, blocks, work.preconditioner,
                tolerances.imbalance, negligible,
            )  # fmt: skip
            if iterations < 0:
                return day
            work.stats[0] += 1
            work.stats[1] += iterations
            follow_pressure(state, rock, fluids)

            count = transport.trace(streams, rock, system.faces, state.pressure)
            _inject(wells, inflow, targets[period], state, streams, report_edges, series, day, dt)
            fraction_change = transport.advance(streams, state, fluids, rock.width, count, dt)
            _produce(wells, inflow, targets[period], state, streams, report_edges, series, day, dt)

            rate = rate_change = 0.0
            for w, c in enumerate(wells.cell):
                bhp = well_model.bottom_hole_pressure(inflow, wells, w, state.pressure[c])
                for r in range(_report_step(report_edges, day), len(report_edges) - 1):
                    if report_edges[r] >= day + dt:
                        break
                    series[BHP, w, r] = bhp
                rate += inflow.rate[w]
                rate_change += abs(inflow.rate[w] - work.last_rate[w])
                work.last_rate[w] = inflow.rate[w]
            day, last_dt, moved = day + dt, dt, moved + rate * dt
            if steps_left == 1:
                day = end
                break
            error = fraction_change / tolerances.fraction_change**2
            if step > 0 and rate_change > 0:
                expected = moved + rate * (last_day - day)
                error = max(error, 0.5 * dt * rate_change / expected / tolerances.rate_change)
            wanted = min(dt * min(2.0, max(0.5, error**-0.5)), tolerances.longest * last_day)
            wanted = max(wanted, tolerances.first * last_day / 365)
        else:
            return day
    return day


@kernel
def _report_step(edges: Floats, day: float) -> int:
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= day:
            low = middle
        else:
            high = middle
    return low


@kernel
def _spread(row, edges, day, dt, rate):
    for r in range(_report_step(edges, day), len(row)):
        if edges[r] >= day + dt:
            break
        row[r] += rate * (min(edges[r + 1], day + dt) - max(edges[r], day))


@kernel
def _inject(wells, inflow, targets, state, streams, edges, series, day, dt):
    for c in wells.cell:
        streams.produced[c] = 0.0
    for w, c in enumerate(wells.cell):
        if wells.direction[w] > 0:
            streams.produced[c] += inflow.rate[w]
        else:
            rate = inflow.rate[w] / state.water_factor[c]
            if wells.on_rate[w] and (rate > targets[w] or inflow.rate[w] == inflow.ceiling[w]):
                rate = targets[w]
            state.water[c] += rate * dt
            _spread(series[WATER_INJECTED, w], edges, day, dt, rate)


@kernel
def _produce(wells, inflow, targets, state, streams, edges, series, day, dt):
    for w, c in enumerate(wells.cell):
        if wells.direction[w] > 0:
            fraction = streams.fraction[c]
            shrinkage = well_model.shrinkage(state, c, fraction)
            rate = inflow.rate[w] * shrinkage
            if wells.on_rate[w] and (rate > targets[w] or inflow.rate[w] == inflow.ceiling[w]):
                rate = targets[w]
            water = rate * fraction / state.water_factor[c] / shrinkage
            state.water[c] -= water * dt
            state.oil[c] -= (rate - water) * dt
            _spread(series[WATER_PRODUCED, w], edges, day, dt, water)
            _spread(series[OIL, w], edges, day, dt, rate - water)


def _compile() -> Callable[..., float]:
    digest = source_digest()

    # numba keys its cache by closure variables, so no kernel can run stale.
    def run(*arguments):  # type: ignore[no-untyped-def]
        return _run(*arguments) if digest else np.nan

    return cached_kernel(run)


_compiled = _compile()
