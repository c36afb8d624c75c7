"""The built-in simulator: compartments solved side by side, and never twice."""

import hashlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simulators.model import Floats, Model, Production, SimulationError, Weigh
from simulators.reservoir import MOST_CELLS
from simulators.waterflood import stepping
from simulators.waterflood.adjoint import stepping as backward
from simulators.waterflood.attempts import until_sound
from simulators.waterflood.blocks import Blocks, make_blocks, outline_of
from simulators.waterflood.compartments import Compartment, split
from simulators.waterflood.fluids import OIL_SHRINKAGE, WATER_SHRINKAGE, evaluate, tabulate
from simulators.waterflood.memo import Memo
from simulators.waterflood.reporting import (
    BHP,
    OIL,
    ON_STREAM,
    RESTRAINT,
    WATER_INJECTED,
    WATER_PRODUCED,
)
from simulators.waterflood.time_steps import Tolerances
from simulators.waterflood.vectors import Singles

_TAPE_BYTES = 2**30  # for one gradient. Beyond them, stretches of time are simulated twice
_WEIGHED = ("oil", "water_produced", "water_injected", "reservoir_pressure", "reservoir_volume")

T = TypeVar("T")
Recorded = tuple[stepping.Problem, backward.Recording]


class Solution(NamedTuple):
    """Of one compartment."""

    series: Floats  # [quantity, well, report step]
    reservoir_volume: Floats
    pressure: Floats  # the mean, at each edge of the report steps
    saturation: Singles  # final, by cell


# Keyed by content, so a what-if study's changed models share their unchanged compartments.
_solutions: Memo[Solution] = Memo(192 * 2**20)
_slopes: Memo[Floats] = Memo(32 * 2**20)
_blocks: Memo[Blocks] = Memo(128 * 2**20)


class Waterflood:
    """A `Simulator` that solves at most `threads` compartments at a time, whoever asks."""

    def __init__(self, model: Model, threads: int = 1, tolerances: Tolerances | None = None):
        reservoir = model.reservoir()
        if reservoir is None:
            raise SimulationError("The deck's cells are not known. Use --simulator flow.")
        if (count := len(reservoir.cells.depth)) > MOST_CELLS:
            raise SimulationError(
                f"The model has {count:,} active cells, and the built-in simulator takes "
                f"{MOST_CELLS:,}. Coarsen the grid, or use --simulator flow."
            )
        self._model, self._reservoir, self._threads = model, reservoir, threads
        self._tolerances = tolerances or Tolerances()
        self._fluids = tabulate(reservoir.pvt, reservoir.curves)
        self._compartments = split(model, reservoir, self._fluids)
        self._pool = ThreadPoolExecutor(threads, "waterflood")
        schedule = model.schedule
        common = _digest([*self._fluids, *self._tolerances, schedule.periods, schedule.report_step])
        self._keys = [
            common + _digest([*c.mesh, *c.rock, *c.links, *c.timetable, c.position])
            for c in self._compartments
        ]
        self._outlines = [outline_of(c) for c in self._compartments]
        self._outline_keys = [_digest(outline) for outline in self._outlines]

    def __reduce__(self) -> tuple[type, tuple[Model, int, Tolerances]]:
        return type(self), (self._model, self._threads, self._tolerances)

    def run(self, targets: Floats) -> Production:
        own = self._by_compartment(targets)
        keys = [(key, rows.tobytes()) for key, rows in zip(self._keys, own, strict=True)]
        known = [_solutions.get(key) for key in keys]
        pending = {
            k: self._pool.submit(self._solve, k, own[k], keys[k])
            for k, solution in enumerate(known)
            if solution is None
        }
        return self._assemble([known[k] or pending[k].result() for k in range(len(own))])

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        own = self._by_compartment(targets)
        keys = [(key, rows.tobytes()) for key, rows in zip(self._keys, own, strict=True)]
        known = [_solutions.get(key) for key in keys]
        pending = {
            k: self._pool.submit(self._record, k, own[k], keys[k])
            for k, solution in enumerate(known)
            if solution is None
        }
        solutions = [known[k] or pending[k].result()[0] for k in range(len(own))]
        production = self._assemble(solutions)
        weights, shape = weigh(production), production.oil.shape
        series = np.array([np.broadcast_to(getattr(weights, name), shape) for name in _WEIGHED])
        tasks = [
            self._pool.submit(
                self._differentiate,
                k,
                own[k],
                keys[k],
                self._weights(compartment, solutions[k], series[:, compartment.well_numbers]),
                pending.pop(k).result()[1] if k in pending else None,
            )
            for k, compartment in enumerate(self._compartments)
        ]
        slopes = np.zeros(np.shape(targets))
        for compartment, task in zip(self._compartments, tasks, strict=True):
            slopes[compartment.well_numbers] = task.result()
        return production, slopes

    def prepare(self) -> None:
        if self._compartments:
            k = int(np.argmin([len(c.cells) for c in self._compartments]))
            shape = len(self._compartments[k].well_numbers), len(self._model.schedule.periods)
            stepping.compile_for(
                self._pose(k, np.zeros(shape), False, self._tolerances), self._model.schedule
            )
        _blocks.clear()
        _solutions.clear()
        _slopes.clear()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _by_compartment(self, targets: Floats) -> list[Floats]:
        model, targets = self._model, np.asarray(targets, dtype=float)
        if targets.shape != (len(model.wells), len(model.schedule.periods)):
            raise ValueError("targets need one row for each well and one column for each period")
        left_to_deck = np.isnan(targets) & (model.deck_path is not None)
        if not np.all((targets >= 0) & (targets < np.inf) | left_to_deck):
            raise ValueError("targets must be finite and not negative")
        return [targets[c.well_numbers] for c in self._compartments]

    def _solve(self, k: int, targets: Floats, key: Any) -> Solution:
        if solution := _solutions.get(key):  # solved while this task waited
            return solution
        work = self._attempt(k, targets, lambda p: stepping.simulate(p, self._model.schedule))
        return self._keep(k, key, work)

    def _record(self, k: int, targets: Floats, key: Any) -> tuple[Solution, Recorded]:
        share = len(self._compartments[k].cells) / len(self._reservoir.cells.depth)
        recorded = self._attempt(
            k, targets, lambda p: (p, backward.record(p, self._model.schedule, share * _TAPE_BYTES))
        )
        return self._keep(k, key, recorded[1].work), recorded

    def _attempt(self, k: int, targets: Floats, job: Callable[[stepping.Problem], T]) -> T:
        cells = len(self._compartments[k].cells)
        return until_sound(lambda *how: job(self._pose(k, targets, *how)), self._tolerances, cells)

    def _keep(self, k: int, key: Any, work: stepping.Work) -> Solution:
        solution = self._solution(self._compartments[k], work)
        _solutions.put(key, solution, sum(array.nbytes for array in solution))
        return solution

    def _weights(
        self, compartment: Compartment, solution: Solution, own: Floats
    ) -> tuple[Floats, Floats]:
        """On its wells' volumes and its mean pressure, which make up the reservoir volumes too."""
        water, oil, water_slope, oil_slope = self._volume_factors(compartment, solution.pressure)
        series, (of_pressure, of_volume) = solution.series, own[3:]
        volumes = np.zeros((3, compartment.timetable.unplanned.shape[1], own.shape[2]))
        volumes[:, : own.shape[1]] = own[:3] + of_volume * np.array([oil, water, water])
        swelling = oil_slope * series[OIL]
        swelling += water_slope * (series[WATER_PRODUCED] + series[WATER_INJECTED])
        return volumes, (of_pressure + of_volume * swelling).sum(axis=0)

    def _differentiate(
        self,
        k: int,
        targets: Floats,
        key: Any,
        weights: tuple[Floats, Floats],
        recorded: Recorded | None,
    ) -> Floats:
        weighed = key, _digest(weights)
        if (slopes := _slopes.get(weighed)) is not None:
            return slopes
        problem, recording = recorded or self._record(k, targets, key)[1]
        by_span = backward.slopes_by_span(problem, self._model.schedule, recording, *weights)
        period = self._compartments[k].timetable.period
        firsts = np.searchsorted(period, np.arange(targets.shape[1]))
        slopes = np.add.reduceat(by_span[:, : len(targets)], firsts).T
        _slopes.put(weighed, slopes, slopes.nbytes + targets.nbytes)
        return slopes

    def _pose(
        self, k: int, targets: Floats, direct: bool, tolerances: Tolerances
    ) -> stepping.Problem:
        """With `direct`, for a direct solver: slower, and surer."""
        compartment, key = self._compartments[k], (self._outline_keys[k], direct)
        if (blocks := _blocks.get(key)) is None:
            blocks = make_blocks(outline_of(compartment, direct) if direct else self._outlines[k])
            _blocks.put(key, blocks, 32 * len(blocks.of_slot) + 12 * len(blocks.pattern.row))
        return stepping.pose(compartment, blocks, self._fluids, targets, tolerances)

    def _solution(self, compartment: Compartment, work: stepping.Work) -> Solution:
        series = work.report.series[:, : len(compartment.well_numbers)]
        water, oil, _, _ = self._volume_factors(compartment, work.report.pressure)
        volume = oil * series[OIL] + water * (series[WATER_PRODUCED] + series[WATER_INJECTED])
        saturation = work.state.saturation[compartment.slot].clip(0, 1)
        return Solution(series, volume, work.report.pressure, saturation)

    def _volume_factors(self, compartment: Compartment, pressure: Floats) -> Floats:
        """Water's and oil's, then their slopes, as `[well, report step]` at each step's end."""
        links, wells = compartment.links, len(compartment.well_numbers)
        regions = links.region[np.searchsorted(links.well, np.arange(wells))]
        factors = np.empty((4, wells, len(pressure) - 1))
        for region in set(regions.tolist()):
            for phase, which in enumerate((WATER_SHRINKAGE, OIL_SHRINKAGE)):
                shrinkage, slope = evaluate(self._fluids, region, which, pressure[1:])
                factors[phase, regions == region] = 1 / shrinkage
                factors[2 + phase, regions == region] = -slope / shrinkage**2
        return factors

    def _assemble(self, solutions: list[Solution]) -> Production:
        model, reservoir = self._model, self._reservoir
        series = np.zeros((8, len(model.wells), len(model.schedule.report_edges) - 1))
        volume, pressure = series[6:]
        pressure[:] = reservoir.cells.pressure[0]  # for a well that is open to no cell
        saturation = reservoir.cells.water_saturation.astype(float)
        for compartment, solution in zip(self._compartments, solutions, strict=True):
            wells = compartment.well_numbers
            series[:6, wells] = solution.series
            volume[wells], pressure[wells] = solution.reservoir_volume, solution.pressure[1:]
            saturation[compartment.cells] = solution.saturation
        layered, on_deck = reservoir.shape[0] > 1, model.deck_path is not None
        return Production(
            oil=series[OIL],
            water_produced=series[WATER_PRODUCED],
            water_injected=series[WATER_INJECTED],
            bhp=series[BHP],
            reservoir_volume=volume,
            reservoir_pressure=pressure,
            on_stream=series[ON_STREAM].clip(0, 1) if on_deck else None,
            restraint=series[RESTRAINT].astype(np.intp) if on_deck else None,
            water_saturation=(
                reservoir.column_means(saturation) if layered else reservoir.to_grid(saturation)[0]
            ),
            cell_saturation=reservoir.to_grid(saturation.astype(np.float32)) if layered else None,
        )


def _digest(values: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for value in values:
        array = np.asarray(value)
        digest.update(array.size.to_bytes(8) + array.tobytes())
    return digest.digest()
