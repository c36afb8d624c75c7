"""The built-in simulator: compartments solved side by side, and never twice."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from simulators.maps import MapModel
from simulators.model import Floats, Production, SimulationError
from simulators.waterflood import stepping
from simulators.waterflood.blocks import Blocks, make_blocks, outline_of
from simulators.waterflood.compartments import lone_cell, split
from simulators.waterflood.fluids import tabulate
from simulators.waterflood.memo import Memo
from simulators.waterflood.stepping import Tolerances

_BLOCK_SIDE = 4

# Keyed by content, so a what-if study's changed models share their unchanged compartments.
_solutions: Memo[tuple[Floats, Floats]] = Memo(192 * 2**20)
_blocks: Memo[Blocks] = Memo(128 * 2**20)


class Waterflood:
    """A `Simulator` that solves at most `threads` compartments at a time, whoever asks."""

    def __init__(self, model: MapModel, threads: int = 1, tolerances: Tolerances | None = None):
        self._model, self._threads = model, threads
        self._tolerances = tolerances or Tolerances()
        self._fluids = tabulate(model)
        self._compartments = split(model)
        self._pool = ThreadPoolExecutor(threads, "waterflood")
        schedule = model.schedule
        common = _digest([*self._fluids, *self._tolerances, schedule.periods, schedule.report_step])
        self._keys = [common + _digest([*c.rock, *c.wells]) for c in self._compartments]
        self._outlines = [outline_of(c.rock) for c in self._compartments]
        self._outline_keys = [_digest(outline) for outline in self._outlines]

    def __reduce__(self) -> tuple[type, tuple[MapModel, int, Tolerances]]:
        return type(self), (self._model, self._threads, self._tolerances)

    def run(self, targets: Floats) -> Production:
        model = self._model
        targets = np.asarray(targets, dtype=float)
        if targets.shape != (len(model.wells), len(model.schedule.periods)):
            raise ValueError("targets need one row for each well and one column for each period")
        if not np.all((targets >= 0) & (targets < np.inf)):
            raise ValueError("targets must be finite and not negative")

        own = [targets[c.well_numbers] for c in self._compartments]
        keys = [(key, rows.tobytes()) for key, rows in zip(self._keys, own, strict=True)]
        solutions = [_solutions.get(key) for key in keys]
        pending = {
            k: self._pool.submit(self._solve, k, own[k], keys[k])
            for k, solution in enumerate(solutions)
            if solution is None
        }
        series = np.empty((4, len(targets), len(model.schedule.report_edges) - 1))
        saturation = self._initial_saturation.copy()
        for k, compartment in enumerate(self._compartments):
            own_series, own_saturation = solutions[k] or pending[k].result()
            series[:, compartment.well_numbers] = own_series
            np.copyto(saturation[compartment.box], own_saturation, where=compartment.inside)
        oil, water_produced, water_injected, bhp = series
        return Production(oil, water_produced, water_injected, bhp, water_saturation=saturation)

    def prepare(self) -> None:
        cell, schedule = lone_cell(), self._model.schedule
        shut = np.zeros((1, len(schedule.periods)))
        blocks = make_blocks(outline_of(cell.rock), _BLOCK_SIDE)
        stepping.simulate(cell, blocks, self._fluids, schedule, shut, self._tolerances)
        _blocks.clear()
        _solutions.clear()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    @cached_property
    def _initial_saturation(self) -> Floats:
        return np.where(self._model.grid.active, self._model.initial_water_saturation, np.nan)

    def _solve(self, k: int, targets: Floats, key: Any) -> tuple[Floats, Floats]:
        if solution := _solutions.get(key):  # solved while this task waited
            return solution
        try:
            solution = self._step_through(k, targets, _BLOCK_SIDE)
        except SimulationError:
            solution = self._step_through(k, targets, 1)  # a direct solver: slower, and surer
        _solutions.put(key, solution, sum(array.nbytes for array in solution))
        return solution

    def _step_through(self, k: int, targets: Floats, block_side: int) -> tuple[Floats, Floats]:
        compartment, key = self._compartments[k], (self._outline_keys[k], block_side)
        if (blocks := _blocks.get(key)) is None:
            blocks = make_blocks(self._outlines[k], block_side)
            _blocks.put(key, blocks, 12 * len(blocks.of_cell) + 12 * len(blocks.pattern.row))
        series, state = stepping.simulate(
            compartment, blocks, self._fluids, self._model.schedule, targets, self._tolerances
        )
        return series, compartment.to_map(state.saturation).astype(np.float32)


def _digest(values: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for value in values:
        array = np.asarray(value)
        digest.update(array.size.to_bytes(8) + array.tobytes())
    return digest.digest()
