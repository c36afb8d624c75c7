"""One compartment from the first day to the last."""

from typing import Any, NamedTuple

import numpy as np

from simulators.model import Floats, Schedule, SimulationError
from simulators.waterflood import (
    aquifers,
    bubble_point,
    coupled,
    faces,
    flow_order,
    inflow,
    pressure,
    reporting,
    segregation,
    state,
    tape,
    transport,
    wells,
)
from simulators.waterflood.attempts import TooManySteps, require_short_steps
from simulators.waterflood.compartments import Compartment, Links
from simulators.waterflood.controls import lay_over
from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES, WATER_SHRINKAGE, Fluids
from simulators.waterflood.graph import Graph
from simulators.waterflood.jit import EntryPoint, kernel, spliced
from simulators.waterflood.mesh import Mesh
from simulators.waterflood.rock import Rock
from simulators.waterflood.solver.blocks import Blocks
from simulators.waterflood.state import State
from simulators.waterflood.tape import Tape
from simulators.waterflood.time_steps import Steps, Tolerances, plan_steps
from simulators.waterflood.vectors import Indices, Records, Singles, Struct, copy, dot, magnitude

_MOST_ROUNDS = 12  # of a pressure step that is repeated
_SLACK = 2.0  # times the tolerance on the imbalance, at which it is repeated no more
_UNSETTLED = 0.01  # of that tolerance: the saturation by which coupled transport may be off
_SHORTEST = 1e-8  # of the whole time. A step this short is taken whatever it changes
_LOOSENING = 0.1  # pore volumes that have passed the wells, for each of which `throughput` is added
_LEAST_FLOW = 2e-3  # pore volumes in the whole time. Slower flows need not balance any closer

_CLOCK = np.dtype(
    [(name, "f8") for name in ("day", "last_dt", "wanted", "moved", "pore_volume", "mean_pressure")]
    + [(name, "i8") for name in ("step", "taken", "tried", "report_step")]
)


class Flood(NamedTuple):
    """One compartment under one plan."""

    mesh: Mesh
    rock: Rock
    graph: Graph
    links: Links
    aquifers: aquifers.Aquifers
    zones: bubble_point.Zones
    fluids: Fluids
    blocks: Blocks
    controls: Records  # [span, well]
    steps: Steps
    tolerances: Tolerances


class Backup(NamedTuple):
    """The state as a step begins, in case that it must be taken again."""

    pressure: Floats
    round: Floats  # the pressure as the last round began, where the pressure step is repeated
    water: Floats  # these only where a water cut can shut a well, or transport can fail
    oil: Floats
    saturation: Singles
    row: Indices


class Work(NamedTuple):
    clock: Records  # one
    state: State
    backup: Backup
    faces: faces.Faces
    system: pressure.System
    inflow: inflow.Inflow
    flow: flow_order.FlowField
    exchange: segregation.Exchange
    streams: transport.Streams
    coupled: coupled.Coupled
    aquifers: aquifers.Aquifers
    report: reporting.Report
    last_rate: Floats


def pose(
    compartment: Compartment,
    blocks: Blocks,
    fluids: Fluids,
    targets: Floats,
    tolerances: Tolerances,
) -> Flood:
    table = compartment.timetable
    steps = plan_steps(tuple(table.edges.tolist()), compartment.settling, tolerances)
    own = compartment
    parts = own.mesh, own.rock, own.graph, own.links, own.aquifers, own.zones
    return Flood(*parts, fluids, blocks, lay_over(table, targets), steps, tolerances)


def allocate(problem: Flood, schedule: Schedule) -> Work:
    mesh, rock, count = problem.mesh, problem.rock, problem.controls.shape[1]
    slots = len(mesh.pore_volume)
    kept = slots * (rock.coupled or bool(np.isfinite(problem.controls["max_water_cut"]).any()))
    sizes = slots, slots * rock.iterated, *[kept] * 4
    clock = np.zeros(1, _CLOCK)
    clock["last_dt"], clock["wanted"], clock["pore_volume"] = np.inf, np.inf, rock.pores
    return Work(
        clock,
        state.allocate(rock),
        Backup(*(np.zeros(n, kind) for n, kind in zip(sizes, "ddddfI", strict=True))),
        faces.allocate(mesh, rock),
        pressure.allocate(problem.blocks, mesh),
        inflow.allocate(count, problem.links),
        flow_order.allocate(mesh, rock),
        segregation.allocate(mesh, rock),
        transport.allocate(mesh),
        coupled.allocate(problem.graph),
        aquifers.Aquifers._make(own.copy() for own in problem.aquifers),
        reporting.allocate(count, schedule),
        np.zeros(count),
    )


def simulate(problem: Flood, schedule: Schedule) -> Work:
    """Returns the final state and the report."""
    work = allocate(problem, schedule)
    advance(problem, work, tape.BLANK)
    return work


def advance(problem: Flood, work: Work, reel: Tape) -> int:
    """Go on to the last day, or until the tape is full. Returns the count of steps."""
    before = int(work.clock["taken"][0])
    day = _compiled(problem, work, reel)
    steps = int(work.clock["taken"][0]) - before
    stopped_well = has_ended(problem, work) or 0 < steps == len(reel.steps)
    if not stopped_well and work.clock["tried"][0] >= problem.steps.most:
        raise TooManySteps(
            f"the built-in simulator gave up at day {day:g}, after {problem.steps.most:,} time "
            "steps. Try milder targets, or use --simulator flow."
        )
    if not (stopped_well and np.isfinite(work.report.series).all()):
        raise SimulationError(f"the built-in simulator did not converge at day {day:g}")
    if has_ended(problem, work):
        fed, series = work.aquifers.inlets["slot"], work.report.series
        require_short_steps(problem.rock, fed, problem.tolerances, work.state, series)
    return steps


def has_ended(problem: Flood, work: Work) -> bool:
    return bool(work.clock["step"][0] == len(problem.steps.span))


def compile_for(problem: Flood, schedule: Schedule) -> None:
    work = allocate(problem, schedule)
    _compiled.compile(problem, work, tape.BLANK)


@spliced
def _run(problem: Flood, work: Work, reel: Tape) -> float:
    """Returns the day reached."""
    mesh, rock, fluids, steps = problem.mesh, problem.rock, problem.fluids, problem.steps
    tolerances, clock, now, bores = problem.tolerances, work.clock[0], work.state, work.inflow
    last_day, anew = steps.edges[-1], clock.taken == 0
    if anew:
        state.follow_pressure(now, mesh, rock, fluids, anew)
        state.follow_saturation(now, mesh, rock, fluids, rock.buoyant)
        state.fill(now, mesh, rock)
        clock.mean_pressure = work.report.pressure[0] = state.mean_pressure(now, mesh)[0]
    anew = again = False
    first, room = clock.taken, len(reel.steps)
    if room:
        tape.record_state(reel, clock.taken - first, now)
    while clock.step < len(steps.span) and clock.tried < steps.most:
        if 0 < room == clock.taken - first:
            break
        day, end, span = clock.day, steps.edges[clock.step + 1], steps.span[clock.step]
        controls = problem.controls[span]
        new_controls = day == steps.edges[clock.step] and (
            clock.step == 0 or span != steps.span[clock.step - 1]
        )
        if new_controls and not again:
            for w, well in enumerate(bores.wells):
                well.watered_out &= not controls[w].reopens
        pieces = max(np.ceil((end - day) / clock.wanted), 1.0)
        dt = (end - day) / pieces

        _back_up(now, work.backup)
        clock.tried += 1
        lead = 0.5 * dt / clock.last_dt
        faces.look_ahead(work.faces, now, mesh, lead)
        if not _find_pressure(problem, work, controls, dt, anew):
            return day
        rate, excess = _excess(work, clock, tolerances, dt, last_day, new_controls)
        if excess > 1 and dt > _SHORTEST * last_day and not again:
            _restore(now, work.backup)
            state.follow_pressure(now, mesh, rock, fluids, anew)
            clock.wanted = dt * min(0.5, 1 / excess)
            continue

        faces.update_flux(work.faces, now, mesh, rock)
        state.follow_pressure(now, mesh, rock, fluids, anew)
        flow_order.trace(work.flow, mesh, work.faces.flux)
        wells.inject(bores, controls, now, work.flow.outflow, dt)
        aquifers.flow(work.aquifers, now.pressure)
        aquifers.deliver(work.aquifers, now.water, dt)
        moved = _move_fluids(problem, work, dt)
        if moved:
            wells.produce(bores, controls, now, rock, fluids, work.streams.fraction, dt)
        else:
            wells.forget_closures(bores)
            clock.wanted = 0.5 * dt
        again = moved and not again and wells.find_closures(bores, controls)
        if again or not moved:
            _restore(now, work.backup)
            state.follow_pressure(now, mesh, rock, fluids, anew)
            continue

        faces.remember(work.faces, now, mesh)
        state.follow_saturation(now, mesh, rock, fluids, rock.buoyant)
        aquifers.deplete(work.aquifers, dt)
        reached, report = end if pieces == 1 else day + dt, work.report
        bubble_point.record(
            report.margin, problem.zones, now.pressure, report.edges, clock.report_step, reached
        )
        if room:
            k = clock.taken - first
            tape.record_state(reel, k + 1, now)
            tape.record_flow(
                reel, k, work.faces.growth, work.flow.order, bores, work.aquifers.inlets
            )
            m = work.system.preconditioner
            tape.record_factor(reel, k, m.block_lower, m.block_diagonal)
            step = reel.steps[k]
            step.start, step.end, step.lead = day, reached, lead
            step.span, step.report_step = span, clock.report_step
        first_pressure, clock.mean_pressure = clock.mean_pressure, state.mean_pressure(now, mesh)[0]
        clock.report_step = reporting.record(
            work.report, clock.report_step, bores, controls, day, reached, first_pressure,
            clock.mean_pressure, new_controls,
        )  # fmt: skip
        for w, well in enumerate(bores.wells):
            work.last_rate[w] = well.rate
        wells.close(bores)
        clock.day, clock.last_dt, clock.moved = reached, dt, clock.moved + rate * dt
        clock.wanted = np.inf if pieces == 1 and excess < 0.5 else dt / min(max(excess, 0.25), 1.0)
        smear = _smear(work, clock, rate, dt, last_day) / tolerances.front_error
        if smear > 0:
            clock.wanted = min(clock.wanted, dt / min(np.cbrt(smear), 2.0))
        clock.step += pieces == 1
        clock.taken += 1
    return clock.day


@spliced
def _find_pressure(problem: Flood, work: Work, controls: Records, dt: float, anew: bool) -> bool:
    """Returns whether the solver converged. Where it is repeated, this is Newton's method."""
    mesh, rock, fluids, now = problem.mesh, problem.rock, problem.fluids, work.state
    clock, system, tolerance = work.clock[0], work.system, problem.tolerances.imbalance
    least_rate = _LEAST_FLOW * clock.pore_volume / problem.steps.edges[-1]
    aquifers.connect(work.aquifers, now.water_density, now.capillary_pressure, clock.day, dt)
    solved = True
    for count in range(_MOST_ROUNDS if rock.iterated else 1):
        if count > 0:
            state.stop_at_kinks(now.pressure, work.backup.round, rock, fluids)
            state.follow_pressure(now, mesh, rock, fluids, anew)
        faces.linearize(work.faces, now, now.pressure, mesh, rock, dt)
        pressure.set_storage(system, now, now.saturation, mesh, dt)
        pressure.set_residual(system, now, mesh, work.faces, dt)
        aquifers.flow(work.aquifers, now.pressure)
        aquifers.add_to(work.aquifers, system.storage, system.residual, now.properties)
        if count == 0:
            inflow.connect(
                work.inflow, controls, problem.links, now, mesh, fluids, work.faces.mobility,
                clock.mean_pressure,
            )  # fmt: skip
        else:
            left = pressure.imbalance(system, now.pressure, work.inflow, least_rate)
            if left <= _SLACK * tolerance:
                break
        if rock.iterated:
            copy(now.pressure, work.backup.round)
        solved = pressure.solve(
            system, now.pressure, mesh, work.faces.conductance, work.inflow, problem.blocks,
            tolerance, least_rate,
        )  # fmt: skip
        if not solved:
            break
    return solved


@spliced
def _move_fluids(problem: Flood, work: Work, dt: float) -> bool:
    """Returns whether that converged."""
    mesh, rock, fluids, now = problem.mesh, problem.rock, problem.fluids, work.state
    flux, outflow, graph = work.faces.flux, work.flow.outflow, problem.graph
    moved = True
    if rock.coupled:
        own, tolerance = work.coupled, _UNSETTLED * problem.tolerances.imbalance
        coupled.begin(own, graph, mesh, rock, now, now.properties, flux, outflow, dt)
        moved = coupled.advance(own, graph, rock, fluids, now, work.streams.fraction, dt, tolerance)
    else:
        if rock.buoyant:
            segregation.segregate(
                work.exchange,
                work.faces,
                work.inflow,
                work.aquifers.inlets,
                outflow,
                mesh,
                rock,
                now,
                dt,
            )
        transport.advance(work.streams, work.flow, mesh, rock, fluids, now, flux, dt)
    return moved


@kernel
def _excess(
    work: Work,
    clock: Struct,
    tolerances: Tolerances,
    dt: float,
    last_day: float,
    new_controls: bool,
) -> tuple[float, float]:
    """The wells' total rate, and by what factor the step is too long."""
    now, links = work.state, work.inflow.links
    rate = rate_change = compression = 0.0
    for w, well in enumerate(work.inflow.wells):
        rate += well.rate
        if not (new_controls or well.watered_out):
            rate_change += abs(well.rate - work.last_rate[w])
        for j in range(well.first, well.last):
            c = links[j].slot
            water = now.slopes[WATER_SHRINKAGE, c] / now.properties[WATER_SHRINKAGE, c]
            oil = now.slopes[OIL_SHRINKAGE, c] / now.properties[OIL_SHRINKAGE, c]
            give = now.slopes[PORES, c] / now.properties[PORES, c] + max(water, oil)
            compression = max(compression, give * abs(now.pressure[c] - work.backup.pressure[c]))
    pores = clock.pore_volume
    allowed = tolerances.throughput * (pores + clock.moved / _LOOSENING)
    expected = clock.moved + rate * (last_day - clock.day) + _LEAST_FLOW * pores
    rate_error = np.sqrt(0.5 * dt * rate_change / expected / tolerances.rate_error)
    return rate, max(rate * dt / allowed, compression / tolerances.compression, rate_error)


@kernel
def _smear(work: Work, clock: Struct, rate: float, dt: float, last_day: float) -> float:
    """The error of the step just taken, from fronts that crossed cells within it."""
    outflow, pores = work.flow.outflow, clock.pore_volume
    change = dot(work.state.front, outflow) / (magnitude(outflow) + 1e-30)
    # Oil comes within the first pore volumes, so later ones loosen only their own steps.
    expected = clock.moved + rate * (last_day - clock.day) + _LEAST_FLOW * pores
    return dt * rate * change / min(expected, max(2 * pores, _LOOSENING * clock.moved))


@kernel
def _back_up(now: State, backup: Backup) -> None:
    copy(now.pressure, backup.pressure)
    for c in range(len(backup.water)):
        backup.water[c], backup.oil[c] = now.water[c], now.oil[c]
        backup.saturation[c], backup.row[c] = now.saturation[c], now.row[c]


@kernel
def _restore(now: State, backup: Backup) -> None:
    copy(backup.pressure, now.pressure)
    for c in range(len(backup.water)):
        now.water[c], now.oil[c] = backup.water[c], backup.oil[c]
        now.saturation[c], now.row[c] = backup.saturation[c], backup.row[c]


@EntryPoint
def _compiled(arguments: Any) -> float:
    return _run(arguments[0], arguments[1], arguments[2])
