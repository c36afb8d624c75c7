"""One compartment from the last day back to the first."""

import copy
from typing import Any, NamedTuple

import numpy as np

from simulators.model import Floats, Schedule, SimulationError
from simulators.waterflood import (
    aquifers,
    bubble_point,
    coupled,
    faces,
    inflow,
    pressure,
    segregation,
    state,
    stepping,
    tape,
    vectors,
)
from simulators.waterflood.adjoint import aquifers as back_aquifers
from simulators.waterflood.adjoint import coupled as back_coupled
from simulators.waterflood.adjoint import faces as back_faces
from simulators.waterflood.adjoint import inflow as back_inflow
from simulators.waterflood.adjoint import pressure as back_pressure
from simulators.waterflood.adjoint import reporting, transport, wells
from simulators.waterflood.adjoint import segregation as back_segregation
from simulators.waterflood.adjoint import state as back_state
from simulators.waterflood.jit import EntryPoint, spliced
from simulators.waterflood.solver import preconditioner
from simulators.waterflood.state import State
from simulators.waterflood.stepping import Flood
from simulators.waterflood.tape import Tape
from simulators.waterflood.vectors import Records

_SPARE = 4  # times the planned steps, which a tape has room for. Few runs are cut so finely


class Recording(NamedTuple):
    """A simulation that can be run backwards.

    If the tape was too short for it, it holds the last stretch, and each earlier one is simulated
    again from its checkpoint.
    """

    problem: Flood
    schedule: Schedule
    work: stepping.Work  # at the end
    tape: Tape
    steps: int  # on the tape
    checkpoints: list[stepping.Work | None]  # None is day 0


class Back(NamedTuple):
    weights: Floats  # [quantity, well, report step]
    pressure_weights: Floats  # of the mean, at the end of each report step
    margin_weights: Floats
    margin: Floats
    edges: Floats
    slopes: Floats  # [span, well]
    worth: back_state.Worth
    streams: transport.StreamWorths
    prices: Records
    later_mean: Floats  # one: the worth of the mean pressure to the steps already undone
    of_influx: Floats  # the worth of what each aquifer has given
    cells: int
    # The simulation's own arrays serve again:
    faces: faces.Faces
    system: pressure.System
    inflow: inflow.Inflow
    exchange: segregation.Exchange
    coupled: coupled.Coupled
    aquifers: aquifers.Aquifers


def record(problem: Flood, schedule: Schedule, most_bytes: float) -> Recording:
    work = stepping.allocate(problem, schedule)
    widths = tape.widths_of(work.inflow, work.aquifers.inlets, work.system.preconditioner)
    room = int(most_bytes // tape.bytes_per_step(widths))
    # Shorter tapes would need more room for their checkpoints than they save.
    length = min(max(room, 64), _SPARE * len(problem.steps.span))
    reel = tape.borrow(length, widths)
    checkpoints: list[stepping.Work | None] = []
    checkpoint, steps = None, stepping.advance(problem, work, reel)
    while not stepping.has_ended(problem, work):
        checkpoints.append(checkpoint)
        checkpoint, steps = copy.deepcopy(work), stepping.advance(problem, work, reel)
    return Recording(problem, schedule, work, reel, steps, checkpoints)


def slopes(recording: Recording, weights: Floats, of_pressure: Floats, of_margin: Floats) -> Floats:
    """`[span, well]`. This uses up the recording."""
    problem, schedule, work, reel, steps, checkpoints = recording
    # Scaled to about 1, so that no product leaves the range of single precision.
    of_either = max(np.abs(of_pressure).max(), np.abs(of_margin).max())
    scale = max(np.abs(weights).max(), of_either / problem.rock.pores)
    if scale == 0:
        return np.zeros(problem.controls.shape)
    back = _allocate(problem, work, weights / scale, of_pressure / scale, of_margin / scale)
    states = work.state, state.allocate(problem.rock)
    while True:
        if not _compiled(problem, back, reel, steps, *states):
            raise SimulationError("the built-in simulator's adjoint did not converge")
        if not checkpoints:
            tape.give_back(reel)
            return scale * back.slopes
        earlier = checkpoints.pop() or stepping.allocate(problem, schedule)
        steps = stepping.advance(problem, earlier, reel)


def _allocate(
    problem: Flood, work: stepping.Work, weights: Floats, of_pressure: Floats, of_margin: Floats
) -> Back:
    mesh = problem.mesh
    return Back(
        weights,
        of_pressure,
        of_margin,
        work.report.margin,
        work.report.edges,
        np.zeros(problem.controls.shape),
        back_state.allocate(mesh, len(problem.links.slot)),
        transport.allocate(mesh),
        reporting.allocate(problem.controls.shape[1]),
        np.zeros(1),
        np.zeros(len(problem.aquifers.aquifers)),
        int(np.count_nonzero(mesh.pore_volume)),
        work.faces,
        work.system,
        work.inflow,
        work.exchange,
        work.coupled,
        work.aquifers,
    )


@spliced
def _run(problem: Flood, back: Back, reel: Tape, steps: int, even: State, odd: State) -> float:
    """Returns 0 if a solve fails. Each step's first state is the last of the one before."""
    for k in range(steps, -1, -1):
        start, end = (odd, even) if k & 1 else (even, odd)
        _load(start, problem, reel, k, k >= steps - 1)
        if k < steps and not _undo(problem, back, reel, k, start, end):
            return 0.0
    return 1.0


@spliced
def _load(now: State, problem: Flood, reel: Tape, k: int, anew: bool) -> None:
    vectors.copy(reel.pressure[k], now.pressure)
    vectors.copy(reel.saturation[k], now.saturation)
    vectors.copy(reel.row[k], now.row)
    state.follow_pressure(now, problem.mesh, problem.rock, problem.fluids, anew)
    state.follow_saturation(now, problem.mesh, problem.rock, problem.fluids, k >= 0)


@spliced
def _undo(problem: Flood, back: Back, reel: Tape, k: int, start: State, end: State) -> bool:
    mesh, rock, step = problem.mesh, problem.rock, reel.steps[k]
    worth, streams, prices, bores = back.worth, back.streams, back.prices, back.inflow
    controls, slopes, dt = (
        problem.controls[step.span],
        back.slopes[step.span],
        step.end - step.start,
    )
    vectors.copy(reel.growth[k], back.faces.growth)
    vectors.copy(reel.wells[k], bores.wells)
    vectors.copy(reel.links[k], bores.links)
    vectors.copy(reel.inlets[k], back.aquifers.inlets)
    lines = end if rock.iterated else start  # whose pressures the straight lines went through
    faces.linearize(back.faces, start, lines.pressure, mesh, rock, dt)
    faces.update_flux(back.faces, end, mesh, rock)
    flux = back.faces.flux

    reporting.set_prices(prices, back.weights, back.edges, step, bores)
    first, last = reporting.weigh_mean_pressure(back.pressure_weights, back.edges, step)
    last, back.later_mean[0] = last + back.later_mean[0], first
    if last != 0:
        back_state.spread_mean_pressure(worth, end, mesh, last)
    bubble_point.weigh(
        worth.pressure, back.margin_weights, back.margin, problem.zones, end.pressure, back.edges,
        step.report_step, step.end,
    )  # fmt: skip

    transport.gather(streams, worth, mesh, flux, bores)
    if rock.coupled:  # its faces do not carry their cells' mix
        vectors.clear(streams.water_rise)
        vectors.clear(streams.oil_rise)
    transport.mix(streams, worth, mesh, rock, start, end, dt)
    wells.weigh_volumes(worth, slopes, streams, prices, bores, controls, end, dt)
    own, graph, solved = back.coupled, problem.graph, True
    if rock.coupled:
        outflow, tolerance = streams.outflow, problem.tolerances.adjoint
        coupled.begin(own, graph, mesh, rock, start, end.properties, flux, outflow, dt)
        solved = back_coupled.retreat(own, graph, streams, worth, bores, end, dt, tolerance)
    else:
        transport.retreat(streams, worth, mesh, end, flux, reel.order[k][: back.cells], dt)
    transport.settle(streams, worth, mesh, end, dt)
    if rock.coupled:
        back_coupled.weigh_fluxes(own, graph, worth, end, dt)
    else:
        transport.weigh_fluxes(streams, worth, mesh, flux, dt)
    wells.weigh_deliveries(worth, streams, bores, start, dt)
    if rock.buoyant and not rock.coupled:
        back_segregation.weigh_exchange(back.exchange, streams, worth, mesh, dt)
        if mesh.layers > 1:
            back_segregation.solve_columns(
                back.exchange, streams, worth, back.faces, bores, mesh, rock, start, dt
            )
        back_segregation.weigh_faces(back.exchange, worth, back.faces, mesh, rock, start, dt)

    back_faces.weigh_pressures(worth, back.faces, mesh)
    back_inflow.weigh_pressures(worth, bores)
    gain = back.exchange.change
    back_aquifers.weigh_pressures(worth, back.aquifers, back.of_influx, gain, start, dt)
    _load_matrix(problem, back, reel, k, start, lines, dt)
    solved &= back_pressure.solve(
        back.system, worth.pressure, worth.volume, mesh, back.faces.conductance, bores,
        problem.blocks, problem.tolerances.adjoint,
    )  # fmt: skip
    back_inflow.weigh_controls(worth, slopes, prices, bores, controls, mesh, start)
    back_aquifers.weigh_influx(worth, back.aquifers, back.of_influx, start)
    if rock.buoyant:
        back_faces.weigh_buoyant(
            worth, back.exchange, back.faces, mesh, start, lines.pressure, end.pressure
        )
    else:
        back_faces.weigh_level(worth, back.faces, mesh, start)
    back_state.hand_back(worth, start, lines.properties, mesh, back.faces.growth, step.lead, dt)
    back_inflow.weigh_openings(
        worth, slopes, streams, prices, bores, controls, problem.links, mesh, start, dt
    )
    return solved


@spliced
def _load_matrix(
    problem: Flood, back: Back, reel: Tape, k: int, start: State, lines: State, dt: float
) -> None:
    mesh, m, storage = problem.mesh, back.system.preconditioner, back.system.storage
    conductance = back.faces.conductance
    pressure.set_storage(back.system, lines, start.saturation, mesh, dt)
    aquifers.add_to(back.aquifers, storage, back.system.residual, lines.properties)
    preconditioner.load_cells(m, mesh, conductance, storage, back.inflow)
    if reel.block_diagonal.shape[1]:
        vectors.copy(reel.block_lower[k], m.block_lower)
        vectors.copy(reel.block_diagonal[k], m.block_diagonal)
    else:
        preconditioner.load_blocks(m, problem.blocks, mesh, conductance, storage, back.inflow)


@EntryPoint
def _compiled(arguments: Any) -> float:
    problem, back, reel, steps, even, odd = arguments
    return _run(problem, back, reel, steps, even, odd)
