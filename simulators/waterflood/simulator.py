"""The built-in simulator: compartments solved side by side, and never twice."""

import hashlib
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from simulators.memo import Memo
from simulators.model import (
    WEIGHED_SERIES,
    Floats,
    Model,
    Production,
    SimulationError,
    Weigh,
    share_of,
)
from simulators.reservoir import MOST_CELLS, Reservoir
from simulators.waterflood import tape
from simulators.waterflood.compartments import Compartment, split
from simulators.waterflood.fluids import Fluids, tabulate
from simulators.waterflood.reporting import (
    BHP,
    OIL,
    ON_STREAM,
    RESTRAINT,
    WATER_INJECTED,
    WATER_PRODUCED,
)
from simulators.waterflood.solving import Solution, Solver, digest, forget
from simulators.waterflood.time_steps import Tolerances

_TAPE_BYTES = 2**30  # for one gradient. Beyond them, stretches of time are simulated twice
_splits: Memo[list[Compartment]] = Memo(32 * 2**20)  # by the size of their sources


def _split_once(model: Model, reservoir: Reservoir, fluids: Fluids) -> list[Compartment]:
    """Each call of `simulate` opens a simulator, and this would take most of its time."""
    times = model.schedule.periods, model.schedule.report_step
    source = pickle.dumps((reservoir, model.wells, model.units, times))
    if (found := _splits.get(key := hashlib.sha256(source).digest())) is None:
        _splits.put(key, found := split(model, reservoir, fluids), len(source))
    return found


class Waterflood:
    """A `Simulator` that solves at most `threads` compartments at a time, whoever asks."""

    def __init__(
        self,
        model: Model,
        threads: int = 1,
        tolerances: Tolerances | None = None,
        pool: ThreadPoolExecutor | None = None,
    ):
        reservoir = model.reservoir()
        if reservoir is None:
            raise SimulationError("The deck's cells are not known. Use --simulator flow.")
        if (count := len(reservoir.cells.depth)) > MOST_CELLS:
            raise SimulationError(
                f"The model has {count:,} active cells, and the built-in simulator takes "
                f"{MOST_CELLS:,}. Coarsen the grid, or use --simulator flow."
            )
        self._model, self._reservoir, self._threads = model, reservoir, threads
        self._tolerances = tolerances = tolerances or Tolerances()
        fluids, schedule = tabulate(reservoir.pvt, reservoir.curves), model.schedule
        common = digest([*fluids, *tolerances, schedule.periods, schedule.report_edges])
        self._solvers = [
            Solver(compartment, fluids, schedule, tolerances, common)
            for compartment in _split_once(model, reservoir, fluids)
        ]
        self._gas = self._dissolved_gas()
        self._pool = pool or ThreadPoolExecutor(threads, "waterflood")

    def __reduce__(self) -> tuple[type, tuple[Model, int, Tolerances]]:
        return type(self), (self._model, self._threads, self._tolerances)

    def run(self, targets: Floats) -> Production:
        own = self._by_compartment(targets)
        known = {solver: solver.known(rows) for solver, rows in own.items()}
        pending = {s: self._pool.submit(s.solve, rows) for s, rows in own.items() if not known[s]}
        return self._assemble([known[solver] or pending[solver].result() for solver in own])

    def run_to_state(self, targets: Floats) -> tuple[Production, Floats]:
        """With the last day's pressure, as a map. It runs on the caller's thread."""
        solutions = [solver.solve(rows) for solver, rows in self._by_compartment(targets).items()]
        pressure = self._reservoir.cells.pressure.astype(float)
        for solver, solution in zip(self._solvers, solutions, strict=True):
            pressure[solver.compartment.cells] = solution.cell_pressure
        return self._assemble(solutions), self._reservoir.column_means(pressure)

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        own, submit = self._by_compartment(targets), self._pool.submit
        cells = sum(len(solver.compartment.cells) for solver in own)
        room = {solver: _TAPE_BYTES * len(solver.compartment.cells) / cells for solver in own}
        known = {solver: solver.known(rows) for solver, rows in own.items()}
        pending = {s: submit(s.record, rows, room[s]) for s, rows in own.items() if not known[s]}
        solutions = [known[solver] or pending[solver].result()[0] for solver in own]
        production = self._assemble(solutions)

        weights, shape = weigh(production), production.oil.shape
        names = *WEIGHED_SERIES, "bubble_margin"
        series = np.array([np.broadcast_to(getattr(weights, name), shape) for name in names], float)
        if self._gas is not None:
            series[names.index("oil")] += self._gas * weights.gas
        tasks = [
            submit(
                solver.differentiate,
                own[solver],
                solution,
                series[:, solver.compartment.well_numbers],
                pending.pop(solver).result()[1] if solver in pending else None,
                room[solver],
            )
            for solver, solution in zip(own, solutions, strict=True)
        ]
        slopes = np.zeros(np.shape(targets))
        for solver, task in zip(own, tasks, strict=True):
            slopes[solver.compartment.well_numbers] = task.result()
        return production, slopes

    def prepare(self, afresh: bool = True) -> None:
        if self._solvers:
            min(self._solvers, key=lambda solver: len(solver.compartment.cells)).compile()
        if afresh:
            forget()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        tape.drop_spares()

    def _dissolved_gas(self) -> Floats | None:
        """`[well, 1]` in each volume of oil: the mean over its connections."""
        if all(pvt.dissolved_gas is None for pvt in self._reservoir.pvt):
            return None
        by_region = np.array([pvt.dissolved_gas or 0.0 for pvt in self._reservoir.pvt])
        ratios = np.zeros((len(self._model.wells), 1))
        for solver in self._solvers:
            links, wells = solver.compartment.links, solver.compartment.well_numbers
            gas = np.bincount(links.well, links.factor * by_region[links.region])
            ratios[wells, 0] = (gas / (np.bincount(links.well, links.factor) + 1e-30))[: len(wells)]
        return ratios

    def _by_compartment(self, targets: Floats) -> dict[Solver, Floats]:
        model, targets = self._model, np.asarray(targets, dtype=float)
        if targets.shape != (len(model.wells), len(model.schedule.periods)):
            raise ValueError("targets need one row for each well and one column for each period")
        left_to_deck = np.isnan(targets) & (model.deck_path is not None)
        if not np.all((targets >= 0) & (targets < np.inf) | left_to_deck):
            raise ValueError("targets must be finite and not negative")
        return {solver: targets[solver.compartment.well_numbers] for solver in self._solvers}

    def _assemble(self, solutions: list[Solution]) -> Production:
        model, reservoir = self._model, self._reservoir
        series = np.zeros((10, len(model.wells), len(model.schedule.report_edges) - 1))
        volume, injected, pressure, margin = series[6:]
        margin[:] = np.inf
        pressure[:] = reservoir.cells.pressure[0]  # for a well that is open to no cell
        saturation = reservoir.cells.water_saturation.astype(float)
        for solver, solution in zip(self._solvers, solutions, strict=True):
            wells = solver.compartment.well_numbers
            series[:6, wells] = solution.series
            volume[wells], pressure[wells] = solution.reservoir_volume, solution.pressure[1:]
            injected[wells], margin[wells] = solution.injected_volume, solution.margin
            saturation[solver.compartment.cells] = solution.saturation
        layered, on_deck = reservoir.shape[0] > 1, model.deck_path is not None
        has_bubble_point = any(pvt.bubble_point for pvt in reservoir.pvt)
        margin[margin == np.inf] = reservoir.cells.pressure.max()  # a well with no oil near it
        return Production(
            oil=series[OIL],
            water_produced=series[WATER_PRODUCED],
            water_injected=series[WATER_INJECTED],
            bhp=series[BHP],
            gas=None if self._gas is None else self._gas * series[OIL],
            bubble_margin=margin if has_bubble_point else None,
            reservoir_volume=volume,
            injected_share=share_of(injected, volume) if on_deck else None,
            reservoir_pressure=pressure,
            on_stream=series[ON_STREAM].clip(0, 1) if on_deck else None,
            restraint=series[RESTRAINT].astype(np.intp) if on_deck else None,
            water_saturation=(
                reservoir.column_means(saturation) if layered else reservoir.to_grid(saturation)[0]
            ),
            cell_saturation=reservoir.to_grid(saturation.astype(np.float32)) if layered else None,
        )
